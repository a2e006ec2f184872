"""Where each operation stands in the tree of resources: at its own path, or at the one that it stands for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from petit_replay.model.facts import Fact, Facts
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.urls import TEMPLATE_NAME, fill, segments, shape

_OUTER = "#"


@dataclass(frozen=True)
class Position:
    path: str
    places: dict[str, str]
    """For each path parameter, in the order of the real path, the shape of the path up to it."""

    @cached_property
    def shape(self) -> str:
        return shape(self.path)


def is_outer_key(place: str) -> bool:
    """The place of a parameter that is neither a parent nor the id, as the `{type}` of `/tags/{type}/{value}`."""
    return _OUTER in place


def can_stand_for(operation: Operation, path: object) -> bool:
    if not isinstance(path, str) or not path.startswith("/") or _OUTER in path:
        return False
    names, own = TEMPLATE_NAME.findall(path), list(operation.places)
    is_whole = len(names) == len(own) or (shape(path).endswith("/{}") and names[-1:] == own[-1:])
    return len(set(names)) == len(names) and set(names) <= set(own) and is_whole


def positions(operations: Iterable[Operation], facts: Facts) -> dict[Operation, Position]:
    """What is said of a path that ends in a parameter holds for every path at it and below it."""
    said = {each: path for each in operations if can_stand_for(each, path := facts.one(each, Fact.STANDS_FOR))}
    items = {each.shape: each for each in said if each.shape.endswith("}")}
    found = {}
    for operation in operations:
        stems = (stem for stem in reversed(operation.places.values()) if stem in items)
        leader = operation if operation in said else next(map(items.get, stems), None)
        found[operation] = (
            _moved(operation, leader, said[leader]) if leader else Position(operation.path, operation.places)
        )
    return found


def _moved(operation: Operation, leader: Operation, path: str) -> Position:
    own_names = dict(zip(leader.places, operation.places, strict=False))
    head = fill(path, lambda name: f"{{{own_names[name]}}}").rstrip("/")
    own, depth = segments(operation.path), len(segments(leader.path))
    verb = own[depth - 1].rpartition("}")[2] if leader is not operation else ""
    moved = head + verb + "".join(f"/{segment}" for segment in own[depth:]) or "/"
    inner = {match[1]: shape(moved[: match.end()]) for match in TEMPLATE_NAME.finditer(moved)}
    places = {name: inner.get(name) or f"{shape(head)}{_OUTER}{number}" for number, name in enumerate(operation.places)}
    return Position(moved, places)
