"""How frameworks spell a filter's field and operator in the name of a parameter."""

from collections.abc import Iterator
from typing import NamedTuple

from petit_replay.model.filters import IS_NULL, IS_SET
from petit_replay.text import word_set, words

CONTAINS, PARTLY = "contains", "partly"
"""Any part of a text matches; or some parts do, such as its start."""
_OPENINGS = word_set("filter filters where q query search by")
_EXACT_ENDINGS = {
    "==": "eq exact equals equal in is any anyof oneof",
    "!=": "ne neq not noteq notequal notequals nin notin isnot exclude",
    ">=": "gte ge gteq greaterthanorequal greaterorequalthan greaterthanorequalto min onorafter",
    ">": "gt greaterthan strictlyafter",
    "<=": "lte le lteq lessthanorequal lessorequalthan lessthanorequalto max onorbefore",
    "<": "lt lessthan strictlybefore",
    IS_NULL: "isnull null",
    IS_SET: "notnull isnotnull exists specified present",
}
_LOOSE_ENDINGS = {
    "==": "iexact eqi id ids",
    ">=": "after since from start",
    "<=": "before until to end",
    CONTAINS: "contains icontains containsi cont icont",
    PARTLY: "startswith istartswith prefix endswith iendswith search",
}
_EXACT_BEGINNINGS = {">=": "min minimum", "<=": "max maximum", "!=": "not exclude", IS_SET: "exists"}
_LOOSE_BEGINNINGS = {"==": "is", ">=": "from", "<=": "to", IS_SET: "has"}
_LONGEST_ENDING = 5


class Reading(NamedTuple):
    field: list[str]
    operator: str = "=="
    is_exact: bool = False
    affix: str = ""
    """The words that gave the operator, as one."""


def _by_affix(exact: dict[str, str], loose: dict[str, str]) -> dict[str, tuple[str, bool]]:
    tables = ((loose, False), (exact, True))
    return {
        affix: (operator, is_exact)
        for table, is_exact in tables
        for operator, affixes in table.items()
        for affix in affixes.split()
    }


_ENDINGS, _BEGINNINGS = _by_affix(_EXACT_ENDINGS, _LOOSE_ENDINGS), _by_affix(_EXACT_BEGINNINGS, _LOOSE_BEGINNINGS)


def readings_of(name: str) -> Iterator[Reading]:
    """The likeliest first."""
    said = words(name)
    yield Reading(said)
    if is_marked := len(said) > 1 and said[0] in _OPENINGS:
        is_marked = said[0] in ("filter", "filters", "where")
        said = said[2:] if said[1] == "by" else said[1:]
        yield Reading(said, "==", is_marked)
    for length in range(min(_LONGEST_ENDING, len(said) - 1), 0, -1):
        if (ending := "".join(said[-length:])) in _ENDINGS:
            yield Reading(said[:-length], *_ENDINGS[ending], ending)
    if len(said) > 1 and said[0] in _BEGINNINGS:
        operator, is_exact = _BEGINNINGS[said[0]]
        yield Reading(said[1:], operator, is_exact or (is_marked and operator == "=="), said[0])
