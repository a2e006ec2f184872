"""Children with no GET of their own, which only a read of their parent shows, as an order does its lines."""

from dataclasses import replace

from petit_replay.model.addressing import Address
from petit_replay.model.discovery import field_named, last_segment
from petit_replay.model.envelopes import declared_at
from petit_replay.model.resources import Kind, Resource, Role


def embedded_list(child: Resource) -> Role | None:
    """The parent's read, in a second role as the child's list. No operation has that role."""
    parent = child.parent
    read = parent.role(Kind.READ) if parent and child.item and not child.outer_keys else None
    if not read or read.subject is not parent or any(not role.writes for role in child.roles):
        return None
    field = field_named(last_segment(child.collection.rstrip("/")), read.shown.properties)
    schema = read.shown.at([field]) if field else None
    if not field or not schema or schema.type != "array" or not declared_at(schema.items, child.id_at):
        return None
    address = Address(child, shown_at=(*read.address.shown_at, field))
    return replace(read, kind=Kind.LIST, address=address, subject=child, is_embedded=True)
