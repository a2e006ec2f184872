"""Making a write's postconditions true, where they say what a field of some thing becomes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from petit_mock import intake
from petit_mock.faults import FaultKind
from petit_mock.filler import Filler, now
from petit_mock.messages import Order, Refusal, Result
from petit_mock.obedience import Present
from petit_mock.responses import success_status
from petit_mock.world import Entry, World
from petit_replay.apostl import syntax as ast
from petit_replay.apostl.amounts import exact
from petit_replay.apostl.compare import OPERATORS
from petit_replay.apostl.evaluate import Compiler, count_iteration
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import ABSENT, Unknown, as_json, as_text
from petit_replay.cassette.format import Request
from petit_replay.judge.call import Call
from petit_replay.judge.timeline import sound_route
from petit_replay.model.envelopes import Place, unwrap, wrap
from petit_replay.model.resources import Kind
from petit_replay.openapi.routing import Route
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import typed
from petit_replay.promises.kit.contracts import Clause, new_id_names

_WOULD_BE_MENDED = {
    FaultKind.FIELD_DROPPED,
    FaultKind.FALSY_IGNORED,
    FaultKind.LIST_APPENDED,
    FaultKind.PATCH_RESETS_FIELDS,
    FaultKind.WRONG_TARGET,
    FaultKind.NEIGHBOUR_ALSO_HIT,
}


class _Effect(NamedTuple):
    url: str | None
    """Of the read that shows the field. None for the write's own answer."""
    place: Place
    operator: str
    value: Any


def perform_with_effects(
    order: Order, call: Call, world: World, read: Callable[[str], Result], perform: Callable[[], Entry | None]
) -> Entry | None:
    """Calls `perform`, sets the fields that the written postconditions promise, and gives its entry as it now is.

    `read` answers a GET from `world`. Nothing is committed, so invariants and faults may still undo it all.
    """
    contracts = [each for each in call.spec.written[call.operation] if each.clause is Clause.ENSURES]
    if not contracts or not _WOULD_BE_MENDED.isdisjoint(order.faults):
        return perform()
    before = Present(read)
    for contract in contracts:
        contract.prefetch(Scope(before, before, call, trusted=True))
    before.close()
    entry = perform()
    this = _Performed(call, world, entry)
    for contract in contracts:
        with suppress(Unknown):
            for effect in _effects(contract.formula, Compiler(), _Moment(before, read, this)):
                _bring_about(effect, call, world, entry)
    return entry and (world.get(entry.resource, entry.places, entry.key) or entry)


class _Performed(Call):
    """The call before it is answered: what it wrote stands in for the answer."""

    def __init__(self, call: Call, world: World, entry: Entry | None) -> None:
        super().__init__(call.spec, Route(call.operation, call.texts), call.request)
        self._world, self._entry = world, entry

    def code(self) -> int:
        return success_status(self.role, created=self.role.kind is Kind.CREATE)

    def body(self) -> Any:
        if not (entry := self._entry):
            raise Unknown("the write has no thing to answer with")
        entry = self._world.get(entry.resource, entry.places, entry.key) or entry
        return wrap(self._world.view(entry, self.role.subject), self.role.address.shown_at)

    def value(self, name: str) -> Any:
        return self._entry.id if self._entry and name in new_id_names(self.role) else super().value(name)


class _Moment:
    """One scope, whose state after the write is read anew for each effect, since it may build on the last."""

    def __init__(self, before: Present, read: Callable[[str], Result], call: Call) -> None:
        self._scope, self._read = Scope(before, Present(read), call, trusted=True), read

    def scope(self) -> Scope:
        self._scope.after = Present(self._read)
        return self._scope


def _effects(node: ast.Formula, compiler: Compiler, moment: _Moment) -> Iterator[_Effect]:
    match node:
        case ast.Junction("&&", operands):
            for operand in operands:
                with suppress(Unknown):
                    yield from _effects(operand, compiler, moment)
        case ast.Implies(premise, conclusion) if compiler.formula(premise)(moment.scope()) is True:
            yield from _effects(conclusion, compiler, moment)
        case ast.Quantified("for", variable, collection, body):
            items = compiler.term(collection)(scope := moment.scope())
            shadowed = scope.variables.get(variable)
            for item in items if isinstance(items, list) else ():
                count_iteration(scope)
                scope.variables[variable] = item
                yield from _effects(body, compiler.binding(variable), moment)
            scope.variables[variable] = shadowed
        case ast.Comparison(left, "==" | "keeps" as operator, right):
            for side, other in ((left, right), (right, left)):
                if field := _field_after(side):
                    scope, (read, place) = moment.scope(), field
                    url = compiler.url(read.url)(scope) if read.url else None
                    yield _Effect(url, place, operator, compiler.term(other)(scope))
                    break


def _field_after(term: ast.Term) -> tuple[ast.Read, Place] | None:
    """`response_body(...).a.b`, also inside `number(...)`, but not inside `previous`."""
    match term:
        case ast.Read("response_body"):
            return term, ()
        case ast.Applied("number", inner):
            return _field_after(inner)
        case ast.Field(base, name) | ast.Index(base, ast.Literal(str() as name)) if found := _field_after(base):
            return found[0], (*found[1], name)
    return None


def _bring_about(effect: _Effect, call: Call, world: World, written: Entry | None) -> None:
    if effect.url is not None:
        call, entry = _shown_by(effect.url, call, world) or (call, None)
    else:
        is_answered = written and call.role.kind is not Kind.DELETE and call.role.subject in (written.resource, None)
        entry = world.get(written.resource, written.places, written.key) if written and is_answered else None
    address = call.role.address
    if not entry or effect.value is ABSENT or effect.place[: len(address.shown_at)] != address.shown_at:
        return
    place = (*filter(None, [address.part]), *effect.place[len(address.shown_at) :])
    resource = entry.resource
    if not place or place[0] in (resource.id_at[0], *resource.related) or not _is_a_field(resource.schema, place):
        return
    if not OPERATORS[effect.operator](old := unwrap(entry.record, place), effect.value):
        value = _as_stored(effect.value, old, resource.schema.at(place))
        world.put(entry._replace(record=wrap(value, place, entry.record)))


def _is_a_field(schema: Schema, place: Place) -> bool:
    """The `length` of a list is none."""
    holder = schema.at(place[:-1])
    return holder.type in ("object", None) and (place[-1] in holder.properties or not holder.properties)


def _shown_by(url: str, call: Call, world: World) -> tuple[Call, Entry | None] | None:
    request = Request(method="GET", url=url)
    if not (route := sound_route(call.spec, request)):
        return None
    reading = Call(call.spec, route, request)
    order = Order(reading.role, url, "", intake.read_places(reading))
    with suppress(Refusal):
        intake.resolve(order, reading, world, Filler(now))
    return (reading, order.target) if reading.role.kind in (Kind.READ, Kind.READ_PART) else None


def _as_stored(value: Any, old: Any, schema: Schema) -> Any:
    """An amount in the field's own form: `"19.50"` stays text with two decimals."""
    amount = exact(value)
    if amount is not None and schema.type == "string" and not isinstance(value, str):
        decimals = len(as_text(old).partition(".")[2]) if exact(old) is not None else 0
        padded = f"{amount:.{decimals}f}"
        return padded if exact(padded) == amount else as_text(amount)
    return typed(str(value), schema) if isinstance(value, str) and type(value) is not str else as_json(value)
