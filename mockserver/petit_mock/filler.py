"""Values that the mock makes up: ids, server-set fields, and whatever else a schema requires."""

import uuid
import zlib
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from random import Random
from typing import Any

from petit_mock.store import Record
from petit_replay import naming
from petit_replay.apostl.values import as_text, is_number
from petit_replay.generate.values import Generator, Style
from petit_replay.model.resources import Resource
from petit_replay.openapi.operations import Content, is_json
from petit_replay.openapi.refs import Flaw
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import Direction, is_valid

Clock = Callable[[], datetime]
_ROWS = 3


def now() -> datetime:
    return datetime.now(UTC)


def matches(schema: Schema, value: Any) -> bool:
    return is_valid(schema, value, Direction.RESPONSE)


@lru_cache(maxsize=8192)
def examples_of(content: Content) -> list[Any]:
    """Those that fit. One for XML or CSV is written as text, whatever the schema says."""
    is_text = not is_json(content.media_type)
    given = (each for each in content.examples if each is not None)
    return [each for each in given if (is_text and isinstance(each, str)) or matches(content.schema, each)]


class Filler:
    def __init__(self, clock: Clock = now) -> None:
        self._clock = clock
        self._fresh = Generator(Random(0), Direction.RESPONSE)
        self._stable: dict[tuple[Schema, str, Style], Any] = {}
        self._rows: dict[Schema, list[Any]] = {}
        self._last_ids: dict[Resource, int] = {}

    def stable(self, schema: Schema, name: str = "", style: Style = Style.EXAMPLES) -> Any:
        """The same value every time, so that two reads agree. Callers must not change it."""
        if (schema, name, style) not in self._stable:
            try:
                value = Generator(Random(name), Direction.RESPONSE).value(schema, name, style)
            except Flaw:
                self._stable[schema, name, style] = None  # For a schema that holds itself.
                value = self._nearest(schema.alternatives[0], name)
            self._stable[schema, name, style] = value
        return self._stable[schema, name, style]

    def _nearest(self, schema: Schema, name: str) -> Any:
        """One field for which no value can be made must not cost the whole answer."""
        if schema.type == "object":
            fields = {key: (each, self.stable(each, key)) for key, each in schema.properties.items()}
            return {
                key: value
                for key, (each, value) in fields.items()
                if not each.write_only and (key in schema.required or matches(each, value))
            }
        plain = {"array": [], "string": name or "text", "integer": 0, "number": 0, "boolean": False}
        return next(iter(schema.examples), plain.get(schema.type or ""))

    def example(self, content: Content) -> Any:
        fitting = examples_of(content)
        return fitting[0] if fitting else self.stable(content.schema) if content.schema.nodes else {}

    def several(self, schema: Schema) -> list[Any]:
        """The same rows every time. Callers must not change them."""
        if schema not in self._rows:
            generator = Generator(Random(0), Direction.RESPONSE)
            try:
                self._rows[schema] = [generator.value(schema, "", Style.EXAMPLES) for _ in range(_ROWS)]
            except Flaw:
                self._rows[schema] = []
        return self._rows[schema]

    def distinct(self, schema: Schema, name: str, seed: str) -> Any:
        """An id that another seed does not give, or the time."""
        number = zlib.crc32(seed.encode(errors="replace")) % 2**31 or 1
        made_up = [number, str(uuid.uuid5(uuid.NAMESPACE_OID, str(number))), str(number)]
        fitting = (each for each in made_up if naming.is_bare_id(name) and matches(schema, each))
        return next(fitting, None) or self._initial(name, schema)

    def note_id(self, resource: Resource, key: str) -> None:
        """Counted ids go on from the highest in use; drawn ones from another place in the sequence."""
        self._last_ids[resource] = max(
            self._last_ids.get(resource, 0), int(key) if key.isdecimal() and len(key) < 30 else 0
        )
        self._fresh.random.seed(f"{key} {self._fresh.random.random()}")

    def new_id(self, resource: Resource) -> Any:
        declared = (resource.id_schema, resource.id_parameter_schema)
        schemas = [each.items if each.type == "array" else each for each in declared]
        # No path can hold any other.
        schemas = [each.schemas.anything if each.type in ("object", "array", "boolean") else each for each in schemas]
        if any(schema.type in ("integer", "number") for schema in schemas):
            lowest = max((int(bound) for schema in schemas for bound in schema.numbers("minimum")), default=1)
            number = self._last_ids[resource] = max(self._last_ids.get(resource, 0) + 1, lowest)
            return str(number) if schemas[0].type == "string" else number
        described = [
            each for each in schemas if each.branches or any(map(each.has, ("format", "pattern", "x-regex", "enum")))
        ]
        try:
            return self._fresh.value((described or schemas)[0], "uuid" if naming.is_id(resource.id_field) else "key")
        except Flaw:
            return self._fresh.scalars.word()

    def server_fields(self, resource: Resource, record: Record) -> Record:
        """What a new record lacks: fields that only the service sets, defaults, and required fields."""
        added = {}
        for name, schema in {**resource.writable, **resource.schema.properties}.items():
            defaults = [
                each.get("default") for each in (resource.writable.get(name), schema) if each and each.has("default")
            ]
            if name in record or schema.write_only or name in resource.related:
                continue
            if name not in resource.writable or name in resource.schema.required:
                added[name] = next((each for each in defaults if matches(schema, each)), self._initial(name, schema))
            elif defaults and matches(schema, defaults[0]):
                added[name] = defaults[0]
        return added

    def stamps(self, resource: Resource) -> Record:
        """The server-set times of the last change."""
        fields = resource.schema.properties.items()
        return {
            name: self._initial(name, schema)
            for name, schema in fields
            if naming.is_change_time(name) and name not in resource.writable
        }

    def _initial(self, name: str, schema: Schema) -> Any:
        candidates: list[Any] = [None] if schema.nullable else []
        if naming.is_kept_by_service(name) and not naming.marks_deletion(name):
            moment = self._clock()
            written = {"date-time": moment.strftime("%Y-%m-%dT%H:%M:%SZ"), "date": moment.date().isoformat()}
            candidates[:0] = [written[schema.format]] if schema.format in written else []
        candidates += [False] if schema.type == "boolean" else [[]] if schema.type == "array" else []
        candidates += [0] if naming.is_counter(name) else []
        states = (value for value in schema.enum if not naming.marks_deletion(str(value)))
        candidates += sorted(states, key=naming.means_nothing)
        return next((value for value in candidates if matches(schema, value)), self.stable(schema, name))

    def _closest_shape(self, value: Record, schema: Schema, private: frozenset[str]) -> Any:
        def distance(branch: Schema) -> tuple[int, bool, int, int]:
            shape, fields = shapes[branch], branch.own_properties
            chosen = (name for name in value.keys() & fields.keys() if fields[name].enum)
            lost = (name for name in value.keys() - shape.keys() if not schema.at([name]).assigned)
            contradictions = sum(value[name] not in fields[name].enum for name in chosen)
            return contradictions, not matches(schema, shape), len(list(lost)), len(shape.keys() ^ value.keys())

        objects = (each for each in schema.alternatives if each.type in ("object", None))
        shapes = {each: self.conform(value, each, private) for each in objects}
        return shapes[min(shapes, key=distance)] if shapes else value

    def conform(self, value: Any, schema: Schema, private: frozenset[str] = frozenset()) -> Any:
        """The value as a response with this schema shows it. `private` fields show only where declared."""
        if isinstance(value, list):
            return [self.conform(item, schema.items) for item in value] if schema.items.properties else value
        if not isinstance(value, dict):
            return (
                as_text(value) if schema.type == "string" and is_number(value) and not matches(schema, value) else value
            )
        if schema.branches:
            return self._closest_shape(value, schema, private)
        fields, shown = schema.own_properties, {}
        for name, item in value.items():
            field = fields.get(name)
            if field is None:
                if not schema.closed and name not in private:
                    shown[name] = item
            elif not field.write_only and (item is not None or matches(field, None)):
                shown[name] = item if type(item) is str and field.type == "string" else self.conform(item, field)
        for name in schema.required:
            if name not in shown and not (field := fields.get(name, schema.additional)).write_only:
                shown[name] = None if field.nullable and None in (field.enum or [None]) else self.stable(field, name)
        return shown
