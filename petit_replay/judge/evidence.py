"""What GETs answered between two writes. Live evidence sends a missing GET; recorded evidence cannot."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode

from petit_replay import secret_names
from petit_replay.apostl.values import ABSENT, Unknown, UrlText
from petit_replay.cassette.format import Exchange, Response, header_of
from petit_replay.judge.ends import LongList
from petit_replay.judge.pages import FirstPage, Pager, first_page
from petit_replay.judge.small_pages import followable
from petit_replay.openapi.urls import redirect_target
from petit_replay.spec import Spec

_MOST_READS = 50_000
_MOST_SEEN = 8
MOST_REDIRECTS = 5
REDIRECTS = (301, 302, 303, 307, 308)
_TELLING_STATUSES = frozenset((200, 203, 204, 403, 404, 410))
NOT_RECORDED = "was not recorded"
UNREAD: Any = object()
_is_plain = re.compile(r"[A-Za-z0-9_./~-]*").fullmatch


class Reading:
    """One GET's answer, as formulas ask for it."""

    __slots__ = ("_first", "_long", "_span", "exchange", "parsed", "response", "status")

    def __init__(self, exchange: Exchange, span: "Span", parsed: Any = UNREAD) -> None:
        self.exchange = exchange
        self.response: Any = exchange.response  # `Span.answer` hands out only readings that have one.
        self.status: int = self.response.status if self.response else 999
        self._span = span
        self.parsed = parsed
        self._first = self._long = UNREAD

    def code(self) -> int:
        return self.status

    def first_page(self) -> FirstPage | Any:
        if self._first is UNREAD:
            url = self.exchange.request.url
            try:
                self._first = first_page(url, self.response, self._span.spec)
            except Unknown as unknown:
                raise Unknown(f"GET {url}: {unknown}") from None
        return self._first

    def body(self) -> Any:
        """With the members of all its pages, if it is a list."""
        if self.parsed is UNREAD:
            first, span = self.first_page(), self._span
            is_list = type(first) is FirstPage
            self.parsed = first.holding(followable(Pager(first, span).gather(), first, span)) if is_list else first
        return self.parsed

    def long_list(self) -> LongList | None:
        if self._long is UNREAD:
            first = self.first_page()
            self._long = LongList.of(first, self._span) if type(first) is FirstPage else None
        found: LongList | None = self._long
        return found

    def glimpse(self) -> Any:
        """Its body, with only the ends of a long list."""
        long = self.long_list()
        return long.first.holding(long.at_its_ends()) if long else self.body()

    def forget(self) -> None:
        self.parsed = self._first = self._long = UNREAD

    def header(self, name: str) -> Any:
        return header_value(self.response, name)


class _Redirected(Reading):
    """The answer at the end of a redirect, whose `Location` says where that was."""

    __slots__ = ("_final", "_url")

    def __init__(self, final: Reading, url: str) -> None:
        super().__init__(final.exchange, final._span, final.parsed)
        self._final, self._url = final, url

    def body(self) -> Any:
        self.parsed = self._final.body()
        return self.parsed

    def long_list(self) -> LongList | None:
        return self._final.long_list()

    def header(self, name: str) -> Any:
        return UrlText(self._url) if name.lower() == "location" else super().header(name)


def _whole(url: str) -> str:
    return url.partition("#")[0]


def header_value(response: Response, name: str) -> Any:
    text = header_of(response, name)
    return ABSENT if text is None else UrlText(text)


