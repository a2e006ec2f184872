"""The queries that sort a list: by which field, which way, and how sure that reading is."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import as_text
from petit_replay.model.columns import (
    Column,
    Scale,
    column_named,
    columns,
    description_of,
    named_in,
    one_value,
    query_parameters,
)
from petit_replay.model.idioms import all_idioms
from petit_replay.model.resources import Role
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.validation import fits
from petit_replay.text import squash, word_set, words

_FIELD_NAMES = word_set("sort sortby sorting sortfield sortkey sortcolumn sorts order orderby ordering orderfield")
_DIRECTION_NAMES = word_set("order direction dir sortorder sortdir sortdirection orderdir orderdirection sort")
_REVERSING_NAMES = word_set("desc descending sortdesc sortdescending orderdesc isdesc isdescending")
_DESCENDS = {"asc": False, "ascending": False, "desc": True, "descending": True}
_BY_AGE = re.compile(r"(?i)\b(newest|oldest) first(?=\.|$)")
_ORDERED = (Scale.AMOUNT, Scale.TEXT, Scale.TIME)
# What a description or an example shows, and how that syntax writes each way.
_SYNTAXES = (
    (r"(?i)minus|hyphen|\bdash\b|[`'\"(]-[`'\")]|(^|[\s`'\",=])-[a-z]|(with|leading|prefix) (a )?- ", "{}", "-{}"),
    (r"\w,\(?(asc|desc)\b", "{},asc", "{},desc"),
    (r"\w,\(?(ASC|DESC)\b", "{},ASC", "{},DESC"),
    (r"\w:\(?(asc|desc)\b", "{}:asc", "{}:desc"),
    (r"\w:\(?(ASC|DESC)\b", "{}:ASC", "{}:DESC"),
    (r"\w\.(asc|desc)\b", "{}.asc", "{}.desc"),
    (r"\w_desc\b", "{}_asc", "{}_desc"),
    (r"(?i)[`'\"]\w* desc[`'\",]|^\w+ desc$|AIP-132", "{}", "{} desc"),
)


@dataclass(frozen=True, eq=False)
class Sort:
    query: dict[Parameter, str]
    column: Column
    descends: bool | None
    """None where the document does not say which way."""
    is_offered: bool = True
    """The document names this field. A service may pass over any other."""


def _directions(listing: Role, parameter: Parameter) -> dict[bool, str]:
    """The words of a parameter that says only which way."""
    offered = one_value(parameter).enum or re.findall(r"\w+", description_of(listing, parameter))
    found = {_DESCENDS[str(each).lower()]: str(each) for each in reversed(offered) if str(each).lower() in _DESCENDS}
    if enum := one_value(parameter).enum:
        return found if all(each is None or str(each).lower() in _DESCENDS for each in enum) else {}
    return found if {each.lower() for each in found.values()} == {"asc", "desc"} else {}


def _read(listing: Role, value: str) -> tuple[Column | None, bool | None]:
    """`-price`, `price,desc` and `PRICE_DESC` alike."""
    said = words(value)
    ways = [_DESCENDS[word] for word in said if word in _DESCENDS]
    column = column_named(listing, "_".join(word for word in said if word not in _DESCENDS))
    return column, ways[0] if ways else {"-": True, "+": False}.get(value[:1])


def _offers_sorts(listing: Role, parameter: Parameter) -> bool:
    """Whatever it is called, as Ransack's `q[s]` with `title asc` and `title desc`."""
    read = [_read(listing, value) for value in one_value(parameter).enum if isinstance(value, str)]
    return any(column and descends and (column, False) in read for column, descends in read)


def _from_enum(listing: Role, parameter: Parameter, values: list[Any]) -> Iterator[Sort]:
    read = {value: _read(listing, value) for value in values if isinstance(value, str)}
    for value, (column, descends) in read.items():
        if column:
            has_twin = descends is None and (column, True) in read.values()
            yield Sort({parameter: value}, column, False if has_twin else descends)


