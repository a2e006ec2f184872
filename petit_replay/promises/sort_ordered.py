from collections.abc import Iterator
from urllib.parse import quote

from petit_replay import naming
from petit_replay.model.columns import Column, Scale, columns
from petit_replay.model.paging import small_size, wide_size
from petit_replay.model.resources import Role
from petit_replay.model.sorting import Sort, default_sort, sorts_of
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.phrases import Phrases, at, given, literal
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import ListPhrases, ListPromise, may_refuse
from petit_replay.promises.kit.rows import SORTABLE, ask, rows_of
from petit_replay.text import word_set, words

_MOST_FIELDS = 4
_ROWS_FOR_AN_ORDER = 2
_MOST_COMPARED = 20
# Collations differ on spaces, signs, accents and numbers of unequal length.
_PLAIN_TEXT = literal("^[A-Za-z]+([0-9]{5}(@example[.]com)?)?$")
_ON_TOP = word_set("pinned sticky starred favorite favourite")


class SortOrdered(ListPromise):
    name = "sort-ordered"
    sentence = "A sort orders the rows, both ways, and numbers as numbers."
    failure = "did not sort as it was asked to"
    fault = "sort-ignored"
    order = 310

    def rules(self, say: Phrases) -> Iterator[Rule]:
        phrases, sorts = ListPhrases(say), _tested(say.role)
        for sort in sorts:
            premise = phrases.asks(_query(sort), *say.role.paging.names)
            yield Rule(f"rows are sorted by {sort.column.name}", given([premise], _is_sorted(phrases, sort)))
        if usual := default_sort(say.role):
            yield Rule("rows come in the stated order", given([phrases.asks({})], _is_sorted(phrases, usual)))
        for sort in _across_pages(say.role):
            query = {**_query(sort), **phrases.small_pages}
            for formula in (_starts_right(phrases, sort), _goes_on_right(phrases, sort, query)):
                yield Rule("the list is sorted before it is cut into pages", given([phrases.asks(query)], formula))
        if sorts:
            names = [each.name for sort in sorts for each in sort.query]
            yield may_refuse(phrases.asks({name: None}, *names, *say.role.paging.names) for name in names)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        if not self.is_in_force(bench):
            return
        sorts, paging = _tested(bench.role), bench.role.paging
        rows_of(bench, plain).add_unsorted(bench, list(dict.fromkeys(sort.column for sort in sorts)))
        if default_sort(bench.role):
            rows_of(bench, plain).fill(bench, _ROWS_FOR_AN_ORDER)
            ask(bench, plain, {})
        failed: set[Column] = set()
        for sort in sorts:
            if sort.column not in failed and not ask(bench, plain, sort.query):
                failed.add(sort.column)
        for sort in _across_pages(bench.role):
            if sort.column not in failed and paging.size:
                ask(bench, plain, {**sort.query, paging.size: small_size(paging)})


def _tested(listing: Role) -> list[Sort]:
    """Fields that a client sets come first, and of those one of each scale."""
    creator = listing.resource.creators[0] if listing.resource else listing

    def is_set(column: Column) -> bool:
        sent = creator.sent_fields.at(column.place)
        return bool(sent.nodes) and not sent.assigned and not naming.is_id(column.name) and column.scale != Scale.TIME

    sorts = [each for each in sorts_of(listing) if each.is_offered]
    if not any(is_set(each.column) for each in sorts):
        sorts += [each for each in sorts_of(listing) if is_set(each.column) and each.descends is not None]
    found = list(dict.fromkeys(each.column for each in sorts))
    turns = {each: [other.scale for other in found[:place]].count(each.scale) for place, each in enumerate(found)}
    found.sort(key=lambda each: (not is_set(each), turns[each]))
    chosen = found[:_MOST_FIELDS]
    return [each for column in chosen for each in [one for one in sorts if one.column is column][:2]]


