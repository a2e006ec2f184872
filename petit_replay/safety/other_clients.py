"""Telling what other clients changed from what a write of the run's did."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from math import prod
from typing import Any, NamedTuple

from petit_replay.apostl.compare import equal, member
from petit_replay.apostl.values import Unknown, pick, pick_tree
from petit_replay.cassette.bodies import value_of
from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.errors import PetitError
from petit_replay.judge.evidence import Span
from petit_replay.judge.hindsight import RowChange
from petit_replay.judge.sightings import Extent, id_of, listed
from petit_replay.model.resources import Role
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.openapi.refs import mapping
from petit_replay.promises.kit.lists import stable_fields
from petit_replay.safety.census import Census
from petit_replay.safety.ledger import Ledger
from petit_replay.safety.marks import marks_shown, own_values
from petit_replay.spec import Spec

_PAUSES = (0.01, 0.02, 0.02, 0.05, 0.05, 0.1, 0.15, 0.2, 0.4)
"""Between the reads that look for changes while the run writes nothing."""
_FURTHER_PAUSES = (0.4,) * 6
"""Where there is some sign of other clients."""
_WORD = re.compile(r"[A-Za-z_-]*").fullmatch
_MOST_WATCHES = 3
_TOO_UNLIKELY = 1e-4
_TOO_COMMON = 0.3
_TIMES_IN_A_QUIET_LIST = 3


class Lookout(NamedTuple):
    span: Callable[[], Span]
    """A new one, whose reads are no evidence for any step."""
    pause: Callable[[float], None]


class _Series(NamedTuple):
    """Writes that can be expected to do the same."""

    operation: Operation
    was_accepted: bool
    is_cleanup: bool


class _Effect(NamedTuple):
    listing: Operation
    is_removal: bool
    offset: int


def _differing(change: RowChange) -> dict[str, Any]:
    """The new values of the fields that clients set."""
    listing = change.listing
    tree = pick_tree(tuple(stable_fields(listing, listing.resource))) if listing.resource else {}
    old, new = (mapping(pick(row, tree) if tree else row) for row in (change.old, change.new))
    return {name: new.get(name) for name in old | new if not equal(old.get(name), new.get(name))}


def _has_new_text(change: RowChange) -> bool:
    """A write that reaches too far removes, clears, copies, or sets a word such as `archived`. It makes up no text."""
    if change.new is None or change.old is None:
        return change.old is None
    fields = ((change.listing.shown.at([name]), value) for name, value in _differing(change).items())
    return any(
        isinstance(value, str)
        and not _WORD(value)
        and value != each.get("default")
        and not each.enum
        and not each.format
        for each, value in fields
    )


def _copies(change: RowChange, source: Any) -> bool:
    """Whether all that is new in the row stands in `source` too."""
    values, shown = list(own_values(source)), mapping(change.new)
    new = {name: shown[name] for name, _ in values if name in shown} if change.old is None else _differing(change)
    given = [[value for other, value in values if other == name] for name, _ in own_values(new)]
    return bool(given) and all(member(value, each) for (_, value), each in zip(own_values(new), given, strict=True))


def _answer_to(write: Exchange) -> Any:
    with suppress(Unknown):
        return value_of(write.response) if write.response else None
    return None


class OtherClients:
    def __init__(self, spec: Spec, ledger: Ledger, census: Census, lookout: Lookout | None) -> None:
        self.busy: set[Operation] = set()
        """The lists that changed while the run wrote nothing."""
        self.disturbed: set[Operation] = set()
        self._spec, self._ledger, self._census, self._lookout = spec, ledger, census, lookout
        self._watched: dict[tuple[Operation, bool], bool] = {}
        self._watches: defaultdict[tuple[Operation, bool], set[int]] = defaultdict(set)
        """After how many writes each list was watched."""
        self._writes: Counter[_Series] = Counter()
        self._places: dict[float, tuple[_Series, int]] = {}
        self._seen: defaultdict[_Effect, defaultdict[_Series, set[int]]] = defaultdict(lambda: defaultdict(set))

    def note(self, exchange: Exchange) -> None:
        request = exchange.request
        if request.method not in SAFE_METHODS and (role := self._spec.role_at(request.method, request.url)):
            series = _Series(role.operation, exchange.succeeded, exchange.role is Purpose.CLEANUP)
            self._writes[series] += 1
            self._places[exchange.started] = (series, self._writes[series])

    def made(self, change: RowChange, write: Exchange, sent: dict[str, Any]) -> bool:
        """Whether it is to be put down to them, for now. A change that keeps following one operation is not."""
        marks = self._ledger.marks
        if (marks_shown(change.new) - marks_shown(change.old)) & marks.sent:
            return False
        if change.new is not None and _copies(change, [sent, _answer_to(write)]):
            # Where others write too, a value may agree by chance; a copy would have brought the marks along.
            if not (marks.are_shown_by(sent) and self.is_busy(change.listing, change.url)):
                return False
        is_own, listing = self._is_own(change), change.listing.operation
        if is_own and not _has_new_text(change) and not self.are_at_work_in(change.listing):
            return False
        if self.is_busy(change.listing, change.url, with_rows=change.new is None):
            is_theirs = change.old is None or self._chance(*self._count(change, write)) >= _TOO_UNLIKELY
        elif is_own or not (_has_new_text(change) or self._came_later(change)):
            return False  # It may be harm, so the write is not sent again to find out.
        else:
            is_theirs = self._run_of(*self._count(change, write)) < _TIMES_IN_A_QUIET_LIST
        self.disturbed |= {listing} if is_theirs else set()
        return is_theirs

    def _is_own(self, change: RowChange) -> bool:
        resource = change.listing.resource
        has_its_id = resource and any(thing.id == change.id for thing, _ in self._ledger.of(resource))
        return bool(has_its_id) or self._ledger.marks.occur_in(change.old)

    def _came_later(self, change: RowChange) -> bool:
        baseline = self._census.baselines.get(change.url)
        return baseline is not None and baseline.is_whole and change.id not in baseline.members

    def _count(self, change: RowChange, write: Exchange) -> tuple[_Effect, _Series | None, int]:
        effect = _Effect(change.listing.operation, change.new is None, change.offset)
        series, place = self._places.get(write.started, (None, 0))
        if series:
            self._seen[effect][series].add(place)
        return effect, series, place

    def _run_of(self, effect: _Effect, series: _Series | None, place: int) -> int:
        """After how many writes in a row it was seen, up to this one."""
        places = self._seen[effect][series] if series else set()
        return next(length for length in range(place + 1) if place - length not in places)

    def _seen_beside(self, effect: _Effect, series: _Series) -> tuple[int, int]:
        """After how many writes of the other operations on the same things it was seen, and how many there were."""
        roles = self._spec.model.roles
        beside = [
            each
            for each in self._writes
            if each.operation is not series.operation and not each.is_cleanup
            if roles[each.operation].resource is roles[effect.listing].resource
        ]
        return sum(len(self._seen[effect].get(each, ())) for each in beside), sum(self._writes[e] for e in beside)

    def _chance(self, effect: _Effect, series: _Series | None, place: int) -> float:
        """Of so long a run. What others are known to do may be more common than a few writes have shown."""
        if not series:
            return 1
        (times, writes), length = self._seen_beside(effect, series), self._run_of(effect, series, place)
        further = range(length) if times else [0] * length
        return prod((times + 1 + each) / (writes + 2 + each) for each in further)

    def accepted_writes(self, operation: Operation) -> int:
        return self._writes[_Series(operation, True, False)]

    def has_followed(self, operation: Operation, since: int) -> bool:
        """Whether a change that was put down to others came after each of its writes, so that more may settle it."""
        series = _Series(operation, True, False)
        place = self._writes[series]
        for effect in [each for each, seen in self._seen.items() if place > since and series in seen]:
            length, (times, writes) = self._run_of(effect, series, place), self._seen_beside(effect, series)
            if effect.listing in self.busy:
                is_rare = (times + 1) / (writes + 2) < _TOO_COMMON
                is_open = is_rare and self._chance(effect, series, place) >= _TOO_UNLIKELY
            else:
                is_open = length < _TIMES_IN_A_QUIET_LIST
            if is_open and length >= place - since:
                return True
        return False

    def _rows(self, listing: Role, url: str) -> dict[str, Any] | None:
        with suppress(PetitError):
            if self._lookout and (rows := listed(self._lookout.span(), url, Extent.ENDS)) is not None:
                return {id_of(row, listing.member_id_at): row for row in rows}
        return None

    def _foreign_changes(self, listing: Role, url: str, old: dict[str, Any], new: dict[str, Any]) -> list[RowChange]:
        changes = (RowChange(listing, url, each, old.get(each), new.get(each)) for each in old | new if each)
        marks = self._ledger.marks
        return [each for each in changes if each.old != each.new and _differing(each) and not marks.occur_in(each.new)]

    def is_busy(self, listing: Role, url: str, with_rows: bool = False) -> bool:
        """Found out by reading it for a second or three, while the run writes nothing there.

        `with_rows` asks that rows come and go: a field may differ by itself at every read, as a signed URL does.
        """
        operation = listing.operation
        watches, writes = self._watches[operation, with_rows], self._writes.total()
        is_due = writes not in watches and len(watches) < _MOST_WATCHES
        if is_due and not self._watched.get((operation, with_rows)):
            watches.add(writes)
            is_busy = self._watched[operation, with_rows] = self._keeps_changing(listing, url, with_rows)
            if is_busy:
                self._watched[operation, False] = True
                self.busy.add(operation)
        return self._watched.get((operation, with_rows), False)

    def _keeps_changing(self, listing: Role, url: str, with_rows: bool) -> bool:
        """One change may be a write of the run's that took effect late."""
        earlier, signs = self._rows(listing, url), 0
        has_stirred = listing.operation in self.busy | self.disturbed
        for number, pause in enumerate((*_PAUSES, *_FURTHER_PAUSES)):
            if earlier is None or not self._lookout or signs > 1 or (number >= len(_PAUSES) and not has_stirred):
                break
            self._lookout.pause(pause)
            later = self._rows(listing, url)
            changes = self._foreign_changes(listing, url, earlier, later) if later is not None else []
            signs += any(not with_rows or each.old is None or each.new is None for each in changes)
            earlier, has_stirred = later, has_stirred or bool(changes)
        return signs > 1

    def are_at_work_in(self, listing: Role | None) -> bool:
        """Looked into only if its rows are no longer those of the start."""
        if not listing or (listing.operation, False) in self._watched:
            return listing is not None and listing.operation in self.busy
        for baseline in [each for each in self._census.baselines.values() if each.role.operation is listing.operation]:
            now = self._rows(listing, baseline.url) or {}
            known = {identity: baseline.members.get(identity) for identity in now}
            if self._foreign_changes(listing, baseline.url, known, now):
                return self.is_busy(listing, baseline.url)
        return False

    def account_for(self, change: RowChange) -> bool:
        """For a difference since the start, which no one write was seen to make."""
        if self._ledger.marks.occur_in(change.new):
            return False
        is_added_row = change.old is None and change.listing.operation in self.disturbed
        return is_added_row or self.is_busy(change.listing, change.url)
