"""Which query parameters filter a list, by which field, and how sure that reading is."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from petit_replay import naming
from petit_replay.model.columns import (
    Column,
    Scale,
    column_named,
    columns,
    description_of,
    inner_column,
    named_in,
    names_a_thing,
    one_value,
    query_parameters,
)
from petit_replay.model.filter_names import CONTAINS, PARTLY, Reading, readings_of
from petit_replay.model.filters import BOUNDS, HAS, IS_NULL, IS_SET, Filter, is_a_choice
from petit_replay.model.idioms import all_idioms
from petit_replay.model.resources import Role
from petit_replay.model.sorting import sorting_names
from petit_replay.openapi.operations import Parameter
from petit_replay.text import squash, word_set, words

_RANKS = word_set("level severity permission access scope visibility version language locale lang")
_OTHER_MEANING = re.compile(
    r"(?i)\b(ignored|deprecated|unused|sort\w*|convert\w*|display\w*|together|combin\w*|requires|regex|regular)\b"
)
_DENIAL = re.compile(r"(?i)\b(exclud\w*|except|omit\w*|without|not)\b")
# These say what happens without the parameter, with `false`, or at the bound.
_HARMLESS_DENIALS = re.compile(
    r"(?i)\bor,? (only )?(\w+ ){0,3}?(not|without)\b|\b(if|when|unless) (it is |this is )?(not \w+|omitted)\b"
    r"|\bomit( it| this)? (to|for)\b|\bwithout it\b|\bnot case.sensitive|\(false\)"
)
_A_BOUND = re.compile(r"(?i)\b(minimum|maximum|least|most|higher|lower|above|below|greater|less|after|before|since)\b")
_BOUND_IS_IN = re.compile(
    r"(?i)\binclusive|\bat (least|most)\b|\b(on|at) or (after|before|above|below)\b|\bor equal|\bequal to or\b"
    r"|\bor (more|less|later|earlier|higher|lower|greater|fewer)\b|\bup to and including|[<>]=|\bincluded\b"
)
_BOUND_IS_OUT = re.compile(r"(?i)\bexclusive|\bstrictly\b")
_MAY_BE_STRICT = re.compile(r"(?i)\b(than|above|below|over|under|after|before)\b|[<>]")
_A_SEARCH = re.compile(r"(?i)search|fuzzy|similar|full.?text|\bor\b|descendant|\bsub-?[a-z]+s\b|recursiv|inherit")
_WIDENS = re.compile(r"(?is)\b(also|too|as well|in addition)\b|^(?!.*\b(only|filter)).*\b(includ|show)")
_SEARCH_NAMES = word_set("q query search keyword keywords term searchterm searchtext searchquery searchstring text")
_RANKS_ALL = re.compile(r"(?i)fuzzy|semantic|similar|rank|syntax|expression|language|\w:\w|json")
_BOTH_WAYS = re.compile(
    r"(?i)^filters? (\w+ )?(by|on)\b|this value|or,? only|\bor,? (\w+ ){0,2}not\b|\(false\)|\bwhether\b.*\bonly\b"
)
_THIS_VALUE = re.compile(r"(?i)\b(with|of|has|have) (exactly )?(this|that|the given)\b|\bexact|\bequals?\b")
_ANY_PART = re.compile(r"(?i)\bcontain|substring|\boccurs? in\b|\b(any|a) part of\b")
_WHOLE_WORDS = re.compile(r"(?i)\bwords?\b|token|full.?text|prefix|\bstart|\bbegin|exact|\bif\b")
_ANY_CASE = re.compile(
    r"(?i)case.insensitiv|\bany (letter )?case|(ignor\w+|regardless of) (letter )?case|not case.sens"
)
_KEYS = ("id", "name", "slug")
_STATED_BOUNDS = {"from": ">=", "since": ">=", "after": ">=", "to": "<=", "until": "<=", "before": "<="}
_MOST_SEARCHED = 3
A_MIDDLE_AMOUNT = 9
"""One that the run's rows have, with others on both sides of it."""


def _means_otherwise(text: str, may_deny: bool = False) -> bool:
    return bool(_OTHER_MEANING.search(text) or (not may_deny and _DENIAL.search(_HARMLESS_DENIALS.sub("", text))))


def _separator(parameter: Parameter, reading: Reading, text: str) -> str:
    if parameter.schema.type == "array":
        is_allowed = parameter.style == "form" and min([2, *parameter.schema.numbers("maxItems")]) == 2
        return ("&" if parameter.explode else ",") if is_allowed else ""
    is_listed = reading.affix == "in" or re.search(r"(?i)comma.(separated|delimited)|separated by commas?", text)
    return "," if is_listed and parameter.schema.type == "string" and not parameter.schema.enum else ""


