from collections.abc import Iterator

from petit_replay.apostl.values import FOLLOWED_PAGES
from petit_replay.model.columns import Scale
from petit_replay.model.filters import Filter
from petit_replay.model.paging import small_size, wide_size
from petit_replay.model.resources import Role
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.filter_phrases import FilterPhrases, as_asked, in_url
from petit_replay.promises.kit.filter_values import admitted, candidates, tested_filters
from petit_replay.promises.kit.phrases import Phrases, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import MOST_ROWS, ListPhrases, ListPromise, may_refuse
from petit_replay.promises.kit.rows import ask, page_of, rows_of
from petit_replay.text import squash

_ROWS_FOR_THREE_PAGES = 5
_MOST_FILTERS = 3
_USUAL_SIZES = (5, 10, 15, 20, 25)
_LEAST_SIZES = [10, 20, 25, 50, 100]
"""A service may raise a smaller size to one of these."""


class PagesComplete(ListPromise):
    name = "pages-complete"
    sentence = "Pages give each row once, also under a filter, and are no longer than was asked."
    failure = "skipped or repeated a row between pages"
    fault = "page-skips-a-row"
    order = 330

    def rules(self, say: Phrases) -> Iterator[Rule]:
        phrases = ListPhrases(say)
        if first := _first_of_fixed_pages(say.role):
            yield Rule("its pages give no row twice", given([phrases.asks({})], _none_twice(phrases, first)))
        if not (small := phrases.small_pages):
            return
        premises = [phrases.asks(small)]
        yield Rule("small pages give each row once", given(premises, _each_once(phrases, {})))
        for name, size in small.items():
            if squash(name) not in ("count", "max", "first"):
                page = phrases.variable("page")
                is_short = f"{page}.length <= {size} || {page}.length in {_LEAST_SIZES}"
                fits = f"for {page} in available({say.answer}) :- {is_short}"
                yield Rule("a page is no longer than was asked", given(premises, fits))
        for each in _filters(say.role):
            premises.append(phrases.asks(as_asked(each) | small))
            paged = FilterPhrases(phrases, each, f"first_pages({phrases.get(in_url(each) | small).body})")
            for formula in filter(None, (_each_once(phrases, in_url(each)), paged.no_others())):
                yield Rule("the next page keeps the filter", given(premises[-1:], formula))
        yield may_refuse(premises)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        size, small = bench.role.paging.size, small_size(bench.role.paging)
        if not self.is_in_force(bench):
            return
        made = rows_of(bench, plain)
        if not size or not small:
            _fill_the_first_page(bench, plain)
            return
        made.fill(bench, _ROWS_FOR_THREE_PAGES)
        rows = [each.fields for each in made.own(bench)]
        # It takes a second page of matches, and the more rows do not match, the sooner one of them slips in.
        counts = {
            (each.parameter, value): count
            for each in _filters(bench.role)
            if each.parameter not in made.failed_filters
            for value in candidates(each, rows)
            if small < (count := len(admitted(each, value, rows)))
        }
        if ask(bench, plain, {size: small}) and counts:
            parameter, value = min(counts, key=counts.__getitem__)
            ask(bench, plain, {parameter: value, size: small})


def _filters(listing: Role) -> list[Filter]:
    """Those that many rows pass."""
    filters = [each for each in tested_filters(listing) if not each.is_partial]
    return sorted(filters, key=lambda each: each.column.scale is not Scale.FLAG)[:_MOST_FILTERS]


def _each_once(say: ListPhrases, query: dict[str, str]) -> str:
    [(name, small)] = say.small_pages.items()
    wide = wide_size(say.role.paging, int(small) * FOLLOWED_PAGES)
    before, paged, after, pair = map(say.variable, ("before", "paged", "after", "pair"))
    # The two wide pages have sizes of their own so that each is really read: one before the small ones, one after.
    lists = {
        before: say.get({**query, name: str(wide)}).body,
        paged: f"first_pages({say.get({**query, name: small}).body})",
        after: say.get({**query, name: str(wide - 1)}).body,
    }
    bindings = ", ".join(f"{each} in available({say.ids(rows)})" for each, rows in lists.items())
    is_steady = [f"{after}[0] == {before}[0]", f"(for {pair} in pairs({after}) :- {pair} in pairs({before}))"]
    is_once = f"count({say.other} in {paged} :- {say.other} == {say.s}) == 1"
    each_once = f"for {say.s} in {after} :- {say.key(say.s)} != null => {is_once}"
    return f"for {bindings} :- {given(is_steady, each_once)}"


def _first_of_fixed_pages(listing: Role) -> dict[str, str]:
    """Where the client cannot choose a size, another query for the first page."""
    paging = listing.paging
    if paging.size or any(each.required for each in (paging.number, paging.offset) if each):
        return {}
    if paging.number:
        return {paging.number.name: str(paging.first_number)}
    return {paging.offset.name: str(paging.first_offset)} if paging.offset and paging.first_offset is not None else {}


def _none_twice(say: ListPhrases, first: dict[str, str]) -> str:
    """Only if the first page is the same afterwards, since a new row pushes an old one onto the next."""
    page, rows, again = map(say.variable, ("page", "rows", "again"))
    lists = f"{page} in available({say.ids(say.answer)}), {rows} in available({say.ids(say.get().body)})"
    once = f"{say.key(say.s)} == null || count({say.other} in {rows} :- {say.other} == {say.s}) == 1"
    has_moved = f"(for {again} in available({say.ids(say.get(first).body)}) :- {again} != {page})"
    is_long = f"{rows}.length > {page}.length && {rows}.length <= {MOST_ROWS}"
    return f"for {lists} :- {is_long} => (for {say.s} in {rows} :- {once}) || {has_moved}"


def _fill_the_first_page(bench: Bench, plain: PlainTest) -> None:
    """A row that is lost between two pages then shows, as a create that is not listed or a sibling that is gone."""
    made, page = rows_of(bench, plain), page_of(bench, plain, {})
    for size in _USUAL_SIZES:
        if page is None or len(page) > size:
            continue
        had, wanted = len(made.own(bench)), size + 1 - len(page)
        made.fill(bench, had + wanted)
        page = page_of(bench, plain, {})
        if page is None or len(page) <= size:
            return


PROMISE = PagesComplete()
