"""What a healthy service does with each kind of write."""

import copy
from typing import Any

from petit_mock import actions
from petit_mock.belonging import as_before, as_born, with_segments
from petit_mock.faults import FaultKind
from petit_mock.filler import Filler, matches
from petit_mock.identity import Places, as_declared, held, id_in, id_of, is_key, key_of, outer_texts
from petit_mock.links import Links
from petit_mock.messages import Order
from petit_mock.patches import merged, patched, within_mask
from petit_mock.store import Record
from petit_mock.world import Entry, World
from petit_replay.apostl.values import ABSENT, LAST_SEGMENT, as_text
from petit_replay.model.actions import effects_of, fields_set_by, verb_of
from petit_replay.model.bulk import bulk_write_of
from petit_replay.model.envelopes import Place, declared_at, value_at, wrap
from petit_replay.model.members import members_of
from petit_replay.model.patches import is_json_patch
from petit_replay.model.resources import Kind, Resource, Source
from petit_replay.model.walking import change_in
from petit_replay.openapi.schema import EACH, Schema
from petit_replay.text import squash


def _read_back(resource: Resource, record: Record, sent: Record, old: Record) -> Record:
    """Each sent field also at the place where a read shows it. One that the write removed goes there too."""
    for place, shown in resource.read_back.items():
        if shown and (value := value_at(sent, place)) is not None:
            if EACH in shown and isinstance(value, list):
                outer, inner = shown[: shown.index(EACH)], shown[shown.index(EACH) + 1 :]
                record = wrap([wrap(each, inner) for each in value], outer, record)
            else:
                record = wrap(value_at(record, place) or value, shown, record)
        elif shown and value_at(old, place) is not None and value_at(record, place) is None:
            record = without(record, [shown])
    return record


def _names_the_parent(resource: Resource, name: str) -> bool:
    """Beside `network_id`, a `backup_network_id` may name any network."""
    referred = resource.references[name]
    return squash(name).startswith(referred.noun) or list(resource.references.values()).count(referred) == 1


def without(record: Record, places: list[Place]) -> Record:
    record = copy.deepcopy(dict(record)) if places else record
    for place in places:
        change_in(record, place, lambda _: ABSENT)
    return record


