"""What goes into and comes out of the mock, free of any web framework."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from petit_mock.faults import FaultKind
from petit_mock.identity import Places, id_of
from petit_mock.store import Record
from petit_mock.world import Entry
from petit_replay.apostl.values import ABSENT
from petit_replay.model.resources import Role
from petit_replay.openapi.operations import Content
from petit_replay.openapi.styles import Pairs
from petit_replay.text import word_set

FRAMING_HEADERS = word_set(
    "content-length content-encoding transfer-encoding connection keep-alive upgrade te trailer trailers "
    "proxy-authenticate proxy-authorization"
)
"""About one connection or one encoding of a body, so only the server may set them."""


class Reply(NamedTuple):
    status: int
    headers: Pairs
    body: bytes


class Refusal(Exception):
    """`statuses` are in order of preference: the first that the operation declares is used, else the first."""

    def __init__(self, message: str, *statuses: int, place: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.statuses = statuses
        self.place = place
        """`body` or a parameter's location, then the way to the value at fault."""


@dataclass
class Order:
    """A request in the model's terms. Faults work by changing it."""

    role: Role
    url: str
    base_url: str
    places: Places
    sent: Any = None
    """The body inside its envelope."""
    target: Entry | None = None
    merges: bool = False
    faults: Collection[FaultKind] = ()
    """Those seeded on its operation."""
    asked_id: Any = None
    """The new id, where a create or a renaming gives it outside the thing's own id field."""
    body: Any = None
    """With its envelope."""
    is_json_patch: bool = False
    """By its media type, whatever else the operation takes."""

    @property
    def sent_id(self) -> Any:
        if self.asked_id is not None:
            return self.asked_id
        return id_of(self.role.resource, self.fields) if self.role.resource else None

    @property
    def renames(self) -> bool:
        """An update that is known to move its thing, and gives it a name."""
        resource, source = self.role.resource, self.role.id_from
        if not self.target or not resource or self.sent_id is None:
            return False
        return source.is_sent or resource.client_assigns_id if source else self.asked_id is not None

    @property
    def fields(self) -> Record:
        return self.sent if isinstance(self.sent, dict) else {}


@dataclass
class Result:
    status: int
    value: Any = ABSENT
    headers: Pairs = field(default_factory=list)
    is_example: bool = False
    """Whether it comes from the document, which may have another one for another media type."""
    content: Content | None = None
    """Set where the media type is settled already."""
