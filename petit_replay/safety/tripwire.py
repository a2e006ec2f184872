"""Comparing other people's rows across each write. An operation that changes one is never sent again."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from petit_replay import naming
from petit_replay.apostl.compare import equal, member
from petit_replay.apostl.values import pick, pick_tree
from petit_replay.cassette.format import Exchange
from petit_replay.judge.evidence import Span
from petit_replay.judge.hindsight import RowChange
from petit_replay.judge.sightings import Extent, listed, sight, sight_at
from petit_replay.model.fields import left_alone
from petit_replay.model.resources import Kind, Role
from petit_replay.model.things import Thing, unfiltered_url_of
from petit_replay.model.walking import walk
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.refs import mapping
from petit_replay.safety.census import Baseline, Census
from petit_replay.safety.claims import Claim
from petit_replay.safety.ledger import Ledger
from petit_replay.safety.marks import marks_in
from petit_replay.safety.other_clients import OtherClients
from petit_replay.safety.witnesses import Watch, fields_of, glance


@dataclass
class Change:
    thing: Thing
    old: dict[str, Any]
    new: dict[str, Any]
    """The fields that differ, as they are now. Empty if it is gone."""

    def in_its_list(self) -> RowChange | None:
        thing, listing = self.thing, self.thing.resource.role(Kind.LIST)
        url = unfiltered_url_of(listing, thing.texts)
        new = self.old | self.new if self.new else None
        return RowChange(listing, url, thing.id, self.old, new) if listing and url else None


@dataclass
class Trip:
    role: Role
    step: int | None
    changes: list[Change]


def _is_same(one: Any, other: Any) -> bool:
    """A list may come back in any order."""
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(member(each, other) for each in one)
    return equal(one, other)


def _change(watch: Watch, thing: Thing, old: Any, new: Any) -> list[Change]:
    """Only in what clients set, or in what marks a deletion: a timestamp or a counter moves by itself."""
    if old == new or not isinstance(old, dict) or not isinstance(new, dict):
        return []
    resource, sent = thing.resource, watch.sent if watch.role.resource is thing.resource else {}
    names = [name for name in sent if equal(new.get(name), sent[name]) and not naming.is_kept_by_service(name)]
    names += [name for name, value in new.items() if naming.shows_deletion(name, value)]
    # Also in what no operation writes, which a body may still have reached by embedding it.
    texts = {value for _, value in walk(watch.sent) if isinstance(value, str) and marks_in(value)}
    names += [
        name for name, value in new.items() if isinstance(value, str) and value in texts and not resource.writable
    ]
    tree = pick_tree((*left_alone(resource, resource.schema), *((name,) for name in names)))
    before, after = pick(old, tree), pick(new, tree)
    changed = {name: new.get(name) for name in before | after if not _is_same(before.get(name), after.get(name))}
    return [Change(thing, old, changed)] if changed else []


def _is_really_gone(thing: Thing, span: Span, list_shrank: bool) -> bool:
    """A list with a cap drops an old row to show a new one."""
    own = sight_at(span, thing.url(Kind.READ))
    return own.is_deleted if own.status else list_shrank and sight(span, thing).is_absent


def _confirmed(find: Callable[[Span], list[Change]], span: Span, fresh_span: Callable[[], Span]) -> list[Change]:
    """What differs again with no write in between, as a signed URL does, is no write's doing."""
    first = {each.thing.path: each for each in find(span)}
    again = {each.thing.path: each.new for each in find(fresh_span())} if first else {}
    changes = []
    for path, change in ((path, change) for path, change in first.items() if path in again):
        steady = {name: value for name, value in change.new.items() if _is_same(value, again[path].get(name))}
        changes += [replace(change, new=steady)] if steady or not change.new else []
    return changes


