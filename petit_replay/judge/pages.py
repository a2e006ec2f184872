"""Following a paged list. Whatever cannot be followed leaves the list marked as partial."""

import re
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl, urlencode, urljoin

from petit_replay import limits
from petit_replay.apostl.values import ABSENT, OnePage, PartialList, PartialObject, Unknown, as_text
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
    result = wrap(members, place, body)
    if isinstance(members, PartialList) and place:
        result = PartialObject(result)
        result.reason = members.reason
    return result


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
            partial = OnePage(self._members) if asked_for_page else PartialList(self._members or first)
            partial.reason = f"only part of GET {self._url} is known: {unknown}"
            return partial

    def _following(self, response: Response, body: Any, page: list[Any]) -> str | None:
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
        self._guessing = False
        if more == [False] or (not page and not any(said)):
            return None
        if pointer := next((value for value in said if value and value is not True), None):
            return self._pointed_at(pointer.get("href", pointer.get("url")) if isinstance(pointer, dict) else pointer)
        if any(more) or any(said) or (totals and len(self._members) < max(totals)):
            return self._counted(page)
        if said or totals or not links.keys().isdisjoint(_OTHER_PAGES):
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
        if paging.cursor and "after" in paging.cursor.name.lower() and isinstance(page[-1], dict) and "id" in page[-1]:
            return self._with(paging.cursor, page[-1]["id"])
        if not paging.number:
            return self._larger_page(page)
        return self._with(paging.number, self._first_number + self._pages)

    def _with(self, parameter: Parameter | None, value: Any) -> str:
        if not parameter:
            raise _CannotFollow("the document gives no parameter that asks for its next page")
        others = [(name, text) for name, text in self._query if name != parameter.name]
        return f"{self._path}?{urlencode([*others, (parameter.name, as_text(value))])}"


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
