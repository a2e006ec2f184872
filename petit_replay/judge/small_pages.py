"""Following the pages that a URL asked for by their size, to see that they give each row once."""

from functools import partial
from typing import Any
from urllib.parse import parse_qsl

from petit_replay.apostl.values import ABSENT, FOLLOWED_PAGES, OnePage, OnlyPage, as_text
from petit_replay.cassette.bodies import value_of
from petit_replay.cassette.format import Response
from petit_replay.judge.pages import CannotFollow, FirstPage, Pager, Pages
from petit_replay.model.envelopes import observed_list_place, unwrap
from petit_replay.model.paging import Paging


def followable(rows: list[Any], first: FirstPage, pages: Pages) -> list[Any]:
    """The rows, on which `first_pages` works if the URL asks for a first page."""
    if not (size := _asked_size(first.url, first.paging)):
        return rows
    page = rows if isinstance(rows, OnePage) else OnlyPage(rows)
    page.follow = partial(_SmallPages(first, pages).follow, size)
    return page


def _asked_size(url: str, paging: Paging) -> int | None:
    """If the URL asks for the first page by its size alone."""
    if not paging.size or "?" not in url:
        return None
    given = {name: text for name, text in parse_qsl(url.partition("?")[2]) if name in paging.names}
    text = given.pop(paging.size.name, "")
    return int(text[:9]) if text.isdecimal() and not given else None


class _SmallPages(Pager):
    """A row that is missing here counts against the service, so no doubtful way to the next page is taken."""

    _was_promised = False
    """The page before told of this one, so silence here means the end."""

    def follow(self, size: int) -> list[Any]:
        _, _, _, response, body, first = self._first
        self._members, self._pages, self._page_url, page = list(first), 1, self._url, first
        self._was_promised = False
        self._first_number = 1 if self._paging.states_first_number else 0
        while len(self._members) < size * FOLLOWED_PAGES and (url := self._following(response, body, page)):
            if self._pages > FOLLOWED_PAGES:
                raise CannotFollow(f"{FOLLOWED_PAGES} pages of GET {self._url} hold too few rows")
            self._page_url, response, last = url, self._fetch(url), page
            if self._guessing and self._pages > 1 and response.status in (400, 404, 416, 422):
                break
            page = unwrap(body := value_of(response), self._place)
            if not isinstance(page, list) and (place := observed_list_place(body)) is not None:
                self._place, page = place, unwrap(body, place)  # Some wrap a list only when asked for a position.
            elif page is None or (page is ABSENT and isinstance(body, dict)):
                page = []
            if response.status >= 300 or not isinstance(page, list):
                raise CannotFollow(f"GET {url} did not give the next page")
            if page and page in (first, last):
                if (self._first_number, self._pages) == (0, 1) and self._paging.number:
                    self._first_number = 1
                    continue
                if self._guessing:
                    break  # Past the end, some services give the first or the last page again.
                if not (self._paging.offset or self._paging.number):
                    raise CannotFollow(f"GET {url} did not give the next page")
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
                raise CannotFollow("its next page may be an offset or a number")
            return None if (url := self._pointed_at(signs.pointer)) == self._page_url and not page else url
        if paging.offset and paging.first_offset is not None:
            return self._with(paging.offset, paging.first_offset + len(self._members))
        if paging.number:
            return self._with(paging.number, self._first_number + self._pages)
        if is_promised and page and paging.continues_after_an_id and isinstance(page[-1], dict) and "id" in page[-1]:
            return self._with(paging.cursor, page[-1]["id"])
        raise CannotFollow("the document does not say how to ask for its next page")
