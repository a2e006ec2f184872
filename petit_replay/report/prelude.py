"""Choosing the few earlier writes that a failure depends on."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from petit_replay.apostl.grounds import Ground, Origin
from petit_replay.apostl.values import ABSENT, Unknown, as_text, last_segment_of
from petit_replay.cassette.format import Exchange, header_of
from petit_replay.judge.addresses import subject_of
from petit_replay.judge.call import Call
from petit_replay.judge.sightings import id_of
from petit_replay.judge.versions import sent_version
from petit_replay.model.confinement import targets_of
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.model.situations import Occasion
from petit_replay.report.mentions import Key, Mention, distinctive, leaves, mentions, sent_body
from petit_replay.safety.consent import UNMODELLED

_MOST_ROWS = 5


@dataclass(eq=False)
class Request:
    exchange: Exchange
    call: Call

    @cached_property
    def mentions(self) -> list[Mention]:
        """Without a version, which is read afresh."""
        version = as_text(sent_version(self.call)).strip('W/"')
        return [each for each in mentions(self.call) if each.key.resource or each.key.text != version]

    @cached_property
    def subject(self) -> Key | None:
        """What it writes or reads. A link is a thing of its own here, unlike the thing that it stands for."""
        role, created = self.call.role, self.exchange.created
        thing = subject_of(self.call)
        if not thing and created and role.resource:
            return Key(role.resource, as_text(last_segment_of(created)))
        return Key(thing.resource, thing.id) if thing else None

    @property
    def creates(self) -> bool:
        role, exchange = self.call.role, self.exchange
        if role.kind is Kind.CREATE:
            return exchange.situation is None or exchange.situation.kind is Occasion.NAMESAKE
        return role.kind is Kind.REPLACE and (bool(exchange.created) or exchange.status == 201)

    @cached_property
    def answer(self) -> Any:
        with suppress(Unknown):
            return self.call.body()
        return None

    @cached_property
    def sent_texts(self) -> set[str]:
        return {each.key.text for each in self.mentions if not each.key.resource}

    @cached_property
    def texts(self) -> set[str]:
        """The distinctive ones, sent or answered."""
        response = self.exchange.response
        values = [*(value for _, value in leaves(self.answer)), response and header_of(response, "location")]
        return self.sent_texts | {text for value in values for text in distinctive(value)}

    @cached_property
    def fields(self) -> set[str]:
        return set(_names(sent_body(self.call)))


def _names(body: Any, depth: int = 4) -> Iterator[str]:
    for name, value in body.items() if isinstance(body, dict) and depth else ():
        yield name
        yield from _names(value, depth - 1)


@dataclass
class Needs:
    """What a failure was seen on."""

    things: set[Key] = field(default_factory=set)
    parents: set[Key] = field(default_factory=set)
    """Those that only have to be there, or to be gone."""
    lists: set[str] = field(default_factory=set)
    """The paths of those whose every member matters, as it does for a total or a limit."""
    fields: set[str] = field(default_factory=set)
    """Where these alone are wrong, updates of other fields do not matter."""


def needs_of(failed: Request, reads: list[Request], grounds: Iterable[Ground], fields: Iterable[str]) -> Needs:
    needs = Needs(fields={name.rpartition(".")[2] for name in fields})
    spec = failed.call.spec
    for request in (failed, *reads):
        for mention in request.mentions:
            (needs.parents if mention.location == "path" else needs.things).add(mention.key)
        if request.subject and not (request is failed and request.call.role.kind is Kind.CREATE):
            needs.things.add(request.subject)
    for side in (side for ground in grounds for side in (ground.left, ground.right)):
        if side.origin is Origin.NAMED:
            needs.things.update(Key(None, text) for text in distinctive(side.value))
        if side.origin is Origin.CALCULATED and failed.call.role.lists:
            needs.lists.add(failed.exchange.request.url.partition("?")[0])
        if side.origin not in (Origin.ANSWER, Origin.READ, Origin.READ_BEFORE):
            continue
        url = side.url or failed.exchange.request.url
        role = spec.role_at("GET", url) if side.url else failed.call.role
        if (
            role
            and role.resource
            and not role.lists
            and side.path[-1:] == role.resource.id_at[-1:]
            and isinstance(side.value, str | int)
        ):
            needs.things.add(Key(role.resource, as_text(side.value)))
        if role and role.lists and (resource := role.resource or role.subject):
            if identity := id_of(side.row, role.member_id_at):
                needs.things.add(Key(resource, identity))
            if side.is_count or (side.row is not ABSENT and not isinstance(side.row, dict)):
                needs.lists.add(url.partition("?")[0])
    return needs


class Prelude:
    """It goes backwards from the failure, since an id may have been used again after a delete."""

    def __init__(self, earlier: list[Request], failed: Request, needs: Needs) -> None:
        self.requests: list[Request] = []
        self._wanted, self._needs = needs.things | needs.parents, needs
        self._earlier = earlier
        self._shown_on = set(needs.things)
        self._origins: dict[str, Request] = {}
        for request in earlier:
            for text in request.texts:
                self._origins.setdefault(text, request)
        situation = failed.exchange.situation
        self._keeps_updates = situation is not None and situation.kind is Occasion.STALE
        self._settled: set[tuple[Key | None, str]] = set()
        self._deleted: set[Key | None] = set()
        self._rows = 0
        self._lacks_a_deleted_row = not failed.call.role.writes
        """A total may be wrong by what was deleted."""
        self._owed = {self._origins.get(key.text) for key in self._wanted if not key.resource}
        for request in reversed(earlier):
            if self._matters(request):
                self._take(request)
            elif request.call.role.kind is Kind.DELETE:
                self._deleted.add(request.subject)
            elif request.creates:
                self._deleted.discard(request.subject)
        self.requests.reverse()

    @property
    def unmade(self) -> set[Key]:
        return {key for key in self._wanted if key.resource and not any(each.subject == key for each in self.requests)}

    def _matters(self, request: Request) -> bool:
        role, subject = request.call.role, request.subject
        if role.kind is Kind.SEARCH:
            return False
        if request.creates or (role.may_upsert and role.resource and role.resource.target):
            return subject in self._wanted or request in self._owed or self._is_a_row(request)
        if request in self._owed:
            return True
        if role.kind in UNMODELLED and targets_of(role):
            return any(
                each.key in self._shown_on
                for each in request.mentions
                if each.location != "path" and each.key.resource and each.key not in self._needs.parents
            )
        if (
            role.kind is Kind.DELETE
            and self._lacks_a_deleted_row
            and self._is_in_list(request)
            and any(each.creates and each.subject == subject for each in self._earlier)
        ):
            self._lacks_a_deleted_row = False
            return True
        if subject not in self._wanted:
            return not subject and role.twin is not None and request.exchange.request.url in self._needs.lists
        if role.kind in UPDATES:
            return self._changes_what_matters(request)
        return subject in self._shown_on or (role.kind is Kind.DELETE and subject in self._needs.parents)

    def _is_in_list(self, request: Request) -> bool:
        path = request.exchange.request.url.partition("?")[0].rstrip("/")
        collection = path if request.call.role.kind is Kind.CREATE else path.rpartition("/")[0]
        return any(each.rstrip("/") == collection for each in self._needs.lists)

    def _is_a_row(self, request: Request) -> bool:
        if not self._is_in_list(request) or request.subject in self._deleted or self._rows >= _MOST_ROWS:
            return False
        self._rows += 1
        return True

    def _changes_what_matters(self, request: Request) -> bool:
        """Of the updates of one field, only the last does."""
        role = request.call.role
        if role.may_upsert and role.resource and not role.resource.role(Kind.CREATE):
            return True
        if request.subject not in self._shown_on:
            return False
        fields = (
            request.fields & self._needs.fields
            if self._needs.fields and not self._keeps_updates
            else request.fields or {""}
        )
        return any((request.subject, name) not in self._settled for name in fields)

    def _take(self, request: Request) -> None:
        self.requests.append(request)
        if request.call.role.kind in UPDATES:
            self._settled.update((request.subject, name) for name in request.fields)
        keys = {each.key for each in request.mentions}
        self._wanted |= keys
        self._owed |= {self._origins.get(key.text) for key in keys if not key.resource}
        if request.subject and request.creates:
            self._wanted.discard(request.subject)
        elif request.subject:
            self._wanted.add(request.subject)
