"""Answering from a recording instead of from state."""

import threading
from collections import defaultdict
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any
from urllib.parse import parse_qsl, unquote

import msgspec

from petit_mock.messages import FRAMING_HEADERS, Reply
from petit_replay.apostl.compare import equal
from petit_replay.apostl.values import PLACEHOLDER, Unknown
from petit_replay.cassette.bodies import bytes_of, make_request, value_of
from petit_replay.cassette.format import Exchange, Request, header_of, headers_of
from petit_replay.judge.locate import under_base
from petit_replay.openapi.media import decode_form, is_form
from petit_replay.openapi.operations import SAFE_METHODS
from petit_replay.openapi.styles import Pairs
from petit_replay.spec import Spec

# Not 404, which a client could take for the service's own answer.
MISS = 501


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


class Playback:
    def __init__(self, spec: Spec, exchanges: list[Exchange]) -> None:
        self._spec = spec
        self._exchanges = [exchange for exchange in exchanges if exchange.response]
        self._positions: dict[tuple[str, str], list[int]] = defaultdict(list)
        for position, exchange in enumerate(self._exchanges):
            self._positions[self._key(exchange.request)].append(position)
        self._used: set[int] = set()
        self._last_write = -1
        self._lock = threading.Lock()

    @staticmethod
    def _key(request: Request) -> tuple[str, str]:
        return request.method, unquote(request.url.partition("?")[0])

    def _query(self, request: Request) -> Pairs:
        pairs = parse_qsl(request.url.partition("?")[2], keep_blank_values=True)
        return sorted((pair for pair in pairs if pair[0] not in self._spec.key_names), key=lambda pair: pair[0])

    def _fits(self, recorded: Request, given: Request) -> bool:
        return _agrees(self._query(recorded), self._query(given)) and (
            bool(recorded.omitted) or _agrees(_content(recorded), _content(given))
        )

    def handle(self, method: str, target: str, headers: Pairs, body: bytes, origin: str = "") -> Reply:
        url, _ = under_base(self._spec, method, target, self._spec.base_paths)
        request = make_request(method, url or target, headers, body)
        fitting = [
            each
            for each in self._positions.get(self._key(request), ())
            if self._fits(self._exchanges[each].request, request)
        ]
        with self._lock:
            position = self._choose(fitting, is_read=method in SAFE_METHODS)
        response = self._exchanges[position].response if position is not None else None
        if not response or response.omitted:
            return self._miss(
                request,
                "Its body was not recorded."
                if response
                else "Every recorded answer to it is used up."
                if fitting
                else "",
            )
        kept = [
            (name, value.encode("latin-1", "replace").decode("latin-1"))
            for name, value in headers_of(response)
            if name.lower() not in FRAMING_HEADERS and name.isascii() and (name + value).isprintable()
        ]
        return Reply(response.status, kept, bytes_of(response))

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
        recorded = {f"{each.request.method} {each.request.url}" for each in self._exchanges}
        nearest = max(
            sorted(recorded), key=lambda text: SequenceMatcher(None, asked[:300], text[:300]).ratio(), default=None
        )
        why = why or ("It was recorded with another body." if nearest == asked else "")
        message = f"No recorded answer to {request.method} {request.url.partition('?')[0]}. {why}".strip()
        body = {"code": MISS, "message": f"{message} The nearest recorded request is {nearest}.", "nearest": nearest}
        return Reply(MISS, [("Content-Type", "application/json")], msgspec.json.encode(body))
