"""When a request may be sent as the other user, and what may be left behind in that user's name."""

from petit_replay.cassette.format import Purpose
from petit_replay.errors import Unavailable
from petit_replay.judge.addresses import path_texts, subject_of
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.history import listed_ids
from petit_replay.judge.session import Session
from petit_replay.judge.sightings import sight_at
from petit_replay.model.reserved import guarded_thing
from petit_replay.model.resources import ON_ITEM, Kind
from petit_replay.model.situations import OTHER_USER
from petit_replay.model.things import Thing
from petit_replay.safety.claims import Claim
from petit_replay.safety.ledger import Ledger
from petit_replay.safety.marks import Fingerprint, Likeness, body_of
from petit_replay.transport.client import Client
from petit_replay.transport.http import Ticket


class OtherUser:
    def __init__(self, client: Client, session: Session, ledger: Ledger) -> None:
        self._client, self._session, self._ledger = client, session, ledger
        self._list_statuses: set[int] = set()
        self._was_sent = False

    @property
    def remark(self) -> str | None:
        """Why nothing was checked."""
        if self._was_sent or not self._client.connection.other_user:
            return None
        if 401 in self._list_statuses and min(self._list_statuses) >= 400:
            return "--other-user: the service answered 401 to these credentials, so nothing was checked as that user."
        return "--other-user: no whole list of that user's hid a thing of the run's, so nothing was checked by id."

    def count_in(self, other: "OtherUser") -> None:
        """What a worker has seen."""
        self._list_statuses |= other._list_statuses
        self._was_sent |= other._was_sent

    def _span(self) -> Span:
        span, ticket = self._session.span.of_other_user(), Ticket(self._session.number, Purpose.PROBE, None, OTHER_USER)
        span.send = lambda url: self._client.bare("GET", url, ticket)
        return span

    def check(self, call: Call) -> None:
        """Raises `Unavailable` unless the thing is the run's, and only the other user's list hides it.

        Where that list shows it, a read may go too, and so may a write that declares it may be forbidden.
        """
        if not self._client.connection.other_user:
            raise Unavailable("it was sent as another user; give --other-user")
        theirs = self._span()
        own = subject_of(call) if call.role.kind in ON_ITEM or guarded_thing(call.role) else None
        named = [each for each in (own, Thing.at(call.role.root, path_texts(call))) if each]
        if not named or not all(each in self._ledger for each in named):
            raise Unavailable("it names something that is not the run's")
        hidden = [each for each in named if self._is_hidden(each, call, theirs)]
        may_be_listed = not hidden and call.role.kind is Kind.READ
        if may_be_listed and own and own.id in (listed_ids(theirs, call, own.resource) or ()):
            return  # Then it is the list that may show too much.
        if not hidden and not guarded_thing(call.role):
            raise Unavailable("the other user's list does not hide it")
        readable = [each for each in named if each.url(Kind.READ)]
        for thing in (readable or named) if call.role.writes else ():
            # Where each user's ids count by themselves, this one may name a row of theirs.
            seen, owned = sight_at(theirs, thing.url(Kind.READ)), self._ledger.at(thing.path)
            is_ours = owned and owned.fingerprint.likeness(seen.body) is Likeness.MARKED
            if not (seen.is_absent or seen.status == 401 or is_ours):
                raise Unavailable("the other user may have something else under its id")
        self._was_sent |= bool(hidden)

    def note_forbidden(self) -> None:
        self._was_sent = True

    def _is_hidden(self, thing: Thing, call: Call, theirs: Span) -> bool:
        if thing.id not in (listed_ids(self._session.span, call, thing.resource) or ()):
            return False
        ids = listed_ids(theirs, call, thing.resource)
        if reading := theirs.known(thing.url(Kind.LIST) or ""):
            self._list_statuses.add(reading.status)
        return ids is not None and thing.id not in ids

    def undo(self, call: Call) -> None:
        """After an accepted update that left the run's thing alone: it may have made the other user one too."""
        thing, sent = subject_of(call), Fingerprint(self._ledger.marks.strings_of(body_of(call.request)))
        if (
            call.role.kind not in ON_ITEM
            or not thing
            or not (seen := sight_at(self._span(), thing.url(Kind.READ))).is_present
        ):
            return
        own = sight_at(self._session.span, thing.url(Kind.READ)).body
        if seen.body == own or sent.likeness(own) is Likeness.MARKED:
            return
        if (url := thing.url(Kind.DELETE)) and sent.likeness(seen.body) is Likeness.MARKED:
            self._client.bare("DELETE", url, Ticket(0, Purpose.CLEANUP, None, OTHER_USER))
            if sight_at(self._span(), thing.url(Kind.READ)).is_deleted:
                return
        doubt = "it was accepted from the other user, who now has a thing there"
        self._ledger.pending.add(Claim("", marks=[*sent.strings], doubt=doubt), call.request)
