import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from petit_replay.apostl.amounts import exact
from petit_replay.apostl.values import PLACEHOLDER, as_text
from petit_replay.model.columns import Scale, names_a_thing, one_value
from petit_replay.model.envelopes import value_at
from petit_replay.model.filtering import Filter, filters_of
from petit_replay.model.instances import fitted
from petit_replay.model.resources import Role
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.phrases import Phrases, at, given, literal
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import MOST_ROWS, ListPhrases, ListPromise, asked, may_refuse
from petit_replay.promises.kit.rows import ask, rows_of

_MOST_FILTERS = 8
_MOST_LOOKED_UP = 20
_ROWS_FOR_A_RANGE = 3
# No list, wildcard or operator, and no word such as `me` that stands for another value.
_PLAIN_VALUE = "(?i)^(?!(me|my|mine|self|current|none|null|any|all|0)$)[a-z0-9][a-z0-9_@.-]*$"
_NONSENSE = "zqxjkvwq"
"""A search may look at any field, but finds this in none."""
_STRICT = {">=": ">", "<=": "<"}
_BEYOND = {">=": "<", ">": "<=", "<=": ">", "<": ">="}


class FilterApplied(ListPromise):
    name = "filter-applied"
    sentence = "A filter returns the rows that match, and no others."
    failure = "did not filter as it was asked to"
    fault = "filter-ignored"
    order = 320

    def rules(self, say: Phrases) -> Iterator[Rule]:
        phrases, filters = ListPhrases(say), tested_filters(say.role)
        for each in filters:
            name, query = each.column.name, {each.parameter.name: each.expression and each.expression[0]}
            premise = phrases.asks(query)
            if no_others := _no_others(phrases, each):
                yield Rule(f"a filter by {name} lets in no others", given([premise], no_others))
            yield Rule(f"a filter by {name} loses no match", given([premise], _no_loss(phrases, each)))
        if not filters:
            return
        is_filtered = dict.fromkeys(phrases.asks({each.parameter.name: None}) for each in filters)
        if none_deleted := _none_deleted(phrases):
            yield Rule("a filter brings back no deleted row", given([f"({' || '.join(is_filtered)})"], none_deleted))
        yield may_refuse(is_filtered)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        if not self.is_in_force(bench):
            return
        rows, filters = rows_of(bench, plain), tested_filters(bench.role)
        rows.add_unlike(bench, [each.column for each in filters])
        if any(each.column.scale is Scale.AMOUNT and not names_a_thing(bench.role, each.column) for each in filters):
            rows.fill(bench, _ROWS_FOR_A_RANGE)
        rows.delete_one(bench)
        for each in filters:
            held = [value_at(row.fields, each.column.place) for row in rows.own(bench)]
            for value in _worth_asking(each, [value for value in held if value is not None]):
                if not ask(bench, plain, {each.parameter: value}):
                    break


def tested_filters(listing: Role) -> list[Filter]:
    """Where there are too many, each field and each operator gets its turn before any gets a second."""
    waiting = [each for each in filters_of(listing) if each.column.scale is not Scale.CHOICE or each.choices]
    chosen: list[Filter] = []

    def repeats(one: Filter) -> int:
        return sum(2 * (each.column is one.column) + (each.operator == one.operator) for each in chosen)

    while waiting and len(chosen) < _MOST_FILTERS:
        chosen.append(best := min(waiting, key=repeats))
        waiting.remove(best)
    return chosen


