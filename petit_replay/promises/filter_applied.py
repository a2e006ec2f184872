from collections.abc import Iterator

from petit_replay.model.columns import Scale, names_a_thing
from petit_replay.model.filters import BOUNDS, HAS, Filter
from petit_replay.model.resources import Role
from petit_replay.model.sorting import sorts_of
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.filter_phrases import FilterPhrases, as_asked, in_url
from petit_replay.promises.kit.filter_values import (
    admitted,
    candidates,
    narrows_beside,
    telling_values,
    tested_filters,
    tested_pairs,
    worth_asking,
)
from petit_replay.promises.kit.phrases import Phrases, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import MOST_ROWS, ListPhrases, ListPromise, asked, may_refuse
from petit_replay.promises.kit.rows import ask, rows_of

_MOST_LOOKED_UP = 20
_ROWS_TO_TELL_APART = 3


class FilterApplied(ListPromise):
    name = "filter-applied"
    sentence = "A filter returns the rows that match, and no others, also beside another filter or a sort."
    failure = "did not filter as it was asked to"
    fault = "filter-ignored"
    order = 320

    def rules(self, say: Phrases) -> Iterator[Rule]:
        phrases, filters = ListPhrases(say), tested_filters(say.role)
        for each in filters:
            name, query, about = each.column.name, as_asked(each), FilterPhrases(phrases, each)
            if no_others := about.no_others():
                premise = phrases.asks(query, *_harmless_beside(say.role, each))
                yield Rule(f"a filter by {name} lets in no others", given([premise], no_others))
            for no_loss in filter(None, (about.no_loss(), about.no_loss_of_two())):
                yield Rule(f"a filter by {name} loses no match", given([phrases.asks(query)], no_loss))
        for one, other in tested_pairs(say.role):
            premise = phrases.asks(as_asked(one) | as_asked(other))
            yield Rule("two filters lose no row that passes each", given([premise], _both(phrases, one, other)))
        if not filters:
            return
        names = list(dict.fromkeys(each.parameter.name for each in filters))
        is_filtered = f"({' || '.join(f'{asked(name)} != null' for name in names)})"
        if none_deleted := _none_deleted(phrases):
            premises = [is_filtered, phrases.asks_only(*names)]
            yield Rule("a filter brings in no deleted or foreign row", given(premises, none_deleted))
        yield may_refuse([f"{is_filtered} && {phrases.asks_only(*names, *_arranging_names(say.role))}"])

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        if not self.is_in_force(bench):
            return
        role, made, filters = bench.role, rows_of(bench, plain), tested_filters(bench.role)
        amounts = [each.column for each in filters if _is_an_amount(role, each)]
        if amounts and any(each.expression for each in filters):
            made.add_unsorted(bench, list(dict.fromkeys(amounts)))
        made.add_unlike(bench, [each.column for each in filters])
        if any(each.operator == HAS for each in filters):
            made.add_joined(bench)
        if amounts or len(filters) > 1:
            made.fill(bench, _ROWS_TO_TELL_APART)
        made.delete_one(bench)
        rows = [each.fields for each in made.own(bench)]
        for each in filters:
            if not all(ask(bench, plain, {each.parameter: value}) for value in worth_asking(role, each, rows)):
                made.failed_filters.add(each.parameter)
        sound = [each for each in filters if each.parameter not in made.failed_filters]
        for one, other in (pair for pair in tested_pairs(role) if set(pair) <= set(sound)):
            for value, second in telling_values(one, other, rows):
                if not ask(bench, plain, {one.parameter: value, other.parameter: second}):
                    break
        sorts = [each for each in sorts_of(role) if each.is_offered]
        narrowing = (
            {each.parameter: value}
            for each in sound
            for value in candidates(each, rows)
            if not each.may_widen and 0 < len(admitted(each, value, rows)) < len(rows)
        )
        if sorts and (query := next(narrowing, None)):
            ask(bench, plain, query | sorts[0].query)


def _is_an_amount(listing: Role, wanted: Filter) -> bool:
    is_compared = wanted.column.scale is Scale.AMOUNT or wanted.operator in BOUNDS
    return is_compared and not names_a_thing(listing, wanted.column)


def _arranging_names(listing: Role) -> list[str]:
    return [*(each.name for sort in sorts_of(listing) for each in sort.query), *listing.paging.names]


def _harmless_beside(listing: Role, wanted: Filter) -> list[str]:
    """The parameters that cannot let in a row which this filter keeps out. A cursor may carry a query of its own."""
    others = (each.parameter.name for each in tested_filters(listing) if narrows_beside(listing, wanted, each))
    cursor = listing.paging.cursor
    return [*others, *(name for name in _arranging_names(listing) if not cursor or name != cursor.name)]


def _both(say: ListPhrases, one: Filter, other: Filter) -> str:
    rows, others, found = map(say.variable, ("rows", "others", "found"))
    queries = {rows: in_url(one), others: in_url(other), found: in_url(one) | in_url(other)}
    first, *rest = (f"{name} in available({say.get(query).body})" for name, query in queries.items())
    is_found = f"{say.ids(say.s)} in {say.ids(others)} => {say.is_among_or_gone(found)}"
    return f"for {first} :- {rows}.length <= {MOST_ROWS} => for {', '.join(rest)}, {say.s} in {rows} :- {is_found}"


def _none_deleted(say: ListPhrases) -> str | None:
    page, rows = say.variable("page"), say.variable("rows")
    item, sample = say.item(say.s), say.item(f"{rows}[0]")
    if not item or not sample:
        return None
    premises = [
        f"{page}.length <= {_MOST_LOOKED_UP}",
        f"!({say.ids(say.s)} in {say.ids(rows)})",
        f"{say.key(say.s)} != null",
        f"{say.key(f'{rows}[0]')} != null",
        sample.is_there,
    ]
    lists = f"{page} in available({say.answer}), {rows} in available({say.get().body})"
    # A row that is shown whole, though it may not be read, is somebody else's.
    is_whole = item.role.shown.properties and say.role.shown.properties.keys() >= item.role.shown.properties.keys()
    is_there = f"!({item.is_gone})" if is_whole else item.is_not_absent
    return f"for {lists}, {say.s} in {page} :- {given(premises, is_there)}"


PROMISE = FilterApplied()
