"""The rows that a list leaves out unless a parameter such as `include_archived` lets them in."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from petit_replay import naming
from petit_replay.model.columns import Column, Scale, columns, description_of, query_parameters
from petit_replay.model.resources import Role
from petit_replay.openapi.operations import Parameter
from petit_replay.text import word_set, words

_DELETED = word_set("deleted trashed removed")
_IS_OFF = re.compile(r"(?i)\b(also|too|as well)\b|defaults? (to|is|:) `?false|(hidden|excluded|left out) by default")


class Hiding(NamedTuple):
    parameter: Parameter
    column: Column
    value: Any
    """What such a row has there. None for a time, which it has at all."""

    @property
    def is_of_deleted(self) -> bool:
        return not _DELETED.isdisjoint(words(self.parameter.name))

    def hides(self, held: Any) -> bool:
        return held is not None if self.value is None else bool(held == self.value)


def _marking(column: Column, states: set[str]) -> list[Any]:
    said = [word for word in words(column.name) if word != "is"]
    if column.scale is Scale.FLAG and len(said) == 1:
        return [True] if said[0] in states else [False] if f"in{said[0]}" in states or f"un{said[0]}" in states else []
    if column.scale is Scale.TIME:
        return [None] if len(said) == 2 and said[0] in states and column.schema.nullable else []
    return [each for each in column.schema.enum if str(each).lower() in states and said in (["status"], ["state"])]


@lru_cache(maxsize=4096)
def hidings_of(listing: Role) -> list[Hiding]:
    found = []
    for parameter in query_parameters(listing):
        verb, *rest = words(parameter.name) or [""]
        default = parameter.schema.get("default")
        is_off = default is False or (default is None and _IS_OFF.search(description_of(listing, parameter)))
        if verb in ("include", "with", "show") and len(rest) == 1 and parameter.schema.type == "boolean" and is_off:
            states = set(_DELETED) if rest[0] in _DELETED else {rest[0], naming.singular(rest[0])}
            marks = ((each, value) for each in columns(listing).values() for value in _marking(each, states))
            found += [Hiding(parameter, *mark) for mark in marks][:1]
    return found