class Tripwire:
    def __init__(self, census: Census, ledger: Ledger, others: OtherClients, trips: list[Trip]) -> None:
        """`trips` may come from an earlier pass over the same service."""
        self.trips = trips
        self._census, self._ledger, self._others = census, ledger, others
        self._suspected: set[str] = set()

    def objection(self, operation: Operation) -> str | None:
        has_tripped = any(trip.role.operation is operation for trip in self.trips)
        return f"{operation.label} changed somebody else's data, so it is not sent again" if has_tripped else None

    def knows(self, thing: Thing) -> bool:
        """Whether it was there before the run, whatever marks a faulty write has put on it since."""
        harmed = {each.thing.path for each in self._told()}
        return self._census.knows(thing) or thing.path in harmed | self._suspected

    def knows_of_others_beside(self, thing: Thing) -> bool:
        return bool(self._census.beside(thing))

    def suspect(self, thing: Thing | None) -> None:
        """It shows the run's marks, but may have been there before."""
        self._suspected |= {thing.path} if thing else set()

    def _told(self) -> list[Change]:
        return [change for trip in self.trips for change in trip.changes]

    def check(self, watch: Watch, write: Exchange, span: Span, fresh_span: Callable[[], Span]) -> None:
        if changes := _confirmed(lambda each: self._changes(watch, write, each), span, fresh_span):
            self.trips.append(Trip(watch.role, write.step or None, changes))
            if watch.role.kind is Kind.DELETE:
                self._ledger.pending.add(Claim(watch.role.operation.label, is_harmful=True))

    def _changes(self, watch: Watch, write: Exchange, span: Span) -> list[Change]:
        def ours(found: Iterable[Change]) -> list[Change]:
            return [e for e in found if not ((row := e.in_its_list()) and self._others.made(row, write, watch.sent))]

        changes: list[Change] = []
        for thing, body in watch.things:
            sighting = sight_at(span, thing.url(Kind.READ))
            if sighting.is_absent:
                changes += ours([Change(thing, mapping(body), {})])
            elif sighting.is_present:
                changes += ours(_change(watch, thing, body, fields_of(thing, sighting.body)))
        in_lists: list[Change] = []
        for baseline, old in watch.lists:
            if (new := glance(span, baseline)) is None:
                continue
            glimpsed = ours(self._list_changes(watch, baseline, old, new, span))
            if changes or glimpsed:
                whole = baseline.by_id(listed(span, baseline.url, Extent.WIDEST) or [])
                since_start = self._list_changes(watch, baseline, baseline.members | old, whole, span)
                paths = {each.thing.path for each in glimpsed}
                # Where others write too, most of what differs from the start is theirs.
                is_shared = baseline.role.operation in self._others.busy
                in_lists += [
                    each
                    for each in since_start
                    if not is_shared or each.thing.path in paths or self._ledger.marks.occur_in(each.new)
                ]
        return in_lists + changes

    def unexplained_changes(self, span: Span, fresh_span: Callable[[], Span]) -> list[Change]:
        """At the end: those that no one write was seen to make."""
        told = {change.thing.path for change in self._told()}

        def unexplained(each: Span) -> list[Change]:
            untold = (one for one in self._since_start(each) if one.thing.path not in told)
            return [one for one in untold if not ((row := one.in_its_list()) and self._others.account_for(row))]

        return _confirmed(unexplained, span, fresh_span)

    def _since_start(self, span: Span) -> Iterator[Change]:
        for baseline in self._census.baselines.values():
            if baseline.members and (members := listed(span, baseline.url, Extent.WIDEST)) is not None:
                now = baseline.by_id(members)
                yield from self._list_changes(Watch(baseline.role, {}), baseline, baseline.members, now, span)

    def _list_changes(
        self, watch: Watch, baseline: Baseline, old: dict[str, Any], new: dict[str, Any], span: Span
    ) -> Iterator[Change]:
        has_shrunk = len(new) < len(old) or watch.role.kind is Kind.DELETE
        known_gone = {change.thing.path for change in self._told() if not change.new}
        for identity, row in old.items():
            thing = baseline.thing(identity) if row != new.get(identity) else None
            if not thing or thing.path in known_gone or self._ledger.has_held(thing):
                continue
            if identity in new:
                yield from _change(watch, thing, row, new[identity])
            elif _is_really_gone(thing, span, has_shrunk):
                yield Change(thing, mapping(row), {})