def _takes_values_of(listing: Role, parameter: Parameter, column: Column, operator: str) -> bool:
    schema = one_value(parameter)
    if operator in (IS_NULL, IS_SET):
        return schema.type == "boolean" and column.scale is not Scale.FLAG
    if operator in BOUNDS:
        if column.scale is Scale.TIME:
            return schema.format in (column.schema.format, "date")
        return column.scale is Scale.AMOUNT and schema.type in ("integer", "number", "string") and not schema.enum
    if column.scale is Scale.FLAG:
        return schema.type == "boolean" and operator == "=="
    if column.scale is Scale.TIME or column.schema.type == "number" or schema.type in ("boolean", "object"):
        return False
    # `?owner=` may take a name where the row shows an id.
    is_unclear = names_a_thing(listing, column) and not naming.is_id(column.name) and schema.type != "integer"
    is_alike = schema.type in (column.schema.type, None) or (schema.type == "string" and column.scale is Scale.AMOUNT)
    return is_alike and not is_unclear


def _bound(found: Filter, reading: Reading) -> Filter:
    """`min_age=18` need not be about `age` alone, but no reading lets in a row beyond the bound."""
    text, strict = found.description, reading.operator[0]
    is_in, is_out = bool(_BOUND_IS_IN.search(text)), bool(_BOUND_IS_OUT.search(text))
    if is_in != is_out and not _DENIAL.search(text):
        return replace(found, operator=f"{strict}=" if is_in else strict, is_exact=True)
    is_doubted = reading.affix.startswith(("min", "max")) and (_MAY_BE_STRICT.search(text) or _DENIAL.search(text))
    return replace(found, is_exact=found.is_exact and not (is_in or is_out or is_doubted or found.is_by_day))


def _of_a_part(found: Filter, reading: Reading) -> Filter:
    text = found.description
    is_any_part = reading.operator == CONTAINS or bool(_ANY_PART.search(text))
    return replace(
        found,
        operator="==",
        is_partial=True,
        finds_any_part=is_any_part and not _WHOLE_WORDS.search(text),
        ignores_case=reading.affix in ("icontains", "containsi", "icont") or bool(_ANY_CASE.search(text)),
        separator="",
    )


def _of_a_value(listing: Role, found: Filter, reading: Reading) -> Filter | None:
    column, text, is_exact = found.column, found.description, found.is_exact
    if _A_BOUND.search(text) or (reading.affix in ("id", "ids") and not names_a_thing(listing, column)):
        return None
    if reading.operator == "!=":
        return found if column.scale is Scale.CHOICE or column.schema.type == "integer" else None
    if column.scale is Scale.FLAG:
        is_exact = not found.parameter.schema.has("default") and (is_exact or bool(_BOTH_WAYS.search(text)))
        may_widen = naming.hiding_value(column.name) is True and not (is_exact and "only" in text.lower())
        widens = bool(_WIDENS.search(text))
        return replace(found, is_exact=is_exact and not widens, may_widen=may_widen or widens)
    is_rank = not is_exact and not _THIS_VALUE.search(text) and not _RANKS.isdisjoint(reading.field)
    is_search = column.scale is not Scale.CHOICE and bool(_A_SEARCH.search(text))
    is_exact = is_exact or bool(_THIS_VALUE.search(text))
    found = replace(found, is_exact=is_exact, may_widen=is_rank or is_search or bool(_WIDENS.search(text)))
    is_partial = reading.operator != "==" or (_ANY_PART.search(text) and not names_a_thing(listing, column))
    if column.scale is Scale.TEXT:
        return _of_a_part(found, reading) if is_partial else found
    return found if reading.operator == "==" else None


def _by_name(listing: Role, parameter: Parameter) -> Filter | None:
    text = description_of(listing, parameter)
    for reading in _readings(listing, parameter, text):
        operator = "==" if reading.operator in (CONTAINS, PARTLY) else reading.operator
        column = column_named(listing, "_".join(reading.field))
        if reading.affix in ("in", "") and not column and reading.field:
            column = column_named(listing, naming.singular("".join(reading.field)))
        if not column or not _takes_values_of(listing, parameter, column, operator):
            continue
        if _means_otherwise(text, may_deny=operator in ("!=", IS_NULL, IS_SET) or reading.affix in ("lt", "gt")):
            return None
        found = Filter(parameter, column, operator, reading.is_exact, description=text)
        if operator in BOUNDS:
            return _bound(found, reading)
        if operator in (IS_NULL, IS_SET):
            return replace(found, is_exact=reading.is_exact or bool(_BOTH_WAYS.search(text)))
        separator = _separator(parameter, reading, text) if operator == "==" and column.scale != Scale.FLAG else ""
        return _of_a_value(listing, replace(found, separator=separator), reading)
    return None


