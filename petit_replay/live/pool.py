"""The resources that tests need: created on demand, recycled while they are plain, borrowed if need be."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from petit_replay.apostl.values import Unknown, as_text, url_text
from petit_replay.cassette.format import Purpose
from petit_replay.errors import Unavailable
from petit_replay.generate.requests import ParameterValues
from petit_replay.generate.values import Style
from petit_replay.judge.sightings import listed
from petit_replay.live.drafts import Drafter, refusal_text
from petit_replay.live.recipes import Recipe
from petit_replay.live.steering import Steering
from petit_replay.live.steps import Sent
from petit_replay.model.envelopes import value_at, wrap
from petit_replay.model.instances import Draft, Instance, Subjects, lookalike, subjects_of
from petit_replay.model.references import Reference
from petit_replay.model.resources import GONE, ON_ITEM, Kind, Resource, Role
from petit_replay.model.selection import Selection
from petit_replay.model.things import url_of
from petit_replay.openapi.refs import Flaw
from petit_replay.openapi.validation import fits

_KEPT_PER_RESOURCE = 4
_FAILURES_BEFORE_GIVING_UP = 2
_TRIES_FOR_AN_ABSENT_ID = 6
_NAMESAKES_TRIED = 3
_NEWCOMERS_TRIED = 8


class Pool:
    def __init__(
        self, drafter: Drafter, parameters: ParameterValues, selection: Selection, beside: "Pool | None" = None
    ) -> None:
        """A worker's pool shares the things of the run's first, and trims only those of its own resources."""
        self.drafter = drafter
        self._own_resources: set[Resource] | None = set() if beside else None
        self._keeps_some = True
        self.steering = Steering(drafter, selection, self.create)
        self.instances: dict[Resource, list[Instance]] = beside.instances if beside else {}
        self._parameters, self._selection = parameters, selection
        self._stepper = drafter.stepper
        self._failures: dict[Resource, list[str]] = beside._failures if beside else {}
        self._being_made: list[Resource] = []
        self._sample_ids: dict[Resource, Any] = beside._sample_ids if beside else {}
        self._used: set[Resource] = set()
        self._watched = self._stepper.spec.watched

    def url(self, role: Role | None, instance: Instance | None) -> str | None:
        if not role:
            return None
        values = {each.resource.item_shape: each.id for each in subjects_of(instance).values()}
        for name, place in role.places.items():
            if place not in values:
                texts = [text for each in subjects_of(instance).values() if (text := each.text_at(place))]
                values[place] = unquote(texts[0]) if texts else self._parameters.value(role.operation.named[name])
        with suppress(Unknown):
            return url_of(role, {place: url_text(value) for place, value in values.items()})
        return None

    def status(self, instance: Instance) -> int | None:
        url = self.url(instance.resource.role(Kind.READ), instance)
        return self._stepper.session.span.status(url) if url else None

    def creator(self, resource: Resource) -> Role | None:
        return next((role for role in resource.creators if not self.is_excluded(role)), None)

    def is_excluded(self, role: Role) -> bool:
        return self._selection.excludes(role.operation)

    def parent_for(self, resource: Resource) -> Instance | None:
        return self.obtain(resource.parent) if resource.parent else None

    def members(self, resource: Resource, parent: Instance | None) -> list[Instance]:
        return [each for each in self.instances.get(resource, ()) if each.parent is parent]

    def obtain(self, resource: Resource, parent: Instance | None = None, avoid: Collection[str] = ()) -> Instance:
        """A plain instance that is really there. `avoid` holds ids as text."""
        for instance in list(self.instances.get(resource, ())):
            if instance.shared and as_text(instance.id) not in avoid and parent in (None, instance.parent):
                if self.status(instance) not in GONE:
                    self._used.add(resource)
                    return instance
                self.forget(instance)
        try:
            instance = self.create(resource, subjects_of(parent))
        except Unavailable:
            may_borrow = not self.creator(resource) or resource in self._being_made
            if may_borrow and (borrowed := self.borrow(resource, parent, avoid)):
                return borrowed
            raise
        instance.shared = True
        self._used.add(resource)
        return instance

    def other_than(self, instance: Instance) -> Instance:
        return self.obtain(instance.resource, instance.parent, avoid=[as_text(instance.id)])

    def refer(self, resource: Resource, other_than: Any) -> Instance:
        if other_than is not None:
            with suppress(Unavailable):
                return self.obtain(resource, avoid=[as_text(other_than)])
        return self.obtain(resource)

    def complete(self, role: Role, subjects: Subjects) -> Subjects:
        """The subjects, with what a creator also needs: a parent, a link's target, an unused id for a PUT."""
        resource, subjects = role.resource, dict(subjects)
        if not resource:
            return subjects
        for needed in (resource.parent, role.address.owner):
            if needed and needed not in subjects:
                subjects |= subjects_of(self.obtain(needed))
        parent = subjects.get(resource.parent) if resource.parent else None
        if resource.target and resource.target not in subjects:
            linked = [as_text(link.id) for link in self.members(resource, parent)]
            subjects[resource.target] = self.obtain(resource.target, avoid=linked)
        if role.kind is Kind.REPLACE and (joining := role.joined_by):
            subjects[resource] = self._newcomer(resource, parent, joining)
        elif role.kind is Kind.REPLACE:
            subjects[resource] = (
                Instance(resource, subjects[resource.target].id, parent)
                if resource.target
                else self.absent(resource, parent)
            )
        return subjects

    def _newcomer(self, resource: Resource, parent: Instance | None, joining: Reference) -> Instance:
        """A membership that is not there yet, of a thing that is."""
        tried: list[str] = []
        for _ in range(_NEWCOMERS_TRIED):
            other = self.obtain(joining.resource, avoid=tried)
            if not other.owned and not (parent and parent.owned):
                raise Unavailable(f"it would make somebody's {other.resource.noun} a {resource.noun} of somebody's")
            instance = Instance(resource, value_at(other.fields, joining.holds) if joining.holds else other.id, parent)
            if self.status(instance) in (*GONE, None) and all(
                each.id != instance.id for each in self.members(resource, parent)
            ):
                return instance
            tried.append(as_text(other.id))
        raise Unavailable(f"no {joining.resource.noun} was found that is not yet a {resource.noun}")

    def create(self, resource: Resource, subjects: Subjects, overrides: dict[str, Any] | None = None) -> Instance:
        """A new instance, made by a step that is judged like any other and marked as set-up."""
        role, failures = self.creator(resource), self._failures.setdefault(resource, [])
        if not role or resource in self._being_made:
            raise Unavailable(
                f"it needs a {resource.noun}, and no {'selected ' if resource.creators else ''}operation creates one"
            )
        if len(failures) >= _FAILURES_BEFORE_GIVING_UP:
            raise Unavailable(failures[-1])
        draft, sent = self.attempt(role, subjects, overrides)
        if sent.exchange.status == 409 and (spent := self._spent(draft, subjects)):
            for each in spent:
                each.shared = False
            draft, sent = self.attempt(role, subjects, overrides)
        if instance := self.adopt(draft, sent):
            failures.clear()
            return instance
        why = f"{role.operation.label} made none that can be found" if sent.exchange.succeeded else refusal_text(sent)
        reason = f"it needs a {resource.noun}, but {why}"
        failures += [] if overrides else [reason]
        raise Unavailable(reason)

    def attempt(self, role: Role, subjects: Subjects, overrides: dict[str, Any] | None = None) -> tuple[Draft, Sent]:
        making = [role.resource] if role.resource else []
        self._being_made += making
        try:
            subjects = self.complete(role, subjects)
            return self.drafter.succeed(role, subjects, overrides or {}, Purpose.SETUP, self.steering.satisfy)
        finally:
            del self._being_made[len(self._being_made) - len(making) :]

    @staticmethod
    def _spent(draft: Draft, given: Subjects) -> list[Instance]:
        """After a conflict: the parents and references that may be full, and that the test did not choose."""
        return [
            each for resource, each in draft.subjects.items() if resource not in given and each.owned and each.shared
        ]

    def relearn(self) -> None:
        """The model has changed. What it no longer has is forgotten here, and stays in the ledger."""
        model, own = self._stepper.spec.model, [each for found in self.instances.values() for each in found]
        self.instances, self._used, self._watched = {}, set(), self._stepper.spec.watched
        self._failures = {model.same_as(each) or each: value for each, value in self._failures.items()}
        self._sample_ids = {model.same_as(each) or each: value for each, value in self._sample_ids.items()}
        for instance in own:
            self.relearn_one(instance)
            if instance.thing:
                self.instances.setdefault(instance.resource, []).append(instance)

    def relearn_one(self, instance: Instance) -> None:
        model = self._stepper.spec.model
        if (resource := model.same_as(instance.resource)) is not instance.resource:
            instance.resource = resource or instance.resource
            instance.thing = instance.thing and instance.thing.within(model)
            for other in (*instance.needs, *filter(None, [instance.parent])):
                self.relearn_one(other)

    def adopt(self, draft: Draft, sent: Sent) -> Instance | None:
        """Take in what a step created, if it is ours and really there."""
        resource = draft.role.resource
        if not resource or not sent.created:
            return None
        fields = self.drafter.observed_fields(sent)
        text = sent.created.id
        shown = value_at(fields, resource.id_at)
        identity = shown if as_text(shown) == text else text
        parent = draft.subjects.get(resource.parent) if resource.parent else None
        instance = Instance(
            resource,
            identity,
            parent,
            fields,
            True,
            [each for each in draft.subjects.values() if each.resource is not resource],
            thing=sent.created,
        )
        self._sample_ids[resource] = identity
        if self.status(instance) in GONE:
            return None
        twins = [each for each in self.members(resource, parent) if as_text(each.id) == text]
        if twins:
            return twins[0]
        self.instances.setdefault(resource, []).append(instance)
        return instance

    def borrow(
        self, resource: Resource, parent: Instance | None = None, avoid: Collection[str] = ()
    ) -> Instance | None:
        """Somebody's existing resource, to read or to refer to."""
        listing = resource.role(Kind.LIST)
        if not listing:
            return self._namesake(resource, parent, avoid)
        parent = parent or self.parent_for(resource)
        url = self.url(listing, parent)
        for member in listed(self._stepper.session.span, url) or ():
            identity = value_at(member, listing.member_id_at)
            if isinstance(identity, str | int) and as_text(identity) not in avoid:
                self._sample_ids[resource] = identity
                return Instance(resource, identity, parent, member)
        return self._namesake(resource, parent, avoid)

    def _namesake(self, resource: Resource, parent: Instance | None, avoid: Collection[str]) -> Instance | None:
        """One that is neither made nor listed here, but goes by the id of a thing elsewhere."""
        item = resource.role(*ON_ITEM)
        parameter = item.operation.named.get(item.address.parameter or "") if item else None
        reference = item.parameter_references.get(parameter) if item and parameter else None
        elsewhere = reference.resource if reference else resource.target
        if not elsewhere or elsewhere is resource or not resource.role(Kind.READ) or resource in self._being_made:
            return None
        parent = parent or self.parent_for(resource)
        tried = list(avoid)
        self._being_made.append(resource)
        try:
            for _ in range(_NAMESAKES_TRIED):
                other = self.obtain(elsewhere, avoid=tried)
                if self.status(instance := Instance(resource, other.id, parent, needs=[other])) not in GONE:
                    return instance
                if other.owned:
                    break
                tried.append(as_text(other.id))
        except Unavailable:
            pass
        finally:
            self._being_made.pop()
        return None

    def absent(self, resource: Resource, parent: Instance | None) -> Instance:
        """An id that a read has just shown to be free, where there is a read."""
        for _ in range(_TRIES_FOR_AN_ABSENT_ID):
            try:
                instance = Instance(resource, self._unused_id(resource.target or resource), parent)
                keys = [role.address.key_at[-1] for role in resource.roles if not role.address.is_by_id]
                instance.fields = {key: self.drafter.generator.value(resource.schema.at([key]), key) for key in keys}
                for at in resource.outer_keys.values():
                    schema = resource.schema.at(at)
                    instance.fields = wrap(self.drafter.generator.value(schema, "id"), at, instance.fields)
            except Flaw as flaw:
                raise Unavailable(str(flaw)) from None
            for value in (instance.id, *instance.fields.values()):
                self._stepper.ledger.marks.made_up(as_text(value))
            status = self.status(instance)
            if status is None or status >= 400:
                return instance
        raise Unavailable(f"no unused id was found for a {resource.noun}")

    def try_with_absent_id(self, role: Role, subjects: Subjects) -> None:
        """An update by an id in its body must first show, with as little as it takes, that it looks that id up."""
        resource = role.resource
        if resource and role.address.is_in_body and self._stepper.guard.needs_trial(role.operation):
            absent = self.absent(resource, subjects.get(resource.parent) if resource.parent else None)
            self.drafter.send(self.drafter.draft(role, {**subjects, resource: absent}, recipe=Recipe(Style.REQUIRED)))

    def _unused_id(self, resource: Resource) -> Any:
        """Shaped like a real id, since a service may answer 400 to any other text."""
        generator, sample = self.drafter.generator, as_text(self._sample_ids.get(resource))
        schemas = (resource.id_parameter_schema, resource.id_schema)
        described = next(
            (each for each in schemas if each.format or each.has("pattern") or each.has("x-regex")), schemas[0]
        )
        described = (
            schemas[1]
            if schemas[1].type in ("integer", "number") and described.type in ("string", None) and not described.format
            else described
        )
        if not resource.client_assigns_id and described.type not in ("integer", "number"):
            other = lookalike(sample, generator.random)
            if (len(sample) >= 8 or sample.isdecimal()) and fits(schemas[0], other):
                return other
        return generator.value(described, "id")

    def deleted(self, instance: Instance) -> None:
        """After a test's own DELETE. Its id may now go to somebody else."""
        instance.owned = instance.thing in self._stepper.ledger
        self.forget(instance)

    def forget(self, gone: Instance) -> None:
        """Drop an instance that is no longer there, with its children and links."""
        gone.is_deleted = True
        for resource in (gone.resource, *gone.resource.children, *gone.resource.links):
            for instance in list(self.instances.get(resource, ())):
                if instance is gone:
                    self.instances[resource].remove(instance)
                elif gone in instance.needs:
                    self.forget(instance)

    def look_after(self, resources: set[Resource], keeps_some: bool) -> None:
        """A worker's `trim` is of these alone. After their last test it keeps none."""
        self._own_resources, self._keeps_some = resources, keeps_some

    def trim(self) -> None:
        """Remove all but a few plain instances. Those that invariants read cost GETs after every write."""
        kept: list[Instance] = []
        own = [each for each in self.instances if self._is_own(each)]
        for resource in own:
            plain = [each for each in self.instances[resource] if each.shared and not each.parent]
            most = int(resource in self._used) if resource in self._watched else _KEPT_PER_RESOURCE
            kept += plain[: most * self._keeps_some] if resource.role(Kind.DELETE) else plain
        for instance in kept:
            kept += [each for each in instance.needs if each.owned and each not in kept]
        paths = {each.thing.path for each in kept if each.thing}
        self._stepper.cleaner.sweep(lambda thing: self._is_own(thing.resource) and thing.path not in paths)
        # What resisted deletion is still there, and later tests must know that.
        staying = set(map(id, kept))
        for resource in own:
            self.instances[resource] = [e for e in self.instances[resource] if id(e) in staying or self._resisted(e)]
        self._used = set()

    def _is_own(self, resource: Resource) -> bool:
        return self._own_resources is None or resource in self._own_resources

    def _resisted(self, instance: Instance) -> bool:
        return instance.thing in self._stepper.ledger and instance.resource.role(Kind.DELETE) is not None
