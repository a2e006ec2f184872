"""What a run has created and not removed."""

from dataclasses import dataclass, field

from petit_replay.judge.sightings import Sighting
from petit_replay.model.resources import Kind, Model, Resource
from petit_replay.model.things import Thing
from petit_replay.safety.claims import Claim, PendingClaims
from petit_replay.safety.marks import Fingerprint, Likeness, Marks


def path_of(url: str) -> str:
    return url.partition("?")[0].rstrip("/")


@dataclass(eq=False)
class Owned:
    url: str | None
    """Where to delete it, if it can be."""
    fingerprint: Fingerprint = field(default_factory=Fingerprint)
    thing: Thing | None = None
    """None when it is known from a cassette alone."""
    is_certain: bool = True
    """False where an answer only suggests that the run made it."""
    is_link: bool = False
    """Named by the client, in the path or as a reference."""
    was_seen: bool = False
    """Whether any read has shown it."""
    claim: Claim | None = None
    twins: int = 0
    """How many more things of the run's have the same URL."""

    @property
    def path(self) -> str:
        return self.thing.path if self.thing else path_of(self.url or "")


class Ledger:
    def __init__(self, marks: Marks, pending: PendingClaims) -> None:
        self.marks, self.pending = marks, pending
        self.released: dict[str, Owned] = {}
        self._owned: dict[str, Owned] = {}

    def __contains__(self, thing: Thing | None) -> bool:
        return thing is not None and thing.path in self._owned

    def at(self, path: str) -> Owned | None:
        return self._owned.get(path)

    def newest_first(self) -> list[Owned]:
        """What is created later can depend on what was created earlier, never the other way round."""
        return list(reversed(self._owned.values()))

    def of(self, resource: Resource) -> list[tuple[Thing, Owned]]:
        # A copy, since another worker may add to it while the caller waits for a read.
        return [(each.thing, each) for each in self._owned.values() if each.thing and each.thing.resource is resource]

    def open_claims(self) -> list[Claim]:
        """Those for which nothing has been found yet."""
        held = {each.claim for each in self._owned.values()}
        return [claim for claim in self.pending.claims if claim not in held and not claim.is_a_warning]

    def has_held(self, thing: Thing) -> bool:
        return thing in self or thing.path in self.released

    def holds_a_parent_of(self, thing: Thing) -> bool:
        return any(each in self for each in thing.ancestors)

    def add(self, owned: Owned) -> Owned:
        self.released.pop(owned.path, None)
        if earlier := self._owned.pop(owned.path, None):
            self.pending.remove(earlier.claim)
        self._owned[owned.path] = owned
        return owned

    def adopt(self, thing: Thing, fingerprint: Fingerprint, found_by: Claim | None, was_seen: bool = True) -> Owned:
        """`found_by` is given for a thing that the cassette does not name as created."""
        url = thing.url(Kind.DELETE)
        claim = self.pending.pin(found_by, url) if found_by and url else None
        return self.add(Owned(url, fingerprint, thing, was_seen=was_seen, claim=claim))

    def relearn(self, model: Model) -> None:
        for owned in (*self._owned.values(), *self.released.values()):
            owned.thing = owned.thing and owned.thing.within(model)
        self._owned = {owned.path: owned for owned in self._owned.values() if owned.path}

    def disown(self, thing: Thing) -> None:
        """It was taken for the run's on a reading that has turned out wrong."""
        self.release(thing.path)
        self.released.pop(thing.path, None)

    def release(self, path: str) -> None:
        """Forget a thing, whose id may be given to somebody else. Its children may outlive it, so they stay."""
        if owned := self._owned.pop(path, None):
            self.released[path] = owned
            self.pending.remove(owned.claim)

    def is_taken_over(self, owned: Owned, sighting: Sighting) -> bool:
        """Its id now shows something else: it went with its parent, say, and the id was used again."""
        fingerprint = owned.fingerprint
        if not sighting.is_present or not fingerprint.marks or self.marks.are_shown_by(sighting.body):
            return False
        return fingerprint.likeness(sighting.body) is Likeness.DIFFERENT
