"""The ledger of a finished run, from its cassette and with no document."""

from collections import defaultdict
from contextlib import suppress

from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import value_of
from petit_replay.cassette.format import Exchange, Purpose, Response, header_of
from petit_replay.cassette.reader import Cassette
from petit_replay.judge.sightings import shows_deletion
from petit_replay.model.resources import GONE
from petit_replay.model.situations import COPY, OTHER_USER, RACE
from petit_replay.openapi.operations import SAFE_METHODS
from petit_replay.openapi.urls import redirect_target
from petit_replay.safety.ledger import Ledger, Owned, path_of
from petit_replay.safety.marks import body_of


def read_into_ledger(cassette: Cassette, ledger: Ledger) -> None:
    heading, readers = cassette.heading, defaultdict[int, _Reader](lambda: _Reader(ledger))
    for exchange in cassette:
        # With no document at recording time, only HTTP's own word says what a request created.
        if not heading.document and exchange.status == 201 and exchange.response and heading.base_url:
            location = header_of(exchange.response, "location")
            exchange.created = redirect_target(heading.base_url, exchange.request.url, location)
        readers[exchange.lane].note(exchange)
    for claim in ledger.pending.load():
        if claim.is_foreign:
            ledger.release(path_of(claim.url or ""))


def _is_marked_deleted(response: Response) -> bool:
    with suppress(Unknown):
        return shows_deletion(value_of(response))
    return False


class _Reader:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._absent: set[str] = set()
        """Since the last write."""
        self._just_deleted: Owned | None = None

    def note(self, exchange: Exchange) -> None:
        path = path_of(exchange.request.url)
        if exchange.situation == OTHER_USER:
            return  # To that user, a thing of the run's may well be absent.
        if exchange.situation and exchange.role is Purpose.CLEANUP:
            if owned := self.ledger.at(path):
                owned.twins = max(0, owned.twins - exchange.succeeded)
        elif exchange.request.method in SAFE_METHODS:
            self._note_read(path, exchange)
        elif not 300 <= (exchange.status or 0) < 400 or exchange.created:
            self._note_write(path, exchange)
            self._absent.clear()
        self.ledger.marks.note(exchange)

    def _note_read(self, path: str, exchange: Exchange) -> None:
        deleted = self._just_deleted if self._just_deleted and self._just_deleted.path == path else None
        if exchange.succeeded and (owned := self.ledger.at(path)):
            owned.was_seen = True
        if exchange.status in GONE:
            self._absent.add(path)
            self.ledger.release(path if deleted else "")
        elif deleted and exchange.response and exchange.succeeded and not _is_marked_deleted(exchange.response):
            self.ledger.add(deleted)  # The delete did not take.

    def _note_write(self, path: str, exchange: Exchange) -> None:
        ledger, status = self.ledger, exchange.status or 0
        self._just_deleted = None
        if exchange.created:
            path = path_of(exchange.created)
            is_link = self._is_link(path, exchange)
            is_certain = status == 201 or path in self._absent or ledger.at(path) is not None or is_link
            is_twin = exchange.situation in (RACE, COPY) and status == 201 and ledger.at(path) is not None
            ledger.add(Owned(exchange.created, is_certain=is_certain, is_link=is_link, twins=int(is_twin)))
        owned = ledger.at(path)
        if exchange.request.method == "DELETE":
            if owned and (exchange.succeeded or status in (404, 410)):
                self._just_deleted = owned
                ledger.release(path)
        elif not 400 <= status < 500:  # A write that got no answer, or a 5xx, may have been stored.
            body, whole = body_of(exchange.request), ledger.at(path.rpartition("/")[0])
            if owned:
                owned.fingerprint.add(ledger.marks.strings_of(body), body)
            elif whole:
                part = path.rpartition("/")[2]
                whole.fingerprint.add(ledger.marks.strings_of(body), {part: body})

    def _is_link(self, path: str, exchange: Exchange) -> bool:
        """The client named it, under a parent of the run's or after another thing of the run's."""
        parent, _, identity = path.rpartition("/")
        body = body_of(exchange.request)
        named = [path_of(exchange.request.url).rpartition("/")[2], *(body.values() if isinstance(body, dict) else ())]
        ends = (each.path.rpartition("/")[2] for each in self.ledger.newest_first())
        is_nested = parent.count("/") > 2
        return (
            identity in map(str, named)
            and is_nested
            and bool(self.ledger.at(parent.rpartition("/")[0]) or identity in ends)
        )
