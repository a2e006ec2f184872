"""Which query parameters filter a list, by which field, and how sure that reading is."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from petit_replay import naming
from petit_replay.model.columns import (
    Column,
    Scale,
    column_named,
    columns,
    description_of,
    named_in,
    names_a_thing,
    one_value,
    query_parameters,
)
from petit_replay.model.idioms import all_idioms
from petit_replay.model.resources import Role
from petit_replay.model.sorting import sorting_names
from petit_replay.openapi.operations import Parameter
from petit_replay.text import squash, word_set, words

_OPENINGS = ("filter", "filters", "where")
_EXACT_ENDINGS = {"eq": "==", "exact": "==", "equals": "==", "in": "==", "gte": ">=", "gt": ">", "lte": "<=", "lt": "<"}
_LOOSE_BOUNDS = {"min": ">=", "max": "<=", "after": ">=", "since": ">=", "before": "<=", "until": "<="}
_RANKS = word_set("level severity permission access scope visibility version language locale lang")
_NO_CHOICE = word_set("all any none default")
_OTHER_MEANING = re.compile(
    r"(?i)\b(exclud\w*|except|omit\w*|without|not|ignored|deprecated|unused|sort\w*|convert\w*|display\w*|"
    r"together|combin\w*|requires|regex|regular)\b"
)
_A_BOUND = re.compile(r"(?i)\b(minimum|maximum|least|most|higher|lower|above|below|greater|less|after|before|since)\b")
_A_SEARCH = re.compile(r"(?i)search|fuzzy|similar|full.?text|\bor\b|descendant|\bsub-?[a-z]+s\b|recursiv|inherit")
_WIDENS = re.compile(r"(?is)\b(also|too|as well|in addition)\b|^(?!.*\b(only|filter)).*\b(includ|show)")
_PARTIAL_ENDINGS = word_set("contains icontains startswith istartswith prefix")
_SEARCH_NAMES = word_set("q query search keyword term")
_RANKS_ALL = re.compile(r"(?i)fuzzy|semantic|similar|rank|syntax|expression|language|\w:\w|json")
_BOTH_WAYS = re.compile(r"(?i)^filters? (\w+ )?(by|on)\b|this value|or only")


@dataclass(frozen=True, eq=False)
class Filter:
    parameter: Parameter
    column: Column
    operator: str = "=="
    is_exact: bool = False
    """Its spelling or description leaves one reading: `price__gte`, `filter[featured]`."""
    may_widen: bool = False
    """It may let in other rows too, as a search does, or `archived=true`."""
    is_partial: bool = False
    """It looks for a part of the text."""
    expression: tuple[str, Any] | None = None
    """For a parameter that takes a condition: one such text, and the value that it asks for."""

    @property
    def choices(self) -> list[Any]:
        """The values of an enum that mean the same in the query and in a row."""
        offered = one_value(self.parameter).enum if not self.expression else []
        known = self.column.schema.enum or offered
        return [each for each in known if each in (offered or known) and _is_a_choice(each)]


def _is_a_choice(value: Any) -> bool:
    return type(value) in (str, int) and value != "" and not (str(value).lower() in _NO_CHOICE or _is_unset(value))


def _is_unset(value: Any) -> bool:
    return naming.means_nothing(value) or value == 0


def _readings(name: str) -> Iterator[tuple[list[str], str, bool]]:
    """The words of a field, an operator, and whether the spelling is exact."""
    said = words(name)
    yield said, "==", False
    if is_marked := bool(said) and said[0] in _OPENINGS:
        said = said[1:]
        yield said, "==", True
    if len(said) > 1:
        if said[-1] in _EXACT_ENDINGS:
            yield said[:-1], _EXACT_ENDINGS[said[-1]], True
        if said[-1] in _LOOSE_BOUNDS:
            yield said[:-1], _LOOSE_BOUNDS[said[-1]], False
        if said[0] in ("min", "max"):
            yield said[1:], _LOOSE_BOUNDS[said[0]], False
        if said[-1] in (*_PARTIAL_ENDINGS, "iexact", "id"):
            yield said[:-1], "==", False
        if said[0] == "is":
            yield said[1:], "==", is_marked


def _takes_values_of(listing: Role, parameter: Parameter, column: Column, operator: str) -> bool:
    schema = one_value(parameter)
    if operator != "==":
        if column.scale is Scale.TIME:
            return schema.format == column.schema.format
        return column.scale is Scale.AMOUNT and schema.type in ("integer", "number", "string") and not schema.enum
    if column.scale is Scale.FLAG:
        return schema.type == "boolean"
    if column.scale is Scale.TIME or column.schema.type == "number" or schema.type in ("boolean", "object"):
        return False
    # `?owner=` may take a name where the row shows an id.
    is_unclear = names_a_thing(listing, column) and not naming.is_id(column.name) and schema.type != "integer"
    is_alike = schema.type in (column.schema.type, None) or (schema.type == "string" and column.scale is Scale.AMOUNT)
    return is_alike and not is_unclear


def _by_name(listing: Role, parameter: Parameter) -> Filter | None:
    text = description_of(listing, parameter)
    for said, operator, is_exact in _readings(parameter.name) if not _OTHER_MEANING.search(text) else ():
        column = column_named(listing, "_".join(said))
        if not column or not _takes_values_of(listing, parameter, column, operator):
            continue
        if operator != "==":
            # `min_age=18` need not be about `age` alone, but no reading lets in a row beyond the bound.
            return Filter(parameter, column, operator, is_exact)
        if _A_BOUND.search(text):
            return None
        ending = words(parameter.name)[-1:] if said[-1:] != words(parameter.name)[-1:] else []
        if ending == ["id"] and not names_a_thing(listing, column):
            return None
        if _PARTIAL_ENDINGS.intersection(ending):
            return Filter(parameter, column, is_partial=True) if column.scale is Scale.TEXT else None
        if column.scale is Scale.FLAG:
            is_exact = not parameter.schema.has("default") and (is_exact or bool(_BOTH_WAYS.search(text)))
            may_widen = naming.hiding_value(column.name) is True or bool(_WIDENS.search(text))
            return Filter(parameter, column, "==", is_exact and not _WIDENS.search(text), may_widen)
        is_rank = not is_exact and "with this" not in text and not _RANKS.isdisjoint(said)
        is_search = column.scale is not Scale.CHOICE and bool(_A_SEARCH.search(text))
        return Filter(parameter, column, "==", is_exact, is_rank or is_search or bool(_WIDENS.search(text)))
    return None


def _by_expression(listing: Role, parameter: Parameter) -> Iterator[Filter]:
    """A service may pass over a field that it cannot filter by, unless the description names it."""
    text = description_of(listing, parameter)
    named = named_in(listing, text)
    usable = [each for each in columns(listing).values() if each.scale in (Scale.FLAG, Scale.CHOICE)]
    for column in [each for each in usable if each in named] or usable[:1]:
        values = [True, False] if column.scale is Scale.FLAG else list(filter(_is_a_choice, column.schema.enum))
        for value in values[:2]:
            conditions = (each.condition(parameter.name, text, column.place, value) for each in all_idioms())
            if condition := next(filter(None, conditions), None):
                yield Filter(parameter, column, "==", True, column not in named, expression=(condition, value))


def _by_search(listing: Role, parameter: Parameter) -> Iterator[Filter]:
    """Frameworks declare a search that looks at no field, so the description must name one."""
    text = description_of(listing, parameter)
    named = [each for each in named_in(listing, text) if each.scale is Scale.TEXT and not names_a_thing(listing, each)]
    if named and not _RANKS_ALL.search(text) and not _OTHER_MEANING.search(text):
        yield Filter(parameter, named[-1], may_widen=True, is_partial=True)


@lru_cache(maxsize=4096)
def filters_of(listing: Role) -> list[Filter]:
    found: list[Filter] = []
    for parameter in (each for each in query_parameters(listing) if each.name not in sorting_names(listing)):
        if named := _by_name(listing, parameter):
            found.append(named)
        elif squash(parameter.name) == "filter" and parameter.schema.type == "string":
            found += _by_expression(listing, parameter)
        elif squash(parameter.name) in _SEARCH_NAMES and parameter.schema.type == "string":
            found += _by_search(listing, parameter)
    return found
