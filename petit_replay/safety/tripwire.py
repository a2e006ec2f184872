"""Watching other people's rows across each write. An operation that changes one is never sent again."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from petit_replay.apostl.compare import equal
from petit_replay.apostl.values import ABSENT, Unknown, pick, pick_tree
from petit_replay.cassette.bodies import value_of
from petit_replay.check.addresses import Thing
from petit_replay.check.evidence import UNREAD, Span
from petit_replay.check.sightings import listed, members_in, sight, sight_at
from petit_replay.safety.census import Baseline, Census
from petit_replay.safety.ledger import Ledger
from petit_replay.spec import naming
from petit_replay.spec.envelopes import unwrap
from petit_replay.spec.inference.fields import left_alone
from petit_replay.spec.model import Kind, Resource, Role
from petit_replay.spec.operations import Operation
from petit_replay.spec.refs import mapping

_PARENTS_TRIED = 3


@dataclass
class Change:
    thing: Thing
    old: dict[str, Any]
    fields: list[str]
    """Those that differ; none if it is gone."""


@dataclass
class Trip:
    role: Role
    step: int | None
    changes: list[Change]


@dataclass
class Watch:
    """Other people's rows as they were just before one write."""

    role: Role
    sent: dict[str, Any]
    lists: list[tuple[Baseline, dict[str, Any]]] = field(default_factory=list)
    things: list[tuple[Thing, Any]] = field(default_factory=list)


def changed_fields(resource: Resource, old: Any, new: Any, sent: list[str] | None = None) -> list[str]:
    """Only what clients set: a timestamp or a counter moves by itself."""
    paths = [*left_alone(resource, resource.schema), *((name,) for name in sent or ())]
    before, after = (mapping(pick(each, pick_tree(tuple(paths)))) for each in (old, new))
    return [name for name in before | after if not equal(before.get(name), after.get(name))]


def _glance(span: Span, baseline: Baseline) -> dict[str, Any] | None:
    """The whole list where a contract has read it anyway; else its first page."""
    with suppress(Unknown):
        if (reading := span.answer(baseline.url)).status < 300:
            body = value_of(reading.response) if reading.parsed is UNREAD else reading.parsed
            members = members_in(span, baseline.url, body)
            return None if members is None else baseline.by_id(members)
    return None


def _fields_of(thing: Thing, body: Any) -> Any:
    read = thing.resource.role(Kind.READ)
    return unwrap(body, read.response_at) if read else ABSENT


def is_really_gone(thing: Thing, span: Span, list_shrank: bool) -> bool:
    """A list with a cap drops an old row to show a new one."""
    own = sight_at(span, thing.url(Kind.READ))
    return own.is_deleted if own.status else list_shrank and sight(span, thing).is_absent


