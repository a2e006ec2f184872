"""The fields in which a thing adds up or averages a number of its children, such as `average_rating`."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.columns import Scale, scale_of
from petit_replay.model.counters import holders_of, is_of_some
from petit_replay.model.resources import Resource
from petit_replay.openapi.schema import Schema
from petit_replay.text import word_set, words

_SUMS, _MEANS = word_set("total sum subtotal"), word_set("average avg mean")
_LINES = ("item", "line", "position")
_OF_MONEY = word_set("amount price cost cents")


class Sum(NamedTuple):
    holder: Resource
    name: str
    factors: tuple[str, ...]
    """The child's fields whose product goes into it."""
    is_mean: bool
    reference: str
    """The child's field that names the holder. Empty where its path does."""


def _amounts(resource: Resource) -> dict[str, Schema]:
    return {name: each for name, each in resource.schema.properties.items() if scale_of(name, each) is Scale.AMOUNT}


def _price_of_a_line(child: Resource) -> tuple[str, ...]:
    """An order's `total` is of its lines, and not of its payments."""
    names = list(_amounts(child)) if child.noun.endswith(_LINES) else []
    quantity = next((name for name in names if words(name) in (["quantity"], ["qty"])), None)
    price = next((name for name in names if {"price"} == set(words(name)) - {"unit", "cents"}), None)
    return (quantity, price) if quantity and price else ()


def _sums_in(holder: Resource, child: Resource, reference: str) -> Iterator[Sum]:
    own = {frozenset(words(name)): name for name in _amounts(child) if name in child.writable}
    for name, schema in _amounts(holder).items():
        said = {word for word in words(name) if naming.singular(word) != child.noun}
        if name in holder.writable or is_of_some(schema) or said.isdisjoint(_SUMS | _MEANS):
            continue
        about, is_mean = frozenset(said - _SUMS - _MEANS), not said.isdisjoint(_MEANS)
        is_a_price = about <= _OF_MONEY and not is_mean and len(said) == len(words(name))
        factors = _price_of_a_line(child) if is_a_price else ()
        if not factors and about in own and (not about <= _OF_MONEY or child.noun.endswith(_LINES)):
            factors = (own[about],)
        if factors and not (is_mean and schema.type == "integer"):
            yield Sum(holder, name, factors, is_mean, reference)


@lru_cache(maxsize=4096)
def sums_of(child: Resource) -> list[Sum]:
    return [each for holder, field in holders_of(child).items() for each in _sums_in(holder, child, field)]
