"""What an inferred contract reads of a long list: its ends, and what else it takes to show the written thing."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from petit_replay.apostl.samples import Sample, Uncovered
from petit_replay.apostl.values import Unknown
from petit_replay.judge.addresses import subject_of
from petit_replay.judge.ends import LongList, Stretch, rows_at, shared_part
from petit_replay.judge.pages import with_query
from petit_replay.judge.sightings import id_of
from petit_replay.model.columns import Scale
from petit_replay.model.envelopes import unwrap
from petit_replay.model.filtering import filters_of
from petit_replay.model.resources import GONE, Kind, Role
from petit_replay.model.sorting import Sort, sorts_of
from petit_replay.model.things import Thing
from petit_replay.text import squash

if TYPE_CHECKING:
    from petit_replay.judge.sampler import Sampler

_ANY = "any-id"


def item_pattern(thing: Thing) -> list[str]:
    """What stands before and after the id in the URLs of a thing's siblings."""
    sibling = Thing.named(thing.resource, thing.texts, _ANY)
    return ((sibling and sibling.url(Kind.READ)) or "").split(_ANY)


def _newest_first(listing: Role) -> Sort | None:
    descending = [each for each in sorts_of(listing) if each.descends]
    by_age = (each for each in descending if each.column.scale is Scale.TIME and "creat" in squash(each.column.name))
    by_id = (e for e in descending if e.column.place == listing.member_id_at and e.column.scale is Scale.AMOUNT)
    return next(by_age, None) or next(by_id, None)


class ListView:
    """One long list, in the state before the call or after it."""

    def __init__(self, sampler: "Sampler", long: LongList, is_before: bool) -> None:
        self._sampler, self._long, self._is_before, self._call = sampler, long, is_before, sampler.call
        self._listing = self._call.spec.role_at("GET", long.first.url)
        self._id_at = self._listing.member_id_at if self._listing else ("id",)
        self._stretches = dict(long.ends)
        self._by_id: dict[str, Any] = {}
        """Siblings that were read one by one; None for one that is gone."""
        self._whole: list[Any] | None = None
        if (thing := self._written()) and not self._shows(thing):
            self._look_for(thing)

    def _ids(self, rows: list[Any]) -> list[str]:
        return [id_of(row, self._id_at) for row in rows]

    @cached_property
    def _rows(self) -> dict[str, Any]:
        rows = [row for each in self._stretches.values() for row in each.rows]
        known = {identity or repr(row): row for identity, row in zip(self._ids(rows), rows, strict=True)}
        return known | {identity: row for identity, row in self._by_id.items() if row is not None}

    @cached_property
    def rows(self) -> list[Any]:
        return Sample(self._rows.values(), self) if self._whole is None else self._whole

    @cached_property
    def _counterpart(self) -> "ListView | None":
        sampler = self._sampler
        with suppress(Unknown):
            state = sampler.after if self._is_before else sampler.before
            return sampler.view(state.answer(self._long.first.url), not self._is_before)
        return None

    def _written(self) -> Thing | None:
        """The thing that the call writes, if this list ought to have or to lose it."""
        call, is_create = self._call, self._call.role.kind is Kind.CREATE
        if not call.role.writes or (is_create if self._is_before else call.code() >= 300):
            return None
        thing = subject_of(call)
        if not thing or not self._listing or self._listing.subject is not thing.resource:
            return None
        if self._is_before and (url := thing.url(Kind.READ)):
            with suppress(Unknown):
                return None if self._sampler.before.answer(url).code() in GONE else thing
        return thing

    def _shows(self, thing: Thing) -> bool:
        """Or would show it, if a DELETE had left it where it was."""
        if not self._is_before and self._call.role.kind is Kind.DELETE and (earlier := self._counterpart):
            return any(thing.id in self._ids(earlier._stretches[name].rows) for name in self._shared(earlier))
        return any(thing.id in self._ids(each.rows) for each in self._stretches.values())

    def _shared(self, other: "ListView") -> list[str]:
        return [name for name in self._stretches if name in other._stretches]

    def _look_for(self, thing: Thing) -> None:
        if self._listing and (sort := _newest_first(self._listing)):
            self._add("newest", with_query(self._long.first.url, sort.query), starts=True)
            if self._shows(thing):
                return
        with suppress(Uncovered):
            self._whole = self._long.whole()
            return
        self._sampler.lost_sight = True
        if url := next(self._filtered_for(thing), None):
            self._add("filtered", url)
        self._read_siblings(thing)

    def _add(self, name: str, url: str, starts: bool = False) -> None:
        with suppress(Unknown):
            if (rows := rows_at(url, self._long.first, self._long.pages)) is not None:
                self._stretches[name] = Stretch(rows, starts)

    def _filtered_for(self, thing: Thing) -> Iterator[str]:
        """By its id, or else by a text that it has."""
        fields, read = self._call.sent_fields(), thing.resource.role(Kind.READ)
        state = self._sampler.before if self._is_before or not fields else self._sampler.after
        with suppress(Unknown):
            if read and (url := thing.url(Kind.READ)):
                fields = unwrap(state.answer(url).body(), read.address.shown_at)
        filters = [each for each in filters_of(self._listing) if each.operator == "==" and not each.expression]
        for each in sorted(filters, key=lambda each: each.column.place != self._id_at):
            value = thing.id if each.column.place == self._id_at else unwrap(fields, each.column.place)
            if isinstance(value, str) and value and (each.column.scale is Scale.TEXT or value is thing.id):
                yield with_query(self._long.first.url, {each.parameter: value})

    def _read_siblings(self, thing: Thing) -> None:
        pattern, read = item_pattern(thing), thing.resource.role(Kind.READ)
        earlier = self if self._is_before else self._counterpart
        if not read or not earlier or len(pattern) != 2:
            return
        listed = {identity for each in earlier._stretches.values() for identity in self._ids(each.rows)}
        known = (
            earlier._by_id if earlier is not self else set(self._sampler.before.seen(*pattern)) - listed - {thing.id}
        )
        state = self._sampler.before if self._is_before else self._sampler.after
        for identity in sorted(known):
            sibling = Thing.named(thing.resource, thing.texts, identity)
            with suppress(Unknown):
                answer = state.answer((sibling and sibling.url(Kind.READ)) or "")
                self._by_id[identity] = None if answer.code() in GONE else unwrap(answer.body(), read.address.shown_at)

    def uncovered(self) -> Uncovered:
        return self._long.uncovered()

    def whole(self) -> list[Any]:
        return self._long.whole()

    def rules_out(self, row: Any) -> bool:
        if not (identity := id_of(row, self._id_at)):
            return False
        other = self._counterpart
        if other and identity in other._by_id:  # A list may show other fields than a thing's own read.
            return identity in self._by_id
        return identity not in self._by_id and (identity in self._rows or identity in self._vouched)

    @cached_property
    def _vouched(self) -> set[str]:
        """The ids of the other state that would be among these rows, if they were still there."""
        found: set[str] = set()
        if other := self._counterpart:
            for name in self._shared(other):
                theirs, ours = other._stretches[name], self._stretches[name]
                found.update(shared_part(self._ids(theirs.rows), theirs, self._ids(ours.rows), ours))
        return found
