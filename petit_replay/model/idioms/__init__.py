"""Conventions of the trade. Each module has one, as `IDIOM`, and only proposes candidates."""

import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module

from petit_replay.model.envelopes import Place
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.refs import Node
from petit_replay.openapi.schema import Schema


class Idiom:
    addresses: tuple[Place, ...] = ()
    """Where a thing shows its own URL."""
    keys: tuple[Place, ...] = ()
    """Where a thing has what its path calls it by."""
    job_headers: tuple[str, ...] = ()
    """Those of a 202 that lead to its job."""

    def referred_nouns(self, holder: Schema, place: Place) -> Iterator[str]:
        """What the field at `place` may name. `holder` is the object that it is in."""
        yield from ()

    def id_parameters(self, create: Role, resource: Resource) -> Iterator[str]:
        """The names of query parameters in which a client may choose the new id."""
        yield from ()

    def left_out(self, body: Schema) -> Iterator[Place]:
        """Fields of this body that are not a client's to make up."""
        yield from ()

    def fixed_values(self, body: Schema) -> dict[str, object]:
        """Fields of this body that have one right value."""
        return {}

    def values(self, schema: Schema, name: str) -> Iterator[Node]:
        """Narrower schemas for a field whose plain value was refused."""
        yield from ()

    def sort_forms(self, listing: Role, parameter: str) -> tuple[str, str] | None:
        """How this query parameter writes a field `{}`, ascending and descending."""
        return None

    def condition(self, parameter: str, description: str, place: Place, operator: str, value: object) -> str | None:
        """How this query parameter compares the field at `place` with a flag, a whole number or one of an enum."""
        return None


@cache
def all_idioms() -> list[Idiom]:
    names = sorted(each.name for each in pkgutil.iter_modules(__path__))
    return [import_module(f"{__name__}.{name}").IDIOM for name in names]
