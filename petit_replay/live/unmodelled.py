"""Requests to the writes that `--allow settings` and `--allow bulk` add."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import ABSENT
from petit_replay.errors import Unavailable
from petit_replay.generate.values import Style
from petit_replay.live.drafts import Drafter, request_of
from petit_replay.live.pool import Pool
from petit_replay.live.recipes import Recipe
from petit_replay.model.bulk import bulk_write_of
from petit_replay.model.confinement import Targets
from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.fields import compared
from petit_replay.model.instances import Draft, Instance, subjects_of
from petit_replay.model.resources import Role
from petit_replay.openapi.refs import mapping
from petit_replay.safety.settings import present_setting, restorable

_FEWEST_TARGETS = 2


def setting_drafts(role: Role, drafter: Drafter) -> Iterator[Draft]:
    """Other values for the fields that a read shows, since only those can be put back. A PATCH goes in two halves."""
    draft = drafter.draft(role, {}, recipe=Recipe(Style.REQUIRED))
    url, needed = request_of(draft).url.partition("?")[0], role.sent.ever_required
    for half in (0, 1) if role.operation.method == "PATCH" else (None,):
        fields = restorable(role, present_setting(role, drafter.stepper.session.span, url))
        fixed = {name for name in fields if naming.is_revision(name) or naming.is_id(name) or name in role.references}
        free = [name for name in fields if name not in fixed]
        changed = free if half is None else free[half::2]
        values = {
            name: drafter.generator.other_than(value, role.sent.at([name]), name) if name in changed else value
            for name, value in fields.items()
            if name in changed or name in fixed or name in needed
        }
        if changed or not half:
            sent_at = role.address.sent_at
            yield replace(draft, body=wrap(mapping(unwrap(draft.body, sent_at)) | values, sent_at, draft.body))


def bulk_draft(role: Role, targets: Targets, pool: Pool) -> Draft:
    """It names new things of the run's, and sets nothing optional that could widen it."""
    parent = pool.parent_for(targets.resource)
    with suppress(Unavailable):
        pool.obtain(targets.resource, parent)  # It shows a write that reaches further than it was asked to.
    size = int(max([_FEWEST_TARGETS, *targets.schema.numbers("minItems")]))
    named = [_naming(pool.create(targets.resource, subjects_of(parent)), targets, pool.drafter) for _ in range(size)]
    draft = pool.drafter.draft(role, subjects_of(parent), recipe=Recipe(Style.REQUIRED))
    if isinstance(draft.body, dict):
        draft.body = {name: False if value is True else value for name, value in draft.body.items()}
        bulk = bulk_write_of(role)
        # One choice among few cannot clash with itself, as a unique name would.
        for name, *_ in bulk.shared if bulk else ():
            if role.sent.at([name]).enum and name not in role.references:
                draft.body[name] = pool.drafter.generator.value(role.sent.at([name]), name)
    if targets.parameter:
        return replace(draft, arguments={**draft.arguments, targets.parameter: named})
    return replace(draft, body=wrap(named, targets.place, None if draft.body is ABSENT else draft.body))


def _naming(instance: Instance, targets: Targets, drafter: Drafter) -> Any:
    item = targets.schema.items
    if not targets.id_field:
        return instance.fields.get(targets.resource.id_at[0]) if targets.holds_names else instance.id_as(item)
    fields = mapping(drafter.generator.value(item, style=Style.REQUIRED))
    for name, *inner in compared(instance.resource, item.properties, instance.resource.schema):
        is_plain = item.at([name]).type == "string" and not inner and name not in instance.resource.references
        if is_plain and not naming.is_id(name) and not naming.is_revision(name):
            fields[name] = drafter.generator.other_than(instance.fields.get(name), item.at([name]), name)
    kept = {name: instance.fields.get(name) for name in fields if name in instance.resource.references}
    return fields | kept | {targets.id_field: instance.id_as(item.at([targets.id_field]))}
