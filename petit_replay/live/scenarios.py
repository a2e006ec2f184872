"""The default plan's tests of one operation: where it must work, and each way in which it must be refused."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from petit_replay import naming
from petit_replay.apostl.values import as_text
from petit_replay.cassette.format import Purpose
from petit_replay.errors import Unavailable
from petit_replay.live.bodies import emptiable
from petit_replay.live.pool import Pool
from petit_replay.live.steering import Steering
from petit_replay.live.steps import Sent
from petit_replay.live.unmodelled import bulk_draft, setting_draft
from petit_replay.model.confinement import Targets, targets_of
from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.instances import Draft, Instance, Subjects, subjects_of
from petit_replay.model.resources import ON_ITEM, UPDATES, Kind, Resource, Role
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.contracts import Contract
from petit_replay.safety.consent import UNMODELLED, is_setting

_MOST_DEPENDANTS = 2


class Scenario:
    """One operation's tests. Each is independent: one that cannot be set up does not stop the others."""

    def __init__(self, role: Role, pool: Pool, steering: Steering) -> None:
        self.role, self.pool, self.drafter, self.steering = role, pool, pool.drafter, steering
        self.first: Sent | None = None
        """The plain test, in which the operation ought to succeed."""
        self.obstacle: str | None = None
        self._contracts = self.drafter.stepper.spec.contracts(role.operation)
        self._seen_false: set[Contract] = set()
        self._subjects: Subjects | None = None

    def tests(self) -> Iterator[Callable[[], object]]:
        role, resource, spec = self.role, self.role.resource, self.drafter.stepper.spec
        if resource and role.kind is Kind.CREATE:
            yield partial(self._creating, resource)
        elif resource and role.kind in UPDATES:
            yield partial(self._updating, resource)
        elif resource and role.kind is Kind.DELETE:
            yield partial(self._deleting, resource)
        elif is_setting(role):
            yield self._setting
        elif role.kind in UNMODELLED and (targets := targets_of(role, spec.model.resources)):
            yield partial(self._in_bulk, targets)
            return
        else:
            yield self._calling
        if resource and resource.parent and role.kind in ON_ITEM and (role.writes or not resource.target):
            yield partial(self._under_another_parent, resource, resource.parent)
        for source in role.sources.values():
            yield partial(self._with_absent, source.resource)
        for name, referred in role.free_references.items():
            yield partial(self._with_absent_reference, name, referred)
        if resource and resource.target and role.kind in ON_ITEM:
            yield partial(self._unlinked, resource, resource.target)
        for contract in self._contracts.requires:
            yield partial(self._with_false, contract)
        if resource and role.kind is Kind.DELETE:
            dependants = [each for each in (*resource.children, *resource.links) if each.creators]
            yield from (partial(self._deleting_with, dependant) for dependant in dependants[:_MOST_DEPENDANTS])

    def run(self, test: Callable[[], object]) -> None:
        try:
            test()
        except Unavailable as unavailable:
            self.obstacle = self.obstacle or (None if self.first else str(unavailable))

    def send(self, draft: Draft) -> Sent:
        return self._note(draft, self.drafter.send(draft))

    def _note(self, draft: Draft, sent: Sent) -> Sent:
        self._seen_false.update(contract for contract, truth in sent.judgement.checks if truth is False)
        self.pool.adopt(draft, sent)
        target = draft.subjects.get(self.role.resource) if self.role.resource else None
        if target and self.role.kind is Kind.DELETE and sent.exchange.succeeded:
            self.pool.deleted(target)
        return sent

    def _succeed(self, subjects: Subjects) -> tuple[Draft, Sent]:
        draft, sent = self.drafter.succeed(self.role, subjects, {}, Purpose.TEST, self.steering.satisfy)
        self.first = self.first or sent
        return draft, self._note(draft, sent)

    def _expecting_refusal(self, draft: Draft) -> None:
        """A read that no contract expects to be refused could only come out inconclusive."""
        if self.role.writes or self._contracts.may_refuse or self.steering.false_ones(draft):
            self.send(draft)

    def _beside_siblings(self, resource: Resource, both_sides: bool) -> Instance:
        """A new instance among others, so that hitting the one before or after it shows.

        The later sibling serves the tests that follow.
        """
        parent = self.pool.parent_for(resource)
        with suppress(Unavailable):
            self.pool.obtain(resource, parent)
        target = self.pool.create(resource, subjects_of(parent))
        if both_sides and resource.role(Kind.DELETE):
            with suppress(Unavailable):
                self._subjects = subjects_of(self.pool.create(resource, subjects_of(parent)))
        if any(contract.seen_patterns for contract in self._contracts.all):
            with suppress(Unavailable):
                self._add_cousin(target)
        return target

    def _add_cousin(self, target: Instance) -> None:
        """A member of the same collection under another parent; for a link, to the same target."""
        resource, parent = target.resource, target.parent
        parent = parent or next((each for each in target.needs if each.resource is self.role.address.owner), None)
        if parent and parent.owned:
            linked = [each for each in target.needs if each.resource is resource.target]
            self.pool.create(resource, subjects_of(self._other_than(parent), *linked))

    def _other_than(self, instance: Instance) -> Instance:
        return self.pool.obtain(instance.resource, instance.parent, avoid=[as_text(instance.id)])

    def subjects(self) -> Subjects:
        """Resources that are there, for each one that the path names."""
        role, resource = self.role, self.role.resource
        if role.kind is Kind.CREATE:
            return self.pool.complete(role, {})
        deepest = (
            resource
            if role.address.is_in_body
            else next((each.resource for each in reversed(role.sources.values())), None)
        )
        if not deepest:
            return {}
        if self._subjects is None or self._subjects[deepest].is_deleted:
            # A shared instance must stay as it is, so a write gets one of its own.
            is_own = role.writes and self.pool.creator(deepest)
            self._subjects = subjects_of(self.pool.create(deepest, {}) if is_own else self.pool.obtain(deepest))
        return dict(self._subjects)

    def _creating(self, resource: Resource) -> None:
        with suppress(Unavailable):
            if resource.role(Kind.DELETE) or resource.parent:
                self.pool.obtain(resource, self.pool.parent_for(resource))
        draft, sent = self._succeed(self.subjects())
        made = self.pool.instances.get(resource, [])[-1:] if sent.created else []
        if not made:
            return
        if resource.client_assigns_id or resource.lookups or self.role.operation.declares(409):
            twin = {**draft.subjects, resource: made[0]}
            # With an id of its own the copy can differ, and then an overwrite under a refusal shows.
            self.send(
                self.drafter.draft(self.role, twin) if resource.client_assigns_id else replace(draft, subjects=twin)
            )
        fields = mapping(unwrap(draft.body, self.role.address.sent_at))
        flags = {
            name: False for name, value in fields.items() if value is True and fits(self.role.sent.at([name]), False)
        }
        if flags and not resource.target:
            self.send(self.drafter.draft(self.role, self.subjects(), flags))

    def _updating(self, resource: Resource) -> None:
        target = self._beside_siblings(resource, both_sides=True)
        subjects = subjects_of(target)
        self._subjects = self._subjects or subjects
        self.pool.try_with_absent_id(self.role, subjects)
        if self.role.kind is Kind.PATCH:
            self._patch_one_field(subjects, 0)
        draft, sent = self._succeed(subjects)
        if not sent.exchange.succeeded:
            return
        subjects = {each: draft.subjects[each] for each in subjects}
        groups = emptiable(self.role, resource, mapping(unwrap(draft.body, self.role.address.sent_at)))
        if self.role.kind is Kind.PATCH:
            self._patch_one_field(subjects, -1)
        has_unique = any(map(naming.is_usually_unique, self.role.sent.properties)) and self._contracts.may_refuse
        if self.role.operation.declares(409) or has_unique:
            self._colliding(resource, subjects)
        everything = {name: value for group in groups for name, value in group.items()}
        # The first update may have set a flag or a choice to its default, where losing it does not show.
        has_defaults = any(each.type == "boolean" or each.has("default") for each in self.role.sent.properties.values())
        if (everything or has_defaults) and not self.send(
            self.drafter.draft(self.role, subjects, everything)
        ).exchange.succeeded:
            for group in groups if len(groups) > 1 else ():
                self.send(self.drafter.draft(self.role, subjects, group))

    def _patch_one_field(self, subjects: Subjects, position: int) -> None:
        draft = self.drafter.draft(self.role, subjects)
        fields, resource = mapping(unwrap(draft.body, self.role.address.sent_at)), self.role.resource
        fixed = {*self.role.address.key_fields, *(resource.related if resource else ())}
        needed = self.role.sent.ever_required | (
            self.role.address.key_fields if self.role.address.is_in_body else set()
        )
        optional = [
            name for name, value in fields.items() if name not in needed | fixed and not isinstance(value, bool)
        ]
        if optional and len(fields) > 1:
            part = {name: value for name, value in fields.items() if name == optional[position] or name in needed}
            body = wrap(part, self.role.address.sent_at, draft.body)
            if fits(self.role.request_schema, body):
                self.send(self.steering.satisfy(replace(draft, body=body)))

    def _colliding(self, resource: Resource, subjects: Subjects) -> None:
        """Take a sibling's texts, one of which may have to be unique."""
        target = subjects[resource]
        others = [each for each in self.pool.members(resource, target.parent) if each is not target]
        fixed = {*self.role.address.key_fields, *resource.references}
        texts = {
            name: value
            for name, value in (others[-1].fields if others else {}).items()
            if isinstance(value, str)
            and name in self.role.sent_fields.properties
            and name not in fixed
            and name in resource.writable
        }
        if texts:
            self.send(self.drafter.draft(self.role, subjects, texts))

    def _deleting(self, resource: Resource) -> None:
        draft, sent = self._succeed(subjects_of(self._beside_siblings(resource, both_sides=True)))
        if sent.exchange.succeeded:
            self.send(draft)

    def _deleting_with(self, dependant: Resource) -> None:
        subjects = self.subjects()
        self.pool.create(dependant, subjects)
        self.send(self.drafter.draft(self.role, subjects))

    def _setting(self) -> None:
        try:
            self.first = self.send(setting_draft(self.role, self.drafter))
        finally:
            self.drafter.stepper.cleaner.put_settings_back()

    def _in_bulk(self, targets: Targets) -> None:
        self.first = self.send(bulk_draft(self.role, targets, self.pool))

    def _calling(self) -> None:
        role, resource = self.role, self.role.resource
        deepest = next((each.resource for each in reversed(role.sources.values())), None)
        try:
            if deepest and self.pool.creator(deepest) and role.writes:
                self._subjects = subjects_of(self._beside_siblings(deepest, both_sides=False))
            elif deepest and role.kind in (Kind.READ, Kind.READ_PART) and self._contracts.ensures:
                with suppress(Unavailable):
                    self._subjects = subjects_of(self._other_than(self.pool.obtain(deepest)))
            subjects = self.subjects()
        except Unavailable as unavailable:
            borrowed = self.pool.borrow(deepest) if deepest and not role.writes else None
            if not borrowed and (role.writes or (deepest and self.pool.creator(deepest))):
                raise
            # With nothing to create or borrow, a read can still use the document's examples.
            self.obstacle, subjects = str(unavailable), subjects_of(borrowed)
        if resource and role.kind in (Kind.LIST, Kind.SEARCH) and self.pool.creator(resource):
            with suppress(Unavailable):
                if not subjects:
                    self.pool.obtain(resource)
                elif all(each.owned for each in subjects.values()):
                    member = self.pool.create(resource, subjects)
                    if self._contracts.ensures and not resource.target:
                        self._add_cousin(member)
        draft, sent = self._succeed(subjects)
        if role.kind is Kind.ACTION and sent.exchange.succeeded and self.steering.false_ones(draft):
            self.send(draft)

    def _under_another_parent(self, resource: Resource, parent: Resource) -> None:
        subjects = self.subjects()
        other = self._other_than(subjects[parent])
        if not resource.target or all(
            as_text(each.id) != as_text(subjects[resource].id) for each in self.pool.members(resource, other)
        ):
            stray = replace(
                subjects[resource],
                parent=other,
                fields=dict(subjects[resource].fields),
                owned=subjects[resource].owned and other.owned,
            )
            self._expecting_refusal(self.drafter.draft(self.role, subjects_of(stray)))

    def _with_absent(self, resource: Resource) -> None:
        try:
            subjects = self.subjects()
        except Unavailable:
            subjects = subjects_of(self.pool.parent_for(resource))
        parent = subjects.get(resource.parent) if resource.parent else None
        subjects = {each: replace(instance, owned=False) for each, instance in subjects.items()}
        self._expecting_refusal(
            self.drafter.draft(self.role, {**subjects, resource: self.pool.absent(resource, parent)})
        )

    def _unlinked(self, resource: Resource, target: Resource) -> None:
        """Both ends are there, but not the link between them."""
        parent = self.subjects()[resource].parent
        end = self.pool.obtain(target, avoid=[as_text(each.id) for each in self.pool.members(resource, parent)])
        self._expecting_refusal(self.drafter.draft(self.role, subjects_of(Instance(resource, end.id, parent), end)))

    def _with_absent_reference(self, name: str, referred: Resource) -> None:
        if not referred.role(Kind.READ):
            return
        subjects = self.subjects()
        absent = self.pool.absent(referred, subjects.get(referred.parent) if referred.parent else None)
        self.send(
            self.drafter.draft(self.role, subjects, {name: absent.reference(name, self.role.sent_fields.at([name]))})
        )

    def _with_false(self, contract: Contract) -> None:
        if contract not in self._seen_false and (
            draft := self.steering.falsify(self.drafter.draft(self.role, self.subjects()), contract)
        ):
            self.send(draft)
