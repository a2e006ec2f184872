"""Turning the subjects of a test into a request, and sending it within the safety rules."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import bytes_of
from petit_replay.cassette.format import Purpose
from petit_replay.errors import Unavailable
from petit_replay.generate.requests import Outgoing, build_request
from petit_replay.generate.spelled import keep_one_of_each, repeat_confirmed
from petit_replay.generate.values import Generator, Style
from petit_replay.judge.addresses import path_texts, written_url
from petit_replay.judge.call import Call
from petit_replay.judge.sightings import listed
from petit_replay.judge.verdicts import Verdict
from petit_replay.live.acceptance import ABOUT_THE_BODY, Blocker, BodySearch, Trial
from petit_replay.live.arguments import ArgumentMaker, repeat_path
from petit_replay.live.bodies import Bodies
from petit_replay.live.recipes import Choices, Recipe, Recipes
from petit_replay.live.steps import Sent, Stepper
from petit_replay.model.candidates.references import Referrals
from petit_replay.model.conflicts import idempotency_key
from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.instances import Draft, Subjects
from petit_replay.model.patches import is_json_patch, mask_parameter
from petit_replay.model.resources import Kind, Role
from petit_replay.model.situations import Situation
from petit_replay.model.things import url_of
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.refs import Flaw, mapping
from petit_replay.openapi.schema import EACH
from petit_replay.promises.kit.situational import unused_key
from petit_replay.text import shorten

INVALID = (400, 422)
_TRIES_FOR_A_FREE_ID = 5


def request_of(draft: Draft) -> Outgoing:
    return build_request(draft.role.operation, draft.arguments, draft.body)


def refusal_text(sent: Sent) -> str:
    response = sent.exchange.response
    if not response:
        return f"{sent.call.operation.label} got no response: {sent.exchange.error}"
    said = shorten(" ".join(bytes_of(response).decode(errors="replace").split()), 2000)
    return f"{sent.call.operation.label} answered {response.status}{f': {said}' if said else ''}"


class Drafter:
    def __init__(
        self,
        stepper: Stepper,
        generator: Generator,
        arguments: ArgumentMaker,
        bodies: Bodies,
        beside: "Drafter | None" = None,
    ) -> None:
        """What is learnt of bodies is shared with the one `beside` it."""
        self.stepper = stepper
        self.generator = generator
        self.spread = False
        """Whether tested bodies leave the plain values for boundaries and optional fields."""
        self.recipes: Recipes = beside.recipes if beside else Recipes(stepper.spec.facts)
        self.blockers: dict[Operation, Blocker] = beside.blockers if beside else {}
        """For each operation of which no body was accepted."""
        self._enums: dict[Operation, Choices] = beside._enums if beside else {}
        self._arguments, self._bodies = arguments, bodies

    def draft(
        self, role: Role, subjects: Subjects, overrides: dict[str, Any] | None = None, recipe: Recipe | None = None
    ) -> Draft:
        subjects, recipe = dict(subjects), recipe or Recipe(choices=self.recipes.of(role))
        try:
            body = self._bodies.make(role, subjects, recipe, overrides or {})
            _confirm(role, body)
            _mean_the_request(role, body)
            draft = Draft(role, subjects, self._arguments.make(role, subjects, self.spread), body)
            repeat_path(draft, recipe, overrides or {})
            return draft
        except Flaw as flaw:
            raise Unavailable(f"no request can be made for {role.operation.label}: {flaw}") from None

    def call(self, draft: Draft) -> Call:
        try:
            return self.stepper.call(self.stepper.client.dressed(request_of(draft)))
        except (Flaw, Unknown) as problem:
            raise Unavailable(f"no request can be made for {draft.role.operation.label}: {problem}") from None

    def send(self, draft: Draft, purpose: Purpose = Purpose.TEST, situation: Situation | None = None) -> Sent:
        return self._took(draft, self.stepper.send(self._routed(draft), purpose, situation))

    def race(self, one: Draft, other: Draft, purpose: Purpose) -> list[Sent]:
        return list(map(self._took, (one, other), self.stepper.race(self._routed(one), self._routed(other), purpose)))

    def _routed(self, draft: Draft) -> Outgoing:
        call = self.call(draft)
        if call.operation is not draft.role.operation:
            raise Unavailable(f"its URL {call.request.url} belongs to {call.operation.label}")
        return request_of(draft)

    def _took(self, draft: Draft, sent: Sent) -> Sent:
        target = draft.subjects.get(draft.role.resource) if draft.role.resource else None
        if target and draft.role.writes and draft.role.kind is not Kind.CREATE and sent.exchange.succeeded:
            target.fields |= self.observed_fields(sent)
        if target and sent.moved:
            target.id, target.thing = sent.moved.id, sent.moved
        return sent

    def observed_fields(self, sent: Sent) -> dict[str, Any]:
        """What the written resource holds now: as read back, else as answered, else as sent."""
        call, role = sent.call, sent.call.role
        fields = {} if role.address.part else dict(call.sent_fields())
        with suppress(Unknown):  # A part may be binary.
            fields |= (
                {role.address.part: unwrap(call.request_body(), role.address.sent_at)} if role.address.part else {}
            )
        with suppress(Unknown):
            fields |= mapping(unwrap(call.body(), role.address.shown_at)) if role.subject is role.resource else {}
        with suppress(Unknown):
            url = written_url(call)
            read = self.stepper.spec.role_at("GET", url) if url else None
            if url and read and read.subject is role.resource and self.stepper.session.span.answer(url).status < 300:
                fields |= mapping(unwrap(self.stepper.session.span.answer(url).body(), read.address.shown_at))
        return fields

    def succeed(
        self,
        role: Role,
        subjects: Subjects,
        overrides: dict[str, Any],
        purpose: Purpose,
        steer: Callable[[Draft], Draft],
    ) -> tuple[Draft, Sent]:
        """Send the operation; if it is refused, look for a body that is accepted. That one is kept."""

        def attempt(choices: Choices, style: Style = Style.FULL) -> Trial:
            draft = steer(self._free_draft(role, subjects, overrides, Recipe(style, choices)))
            return Trial(choices, draft, self.send(draft, purpose))

        known = self.recipes.of(role)
        if self.spread and purpose is Purpose.TEST:
            trial = attempt(known, Style.SPREAD)
            # Boundary values recur, and the same one cannot be created twice.
            if not role.operation.body or trial.sent.exchange.status not in (*INVALID, 409):
                return trial.draft, trial.sent
        trial = attempt(known)
        if self._is_worth_a_search(role, trial.sent):
            referrals = Referrals(self.stepper.spec.model)
            search = BodySearch(role, self.recipes.stated(role), attempt, referrals, self._rows_beside(trial.sent.call))
            trial = search.run(trial, self._enums.get(role.operation))
            if search.blocker and not overrides and not self.recipes.has_worked(role):
                self.blockers[role.operation] = search.blocker
        if trial.sent.exchange.succeeded and not (overrides and self.recipes.has_worked(role)):
            self.recipes.keep(role, trial.choices)
            self.blockers.pop(role.operation, None)
            fields = trial.sent.call.sent_fields().items()
            self._enums[role.operation] = {
                (name,): {"const": each} for name, each in fields if role.sent.at([name]).enum
            }
        return trial.draft, trial.sent

    def _rows_beside(self, call: Call) -> list[Any]:
        listing = call.role.resource.role(Kind.LIST) if call.role.resource else None
        return listed(self.stepper.session.span, url_of(listing, path_texts(call))) or []

    def _is_worth_a_search(self, role: Role, sent: Sent) -> bool:
        """Once a body has been accepted, only a refusal as invalid is about the body."""
        if (
            not role.writes
            or not role.sent_fields.at([EACH]).properties
            or is_json_patch(role)
            or role.operation in self.blockers
        ):
            return False
        # Each further 500 would be one more thing that may have been made where no read can show it.
        if sent.exchange.status == 500 and role.resource and not role.resource.role(Kind.READ, Kind.LIST):
            return False
        if sent.judgement.verdict is Verdict.OK and sent.exchange.status not in INVALID:
            return False
        return sent.exchange.status in (INVALID if self.recipes.has_worked(role) else ABOUT_THE_BODY)

    def _free_draft(self, role: Role, subjects: Subjects, overrides: dict[str, Any], recipe: Recipe) -> Draft:
        """A create must not take an id, or a unique name, that somebody's data has."""
        draft = self.draft(role, subjects, overrides, recipe)
        for _ in range(_TRIES_FOR_A_FREE_ID if role.kind is Kind.CREATE else 0):
            if not (keys := self.stepper.guard.taken_keys(self.call(draft), self.stepper.session.span)):
                break
            fields = mapping(unwrap(draft.body, role.address.sent_at))
            for key in keys:
                fields |= wrap(self.generator.value(role.sent.at(key), key[-1]), key, fields)
            _confirm(role, draft.body)
        return draft


def _mean_the_request(role: Role, body: Any) -> None:
    """A made-up mask names no field, and a key from the seed is one that an earlier run has used."""
    for parameter in (mask := mask_parameter(role), idempotency_key(role)):
        if not parameter or parameter.location != "body" or parameter.name not in mapping(body):
            continue
        made_up = body.pop(parameter.name)
        if parameter.required and parameter is mask:
            names = [
                name for name in mapping(unwrap(body, role.address.sent_at)) if name not in role.address.key_fields
            ]
            body[parameter.name] = names if parameter.schema.type == "array" else ",".join(names)
        elif parameter.required:
            body[parameter.name] = unused_key(parameter.schema) or made_up


def _confirm(role: Role, body: Any) -> None:
    keep_one_of_each(unwrap(body, role.address.sent_at), role.sent_fields)
    repeat_confirmed(unwrap(body, role.address.sent_at), role.sent_fields)
