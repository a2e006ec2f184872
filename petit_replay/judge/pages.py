"""Following a paged list. Whatever cannot be followed leaves the list marked as partial."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple, Protocol
from urllib.parse import parse_qsl, urlencode, urljoin

from petit_replay import limits
from petit_replay.apostl.values import (
    ABSENT,
    OnePage,
    PartialList,
    PartialObject,
    Unknown,
    as_text,
)
from petit_replay.cassette.bodies import value_of
from petit_replay.cassette.format import Response, headers_of
from petit_replay.judge.links import link_targets
from petit_replay.model import paging as names
from petit_replay.model.envelopes import Place, observed_list_place, unwrap, wrap
from petit_replay.model.paging import Paging
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.urls import is_url, request_target
from petit_replay.spec import Spec
from petit_replay.text import squash

_OTHER_PAGES = ("prev", "previous", "first", "last")
_PAGING_HEADER = re.compile(rb"(?i)link|next|total").search
_LARGEST_PAGE = 1000
_USUAL_LARGEST_PAGE = 100
_FEW_ROWS = 10
_NO_PAGING = Paging()


class CannotFollow(Unknown):
    pass


class _Signs(NamedTuple):
    """What a page says of the next."""

    said: list[Any]
    more: list[bool]
    totals: list[int]
    has_links: bool

    @property
    def pointer(self) -> Any:
        return _target(next((value for value in self.said if value and value is not True), None))


def _target(link: Any) -> Any:
    return link.get("href", link.get("url")) if isinstance(link, dict) else link


class Pages(Protocol):
    beyond_reach: set[str]
    """Lists that have proved too long to read whole."""

    def page(self, url: str) -> Response: ...
    def read_together(self, urls: Iterable[str]) -> None: ...


class FirstPage(NamedTuple):
    """What a GET of a list answered."""

    url: str
    place: Place
    paging: Paging
    response: Response
    body: Any
    rows: list[Any]

    @property
    def is_asked_for(self) -> bool:
        """The URL names a page, and so does not stand for the whole list."""
        return any(name in self.paging.names for name, _ in parse_qsl(self.url.partition("?")[2], True))

    def holding(self, rows: list[Any]) -> Any:
        """The body with these rows in place of its own."""
        result = wrap(rows, self.place, self.body)
        if isinstance(rows, PartialList) and self.place:
            result = PartialObject(result)
            result.reason = rows.reason
        return result


def first_page(url: str, response: Response, spec: Spec) -> FirstPage | Any:
    """Just the body, if it is no list that may go on."""
    body = value_of(response)
    if type(body) is not list and type(body) is not dict:
        return body
    role = spec.role_at("GET", url)
    if role and role.lists:
        place: Place | None = role.address.shown_at
    elif isinstance(body, list) or not role or not role.response_schema.properties:
        place = observed_list_place(body)
    else:
        return body
    if place is None or response.status >= 300:
        return body
    paging = role.paging if role else _NO_PAGING
    rows = unwrap(body, place)
    if rows is ABSENT and role and role.lists and _leaves_out_an_empty_list(body, place, role.response_schema):
        return wrap([], place, body)
    if not isinstance(rows, list) or (not place and not paging.names and not _PAGING_HEADER(response.headers)):
        return body
    return FirstPage(url, place, paging, response, body, rows)


def with_query(url: str, given: Mapping[Parameter, Any]) -> str:
    path, _, query = url.partition("?")
    values = {parameter.name: as_text(value) for parameter, value in given.items()}
    others = [(name, text) for name, text in parse_qsl(query, keep_blank_values=True) if name not in values]
    return f"{path}?{urlencode([*others, *values.items()])}"


def _leaves_out_an_empty_list(body: Any, place: Place, schema: Schema) -> bool:
    """Protobuf's JSON has no empty lists, and HAL no empty `_embedded`."""
    is_optional = isinstance(body, dict) and place[0] not in body and place[0] not in schema.required
    return is_optional and body.keys() <= schema.properties.keys()


