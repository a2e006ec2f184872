"""A list that is too long to read at every step, and its two ends, where new rows land."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from msgspec.json import encode

from petit_replay import limits
from petit_replay.apostl.samples import Uncovered
from petit_replay.apostl.values import PartialList, Unknown
from petit_replay.cassette.bodies import value_of
from petit_replay.judge.pages import FirstPage, Pager, Pages, with_query
from petit_replay.model.envelopes import unwrap
from petit_replay.model.paging import wide_size

_TAIL_ROWS = 20
_STEP = 10
_ROOM_TO_GROW = 20
_MOST_TAIL_PAGES = 4


class Stretch(NamedTuple):
    """Rows that follow each other in a list."""

    rows: list[Any]
    starts: bool = False
    """No row comes before them."""
    ends: bool = False


def shared_part(ids: list[str], one: Stretch, other_ids: list[str], other: Stretch) -> list[str]:
    """Those of `ids` that lie where both stretches reach. Rows slide in and out at an open edge."""
    steady = set(pairwise(other_ids))
    anchors = [position for position, pair in enumerate(pairwise(ids)) if pair in steady]
    start = 0 if one.starts and other.starts else anchors[0] if anchors else len(ids)
    end = len(ids) if one.ends and other.ends else anchors[-1] + 2 if anchors else 0
    return ids[start:end]


def rows_at(url: str, first: FirstPage, pages: Pages) -> list[Any] | None:
    response = pages.page(url)
    rows = unwrap(value_of(response), first.place) if response.status < 300 else None
    return rows if isinstance(rows, list) else None


class LongList:
    def __init__(self, first: FirstPage, pages: Pages, total: int | None, ends: dict[str, Stretch]) -> None:
        self.first, self.pages, self.ends = first, pages, ends
        self._reach = limits.PAGES * len(first.rows)
        self._total = total
        self._gathered: list[Any] | None = None

    @classmethod
    def of(cls, first: FirstPage, pages: Pages) -> "LongList | None":
        """None for one that is short enough to read whole, or that cannot be followed anyway."""
        pager = Pager(first, pages)
        total = pager.total
        if first.is_asked_for or not first.rows or (total and total <= max(limits.SHORT_LIST, 2 * len(first.rows))):
            return None
        head = pager.gather(1 if total else limits.SHORT_LIST)
        if not pager.has_enough:
            return None
        ends = {"head": Stretch(list(head), starts=True)}
        with suppress(Unknown):
            tail = _tail(first, total, pages) if total else None
            tail = tail or _linked_tail(first, pager.last_page_url(), pages)
            ends |= {"tail": tail} if tail else {}
        return cls(first, pages, total, ends)

    def uncovered(self) -> Uncovered:
        read = f"GET {self.first.url.partition('?')[0]}"
        return Uncovered(f"{read} is long, so only part of it was read", read)

    def at_its_ends(self) -> PartialList:
        return _partial(row for each in self.ends.values() for row in each.rows)

    def widest(self) -> list[Any]:
        """All of it, or else as many of its first rows as are within reach, and its last ones."""
        if self._gathered is None:
            pager = Pager(self.first, self.pages)
            self._gathered = pager.gather(self._reach)
            if pager.has_enough:
                self.pages.beyond_reach.add(self.first.url)
        rows = self._gathered
        return _partial([*rows, *self.at_its_ends()]) if isinstance(rows, PartialList) else rows

    def whole(self) -> list[Any]:
        is_too_long = self._total > self._reach if self._total else self.first.url in self.pages.beyond_reach
        if is_too_long or isinstance(rows := self.widest(), PartialList):
            raise self.uncovered()
        return rows


def _partial(rows: Iterable[Any]) -> PartialList:
    """Stretches may overlap."""
    return PartialList({encode(row): row for row in rows}.values())


def _tail(first: FirstPage, total: int, pages: Pages) -> Stretch | None:
    """A total may be capped or outdated, so only a page with room left shows the end."""
    rows: list[Any] = []
    for url, size, position in _last_pages(first, total):
        page = rows_at(url, first, pages)
        rows += page or []
        if page is None or len(page) < size:
            return Stretch(rows, ends=position + len(page or ()) >= total) if rows else None
    return Stretch(rows) if rows else None


def _linked_tail(first: FirstPage, url: str | None, pages: Pages) -> Stretch | None:
    """The last page may have just one row, so its number is used to begin before it."""
    paging, query = first.paging, dict(parse_qsl((url or "").partition("?")[2]))
    for parameter, scale in ((paging.offset, 1), (paging.number, len(first.rows))):
        if parameter and (text := query.get(parameter.name, "")).isdecimal():
            start = int(text[:12]) - (paging.first_number if parameter is paging.number else 0)
            return _tail(first, start * scale + 1, pages)
    rows = rows_at(url, first, pages) if url else None
    return Stretch(rows, ends=len(rows) < len(first.rows)) if rows else None


def _last_pages(first: FirstPage, total: int) -> Iterator[tuple[str, int, int]]:
    """Each one's URL, its size, and how many rows come before it."""
    paging, size = first.paging, len(first.rows)
    if paging.offset:
        # In steps, so that the same rows are met while a few come and go.
        start, query = max(size, (total - _TAIL_ROWS) // _STEP * _STEP), {}
        if paging.size and not paging.size.schema.enum:
            size = wide_size(paging, _TAIL_ROWS + _STEP + _ROOM_TO_GROW)
            query = {paging.size: size}
        for position in range(start, start + size * _MOST_TAIL_PAGES, size):
            yield with_query(first.url, {**query, paging.offset: position}), size, position
    elif paging.number:
        start = max(1, ceil(total / size) - 2)
        base = 0 if paging.may_start_at_zero else paging.first_number
        for number in range(start, start + _MOST_TAIL_PAGES):
            yield with_query(first.url, {paging.number: base + number}), size, number * size
