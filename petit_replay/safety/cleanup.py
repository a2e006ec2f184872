"""Removing what a run created, and naming what it could not."""

import time
from collections.abc import Container, Iterator
from itertools import groupby, islice

from petit_replay.cassette.format import Exchange, Purpose, header_of
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.addresses import thing_at
from petit_replay.judge.evidence import Span
from petit_replay.judge.session import patience
from petit_replay.judge.sightings import Sighting, id_of, listed, sight
from petit_replay.model.resources import GONE, Kind
from petit_replay.model.selection import Selection
from petit_replay.model.things import Thing
from petit_replay.safety.census import Newcomer
from petit_replay.safety.claims import UNANSWERED, Claim, hint_from
from petit_replay.safety.ledger import Owned, path_of
from petit_replay.safety.marks import Fingerprint, marks_shown
from petit_replay.safety.recognition import NO_SUCH_READ, reason_to_spare, sight_recorded, strangers_beside, vanished
from petit_replay.safety.safeguards import Safeguards
from petit_replay.safety.tripwire import Change
from petit_replay.safety.unlocking import own_contents, releasing_requests
from petit_replay.spec import Spec
from petit_replay.transport.client import Client
from petit_replay.transport.http import Ticket

_TICKET = Ticket(0, Purpose.CLEANUP)
_PAUSE = 0.1
_REFUSED_FOR_ITS_STATE = (400, 403, 405, 406, 409, 412, 422, 423, 424, 500)
_MOST_STRAYS_NAMED = 50