def _readings(listing: Role, parameter: Parameter, text: str) -> Iterator[Reading]:
    """A bare `since` is about the one time that its description names."""
    yield from readings_of(parameter.name)
    if operator := _STATED_BOUNDS.get(squash(parameter.name).removeprefix("date").removesuffix("date")):
        times = {each for word in re.findall(r"\w+", text) if (each := column_named(listing, word))}
        if len(times := {each for each in times if each.scale is Scale.TIME}) == 1:
            yield Reading(words(times.pop().name), operator)


def _by_inner_value(listing: Role, parameter: Parameter) -> Filter | None:
    """`tag=7` where rows have `tags`, and `author_id=7` where they have an `author` with an id."""
    text, schema = description_of(listing, parameter), one_value(parameter)
    for reading in readings_of(parameter.name) if not _means_otherwise(text) and not _A_BOUND.search(text) else ():
        said = [naming.singular(word) for word in reading.field]
        if not said or reading.operator not in ("==", CONTAINS):
            continue
        key = said.pop() if len(said) > 1 and said[-1] in _KEYS else ""
        described = [each for each in _KEYS if re.search(rf"(?i)\b{each}s?\b", text)]
        key = key or ("id" if schema.type == "integer" or schema.format == "uuid" else "".join(described))
        if inner := inner_column(listing, "".join(said), key):
            column, member = inner
            is_alike = schema.type == column.schema.type or (schema.type == "string" and key == "id")
            return (
                Filter(
                    parameter,
                    column,
                    "==" if member is None else HAS,
                    reading.affix in ("in", "any", "anyof") or bool(re.search(r"(?i)\b(any|one) of\b", text)),
                    bool(_A_SEARCH.search(text) or _WIDENS.search(text)),
                    description=text,
                    member=member or (),
                    separator=_separator(parameter, reading, text),
                )
                if is_alike
                else None
            )
    return None


def _by_expression(listing: Role, parameter: Parameter) -> Iterator[Filter]:
    """A service may pass over a field that it cannot filter by, unless the description names it."""
    text = description_of(listing, parameter)
    named = named_in(listing, text)

    def written(column: Column, operator: str, value: object) -> Iterator[Filter]:
        conditions = (each.condition(parameter.name, text, column.place, operator, value) for each in all_idioms())
        if condition := next(filter(None, conditions), None):
            yield Filter(parameter, column, operator, True, column not in named, expression=(condition, value))

    usable = [each for each in columns(listing).values() if each.scale in (Scale.FLAG, Scale.CHOICE)]
    for column in [each for each in usable if each in named] or usable[:1]:
        values = [True, False] if column.scale is Scale.FLAG else list(filter(is_a_choice, column.schema.enum))
        for value in values[:2]:
            yield from written(column, "==", value)
    amounts = [each for each in named if each.schema.type == "integer" and each.scale is Scale.AMOUNT]
    amounts = [each for each in amounts if not names_a_thing(listing, each)]
    for column in sorted(amounts, key=lambda each: not each.schema.nullable)[:1]:
        for operator in ("!=", ">=", "<="):
            yield from written(column, operator, A_MIDDLE_AMOUNT)


def _by_search(listing: Role, parameter: Parameter) -> Iterator[Filter]:
    """Frameworks declare a search that looks at no field, so the description must name one."""
    text = description_of(listing, parameter)
    named = [each for each in named_in(listing, text) if each.scale is Scale.TEXT and not names_a_thing(listing, each)]
    if named and not _RANKS_ALL.search(text) and not _means_otherwise(text):
        first, *others = named[::-1][:_MOST_SEARCHED]
        found = Filter(parameter, first, may_widen=True, description=text, other_columns=tuple(others))
        yield _of_a_part(found, Reading([]))


@lru_cache(maxsize=4096)
def filters_of(listing: Role) -> list[Filter]:
    found: list[Filter] = []
    for parameter in (each for each in query_parameters(listing) if each.name not in sorting_names(listing)):
        name, is_text = squash(parameter.name), parameter.schema.type == "string"
        if named := _by_name(listing, parameter) or _by_inner_value(listing, parameter):
            found.append(named)
        elif is_text and name in ("filter", "filters") and (written := list(_by_expression(listing, parameter))):
            found += written
        elif is_text and any("".join(each.field) in _SEARCH_NAMES for each in readings_of(parameter.name)):
            found += _by_search(listing, parameter)
    return found