class Span:
    """The state of the service between two writes, as far as reads have shown it."""

    __slots__ = ("base_url", "beyond_reach", "gap", "other_user", "readings", "send", "send_together", "spec")

    def __init__(self, spec: Spec, base_url: str, send: Callable[[str], Exchange] | None = None) -> None:
        self.spec = spec
        self.base_url = base_url
        self.send = send
        self.send_together: Callable[[list[str]], list[Exchange]] | None = None
        self.beyond_reach: set[str] = set()
        self.readings: dict[str, Reading] = {}
        self.gap = NOT_RECORDED
        self.other_user: Span | None = None

    def of_other_user(self) -> "Span":
        """The same state, as reads with the other user's credentials have shown it."""
        self.other_user = self.other_user or Span(self.spec, self.base_url)
        return self.other_user

    def close(self) -> None:
        """The next write is about to be sent, so a read from now on would show another state."""
        self.send = None
        if self.other_user:
            self.other_user.close()

    def closed_copy(self) -> "Span":
        """The same reads, for asking questions that must send nothing and leave nothing half read here."""
        if not self.send:
            return self
        copy = Span(self.spec, self.base_url)
        copy.readings = {key: Reading(each.exchange, copy, each.parsed) for key, each in self.readings.items()}
        return copy

    def parse_again(self) -> None:
        """Where a list lies in its body decides how its pages are put together."""
        for reading in self.readings.values():
            reading.forget()

    def _key(self, url: str) -> str:
        """One spelling for each URL, without credentials."""
        path, _, query = _whole(url).partition("?")
        path = "/".join(
            quote(unquote(segment, errors="surrogateescape"), safe="", errors="surrogateescape")
            for segment in path.split("/")
        )
        keys = self.spec.key_names
        pairs = [
            pair
            for pair in parse_qsl(query, keep_blank_values=True)
            if pair[0] not in keys and not (secret_names.is_secret(pair[0]) and pair[0] not in self.spec.query_names)
        ]
        return f"{path}?{urlencode(sorted(pairs, key=lambda pair: pair[0]))}" if pairs else path

    def add(self, exchange: Exchange) -> Reading:
        url = exchange.request.url
        reading = Reading(exchange, self)
        readings = self.readings
        if len(readings) >= _MOST_READS:
            readings.clear()
        readings[url if _is_plain(url) else self._key(url)] = reading
        return reading

    def add_tested(self, exchange: Exchange) -> None:
        """A client's own GET is evidence too, unless its answer is about the request and not the state."""
        if exchange.response and exchange.response.status in _TELLING_STATUSES and not exchange.situation:
            self.add(exchange)

    def known(self, url: str) -> Reading | None:
        """The reading of a URL, without sending anything."""
        return self.readings.get(url) or (None if _is_plain(url) else self.readings.get(self._key(url)))

    def read_together(self, urls: Iterable[str]) -> None:
        """Those that are not known yet, as reads that do not depend on each other."""
        if not self.send:
            return
        missing: dict[str, str] = {}
        for url in (each for each in urls if not self.known(each)):
            missing.setdefault(url if _is_plain(url) else self._key(url), _whole(url))
        wanted = list(missing.values())
        for exchange in self.send_together(wanted) if self.send_together else map(self.send, wanted):
            self.add(exchange)

    def answer(self, url: str) -> Reading:
        reading = self.readings.get(url)
        if reading is not None and (reading.status < 300 or reading.status == 404):
            return reading
        asked = url = _whole(url)
        for _ in range(MOST_REDIRECTS + 1):
            reading = self.known(url) or (self.add(self.send(url)) if self.send else None)
            if reading is None:
                raise Unknown(f"GET {url} {self.gap}")
            if reading.response is None:
                raise Unknown(f"GET {url} got no response: {reading.exchange.error}")
            if reading.status in (304, 401, 407, 408, 429) or reading.status >= 500:
                raise Unknown(f"GET {url} answered {reading.status}")
            if reading.status not in REDIRECTS:
                return reading if url == asked else _Redirected(reading, url)
            base = reading.exchange.server or self.base_url
            url = redirect_target(base, url, header_of(reading.response, "location")) or ""
            if not url:
                break
        raise Unknown(f"GET {asked} redirects out of the service, or without end")

    def page(self, url: str) -> Response:
        response: Response = self.answer(url).response
        return response

    def status(self, url: str) -> int | None:
        with suppress(Unknown):
            return self.answer(url).status
        return None

    def seen(self, prefix: str, suffix: str) -> list[str]:
        urls = (reading.exchange.request.url for reading in reversed(self.readings.values()) if reading.status < 300)
        texts = filter(None, (wildcard_text(self.spec, url, prefix, suffix) for url in urls))
        return [UrlText(unquote(text)) for text in islice(texts, _MOST_SEEN)]


def wildcard_text(spec: Spec, url: str, prefix: str, suffix: str) -> str | None:
    """What stands at the `*` of a `seen` pattern, if the URL fits it and is the same operation."""
    if not (url.startswith(prefix) and url.endswith(suffix)):
        return None
    text = url[len(prefix) : len(url) - len(suffix)]
    fits = (
        "/" not in text and "?" not in text and spec.role_at("GET", url) is spec.role_at("GET", f"{prefix}{{}}{suffix}")
    )
    return text if fits else None
