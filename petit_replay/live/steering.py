"""Making a precondition true, or false, by the values that it compares."""

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.evaluate import Compiler
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import ABSENT, Unknown, is_number
from petit_replay.cassette.format import Purpose
from petit_replay.errors import Unavailable
from petit_replay.live.drafts import Drafter
from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.instances import Draft, Instance, Subjects
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.selection import Selection
from petit_replay.openapi.schema import Schema
from petit_replay.promises.kit.bounds import quantity
from petit_replay.promises.kit.contracts import Clause, Contract
from petit_replay.safety.consent import reason_to_skip

_LONGEST_TEXT = 10_000
_MOST_ACTIONS_TRIED = 4
Create = Callable[[Resource, Subjects, dict[str, Any]], Instance]


def _comparisons(contract: Contract) -> list[ast.Comparison]:
    return [node for node in ast.walk(contract.formula) if isinstance(node, ast.Comparison)]


class Steering:
    def __init__(self, drafter: Drafter, selection: Selection, create: Create) -> None:
        self._drafter, self._selection, self._create = drafter, selection, create
        self._stepper = drafter.stepper
        self._spec = self._stepper.spec

    def false_ones(self, draft: Draft) -> list[Contract]:
        return [
            each for each, truth in self._stepper.session.preconditions(self._drafter.call(draft)) if truth is False
        ]

    def satisfy(self, draft: Draft) -> Draft:
        """A draft with fewer false preconditions, if one can be found."""
        for contract in self.false_ones(draft):
            failing = self.false_ones(draft)
            for variant in self._variants(draft, contract) if contract in failing else ():
                if set(self.false_ones(variant)) < set(failing):
                    draft = variant
                    break
            else:
                self._enable(draft, contract)
        return draft

    def falsify(self, draft: Draft, contract: Contract) -> Draft | None:
        drafts = chain(self._variants(draft, contract), self._after_other_actions(draft, contract))
        return next((each for each in drafts if contract in self.false_ones(each)), None)

    def _after_other_actions(self, draft: Draft, contract: Contract) -> Iterator[Draft]:
        """The same call on a new thing that another action has changed, for a state that no body can set."""
        sides = [side for each in _comparisons(contract) for side in (each.left, each.right)]
        states = (quantity(side, self._spec.model, {}) for side in sides)
        for resource in dict.fromkeys(each.resource for each in states if each and each.field):
            actions = [
                role
                for role in self._spec.model.roles.values()
                if role.kind is Kind.ACTION
                and role is not draft.role
                and any(source.resource is resource for source in role.sources.values())
                and self._may_set_up(role, draft)
            ]
            for role in actions[:_MOST_ACTIONS_TRIED]:
                with suppress(Unavailable):
                    fresh = self._on_a_new_instance(draft, resource, {})
                    if not self.false_ones(action := self._drafter.draft(role, fresh.subjects)):
                        self._drafter.send(action, Purpose.SETUP)
                        yield fresh

    def _enable(self, draft: Draft, contract: Contract) -> None:
        """Run an operation on the same resources whose postcondition states what this precondition needs."""
        wanted = [
            each
            for each in _comparisons(contract)
            if not (isinstance(each.left, ast.Read) and each.left.part == "response_code")
        ]
        for operation, written in self._spec.written.items() if wanted else ():
            role = self._spec.model.roles[operation]
            promises = any(
                each in wanted for other in written if other.clause is Clause.ENSURES for each in _comparisons(other)
            )
            if (
                promises
                and role is not draft.role
                and self._may_set_up(role, draft)
                and contract in self.false_ones(draft)
            ):
                with suppress(Unavailable):
                    self._drafter.send(self._drafter.draft(role, draft.subjects), Purpose.SETUP)

    def _may_set_up(self, role: Role, draft: Draft) -> bool:
        is_allowed = not self._selection.excludes(role.operation) and not reason_to_skip(
            role, self._spec, self._selection
        )
        has_subjects = all(source.resource in draft.subjects for source in role.sources.values())
        return is_allowed and has_subjects and role.writes and role.kind is not Kind.DELETE

    def _variants(self, draft: Draft, contract: Contract) -> Iterator[Draft]:
        span = self._stepper.session.span
        scope = Scope(span, span, self._drafter.call(draft))
        pairs = []
        for comparison in _comparisons(contract):
            for side, other in ((comparison.left, comparison.right), (comparison.right, comparison.left)):
                with suppress(Unknown):
                    pairs.append((side, Compiler(before=True).term(other)(scope)))
        for side, value in pairs:
            with suppress(Unavailable):
                yield from self._setting(draft, side, value)

    def _setting(self, draft: Draft, side: ast.Term, compared: Any) -> Iterator[Draft]:
        role = draft.role
        root, path = ast.split_path(side)
        parameter = role.operation.named.get(root.name) if isinstance(root, ast.Name) else None
        if isinstance(root, ast.Name) and root.name in role.sent_fields.properties and not parameter:
            body_path: tuple[str, ...] | None = (*role.address.sent_at, root.name, *path)
        else:
            body_path = ast.request_path(side)
        if parameter and parameter.name not in role.sources:
            for value in self._near(compared, parameter.schema):
                yield replace(draft, arguments={**draft.arguments, parameter: value})
        elif body_path is not None and draft.body is not ABSENT:
            is_length = (
                body_path[-1:] == ("length",) and "length" not in role.request_schema.at(body_path[:-1]).properties
            )
            place = body_path[:-1] if is_length else body_path
            for value in self._near(compared, role.request_schema.at(place)):
                value = _of_length(unwrap(draft.body, place), value) if is_length else value
                yield replace(draft, body=wrap(value, place, copy.deepcopy(draft.body)))
        elif (
            (state := quantity(side, self._spec.model, {}))
            and state.field in state.resource.writable
            and state.resource in draft.subjects
        ):
            for value in self._near(compared, state.resource.writable[state.field or ""]):
                yield self._on_a_new_instance(draft, state.resource, {state.field or "": value})

    def _on_a_new_instance(self, draft: Draft, resource: Resource, overrides: dict[str, Any]) -> Draft:
        """The same call on a new instance that was created with these values."""
        subjects = {each: instance for each, instance in draft.subjects.items() if each is not resource}
        fresh = self._create(resource, subjects, overrides)
        below = [each for each, instance in subjects.items() if draft.subjects[resource] in instance.needs]
        subjects = {each: instance for each, instance in subjects.items() if each not in below} | {resource: fresh}
        for each in sorted(below, key=lambda child: len(child.item_shape)):
            subjects[each] = self._create(each, subjects, {})
        return self._drafter.draft(draft.role, subjects)

    def _near(self, value: Any, schema: Schema) -> list[Any]:
        """Values on both sides of a comparison with `value`."""
        if isinstance(value, bool):
            return [value, not value]
        if is_number(value):
            return [value, value + 1, value - 1]
        listed = value[:3] if isinstance(value, list) else [None if value is ABSENT else value]
        others = [each for each in schema.enum if each not in listed][:1]
        return listed + (others or [self._drafter.generator.other_than(value, schema)])


def _of_length(current: Any, length: Any) -> Any:
    size = int(min(max(length, 0), _LONGEST_TEXT)) if is_number(length) else 0
    if isinstance(current, list):
        return (current * size)[:size]
    return (str(current) + "x" * size)[:size]
