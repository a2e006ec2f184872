"""What a healthy service does with each kind of write."""

from typing import Any

from petit_mock.filler import Filler
from petit_mock.messages import Order
from petit_mock.store import Record
from petit_mock.world import Entry, Places, World
from petit_replay.apostl import syntax as ast
from petit_replay.apostl.values import ABSENT, as_text
from petit_replay.model.envelopes import unwrap, value_at, wrap
from petit_replay.model.resources import Kind, Resource
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import typed
from petit_replay.promises.kit.bounds import quantity
from petit_replay.promises.kit.contracts import Clause
from petit_replay.spec import Spec


def merged(old: Any, patch: Any) -> Any:
    """JSON Merge Patch (RFC 7386)."""
    if not isinstance(patch, dict):
        return patch
    base = old if isinstance(old, dict) else {}
    result = base | {name: merged(base.get(name), value) for name, value in patch.items()}
    return {name: value for name, value in result.items() if name not in patch or patch[name] is not None}


def _typed_id(text: str, schema: Schema) -> Any:
    value = typed(text, schema)
    return value if as_text(value) == text else text


class Writes:
    def __init__(self, spec: Spec, world: World, filler: Filler) -> None:
        self._spec, self._world, self._filler = spec, world, filler

    def perform(self, order: Order) -> Entry | None:
        """The entry as the write left it; for a delete, as it still is, since the response shows it."""
        role, resource, target = order.role, order.role.resource, order.target
        if role.kind is Kind.ACTION and target:
            return self._save(target, {**target.record, **self._promised(order, target.resource)})
        if not resource or role.kind in (Kind.ACTION, Kind.BULK):
            return None
        if role.kind is Kind.DELETE or (role.address.part and not target):
            return target
        if role.address.part and target:
            value = merged(target.record.get(role.address.part), order.sent) if order.merges else order.sent
            return self._save(target, {**target.record, role.address.part: value})
        sent = self._writable(order, resource)
        if not target:
            return self.create(resource, order.places, sent, order)
        if order.merges:
            record = merged(target.record, sent)
        else:
            replaced = order.role.sent_fields.properties
            record = {
                name: value for name, value in target.record.items() if self._is_kept(resource, name, replaced)
            } | sent
        record = wrap(target.id, resource.id_at, record) | self._filler.stamps(resource)
        return self._save(target, record | self._filler.server_fields(resource, record))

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

    def create(self, resource: Resource, places: Places, sent: Record, order: Order | None = None) -> Entry:
        given = order.sent_id if order else value_at(sent, resource.id_at)
        is_named = order and (order.role.address.is_in_body or order.role.names_its_thing)
        identity = given if resource.client_assigns_id or is_named else None
        if order and order.role.address.parameter and order.role.address.is_by_id:
            identity = _typed_id(places[resource.item_shape], resource.id_schema)
        if identity is None:
            while self._world.get(resource, places, as_text(identity := self._filler.new_id(resource))):
                continue
        record = wrap(identity, resource.id_at, {resource.id_at[0]: None} | sent)
        for name, referred in resource.references.items():
            if referred.item_shape in places and referred is not resource and referred is not resource.target:
                record[name] = _typed_id(places[referred.item_shape], resource.schema.at([name]))
        if order and (via := order.role.address.via):
            record.setdefault(via.field, places[via.resource.item_shape])
        if not resource.target or resource.schema is not resource.target.schema:
            theirs = resource.target.schema.properties if resource.target else {}
            record |= {
                name: value
                for name, value in self._filler.server_fields(resource, record).items()
                if name not in theirs
            }
        return self._save(Entry(resource, places, as_text(identity), record), record)

    def _promised(self, order: Order, resource: Resource) -> Record:
        """An action has no pattern, but a postcondition `GET item.field == value` says what it sets."""
        changes = {}
        formulas = [each.formula for each in self._spec.written[order.role.operation] if each.clause is Clause.ENSURES]
        for formula in formulas:
            if isinstance(formula, ast.Junction) and formula.operator == "&&":
                formulas += formula.operands
            elif isinstance(formula, ast.Comparison) and formula.operator == "==":
                field, path = quantity(formula.left, self._spec.model, {}), ast.request_path(formula.right)
                value = (
                    formula.right.value
                    if isinstance(formula.right, ast.Literal)
                    else unwrap(order.sent, path)
                    if path
                    else ABSENT
                )
                if field and field.field and field.resource is resource and value is not ABSENT:
                    changes[field.field] = value
        return changes
