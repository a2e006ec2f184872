"""Checking values against OpenAPI schemas, by way of plain JSON Schema 2020-12 and jsonschema-rs."""

import json
import re
from enum import Enum
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import jsonschema_rs

from petit_replay.apostl.printer import accessor
from petit_replay.apostl.values import PLACEHOLDER, is_number
from petit_replay.openapi.refs import Node, mapping, reference_of, sequence
from petit_replay.openapi.schema import Schema, Schemas, declared_types
from petit_replay.openapi.subtypes import declared_discriminator

_SUBSCHEMAS = (
    *("items", "additionalProperties", "not", "if", "then", "else", "contains", "propertyNames"),
    *("unevaluatedProperties", "unevaluatedItems"),
)
_COUNTS = ("minLength", "maxLength", "minItems", "maxItems", "minProperties", "maxProperties", "minContains")
INTEGER_BITS = {"int8": 8, "int16": 16, "int32": 32, "int64": 64}
_CHECKED_FORMATS = ("date", "date-time", "uuid", "email", "ipv4", "ipv6")
_ERRORS_LOOKED_AT = 50
_SURROGATE_PAIR = re.compile(r"\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")
_CLASS_ESCAPE = re.compile(r"\\[wdsWDS]")


class Direction(Enum):
    REQUEST = "request"
    RESPONSE = "response"

    def leaves_out(self, schema: Schema) -> bool:
        return schema.assigned if self is Direction.REQUEST else schema.write_only


def is_valid(schema: Schema, value: Any, direction: Direction) -> bool:
    try:
        return bool(_validator(schema, direction).is_valid(value))
    except ValueError:
        return False


class Breach(NamedTuple):
    text: str
    place: tuple[str | int, ...] = ()
    """The value at fault, or the one that is missing."""


def mismatch(schema: Schema, value: Any, direction: Direction) -> str | None:
    return found.text if (found := breach(schema, value, direction)) else None


def breach(schema: Schema, value: Any, direction: Direction) -> Breach | None:
    """The first way in which the value breaks the schema."""
    if is_valid(schema, value, direction):
        return None
    try:
        for error in islice(_validator(schema, direction).iter_errors(value), _ERRORS_LOOKED_AT):
            # Overlapping `oneOf` branches are a slip in the document, and say nothing against the value.
            is_overlap = isinstance(error.kind, jsonschema_rs.ValidationErrorKind.OneOfMultipleValid)
            if not is_overlap and not _is_caused_by_redaction(error):
                place = "".join(f"[{key}]" if isinstance(key, int) else accessor(key) for key in error.instance_path)
                kind = error.kind
                missing = [kind.property] if isinstance(kind, jsonschema_rs.ValidationErrorKind.Required) else []
                return Breach(f"${place}: {error.message}", (*error.instance_path, *missing))
    except ValueError as error:
        return Breach(str(error))
    return None


def _is_caused_by_redaction(error: jsonschema_rs.ValidationError) -> bool:
    inside = isinstance(error.instance, str) or error.kind.name in ("anyOf", "oneOf")
    return inside and bool(PLACEHOLDER.search(str(error.instance)))


@lru_cache(maxsize=8192)
def _validator(schema: Schema, direction: Direction) -> Any:
    translated = _Translator(schema.schemas, direction).whole(schema)
    try:
        # Messages say "the value" in place of quoting it, so that they cannot leak a secret.
        return jsonschema_rs.Draft202012Validator(translated, validate_formats=True, mask="the value")
    except ValueError:
        return jsonschema_rs.Draft202012Validator(True)


@lru_cache(maxsize=4096)
def _compiles(pattern: str) -> bool:
    try:
        jsonschema_rs.Draft202012Validator({"pattern": pattern})
    except ValueError:
        return False
    return True


def portable_pattern(pattern: str) -> str:
    """Without the forms that only ECMA's lenient mode reads: `\\@`, a `-` beside `\\w` in a class, surrogate pairs."""
    pattern = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), pattern)
    tokens, in_class = re.findall(r"\\.|.", pattern, re.DOTALL), False
    for position, token in enumerate(tokens):
        if token in ("[", "]"):
            in_class = token == "["
        elif token[0] == "\\" and token[1:] and token[1] in "@:_#%&=!'\"<>,;~` ":
            tokens[position] = token[1]
        elif token == "-" and in_class and any(map(_CLASS_ESCAPE.fullmatch, tokens[position - 1 : position + 2])):
            tokens[position] = "\\-"
    return "".join(tokens)


