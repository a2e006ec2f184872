"""The version that a write names, and the one that a read shows."""

from contextlib import suppress
from typing import Any

from petit_replay.apostl.values import ABSENT, Unknown
from petit_replay.judge.addresses import written_url
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.model.conflicts import version_of
from petit_replay.model.envelopes import unwrap
from petit_replay.model.resources import Kind, Role


def sent_version(call: Call) -> Any:
    """None if it names none."""
    if not (version := version_of(call.role)):
        return None
    name = version.parameter and version.parameter.name
    value = call.value(name) if name else unwrap(call.sent_fields(), version.place)
    return None if value is ABSENT else value


def shown_version(call: Call, span: Span) -> Any:
    """That of the thing which the call would write, or None."""
    return version_at(call.role, span, written_url(call))


def version_at(role: Role, span: Span, url: str | None) -> Any:
    version, read = version_of(role), role.resource.role(Kind.READ) if role.resource else None
    with suppress(Unknown):
        if version and url and read and (reading := span.answer(url)).status < 300:
            place = (*read.address.shown_at, *version.place)
            value = unwrap(reading.body(), place) if version.place else reading.header("etag")
            return str(value) if isinstance(value, str) else None if value is ABSENT else value
    return None
