"""What a healthy service does with actions, settings, bulk writes, and writes to one list of a thing."""

from typing import Any
from urllib.parse import parse_qsl

from petit_mock.faults import FaultKind
from petit_mock.filler import Filler, matches
from petit_mock.messages import Order
from petit_mock.patches import merged
from petit_mock.store import Record
from petit_mock.world import World
from petit_replay import naming
from petit_replay.apostl.values import as_text
from petit_replay.model.actions import Effect
from petit_replay.model.bulk import BulkWrite
from petit_replay.model.envelopes import unwrap, value_at, wrap
from petit_replay.model.members import Change, Members
from petit_replay.model.resources import Resource
from petit_replay.model.verbs import states_after
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import from_pairs
from petit_replay.text import squash


def with_effects(record: Record, resource: Resource, effects: list[Effect], filler: Filler, verb: str = "") -> Record:
    """Where several states would do, it takes the one that is named after the verb."""
    for effect in effects:
        schema = resource.schema.at(effect.place)
        named = (each for each in schema.enum if squash(str(each)) in states_after(verb) and effect.holds_for(each))
        if verb and (state := next(named, None)):
            record = wrap(state, effect.place, record)
        elif not effect.holds_for(value_at(record, effect.place)):
            record = wrap(_value_for(effect, schema, filler), effect.place, record)
    return record


def _value_for(effect: Effect, schema: Schema, filler: Filler) -> Any:
    if effect.is_among:
        return effect.values[0]
    states = [each for each in schema.enum if not naming.means_nothing(each)]
    choices = [*states, False, filler.stable(schema, effect.place[-1])]
    return next((each for each in choices if effect.holds_for(each) and matches(schema, each)), choices[-1])


def with_members(record: Record, members: Members, order: Order) -> Record:
    place = (members.part, *(members.shown_at if members.read.address.part else ()))
    sent, held = sequence(unwrap(order.sent, members.sent_at)), sequence(value_at(record, place))
    sent = sent if members.sent_key == members.key else [wrap(each, members.key) for each in sent]
    named = {as_text(unwrap(each, members.key)) for each in sent}
    others = [each for each in held if as_text(unwrap(each, members.key)) not in named]
    if members.change is Change.REPLACE and FaultKind.LIST_APPENDED not in order.faults:
        others = []
    changed: Record = wrap(others if members.change is Change.REMOVE else others + sent, place, record)
    return changed


def write_in_bulk(order: Order, bulk: BulkWrite, world: World, filler: Filler) -> None:
    targets = bulk.targets
    query = parse_qsl(order.url.partition("?")[2])
    named = sequence(from_pairs(targets.parameter, query) if targets.parameter else unwrap(order.sent, targets.place))
    for each in named[:-1] if FaultKind.LAST_TARGET_SKIPPED in order.faults else named:
        if not (entry := world.find(targets.resource, order.places, as_text(unwrap(each, targets.id_at)))):
            continue
        if bulk.deletes:
            world.remove(entry)
        else:
            changes = {path[0]: each[path[0]] for path in bulk.stored if path[0] in mapping(each)}
            changes |= {path[0]: order.fields[path[0]] for path in bulk.shared if path[0] in order.fields}
            record = with_effects(merged(entry.record, changes), entry.resource, bulk.effects, filler)
            world.put(entry._replace(record=record))
