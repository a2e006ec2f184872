"""Choosing the rows of other people that would show it if a write reached too far."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import value_of
from petit_replay.judge.evidence import UNREAD, Span
from petit_replay.judge.sightings import Extent, listed, members_in, sight, sight_at
from petit_replay.model.envelopes import unwrap
from petit_replay.model.fields import left_alone
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.model.things import Thing
from petit_replay.openapi.refs import mapping
from petit_replay.safety.census import Baseline, Census
from petit_replay.safety.ledger import Ledger

_PARENTS_TRIED = 3
_READ_BEFORE_A_NEW_FIELD = 25


@dataclass
class Watch:
    """Other people's rows as they were just before one write."""

    role: Role
    sent: dict[str, Any]
    lists: list[tuple[Baseline, dict[str, Any]]] = field(default_factory=list)
    things: list[tuple[Thing, Any]] = field(default_factory=list)


def glance(span: Span, baseline: Baseline) -> dict[str, Any] | None:
    """The whole list where a contract has read it anyway; else its first page. Of a long one, both ends."""
    if baseline.is_long:
        return None if (members := listed(span, baseline.url, Extent.ENDS)) is None else baseline.by_id(members)
    with suppress(Unknown):
        if (reading := span.answer(baseline.url)).status < 300:
            body = value_of(reading.response) if reading.parsed is UNREAD else reading.parsed
            members = members_in(span, baseline.url, body)
            return None if members is None else baseline.by_id(members)
    return None


def fields_of(thing: Thing, body: Any) -> Any:
    read = thing.resource.role(Kind.READ)
    return unwrap(body, read.address.shown_at if read else ())


class Witnesses:
    def __init__(self, resources: list[Resource], census: Census, ledger: Ledger) -> None:
        self._resources, self._census, self._ledger = resources, census, ledger
        self._elsewhere: dict[Resource, Baseline | None] = {}
        self._neighbours: dict[Resource, list[Thing]] = {}
        self._fields_sent: dict[Role, set[str]] = {}

    def relearn(self, resources: list[Resource]) -> None:
        self._resources, self._elsewhere, self._neighbours = resources, {}, {}

    def watch(self, role: Role, sent: dict[str, Any], place: Thing | None, named: list[Thing], span: Span) -> Watch:
        """`place` is the written thing, or stands for its collection."""
        watch, strangers = Watch(role, sent), list(named)
        own = self._baseline_for(place, span) if place else None
        cascading = self._dependants(place.resource, span) if place and role.kind is Kind.DELETE else []
        for baseline in (own, *cascading):
            if baseline and baseline.members and (members := glance(span, baseline)):
                watch.lists.append((baseline, {key: members[key] for key in members if key in baseline.members}))
                strangers += self._not_shown(watch, baseline, members) if baseline is own else []
        if place and not own:
            strangers += self._numbered_before(place, span)
        for thing in (each for each in strangers if not self._ledger.has_held(each)):
            if (sighting := sight_at(span, thing.url(Kind.READ))).is_present and not sighting.is_deleted:
                if self._is_ours_seen_elsewhere(thing, sighting.body):
                    continue
                watch.things.append((thing, fields_of(thing, sighting.body)))
        self._fields_sent.setdefault(role, set()).update(sent)
        return watch

    def _is_ours_seen_elsewhere(self, thing: Thing, body: Any) -> bool:
        """A service that ignores the parent in a path shows a thing of the run's under any."""
        has_own_id = any(each.id == thing.id for each, _ in self._ledger.of(thing.resource))
        return has_own_id and self._ledger.marks.are_shown_by(body) and not self._census.knows(thing)

    def _dependants(self, resource: Resource, span: Span) -> list[Baseline | None]:
        """A DELETE goes on to the children, and to what refers to it."""
        related = (each for each in self._resources if resource in (each.parent, *each.references.values()))
        return [self._somebodys_list(each, span) for each in related if each is not resource]

    def _not_shown(self, watch: Watch, baseline: Baseline, members: dict[str, Any]) -> list[Thing]:
        """Those to read one by one: the newest if it is on a later page, and more if the list gives only summaries."""
        ids, resource, role = list(baseline.members), baseline.resource, watch.role
        wanted = [] if ids[-1] in members else ids[-1:]
        shown = {name for member in members.values() for name in mapping(member)}
        if resource and role.kind in (*UPDATES, Kind.WRITE_PART):
            if any(path[0] not in shown for path in left_alone(resource, resource.schema)):
                is_new = watch.sent.keys() - self._fields_sent.get(role, set())
                wanted += [*ids[: _READ_BEFORE_A_NEW_FIELD if is_new else 1], ids[-1]]
        return list(filter(None, map(baseline.thing, dict.fromkeys(wanted))))

    def _baseline_for(self, place: Thing, span: Span) -> Baseline | None:
        """Under a parent of ours all rows are ours, so the same list under somebody's parent stands witness."""
        resource, ledger = place.resource, self._ledger
        listing = resource.role(Kind.LIST)
        if not any(ledger.has_held(each) or not sight(span, each).is_present for each in place.ancestors):
            return self._census.baseline(listing, place.texts, span)
        return self._somebodys_list(resource, span)

    def _somebodys_list(self, resource: Resource, span: Span) -> Baseline | None:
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
