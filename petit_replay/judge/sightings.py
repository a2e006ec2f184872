"""Whether a thing is there, by its own URL or else by its list."""

from contextlib import suppress
from enum import Enum, auto
from typing import Any, NamedTuple

from petit_replay import naming
from petit_replay.apostl.samples import Uncovered
from petit_replay.apostl.values import Partial, Unknown, as_text
from petit_replay.judge.evidence import Span
from petit_replay.model.envelopes import Place, observed_list_place, unwrap
from petit_replay.model.facts import place_of
from petit_replay.model.resources import GONE, Kind
from petit_replay.model.things import Thing
from petit_replay.openapi.refs import mapping


class Presence(Enum):
    PRESENT = auto()
    ABSENT = auto()
    UNKNOWN = auto()


class Extent(Enum):
    """How much of a long list to read."""

    ENDS = auto()
    WHOLE = auto()
    """If it is within reach; else its ends."""
    WIDEST = auto()


class Sighting(NamedTuple):
    presence: Presence
    body: Any = None
    status: int | None = None
    """Of the read of its own URL; None if a list had to tell."""

    @property
    def is_present(self) -> bool:
        return self.presence is Presence.PRESENT

    @property
    def is_absent(self) -> bool:
        return self.presence is Presence.ABSENT

    @property
    def is_deleted(self) -> bool:
        return self.is_absent or shows_deletion(self.body)


UNSEEN = Sighting(Presence.UNKNOWN)


def shows_deletion(body: Any) -> bool:
    fields = mapping(body) | mapping(mapping(body).get("data"))
    return any(naming.shows_deletion(name, value) for name, value in fields.items())


def members_in(span: Span, url: str, body: Any) -> list[Any] | None:
    if place := place_of(url.partition("#")[2]):
        embedded = unwrap(body, place)
        return embedded if isinstance(embedded, list) else [] if embedded is None else None
    role = span.spec.role_at("GET", url)
    members = unwrap(body, role.address.shown_at) if role and role.lists else None
    if not isinstance(members, list):
        members = unwrap(body, observed_list_place(body) or ())
    if isinstance(body, dict) and not isinstance(members, list):
        members = next((value for value in body.values() if isinstance(value, list)), None)
    return members if isinstance(members, list) else None


def listed(span: Span, url: str | None, extent: Extent = Extent.WHOLE) -> list[Any] | None:
    """The members of a list. Of a long one they may be `Partial`."""
    with suppress(Unknown):
        if not url or (reading := span.answer(url)).status >= 300:
            return None
        if not (long := reading.long_list()):
            return members_in(span, url, reading.body())
        if extent is Extent.WHOLE:
            with suppress(Uncovered):
                return long.whole()
        return long.widest() if extent is Extent.WIDEST else long.at_its_ends()
    return None


def id_of(member: Any, place: Place) -> str:
    value = member.get(place[0]) if type(member) is dict and len(place) == 1 else unwrap(member, place)
    if type(value) is int or type(value) is str:
        return str(value)
    return as_text(value) if isinstance(value, str | int | float) else ""


def sight_at(span: Span, url: str | None) -> Sighting:
    status = span.status(url) if url else None
    if not url or not status or status >= 300:
        return Sighting(Presence.ABSENT if status in GONE else Presence.UNKNOWN, status=status)
    with suppress(Unknown):
        return Sighting(Presence.PRESENT, span.answer(url).glimpse(), status)
    return Sighting(Presence.PRESENT, None, status)


def sight_among(members: list[Any] | None, id_at: Place, identity: str) -> Sighting:
    ids = [id_of(member, id_at) for member in members or ()]
    if members and identity in ids:
        return Sighting(Presence.PRESENT, members[ids.index(identity)])
    return UNSEEN if members is None or isinstance(members, Partial) or "" in ids else Sighting(Presence.ABSENT)


def sight(span: Span, thing: Thing) -> Sighting:
    own = sight_at(span, thing.url(Kind.READ))
    listing = thing.resource.role(Kind.LIST)
    if own.presence is not Presence.UNKNOWN or not listing:
        return own
    for extent in (Extent.ENDS, Extent.WHOLE):
        own = sight_among(listed(span, thing.url(Kind.LIST), extent), listing.member_id_at, thing.id)
        if own.presence is not Presence.UNKNOWN:
            break
    return own
