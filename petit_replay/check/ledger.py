"""What a run has created and not removed."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import value_of
from petit_replay.cassette.format import Exchange, Response
from petit_replay.cassette.redaction import Redactor
from petit_replay.check.ownership import Claim, strings_sent
from petit_replay.errors import RecordingError
from petit_replay.files import replacing, writing
from petit_replay.spec import naming
from petit_replay.spec.operations import SAFE_METHODS
from petit_replay.spec.refs import mapping


def is_marked_deleted(response: Response) -> bool:
    with suppress(Unknown):
        body = mapping(value_of(response))
        return any(naming.shows_deletion(name, value) for name, value in (body | mapping(body.get("data"))).items())
    return False


class Owned(NamedTuple):
    url: str
    marks: set[str]
    """The strings that were sent to it."""


def _path(url: str) -> str:
    return url.partition("?")[0].rstrip("/")


class Ledger:
    """Fed with exchanges, live or from a cassette."""

    def __init__(self) -> None:
        self._owned: dict[str, Owned] = {}
        self._just_deleted: dict[str, Owned] = {}

    def __contains__(self, url: str) -> bool:
        return _path(url) in self._owned

    def newest_first(self) -> list[Owned]:
        """What is created later can depend on what was created earlier, never the other way round."""
        return list(reversed(self._owned.values()))

    def add(self, url: str, marks: Iterable[str] = ()) -> None:
        self._owned.setdefault(_path(url), Owned(url, set())).marks.update(marks)

    def mark(self, url: str, marks: Iterable[str]) -> None:
        """Strings were sent to a resource, or to a part of it. If it is ours, they tell it from others later."""
        path = _path(url)
        if owned := self._owned.get(path):
            owned.marks.update(marks)
        elif (whole := self._owned.get(path.rpartition("/")[0])) and whole.marks:
            whole.marks.update(marks)

    def note(self, exchange: Exchange) -> None:
        method, path, response = exchange.request.method, _path(exchange.request.url), exchange.response
        if method in SAFE_METHODS:
            if path in self._just_deleted and response and exchange.succeeded and not is_marked_deleted(response):
                self._owned |= self._just_deleted  # The delete did not take.
            elif path in self._just_deleted and exchange.status in (404, 410):
                self.release(path)
            return
        self._just_deleted = {}
        if exchange.created:
            self.add(exchange.created)
        if not 400 <= (exchange.status or 0) < 500:  # A write that got no answer, or a 5xx, may have been stored.
            self.mark(exchange.created or path, strings_sent(exchange.request))
        if method == "DELETE" and path in self and (exchange.succeeded or exchange.status in (404, 410)):
            self._just_deleted = self.release(path)

    def release(self, url: str) -> dict[str, Owned]:
        """Forget a resource, whose id may be given to somebody else. Its children may outlive it, so they stay."""
        owned = self._owned.pop(_path(url), None)
        return {_path(url): owned} if owned else {}

    def holds_parent_of(self, url: str) -> bool:
        parts = _path(url).split("/")
        return any("/".join(parts[:depth]) in self._owned for depth in range(2, len(parts)))


class PendingClaims:
    """Writes whose outcome is not in the cassette yet, kept beside it so that `clean` survives a kill."""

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

    def add(self, claim: Claim) -> None:
        self.claims.append(claim)
        self._save()

    def remove(self, claim: Claim) -> None:
        self.claims = [each for each in self.claims if each is not claim]
        self._save()

    def _save(self) -> None:
        if self._path and self.claims:
            with replacing(self._path) as file:
                file.write(self.redactor.text(msgspec.json.encode(self.claims).decode()).encode())
        elif self._path:
            with writing(self._path):
                self._path.unlink(missing_ok=True)
