"""Values in a request that name another thing: at any depth of its body, or in a parameter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from petit_replay import naming
from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.envelopes import Place
from petit_replay.model.facts import place_of, pointer
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.urls import shape

if TYPE_CHECKING:
    from petit_replay.model.resources import Resource

URL, PATH = ("$url",), ("$path",)
"""What a reference holds where the thing does not show its own address: all of it, or from the base path on."""


@dataclass(frozen=True)
class Reference:
    resource: Resource
    holds: Place = ()
    """A place in the thing, `URL` or `PATH`. Empty for its id."""

    @classmethod
    def read(cls, text: object, collections: Mapping[str, Resource]) -> Reference | None:
        """`/authors`, `/authors#/name` or `/authors#$url`."""
        path, _, held = text.partition("#") if isinstance(text, str) else ("", "", "")
        resource = collections.get(shape(path)) if path else None
        holds = (held,) if (held,) in (URL, PATH) else place_of(held)
        return cls(resource, holds) if resource and holds is not None else None

    def __str__(self) -> str:
        held = self.holds[0] if self.holds in (URL, PATH) else pointer(self.holds)
        return self.resource.collection + (f"#{held}" if held else "")

    @property
    def id_in_value(self) -> Place | None:
        """Where the thing's id lies in the value. None if it is not there, as in a name."""
        if self.holds in ((), self.resource.id_at):
            return ()
        is_address = self.holds in (URL, PATH) or self.holds == ("@id",) or naming.is_address(self.holds[-1])
        return (LAST_SEGMENT,) if is_address or (*self.holds, LAST_SEGMENT) == self.resource.id_at else None


def parameter_key(parameter: Parameter) -> str:
    return f"{parameter.location}.{parameter.name}"
