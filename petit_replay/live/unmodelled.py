"""Requests to the writes that `--allow settings` and `--allow bulk` add."""

from dataclasses import replace
from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import ABSENT
from petit_replay.generate.values import Style
from petit_replay.judge.sightings import sight_at
from petit_replay.live.drafts import Drafter, request_of
from petit_replay.live.pool import Pool
from petit_replay.live.recipes import Recipe
from petit_replay.model.confinement import Targets
from petit_replay.model.envelopes import wrap
from petit_replay.model.instances import Draft, Instance, subjects_of
from petit_replay.model.resources import Role
from petit_replay.openapi.refs import mapping
from petit_replay.safety.settings import restorable

_FEWEST_TARGETS = 2


def setting_draft(role: Role, drafter: Drafter) -> Draft:
    """Other values for the fields that a read shows, since only those can be put back."""
    draft = drafter.draft(role, {}, recipe=Recipe(Style.REQUIRED))
    shown = sight_at(drafter.stepper.session.span, request_of(draft).url.partition("?")[0]).body
    fields = restorable(role, shown)
    for name, value in fields.items():
        is_kept = naming.is_revision(name) or naming.is_id(name) or name in role.references
        fields[name] = value if is_kept else drafter.generator.other_than(value, role.sent.at([name]), name)
    return replace(draft, body=mapping(draft.body) | fields)


def bulk_draft(role: Role, targets: Targets, pool: Pool) -> Draft:
    """It names new things of the run's, and sets nothing optional that could widen it."""
    parent = pool.parent_for(targets.resource)
    size = int(max([_FEWEST_TARGETS, *targets.schema.numbers("minItems")]))
    named = [_naming(pool.create(targets.resource, subjects_of(parent)), targets, pool.drafter) for _ in range(size)]
    draft = pool.drafter.draft(role, subjects_of(parent), recipe=Recipe(Style.REQUIRED))
    if isinstance(draft.body, dict):
        draft.body = {name: False if value is True else value for name, value in draft.body.items()}
    if targets.parameter:
        return replace(draft, arguments={**draft.arguments, targets.parameter: named})
    return replace(draft, body=wrap(named, targets.place, None if draft.body is ABSENT else draft.body))


def _naming(instance: Instance, targets: Targets, drafter: Drafter) -> Any:
    item = targets.schema.items
    if not targets.id_field:
        return instance.id_as(item)
    fields = mapping(drafter.generator.value(item, style=Style.REQUIRED))
    kept = {name: instance.fields.get(name) for name in fields if name in instance.resource.references}
    return fields | kept | {targets.id_field: instance.id_as(item.at([targets.id_field]))}
