"""Rows that are made for the tests of one list, and asking that list with a query."""

import copy
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from petit_replay import naming
from petit_replay.apostl.values import ABSENT
from petit_replay.errors import Unavailable
from petit_replay.model.columns import Column, Scale, names_a_thing
from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.instances import Instance, Subjects, subjects_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.drafts import sent_in
from petit_replay.text import word_set, words

# No order of making, nor its reverse, sorts these; and as text the amounts sort another way.
_RANKS = ((1, 3, 0, 2), (2, 0, 3, 1), (1, 0, 3, 2), (2, 3, 0, 1))
_AMOUNTS = (2, 9, 10, 11)
_LETTERS = "bdfk"
_MADE_UP_WORD = re.compile(r"[a-z]{4,}[0-9]{5}(@example\.com)?")
_OF_A_PAIR = word_set("min max minimum maximum start end from to low high")
_STOCKS = word_set("stock inventory")
_MOST_THAT_STAY = 3
_MOST_KINDS = 2
SORTABLE = len(_AMOUNTS)

_made: WeakKeyDictionary[Bench, "Rows"] = WeakKeyDictionary()


def rows_of(bench: Bench, plain: PlainTest) -> "Rows":
    """The promises about one list share its rows, since each costs a create and a delete."""
    if bench not in _made:
        _made[bench] = Rows(plain)
    return _made[bench]


def ask(bench: Bench, plain: PlainTest, query: Mapping[Parameter, Any]) -> bool:
    """Whether the list answered, and without a fault."""
    return page_of(bench, plain, query) is not None


def page_of(bench: Bench, plain: PlainTest, query: Mapping[Parameter, Any]) -> list[Any] | None:
    """None after a refusal or a fault. Of other query parameters, only the needed ones are sent."""
    names = {each.name for each in query}
    kept = {
        each: value
        for each, value in plain.draft.arguments.items()
        if each.location != "query" or (each.name not in names and (each.required or each in bench.role.filters))
    }
    tried = bench.send(replace(plain.draft, arguments={**kept, **query}))
    return sequence(tried.shown) if tried.is_accepted and not tried.is_not_ok else None


class Rows:
    def __init__(self, plain: PlainTest) -> None:
        self._role = plain.draft.role
        self._subjects: Subjects = {
            each: instance for each, instance in plain.subjects.items() if each is not self._role.resource
        }
        # Under a parent that nothing creates, such as an organisation, the creates are tested too.
        self._may_add = all(each.owned or not each.resource.creators for each in self._subjects.values())
        self._has_deleted = self._has_joined = False
        self.failed_filters: set[Parameter] = set()
        """Those that are refused or broken by themselves, and so show nothing beside another parameter."""
        self._ranked: set[Column] = set()

    def own(self, bench: Bench) -> list[Instance]:
        resource = self._role.resource
        parent = self._subjects.get(resource.parent) if resource and resource.parent else None
        return bench.things.members(resource, parent) if resource else []

    def fill(self, bench: Bench, wanted: int) -> None:
        """Until the run has that many."""
        for _ in range(wanted - len(self.own(bench))):
            self._add(bench, self._subjects)

    def add_unsorted(self, bench: Bench, columns: list[Column]) -> None:
        if self._ranked.issuperset(columns):
            return
        self._ranked.update(columns)
        for position in range(SORTABLE):
            ranks = {column: _RANKS[turn % len(_RANKS)][position] for turn, column in enumerate(columns)}
            self._add(bench, self._subjects, ranks)

    def add_unlike(self, bench: Bench, columns: list[Column]) -> None:
        """One whose flags are off and nullable fields null, and which refers to other things than the rest."""
        creator, subjects = self._creator(bench), dict(self._subjects)
        if not creator or self._role.filters:
            return
        nouns = {_noun(each.place[0]) for each in columns}
        for target in (each for name, each in creator.references.items() if _noun(name) in nouns):
            if target not in subjects and target is not self._role.resource and target.role(Kind.DELETE):
                with suppress(Unavailable):
                    subjects = subjects_of(bench.things.other_than(bench.things.obtain(target))) | subjects
        sent = creator.sent_fields
        nullable = (each.name for each in columns if len(each.place) == 1 and each.schema.nullable)
        nulls = {name: None for name in nullable if sent.at([name]).nullable and name not in sent.ever_required}
        nulls = {name: None for name in nulls if name not in creator.referring}
        self._add(bench, subjects, {each: 0 for each in columns if each.scale is Scale.FLAG}, nulls)

    def add_joined(self, bench: Bench) -> bool:
        """One with two children of a kind and two members in each list, since a join then finds it twice."""
        resource, creator = self._role.resource, self._creator(bench)
        if self._has_joined or not creator or not resource or not resource.role(Kind.DELETE) or bench.bounds:
            return False
        self._has_joined = True
        kinds, lists = _removable_children(resource), _two_in_each_list(bench, creator, self._subjects)
        row = self._add(bench, self._subjects, values=lists) if kinds or lists else None
        for child in kinds * 2 if row else ():
            with suppress(Unavailable):
                bench.things.create(child, subjects_of(row))
        return row is not None

    def add_with(self, bench: Bench, values: dict[str, Any]) -> Instance | None:
        return self._add(bench, self._subjects, values=values)

    def delete_one(self, bench: Bench) -> None:
        """So that the list has a deleted row to leave out."""
        resource = self._role.resource
        remover = resource.role(Kind.DELETE) if resource else None
        if remover and not self._has_deleted:
            self._has_deleted = True
            with suppress(Unavailable):
                deleting = bench.of(remover)
                if row := self._add(bench, self._subjects):
                    deleting.send(deleting.draft(subjects_of(row)))

    def _creator(self, bench: Bench) -> Role | None:
        resource = self._role.resource
        for role in resource.creators if resource and self._has_room(bench, resource) else ():
            with suppress(Unavailable):
                return bench.of(role).role
        return None

    def _has_room(self, bench: Bench, resource: Resource) -> bool:
        """What cannot be deleted stays for good, and a stated limit is another promise's to reach."""
        if not self._may_add or any(bound.is_fed_by(role) for bound in bench.bounds for role in resource.creators):
            return False
        if any(map(_draws_on_a_stock, resource.creators)):
            return False
        with suppress(Unavailable):
            if (remover := resource.role(Kind.DELETE)) and bench.of(remover):
                return True
        return len(self.own(bench)) < _MOST_THAT_STAY

    def _add(
        self,
        bench: Bench,
        subjects: Subjects,
        ranks: Mapping[Column, int] | None = None,
        values: dict[str, Any] | None = None,
    ) -> Instance | None:
        creator = self._creator(bench)
        if not creator or not creator.resource:
            return None
        try:
            overrides = self._overrides(bench.of(creator), subjects, ranks) if ranks else {}
            return bench.things.create(creator.resource, subjects, overrides | (values or {}))
        except Unavailable:
            self._may_add = bool(values)
            return None

    def _overrides(self, creating: Bench, subjects: Subjects, ranks: Mapping[Column, int]) -> dict[str, Any]:
        role = creating.role
        draft = creating.draft(creating.things.complete(role, subjects))
        drafted = mapping(sent_in(draft))
        overrides: dict[str, Any] = {}
        for column, rank in ranks.items():
            top = column.place[0]
            is_free = not (top in role.address.key_fields or top in role.referring or names_a_thing(self._role, column))
            value = _ranked(role, column, unwrap(drafted, column.place), rank) if is_free else ABSENT
            if value is not ABSENT:
                overrides |= wrap(value, column.place, {top: overrides.get(top, copy.deepcopy(drafted[top]))})
        return overrides


