"""The resources that a test is about."""

from __future__ import annotations

import re
import string
import uuid
from dataclasses import dataclass, field
from random import Random
from typing import Any
from urllib.parse import quote

from petit_replay.apostl.values import ABSENT, UUID, as_text
from petit_replay.model.envelopes import value_at
from petit_replay.model.resources import Resource, Role
from petit_replay.model.things import Thing
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import typed


@dataclass(eq=False)
class Instance:
    resource: Resource
    id: Any
    parent: Instance | None = None
    fields: dict[str, Any] = field(default_factory=dict)
    """What it held when it was last written or read."""
    owned: bool = False
    """Created by this run. Anything else is only read, referred to, or known to be absent."""
    needs: list[Instance] = field(default_factory=list)
    is_deleted: bool = False
    shared: bool = False
    """Plain and untouched, so other tests may use it as a parent, reference or sibling."""
    thing: Thing | None = None
    """Where the run created it."""

    def text_at(self, place: str) -> str | None:
        """What stands at a place in its path that is no parent's."""
        if self.thing and place in self.thing.texts:
            return self.thing.texts[place]
        at = self.resource.outer_keys.get(place)
        return quote(as_text(value_at(self.fields, at)), safe="") if at else None

    def id_as(self, schema: Schema) -> Any:
        return fitted(self.id, schema)

    def reference(self, name: str, schema: Schema) -> Any:
        """The value by which the field `name` of another resource names this one."""
        key = self.resource.referred_by(name, schema)
        value = self.id if key == self.resource.id_field else self.fields.get(key, self.id)
        return [fitted(value, schema.items)] if schema.type == "array" else fitted(value, schema)


def lookalike(sample: str, random: Random) -> str:
    """Another id of the same form."""
    if sample.isdecimal():
        return str(random.randrange(10**8, 10**9))
    if UUID.fullmatch(sample):
        return str(uuid.UUID(int=random.getrandbits(128), version=4))
    alphabet = "0123456789abcdef" if re.fullmatch("[0-9a-f]+", sample) else string.ascii_lowercase
    return sample[:-8] + "".join(random.choice(alphabet) for _ in sample[-8:])


def fitted(value: Any, schema: Schema) -> Any:
    if type(value) is int and schema.type in ("integer", "number"):
        return value  # Where quotes are allowed too, it goes back as the service wrote it.
    return typed(as_text(value), schema) if schema.type else str(value) if isinstance(value, str) else value


Subjects = dict[Resource, Instance]
"""The instance that stands for each resource in one request."""


def subjects_of(*instances: Instance | None) -> Subjects:
    """These instances and their ancestors. An earlier one wins."""
    subjects: Subjects = {}
    for instance in instances:
        while instance:
            subjects.setdefault(instance.resource, instance)
            instance = instance.parent
    return subjects


@dataclass
class Draft:
    role: Role
    subjects: Subjects
    arguments: dict[Parameter, Any]
    body: Any = ABSENT
