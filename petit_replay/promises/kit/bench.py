"""What the runner gives a promise to test with. Any call may raise `Unavailable`, which ends that one test."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Protocol

from petit_replay.model.envelopes import unwrap
from petit_replay.model.instances import Draft, Instance, Subjects
from petit_replay.model.resources import Resource, Role
from petit_replay.model.situations import Occasion, Situation
from petit_replay.openapi.refs import mapping
from petit_replay.promises.kit.bounds import Bound
from petit_replay.promises.kit.contracts import Contract, Contracts

Test = Callable[[], object]


class Tried(NamedTuple):
    is_accepted: bool
    is_not_ok: bool
    status: int | None = None
    created: Instance | None = None
    shown: Any = None
    """The thing, or the page of a list, in its answer."""


class PlainTest(NamedTuple):
    """The accepted request that had every writable field filled, and real things to name."""

    draft: Draft
    subjects: Subjects
    """What its path names."""
    created: Instance | None = None

    @property
    def fields(self) -> dict[str, Any]:
        return mapping(unwrap(self.draft.body, self.draft.role.address.sent_at))


class Things(Protocol):
    def create(self, resource: Resource, subjects: Subjects, overrides: dict[str, Any] | None = None) -> Instance:
        """A new one, under these parents."""

    def obtain(self, resource: Resource, parent: Instance | None = None, avoid: Collection[str] = ()) -> Instance:
        """A plain one that is there, and that the test must not change."""

    def status(self, instance: Instance) -> int | None:
        """Of its own read."""

    def other_than(self, instance: Instance) -> Instance: ...
    def absent(self, resource: Resource, parent: Instance | None) -> Instance: ...
    def parent_for(self, resource: Resource) -> Instance | None: ...
    def members(self, resource: Resource, parent: Instance | None) -> list[Instance]: ...

    def complete(self, role: Role, subjects: Subjects) -> Subjects:
        """With whatever else a create needs."""


class Bench(Protocol):
    """For one operation."""

    role: Role
    contracts: Contracts
    bounds: list[Bound]

    @property
    def things(self) -> Things: ...

    @property
    def has_worked(self) -> bool:
        """Whether a request to it has been accepted."""

    def may_send(self, occasion: Occasion) -> bool:
        """A race needs `--allow races`, and another user their credentials."""

    def race(self, one: Draft, other: Draft) -> Tried:
        """Both at the same moment, as one judged step. It is accepted if either is."""

    def of(self, role: Role) -> "Bench":
        """For another operation, whose requests are then set-up. It must be one that the run may send."""

    def subjects(self) -> Subjects:
        """Things that are there, for each one that the path names."""

    def draft(self, subjects: Subjects, overrides: dict[str, Any] | None = None) -> Draft:
        """A valid request about these things, with these values in its body."""

    def send(self, draft: Draft, situation: Situation | None = None) -> Tried:
        """As a judged step, within the safety rules."""

    def send_if_refusable(self, draft: Draft) -> None:
        """Not a read that no contract expects to be refused, which could only come out inconclusive."""

    def false_preconditions(self, draft: Draft) -> list[Contract]: ...
    def satisfying(self, draft: Draft) -> Draft: ...

    def falsifying(self, precondition: Contract) -> Draft | None:
        """A request that makes it false, unless a test has done so already."""

    def remark(self, text: str) -> None: ...
