"""The lists that one call's inferred contracts are given: long ones in part, and without other clients' changes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from petit_replay.apostl.compare import equal
from petit_replay.apostl.samples import Sample
from petit_replay.apostl.scope import Answer, Scope, State
from petit_replay.apostl.values import Partial, Unknown, pick, pick_tree
from petit_replay.judge.addresses import subject_of
from petit_replay.judge.call import Call
from petit_replay.judge.ends import LongList
from petit_replay.judge.evidence import Reading
from petit_replay.judge.hindsight import RowChange
from petit_replay.judge.samples import ListView
from petit_replay.judge.sightings import id_of
from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.resources import Role
from petit_replay.promises.kit.lists import stable_fields


class Sampler:
    """It goes by reads alone, so a replay takes the same samples."""

    def __init__(self, before: State, after: State, call: Call, left_out: Mapping[str, Sequence[str]]) -> None:
        self.before, self.after, self.call = before, after, call
        self.lost_sight = False
        """The written thing is somewhere in a list that is too long to read."""
        self._left_out = left_out
        self._views: dict[tuple[LongList, bool], ListView] = {}
        self._given: dict[tuple[Reading, bool], Any] = {}

    def __call__(self, answer: Answer, is_before: bool) -> Any:
        if not isinstance(answer, Reading):
            return answer.body()
        if (key := (answer, is_before)) not in self._given:
            long, view = answer.long_list(), self.view(answer, is_before)
            body = long.first.holding(view.rows) if long and view else answer.body()
            self._given[key] = self._without_others(answer, body) if self._left_out else body
        return self._given[key]

    def view(self, answer: Answer, is_before: bool) -> ListView | None:
        if not isinstance(answer, Reading) or not (long := answer.long_list()):
            return None
        if (long, is_before) not in self._views:
            self._views[long, is_before] = ListView(self, long, is_before)
        return self._views[long, is_before]

    def _listing(self, reading: Reading) -> Role | None:
        return self.call.spec.role_at("GET", reading.exchange.request.url)

    def _without_others(self, reading: Reading, body: Any) -> Any:
        listing = self._listing(reading)
        if not listing or not (ids := self._left_out.get(listing.operation.label)):
            return body
        rows = unwrap(body, listing.address.shown_at)
        if not isinstance(rows, list):
            return body
        kept = [row for row in rows if id_of(row, listing.member_id_at) not in ids]
        same = Sample(kept, rows.source) if isinstance(rows, Sample) else type(rows)(kept)
        return wrap(same, listing.address.shown_at, body)

    def changes(self) -> list[RowChange]:
        """In the lists that were given of both states, but for the written thing."""
        earlier = {each.exchange.request.url: body for (each, is_before), body in self._given.items() if is_before}
        found: list[RowChange] = []
        for (reading, is_before), body in self._given.items():
            url, listing = reading.exchange.request.url, self._listing(reading)
            if not is_before and url in earlier and listing and listing.resource:
                old, new = (unwrap(each, listing.address.shown_at) for each in (earlier[url], body))
                with suppress(Unknown):
                    found += (
                        self._between(listing, url, old, new) if isinstance(old, list) and isinstance(new, list) else []
                    )
        return found

    def _between(self, listing: Role, url: str, old: list[Any], new: list[Any]) -> Iterator[RowChange]:
        was, now = ({id_of(row, listing.member_id_at): row for row in rows} for rows in (old, new))
        subject = subject_of(self.call)
        written = subject.id if subject and subject.resource is listing.resource else ""
        places = {identity: place for place, identity in enumerate(was)}
        tree = pick_tree(tuple(stable_fields(listing, listing.resource))) if listing.resource else {}
        for identity in (each for each in was | now if each not in ("", written)):
            one, other = was.get(identity), now.get(identity)
            if one is None or other is None:
                differs = _lacks(old, other) if one is None else _lacks(new, one)
            else:
                differs = not equal(pick(one, tree), pick(other, tree))
            if differs:
                offset = places[identity] - places[written] if identity in places and written in places else 0
                yield RowChange(listing, url, identity, one, other, offset if abs(offset) == 1 else 0)


def _lacks(rows: list[Any], row: Any) -> bool:
    return rows.source.rules_out(row) if isinstance(rows, Sample) else not isinstance(rows, Partial)


def sampling_scope(
    before: State, after: State, call: Call, left_out: Mapping[str, Sequence[str]] | None = None
) -> Scope:
    scope = Scope(before, after, call)
    scope.sampler = Sampler(before, after, call, left_out or {})
    return scope
