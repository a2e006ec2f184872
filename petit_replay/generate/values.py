"""Values that match a schema."""

import copy
from contextlib import suppress
from enum import Enum, auto
from random import Random
from typing import Any

from petit_replay import limits, naming
from petit_replay.apostl.compare import equal, member
from petit_replay.generate.patterns import matching
from petit_replay.generate.scalars import Scalars
from petit_replay.generate.spelled import described_values
from petit_replay.openapi.refs import Flaw, mapping, sequence
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.sizes import size_of
from petit_replay.openapi.subtypes import declared_discriminator, subtypes, tag_of
from petit_replay.openapi.validation import Direction, is_valid

_OPTIONAL_DEPTH = 4
_REQUIRED_DEPTH = 40
_ATTEMPTS = 16
_SAMPLE_ITEMS = 3


class Style(Enum):
    FULL = auto()
    """Every property, with plain values."""
    EXAMPLES = auto()
    """The document's own examples and defaults wherever it has them."""
    REQUIRED = auto()
    SPREAD = auto()
    """Some of the optional properties, with values at their bounds."""


class _Endless(Flaw):
    pass


class Generator:
    def __init__(self, random: Random, direction: Direction = Direction.REQUEST) -> None:
        self.random = random
        self.scalars = Scalars(random)
        self._direction = direction
        self._budget = 0
        self._bytes_made = 0
        self._attempt = 0

    def value(self, schema: Schema, name: str = "", style: Style = Style.FULL) -> Any:
        """Keywords such as `not` and `oneOf` cannot be built towards, so a value is checked and tried again."""
        first = []
        for self._attempt in range(_ATTEMPTS):
            self._budget, self._bytes_made = limits.GENERATED_VALUES, 0
            later = (Style.FULL, Style.REQUIRED, Style.EXAMPLES, Style.SPREAD)[self._attempt % 4]
            value = self._value(schema, name, style if self._attempt < _ATTEMPTS // 2 else later, ())
            if self._attempt == _ATTEMPTS // 2 - 1:
                value = self._without_misfits(value, schema)
            if is_valid(schema, value, self._direction):
                return value
            first.append(value)
        return first[0]

    def _without_misfits(self, value: Any, schema: Schema) -> Any:
        """One optional field that cannot be made right must not cost all the others."""
        if not isinstance(value, dict):
            return value
        fields = {name: self._without_misfits(item, schema.at([name])) for name, item in value.items()}
        return {
            name: item
            for name, item in fields.items()
            if name in schema.ever_required or is_valid(schema.at([name]), item, self._direction)
        }

    def of_subtype(self, schema: Schema, tag: str, style: Style) -> Any:
        subtype = subtypes(schema)[tag]
        if schema.branches:
            return _exclusive(self.value(subtype, "", style), subtype, schema)
        # The model knows only a bare parent's fields, so those of the subtype are sent only if they must be.
        value = mapping(self.value(subtype, "", style))
        return {name: item for name, item in value.items() if name in schema.properties or name in subtype.required}

    def other_than(self, old: Any, schema: Schema, name: str = "", style: Style = Style.FULL) -> Any:
        """A different value, if the schema has room for one."""
        if isinstance(old, bool) and is_valid(schema, not old, self._direction):
            return not old
        for _ in range(_ATTEMPTS):
            if not equal(value := self.value(schema, name, style), old):
                break
        return value

    def _counted(self, piece: Any) -> Any:
        """Each value within its own limit may still add up to more than any body."""
        self._bytes_made += sum(size_of(piece))
        _check_size(self._bytes_made)
        return piece

    def _value(self, schema: Schema, name: str, style: Style, above: tuple[Schema, ...]) -> Any:
        self._budget -= 1
        if self._budget < 0:
            raise Flaw(f"its schema needs more than the limit of {limits.GENERATED_VALUES} values")
        if len(above) > _REQUIRED_DEPTH or above.count(schema) > 1:
            raise _Endless(f"the schema of '{name}' requires itself, so no value of it is finite")
        if style is Style.EXAMPLES:
            for example in (*schema.examples, *([schema.get("default")] if schema.has("default") else [])):
                if is_valid(schema, example, self._direction):
                    return self.sendable(copy.deepcopy(self._counted(example)), schema)
            if described := described_values(schema, name):
                return described[self.scalars.turn(name) % len(described)]
        if schema.enum:
            choices = [value for value in schema.enum if not naming.means_nothing(value)] or schema.enum
            return copy.deepcopy(self._counted(choices[self.scalars.turn(name) % len(choices)]))
        try:
            return (
                self._branch(schema, name, style, above) if schema.branches else self._typed(schema, name, style, above)
            )
        except _Endless:
            if schema.nullable:
                return None
            raise

    def sendable(self, example: Any, schema: Schema) -> Any:
        """An example without the properties that do not travel in this direction."""
        if isinstance(example, list):
            return [self.sendable(item, schema.items) for item in example]
        if not isinstance(example, dict):
            return example
        fields = ((name, item, schema.at([name])) for name, item in example.items())
        return {
            name: self.sendable(item, field) for name, item, field in fields if not self._direction.leaves_out(field)
        }

    def _branch(self, schema: Schema, name: str, style: Style, above: tuple[Schema, ...]) -> Any:
        branches = schema.branches
        # A decimal is often declared as "number or string", where the string must hold a number too.
        if {branch.type for branch in branches} == {"number", "string"} and not self._attempt:
            branches = [branch for branch in branches if branch.type == "number"]
        start = self.random.randrange(len(branches)) if self._attempt or style is Style.SPREAD else 0
        *others, last = branches[start:] + branches[:start]
        for branch in others:
            with suppress(_Endless):
                return _exclusive(self._value(branch, name, style, (*above, schema)), branch, schema)
        return _exclusive(self._value(last, name, style, (*above, schema)), last, schema)

    def _typed(self, schema: Schema, name: str, style: Style, above: tuple[Schema, ...]) -> Any:
        at_edge = style is Style.SPREAD and self.random.random() < 0.5
        match schema.type or ("object" if schema.required else "string"):
            case "object":
                return self._object(schema, style, (*above, schema))
            case "array":
                return self._array(schema, name, style, (*above, schema))
            case "integer" | "number":
                try:
                    return self._counted(self.scalars.number(schema, name, at_edge))
                except OverflowError:
                    raise Flaw(f"the bounds of '{name}' are too large for a number") from None
            case "boolean":
                return not at_edge
            case "null":
                return None
        return self._counted(self.scalars.string(schema, name, at_edge))

    def _wants_optional(self, schema: Schema, style: Style, above: tuple[Schema, ...]) -> bool:
        is_deep = sum(not each.branches for each in above) > _OPTIONAL_DEPTH
        is_large = self._budget < limits.GENERATED_VALUES * 0.9 or self._bytes_made > limits.GENERATED_BYTES * 0.1
        if style is Style.REQUIRED or is_deep or is_large or schema in above:
            return False
        return style is not Style.SPREAD or self.random.random() < 0.6

    def _object(self, schema: Schema, style: Style, above: tuple[Schema, ...]) -> dict[str, Any]:
        fields = schema.own_properties
        # With allOf, a part that forbids other properties forbids those of its fellow parts too.
        closed = [mapping(part.get("properties")) for part in schema.parts if part.get("additionalProperties") is False]
        fewest = int(max(schema.numbers("minProperties"), default=0))
        most = min(schema.numbers("maxProperties"), default=len(fields) + fewest + 1)
        value: dict[str, Any] = {}
        for name in dict.fromkeys([*fields, *schema.required]):
            field = fields.get(name, schema.additional)
            is_required = name in schema.required
            if self._direction.leaves_out(field):
                continue
            has_room = len(value.keys() | schema.required) < most and all(name in allowed for allowed in closed)
            if is_required or (has_room and (len(value) < fewest or self._wants_optional(field, style, above))):
                try:
                    value[self._counted(name)] = self._value(field, name, style, above)
                except _Endless:
                    if is_required:
                        raise
        self._add_free_properties(value, schema, fewest, style, above)
        return self._tagged(value, schema, above)

    def _tagged(self, value: dict[str, Any], schema: Schema, above: tuple[Schema, ...]) -> dict[str, Any]:
        """With a discriminator that names its subtype. A bare parent becomes the first that extends it."""
        name = declared_discriminator(schema)
        if name is None or name not in value:
            return value
        if tag := tag_of(schema, name):
            return value | {name: tag}
        for tag, subtype in subtypes(schema).items():
            with suppress(_Endless):
                return mapping(self._value(subtype, "", Style.REQUIRED, above)) | value | {name: tag}
        return value

    def _add_free_properties(
        self, value: dict[str, Any], schema: Schema, fewest: int, style: Style, above: tuple[Schema, ...]
    ) -> None:
        if (
            schema.free_form
            and self._wants_optional(schema.additional, style, above)
            and schema.get("maxProperties") != 0
        ):
            fewest = max(fewest, 1)
        patterns = mapping(schema.get("patternProperties"))
        names = schema.schemas.of(schema.get("propertyNames"))
        for number in range(fewest - len(value)):
            name, field = f"note{number or ''}", schema.additional
            if patterns:
                pattern = next(iter(patterns))
                name, field = matching(pattern, 1, 40, self.random), schema.schemas.of(patterns[pattern])
            elif names.nodes:
                name = str(self._value(names, "", Style.FULL, above))
            value[self._counted(name)] = self._value(field, name, style, above)

    def _array(self, schema: Schema, name: str, style: Style, above: tuple[Schema, ...]) -> list[Any]:
        fewest = int(max(schema.numbers("minItems"), default=0))
        positions = [schema.schemas.of(node) for node in sequence(schema.get("prefixItems") or schema.get("items"))]
        positions += [schema.schemas.of(schema.get("contains"), *schema.items.nodes)] if schema.has("contains") else []
        wanted = (
            0
            if positions or not self._wants_optional(schema.items, style, above)
            else 1
            if schema.items.properties
            else 2
        )
        size = int(min(max(fewest, wanted, len(positions)), *schema.numbers("maxItems"), limits.GENERATED_VALUES + 1))
        if schema.items.type == "integer" and not schema.items.has("maximum"):
            name = f"{name} id"  # A list of integers is more often of ids than of amounts.
        items: list[Any] = []
        for attempt in range(size * 4):
            if len(items) == size:
                break
            try:
                item = self._value(
                    positions[len(items)] if len(items) < len(positions) else schema.items, name, style, above
                )
            except _Endless:
                if len(items) < fewest:
                    raise
                break
            may_repeat = len(items) < fewest and not schema.get("uniqueItems") and (attempt >= size or size > 50)
            if may_repeat or not member(item, items):
                items.append(item)
            if attempt == len(positions) + _SAMPLE_ITEMS:
                # Long strings are slow to make, so the first few speak for the rest.
                _check_size(min((sum(size_of(each)) for each in items), default=0) * min(fewest, size))
        return items


def _check_size(byte_count: int) -> None:
    if byte_count > limits.GENERATED_BYTES:
        raise Flaw(f"its schema needs more than the limit of {limits.GENERATED_BYTES // limits.MIB} MiB")


def _exclusive(value: Any, chosen: Schema, union: Schema) -> Any:
    """`oneOf` forbids fitting a second branch. Where they overlap, a null in a rival's own field rules it out."""
    if not isinstance(value, dict) or chosen.closed or not union.has("oneOf"):
        return value
    for rival in (union.schemas.of(node) for node in sequence(union.get("oneOf"))):
        spoilers = [
            name
            for name, field in rival.properties.items()
            if name not in chosen.properties and field.type and not field.nullable
        ]
        if spoilers and is_valid(rival, value, Direction.REQUEST):
            value = {**value, spoilers[0]: None}
    return value
