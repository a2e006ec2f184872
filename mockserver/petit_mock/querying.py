"""Filtering and sorting a list as its parameters declare."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from petit_mock.faults import FaultKind
from petit_mock.filler import Filler, now
from petit_mock.messages import Order
from petit_mock.world import Entry, World
from petit_replay.apostl.values import ABSENT, as_text
from petit_replay.model.columns import Scale, columns, comparable
from petit_replay.model.discovery import field_named
from petit_replay.model.envelopes import value_at
from petit_replay.model.filtering import filters_of
from petit_replay.model.filters import Filter
from petit_replay.model.hiding import hidings_of
from petit_replay.model.resources import Resource, Role
from petit_replay.model.sorting import default_sort, sorting_names, sorts_of
from petit_replay.openapi.styles import Pairs

Shown = Callable[[Entry], Any]


def queried(entries: Iterable[Entry], order: Order, resource: Resource, world: World, query: Pairs) -> Iterable[Entry]:
    """The same iterable if the query asks for nothing, so that a long list is not copied."""
    role = order.role
    for hiding in hidings_of(role) if FaultKind.FILTER_IGNORED not in order.faults else ():
        if (hiding.parameter.name, "true") not in query:
            entries = [entry for entry in entries if not hiding.hides(value_at(entry.record, hiding.column.place))]
    if not query and not default_sort(role):
        return entries
    filler = Filler(now)

    def shown(entry: Entry) -> Any:
        """An answer makes up a required field that the record lacks."""
        record = world.view(entry, role.subject)
        return record if record.keys() >= set(role.shown.required) else {**filler.conform(record, role.shown), **record}

    entries = _by_field_name(entries, order, resource, query)
    for each in filters_of(role) if FaultKind.FILTER_IGNORED not in order.faults else ():
        if texts := _asked(each, query):
            entries = [entry for entry in entries if _widest(each, role).admits(shown(entry), texts)]
    return entries if FaultKind.SORT_IGNORED in order.faults else _sorted(entries, order, query, shown)


@lru_cache(maxsize=4096)
def _widest(wanted: Filter, listing: Role) -> Filter:
    """A search looks at every text."""
    texts = tuple(each for each in columns(listing).values() if each.scale is Scale.TEXT)
    return replace(wanted, other_columns=texts) if wanted.is_partial and wanted.may_widen else wanted


def _by_field_name(entries: Iterable[Entry], order: Order, resource: Resource, query: Pairs) -> Iterable[Entry]:
    """For parameters of which no promise speaks, but which are named like a field."""
    role = order.role
    taken = {*role.paging.names, *sorting_names(role), *(each.parameter.name for each in filters_of(role))}
    for parameter in role.operation.query_fields:
        field = field_named(parameter.name, resource.schema.properties) if parameter.name not in taken else None
        wanted = _parts(text for name, text in query if name == parameter.name)
        if wanted & {"all", "any"} & {*map(as_text, parameter.schema.enum)}:
            continue
        if wanted and (at := role.filters.get(parameter) or (field and (field,))):
            entries = [entry for entry in entries if not wanted.isdisjoint(_texts(value_at(entry.record, at)))]
    return entries


def _parts(texts: Iterable[str]) -> set[str]:
    return {part for text in texts for part in (text, *text.split(","))}


def _texts(value: Any) -> list[str]:
    return [as_text(each) for each in (value if isinstance(value, list) else [value])]


def _asked(wanted: Filter, query: Pairs) -> set[str]:
    texts = [text for name, text in query if name == wanted.parameter.name]
    if wanted.expression:
        condition, value = wanted.expression
        return {as_text(value)} if condition in texts else set()
    return _parts(texts) - (
        {"all", "any"} & {*map(as_text, wanted.parameter.schema.enum)} - {*wanted.column.schema.enum}
    )


def _sorted(entries: Iterable[Entry], order: Order, query: Pairs, shown: Shown) -> Iterable[Entry]:
    """Rows without a value come last."""
    sorts = sorts_of(order.role)
    given = {each.name: as_text(each.schema.get("default")) for sort in sorts for each in list(sort.query)[1:]}
    given = {name: text for name, text in given.items() if text} | dict(query)
    # With no word for the direction, the first that fits is the ascending one.
    fitting = (
        sort
        for sort in sorts
        if next(iter(sort.query)).name in given
        and all(given.get(each.name, text) == text for each, text in sort.query.items())
    )
    if not (sort := next(fitting, default_sort(order.role))):
        return entries
    keyed = [(comparable(sort.column, value_at(shown(entry), sort.column.place)), entry) for entry in entries]
    ranked = sorted(
        (pair for pair in keyed if pair[0] is not ABSENT), key=lambda pair: pair[0], reverse=bool(sort.descends)
    )
    return [entry for _, entry in ranked] + [entry for key, entry in keyed if key is ABSENT]
