"""The fields that a comparison with `request_body(this)` ignores: those the service assigns, and write-only ones."""

from functools import cached_property, lru_cache
from typing import Any

from petit_replay.apostl.values import Partial
from petit_replay.model.resources import Role
from petit_replay.openapi.schema import Schema


class _Level:
    """The schemas that describe one place in a body."""

    def __init__(self, schemas: frozenset[Schema]) -> None:
        self._schemas = schemas

    @cached_property
    def _fields(self) -> dict[str, set[Schema]]:
        fields: dict[str, set[Schema]] = {}
        for schema in self._schemas:
            for name, field in (schema.items if schema.type == "array" else schema).properties.items():
                fields.setdefault(name, set()).add(field)
        return fields

    @cached_property
    def hidden(self) -> set[str]:
        return {name for name, found in self._fields.items() if any(each.assigned or each.write_only for each in found)}

    @cached_property
    def below(self) -> dict[str, "_Level"]:
        nested = {
            name: found
            for name, found in self._fields.items()
            if any(each.properties or each.items.properties for each in found)
        }
        return {name: _level(frozenset(found)) for name, found in nested.items()}

    def strip(self, value: Any) -> Any:
        if isinstance(value, list):
            return value if isinstance(value, Partial) else [self.strip(item) for item in value]
        if type(value) is not dict:
            return value
        hidden, below = self.hidden, self.below
        return {
            name: below[name].strip(item) if item and name in below else item
            for name, item in value.items()
            if name not in hidden
        }


@lru_cache(maxsize=4096)
def _level(schemas: frozenset[Schema]) -> _Level:
    return _Level(schemas)


class RequestMask:
    """A mark counts in the request's schema, the response's, or the resource's own."""

    def __init__(self, role: Role) -> None:
        self._role = role
        inner = {role.sent} | ({role.resource.schema} if role.resource and not role.address.part else set())
        inner |= {role.shown} if role.subject is role.resource else set()
        self._inner = _level(frozenset(inner))
        self._outer = (
            _level(frozenset((role.request_schema, role.response_schema))) if role.address.sent_at else self._inner
        )

    def _descend(self, path: tuple[str, ...]) -> tuple[_Level | None, bool]:
        envelope = self._role.address.sent_at
        level: _Level | None = self._outer
        if envelope and path[: len(envelope)] == envelope:
            level, path = self._inner, path[len(envelope) :]
        for name in path:
            if level is None or name in level.hidden:
                return None, level is not None
            level = level.below.get(name)
        return level, False

    def hides(self, path: tuple[str, ...]) -> bool:
        return bool(path) and self._descend(path)[1]

    def strip(self, value: Any, path: tuple[str, ...]) -> Any:
        level = self._descend(path)[0] if path else self._outer
        return level.strip(value) if level else value
