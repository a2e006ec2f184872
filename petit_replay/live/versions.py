"""Putting a version into a write: the current one where it must name one, and an outdated one to test that."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import unquote_plus, urlencode

from petit_replay.apostl.values import as_text
from petit_replay.cassette.format import header_of
from petit_replay.errors import Unavailable
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.addresses import written_url
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.versions import shown_version, version_at
from petit_replay.model.conflicts import version_of
from petit_replay.model.envelopes import wrap
from petit_replay.model.resources import Kind
from petit_replay.model.things import Thing
from petit_replay.transport.credentials import set_header


def with_header(request: Outgoing, name: str, value: str) -> Outgoing:
    request = replace(request, headers=list(request.headers))
    set_header(request.headers, name, value)
    return request


def with_query(request: Outgoing, name: str, value: str) -> Outgoing:
    path, _, query = request.url.partition("?")
    others = [pair for pair in query.split("&") if pair and unquote_plus(pair.partition("=")[0]) != name]
    return replace(request, url=f"{path}?{'&'.join([*others, urlencode({name: value})])}")


def with_field(request: Outgoing, name: str, value: str) -> Outgoing:
    """At the top of a JSON body. Any other body stays as it is."""
    with suppress(ValueError, TypeError):
        return replace(request, body=json.dumps({**json.loads(request.body or b""), name: value}).encode())
    return request


def with_version(request: Outgoing, call: Call, value: Any) -> Outgoing:
    version = version_of(call.role)
    if version and (parameter := version.parameter):
        put = with_header if parameter.location == "header" else with_query
        return put(request, parameter.name, as_text(value))
    if not version or not call.request.json or not call.sent_fields():
        raise Unavailable("its body has no place for a version")
    body = wrap(value, (*call.role.address.sent_at, *version.place), call.request_body())
    return replace(request, body=json.dumps(body).encode())


def with_required_version(request: Outgoing, call: Call, span: Span) -> Outgoing:
    """An operation that requires `If-Match`, or a version in its query, gets the one that was just read."""
    if any(each.required and each.name.lower() == "if-match" for each in call.operation.located("header")):
        reading = span.known(written_url(call) or "")
        etag = header_of(reading.response, "etag") if reading and reading.status < 300 else None
        return with_header(request, "If-Match", etag or "*")
    version = version_of(call.role)
    if version and version.parameter and version.parameter.required:
        if (current := shown_version(call, span)) is not None:
            return with_version(request, call, current)
    return request


class LastUpdate:
    """What a read showed before the latest accepted update, whose version is outdated if it has changed since."""

    def __init__(self) -> None:
        self._earlier: tuple[Span, str] | None = None
        self._url: str | None = None

    def note(self, call: Call, before: Span, moved: Thing | None) -> None:
        url = written_url(call)
        self._earlier, self._url = (before, url) if url else None, moved.url(Kind.READ) if moved else url

    def outdated(self, request: Outgoing, call: Call, span: Span) -> Outgoing:
        old = version_at(call.role, *self._earlier) if self._earlier and self._url == written_url(call) else None
        if old is None or shown_version(call, span) in (None, old):
            raise Unavailable("no update has changed its version")
        return with_version(request, call, old)
