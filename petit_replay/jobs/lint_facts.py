"""Warnings about a document's facts: those that are idle, misplaced or misspelt."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from petit_replay.jobs.fact_checks import idle_parts, why_no_reference
from petit_replay.model.envelopes import Place
from petit_replay.model.facts import Fact, pointer
from petit_replay.openapi.refs import Node
from petit_replay.spec import Spec
from petit_replay.text import shorten, squash, word_set

_FACTS = {squash(fact): fact for fact in Fact}
_DATA = word_set("example examples default enum const links callbacks webhooks security scopes mapping")
"""What lies under these is not read for annotations."""
_BY_NAME = word_set("properties patternProperties schemas definitions $defs headers responses content paths")
"""The keys under these are names that the author chose."""
_SCHEMA_MAPS = ("properties", "schemas", "definitions", "$defs")


def fact_warnings(spec: Spec) -> list[str]:
    return [*_on_operations(spec), *_elsewhere(spec)]


def _on_operations(spec: Spec) -> Iterator[str]:
    for operation, role in spec.model.roles.items():
        for fact in (each for each in Fact if each in operation.node):
            for part, reason in idle_parts(spec.model, role, fact, operation.node[fact]):
                yield f"{operation.label}, {fact}{'' if part is None else f' {shorten(part, 200)}'}: {reason}"


def _elsewhere(spec: Spec) -> Iterator[str]:
    labels = {id(operation.node): operation.label for operation in spec.operations}
    for place, node in _objects(spec.document):
        owner = labels.get(id(node)) or (f"#{pointer(place)}" if place else "the document")
        for key in node:
            if not (fact := _meant_by(key)) or (key == fact and id(node) in labels):
                continue
            if key != fact:
                yield f"{owner}: {key} is not read. Did you mean '{fact}'?"
            elif fact is not Fact.REFERENCES or not _may_be_a_property(place):
                also = ", or a property" if fact is Fact.REFERENCES else ""
                yield f"{owner}: {key} has no effect here; it belongs on an operation{also}"
            elif reason := why_no_reference(spec.model, node[key]):
                yield f"{owner}, {key}: {reason}"


@lru_cache(maxsize=4096)
def _meant_by(key: str) -> Fact | None:
    close = get_close_matches(squash(key), _FACTS, 1, 0.85) if key[:1] in ("x", "X") else []
    return _FACTS[close[0]] if close else None


def _may_be_a_property(place: Place) -> bool:
    """A named schema may be a property's by reference."""
    return any(name in _SCHEMA_MAPS for name in place[:-1])


def _objects(document: Node) -> Iterator[tuple[Place, Node]]:
    """Those whose keys are OpenAPI's own, in the order of the document."""
    waiting: list[tuple[Place, Any, bool]] = [((), document, False)]
    seen: set[int] = set()
    while waiting:
        place, node, is_by_name = waiting.pop()
        if not isinstance(node, dict | list) or id(node) in seen:
            continue
        seen.add(id(node))
        children: Iterable[tuple[Any, Any]] = node.items() if isinstance(node, dict) else enumerate(node)
        if isinstance(node, dict) and not is_by_name:
            yield place, node
            children = [(key, child) for key, child in children if key not in _DATA and not key.startswith("x-")]
        waiting += reversed(
            [((*place, str(key)), child, not is_by_name and key in _BY_NAME) for key, child in children]
        )
