"""What follows from a write: moves, counters, sums and links, and the faults in the service's own fields."""

from decimal import Decimal
from itertools import product
from math import prod
from typing import Any

from petit_mock.faults import FaultKind
from petit_mock.messages import Order, Refusal
from petit_mock.world import Entry, World
from petit_replay import naming
from petit_replay.apostl.functions import FUNCTIONS
from petit_replay.apostl.values import as_text
from petit_replay.model.counters import Counter, counters_of
from petit_replay.model.embedded_links import embedding_of
from petit_replay.model.moves import move_of
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.model.sums import Sum, sums_of
from petit_replay.model.ties import Tie, ties_of
from petit_replay.openapi.refs import sequence


def after_write(order: Order, entry: Entry, world: World) -> Entry:
    """The entry as it is to be answered. After a delete it is still in the world."""
    role, record = order.role, entry.record
    if FaultKind.READ_ONLY_STORED in order.faults:
        sent = {name: value for name, value in order.fields.items() if name not in role.address.key_fields}
        world.put(entry := entry._replace(record={**record, **sent}))
    if FaultKind.VERSION_KEPT in order.faults and order.target:
        old = order.target.record.items()
        marks = {name: value for name, value in old if naming.is_revision(name) or naming.is_change_time(name)}
        world.put(entry := entry._replace(record={**record, **marks}))
    if FaultKind.UPDATE_IGNORED not in order.faults:
        entry = _moved(order, entry, world)
    if FaultKind.COUNTER_STALE not in order.faults and role.kind in (Kind.CREATE, *UPDATES, Kind.DELETE):
        for counter in counters_of(entry.resource):
            _count(counter, order.target, -1, world)
            _count(counter, None if role.kind is Kind.DELETE else entry, 1, world)
    if FaultKind.SUM_STALE not in order.faults and role.kind in (Kind.CREATE, *UPDATES, Kind.DELETE):
        for total, child in product(sums_of(entry.resource), filter(None, [order.target, entry])):
            _add_up(total, child, role.kind is Kind.DELETE, world)
    _show_link(order, entry, world)
    return entry


def release(order: Order, world: World) -> None:
    """Before a delete, what names its thing lets go of it, or goes too. Where 409 is declared, it refuses."""
    if not order.target or FaultKind.REFERENCE_DANGLES in order.faults:
        return
    own = order.target.id_text
    holding = [
        (tie, holder)
        for tie in ties_of(order.role)
        for holder in world.everywhere(tie.holder)
        if own in map(as_text, _held(tie, holder))
    ]
    for tie, holder in holding:
        if tie.id_at is None and order.role.operation.declares(409):
            raise Refusal(f"{tie.holder.noun.capitalize()} {holder.id_text} refers to it.", 409)
    for tie, holder in holding:
        others = None if tie.id_at is None else [each for each in _held(tie, holder) if as_text(each) != own]
        if others is None and not tie.holder.schema.at([tie.field]).nullable:
            world.remove(holder)
        elif current := world.get(holder.resource, holder.places, holder.key):
            world.put(current._replace(record={**current.record, tie.field: others}))


def _held(tie: Tie, holder: Entry) -> list[Any]:
    held = holder.record.get(tie.field)
    return [held] if tie.id_at is None else sequence(held)


def _show_link(order: Order, link: Entry, world: World) -> None:
    """In a list of ids. One of whole things is filled when it is read."""
    embedding = embedding_of(link.resource)
    if embedding and not embedding.id_at and (parent := world.parent(link)):
        ids = [each for each in sequence(parent.record.get(embedding.field)) if as_text(each) != link.id_text]
        ids += [] if order.role.kind is Kind.DELETE else [link.id]
        world.put(parent._replace(record={**parent.record, embedding.field: ids}))


def _holder(kept: Counter | Sum, child: Entry, world: World) -> Entry | None:
    named = as_text(child.record.get(kept.reference))
    return world.find(kept.holder, child.places, named) if kept.reference else world.parent(child)


def _add_up(total: Sum, child: Entry, is_deleted: bool, world: World) -> None:
    if not (holder := _holder(total, child, world)):
        return
    values = [
        prod((FUNCTIONS["number"](each.record.get(name)) or 0 for name in total.factors), start=Decimal(1))
        for each in world.members(child.resource, child.places)
        if not total.reference or as_text(each.record.get(total.reference)) == holder.id_text
        if not (is_deleted and each.key == child.key)
    ]
    amount = sum(values, Decimal(0)) / (len(values) if total.is_mean and values else 1)
    kind = total.holder.schema.at([total.name]).type
    shown = f"{amount:.2f}" if kind == "string" else int(amount) if kind == "integer" else round(float(amount), 2)
    world.put(holder._replace(record={**holder.record, total.name: shown}))


def _count(counter: Counter, child: Entry | None, step: int, world: World) -> None:
    if child and (holder := _holder(counter, child, world)):
        held = holder.record.get(counter.name)
        count = max(0, (held if type(held) is int else 0) + step)
        world.put(holder._replace(record={**holder.record, counter.name: count}))


def _moved(order: Order, entry: Entry, world: World) -> Entry:
    move, parent = move_of(order.role), entry.resource.parent
    if not move or (named := order.fields.get(move.sent)) is None:
        return entry
    if move.field:
        world.put(entry := entry._replace(record={**entry.record, move.field: named}))
    elif parent and (destination := world.find(parent, entry.places, as_text(named))):
        naming_it = [name for name, each in entry.resource.references.items() if each is parent]
        record = {**entry.record, **dict.fromkeys(naming_it, destination.id)}
        world.move(entry, entry := entry._replace(places={**entry.places, **destination.inside}, record=record))
    return entry
