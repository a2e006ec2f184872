"""Removing what a run created."""

import time
from collections.abc import Callable, Iterator

from petit_replay.cassette.format import Exchange, Purpose, header_of
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.evidence import Span
from petit_replay.judge.hindsight import RowChange
from petit_replay.judge.session import patience
from petit_replay.judge.sightings import Extent, Sighting, id_of, listed, sight
from petit_replay.model.resources import GONE, Kind
from petit_replay.model.selection import Selection
from petit_replay.model.situations import COPY
from petit_replay.model.things import Thing
from petit_replay.safety.claims import Claim, hint_from
from petit_replay.safety.ledger import Owned
from petit_replay.safety.leftovers import Leftovers, Obstacle
from petit_replay.safety.marks import Fingerprint
from petit_replay.safety.recognition import NO_SUCH_READ, reason_to_spare, sight_recorded, strangers_beside, vanished
from petit_replay.safety.safeguards import Safeguards
from petit_replay.safety.search import adopt_side_effects, settle_claims
from petit_replay.safety.tripwire import Change
from petit_replay.safety.unlocking import own_contents, releasing_requests
from petit_replay.spec import Spec
from petit_replay.transport.client import Client
from petit_replay.transport.http import Ticket

_TICKET = Ticket(0, Purpose.CLEANUP)
_OF_A_TWIN = Ticket(0, Purpose.CLEANUP, situation=COPY)
_PAUSE = 0.1
_REFUSED_FOR_ITS_STATE = (400, 403, 405, 406, 409, 412, 422, 423, 424, 500)
_PASSING_TROUBLES = (401, 429, 502, 503, 504)


