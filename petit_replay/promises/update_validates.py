from collections.abc import Iterator
from typing import Any

from petit_replay import naming
from petit_replay.model.fields import left_alone, stored_by
from petit_replay.model.instances import Instance, subjects_of
from petit_replay.model.patches import is_json_patch
from petit_replay.model.periods import Period, days_before, period_in
from petit_replay.model.refusals import declares_refusal_of
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.model.situations import Occasion, Situation
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.drafts import with_one_field
from petit_replay.promises.kit.phrases import at, given, literal
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import (
    SituationalPromise,
    as_a_new_request,
    fields_of,
    not_stored,
    own_thing,
    with_fields,
)
from petit_replay.promises.kit.writes import WritePhrases

_AS_INVALID = (400, 404, 422)
_NO_CHOICE = "nosuchchoice"
_MOST_FIELDS = 3
_TYPES_OWN_BOUND = 30_000


class UpdateValidates(SituationalPromise):
    name = "update-validates"
    sentence = "A forbidden value or an absent reference that a create refuses, an update does not store either."
    failure = "stored a value that a create refuses as invalid"
    fault = "invalid-accepted"
    order = 650
    kinds = UPDATES
    occasion = Occasion.INVALID

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        kinds = (_invalid_values, _references, _period)
        if (item := say.own_item) and any(each(say.role, say.resource) for each in kinds):
            was_refused = f"{self.occasion}.create_code in {list(_AS_INVALID)}"
            is_refused = not_stored(say, item, self.occasion)
            premises = [was_refused]
            if period := _period(say.role, say.resource):  # A planner may move the start along with the end.
                now, before = (at(body, [period.start]) for body in (item.body, item.old_body))
                premises.append(f"({self.occasion}.fields != {literal([period.end])} || {now} == {before})")
            yield Rule("an update refuses what a create refuses as invalid", given(premises, is_refused))

    def test(self, bench: Bench, resource: Resource) -> None:
        """The update's other fields are new and valid, so it also shows whether a refusal keeps some of them."""
        if not (creator := resource.role(Kind.CREATE)):
            return
        creating, thing = bench.of(creator), own_thing(bench, resource)
        absent = {
            name: bench.things.absent(referred, None).reference(name, bench.role.sent_fields.at([name]))
            for name, referred in _references(bench.role, resource).items()
        }
        if (period := _period(bench.role, resource)) and (end := days_before(thing.fields.get(period.start), 2)):
            _ending_before_its_start(bench, creating, thing, period, end)
        for name, value in (_invalid_values(bench.role, resource) | absent).items():
            situation = Situation(Occasion.INVALID, (name,))
            if not _is_refused(creating, thing, {name: value}, situation):
                continue
            update = bench.draft(subjects_of(thing))
            if bench.send(with_fields(update, fields_of(update) | {name: value}), situation).is_not_ok:
                return


def _is_refused(creating: Bench, thing: Instance, values: dict[str, Any], situation: Situation) -> bool:
    new = as_a_new_request(creating.draft(creating.things.complete(creating.role, subjects_of(thing.parent))))
    if not fields_of(new).keys() >= values.keys():
        return False
    return creating.send(with_fields(new, fields_of(new) | values), situation).status in _AS_INVALID


def _ending_before_its_start(bench: Bench, creating: Bench, thing: Instance, period: Period, end: str) -> None:
    """A PATCH sends the end alone, since a service may check only what it is sent."""
    situation = Situation(Occasion.INVALID, (period.end,))
    both = {period.start: thing.fields[period.start], period.end: end}
    if _is_refused(creating, thing, both, situation):
        update = bench.draft(subjects_of(thing), both)
        alone = with_one_field(update, period.end) if bench.role.kind is Kind.PATCH else None
        bench.send(alone or update, situation)


def _just_outside(schema: Schema) -> dict[str, Any]:
    """By the keyword that forbids each. Never a larger number, on which a service may act."""
    if schema.enum:
        return {"enum": _NO_CHOICE} if schema.type == "string" else {}
    if schema.type in ("integer", "number"):
        lowest = [*schema.numbers("minimum"), *schema.numbers("exclusiveMinimum")]
        return {"minimum": int(max(lowest)) - 1} if lowest and abs(max(lowest)) < _TYPES_OWN_BOUND else {}
    return {"minLength": ""} if schema.type == "string" and any(schema.numbers("minLength")) else {}


def _comparable_create(role: Role, resource: Resource) -> Role | None:
    if not resource.role(Kind.DELETE) or not role.address.is_plain or is_json_patch(role):
        return None
    return None if role.address.is_in_body or role.id_from or role.sent_fields.branches else resource.role(Kind.CREATE)


def _period(role: Role, resource: Resource) -> Period | None:
    creator, period = _comparable_create(role, resource), period_in(role.sent_fields)
    is_kept = period and {(name,) for name in period} <= set(left_alone(resource, resource.schema))
    return period if is_kept and creator and period == period_in(creator.sent) else None


def _references(role: Role, resource: Resource) -> dict[str, Resource]:
    """The first whose refusal the update does not declare, so that only the create shows whether it is checked."""
    creator = _comparable_create(role, resource)
    for name, referred in role.free_references.items():
        is_shared = creator and name in creator.free_references and (name,) in left_alone(resource, resource.schema)
        if is_shared and referred.role(Kind.READ) and not referred.parent:
            if not declares_refusal_of(role, resource, name, referred):
                return {name: referred}
    return {}


def _invalid_values(role: Role, resource: Resource) -> dict[str, Any]:
    """One for each keyword. None goes into a field that names the thing, so that it can still be deleted."""
    keys = {name for each in resource.roles for name in each.address.key_fields}
    if not (creator := _comparable_create(role, resource)):
        return {}
    kept, found = left_alone(resource, resource.schema), dict[str, tuple[str, Any]]()
    for name in (path[0] for path in stored_by(role, resource, resource.schema) if len(path) == 1 and path in kept):
        if name in keys or name in role.referring or naming.is_id(name) or name not in creator.sent.properties:
            continue
        for keyword, value in _just_outside(role.sent_fields.at([name])).items():
            is_a_name = keyword == "minLength" and not naming.is_id(resource.id_field)
            if not is_a_name and not any(fits(each.at([name]), value) for each in (creator.sent, role.sent_fields)):
                found.setdefault(keyword, (name, value))
    return dict(list(found.values())[:_MOST_FIELDS])


PROMISE = UpdateValidates()
