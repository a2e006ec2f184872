"""What the lists held before the run first wrote. That is somebody else's, and the rest is the run's doing."""

import json
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from petit_replay import limits, naming
from petit_replay.apostl.values import Partial
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, id_of, listed, shows_deletion
from petit_replay.model.discovery import noun_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.selection import Selection
from petit_replay.model.things import Thing, unfiltered_url_of
from petit_replay.safety.marks import Marks
from petit_replay.spec import Spec
from petit_replay.text import word_set, words

# These gain a row for every write, which is their job.
_JOURNALS = word_set("event log audit history activity change changelog revision version journal feed trail request")


@lru_cache(maxsize=limits.WORKERS)
def _unpacked(packed: bytes) -> dict[str, Any]:
    members: dict[str, Any] = json.loads(zlib.decompress(packed)) if packed else {}
    return members


@dataclass
class Baseline:
    role: Role
    url: str
    texts: dict[str, str]
    is_whole: bool
    _packed: bytes = b""
    """A run keeps every list to its end, but works on few at a time."""

    @property
    def members(self) -> dict[str, Any]:
        return _unpacked(self._packed)

    def keep(self, members: list[Any]) -> None:
        self._packed = zlib.compress(json.dumps(self.by_id(members)).encode(), level=1)

    @property
    def resource(self) -> Resource | None:
        return self.role.resource if self.role.kind is Kind.LIST else None

    @property
    def is_long(self) -> bool:
        return len(self.members) > limits.SHORT_LIST

    def thing(self, identity: str) -> Thing | None:
        return Thing.named(self.resource, self.texts, identity) if self.resource else None

    def by_id(self, members: list[Any]) -> dict[str, Any]:
        """A member with no id goes by its whole content."""
        return {id_of(each, self.role.member_id_at) or repr(each): each for each in members}


@dataclass
class Newcomer:
    """A member that a list has gained."""

    baseline: Baseline
    id: str
    body: Any
    is_plainly_new: bool

    @property
    def thing(self) -> Thing | None:
        return self.baseline.thing(self.id)

    @property
    def path(self) -> str:
        listing = self.baseline.url.partition("?")[0]
        return (
            self.thing.path if self.thing else f"{listing.rstrip('/')}/{self.id}" if self.id else f"a row of {listing}"
        )


def _lists_at_stake(spec: Spec, selection: Selection) -> Iterator[Role]:
    """Those that the selected writes may add to: by their resources, or by the names of their fields."""
    selected = [role for role in spec.model.roles.values() if selection.selects(role.operation)]
    resources = {
        each
        for role in selected
        for each in (role.resource, *role.references.values(), *(source.resource for source in role.sources.values()))
    }
    writers = {*selected, *(creator for resource in resources if resource for creator in resource.creators)}
    nouns = {
        naming.singular(word)
        for role in writers
        for name in role.sent_fields.properties
        for word in (*words(name), naming.noun(name))
    }
    for operation, role in spec.model.roles.items():
        is_plain_list = role.kind is Kind.LIST or (role.lists and not role.resource)
        needs_values = any(each.required and not each.suggestions for each in operation.parameters)
        if operation.method != "GET" or not is_plain_list or needs_values or operation.places:
            continue
        noun = noun_of(operation.shape)
        is_journal = noun.endswith(tuple(_JOURNALS)) and not (role.resource and role.resource.creators)
        is_related = role in selected or (role.resource and role.resource in resources) or noun in nouns
        if is_related and not is_journal and not selection.excludes(operation) and not naming.ends_session(noun):
            yield role


class Census:
    def __init__(self, spec: Spec, selection: Selection, marks: Marks) -> None:
        self._marks = marks
        self.baselines: dict[str, Baseline] = {}
        self._spec, self._selection = spec, selection
        self._tried: set[str] = set()
        self._has_begun = False

    def lists_to_take(self) -> list[Role]:
        """Before the first write, and only then."""
        lists = [] if self._has_begun else list(_lists_at_stake(self._spec, self._selection))
        self._has_begun = True
        return lists

    def baseline(self, listing: Role | None, texts: dict[str, str], span: Span) -> Baseline | None:
        """Taken the first time that it is asked for."""
        url = unfiltered_url_of(listing, texts)
        if listing and url and url not in self._tried:
            self._tried.add(url)
            if (members := listed(span, url, Extent.WIDEST)) is not None:
                baseline = self.baselines[url] = Baseline(listing, url, texts, not isinstance(members, Partial))
                # One that is first read late may have rows that came with a thing of the run's, as a membership does.
                baseline.keep([each for each in members if not self._marks.occur_in(each)])
        return self.baselines.get(url or "")

    def relearn(self) -> None:
        for baseline in self.baselines.values():
            id_was_at, model = baseline.role.member_id_at, self._spec.model
            if baseline.role.is_embedded and baseline.resource:
                resource = model.same_as(baseline.resource)
                baseline.role = (resource and resource.embedded_list) or baseline.role
            else:
                baseline.role = model.roles[baseline.role.operation]
            if baseline.role.member_id_at != id_was_at:
                baseline.keep(list(baseline.members.values()))

    def beside(self, thing: Thing) -> Collection[str]:
        """The ids that its list had."""
        baseline = self.baselines.get(unfiltered_url_of(thing.resource.role(Kind.LIST), thing.texts) or "")
        return baseline.members if baseline else ()

    def knows(self, thing: Thing) -> bool:
        return thing.id in self.beside(thing)

    def newcomers(self, span: Span) -> Iterator[Newcomer]:
        for baseline in self.baselines.values():
            now = baseline.by_id(listed(span, baseline.url, Extent.WIDEST) or [])
            # A list with a cap shows another old row for each one that it drops.
            is_plainly_new = baseline.is_whole and baseline.members.keys() <= now.keys()
            for identity, member in now.items():
                if identity not in baseline.members and not shows_deletion(member):
                    yield Newcomer(baseline, id_of(member, baseline.role.member_id_at), member, is_plainly_new)