class Cleaner:
    """`spec` may be one with no operations: `clean` has only a cassette to go by."""

    def __init__(
        self,
        client: Client,
        spec: Spec,
        selection: Selection,
        safeguards: Safeguards,
        leftovers: Leftovers | None = None,
    ) -> None:
        self._client, self._spec, self._selection, self._safeguards = client, spec, selection, safeguards
        self._ledger, self._pending = safeguards.ledger, safeguards.ledger.pending
        self.removed = 0
        self.spared: dict[str, str] = {}
        """Paths that no longer show what was created there, with what they show."""
        self.lost: dict[str, object] = {}
        """Other people's rows that went with a DELETE of `clean`, by path."""
        self.unexplained: list[Change] = []
        self.leftovers = leftovers or Leftovers(safeguards)
        self._span = self.fresh_span()

    def fresh_span(self) -> Span:
        self._span = Span(self._spec, self._client.base_url, lambda url: self._client.bare("GET", url, _TICKET))
        self._span.send_together = lambda urls: self._client.read_together(urls, _TICKET)
        return self._span

    def sweep(self, is_due: Callable[[Thing], bool]) -> None:
        """Delete these things of the ledger. What resists is not tried again until `finish`."""
        self.fresh_span()
        self._sweep([each for each in self._ledger.newest_first() if each.thing and is_due(each.thing)])

    def _sweep(self, due: list[Owned], insists: bool = False) -> None:
        for owned in due:
            if self._ledger.at(owned.path) and owned.path not in self.leftovers.stuck:
                self._remove(owned, insists)

    def remove(self, owned: Owned) -> None:
        self.fresh_span()
        self._remove(owned)

    def put_settings_back(self) -> None:
        self._safeguards.settings.restore(lambda request: self._client.plain(request, _TICKET), self.fresh_span)

    def finish(self) -> None:
        self.put_settings_back()
        self.fresh_span()
        settle_claims(self._safeguards, self._span)
        self._sweep(self._ledger.newest_first())
        self._client.for_each(self._safeguards.census.baselines, lambda url: listed(self._span, url, Extent.WIDEST))
        adopt_side_effects(self._safeguards, self._span)
        # A refusal may have come from something that referred to it and is gone by now.
        self.leftovers.stuck = {path: each for path, each in self.leftovers.stuck.items() if each.was_accepted}
        self._sweep(self._ledger.newest_first(), insists=True)
        self._forget_what_went_with_its_parent()
        newcomers = self._safeguards.census.newcomers(self._span)
        others = self._safeguards.other_clients
        self.leftovers.strays = [
            each
            for each in newcomers
            if each.thing not in self._ledger
            if not others.account_for(RowChange(each.baseline.role, each.baseline.url, each.id, None, each.body))
        ]
        self.unexplained = self._safeguards.tripwire.unexplained_changes(self._span, self.fresh_span)

    def _forget_what_went_with_its_parent(self) -> None:
        for owned in self._ledger.newest_first():
            if owned.thing and (not owned.url or owned.path in self.leftovers.stuck):
                sighting = sight(self._span, owned.thing)
                had_a_parent = any(each.path in self._ledger.released for each in owned.thing.ancestors)
                if (had_a_parent and not sighting.is_present) or (owned.was_seen and sighting.status in (404, 410)):
                    self._ledger.release(owned.path)

    def _read_ahead(self, thing: Thing | None) -> None:
        """Its own read, with that of its list where other people's rows are watched there."""
        if thing and self._safeguards.census.beside(thing):
            self._span.read_together(filter(None, [thing.url(Kind.READ), thing.url(Kind.LIST)]))

    def _sight(self, owned: Owned) -> Sighting:
        return sight(self._span, owned.thing) if owned.thing else sight_recorded(self._span, owned)

    def _remove(self, owned: Owned, insists: bool = False) -> None:
        if not owned.url:
            return
        role = self._spec.role_at("DELETE", owned.url)
        objection = self._safeguards.tripwire.objection(role.operation) if role else self._pending.objection(owned.url)
        if objection:
            self.leftovers.stuck[owned.path] = Obstacle(objection)
            return
        self._read_ahead(owned.thing)
        before = self._sight(owned)
        if not self._is_still_ours(owned, before):
            return
        others = {} if owned.thing else strangers_beside(self._span, owned, self._ledger)
        for _ in range(owned.twins):
            self.removed += self._client.plain(Outgoing("DELETE", owned.url), _OF_A_TWIN).succeeded
        owned.twins = 0
        deletion = self._delete(owned, owned.url)
        if lost := vanished(self._span, owned, others):
            self.lost |= lost
            self._pending.add(Claim(f"DELETE {owned.path.rpartition('/')[0]}/{{id}}", is_harmful=True))
        if insists and owned.thing and before.is_present and deletion.status in _REFUSED_FOR_ITS_STATE:
            for _ in self._releases(owned.thing, before):
                if (deletion := self._delete(owned, owned.url)).succeeded:
                    break
        if problem := self._problem_after(owned, deletion):
            may_pass = not deletion.response or deletion.status in _PASSING_TROUBLES
            self.leftovers.stuck[owned.path] = Obstacle(problem, may_pass, deletion.succeeded)
        else:
            self.removed += deletion.succeeded
            self._ledger.release(owned.path)

    def _is_still_ours(self, owned: Owned, sighting: Sighting) -> bool:
        if owned.thing:
            reason = "it shows somebody else's" if self._ledger.is_taken_over(owned, sighting) else None
        elif not sighting.is_present and sighting.status not in (*NO_SUCH_READ, 410):
            reason = f"it could not be checked: its read answered {sighting.status or 'nothing'}"
            self.leftovers.stuck[owned.path] = Obstacle(reason, may_pass=True)
            return False
        else:
            reason = self._reason_from_parent(owned) or reason_to_spare(owned, sighting)
        if reason:
            self.spared[owned.path] = reason
        if reason or (not owned.thing and sighting.is_deleted):
            self._ledger.release(owned.path)
            return False
        return True

    def _reason_from_parent(self, owned: Owned) -> str | None:
        """A link has no values of its own to tell it by."""
        parent = self._ledger.at(owned.path.rsplit("/", 2)[0])
        if not parent or owned.fingerprint.marks or not (sighting := self._sight(parent)).is_present:
            return None
        return reason_to_spare(parent, sighting) and "it is under something that is not the recording's"

    def _delete(self, owned: Owned, url: str) -> Exchange:
        deletion = self._write(Outgoing("DELETE", url), owned.thing)
        if deletion.status in (412, 428):
            read = self._client.bare("GET", url, _TICKET).response
            if read and (etag := header_of(read, "etag")):
                return self._write(Outgoing("DELETE", url, [("If-Match", etag)]), owned.thing)
        return deletion

    def _write(self, request: Outgoing, thing: Thing | None) -> Exchange:
        safeguards, role = self._safeguards, self._spec.role_at(request.method, request.url)
        watch = safeguards.witnesses.watch(role, {}, thing, [], self._span) if role and thing else None
        exchange = self._client.plain(request, _TICKET)
        self.fresh_span()
        self._read_ahead(thing)
        if thing and request.method == "DELETE" and exchange.succeeded:
            self._wait_until_gone(
                thing, bool(watch and watch.lists), patience(self._client.connection.settle, exchange)
            )
        if watch and exchange.response:
            safeguards.tripwire.check(watch, exchange, self._span, self.fresh_span)
        return exchange

    def _wait_until_gone(self, thing: Thing, from_its_list: bool, seconds: float) -> None:
        deadline, listing = time.monotonic() + seconds, thing.resource.role(Kind.LIST)
        while time.monotonic() < deadline:
            sighting = sight(self._span, thing)
            members = listed(self._span, thing.url(Kind.LIST)) if from_its_list and sighting.is_absent else None
            is_listed = listing and any(id_of(each, listing.member_id_at) == thing.id for each in members or ())
            if not is_listed and (sighting.is_deleted or not sighting.is_present):
                return
            self._client.turns.pause(_PAUSE)
            self.fresh_span()

    def _releases(self, thing: Thing, sighting: Sighting) -> Iterator[None]:
        """Pauses after each thing that it has done which may let the DELETE through."""
        safeguards = self._safeguards
        if contents := list(own_contents(thing, self._ledger, safeguards.census, self._span)):
            for child, body in contents:
                self._remove(self._ledger.adopt(child, Fingerprint((), body), None), insists=True)
            yield
        for role, request in releasing_requests(self._spec, thing, sighting.body):
            if not self._selection.excludes(role.operation) and not safeguards.tripwire.objection(role.operation):
                if self._write(request, thing).succeeded:
                    yield

    def _problem_after(self, owned: Owned, deletion: Exchange) -> str | None:
        if not deletion.response:
            return f"DELETE got no response: {deletion.error}"
        answer, after = f"DELETE answered {deletion.status}", self._sight_when_done(owned, deletion)
        # A mark such as `cancelled` shows a deletion only if one was accepted, now or before.
        if after.is_present and not (after.is_deleted and (deletion.succeeded or deletion.status in (404, 410))):
            return answer + (", but it is still there" if deletion.succeeded else "")
        if deletion.succeeded or after.is_present:
            return None
        if deletion.status not in (404, 410) and not (after.is_absent and deletion.status == after.status):
            return answer
        if self._is_known_to_be_gone(owned, after):
            return None
        return f"{answer}, and no read shows whether it is gone{hint_from(owned.fingerprint.strings)}"

    def _is_known_to_be_gone(self, owned: Owned, after: Sighting) -> bool:
        """A 404 may only mean that this is not its URL, or no longer is."""
        thing = owned.thing
        if not thing or not owned.is_certain or thing.resource.target or (owned.was_seen and after.status in GONE):
            return True
        went_with_its_parent = any(each.path in self._ledger.released for each in thing.ancestors)
        return went_with_its_parent or listed(self._span, thing.url(Kind.LIST)) is not None

    def _sight_when_done(self, owned: Owned, deletion: Exchange) -> Sighting:
        deadline = time.monotonic() + (0 if owned.thing else patience(self._client.connection.settle, deletion))
        while (after := self._sight(owned)).is_present and not after.is_deleted and time.monotonic() < deadline:
            self._client.turns.pause(_PAUSE)
            self.fresh_span()
        return after
