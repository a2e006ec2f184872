"""What the promises about a repeat, a race or another user have in common."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar
from uuid import uuid4

from petit_replay.errors import Unavailable
from petit_replay.model.conflicts import idempotency_key
from petit_replay.model.envelopes import wrap
from petit_replay.model.instances import Draft, Instance, subjects_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.situations import Occasion
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import occasions_of
from petit_replay.promises.kit.drafts import sent_in, with_argument
from petit_replay.promises.kit.phrases import Get, Phrases
from petit_replay.promises.kit.promise import WritePromise

AS_DUPLICATE = (400, 409, 422)
"""The statuses with which services refuse a duplicate."""
RACES = 3
"""How often one is run, since a fault shows only if the two requests really overlap."""


class SituationalPromise(WritePromise):
    """Its formulas use the name of its occasion, and so are judged only at the steps that its own test sends."""

    occasion: ClassVar[Occasion]

    def applies(self, role: Role) -> bool:
        is_a_thing = role.resource is not None and not role.resource.target
        return super().applies(role) and is_a_thing and self.occasion in occasions_of(role)

    def tests(self, bench: Bench) -> Iterator[Test]:
        resource = bench.role.resource
        if resource and bench.has_worked and bench.contracts.cover(self.occasion) and bench.may_send(self.occasion):
            yield lambda: self.test(bench, resource)

    def test(self, bench: Bench, resource: Resource) -> None:
        raise NotImplementedError


def not_stored(say: Phrases, item: Get, occasion: Occasion) -> str:
    """None of the fields that the occasion is about holds what was sent."""
    return f"for {say.f} in {occasion}.fields :- {item.body}[{say.f}] != {say.sent}[{say.f}]"


def own_thing(bench: Bench, resource: Resource, overrides: dict[str, Any] | None = None) -> Instance:
    """One that the test may change. It is new, unless it could never be removed."""
    if not resource.role(Kind.DELETE):
        if not (thing := bench.subjects().get(resource)):
            raise Unavailable(f"it needs a {resource.noun}")
        return thing
    return bench.things.create(resource, subjects_of(bench.things.parent_for(resource)), overrides)


def fields_of(draft: Draft) -> dict[str, Any]:
    return mapping(sent_in(draft))


def with_fields(draft: Draft, fields: dict[str, Any]) -> Draft:
    """With these in place of all that it had."""
    return replace(draft, body=wrap(fields, draft.role.address.sent_at, draft.body)) if fields else draft


def unused_key(schema: Schema) -> str | None:
    """Never from the seed: a service remembers the keys of an earlier run, and would answer with its things."""
    key = uuid4()
    return next((text for text in (str(key), key.hex, key.hex[:16]) if fits(schema, text)), None)


def as_a_new_request(draft: Draft) -> Draft:
    """The same values, which an idempotency key must not mark as a repeat."""
    key = idempotency_key(draft.role)
    is_sent = key and (key.name in mapping(draft.body) if key.location == "body" else key in draft.arguments)
    if key and is_sent and (text := unused_key(key.schema)):
        return with_argument(draft, key, text)
    return draft
