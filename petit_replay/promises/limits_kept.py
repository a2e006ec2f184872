from collections.abc import Iterator
from functools import partial
from typing import Any

from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.bounds import Bound, Quantity
from petit_replay.promises.kit.limits import HIGHEST_REACHED, SMALL, with_a_small_limit
from petit_replay.promises.kit.promise import Promise


class LimitsKept(Promise):
    name = "limits-kept"
    sentence = "A numeric limit in an invariant or precondition holds when it is reached, passed and lowered."
    failure = "went past a limit"
    fault = "limit-off-by-one"
    order = 250

    def tests(self, bench: Bench) -> Iterator[Test]:
        role = bench.role
        for bound in bench.bounds:
            if bound.is_fed_by(role):
                yield partial(_fill, bench, bound)
            if role.resource and role.kind in (Kind.CREATE, *UPDATES, Kind.WRITE_PART):
                yield partial(_cross, bench, bound, role.resource)


def _fill(bench: Bench, bound: Bound) -> None:
    """Give a new owner a small limit, then repeat the operation until it is refused."""
    role, things = bench.role, bench.things
    subjects, limit = with_a_small_limit(bench, bound)
    if limit > HIGHEST_REACHED:
        bench.remark(f"{role.operation.label}: a limit of {limit:g} was not reached; runs go up to {HIGHEST_REACHED}")
        return
    for _ in range(int(limit) + 1):
        tried = bench.send(bench.draft(things.complete(role, subjects)))
        if not tried.is_accepted or tried.is_not_ok:
            return


def _cross(bench: Bench, bound: Bound, resource: Resource) -> None:
    """Write a field to just the wrong side of its limit."""
    role, things = bench.role, bench.things
    high, low = bound.field_of(resource, bound.high), bound.field_of(resource, bound.low)
    schemas = {role.address.part: role.sent} if role.address.part else role.sent_fields.properties
    counted = bound.low.resource if isinstance(bound.low, Quantity) and bound.low.field is None else None
    overrides: dict[str, Any] = {}
    if high and low:
        overrides = {high: SMALL, low: SMALL + 1}
    elif high and not isinstance(bound.low, Quantity):
        overrides = {high: int(bound.low) - 1}
    elif low and not isinstance(bound.high, Quantity):
        overrides = {low: int(bound.high) + 1}
    elif high and counted and role.kind is not Kind.CREATE:
        overrides = {high: SMALL - 1}
    if not overrides or not all(name in schemas and fits(schemas[name], value) for name, value in overrides.items()):
        return
    subjects = bench.subjects()
    for _ in range(SMALL) if counted else ():
        things.create(counted or resource, subjects)
    bench.send(bench.draft(subjects, overrides))


PROMISE = LimitsKept()
