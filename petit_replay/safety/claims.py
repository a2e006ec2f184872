"""Writes whose outcome is not known, or not in the cassette. They are kept beside it, so `clean` survives a kill."""

import re
from collections.abc import Iterable
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from petit_replay.apostl.values import url_text
from petit_replay.cassette.format import Exchange, Purpose, Request
from petit_replay.cassette.redaction import Redactor
from petit_replay.errors import RecordingError
from petit_replay.files import replacing, writing
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, id_of, listed, sight_at
from petit_replay.openapi.urls import TEMPLATE_NAME
from petit_replay.safety.marks import Fingerprint, Likeness, body_of, marks_in, own_values
from petit_replay.text import shorten

ID_SLOT = "{id}"
UNANSWERED = "it got no answer"
_MARKS_SHOWN = 3


def hint_from(strings: Iterable[str]) -> str:
    marks = sorted(strings, key=lambda text: not marks_in(text))[:_MARKS_SHOWN]
    return f"; look for {', '.join(shorten(each, 80) for each in marks)}" if marks else ""


class Claim(Struct, omit_defaults=True, eq=False):
    """How to find what a write made or changed. It needs no document."""

    request: str
    url: str | None = None
    """Where to delete it; `{id}` stands for an id that the service assigns."""
    marks: list[str] = []
    """Strings that were sent, by which it can be recognised."""
    listing: str | None = None
    member_id: str = "id"
    """The field that holds a member's id, inside the objects that `member_id_in` names."""
    member_id_in: tuple[str, ...] = ()
    known: list[str] = []
    """The ids that the list held before."""
    updates: str | None = None
    """Set for an update, which makes nothing but may replace every string by which its target is recognised."""
    doubt: str | None = None
    """Why something may be there even if no read shows it."""
    is_harmful: bool = False
    """Set, with the operation as `request`, for a DELETE that has hit other people's rows."""
    is_foreign: bool = False
    """Set where the cassette names `url` as created, but the reads that followed showed an older row there."""

    @property
    def is_a_warning(self) -> bool:
        return self.is_harmful or self.is_foreign

    @property
    def can_be_found(self) -> bool:
        return bool(self.url) and (ID_SLOT not in (self.url or "") or bool(self.listing and self.marks))

    @property
    def is_settled_by_not_finding(self) -> bool:
        """A list may leave a row out, but a URL that the client chose shows whether anything is there."""
        has_own_url = ID_SLOT not in (self.url or ID_SLOT)
        return bool(self.updates) or (
            self.can_be_found and (not self.doubt or (has_own_url and self.doubt == UNANSWERED))
        )

    def is_doubt_about(self, url: str, marks: Iterable[str]) -> bool:
        """A row of another collection may show the same marks, as a tag made from a name does."""
        is_there = bool(self.url) and (self.url or "").rpartition("/")[0] == url.rpartition("/")[0]
        return bool(self.doubt) and is_there and not Fingerprint(self.marks).marks.isdisjoint(marks)

    def new_members(self, span: Span) -> list[str]:
        """The ids of those that the list has gained, and that show what was sent."""
        fingerprint, known = Fingerprint(self.marks), {"", *self.known}
        place = (*self.member_id_in, self.member_id)
        return [
            id_of(member, place)
            for member in (listed(span, self.listing, Extent.WIDEST) if self.marks else None) or ()
            if id_of(member, place) not in known and fingerprint.likeness(member) is Likeness.MARKED
        ]

    def find(self, span: Span) -> list[str]:
        """The URLs of what it made."""
        if not self.url:
            return []
        if ID_SLOT not in self.url:
            return [] if sight_at(span, self.url).is_absent else [self.url]
        return [self.url.replace(ID_SLOT, url_text(identity)) for identity in self.new_members(span)]

    def __str__(self) -> str:
        return f"whatever {self.request} created ({self.doubt or 'its answer gave no id'}{hint_from(self.marks)})"


class PendingClaims:
    def __init__(self, cassette: Path | None, redactor: Redactor) -> None:
        self._path = (
            cassette.with_name(f"{cassette.name}.pending") if cassette and not cassette.is_char_device() else None
        )
        self.redactor = redactor
        self.claims: list[Claim] = []

    def load(self) -> list[Claim]:
        if self._path and self._path.exists():
            try:
                self.claims = msgspec.json.decode(self._path.read_bytes(), type=list[Claim])
            except (OSError, ValueError) as error:
                raise RecordingError(f"{self._path}: cannot be read: {error}.") from None
        return self.claims

    def objection(self, url: str) -> str | None:
        """Why `clean` must not delete this."""
        for label in (claim.request for claim in self.claims if claim.is_harmful):
            pieces = TEMPLATE_NAME.split(label.partition(" ")[2].rstrip("/"))[::2]
            if re.fullmatch("[^/]+".join(map(re.escape, pieces)), url.partition("?")[0].rstrip("/")):
                return f"{label} changed somebody else's data; once that is mended, delete {self._path} and clean again"
        return None

    def add(self, claim: Claim, request: Request | None = None) -> Claim:
        """Of the request's strings, only those are kept that the cassette would hold too."""
        if request:
            public = self.redactor.exchange(Exchange(step=0, role=Purpose.TEST, started=0, ended=0, request=request))
            strings = {value for _, value in own_values(body_of(public.request)) if isinstance(value, str)}
            claim.request = f"{request.method} {public.request.url}"
            claim.marks = [mark for mark in claim.marks if any(each.startswith(mark) for each in strings)]
        self.claims.append(claim)
        self.save()
        return claim

    def remove(self, *claims: Claim | None) -> None:
        if any(claim in self.claims for claim in claims):
            self.claims = [each for each in self.claims if each not in claims]
            self.save()

    def pin(self, claim: Claim, url: str) -> Claim:
        """What was found is not named in the cassette, so it stays here until it is deleted."""
        return self.add(replace(claim, url=url, listing=None, known=[], updates=None, doubt=None))

    def save(self) -> None:
        if self._path and self.claims:
            with replacing(self._path) as file:
                file.write(self.redactor.text(msgspec.json.encode(self.claims).decode()).encode())
        elif self._path:
            with writing(self._path):
                self._path.unlink(missing_ok=True)