def _across_pages(listing: Role) -> list[Sort]:
    """Both ways, since the rows that come first unsorted may well be the first one way."""
    sorts = [each for each in _tested(listing) if each.is_offered and each.descends is not None]
    return [each for each in sorts if each.column is sorts[0].column] if small_size(listing.paging) else []


def _query(sort: Sort) -> dict[str, str]:
    return {parameter.name: value for parameter, value in sort.query.items()}


def _precedes(column: Column, one: str, other: str, descends: bool) -> str:
    """That the row `one` belongs strictly before `other`, in every collation."""
    low, high = (at(row, column.place) for row in ((other, one) if descends else (one, other)))
    if column.scale is Scale.TEXT:
        plain = f"{low} matches {_PLAIN_TEXT} && {high} matches {_PLAIN_TEXT}"
        return f"lower({low}) < lower({high}) && {plain} && {low} < {high}"
    function = "time" if column.scale is Scale.TIME else "number"
    return f"{function}({low}) < {function}({high})"


def _pinned_alike(say: ListPhrases, one: str, other: str) -> list[str]:
    pins = (each.place for each in columns(say.role).values() if _ON_TOP.intersection(words(each.name)))
    return [f"{at(one, place)} == {at(other, place)}" for place in pins]


def _is_sorted(say: ListPhrases, sort: Sort, listed: str = "") -> str:
    page, pair = say.variable("page"), say.variable("pair")
    first, second, column = f"{pair}[0]", f"{pair}[1]", sort.column

    def each_pair(test: str) -> str:
        return f"(for {pair} in pairs({page}) :- {test})"

    def runs(descends: bool) -> str:
        return each_pair(given(_pinned_alike(say, first, second), f"!({_precedes(column, second, first, descends)})"))

    if sort.descends is None:
        body = f"{runs(False)} || {runs(True)}"
    elif sort.is_offered:
        body = runs(sort.descends)
    else:
        # The field may be one that it passes over, so only an order that it must have made counts against it.
        wrong = [each_pair(_precedes(column, second, first, sort.descends))]
        if column.scale is Scale.AMOUNT:
            one, other = (f"lower({at(row, column.place)})" for row in (first, second))
            wrong.append(each_pair(f"{one} {'>=' if sort.descends else '<='} {other}"))
        rows = say.variable("rows")
        is_reordered = (
            f"(exists {rows} in available({say.get().body}), {pair} in pairs({say.ids(page)}) "
            f":- !({pair} in pairs({say.ids(rows)})))"
        )
        body = given([f"{page}.length > {SORTABLE}", f"({' || '.join(wrong)})", is_reordered], runs(sort.descends))
    return f"for {page} in available({listed or say.answer}) :- {body}"


def _goes_on_right(say: ListPhrases, sort: Sort, query: dict[str, str]) -> str:
    """The next page's link must keep the sort."""
    in_url = {name: quote(text, safe="") for name, text in query.items()}
    # New rows push old ones onto the next page.
    size, (rows, after) = say.role.paging.size, map(say.variable, ("rows", "after"))
    wide = {size.name: str(wide_size(say.role.paging, _MOST_COMPARED))} if size else {}
    lists = f"{rows} in available({say.get().body}), {after} in available({say.get(in_url | wide).body})"
    has_grown = f"exists {lists}, {say.s} in {after} :- !({say.ids(say.s)} in {say.ids(rows)})"
    return f"({_is_sorted(say, sort, f'first_pages({say.get(in_url).body})')}) || ({has_grown})"


def _starts_right(say: ListPhrases, sort: Sort) -> str:
    page, rows = say.variable("page"), say.variable("rows")
    is_passed_over = _precedes(sort.column, say.s, f"{page}[0]", bool(sort.descends))
    is_passed_over = " && ".join([*_pinned_alike(say, say.s, f"{page}[0]"), is_passed_over])
    gone = f" || {item.is_gone}" if (item := say.item(say.s)) else ""
    lists = f"{page} in available({say.answer}), {rows} in available({say.get().body})"
    return f"for {lists}, {say.s} in {rows} :- !({is_passed_over}){gone}"


PROMISE = SortOrdered()
