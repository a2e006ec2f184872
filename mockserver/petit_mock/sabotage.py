"""How each fault bends a request before the healthy code sees it, or the data after."""

from dataclasses import replace
from typing import Any

from petit_mock.faults import Fault, FaultKind, droppable_fields
from petit_mock.messages import Order, Refusal
from petit_mock.store import Change
from petit_mock.world import Entry, World
from petit_replay.model.conflicts import maybe_unique
from petit_replay.model.members import members_of
from petit_replay.model.resources import Kind
from petit_replay.openapi.refs import mapping, sequence

Active = dict[FaultKind, Fault]


def neighbour(world: World, entry: Entry) -> Entry | None:
    """The member just before this one, or else just after."""
    previous = None
    members = world.members(entry.resource, entry.places)
    for member in members:
        if member.key == entry.key:
            break
        previous = member
    return previous or next(members, None)


def aimed_at(order: Order, entry: Entry) -> Order:
    """The same write, on another member, which keeps its own identity."""
    keys = order.role.address.key_fields
    sent = (
        {name: value for name, value in order.fields.items() if name not in keys}
        if isinstance(order.sent, dict)
        else order.sent
    )
    return replace(order, places=entry.inside, target=entry, sent=sent)


def _mangled(value: Any) -> Any:
    """As an ASCII column of 255 characters, and a double, keep it."""
    if isinstance(value, dict):
        return {name: _mangled(item) for name, item in value.items()}
    if isinstance(value, str):
        return value.encode("ascii", "replace").decode()[:255]
    return int(float(value)) if type(value) is int and abs(value) < 2**64 else value


def _without_nulls(sent: Any, old: Any) -> Any:
    if not isinstance(sent, dict):
        return old if sent is None else sent
    return {name: _without_nulls(value, mapping(old).get(name)) for name, value in sent.items()}


def bend(order: Order, active: Active, world: World) -> Order:
    target, order = order.target, replace(order, faults=active.keys())
    if fault := active.get(FaultKind.FIELD_DROPPED):
        dropped = fault.field or droppable_fields(order.role)[-1]
        order = replace(order, sent={name: value for name, value in order.fields.items() if name != dropped})
    if FaultKind.FALSY_IGNORED in active and target:
        old = target.record
        order = replace(order, sent={name: value or old.get(name, value) for name, value in order.fields.items()})
    if FaultKind.VALUE_MANGLED in active:
        order = replace(order, sent=_mangled(order.sent))
    if FaultKind.NULL_IGNORED in active and target:
        order = replace(order, sent=_without_nulls(order.sent, target.record))
    if FaultKind.REMOVE_IGNORED in active and isinstance(order.sent, list):
        order = replace(order, sent=[step for step in order.sent if mapping(step).get("op") != "remove"])
    if FaultKind.LIST_APPENDED in active and target and not members_of(order.role):
        lists = {name: old for name, old in target.record.items() if isinstance(old, list)}
        longer = {
            name: lists[name] + new for name, new in order.fields.items() if name in lists and isinstance(new, list)
        }
        order = replace(order, sent=order.fields | longer)
    if FaultKind.PATCH_RESETS_FIELDS in active:
        order = replace(order, merges=False)
    for name in maybe_unique(order.role) if FaultKind.OWN_NAME_TAKEN in active else ():
        if target and name in order.fields and order.fields[name] == target.record.get(name):
            raise Refusal(f"That {name} is taken.", 409, 422, 400)
    if FaultKind.PUT_MERGES in active:
        order = replace(order, merges=True)
    if FaultKind.WRONG_TARGET in active and target and (other := neighbour(world, target)):
        order = aimed_at(order, other)
    return order


def remove_too_much(target: Entry, active: Active, world: World) -> None:
    if FaultKind.UPDATE_LOSES_IT in active:
        world.remove(target)
    for referrer, field in target.resource.listed_in if FaultKind.REFERRERS_ALSO_DELETED in active else ():
        for entry in list(world.everywhere(referrer)):
            if target.id in sequence(entry.record.get(field)):
                world.remove(entry)
    end = target.resource.target
    if FaultKind.TARGET_ALSO_DELETED in active and end and (linked := world.find(end, target.places, target.key)):
        world.remove(linked)


def find_under_any_parent(order: Order, world: World) -> None:
    resource = order.role.resource
    found = world.anywhere(resource, order.places.get(resource.item_shape, "")) if resource else []
    if found:
        order.target, order.places = found[0], found[0].inside


def track_lists(world: World, changes: list[Change], is_stale: bool, order: Order) -> None:
    """A stale list misses a write until the next write to the same record."""
    own = (
        world.table(order.role.resource, order.places)
        if order.role.resource and order.role.kind is not Kind.ACTION
        else None
    )
    for change in changes:
        if is_stale and change.table == own:
            world.stale.setdefault(change.table, {}).setdefault(change.key, change.old)
        elif change.table in world.stale:
            world.stale[change.table].pop(change.key, None)
