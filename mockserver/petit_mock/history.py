"""The latest requests to a mock. They are kept as they came, and redacted only when somebody asks for them."""

import time
from collections import deque
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from petit_mock.messages import Reply
from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import Body, Omitted, decompressed, make_request, make_response, value_of
from petit_replay.cassette.format import Exchange, Message, Purpose, headers_of
from petit_replay.cassette.redaction import Redactor
from petit_replay.judge.locate import under_base
from petit_replay.openapi.styles import Pairs
from petit_replay.spec import Spec

MOST_REQUESTS = 1000
_LARGEST_BODY = 64 * 1024
# A body that was cut could not be searched for secrets by name.
_TOO_LARGE = Omitted(f"larger than {_LARGEST_BODY // 1024} KiB")

Described = dict[str, Any]


class Visit(NamedTuple):
    number: int
    time: float
    method: str
    target: str
    headers: Pairs
    body: Body
    status: int
    reply_headers: Pairs
    reply_body: Body


class History:
    def __init__(self) -> None:
        self._visits: deque[Visit] = deque(maxlen=MOST_REQUESTS)
        self._count = 0

    def add(self, method: str, target: str, headers: Pairs, body: bytes, reply: Reply) -> Visit:
        self._count += 1
        sent, answered = _bounded(body), _bounded(reply.body)
        visit = Visit(self._count, time.time(), method, target, headers, sent, reply.status, reply.headers, answered)
        self._visits.append(visit)
        return visit

    def clear(self) -> None:
        self._visits.clear()

    def after(self, number: int) -> list[Visit]:
        return [each for each in self._visits if each.number > number]


def _bounded(body: Body) -> Body:
    return body if len(body) <= _LARGEST_BODY else _TOO_LARGE


def described(spec: Spec, visits: Sequence[Visit]) -> list[Described]:
    """Without secrets, by the same rules as a cassette."""
    if not visits:
        return []
    urls = [under_base(spec, each.method, each.target, spec.base_paths)[0] or each.target for each in visits]
    exchanges = Redactor(spec).all_of(list(map(_exchange, visits, urls)))
    return [_describe(spec, *each) for each in zip(visits, urls, exchanges, strict=True)]


def _exchange(visit: Visit, url: str) -> Exchange:
    request = make_request(visit.method, url, visit.headers, _bounded(decompressed(visit.headers, visit.body)))
    response = make_response(visit.status, visit.reply_headers, visit.reply_body)
    return Exchange(step=0, role=Purpose.PASSED, started=0, ended=0, request=request, response=response)


def _describe(spec: Spec, visit: Visit, url: str, redacted: Exchange) -> Described:
    route = spec.router.match(visit.method, url)
    shown = (visit.target.removesuffix(url) if visit.target.endswith(url) else "") + redacted.request.url
    return {
        "id": visit.number,
        "time": datetime.fromtimestamp(visit.time, UTC).isoformat(timespec="milliseconds"),
        "method": visit.method,
        "url": shown,
        "path": shown.partition("?")[0],
        "operation": route.operation.label if route else None,
        "status": visit.status,
        **_content(redacted.request),
        "response": _content(redacted.response) if redacted.response else None,
    }


def _content(message: Message) -> Described:
    headers: dict[str, str] = {}
    for name, value in ((name.lower(), value) for name, value in headers_of(message)):
        headers[name] = f"{headers[name]}, {value}" if name in headers else value
    try:
        return {"headers": headers, "body": value_of(message) if message.json else message.text} | _omission(message)
    except Unknown as unknown:
        return {"headers": headers, "body": None, "omitted": str(unknown)}


def _omission(message: Message) -> Described:
    reason = message.omitted or ("binary" if message.base64 is not None else None)
    return {"omitted": reason} if reason else {}
