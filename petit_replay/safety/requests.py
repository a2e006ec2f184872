"""Writes that are no tests: those that put something back, or make it ready to be deleted."""

from typing import Any

from petit_replay.apostl.values import ABSENT
from petit_replay.generate.requests import Outgoing
from petit_replay.model.envelopes import wrap
from petit_replay.model.resources import Role
from petit_replay.model.things import url_of
from petit_replay.openapi.media import can_encode, encode_body


def writable_part(role: Role, fields: dict[str, Any]) -> dict[str, Any]:
    """Those of a thing's fields that this operation takes."""
    declared = role.sent_fields.properties
    return {
        name: value
        for name, value in fields.items()
        if not declared
        or (name in declared and not declared[name].assigned and (value is not None or declared[name].nullable))
    }


def request_to(role: Role, texts: dict[str, str], fields: Any = ABSENT) -> Outgoing | None:
    url, content = url_of(role, texts), role.operation.body
    if not url:
        return None
    request = Outgoing(role.operation.method, url)
    if content and fields is not ABSENT:
        if not can_encode(content) or content.schema.type == "array":
            return None
        content_type, request.body = encode_body(content, wrap(fields, role.address.sent_at))
        request.headers.append(("Content-Type", content_type))
    return request
