"""Children with no GET of their own, which only a read of their parent shows, as an order does its lines."""

from dataclasses import replace

from petit_replay import naming
from petit_replay.model.addressing import Address
from petit_replay.model.discovery import field_named, last_segment
from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.facts import Fact, Facts, place_of
from petit_replay.model.resources import Kind, Resource, Role


def _parents_read(child: Resource) -> Role | None:
    read = child.parent.role(Kind.READ) if child.parent and child.item and not child.outer_keys else None
    has_a_get = any(not role.writes and not role.is_embedded for role in child.roles)
    return read if read and read.subject is child.parent and not has_a_get else None


def place_in_parent(child: Resource) -> Place | None:
    """That of the list which is named like its collection. The service may not fill it."""
    if not (read := _parents_read(child)):
        return None
    field = field_named(last_segment(child.collection.rstrip("/")), read.shown.properties)
    members = read.shown.at([field]).items.properties if field else {}
    # A line's number may change when another goes.
    has_ids = any(map(naming.is_bare_id, members)) or (child.client_assigns_id and child.id_field in members)
    return (field,) if field and has_ids else None


def embedded_list(child: Resource, facts: Facts) -> Role | None:
    """The parent's read, in a second role as the child's list. No operation has that role, and no guess gives it."""
    read, creator = _parents_read(child), child.role(Kind.CREATE)
    is_known = creator and facts.standing(creator.operation, Fact.LISTED_IN) != "guessed"
    place = place_of(facts.one(creator.operation, Fact.LISTED_IN)) if creator and is_known else None
    if not read or not place or not declared_at(read.shown.at(place).items, child.id_at):
        return None
    address = Address(child, shown_at=(*read.address.shown_at, *place))
    return replace(read, kind=Kind.LIST, address=address, subject=child, is_embedded=True)