def _worth_asking(wanted: Filter, held: list[Any]) -> list[Any]:
    """`held` are the values of the run's own rows."""
    if wanted.expression:
        return [wanted.expression[0]]
    if wanted.column.scale is Scale.FLAG:
        values: list[Any] = [True, False]
    elif choices := wanted.choices:
        first = next((each for each in held if each in choices), choices[0])
        values = [first, *[each for each in choices if each != first][:2]]
    elif wanted.column.scale is Scale.TEXT:
        values = [each for each in held if isinstance(each, str) and re.match(_PLAIN_VALUE, each)][-1:]
        values += [_NONSENSE] if wanted.is_partial and wanted.may_widen else []
    else:
        ranked = sorted({each for each in held if isinstance(each, str | int | float)}, key=_rank)
        values = ranked[len(ranked) // 2 :][:1]
    schema = one_value(wanted.parameter)
    return [fitted(each, schema) for each in values if fits(schema, fitted(each, schema)) and not _is_hidden(each)]


def _rank(value: Any) -> tuple[Any, str]:
    return exact(value) or 0, as_text(value)


def _is_hidden(value: Any) -> bool:
    return bool(PLACEHOLDER.search(as_text(value)))


def _sides(wanted: Filter, row: str) -> tuple[str, str]:
    """The row's value and the one asked for, in terms that compare."""
    sides = at(row, wanted.column.place), asked(wanted.parameter.name)
    if wanted.expression:
        return sides[0], literal(wanted.expression[1])
    function = {Scale.AMOUNT: "number", Scale.TIME: "time"}.get(wanted.column.scale)
    return (f"{function}({sides[0]})", f"{function}({sides[1]})") if function else sides


def _is_sharp(wanted: Filter) -> bool:
    """Whether it is known on which side the bound itself falls. A time may be stored finer than it is shown."""
    schema = wanted.column.schema
    is_whole = schema.format == "date" or (wanted.column.scale is Scale.AMOUNT and schema.type != "number")
    return wanted.is_exact and is_whole


def _no_others(say: ListPhrases, wanted: Filter) -> str | None:
    page, (shown, value), scale = say.variable("page"), _sides(wanted, say.s), wanted.column.scale

    def all_rows(test: str, rows: str = say.answer) -> str:
        return f"(for {page} in available({rows}), {say.s} in {page} :- {test})"

    if wanted.operator != "==":
        beyond = _BEYOND[wanted.operator]
        return all_rows(f"!({shown} {beyond if _is_sharp(wanted) else _STRICT.get(beyond, beyond)} {value})")
    if scale is Scale.FLAG and not (wanted.expression and wanted.may_widen):
        # A row may leave out a flag that is off, and a list may show it in no row.
        is_shown = f"exists {say.other} in {page} :- {at(say.other, wanted.column.place)} != null"
        is_on, is_off = f"{shown} != false && ({shown} != null || !({is_shown}))", f"{shown} != true"
        on, off = (given([f"{value} == {flag}"], all_rows(test)) for flag, test in (("true", is_on), ("false", is_off)))
        if wanted.is_exact:
            return f"({on}) && ({off})"
        if not wanted.may_widen:
            return on
        return f"{on} || {all_rows(is_off, say.get({wanted.parameter.name: 'false'}).body)}"
    if wanted.may_widen:
        return (
            given([f"{value} == {literal(_NONSENSE)}"], all_rows(f"{value} in {shown}")) if wanted.is_partial else None
        )
    if choices := wanted.choices:
        # A value that cannot be asked for may count as one that can, as `merged` does as `closed`.
        return given(
            [f"{value} in {literal(choices)}"], all_rows(f"{shown} in {literal(choices)} => {shown} == {value}")
        )
    is_plain = f"{asked(wanted.parameter.name)} matches {literal(_PLAIN_VALUE)}"
    if scale is Scale.TEXT:
        return given([is_plain], all_rows(f"{shown} != null => lower({value}) in lower({shown})"))
    below, above = all_rows(f"!({shown} > {value})"), all_rows(f"!({shown} < {value})")
    # `rating=4` may ask for at least that, and `price=9` for at most.
    return given(
        [is_plain], f"{below} {'&&' if wanted.is_exact or names_a_thing(say.role, wanted.column) else '||'} {above}"
    )


def _no_loss(say: ListPhrases, wanted: Filter) -> str:
    rows, found, (shown, value) = say.variable("rows"), say.variable("found"), _sides(wanted, say.s)
    name = wanted.parameter.name
    operator = wanted.operator if _is_sharp(wanted) else _STRICT.get(wanted.operator, wanted.operator)
    filtered = say.get({name: quote(wanted.expression[0], safe="") if wanted.expression else f"{{{asked(name)}}}"})
    gone = f" || {item.is_gone}" if (item := say.item(say.s)) else ""
    is_found = f"{say.ids(say.s)} in {say.ids(found)}{gone}"
    matches = [f"{shown} != null", f"{shown} {operator} {value}"]
    if wanted.column.scale is Scale.TEXT:
        matches.append(f"{value} matches {literal(_PLAIN_VALUE)}")
    each_found = f"for {found} in available({filtered.body}), {say.s} in {rows} :- {given(matches, is_found)}"
    return f"for {rows} in available({say.get().body}) :- {rows}.length <= {MOST_ROWS} => {each_found}"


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
    return f"for {lists}, {say.s} in {page} :- {given(premises, item.is_not_absent)}"


PROMISE = FilterApplied()