class Cleaner:
    """`spec` may be one with no operations: `clean` has only a cassette to go by."""

    def __init__(self, client: Client, spec: Spec, selection: Selection, safeguards: Safeguards) -> None:
        self._client, self._spec, self._selection, self._safeguards = client, spec, selection, safeguards
        self._ledger, self._pending = safeguards.ledger, safeguards.ledger.pending
        self.removed = 0
        self.spared: dict[str, str] = {}
        """Paths that no longer show what was created there, with what they show."""
        self.lost: dict[str, object] = {}
        """Other people's rows that went with a DELETE of `clean`, by path."""
        self.unexplained: list[Change] = []
        self._stuck: dict[str, str] = {}
        self._refused: set[str] = set()
        """Of the stuck ones, those that asking again will not remove."""
        self._strays: list[Newcomer] = []
        self._has_finished = False
        self._span = self.fresh_span()

    def fresh_span(self) -> Span:
        self._span = Span(self._spec, self._client.base_url, lambda url: self._client.bare("GET", url, _TICKET))
        return self._span

    def sweep(self, keep: Container[str] = ()) -> None:
        """Delete everything in the ledger but the paths in `keep`. What resists is not tried again until `finish`."""
        self.fresh_span()
        self._sweep(keep)

    def _sweep(self, keep: Container[str] = (), insists: bool = False) -> None:
        for owned in self._ledger.newest_first():
            if self._ledger.at(owned.path) and owned.path not in keep and owned.path not in self._stuck:
                self._remove(owned, insists)

    def remove(self, owned: Owned) -> None:
        self.fresh_span()
        self._remove(owned)

    def put_settings_back(self) -> None:
        self._safeguards.settings.restore(lambda request: self._client.plain(request, _TICKET), self.fresh_span)

    def finish(self) -> None:
        self.put_settings_back()
        self.fresh_span()
        self._find_lost()
        self._sweep()
        self._adopt_strays()
        # A refusal may have come from something that referred to it and is gone by now.
        self._stuck = {path: why for path, why in self._stuck.items() if "still there" in why}
        self._sweep(insists=True)
        self._forget_what_went_with_its_parent()
        self._strays = [
            each for each in self._safeguards.census.newcomers(self._span) if each.thing not in self._ledger
        ]
        self.unexplained = self._safeguards.tripwire.unexplained_changes(self._span, self.fresh_span)
        self._has_finished = True

    def _find_lost(self) -> None:
        """Look again for what writes made without saying where."""
        held = {each.claim for each in self._ledger.newest_first()}
        for claim in [each for each in self._pending.open if each not in held]:
            if claim.updates and (owned := self._ledger.at(path_of(claim.updates))):
                owned.fingerprint.add(claim.marks)
            urls = claim.find(self._span)
            for url in urls:
                self._adopt_found(url, claim)
            if urls or claim.is_settled_by_not_finding:
                self._pending.remove(claim)

    def _adopt_found(self, url: str, claim: Claim) -> None:
        owned = Owned(url, Fingerprint(claim.marks), thing_at(self._spec, "DELETE", url), was_seen=bool(claim.listing))
        owned.is_link = not claim.marks and not claim.listing
        if earlier := self._ledger.at(owned.path):
            earlier.fingerprint.add(claim.marks)
            earlier.is_certain = True
        else:
            owned.claim = self._pending.pin(claim, url)
            self._ledger.add(owned)

    def _adopt_strays(self) -> None:
        """New rows that show the run's marks. After a harmful write, other people's rows may show them too."""
        ledger = self._ledger
        for each in self._safeguards.census.newcomers(self._span) if not self._safeguards.tripwire.trips else ():
            marks = sorted(marks_shown(each.body) & ledger.marks.sent)
            url = each.thing.url(Kind.DELETE) if each.thing and each.baseline.is_whole else None
            if (
                marks
                and url
                and each.thing
                and each.thing not in ledger
                and not self._safeguards.tripwire.knows(each.thing)
            ):
                ledger.adopt(each.thing, Fingerprint(marks), Claim("the run"))
                self._pending.remove(next((one for one in self._pending.open if one.is_doubt_about(url, marks)), None))

    def _forget_what_went_with_its_parent(self) -> None:
        for owned in self._ledger.newest_first():
            if owned.thing and (not owned.url or owned.path in self._stuck):
                sighting = sight(self._span, owned.thing)
                had_a_parent = any(each.path in self._ledger.released for each in owned.thing.ancestors)
                if (had_a_parent and not sighting.is_present) or (owned.was_seen and sighting.status in (404, 410)):
                    self._ledger.release(owned.path)

    def _sight(self, owned: Owned) -> Sighting:
        return sight(self._span, owned.thing) if owned.thing else sight_recorded(self._span, owned)

    def _remove(self, owned: Owned, insists: bool = False) -> None:
        if not owned.url:
            return
        role = self._spec.role_at("DELETE", owned.url)
        objection = self._safeguards.tripwire.objection(role.operation) if role else self._pending.objection(owned.url)
        if objection:
            self._give_up(owned, objection)
            return
        before = self._sight(owned)
        if not self._is_still_ours(owned, before):
            return
        others = {} if owned.thing else strangers_beside(self._span, owned, self._ledger)
        deletion = self._delete(owned, owned.url)
        if lost := vanished(self._span, owned, others):
            self.lost |= lost
            self._pending.add(Claim(f"DELETE {owned.path.rpartition('/')[0]}/{{id}}", is_harmful=True))
        if insists and owned.thing and before.is_present and deletion.status in _REFUSED_FOR_ITS_STATE:
            for _ in self._releases(owned.thing, before):
                if (deletion := self._delete(owned, owned.url)).succeeded:
                    break
        if problem := self._problem_after(owned, deletion):
            self._give_up(
                owned, problem, may_pass=not deletion.response or deletion.status in (401, 429, 502, 503, 504)
            )
        else:
            self.removed += deletion.succeeded
            self._ledger.release(owned.path)

    def _give_up(self, owned: Owned, why: str, may_pass: bool = False) -> None:
        self._stuck[owned.path] = why
        (self._refused.discard if may_pass else self._refused.add)(owned.path)

    def _is_still_ours(self, owned: Owned, sighting: Sighting) -> bool:
        if owned.thing:
            reason = "it shows somebody else's" if self._ledger.is_taken_over(owned, sighting) else None
        elif not sighting.is_present and sighting.status not in (*NO_SUCH_READ, 410):
            self._give_up(owned, f"it could not be checked: its read answered {sighting.status or 'nothing'}", True)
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
        if thing and request.method == "DELETE" and exchange.succeeded:
            self._wait_until_gone(
                thing, bool(watch and watch.lists), patience(self._client.connection.settle, exchange)
            )
        if watch and exchange.response:
            safeguards.tripwire.check(watch, None, self._span, self.fresh_span)
        return exchange

    def _wait_until_gone(self, thing: Thing, from_its_list: bool, seconds: float) -> None:
        deadline, listing = time.monotonic() + seconds, thing.resource.role(Kind.LIST)
        while time.monotonic() < deadline:
            sighting = sight(self._span, thing)
            members = listed(self._span, thing.url(Kind.LIST)) if from_its_list and sighting.is_absent else None
            is_listed = listing and any(id_of(each, listing.member_id_at) == thing.id for each in members or ())
            if not is_listed and (sighting.is_deleted or not sighting.is_present):
                return
            time.sleep(_PAUSE)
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
        if after.is_present and not after.is_deleted:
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
            time.sleep(_PAUSE)
            self.fresh_span()
        return after

    @property
    def could_remove_more(self) -> bool:
        """Whether `clean` is worth trying."""
        held = {each.claim for each in self._ledger.newest_first()}
        is_open = (
            each.can_be_found and (each.doubt == UNANSWERED or not self._has_finished)
            for each in self._pending.open
            if each not in held
        )
        return any(each.url and each.path not in self._refused for each in self._ledger.newest_first()) or any(is_open)

    def leftovers(self) -> list[str]:
        owned = self._ledger.newest_first()
        left = [f"{each.url} ({self._stuck.get(each.path, 'not deleted')})" for each in owned if each.url]
        left += [
            f"{each.path} (the document has no DELETE for it)"
            for each in reversed(owned)
            if not each.url and not (each.thing and any(self._will_take_along(up) for up in each.thing.ancestors))
        ]
        held = {each.claim for each in owned}
        left += [str(claim) for claim in self._pending.open if claim not in held and not claim.updates]
        return left + list(self._stray_lines()) + self._safeguards.settings.leftovers(self._pending.redactor)

    def _will_take_along(self, parent: Thing) -> bool:
        owned = self._ledger.at(parent.path)
        return bool(owned and owned.url)

    def _stray_lines(self) -> Iterator[str]:
        sent = self._ledger.marks.sent
        for url, group in groupby(self._strays, key=lambda each: each.baseline.url):
            lines = (
                f"{each.path} (made as a side effect; it shows {', '.join(marks[:3])})"
                if (marks := sorted(marks_shown(each.body) & sent))
                else f"{each.path} (new since the run began, though it shows none of the run's values)"
                for each in group
                if self._ledger.marks.are_shown_by(each.body) or (each.is_plainly_new and each.id)
            )
            yield from islice(lines, _MOST_STRAYS_NAMED)
            if more := sum(1 for _ in lines):
                yield f"{more} more such rows of {url}"
