"""How an operation names the thing that it is about, and where that thing lies in its bodies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from petit_replay.model.envelopes import Place

if TYPE_CHECKING:
    from petit_replay.model.resources import Resource


class Key(NamedTuple):
    """One value that picks a thing out."""

    at: Place
    """Where it lies in the thing, at any depth."""
    parameter: str | None = None
    """The path parameter that carries it. With none, the request's body does."""


class Via(NamedTuple):
    """Another thing under whose path a collection is reached, as in `/users/{id}/posts` beside `/posts/{id}`."""

    resource: Resource
    field: str = ""
    """The member's field that names that thing. Empty for a link seen from its target, whose own id does."""


@dataclass(frozen=True)
class Address:
    resource: Resource | None = None
    keys: tuple[Key, ...] | None = None
    """Several for a key in parts, and none for a singleton. None if it is about a collection, or about nothing."""
    via: Via | None = None
    part: str = ""
    """The one field of the thing that it reads or writes. It starts with `_` if the whole does not show it."""
    sent_at: Place = ()
    shown_at: Place = ()
    """Where the thing, its part or its list lies in the request and in the response."""

    @property
    def is_singleton(self) -> bool:
        return self.keys == ()

    @property
    def parameter(self) -> str | None:
        """The last path parameter of its key."""
        return self.keys[-1].parameter if self.keys else None

    @property
    def is_in_body(self) -> bool:
        return bool(self.keys) and self.parameter is None

    @property
    def key_at(self) -> Place:
        """Where the value that it goes by lies in the thing. A collection's members go by their ids."""
        return self.keys[-1].at if self.keys else self.resource.id_at if self.resource else ()

    @property
    def is_by_id(self) -> bool:
        """False for a lookup, such as `/users/name/{name}`."""
        return self.resource is None or self.key_at == self.resource.id_at

    @property
    def is_plain(self) -> bool:
        """By id, and in the resource's own collection."""
        return self.is_by_id and not self.via

    @property
    def owner(self) -> Resource | None:
        """The resource under which it lists or creates, where that is not the members' parent."""
        return self.via.resource if self.via and self.via.field else None

    @property
    def is_from_target(self) -> bool:
        """A link, listed from its target's side."""
        return self.via is not None and not self.via.field

    @property
    def key_fields(self) -> set[str]:
        """The thing's fields that hold its id or key. To change one would move the thing."""
        places = [*(key.at for key in self.keys or ()), *([self.resource.id_at] if self.resource else [])]
        places += self.resource.outer_keys.values() if self.resource else ()
        return {place[0] for place in places}

    def key_in(self, listing_id_at: Place) -> Place:
        """Where a list's member shows the value that it goes by."""
        return listing_id_at if self.is_by_id else self.key_at
