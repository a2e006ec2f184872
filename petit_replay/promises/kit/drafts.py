"""Drafts with another body."""

import copy
from dataclasses import replace
from typing import Any

from petit_replay.model.envelopes import Place, unwrap, wrap
from petit_replay.model.instances import Draft
from petit_replay.model.walking import set_in
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.validation import fits


def sent_in(draft: Draft) -> Any:
    return unwrap(draft.body, draft.role.address.sent_at)


def with_one_field(draft: Draft, name: str) -> Draft | None:
    """And those that it needs. None if its schema allows no such body."""
    role, address = draft.role, draft.role.address
    needed = role.sent.ever_required | (address.key_fields if address.is_in_body else set())
    part = {each: value for each, value in mapping(sent_in(draft)).items() if each == name or each in needed}
    body = wrap(part, address.sent_at, draft.body)
    return replace(draft, body=body) if name in part and fits(role.request_schema, body) else None


def with_argument(draft: Draft, parameter: Parameter, value: Any) -> Draft:
    if parameter.location == "body":
        return replace(draft, body={**mapping(draft.body), parameter.name: value})
    return replace(draft, arguments={**draft.arguments, parameter: value})


def with_values(draft: Draft, values: dict[Place, Any]) -> Draft:
    """At any depth, where overrides reach only the top."""
    changed = replace(draft, body=copy.deepcopy(draft.body))
    for place, value in values.items():
        set_in(sent_in(changed), place, value)
    return changed
