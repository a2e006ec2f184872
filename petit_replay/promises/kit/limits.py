"""Setting up a written limit that a few requests reach."""

from typing import Any

from petit_replay.apostl.values import is_number
from petit_replay.model.instances import Subjects, subjects_of
from petit_replay.model.resources import Resource
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.bounds import Bound, Quantity

SMALL = 2
HIGHEST_REACHED = 100


def _smallest(resource: Resource, field: str | None, start: int) -> dict[str, Any]:
    schema = resource.writable.get(field or "")
    candidates = [start, *(value + step for value in (schema.numbers("minimum") if schema else ()) for step in (0, 1))]
    return next(({field or "": value} for value in candidates if schema and fits(schema, value)), {})


def with_a_small_limit(bench: Bench, bound: Bound) -> tuple[Subjects, float]:
    """A new owner of the limit, if it has one, and the limit that holds for it."""
    limit = SMALL if isinstance(bound.high, Quantity) else bound.high
    if not (owner := bound.owner):
        return {}, limit
    high = bound.field_of(owner, bound.high)
    instance = bench.things.create(
        owner, {}, _smallest(owner, high, SMALL) | _smallest(owner, bound.field_of(owner, bound.low), 0)
    )
    return subjects_of(instance), instance.fields[high] if high and is_number(instance.fields.get(high)) else limit