def usable_pattern(pattern: Any) -> str | None:
    return next(filter(_compiles, (pattern, portable_pattern(pattern))), None) if isinstance(pattern, str) else None


class _Translator:
    """Keeps only keywords of the right type, so that one sloppy keyword does not cost the whole schema."""

    def __init__(self, schemas: Schemas, direction: Direction) -> None:
        self._schemas = schemas
        self._direction = direction
        self._names: dict[tuple[int, frozenset[str]], str] = {}
        self._waiting: list[tuple[str, Any, frozenset[str]]] = []

    def whole(self, schema: Schema) -> Node:
        unsent = self._left_out(schema)
        root = {"allOf": [self._node(node, unsent) for node in schema.nodes] or [True]}
        definitions = {}
        while self._waiting:
            name, node, unsent = self._waiting.pop()
            definitions[name] = self._node(node, unsent)
        return {**root, "$defs": definitions}

    def _left_out(self, schema: Schema) -> frozenset[str]:
        return frozenset(name for name, field in schema.own_properties.items() if self._direction.leaves_out(field))

    def _node(self, node: Any, unsent: frozenset[str] = frozenset()) -> Any:
        if not isinstance(node, dict):
            return node is not False
        unsent |= self._left_out(self._schemas.of(node))
        result = self._assertions(node) | self._applicators(node, unsent)
        if required := [
            name for name in sequence(node.get("required")) if isinstance(name, str) and name not in unsent
        ]:
            result["required"] = list(dict.fromkeys(required))
        if reference_of(node):
            target = self._schemas.references.target(node)
            if (id(target), unsent) not in self._names:
                self._names[id(target), unsent] = f"s{len(self._names)}"
                self._waiting.append((self._names[id(target), unsent], target, unsent))
            result["$ref"] = f"#/$defs/{self._names[id(target), unsent]}"
        if node.get("nullable") is True or node.get("x-nullable") is True:
            return {"if": {"type": "null"}, "else": result}
        return result

    def _applicators(self, node: Node, unsent: frozenset[str]) -> Node:
        result: Node = {key: self._node(node[key]) for key in _SUBSCHEMAS if isinstance(node.get(key), dict | bool)}
        for key in ("allOf", "anyOf", "oneOf"):
            if branches := sequence(node.get(key)):
                # A discriminator tells apart branches that the schemas alone may not.
                loose = key == "oneOf" and "anyOf" not in node and declared_discriminator(self._schemas.of(node))
                result["anyOf" if loose else key] = [self._node(branch, unsent) for branch in branches]
        if positions := sequence(node.get("prefixItems")):
            result["prefixItems"] = [self._node(position) for position in positions]
        for key in ("properties", "dependentSchemas"):
            if named := mapping(node.get(key)):
                result[key] = {name: self._node(child) for name, child in named.items()}
        if patterns := mapping(node.get("patternProperties")):
            result["patternProperties"] = {
                usable_pattern(key) or "": self._node(rule) for key, rule in patterns.items()
            }
        return result

    def _assertions(self, node: Node) -> Node:
        result: Node = {key: node[key] for key in _COUNTS if type(node.get(key)) is int and node[key] >= 0}
        if types := declared_types(node):
            result["type"] = sorted(types)
        name = str(node.get("format"))
        if self._direction is Direction.REQUEST and name in _CHECKED_FORMATS:
            result["format"] = name
        elif self._direction is Direction.REQUEST and name in INTEGER_BITS:
            half = 2 ** (INTEGER_BITS[name] - 1)
            result |= {"minimum": -half, "maximum": half - 1}
        for bound, strict in (("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum")):
            if is_number(node.get(bound)):
                result[strict if node.get(strict) is True else bound] = node[bound]
            if is_number(node.get(strict)):
                result[strict] = node[strict]
        if is_number(node.get("multipleOf")) and node["multipleOf"] > 0:
            result["multipleOf"] = node["multipleOf"]
        if pattern := usable_pattern(node.get("pattern")):
            result["pattern"] = pattern
        if sequence(node.get("enum")):
            result["enum"] = node["enum"]
        if node.get("uniqueItems") is True:
            result["uniqueItems"] = True
        return result | {key: node[key] for key in ("const", "dependentRequired") if key in node}


def fits(schema: Schema, value: Any) -> bool:
    """Whether it may be sent."""
    return is_valid(schema, value, Direction.REQUEST)