def _noun(field: str) -> str:
    return next(iter(naming.referred_nouns(field)), naming.noun(field))


def _removable_children(resource: Resource) -> list[Resource]:
    """Those that can be deleted, or that have no address of their own and so go with it."""
    children = (each for each in (*resource.children, *resource.owned) if each.creators)
    return [each for each in children if each.role(Kind.DELETE) or not each.item][:_MOST_KINDS]


def _two_in_each_list(bench: Bench, creator: Role, subjects: Subjects) -> dict[str, Any]:
    lists: dict[str, Any] = {}
    for name, target in creator.references.items():
        schema = creator.sent_fields.at([name])
        if schema.type == "array" and target not in (*subjects, creator.resource) and target.role(Kind.DELETE):
            with suppress(Unavailable):
                both = [one := bench.things.obtain(target), bench.things.other_than(one)]
                members = [each.reference(name, schema)[0] for each in both]
                lists |= {name: members} if all(each.owned for each in both) and fits(schema, members) else {}
    return lists


def _draws_on_a_stock(creator: Role) -> bool:
    """More orders would use it up, and their refusal would be inconclusive."""
    referred = (*creator.references.values(), *(each.resource for each in creator.other_references.values()))
    return any(_STOCKS.intersection(words(name)) for each in referred for name in each.schema.properties)


def _ranked(creator: Role, column: Column, drafted: Any, rank: int) -> Any:
    """A value like the drafted one, so that the service takes it as well. ABSENT keeps that one."""
    schema = creator.sent_fields.at(column.place)
    if drafted is True and naming.hiding_value(column.name) is None:
        return False if fits(schema, False) else ABSENT
    if column.scale is Scale.TEXT and isinstance(drafted, str) and _MADE_UP_WORD.fullmatch(drafted):
        return text if fits(schema, text := f"m{_LETTERS[rank]}{drafted[2:]}") else ABSENT
    if column.scale is not Scale.AMOUNT or drafted is ABSENT or not _OF_A_PAIR.isdisjoint(words(column.name)):
        return ABSENT
    fraction = "".join(drafted.partition(".")[1:]) if isinstance(drafted, str) else None
    for scale in (1, 10, 100, 1000):
        amounts = [each * scale if fraction is None else f"{each * scale}{fraction}" for each in _AMOUNTS]
        if all(fits(schema, each) for each in amounts):
            return amounts[rank]
    return ABSENT
