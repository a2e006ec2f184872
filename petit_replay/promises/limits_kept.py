"""Tests that push a numeric limit until it is reached and passed."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from petit_replay.apostl.values import is_number
from petit_replay.judge.verdicts import Verdict
from petit_replay.live.scenarios import Scenario
from petit_replay.model.instances import Subjects, subjects_of
from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bounds import Bound, Quantity

_SMALL = 2
HIGHEST_REACHED = 100


def limit_tests(scenario: Scenario, bounds: list[Bound], remark: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    role = scenario.role
    for bound in bounds:
        if bound.is_fed_by(role):
            yield partial(_fill, scenario, bound, remark)
        if role.resource and role.kind in (Kind.CREATE, *UPDATES, Kind.WRITE_PART):
            yield partial(_cross, scenario, bound, role.resource)


def _smallest(resource: Resource, field: str | None, start: int) -> dict[str, Any]:
    schema = resource.writable.get(field or "")
    candidates = [start, *(value + step for value in (schema.numbers("minimum") if schema else ()) for step in (0, 1))]
    return next(({field or "": value} for value in candidates if schema and fits(schema, value)), {})


def _fill(scenario: Scenario, bound: Bound, remark: Callable[[str], None]) -> None:
    """Give a new owner a small limit, then repeat the operation until it is refused."""
    role, pool, owner = scenario.role, scenario.pool, bound.owner
    subjects: Subjects = {}
    limit = _SMALL if isinstance(bound.high, Quantity) else bound.high
    if owner:
        high = bound.field_of(owner, bound.high)
        instance = pool.create(
            owner, {}, _smallest(owner, high, _SMALL) | _smallest(owner, bound.field_of(owner, bound.low), 0)
        )
        subjects = subjects_of(instance)
        limit = instance.fields[high] if high and is_number(instance.fields.get(high)) else limit
    if limit > HIGHEST_REACHED:
        remark(f"{role.operation.label}: a limit of {limit:g} was not reached; runs go up to {HIGHEST_REACHED}")
        return
    for _ in range(int(limit) + 1):
        sent = scenario.send(scenario.drafter.draft(role, pool.complete(role, subjects)))
        if not sent.exchange.succeeded or sent.judgement.verdict is Verdict.NOT_OK:
            return


def _cross(scenario: Scenario, bound: Bound, resource: Resource) -> None:
    """Write a field to just the wrong side of its limit."""
    role, pool = scenario.role, scenario.pool
    high, low = bound.field_of(resource, bound.high), bound.field_of(resource, bound.low)
    schemas = {role.address.part: role.sent} if role.address.part else role.sent_fields.properties
    counted = bound.low.resource if isinstance(bound.low, Quantity) and bound.low.field is None else None
    overrides: dict[str, Any] = {}
    if high and low:
        overrides = {high: _SMALL, low: _SMALL + 1}
    elif high and not isinstance(bound.low, Quantity):
        overrides = {high: int(bound.low) - 1}
    elif low and not isinstance(bound.high, Quantity):
        overrides = {low: int(bound.high) + 1}
    elif high and counted and role.kind is not Kind.CREATE:
        overrides = {high: _SMALL - 1}
    if not overrides or not all(name in schemas and fits(schemas[name], value) for name, value in overrides.items()):
        return
    subjects = scenario.subjects()
    for _ in range(_SMALL) if counted else ():
        pool.create(counted or resource, subjects)
    scenario.send(scenario.drafter.draft(role, subjects, overrides))
