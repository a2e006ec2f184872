"""Which filters of a list are tried, and with which values, going by the run's own rows."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, product
from typing import Any

from petit_replay.apostl.amounts import exact
from petit_replay.apostl.values import PLACEHOLDER, as_text
from petit_replay.model.columns import Scale, names_a_thing, one_value
from petit_replay.model.filtering import filters_of
from petit_replay.model.filters import BOUNDS, HAS, IS_NULL, IS_SET, Filter
from petit_replay.model.instances import fitted
from petit_replay.model.resources import Role
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.filter_phrases import NONSENSE, PLAIN_VALUE, is_literal, takes_zero

Row = dict[str, Any]
_MOST_FILTERS = 10
_MOST_PAIRS = 4
_MOST_CANDIDATES = 12
_MADE_UP_WORD = re.compile(r"[a-z]{4,}[0-9]{5}").fullmatch
_ANY_FILTER = re.compile(
    r"(?i)\b(any|either|one) of the (\w+ )?(filter|criteri|param)|\bOR'?ed\b|logical or|precedence"
)


@lru_cache(maxsize=4096)
def tested_filters(listing: Role) -> list[Filter]:
    """Where there are too many, each field and each operator gets its turn before any gets a second."""
    waiting = [each for each in filters_of(listing) if not _lacks_choices(each)]
    chosen: list[Filter] = []

    def repeats(one: Filter) -> int:
        return sum(2 * (each.column == one.column) + (each.operator == one.operator) for each in chosen)

    while waiting and len(chosen) < _MOST_FILTERS:
        chosen.append(best := min(waiting, key=repeats))
        waiting.remove(best)
    return chosen


def _lacks_choices(wanted: Filter) -> bool:
    return wanted.column.scale is Scale.CHOICE and wanted.operator not in (IS_NULL, IS_SET) and not wanted.choices


def narrows_beside(listing: Role, one: Filter, other: Filter) -> bool:
    """Whether a row must pass both. Two values for one field may be alternatives, and an id may settle it alone."""
    if one.parameter is other.parameter or _ANY_FILTER.search(str(listing.operation.node.get("description", ""))):
        return False
    if any(
        each.column.place == listing.member_id_at or (each.may_widen and not each.is_partial) for each in (one, other)
    ):
        return False
    is_a_range = {one.operator[0], other.operator[0]} == {"<", ">"}
    return is_a_range or (one.column != other.column and not (one.is_partial and other.is_partial))


@lru_cache(maxsize=4096)
def tested_pairs(listing: Role) -> list[tuple[Filter, Filter]]:
    """First the two ends of a range, then a search with another filter; and each filter before any gets a second."""
    waiting = [pair for pair in combinations(tested_filters(listing), 2) if narrows_beside(listing, *pair)]
    chosen: list[tuple[Filter, Filter]] = []

    def rank(pair: tuple[Filter, Filter]) -> tuple[int, bool, bool, int]:
        repeats = sum(each in earlier for earlier in chosen for each in pair)
        others = sum(each.column.scale is not Scale.CHOICE or each.column.schema.assigned for each in pair)
        return repeats, pair[0].column != pair[1].column, not any(each.is_partial for each in pair), others

    while waiting and len(chosen) < _MOST_PAIRS:
        chosen.append(best := min(waiting, key=rank))
        waiting.remove(best)
    return chosen


def _rank(value: Any) -> tuple[Any, str]:
    return exact(value) or 0, as_text(value)


def _sendable(wanted: Filter, values: list[Any]) -> list[Any]:
    schema = one_value(wanted.parameter)
    typed = dict.fromkeys(fitted(each, schema) for each in values if not PLACEHOLDER.search(as_text(each)))
    return [each for each in typed if fits(schema, each)]


def candidates(wanted: Filter, rows: list[Row]) -> list[Any]:
    """Each value that tells these rows apart. Those of the newest come last."""
    if wanted.expression:
        return [wanted.expression[0]]
    if wanted.column.scale is Scale.FLAG or wanted.operator in (IS_NULL, IS_SET):
        return _sendable(wanted, [True, False])
    held = [each for row in rows for each in wanted.held_by(row) if isinstance(each, str | int | float)]
    if choices := wanted.choices:
        return _sendable(wanted, [*(each for each in held if each in choices), *choices])
    if wanted.operator in BOUNDS:
        return _sendable(wanted, sorted(held, key=_rank))
    return _sendable(wanted, [each for each in held if re.match(PLAIN_VALUE, as_text(each))])


def worth_asking(listing: Role, wanted: Filter, rows: list[Row]) -> Iterator[Any]:
    values = candidates(wanted, rows)
    if wanted.expression or wanted.choices or one_value(wanted.parameter).type == "boolean":
        yield from values[:3]
    elif wanted.is_partial:
        yield from _sendable(wanted, list(_searches(wanted, rows)))
    elif wanted.operator in BOUNDS:
        yield from values[len(values) // 2 :][:1]
    else:
        yield from values[-1:]
    is_an_amount = wanted.column.scale is Scale.AMOUNT and not names_a_thing(listing, wanted.column)
    if is_an_amount and wanted.operator in ("==", "<=", ">") and not wanted.expression and takes_zero(wanted):
        yield from _sendable(wanted, [0])
    if wanted.separator and len(two := _two_of(wanted, rows, values)) == 2:
        yield two if wanted.parameter.schema.type == "array" else ",".join(map(as_text, two))


def _two_of(wanted: Filter, rows: list[Row], values: list[Any]) -> list[Any]:
    """If a row has two, those, since a join then finds it twice."""
    both = (found for row in rows if wanted.operator == HAS and len(found := candidates(wanted, [row])) > 1)
    return next(both, values)[:2] if not wanted.choices else values[:2]


def _searches(wanted: Filter, rows: list[Row]) -> Iterator[str]:
    """A whole value of each field. Where the meaning is known, a part in capitals, and two with a wildcard."""
    texts = [[each for each in wanted.held_by(row) if re.match(PLAIN_VALUE, as_text(each))] for row in rows]
    whole: list[str] = max(reversed(texts), key=len, default=[])
    yield from whole
    if word := next((each for each in map(as_text, whole) if _MADE_UP_WORD(each)), None):
        part = word[1:] if wanted.finds_any_part else word
        yield part.upper() if wanted.ignores_case else part
        yield from [f"{word[:-4]}{wildcard}{word[-3:]}" for wildcard in "_."] if is_literal(wanted) else []
    yield from [NONSENSE] if wanted.may_widen else []


def admitted(wanted: Filter, value: Any, rows: list[Row]) -> set[int]:
    """The positions of the rows that it should let in."""
    text = as_text(wanted.expression[1] if wanted.expression else value)
    return {position for position, row in enumerate(rows) if wanted.admits(row, [text])}


def telling_values(one: Filter, other: Filter, rows: list[Row]) -> Iterator[tuple[Any, Any]]:
    """Few pairs of values, so that some row passes only the one, some only the other, and some both.

    A search is tried with each of its fields.
    """
    options = [[(value, admitted(each, value, rows)) for value in candidates(each, rows)] for each in (one, other)]
    shows: dict[tuple[Any, Any], set[object]] = {}
    for (value, passed), (second, also) in product(*(each[-_MOST_CANDIDATES:] for each in options)):
        cases = shows[value, second] = {"both"} if passed & also else set()
        for wanted, asked, alone in ((one, value, passed - also), (other, second, also - passed)):
            held = (wanted.held_by(rows[position]) for position in alone)
            cases |= {(wanted, each.index(asked) if wanted.other_columns and asked in each else 0) for each in held}
    seen: set[object] = set()
    while shows and shows[best := max(shows, key=lambda pair: len(shows[pair] - seen))] - seen:
        seen |= shows[best]
        yield best
