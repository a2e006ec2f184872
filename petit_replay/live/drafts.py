"""Turning the subjects of a test into a request, and sending it within the safety rules."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import bytes_of
from petit_replay.cassette.format import Purpose
from petit_replay.errors import Unavailable
from petit_replay.generate.requests import Arguments, Outgoing, ParameterValues, build_request
from petit_replay.generate.spelled import has_stock_value, repeat_confirmed
from petit_replay.generate.values import Generator, Style
from petit_replay.judge.addresses import written_url
from petit_replay.judge.call import Call
from petit_replay.live.bodies import Bodies, Recipe
from petit_replay.live.steps import Sent, Stepper
from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.instances import Draft, Subjects
from petit_replay.model.resources import Kind, Role
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.refs import Flaw, mapping
from petit_replay.text import shorten, squash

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
    def __init__(self, stepper: Stepper, generator: Generator, parameters: ParameterValues, bodies: Bodies) -> None:
        self.stepper = stepper
        self.generator = generator
        self.spread = False
        """Whether tested bodies leave the plain values for boundaries and optional fields."""
        self._parameters, self._bodies = parameters, bodies
        self._recipes: dict[Role, Recipe] = {}

    def draft(
        self, role: Role, subjects: Subjects, overrides: dict[str, Any] | None = None, recipe: Recipe | None = None
    ) -> Draft:
        subjects = dict(subjects)
        try:
            body = self._bodies.make(role, subjects, recipe or self._recipe(role), overrides or {})
            _confirm(role, body)
            return Draft(role, subjects, self._arguments(role, subjects), body)
        except Flaw as flaw:
            raise Unavailable(f"no request can be made for {role.operation.label}: {flaw}") from None

    def _recipe(self, role: Role) -> Recipe:
        """A field that one of a resource's operations refused, the others will refuse too."""
        shared = (
            self._recipes[each].refused
            for each in (role.resource.roles if role.resource else ())
            if each in self._recipes
        )
        return self._recipes.get(role) or Recipe(refused=frozenset().union(*shared))

    def _arguments(self, role: Role, subjects: Subjects) -> Arguments:
        contracts = self.stepper.spec.written[role.operation]
        named = {
            node.name for contract in contracts for node in ast.walk(contract.formula) if isinstance(node, ast.Name)
        }
        arguments = {}
        for parameter in role.operation.parameters:
            source = role.sources.get(parameter.name) if parameter.location == "path" else None
            if source and (instance := subjects.get(source.resource)):
                arguments[parameter] = instance.fields.get(source.field) if source.field else instance.id
            elif parameter.required or parameter.name in named or self._may_vary(role, parameter):
                arguments[parameter] = self._parameters.value(parameter)
        return arguments

    def _may_vary(self, role: Role, parameter: Parameter) -> bool:
        """Only parameters whose legal values the schema really describes; free text may have a syntax of its own."""
        is_described = parameter.schema.enum or parameter.schema.type in ("boolean", "integer")
        is_described = is_described and parameter.name not in role.paging.names
        return bool(
            self.spread
            and is_described
            and not role.writes
            and parameter.location == "query"
            and self.generator.random.random() < 0.5
        )

    def call(self, draft: Draft) -> Call:
        try:
            return self.stepper.call(self.stepper.client.dressed(request_of(draft)))
        except (Flaw, Unknown) as problem:
            raise Unavailable(f"no request can be made for {draft.role.operation.label}: {problem}") from None

    def send(self, draft: Draft, purpose: Purpose = Purpose.TEST) -> Sent:
        call = self.call(draft)
        if call.operation is not draft.role.operation:
            raise Unavailable(f"its URL {call.request.url} belongs to {call.operation.label}")
        sent = self.stepper.send(request_of(draft), purpose)
        target = draft.subjects.get(draft.role.resource) if draft.role.resource else None
        if target and draft.role.writes and draft.role.kind is not Kind.CREATE and sent.exchange.succeeded:
            target.fields |= self.observed_fields(sent)
        if target and sent.moved:
            target.id, target.thing = sent.moved.id, sent.moved
        return sent

    def observed_fields(self, sent: Sent) -> dict[str, Any]:
        """What the written resource holds now: as read back, else as answered, else as sent."""
        call, role = sent.call, sent.call.role
        fields = (
            {role.address.part: unwrap(call.request_body(), role.address.sent_at)}
            if role.address.part
            else dict(call.sent_fields())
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
        """Send the operation; while it is refused as invalid, try plainer bodies. The one that works is kept."""
        known = self._recipe(role)
        recipes = [Recipe(Style.SPREAD, known.refused), known] if self.spread and purpose is Purpose.TEST else [known]
        for recipe in recipes:
            draft = steer(self._free_draft(role, subjects, overrides, recipe))
            sent = self.send(draft, purpose)
            status = sent.exchange.status
            if sent.exchange.succeeded and recipe.style is not Style.SPREAD:
                self._recipes[role] = recipe
            # Examples and boundary values recur, and the same one cannot be created twice.
            is_repeat = status == 409 and (recipe.style in (Style.EXAMPLES, Style.SPREAD) or recipe.refused)
            if not role.operation.body or not (status in INVALID or is_repeat):
                break
            if recipe is known:
                recipes += [fallback for fallback in _fallbacks(draft, sent, known) if fallback != known]
        return draft, sent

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


def _confirm(role: Role, body: Any) -> None:
    repeat_confirmed(unwrap(body, role.address.sent_at), role.sent_fields)


def _fallbacks(draft: Draft, refused: Sent, recipe: Recipe) -> list[Recipe]:
    """First mend only the fields that the refusal names; then the document's examples; then required fields only."""
    role = draft.role
    said = set(map(squash, re.findall(r"[\w:-]+", refusal_text(refused).partition(": ")[2])))
    fields = mapping(unwrap(draft.body, role.address.sent_at))
    named = frozenset(name for name in fields if squash(name) in said)
    mendable = {
        name
        for name in named
        if has_stock_value(role.sent_fields.at([name]), name)
        or name not in role.sent_fields.required
        or name in role.references
    }
    has_examples = bool(role.operation.body and role.operation.body.examples) or any(
        has_stock_value(schema, name) for name, schema in (("", role.sent_fields), *role.sent_fields.properties.items())
    )
    return [
        *([Recipe(recipe.style, recipe.refused | mendable)] if mendable and len(named) < max(len(fields), 2) else []),
        *([Recipe(Style.EXAMPLES)] if has_examples else []),
        Recipe(Style.REQUIRED),
    ]