class Tripwire:
    def __init__(self, census: Census, ledger: Ledger, trips: list[Trip]) -> None:
        """`trips` may come from an earlier pass over the same service."""
        self.trips = trips
        self._census, self._ledger = census, ledger
        self._elsewhere: dict[Resource, Baseline | None] = {}
        self._neighbours: dict[Resource, list[Thing]] = {}

    def objection(self, operation: Operation) -> str | None:
        has_tripped = any(trip.role.operation is operation for trip in self.trips)
        return f"{operation.label} changed somebody else's data, so it is not sent again" if has_tripped else None

    def knows(self, thing: Thing) -> bool:
        """Whether it was there before the run, whatever marks a faulty write has put on it since."""
        harmed = (change.thing for trip in self.trips for change in trip.changes)
        return self._census.knows(thing) or any(each.path == thing.path for each in harmed)

    def watch(self, role: Role, sent: dict[str, Any], place: Thing | None, named: list[Thing], span: Span) -> Watch:
        """`place` is the written thing, or stands for its collection."""
        watch = Watch(role, sent)
        strangers = [thing for thing in named if not self._ledger.has_held(thing)]
        if place:
            baseline = self._baseline_for(place, span)
            if baseline and baseline.members and (members := _glance(span, baseline)):
                watch.lists.append((baseline, {key: members[key] for key in members if key in baseline.members}))
            elif not baseline:
                strangers += self._numbered_before(place, span)
        for thing in strangers:
            if (sighting := sight_at(span, thing.url(Kind.READ))).is_present and not sighting.is_deleted:
                watch.things.append((thing, _fields_of(thing, sighting.body)))
        return watch

    def _baseline_for(self, place: Thing, span: Span) -> Baseline | None:
        """Under a parent of ours all rows are ours, so the same list under somebody's parent stands witness."""
        resource, ledger = place.resource, self._ledger
        listing = resource.role(Kind.LIST)
        if not any(ledger.has_held(each) or not sight(span, each).is_present for each in place.ancestors):
            return self._census.baseline(listing, place.texts, span)
        if resource not in self._elsewhere:
            self._elsewhere[resource] = next(self._filled_lists(resource, span), None)
        return self._elsewhere[resource]

    def _filled_lists(self, resource: Resource, span: Span) -> Iterator[Baseline]:
        parents: list[Thing | None] = [None]
        if resource.parent:
            above = next(self._filled_lists(resource.parent, span), None)
            parents = [above.thing(each) for each in islice(above.members, _PARENTS_TRIED)] if above else []
        for parent in parents:
            baseline = self._census.baseline(resource.role(Kind.LIST), parent.texts if parent else {}, span)
            if baseline and baseline.members and parent not in self._ledger:
                yield baseline

    def _numbered_before(self, place: Thing, span: Span) -> list[Thing]:
        """With no list, ids that count still lead to the oldest row, and to the one before our first."""
        resource, ledger = place.resource, self._ledger
        numbers = [int(thing.id) for thing, _ in ledger.of(resource) if thing.id.isdecimal() and thing.id.isascii()]
        if resource not in self._neighbours and numbers and not place.ancestors:
            things = (Thing.named(resource, {}, each) for each in dict.fromkeys((1, min(numbers) - 1)))
            self._neighbours[resource] = [
                thing
                for thing in things
                if thing and not ledger.has_held(thing) and (sighting := sight(span, thing)).is_present
                if not ledger.marks.are_shown_by(sighting.body)
            ]
        return self._neighbours.get(resource, [])

    def check(self, watch: Watch, step: int | None, span: Span) -> None:
        changes: list[Change] = []
        for baseline, old in watch.lists:
            new = _glance(span, baseline)
            if new is not None and any(self._list_changes(watch, baseline, old, new, span)):
                whole = baseline.by_id(listed(span, baseline.url) or [])
                changes += self._list_changes(watch, baseline, baseline.members | old, whole, span)
        for thing, body in watch.things:
            sighting = sight_at(span, thing.url(Kind.READ))
            if sighting.is_deleted:
                changes.append(Change(thing, mapping(body), []))
            elif sighting.is_present:
                changes += self._change(watch, thing, body, _fields_of(thing, sighting.body))
        if changes:
            self.trips.append(Trip(watch.role, step, list({each.thing.path: each for each in changes}.values())))

    def unexplained_changes(self, span: Span) -> list[Change]:
        """At the end: those that no one write was seen to make."""
        told = {change.thing.path for trip in self.trips for change in trip.changes}
        changes: list[Change] = []
        for baseline in self._census.baselines.values():
            if baseline.members and (members := listed(span, baseline.url)) is not None:
                changes += self._list_changes(
                    Watch(baseline.role, {}), baseline, baseline.members, baseline.by_id(members), span
                )
        return [change for change in changes if change.thing.path not in told]

    def _list_changes(
        self, watch: Watch, baseline: Baseline, old: dict[str, Any], new: dict[str, Any], span: Span
    ) -> Iterator[Change]:
        has_shrunk = len(new) < len(old) or watch.role.kind is Kind.DELETE
        told = {change.thing.path for trip in self.trips for change in trip.changes if not change.fields}
        for identity, member in old.items():
            thing = baseline.thing(identity)
            if not thing or thing.path in told or self._ledger.has_held(thing):
                continue
            if identity in new:
                yield from self._change(watch, thing, member, new[identity])
            elif is_really_gone(thing, span, has_shrunk):
                yield Change(thing, mapping(member), [])

    @staticmethod
    def _change(watch: Watch, thing: Thing, old: Any, new: Any) -> list[Change]:
        if old == new or not isinstance(old, dict) or not isinstance(new, dict):
            return []
        sent = watch.sent if watch.role.resource is thing.resource else {}
        taken = [name for name in sent if equal(new.get(name), sent[name]) and not naming.is_kept_by_service(name)]
        fields = changed_fields(thing.resource, old, new, taken)
        return [Change(thing, old, fields)] if fields else []
