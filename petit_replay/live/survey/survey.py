"""Which resources are surveyed, in what order, and how what is found becomes part of the model."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from petit_replay.cassette.format import Purpose
from petit_replay.errors import Unavailable
from petit_replay.live.pool import Pool
from petit_replay.live.steps import Sent
from petit_replay.live.survey.layouts import key_shown, places_in_answer, places_in_item, places_in_lists
from petit_replay.live.survey.read_back import fields_read_back
from petit_replay.live.survey.whereabouts import home_of, key_of_existing, list_in_parent, source_of_id, source_of_move
from petit_replay.model.candidates.references import Referrals
from petit_replay.model.facts import Annotations, Fact, Facts, about, joined, pointer
from petit_replay.model.instances import Draft, Instance, subjects_of
from petit_replay.model.resources import GONE, UPDATES, Kind, Resource, Role
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import Operation

_QUESTIONS = (
    home_of,
    list_in_parent,
    places_in_answer,
    source_of_id,
    places_in_item,
    key_shown,
    places_in_lists,
    fields_read_back,
)
"""About a thing that was just made. Each is asked of the model that the answers before it give."""


class Survey:
    def __init__(
        self, pool: Pool, selection: Selection, seed: int, reason_to_skip: Callable[[Role], str | None]
    ) -> None:
        self._pool, self._selection, self._seed, self._reason_to_skip = pool, selection, seed, reason_to_skip
        self._drafter, self._stepper = pool.drafter, pool.drafter.stepper
        self._spec = self._stepper.spec
        self.created: dict[int, str] = {}
        """For each step whose thing was found only afterwards, the URL at which to delete it."""
        self._made: dict[str, Instance] = {}
        self._held: Annotations = {}
        """Guesses and plain readings that held. They change nothing, so the model is not built again for each."""

    def run(self, selected: list[Operation], announce: Callable[[str], None]) -> None:
        order = self._order(selected)
        try:
            for earlier in order:
                if resource := self._spec.model.same_as(earlier):
                    announce(resource.collection)
                    self._seed_for(resource.collection)
                    with suppress(Unavailable):
                        self._make(resource)
            # An update may move a thing or put it out of use, so what depends on it goes first.
            for earlier in reversed(order):
                for operation in self._updates(earlier, selected):
                    self._seed_for(operation.label)
                    with suppress(Unavailable):
                        self._update(self._spec.model.roles[operation], self._made[earlier.item_shape])
        finally:
            self._learn(joined(self._held, self._drafter.recipes.as_facts()))

    def _seed_for(self, name: str) -> None:
        self._drafter.generator.random.seed(f"{self._seed} survey {name}")

    def _order(self, selected: list[Operation]) -> list[Resource]:
        """What the selected operations are about, each after whatever it may need."""
        model, order, entered = self._spec.model, list[Resource](), set[Resource]()
        referrals = Referrals(model)

        def enter(resource: Resource) -> None:
            if resource not in entered:
                entered.add(resource)
                creator = self._pool.creator(resource)
                for needed in (resource.parent, resource.target, *(_named_by(creator, referrals) if creator else ())):
                    if needed:
                        enter(needed)
                order.append(resource)

        for role in (model.roles[each] for each in selected if not self._reason_to_skip(model.roles[each])):
            for resource in (*_named_by(role, referrals), *filter(None, [role.resource])):
                enter(resource)
        return order

    def _updates(self, earlier: Resource, selected: list[Operation]) -> list[Operation]:
        resource = self._spec.model.same_as(earlier) if earlier.item_shape in self._made else None
        return [
            role.operation
            for role in (resource.roles if resource and not resource.target else ())
            if role.kind in (*UPDATES, Kind.WRITE_PART) and role.operation in selected
            if role.operation.body and not role.address.is_in_body and not self._reason_to_skip(role)
        ]

    def _learn(self, facts: Annotations) -> bool:
        if not (news := _without_stated(facts, self._spec.facts, self._spec.operations)):
            return False
        self._stepper.learn(news)
        self._pool.relearn()
        return True

    def _make(self, resource: Resource) -> None:
        role = self._pool.creator(resource)
        if not role:
            if resource.item and resource.role(Kind.LIST):
                url = self._pool.url(resource.role(Kind.LIST), self._pool.parent_for(resource))
                self._learn(key_of_existing(resource, url, self._stepper.session.span))
            return
        if self._reason_to_skip(role):
            return
        draft, sent = self._pool.attempt(role, {})
        if not sent.exchange.succeeded:
            return
        span = self._stepper.session.span
        if self._learn(self._drafter.recipes.as_facts(role.operation)):
            draft = self._reconsider(draft, sent)
        for ask in _QUESTIONS:
            if self._learn(ask(sent, span)):
                draft = self._reconsider(draft, sent)
        if instance := self._pool.adopt(draft, sent):
            instance.shared = True
            self._made[instance.resource.item_shape] = instance
            self._hold(draft.role, instance)

    def _reconsider(self, draft: Draft, sent: Sent) -> Draft:
        model, span = self._spec.model, self._stepper.session.span
        sent.call = sent.call.answered(sent.exchange.response, span)
        if sent.write:
            sent.created = sent.write.reconsidered(sent.exchange, span)
            if sent.created and (url := sent.created.url(Kind.DELETE)):
                self.created[sent.exchange.step] = url
        for instance in draft.subjects.values():
            self._pool.relearn_one(instance)
        subjects = {instance.resource: instance for instance in draft.subjects.values()}
        return Draft(model.roles[draft.role.operation], subjects, draft.arguments, draft.body)

    def _hold(self, role: Role, instance: Instance) -> None:
        """The guesses that went into a thing which was then found."""
        resource, facts = instance.resource, self._spec.facts
        read = resource.role(Kind.READ)
        used = [role, *([read] if read and self._pool.status(instance) == 200 else [])]
        for each in used:
            guessed = dict(facts.guessed.get(each.operation.label, {}))
            guessed.pop(Fact.LISTED_IN, None)  # It may have been found by its answer alone.
            self._held = joined({each.operation.label: guessed} if guessed else {}, self._held)
        if read in used and read and read.address.parameter and not resource.target:
            keys = {read.address.parameter: pointer(resource.id_at)}
            self._held = joined(self._held, about(read.operation, Fact.KEYS, keys))
        self._held = {label: _unsettled(said, facts.confirmed.get(label, {})) for label, said in self._held.items()}

    def _update(self, role: Role, instance: Instance) -> None:
        if self._pool.status(instance) in GONE:
            instance = self._made[instance.resource.item_shape] = self._pool.create(instance.resource, {})
        instance.shared = False
        steer = self._pool.steering.satisfy
        _, sent = self._drafter.succeed(role, subjects_of(instance), {}, Purpose.SETUP, steer)
        if sent.exchange.succeeded and role.kind in UPDATES:
            self._learn(joined(places_in_answer(sent, self._stepper.session.span), source_of_move(sent)))


def _named_by(role: Role, referrals: Referrals) -> Iterator[Resource]:
    yield from (source.resource for source in role.sources.values())
    yield from role.references.values()
    yield from (each.resource for each in (*role.other_references.values(), *role.parameter_references.values()))
    yield from (each.reference.resource for _, found in referrals.of_role(role) for each in found[:1])


def _unsettled(said: dict[str, object], confirmed: dict[str, object]) -> dict[str, object]:
    return {name: value for name, value in said.items() if name not in confirmed}


def _without_stated(found: Annotations, facts: Facts, operations: list[Operation]) -> Annotations:
    news: Annotations = {}
    for operation in (each for each in operations if each.label in found):
        for name, value in found[operation.label].items():
            if isinstance(value, dict):
                parts = {
                    key: each for key, each in value.items() if facts.standing(operation, Fact(name), key) != "stated"
                }
                news = joined(news, about(operation, Fact(name), parts) if parts else {})
            elif name not in operation.node:
                news = joined(news, about(operation, Fact(name), value))
    return news