class Writes:
    def __init__(self, world: World, filler: Filler, links: Links) -> None:
        self._world, self._filler, self._links = world, filler, links

    def perform(self, order: Order) -> Entry | None:
        """The entry as the write left it; for a delete, as it still is, since the response shows it."""
        role, resource, target = order.role, order.role.resource, order.target
        if target and (members := members_of(role)):
            return self._save(target, actions.with_members(target.record, members, order))
        if bulk := bulk_write_of(role):
            actions.write_in_bulk(order, bulk, self._world, self._filler)
            return None
        if role.address.is_singleton and role.operation.method in ("PUT", "PATCH"):
            self._world.change_setting(role.shape, merged(self._world.setting(role.shape), order.fields))
        if role.kind is Kind.ACTION and target:
            effects = [] if FaultKind.UPDATE_IGNORED in order.faults else effects_of(role)
            verb = verb_of(role, target.resource).word
            record = target.record | {name: order.fields[name] for name in fields_set_by(role) if name in order.fields}
            return self._save(target, actions.with_effects(record, target.resource, effects, self._filler, verb))
        if not resource or role.kind in (Kind.ACTION, Kind.BULK):
            return None
        if role.kind is Kind.DELETE and target and FaultKind.CHILDREN_KEPT not in order.faults:
            self._world.remove_owned(target)
        if role.kind is Kind.DELETE or (role.address.part and not target):
            return target
        if role.address.part and target:
            value = merged(target.record.get(role.address.part), order.sent) if order.merges else order.sent
            return self._save(target, {**target.record, role.address.part: value})
        sent = self._writable(order, resource)
        if not target:
            return self.create(resource, order.places, sent, order)
        masked = None if FaultKind.MASK_IGNORED in order.faults else within_mask(order, sent)
        if isinstance(order.sent, list) and (is_json_patch(role) or order.is_json_patch):
            record = patched(target.record, order.sent)
        elif masked is not None:
            sent = {name: value for name, value in masked.items() if name in resource.writable}
            record = merged(target.record, sent)
        elif order.merges:
            record = merged(target.record, sent)
        else:
            replaced = order.role.sent_fields.properties
            record = {
                name: value for name, value in target.record.items() if self._is_kept(resource, name, replaced)
            } | sent
        record = _read_back(resource, record, sent, target.record) | self._filler.stamps(resource)
        for at in (resource.id_at, *resource.outer_keys.values()):
            field = at[:-1] if at[-1] == LAST_SEGMENT else at
            record = wrap(value_at(target.record, field), field, record)
        record = as_before(record | self._filler.server_fields(resource, record), target)
        if not order.renames or as_text(order.sent_id) == target.id_text:
            return self._save(target, record)
        record = wrap(
            held(resource, resource.id_at, order.sent_id, target.inside, order.base_url), resource.id_at, record
        )
        record = with_segments(record, resource, {target.id_text: as_text(order.sent_id)})
        moved = target._replace(key=key_of(resource, order.sent_id, target.inside), record=record)
        self._world.move(target, moved)
        if FaultKind.OLD_NAME_KEPT in order.faults:
            self._world.put(target)
        return moved

    @staticmethod
    def _is_kept(resource: Resource, name: str, replaced: dict[str, Schema]) -> bool:
        """PUT replaces what its body can hold, and any free-form fields."""
        if name in replaced:
            return name not in resource.writable
        return name.startswith("_") or name in resource.schema.properties or name in resource.writable

    def _save(self, entry: Entry, record: Record) -> Entry:
        self._world.put(saved := entry._replace(record=record))
        return saved

    @staticmethod
    def _writable(order: Order, resource: Resource) -> Record:
        declared = order.role.sent_fields.properties
        fields = {
            name: value
            for name, value in order.fields.items()
            if not (declared.get(name) or resource.schema.at([name])).assigned
        }
        theirs = resource.target.schema.properties if resource.target else {}
        return (
            {
                name: value
                for name, value in fields.items()
                if name not in theirs or name not in resource.target.writable
            }
            if resource.target
            else fields
        )

    def supply(self, order: Order, source: Source, text: str) -> Entry | None:
        """A thing made up to be what a path names, unless no thing could have that id."""
        resource, field = source
        value = as_declared(resource, (field,) if field else resource.id_at, text)
        if not matches(resource.schema.at([field]) if field else resource.id_schema, value):
            return None
        sent, identity = ({field: value}, None) if field else ({}, value)
        return self.create(resource, dict(order.places), sent, identity=identity)

    def create(
        self, resource: Resource, places: Places, sent: Record, order: Order | None = None, identity: Any = None
    ) -> Entry:
        given = order.sent_id if order else id_of(resource, sent)
        is_named = order and (order.role.address.is_in_body or order.role.names_its_thing)
        identity = given if given is not None and (resource.client_assigns_id or is_named) else identity
        if order and order.role.address.parameter and order.role.address.is_by_id:
            identity = as_declared(resource, resource.id_at, places[resource.item_shape])
        if identity is None:
            while self._world.find(resource, places, as_text(identity := self._filler.new_id(resource))):
                continue
        record = {resource.id_at[0]: None} | _read_back(resource, sent, sent, {})
        for place, at in resource.outer_keys.items():
            if place in places:
                record = wrap(as_declared(resource, at, places[place]), at, record)
            elif not is_key(value_at(record, at)):
                made_up = self._filler.stable(declared_at(resource.schema, at) or resource.schema.at(at), at[-1])
                record = wrap(made_up if is_key(made_up) else at[-1], at, record)
        outer = outer_texts(resource, record)
        shown_id = held(resource, resource.id_at, identity, places | outer, order.base_url if order else "")
        record = wrap(shown_id, resource.id_at, record)
        for name, referred in resource.references.items():
            is_above = referred.item_shape in places and referred is not resource and referred is not resource.target
            if is_above and (name not in sent or _names_the_parent(resource, name)):
                record[name] = as_declared(resource, (name,), id_in(referred, places[referred.item_shape]))
        if order and (via := order.role.address.via):
            record.setdefault(via.field, id_in(via.resource, places[via.resource.item_shape]))
        if not resource.target or resource.schema is not resource.target.schema:
            theirs = resource.target.schema.properties if resource.target else {}
            record |= {
                name: value
                for name, value in self._filler.server_fields(resource, record).items()
                if name not in theirs
            }
        entry = Entry(resource, places, key_of(resource, identity, outer), record)
        if not resource.target:
            record = as_born(entry, sent, order.base_url if order else "", self._filler)
        if order:
            made_up = {name: value for name, value in record.items() if name not in sent and name != resource.id_at[0]}
            record = record | self._links.within(made_up, order.base_url)
        return self._save(entry, record)
