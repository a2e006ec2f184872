"""Answering from a recording instead of from state."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any
from urllib.parse import parse_qsl, unquote

import msgspec
from msgspec.structs import replace

from petit_mock.messages import FRAMING_HEADERS, Refusal, Reply
from petit_replay.apostl.compare import equal
from petit_replay.apostl.values import PLACEHOLDER, Unknown
from petit_replay.cassette.bodies import bytes_of, make_request, value_of
from petit_replay.cassette.format import Exchange, Request, Response, header_of, headers_of, raw_headers
from petit_replay.judge.locate import under_base
from petit_replay.openapi.media import decode_form, is_form
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.openapi.styles import Pairs
from petit_replay.openapi.urls import base_path, origin
from petit_replay.spec import Spec

# Not 404, which a client could take for the service's own answer.
MISS = 501
_NOT_MODIFIED = 304
_CONDITIONS = ("if-none-match", "if-modified-since")
_CACHE_BUSTER = re.compile(r"(?i)_|_(t|ts|dc|cb)|_?(no[-_]?cache|cache[-_]?bust(er)?)")

Recorded = tuple[str, list[Exchange]]
"""The base URL of the recorded service, and the exchanges under it."""


def _content(request: Request) -> Any:
    content_type = header_of(request, "content-type") or ""
    if is_form(content_type) and not request.json:
        return decode_form(None, content_type, bytes_of(request))
    with suppress(Unknown):
        return value_of(request)
    return request.base64 or request.text


def _agrees(recorded: Any, given: Any) -> bool:
    """A placeholder stands for any secret."""
    if isinstance(recorded, dict) and isinstance(given, dict):
        return recorded.keys() == given.keys() and all(_agrees(value, given[name]) for name, value in recorded.items())
    if isinstance(recorded, list | tuple) and isinstance(given, list | tuple):
        return len(recorded) == len(given) and all(map(_agrees, recorded, given))
    return bool(isinstance(recorded, str) and PLACEHOLDER.search(recorded)) or equal(recorded, given)


def _without(names: frozenset[str], value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without(names, item) for name, item in value.items() if name not in names}
    return [_without(names, item) for item in value] if isinstance(value, list) else value


def _links_under(base: str) -> re.Pattern[bytes] | None:
    """With either scheme, as a service behind a proxy may write them, and with slashes as JSON may escape them."""
    if not (found := origin(base)):
        return None
    _, host, port = found
    name = re.escape(f"[{host}]" if ":" in host else host) + ("(?::80|:443)?" if port in (80, 443) else f":{port}")
    pattern = f"(?i:https?://{name}){re.escape(base_path(base))}".replace("/", r"\\?/")
    return re.compile(rf"{pattern}(?![\w@-]|[.:]\w)".encode())


def _relinked(links: re.Pattern[bytes] | None, base: str, content: bytes) -> bytes:
    return links.sub(lambda _: base.encode(), content) if links else content


def _error(status: int, message: str, **more: Any) -> Reply:
    body = msgspec.json.encode({"code": status, "message": message, **more})
    return Reply(status, [("Content-Type", "application/json")], body)


class Playback:
    def __init__(self, spec: Spec, read: Callable[[Spec], Recorded], ignored: Iterable[str] = ()) -> None:
        self._read, self._ignored = read, frozenset(ignored)
        self.reload(spec)

    def reload(self, spec: Spec) -> None:
        self._base, exchanges = self._read(spec)
        self.spec, self._links = spec, _links_under(self._base)
        self._exchanges = [exchange for exchange in exchanges if exchange.response]
        self._positions: dict[tuple[str, str], list[int]] = defaultdict(list)
        for position, exchange in enumerate(self._exchanges):
            self._positions[self._key(exchange.request)].append(position)
        self.reset()

    def reset(self) -> None:
        self._used: set[int] = set()
        self._last_write = -1

    def refuse(self, operation: Operation, refusal: Refusal) -> Reply:
        return _error(refusal.statuses[0], str(refusal))

    @staticmethod
    def _key(request: Request) -> tuple[str, str]:
        return request.method, unquote(request.url.partition("?")[0])

    def _counts(self, parameter: str) -> bool:
        is_noise = _CACHE_BUSTER.fullmatch(parameter) and parameter not in self.spec.query_names
        return not is_noise and parameter not in self._ignored and parameter not in self.spec.key_names

    def _query(self, request: Request) -> Pairs:
        pairs = parse_qsl(request.url.partition("?")[2], keep_blank_values=True)
        return sorted((pair for pair in pairs if self._counts(pair[0])), key=lambda pair: pair[0])

    def _fits(self, recorded: Request, given: Request) -> bool:
        return _agrees(self._query(recorded), self._query(given)) and (
            bool(recorded.omitted) or _agrees(*(_without(self._ignored, _content(each)) for each in (recorded, given)))
        )

    def _fitting(self, request: Request) -> list[int]:
        positions = self._positions.get(self._key(request), ())
        return [each for each in positions if self._fits(self._exchanges[each].request, request)]

    def handle(self, method: str, target: str, headers: Pairs, body: bytes, origin: str = "") -> Reply:
        url, _ = under_base(self.spec, method, target, self.spec.base_paths)
        base = origin + target.removesuffix(url or target)
        request = make_request(method, url or target, headers, body)
        fitting = self._fitting(request)
        if not fitting and body and self._links:  # It may send back a link that it got from us.
            fitting = self._fitting(
                make_request(method, request.url, headers, _relinked(_links_under(base), self._base, body))
            )
        position = self._choose(fitting, is_read=method in SAFE_METHODS)
        if position is None:
            return self._miss(request, "Every recorded answer to it is used up." if fitting else "")
        response = self._answer_at(position, fitting, request)
        if not response or response.omitted:
            return self._miss(request, "Its body was not recorded.")
        kept = [
            (name, _relinked(self._links, base, value.encode("latin-1", "replace")).decode("latin-1"))
            for name, value in headers_of(response)
            if name.lower() not in FRAMING_HEADERS and name.isascii() and (name + value).isprintable()
        ]
        if response.status == _NOT_MODIFIED:
            return Reply(response.status, kept, b"")
        content = bytes_of(response)
        return Reply(response.status, kept, content if response.base64 else _relinked(self._links, base, content))

    def _answer_at(self, position: int, fitting: list[int], request: Request) -> Response | None:
        """A 304 is for a client that has the same copy. Any other gets the answer that the 304 stood for."""
        recorded, response = self._exchanges[position].request, self._exchanges[position].response
        if not response or response.status != _NOT_MODIFIED:
            return response
        asked = [header_of(request, name) for name in _CONDITIONS]
        has_the_tag = asked[0] is not None and asked[0] == header_of(response, "etag")
        if has_the_tag or (any(asked) and asked == [header_of(recorded, name) for name in _CONDITIONS]):
            return response
        earlier = [each for each in fitting if each < position and self._exchanges[each].succeeded]
        if earlier:
            return self._exchanges[earlier[-1]].response
        if bytes_of(response):  # A browser saves the copy from its cache.
            untyped = response.json and not header_of(response, "content-type")
            added = [("Content-Type", "application/json")] if untyped else []
            return replace(response, status=200, headers=raw_headers(headers_of(response) + added))
        return next((self._exchanges[each].response for each in fitting if self._exchanges[each].succeeded), None)

    def _choose(self, fitting: list[int], is_read: bool) -> int | None:
        """The next unused answer after the last write played. A read that has none left repeats its latest."""
        unused = [each for each in fitting if each not in self._used]
        position = next((each for each in unused if each > self._last_write), None)
        if position is None:
            position = next(iter(fitting[-1:] if is_read else unused), None)
        if position is not None:
            self._used.add(position)
            self._last_write = self._last_write if is_read else position
        return position

    def _miss(self, request: Request, why: str) -> Reply:
        asked = f"{request.method} {request.url}"
        recorded = {f"{each.request.method} {each.request.url}": each.request for each in self._exchanges}
        nearest = max(
            sorted(recorded), key=lambda text: SequenceMatcher(None, asked[:300], text[:300]).ratio(), default=None
        )
        why = why or (self._difference(recorded[nearest], request) if nearest else "")
        message = f"No recorded answer to {request.method} {request.url.partition('?')[0]}. {why}".strip()
        return _error(MISS, f"{message} The nearest recorded request is {nearest}.", nearest=nearest)

    def _difference(self, recorded: Request, given: Request) -> str:
        if self._key(recorded) != self._key(given):
            return ""
        theirs, ours = dict(self._query(recorded)), dict(self._query(given))
        if names := [name for name in theirs | ours if not _agrees(theirs.get(name), ours.get(name))]:
            return f"It differs in {', '.join(names)}, which --ignore-param can leave out."
        return "" if self._fits(recorded, given) else "It was recorded with another body."
