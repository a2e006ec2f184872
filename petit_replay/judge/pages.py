"""Following a paged list. Whatever cannot be followed leaves the list marked as partial."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode, urljoin

from petit_replay import limits
from petit_replay.apostl.values import (
    ABSENT,
    FOLLOWED_PAGES,
    OnePage,
    OnlyPage,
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
_NO_PAGING = Paging()


class _CannotFollow(Unknown):
    pass


class _Signs(NamedTuple):
    """What a page says of the next."""

    said: list[Any]
    more: list[bool]
    totals: list[int]
    has_links: bool

    @property
    def pointer(self) -> Any:
        found = next((value for value in self.said if value and value is not True), None)
        return found.get("href", found.get("url")) if isinstance(found, dict) else found


def whole_body(url: str, response: Response, spec: Spec, fetch: Callable[[str], Response]) -> Any:
    """The body of a GET, with the members of all its pages if it is a list."""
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
    first = unwrap(body, place)
    if first is ABSENT and role and role.lists and _leaves_out_an_empty_list(body, place, role.response_schema):
        return wrap([], place, body)
    if not isinstance(first, list) or (not place and not paging.names and not _PAGING_HEADER(response.headers)):
        return body
    members = _Pager(url, place, paging, fetch).gather(response, body, first)
    if size := _asked_size(url, paging):
        members = page = members if isinstance(members, OnePage) else OnlyPage(members)
        page.follow = partial(_SmallPages(url, place, paging, fetch).follow, response, body, first, size)
    result = wrap(members, place, body)
    if isinstance(members, PartialList) and place:
        result = PartialObject(result)
        result.reason = members.reason
    return result


def _asked_size(url: str, paging: Paging) -> int | None:
    """If the URL asks for the first page by its size alone."""
    if not paging.size or "?" not in url:
        return None
    given = {name: text for name, text in parse_qsl(url.partition("?")[2]) if name in paging.names}
    text = given.pop(paging.size.name, "")
    return int(text[:9]) if text.isdecimal() and not given else None


def _leaves_out_an_empty_list(body: Any, place: Place, schema: Schema) -> bool:
    """Protobuf's JSON has no empty lists, and HAL no empty `_embedded`."""
    is_optional = isinstance(body, dict) and place[0] not in body and place[0] not in schema.required
    return is_optional and body.keys() <= schema.properties.keys()


class _Pager:
    def __init__(self, url: str, place: Place, paging: Paging, fetch: Callable[[str], Response]) -> None:
        self._url, self._place, self._paging, self._fetch = url, place, paging, fetch
        self._path, _, query = url.partition("?")
        self._query = parse_qsl(query, keep_blank_values=True)
        self._page_url = url
        self._members: list[Any] = []
        self._pages = 0
        self._first_number = 0 if paging.may_start_at_zero else paging.first_number
        self._guessing = False
        self._largest: str | None = None

    def gather(self, response: Response, body: Any, page: list[Any]) -> list[Any]:
        first = page
        asked_for_page = any(name in self._paging.names for name, _ in self._query)
        try:
            while True:
                self._members += page
                self._pages += 1
                if not (url := self._following(response, body, page)):
                    return self._members
                if asked_for_page:
                    return OnePage(self._members)
                if url == self._largest:
                    self._members = []
                if self._pages >= limits.PAGES:
                    raise _CannotFollow(f"it has more than the limit of {limits.PAGES} pages")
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
                    raise _CannotFollow(f"GET {url} did not give the next page")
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
            raise _CannotFollow("it may be cut at the page size, and the document gives no way to ask for more")
        self._largest = self._with(size, most)
        return self._largest

    def _absolute(self, reference: str) -> str:
        """The host is a stand-in, since only the path and query are ever used."""
        try:
            return urljoin(f"http://service{self._page_url}", reference)
        except ValueError:
            raise _CannotFollow("the link to its next page is not a URL") from None

    def _pointed_at(self, pointer: Any) -> str:
        text = as_text(pointer)
        if is_url(text) or text.startswith(("/", "?")):
            # Only the part under our own path is used, so a next page can never lead to another origin.
            path, _, query = request_target(self._absolute(text)).partition("?")
            start = path.rfind(self._path.rstrip("/") or "/")
            if start < 0:
                raise _CannotFollow("its next page is at another path")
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
            raise _CannotFollow("the document gives no parameter that asks for its next page")
        others = [(name, text) for name, text in self._query if name != parameter.name]
        return f"{self._path}?{urlencode([*others, (parameter.name, as_text(value))])}"


class _SmallPages(_Pager):
    """A row that is missing here counts against the service, so no doubtful way to the next page is taken."""

    _was_promised = False
    """The page before told of this one, so silence here means the end."""

    def follow(self, response: Response, body: Any, first: list[Any], size: int) -> list[Any]:
        self._members, self._pages, self._page_url, page = list(first), 1, self._url, first
        self._was_promised = False
        self._first_number = 1 if self._paging.states_first_number else 0
        while len(self._members) < size * FOLLOWED_PAGES and (url := self._following(response, body, page)):
            if self._pages > FOLLOWED_PAGES:
                raise _CannotFollow(f"{FOLLOWED_PAGES} pages of GET {self._url} hold too few rows")
            self._page_url, response, last = url, self._fetch(url), page
            if self._guessing and self._pages > 1 and response.status in (400, 404, 416, 422):
                break
            page = unwrap(body := value_of(response), self._place)
            if not isinstance(page, list) and (place := observed_list_place(body)) is not None:
                self._place, page = place, unwrap(body, place)  # Some wrap a list only when asked for a position.
            elif page is None or (page is ABSENT and isinstance(body, dict)):
                page = []
            if response.status >= 300 or not isinstance(page, list):
                raise _CannotFollow(f"GET {url} did not give the next page")
            if page and page in (first, last):
                if (self._first_number, self._pages) == (0, 1) and self._paging.number:
                    self._first_number = 1
                    continue
                if self._guessing:
                    break  # Past the end, some services give the first or the last page again.
                if not (self._paging.offset or self._paging.number):
                    raise _CannotFollow(f"GET {url} did not give the next page")
            self._members += page
            self._pages += 1
        return self._members

    def _following(self, response: Response, body: Any, page: list[Any]) -> str | None:
        signs, paging = self._signs(response, body, page), self._paging
        is_promised = any(signs.said) or any(signs.more)
        self._guessing = not is_promised
        if signs.more == [False] or (not is_promised and (signs.said or not page or self._was_promised)):
            return None
        self._was_promised = is_promised
        if signs.pointer:
            if as_text(signs.pointer).isdecimal() and paging.offset and paging.number:
                raise _CannotFollow("its next page may be an offset or a number")
            return None if (url := self._pointed_at(signs.pointer)) == self._page_url and not page else url
        if paging.offset and paging.first_offset is not None:
            return self._with(paging.offset, paging.first_offset + len(self._members))
        if paging.number:
            return self._with(paging.number, self._first_number + self._pages)
        if is_promised and page and paging.continues_after_an_id and isinstance(page[-1], dict) and "id" in page[-1]:
            return self._with(paging.cursor, page[-1]["id"])
        raise _CannotFollow("the document does not say how to ask for its next page")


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
