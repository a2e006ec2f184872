"""The fields by which a create might find, and overwrite, a row that is there."""

import re
from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import as_text
from petit_replay.model.resources import Role
from petit_replay.openapi.refs import mapping

_USUAL_KEYS = ("name", "slug", "key", "code")
_SAYS_UPSERT = re.compile(r"(?i)upsert|or.?(update|replace)")


def may_be_a_key(role: Role, name: str, rows: list[Any]) -> bool:
    """A choice such as a status is shared by many rows, unless the document speaks of replacing one."""
    if not role.sent.at([name]).enum:
        return naming.is_usually_unique(name) or name.lower() in _USUAL_KEYS or _is_declared_upsert(role)
    is_distinct = len({as_text(mapping(row).get(name)) for row in rows}) == len(rows)
    return _is_declared_upsert(role) and is_distinct and name in role.sent.required


def _is_declared_upsert(role: Role) -> bool:
    operation = role.operation
    title = f"{operation.operation_id} {operation.node.get('summary')}"
    return (operation.declares(200) and operation.declares(201)) or bool(_SAYS_UPSERT.search(title))