class Pager:
    def __init__(self, first: FirstPage, pages: Pages) -> None:
        self._first, self._source = first, pages
        self._url, self._place, self._paging, self._fetch = first.url, first.place, first.paging, pages.page
        self._path, self._page_url = first.url.partition("?")[0], first.url
        self._members: list[Any] = []
        self._pages = 0
        self._first_number = 0 if self._paging.may_start_at_zero else self._paging.first_number
        self._guessing = False
        self._largest: str | None = None
        self._is_enlarged = False
        self.has_enough = False
        """It stopped at a limit, and not for want of a way to go on."""

    @property
    def total(self) -> int | None:
        first = self._first
        return max(self._signs(first.response, first.body, first.rows).totals, default=None)

    def last_page_url(self) -> str | None:
        """Where the first page links to it."""
        first = self._first
        named = (value for name, value in _facts(first.body, self._place) if name == "last")
        pointer = _target(link_targets(first.response).get("last") or next(named, None))
        return self._pointed_at(pointer) if isinstance(pointer, str) and "?" in pointer else None

    def _enlarged(self) -> "Pager | None":
        """The same list in the largest pages allowed, once two more small ones seem to be needed."""
        first, size, total = self._first, self._paging.size, self.total
        if self._is_enlarged or self._largest or not size or size.schema.enum or len(first.rows) < _FEW_ROWS:
            return None
        most = int(min([_LARGEST_PAGE, *(size.schema.numbers("maximum") or [_USUAL_LARGEST_PAGE])]))
        is_due = self._pages == 1 + self._guessing and (total is None or total > 2 * len(first.rows))
        if not is_due or most < 2 * len(first.rows):
            return None
        response = self._fetch(url := with_query(self._url, {size: most}))
        rows = unwrap(body := value_of(response), self._place)
        if response.status >= 300 or not isinstance(rows, list) or len(rows) <= len(first.rows):
            return None
        pager = Pager(first._replace(url=url, response=response, body=body, rows=rows), self._source)
        pager._is_enlarged = True
        return pager

    def _read_ahead(self, enough: float) -> None:
        """With a total, the offsets of all pages are known."""
        size, offset = len(self._first.rows), self._paging.offset
        if offset and size and (total := self.total):
            end = int(min(total, enough, size * limits.PAGES))
            self._source.read_together(self._with(offset, each) for each in range(size, end, size))

    def gather(self, enough: float = inf) -> list[Any]:
        """All rows; or, as a partial list, at least `enough`."""
        _, _, _, response, body, first = self._first
        page, asked_for_page = first, self._first.is_asked_for and not self._is_enlarged
        try:
            while True:
                self._members += page
                self._pages += 1
                if not (url := self._following(response, body, page)):
                    return self._members
                if asked_for_page:
                    return OnePage(self._members)
                if len(self._members) >= enough:
                    self.has_enough = True
                    raise CannotFollow("the rest was not needed")
                with suppress(Unknown):
                    if larger := self._enlarged():
                        rows = larger.gather(enough)
                        if larger.has_enough or not isinstance(rows, PartialList):
                            self.has_enough = larger.has_enough
                            return rows
                if self._pages == 1 and self._paging.offset and url == self._with(self._paging.offset, len(page)):
                    self._read_ahead(enough)
                if url == self._largest:
                    self._members = []
                if self._pages >= limits.PAGES:
                    self.has_enough = True
                    raise CannotFollow(f"it has more than the limit of {limits.PAGES} pages")
                self._page_url, response, last = url, self._fetch(url), page
                if self._guessing and response.status in (400, 404, 416, 422):
                    return self._members
                page = unwrap(body := value_of(response), self._place)
                if self._paging.may_start_at_zero and (self._first_number, self._pages, page) == (0, 1, last):
                    self._first_number, self._pages, self._members = 1, 0, []  # Page 1 was the first one again.
                    continue
                if (
                    response.status >= 300
                    or not isinstance(page, list)
                    or (page and page == last and url != self._largest)
                ):
                    if self._guessing and page == last:
                        return self._members
                    raise CannotFollow(f"GET {url} did not give the next page")
        except Unknown as unknown:
            part = OnePage(self._members) if asked_for_page else PartialList(self._members or first)
            part.reason = f"only part of GET {self._url} is known: {unknown}"
            return part

    def _signs(self, response: Response, body: Any, page: list[Any]) -> _Signs:
        headers = {name.lower(): value for name, value in headers_of(response)}
        links = link_targets(response)
        facts = _facts(body, self._place)
        said: list[Any] = [headers[name] for name in names.NEXT_HEADERS if name in headers]
        said += [self._absolute(links["next"])] if links.get("next") else []
        said += [value for name, value in facts if name in names.NEXT_FIELDS]
        more = [value for name, value in facts if name in names.MORE_FIELDS and isinstance(value, bool)]
        # `count` may be the size of this page, so it only ever says that there is more.
        totals = [
            value
            for name, value in facts
            if name in names.TOTAL_FIELDS and type(value) is int and (name != "count" or value > len(page))
        ]
        totals += [int(headers[name][:18]) for name in names.TOTAL_HEADERS if headers.get(name, "").isdecimal()]
        return _Signs(said, more, totals, not links.keys().isdisjoint(_OTHER_PAGES))

    def _following(self, response: Response, body: Any, page: list[Any]) -> str | None:
        said, more, totals, has_links = signs = self._signs(response, body, page)
        self._guessing = False
        if more == [False] or (not page and not any(said)):
            return None
        if any(value and value is not True for value in said):
            return self._pointed_at(signs.pointer)
        if any(more) or any(said) or (totals and len(self._members) < max(totals)):
            # Where the page itself says that none follows, it may be the total that is wrong.
            self._guessing = bool(said) and not any(said) and not any(more)
            return self._counted(page)
        if said or totals or has_links:
            return None
        size = self._paging.default_size
        if size and len(page) < size:
            return None
        if self._paging.offset or self._paging.number:
            self._guessing = True
            return self._counted(page)
        is_round = len(page) >= 10 and len(page) % 5 == 0 and self._paging.size and not self._paging.cursor
        if self._largest:
            # The service may have a cap of its own, which would be a round number.
            return self._larger_page(page) if len(page) >= 50 and len(page) % 50 == 0 else None
        if len(page) == size or (is_round and not size):
            return self._larger_page(page)
        return None

    def _larger_page(self, page: list[Any]) -> str:
        """With no way to move on, ask for everything at once."""
        size = self._paging.size
        most = int(min([_LARGEST_PAGE, *size.schema.numbers("maximum")])) if size else 0
        if self._largest or most <= len(page):
            raise CannotFollow("it may be cut at the page size, and the document gives no way to ask for more")
        self._largest = self._with(size, most)
        return self._largest

    def _absolute(self, reference: str) -> str:
        """The host is a stand-in, since only the path and query are ever used."""
        try:
            return urljoin(f"http://service{self._page_url}", reference)
        except ValueError:
            raise CannotFollow("the link to its next page is not a URL") from None

    def _pointed_at(self, pointer: Any) -> str:
        text = as_text(pointer)
        if is_url(text) or text.startswith(("/", "?")):
            # Only the part under our own path is used, so a next page can never lead to another origin.
            path, _, query = request_target(self._absolute(text)).partition("?")
            start = path.rfind(self._path.rstrip("/") or "/")
            if start < 0:
                raise CannotFollow("its next page is at another path")
            return path[start:] + (f"?{query}" if query else "")
        paging = self._paging
        return self._with(
            (paging.number or paging.offset or paging.cursor)
            if text.isdecimal() and not paging.cursor
            else paging.cursor,
            text,
        )

    def _counted(self, page: list[Any]) -> str:
        paging = self._paging
        if paging.offset:
            return self._with(paging.offset, len(self._members))
        if paging.continues_after_an_id and isinstance(page[-1], dict) and "id" in page[-1]:
            return self._with(paging.cursor, page[-1]["id"])
        if not paging.number:
            return self._larger_page(page)
        return self._with(paging.number, self._first_number + self._pages)

    def _with(self, parameter: Parameter | None, value: Any) -> str:
        if not parameter:
            raise CannotFollow("the document gives no parameter that asks for its next page")
        return with_query(self._url, {parameter: value})


def _facts(body: Any, place: Place) -> list[tuple[str, Any]]:
    """The fields beside the list, and those inside holders such as `meta` and `links`."""
    facts = []
    holders = [unwrap(body, place[:depth]) for depth in range(len(place))]
    for holder in holders:
        for key, value in holder.items() if isinstance(holder, dict) else ():
            facts.append((squash(key), value))
            if squash(key) in names.HOLDERS:
                holders.append(value)
    return facts
