"""One view of a schema, with `$ref`, `allOf` and "or null" already folded in."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from petit_replay.openapi.refs import Node, References, mapping, reference_of, sequence

JSON_TYPES = ("object", "array", "string", "integer", "number", "boolean", "null")
FIRST, EACH = "[0]", "*"
"""Steps into a list, in a path of field names."""
_IMPLIED_TYPES = {
    "object": ("properties", "additionalProperties", "patternProperties"),
    "array": ("items", "prefixItems"),
    "string": ("pattern", "x-regex", "minLength", "maxLength"),
    "number": ("minimum", "maximum", "multipleOf"),
}
_MOST_ALTERNATIVES = 64
_INTEGER_FORMAT = re.compile(r"u?int(8|16|32|64|128)")
_FRACTION_FORMATS = ("float", "double")


class Schemas:
    """The schemas of one document. Equal combinations of nodes share one `Schema`, which ends recursion."""

    def __init__(self, references: References) -> None:
        self.references = references
        self._known: dict[tuple[tuple[int, ...], frozenset[int]], Schema] = {}
        self.anything = self.of()

    def of(self, *nodes: Any, decided: frozenset[int] = frozenset()) -> Schema:
        kept = {id(node): node for node in map(self._past_plain_references, nodes) if isinstance(node, dict)}
        key = (tuple(kept), decided)
        if key not in self._known:
            self._known[key] = Schema(self, tuple(kept.values()), decided)
        return self._known[key]

    def _past_plain_references(self, node: Any) -> Any:
        if reference_of(node):
            self.references.follow(node)
        while reference_of(node) and node.keys() <= {"$ref", "description", "title", "summary"}:
            node = self.references.target(node)
        return node


def declared_types(node: Node) -> set[str]:
    named = node.get("type")
    names = {"string" if name == "file" else name for name in sequence(named) or [named] if isinstance(name, str)}
    return names.intersection(JSON_TYPES)


def _takes_numerals(pattern: Any) -> bool:
    """Of any length, and no words. A code of nine digits is not an amount."""
    try:
        return [bool(re.search(pattern, text)) for text in ("7", "12345678", "a7")] == [True, True, False]
    except (re.error, TypeError, OverflowError):
        return False


class Schema:
    def __init__(self, schemas: Schemas, nodes: tuple[Node, ...], decided: frozenset[int]) -> None:
        self.schemas = schemas
        self.nodes = nodes
        self._decided = decided

    @cached_property
    def parts(self) -> list[Node]:
        """Every node that a value must satisfy."""
        parts: dict[int, Node] = {}
        waiting = list(reversed(self.nodes))
        while waiting:
            node = waiting.pop()
            if not isinstance(node, dict) or id(node) in parts:
                continue
            parts[id(node)] = node
            for choice in self._choices_of(node):
                if len(real := self._without_null(choice)) == 1:
                    waiting += real
            waiting += reversed(sequence(node.get("allOf")))
            if reference_of(node):
                waiting.append(self.schemas.references.target(node))
        return list(parts.values())

    @staticmethod
    def _choices_of(node: Node) -> list[list[Any]]:
        return [choice for keyword in ("oneOf", "anyOf") if (choice := sequence(node.get(keyword)))]

    def _without_null(self, choice: list[Any]) -> list[Any]:
        return [branch for branch in choice if declared_types(self.schemas.references.follow(branch)) != {"null"}]

    @cached_property
    def branches(self) -> list[Schema]:
        """This schema with its first open `oneOf` or `anyOf` settled each way."""
        for part in self.parts:
            for choice in self._choices_of(part):
                real = self._without_null(choice)
                if len(real) > 1 and id(choice) not in self._decided:
                    # A subtype that extends its own union has already made the choice.
                    chosen = [branch for branch in real if self._includes(self.schemas.references.follow(branch))]
                    decided = self._decided | {id(choice)}
                    return [self.schemas.of(branch, *self.nodes, decided=decided) for branch in chosen or real]
        return []

    def _includes(self, node: Node) -> bool:
        return any(part is node for part in self.parts)

    @cached_property
    def alternatives(self) -> list[Schema]:
        """The schemas with nothing left to choose that this one can become."""
        settled, waiting = list[Schema](), [self]
        while waiting and len(settled) < _MOST_ALTERNATIVES:
            schema = waiting.pop()
            waiting += reversed(schema.branches)
            settled += [] if schema.branches else [schema]
        return settled

    def get(self, keyword: str, default: Any = None) -> Any:
        return next((part[keyword] for part in self.parts if keyword in part), default)

    def has(self, keyword: str) -> bool:
        return any(keyword in part for part in self.parts)

    def numbers(self, keyword: str) -> list[Any]:
        return [part[keyword] for part in self.parts if type(part.get(keyword)) in (int, float)]

    @cached_property
    def types(self) -> frozenset[str]:
        """Those that it declares. Empty if it names none."""
        allowed: set[str] | None = None
        for part in self.parts:
            if types := declared_types(part):
                types |= {"integer"} if "number" in types else set()
                allowed = types if allowed is None else allowed & types or allowed
        return frozenset(allowed or ())

    @cached_property
    def _quotable_number(self) -> str | None:
        """The type of a number that may also be written in quotes, as only its format or pattern then shows."""
        kind = "integer" if _INTEGER_FORMAT.fullmatch(self.format) else None
        kind = "number" if self.format in _FRACTION_FORMATS else kind
        if not self.types:
            return kind if self.has("pattern") else None
        if self.types - {"number", "null"} == {"integer", "string"} and (kind or _takes_numerals(self.get("pattern"))):
            return "number" if "number" in self.types else "integer"
        return None

    @cached_property
    def takes_text(self) -> bool:
        return any(each.type == "string" or each._quotable_number for each in self.alternatives)

    @cached_property
    def type(self) -> str | None:
        """The one type, other than null, that best describes the values."""
        if self.types or self._quotable_number:
            ranking = ("object", "array", "string", "number", *JSON_TYPES)
            return self._quotable_number or next(name for name in ranking if name in self.types)
        for name, keywords in _IMPLIED_TYPES.items():
            if any(map(self.has, keywords)):
                return name
        kinds = {alternative.type for alternative in self.alternatives} if self.branches else set()
        return kinds.pop() if len(kinds) == 1 else None

    @cached_property
    def nullable(self) -> bool:
        return any(
            part.get("nullable") is True
            or part.get("x-nullable") is True
            or "null" in declared_types(part)
            or any(len(self._without_null(choice)) < len(choice) for choice in self._choices_of(part))
            for part in self.parts
        )

    @cached_property
    def format(self) -> str:
        return "binary" if self.get("type") == "file" else str(self.get("format", ""))

    @cached_property
    def enum(self) -> list[Any]:
        if self.has("const"):
            return [self.get("const")]
        lists = [values for part in self.parts if (values := sequence(part.get("enum")))]
        return [value for value in lists[0] if all(value in other for other in lists)] or lists[0] if lists else []

    @cached_property
    def examples(self) -> list[Any]:
        return [self.get("example")] if self.has("example") else sequence(self.get("examples"))

    @cached_property
    def assigned(self) -> bool:
        """Set by the service."""
        return self.get("x-gen") is True or self.get("readOnly") is True

    @cached_property
    def write_only(self) -> bool:
        return self.get("writeOnly") is True

    @cached_property
    def own_properties(self) -> dict[str, Schema]:
        nodes: dict[str, list[Any]] = {}
        for part in self.parts:
            for name, node in mapping(part.get("properties")).items():
                if node is not False:
                    nodes.setdefault(name, []).append(node)
        return {name: self.schemas.of(*found) for name, found in nodes.items()}

    @cached_property
    def properties(self) -> dict[str, Schema]:
        """The properties of every alternative."""
        return merged_properties(alternative.own_properties for alternative in self.alternatives)

    @cached_property
    def required(self) -> list[str]:
        names = [name for part in self.parts for name in sequence(part.get("required")) if isinstance(name, str)]
        return list(dict.fromkeys(names))

    @cached_property
    def ever_required(self) -> frozenset[str]:
        """By any alternative."""
        return frozenset(name for alternative in self.alternatives for name in alternative.required)

    @cached_property
    def items(self) -> Schema:
        return self.schemas.of(*(part.get("items") for part in self.alternatives[0].parts))

    @cached_property
    def additional(self) -> Schema:
        return self.schemas.of(*(part.get("additionalProperties") for part in self.parts))

    @cached_property
    def closed(self) -> bool:
        keywords = ("additionalProperties", "unevaluatedProperties")
        return any(part.get(keyword) is False for part in self.parts for keyword in keywords)

    @cached_property
    def free_form(self) -> bool:
        """An object that declares no properties, and says that it takes any."""
        return self.has("additionalProperties") and not self.closed and not self.properties

    def at(self, path: Iterable[str]) -> Schema:
        """The schema of a nested field. Lists on the way are stepped into."""
        schema = self
        for name in path:
            inner = schema.items if schema.type == "array" else schema
            schema = inner if name in (FIRST, EACH) else inner.properties.get(name, self.schemas.anything)
        return schema


def merged_properties(groups: Iterable[dict[str, Schema]]) -> dict[str, Schema]:
    """The first definition of each name."""
    merged: dict[str, Schema] = {}
    for group in groups:
        for name, schema in group.items():
            merged.setdefault(name, schema)
    return merged
