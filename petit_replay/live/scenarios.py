"""One operation's tests: the plain one, in which it must work, and then those of each promise."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from petit_replay.apostl.values import Unknown
from petit_replay.cassette.format import Purpose
from petit_replay.errors import Unavailable
from petit_replay.judge.verdicts import Verdict
from petit_replay.live.pool import Pool
from petit_replay.live.steps import Sent
from petit_replay.live.unmodelled import bulk_draft, setting_drafts
from petit_replay.model.confinement import Targets, targets_of
from petit_replay.model.envelopes import value_at
from petit_replay.model.instances import Draft, Instance, Subjects, subjects_of
from petit_replay.model.members import members_of
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.model.situations import Occasion, Situation
from petit_replay.promises.kit.bench import PlainTest, Test, Tried
from petit_replay.promises.kit.contracts import Contract
from petit_replay.safety.consent import UNMODELLED, is_setting


class Scenario:
    """It is the `Bench` that promises test with."""

    def __init__(
        self, role: Role, pool: Pool, remark: Callable[[str], object], purpose: Purpose = Purpose.TEST
    ) -> None:
        spec = pool.drafter.stepper.spec
        self.role, self.things = role, pool
        self.contracts, self.bounds = spec.contracts(role.operation), spec.bounds
        self.first: Sent | None = None
        """The plain test, in which the operation ought to succeed."""
        self.obstacle: str | None = None
        self._drafter, self._steering, self._remark = pool.drafter, pool.steering, remark
        self._purpose = purpose
        self._promises = spec.promises(role.operation)
        self._targets = targets_of(role) if role.kind in UNMODELLED and not members_of(role) else None
        self._seen_false: set[Contract] = set()
        self._subjects: Subjects | None = None

    def run(self) -> None:
        if self._targets:
            self._attempt(partial(self._in_bulk, self._targets))
            return
        self._attempt(self._plain)
        for promise in self._promises:
            for test in promise.tests(self):
                self._attempt(test)

    def _attempt(self, test: Test) -> None:
        try:
            test()
        except Unavailable as unavailable:
            self.obstacle = self.obstacle or (None if self.first else str(unavailable))

    def _plain(self) -> None:
        role, resource = self.role, self.role.resource
        if resource and role.kind is Kind.CREATE:
            plain = self._creating(resource)
        elif resource and role.kind in UPDATES:
            plain = self._updating(resource)
        elif resource and role.kind is Kind.DELETE:
            plain = self._succeed(subjects_of(self._beside_siblings(resource, both_sides=True)))
        else:
            plain = self._setting() if is_setting(role) else self._calling()
        if plain:
            for promise in self._promises:
                self._attempt(partial(promise.after_plain, self, plain))

    def of(self, role: Role) -> "Scenario":
        if self.things.is_excluded(role):
            raise Unavailable(f"{role.operation.label} is excluded")
        return Scenario(role, self.things, self._remark, Purpose.SETUP)

    def subjects(self) -> Subjects:
        """Resources that are there, for each one that the path names."""
        role, resource = self.role, self.role.resource
        if role.kind is Kind.CREATE:
            return self.things.complete(role, {})
        deepest = (
            resource
            if role.address.is_in_body
            else next((each.resource for each in reversed(role.sources.values())), None)
        )
        if not deepest:
            return {}
        if self._subjects is None or self._subjects[deepest].is_deleted:
            # A shared instance must stay as it is, so a write gets one of its own.
            is_own = role.writes and self.things.creator(deepest)
            self._subjects = subjects_of(self.things.create(deepest, {}) if is_own else self.things.obtain(deepest))
        return dict(self._subjects)

    def draft(self, subjects: Subjects, overrides: dict[str, Any] | None = None) -> Draft:
        return self._drafter.draft(self.role, subjects, overrides)

    @property
    def has_worked(self) -> bool:
        return self._drafter.recipes.has_worked(self.role) or bool(self.first and self.first.exchange.succeeded)

    def may_send(self, occasion: Occasion) -> bool:
        return self._drafter.stepper.may_send(occasion)

    def send(self, draft: Draft, situation: Situation | None = None) -> Tried:
        return self._tried(draft, self._drafter.send(draft, self._purpose, situation))

    def race(self, one: Draft, other: Draft) -> Tried:
        both = map(self._tried, (one, other), self._drafter.race(one, other, self._purpose))
        return max(both, key=lambda tried: tried.is_accepted)

    def _tried(self, draft: Draft, sent: Sent) -> Tried:
        exchange, resource = self._note(draft, sent).exchange, self.role.resource
        known = self.things.instances.get(resource, []) if resource and sent.created else []
        created = next((each for each in known if each.thing is sent.created), None)
        tried = Tried(exchange.succeeded, sent.judgement.verdict is Verdict.NOT_OK, exchange.status, created)
        with suppress(Unknown):
            return tried._replace(shown=value_at(sent.call.body(), self.role.address.shown_at))
        return tried

    def send_if_refusable(self, draft: Draft) -> None:
        if self.role.writes or self.contracts.may_refuse or self.false_preconditions(draft):
            self.send(draft)

    def false_preconditions(self, draft: Draft) -> list[Contract]:
        return self._steering.false_ones(draft)

    def satisfying(self, draft: Draft) -> Draft:
        return self._steering.satisfy(draft)

    def falsifying(self, precondition: Contract) -> Draft | None:
        if precondition in self._seen_false:
            return None
        return self._steering.falsify(self.draft(self.subjects()), precondition)

    def remark(self, text: str) -> None:
        self._remark(text)

    def _note(self, draft: Draft, sent: Sent) -> Sent:
        self._seen_false.update(contract for contract, truth in sent.judgement.checks if truth is False)
        self.things.adopt(draft, sent)
        target = draft.subjects.get(self.role.resource) if self.role.resource else None
        if target and self.role.kind is Kind.DELETE and sent.exchange.succeeded:
            self.things.deleted(target)
        return sent

    def _succeed(self, subjects: Subjects) -> PlainTest | None:
        draft, sent = self._drafter.succeed(self.role, subjects, {}, Purpose.TEST, self._steering.satisfy)
        self.first = self._note(draft, sent)
        if not sent.exchange.succeeded:
            return None
        resource = self.role.resource
        made = self.things.instances.get(resource, [])[-1:] if resource and sent.created else []
        created = made[0] if made and self.role.kind is Kind.CREATE else None
        return PlainTest(draft, {each: draft.subjects[each] for each in subjects}, created)

    def _beside_siblings(self, resource: Resource, both_sides: bool) -> Instance:
        """A new instance among others, so that hitting the one before or after it shows.

        The later sibling serves the tests that follow.
        """
        parent = self.things.parent_for(resource)
        with suppress(Unavailable):
            self.things.obtain(resource, parent)
        target = self.things.create(resource, subjects_of(parent))
        if both_sides and resource.role(Kind.DELETE):
            with suppress(Unavailable):
                self._subjects = subjects_of(self.things.create(resource, subjects_of(parent)))
        if any(contract.seen_patterns for contract in self.contracts.all):
            with suppress(Unavailable):
                self._add_cousin(target)
        return target

    def _add_cousin(self, target: Instance) -> None:
        """A member of the same collection under another parent; for a link, to the same target."""
        resource, parent = target.resource, target.parent
        parent = parent or next((each for each in target.needs if each.resource is self.role.address.owner), None)
        if parent and parent.owned:
            linked = [each for each in target.needs if each.resource is resource.target]
            self.things.create(resource, subjects_of(self.things.other_than(parent), *linked))

    def _creating(self, resource: Resource) -> PlainTest | None:
        with suppress(Unavailable):
            if resource.role(Kind.DELETE) or resource.parent:
                self.things.obtain(resource, self.things.parent_for(resource))
        return self._succeed(self.subjects())

    def _updating(self, resource: Resource) -> PlainTest | None:
        subjects = subjects_of(self._beside_siblings(resource, both_sides=True))
        self._subjects = self._subjects or subjects
        self.things.try_with_absent_id(self.role, subjects)
        for promise in self._promises:
            promise.before_plain(self, subjects)
        return self._succeed(subjects)

    def _setting(self) -> PlainTest | None:
        """Nothing goes on from it, since it is put back at once."""
        try:
            for draft in setting_drafts(self.role, self._drafter):
                sent = self._note(draft, self._drafter.send(draft))
                self.first = self.first if self.has_worked else sent
        finally:
            self._drafter.stepper.cleaner.put_settings_back()
        return None

    def _in_bulk(self, targets: Targets) -> None:
        draft = bulk_draft(self.role, targets, self.things)
        self.first = self._note(draft, self._drafter.send(draft))

    def _calling(self) -> PlainTest | None:
        role, resource = self.role, self.role.resource
        deepest = next((each.resource for each in reversed(role.sources.values())), None)
        try:
            if deepest and self.things.creator(deepest) and role.writes:
                self._subjects = subjects_of(self._beside_siblings(deepest, both_sides=False))
            elif deepest and role.kind in (Kind.READ, Kind.READ_PART) and self.contracts.ensures:
                with suppress(Unavailable):
                    self._subjects = subjects_of(self.things.other_than(self.things.obtain(deepest)))
            subjects = self.subjects()
        except Unavailable as unavailable:
            borrowed = self.things.borrow(deepest) if deepest and not role.writes else None
            if not borrowed and (role.writes or (deepest and self.things.creator(deepest))):
                raise
            # With nothing to create or borrow, a read can still use the document's examples.
            self.obstacle, subjects = str(unavailable), subjects_of(borrowed)
        if resource and role.kind in (Kind.LIST, Kind.SEARCH) and self.things.creator(resource):
            with suppress(Unavailable):
                if role.filters:
                    subjects[resource] = self.things.obtain(resource, subjects.get(resource.parent or resource))
                elif not subjects:
                    self.things.obtain(resource)
                elif all(each.owned for each in subjects.values()):
                    member = self.things.create(resource, subjects)
                    if self.contracts.ensures and not resource.target:
                        self._add_cousin(member)
        return self._succeed(subjects)