def _from_free_text(listing: Role, parameter: Parameter, has_direction: bool) -> Iterator[Sort]:
    examples = [each for value in parameter.stated_values for each in (value if isinstance(value, list) else [value])]
    texts = [description_of(listing, parameter), *map(str, examples)]
    shown = (tuple(forms) for sign, *forms in _SYNTAXES if any(re.search(sign, text) for text in texts))
    usual = filter(None, (each.sort_forms(listing, parameter.name) for each in all_idioms()))
    forms = None if has_direction else next(shown, None) or next(usual, None)
    named = named_in(listing, " ".join(texts))
    for column in columns(listing).values():
        spelled = named.get(column)
        if not (forms or spelled or has_direction):
            continue
        for form, descends in zip(forms, (False, True), strict=True) if forms else [("{}", None)]:
            if fits(one_value(parameter), value := form.format(spelled or column.name)):
                yield Sort({parameter: value}, column, descends, is_offered=spelled is not None)


def _sorts(listing: Role) -> Iterator[Sort]:
    parameters = [each for each in query_parameters(listing) if one_value(each).type in ("string", None)]
    ways = {each: _directions(listing, each) for each in parameters}
    turners = [each for each in parameters if squash(each.name) in _DIRECTION_NAMES and ways[each]]
    choosers = [each for each in parameters if squash(each.name) in _FIELD_NAMES or _offers_sorts(listing, each)]
    choosers = [each for each in choosers if each not in turners] or [each for each in choosers if not each.schema.enum]
    flags = (each for each in query_parameters(listing) if each.schema.type == "boolean")
    reverser = next((each for each in flags if squash(each.name) in _REVERSING_NAMES), None)
    for parameter in choosers[:1]:
        turner = next((each for each in turners if each is not parameter), None)
        enum = one_value(parameter).enum
        has_direction = bool(turner or reverser)
        for sort in (
            _from_enum(listing, parameter, enum) if enum else _from_free_text(listing, parameter, has_direction)
        ):
            if turner and sort.descends is None:
                for descends, word in sorted(ways[turner].items()):
                    yield Sort({**sort.query, turner: word}, sort.column, descends, sort.is_offered)
            elif not turner and sort.descends is None and reverser:
                for descends in (False, True):
                    yield Sort({**sort.query, reverser: as_text(descends)}, sort.column, descends, sort.is_offered)
            elif not turner:
                yield sort
    for parameter in parameters:
        # `order[price]=desc`
        if inner := re.fullmatch(r"\$?(\w+)[.\[](\w+)\]?", parameter.name):
            column = column_named(listing, inner[2]) if squash(inner[1]) in _FIELD_NAMES else None
            for descends, word in sorted(ways[parameter].items()):
                yield from [Sort({parameter: word}, column, descends)] if column else []


@lru_cache(maxsize=4096)
def sorts_of(listing: Role) -> list[Sort]:
    """An enum has an order of its own, and a flag has none that is agreed."""
    return [sort for sort in _sorts(listing) if sort.column.scale in _ORDERED]


def default_sort(listing: Role) -> Sort | None:
    """The order that the document gives a list that is asked for none."""
    sorts = (each for each in sorts_of(listing) if each.descends is not None and each.is_offered)
    for sort in sorts:
        if all(as_text(each.schema.get("default")) == text for each, text in sort.query.items()):
            return sort
    said = _BY_AGE.search(
        f"{listing.operation.node.get('summary', '')}. {listing.operation.node.get('description', '')}"
    )
    times = [each for each in columns(listing).values() if each.scale is Scale.TIME]
    made = [each for each in times if naming.is_creation_time(each.name)]
    # With another time, such as that of an event, it may be the one that is meant.
    is_clear = all(each in made or naming.is_kept_by_service(each.name) for each in times) and len(made) == 1
    return Sort({}, made[0], said[1].lower() == "newest") if said and is_clear else None


def sorting_names(listing: Role) -> set[str]:
    """Parameters that may sort, though a row has a field of that name."""
    names = (each.name for each in query_parameters(listing))
    return {name for name in names if squash(name) in _FIELD_NAMES} | {
        parameter.name for sort in sorts_of(listing) for parameter in sort.query
    }
