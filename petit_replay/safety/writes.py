"""Keeping the ledger true across one write: what it made, moved, changed or removed."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from msgspec.structs import replace

from petit_replay.apostl.values import Unknown, as_text
from petit_replay.cassette.format import Exchange
from petit_replay.judge.addresses import path_texts, subject_of, things_in_path, things_referred_to
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, id_of, listed, shows_deletion, sight, sight_at
from petit_replay.model.envelopes import unwrap
from petit_replay.model.resources import GONE, UPDATES, Kind
from petit_replay.model.things import Thing
from petit_replay.openapi.styles import typed
from petit_replay.openapi.validation import fits
from petit_replay.safety.claims import ID_SLOT, UNANSWERED, Claim
from petit_replay.safety.consent import UNMODELLED
from petit_replay.safety.ledger import Ledger, Owned
from petit_replay.safety.marks import Fingerprint, Likeness, body_of, marks_in, marks_shown
from petit_replay.safety.ownership import Creation, claim_for, replaced_a_hidden_row
from petit_replay.safety.tripwire import Tripwire

_NEW_NAMES_TRIED = 5
_NOT_FOUND = "it was accepted, but no read shows what it made"


def owned_subject(call: Call, ledger: Ledger) -> Owned | None:
    """The run's thing that a call is about, also where the path names it by another field than its id."""
    if subject := subject_of(call):
        return ledger.at(subject.path)
    name, source = next(reversed(call.role.sources.items()), (None, None))
    if not name or not source or not source.field or call.role.kind is Kind.CREATE:
        return None
    text = str(call.value(name))
    return next((each for _, each in ledger.of(source.resource) if each.fingerprint.holds(source.field, text)), None)


class Write:
    """Made just before the request is sent. Its claims are on disk from then on."""

    def __init__(self, call: Call, ledger: Ledger, tripwire: Tripwire, before: Span) -> None:
        self.moved: Thing | None = None
        """Where an update has moved its thing to."""
        self._tripwire, self._before, self._made = tripwire, before, list[Thing]()
        self._call, self._ledger, self._pending = call, ledger, ledger.pending
        under_ours = any(thing in ledger for thing in things_in_path(call))
        self._creation = Creation.of(call, before, ledger.marks, under_ours)
        self._owned = owned_subject(call, ledger) if call.role.kind is not Kind.CREATE else None
        self._was_present = bool(self._owned and self._owned.thing and sight(before, self._owned.thing).is_present)
        self._body = body_of(call.request)
        self._strings = ledger.marks.strings_of(self._body)
        claim = claim_for(call, None if self._was_present else self._creation, ledger.marks)
        self._claim = claim and self._pending.add(claim, call.request)
        self._vacancies = [
            (thing, self._pending.add(Claim("", thing.url(Kind.DELETE)), call.request))
            for thing in self._absent_things(before)
        ]
        self._unseen_parent = self._parent_that_seems_absent(before)

    def _absent_things(self, before: Span) -> list[Thing]:
        """Some services make whatever a write names, if it is not there yet."""
        call = self._call
        subject = subject_of(call)
        named = {each.path: each for each in (*things_in_path(call), *things_referred_to(call), subject) if each}
        if self._creation and subject:
            del named[subject.path]
        return [
            thing
            for thing in (named.values() if call.role.kind is not Kind.DELETE else ())
            if thing not in self._ledger and self._is_vacant(thing, before)
        ]

    def _is_vacant(self, thing: Thing, before: Span) -> bool:
        url = thing.url(Kind.READ)
        return sight_at(before, url).is_absent if url else self._ledger.marks.was_made_up(thing.id)

    def _parent_that_seems_absent(self, before: Span) -> Thing | None:
        """It has no read, and only its list of children answered 404. So may an empty list, so it is only named."""
        parents, resource = things_in_path(self._call), self._call.role.resource
        if self._call.role.kind is not Kind.CREATE or not parents or not resource:
            return None
        parent = parents[-1]
        if parent in self._ledger or parent.url(Kind.READ) or self._is_vacant(parent, before):
            return None
        children = Thing(resource, path_texts(self._call)).url(Kind.LIST)
        return parent if sight_at(before, children).status in GONE and not sight(before, parent).is_present else None

    def annotate(self, exchange: Exchange) -> None:
        if self._creation:
            self._creation.annotate(exchange)

    def reconsidered(self, exchange: Exchange, after: Span) -> Thing | None:
        """What it created, now that the model knows better. That takes the same proof as ever."""
        for thing in self._made:
            self._ledger.disown(thing)
        again = Write(self._call.answered(None), self._ledger, self._tripwire, self._before)
        self._pending.remove(self._claim)
        again._call.after = after
        again.annotate(copy := replace(exchange, created=None))
        copy.created = exchange.created if copy.created == exchange.created else None
        created = again.conclude(copy, after)
        self._made, self._claim = again._made, again._claim
        return created

    def withdraw(self) -> None:
        """The request never reached the service."""
        self._pending.remove(self._claim, *(claim for _, claim in self._vacancies))

    def conclude(self, exchange: Exchange, after: Span) -> Thing | None:
        """Returns what it created."""
        if self._owned and not 400 <= (exchange.status or 0) < 500:
            self._owned.fingerprint.add(self._strings, self._body)
            if self._owned.claim and self._claim:
                self._owned.claim.marks = [*self._owned.claim.marks, *self._claim.marks]
        if not exchange.response:
            self.unanswered()
            return None
        for thing, claim in self._vacancies:
            sighting, url = sight(after, thing), thing.url(Kind.READ)
            # With no read, a DELETE of an id that the run made up is the way to be sure.
            if sighting.is_present or (not url and exchange.succeeded and claim.url):
                self._ledger.adopt(
                    thing, Fingerprint([thing.id], sighting.body), claim
                ).is_certain = sighting.is_present
            elif not url and exchange.succeeded and not sighting.is_absent:
                self._doubt(claim, f"it was accepted though {thing.path} was absent")
                continue
            self._pending.remove(claim)
        if self._unseen_parent and exchange.succeeded:
            doubt = f"it was accepted though {self._unseen_parent.path} seemed absent"
            self._pending.add(Claim("", doubt=doubt), self._call.request)
        if self._owned and self._call.role.kind is Kind.DELETE:
            self._after_delete(self._owned, exchange, after)
        elif self._owned and self._was_present and exchange.succeeded:
            self._after_update(self._owned, exchange, after)
        elif self._call.role.kind in UPDATES and exchange.succeeded:
            self._after_update_of_unseen(exchange, after)
        if self._call.role.kind in UNMODELLED and exchange.succeeded:
            self._after_action(exchange, after)
        if self._creation and not self._was_present:
            return self._after_create(self._creation, exchange, after)
        self._pending.remove(self._claim)
        return None

    def unanswered(self) -> None:
        if self._claim and not self._claim.updates:
            self._doubt(self._claim, UNANSWERED)

    def _doubt(self, claim: Claim, why: str) -> None:
        claim.doubt = why
        self._pending.save()

    def _after_create(self, creation: Creation, exchange: Exchange, after: Span) -> Thing | None:
        claim = self._claim
        if claim and replaced_a_hidden_row(self._call, exchange, self._ledger.marks):
            self._tripwire.suspect(subject_of(self._call))
            claim.url = None
            self._doubt(claim, "it answered 200 and not 201, so it may have replaced a row that no read showed")
            return None
        made = [thing for thing in creation.made(exchange, after, claim) if not self._tripwire.knows(thing)]
        resource = self._call.role.resource
        if (
            resource
            and not resource.target
            and exchange.succeeded
            and not any(sight(after, each).is_present for each in made)
        ):
            names = [text for text in creation.fingerprint.strings if marks_in(text)]
            elsewhere = self._first_marked(Thing(resource, path_texts(self._call)), names, creation.fingerprint, after)
            made = [elsewhere] if elsewhere else made
        self._made = made
        self._warn_if_misnamed(creation, exchange, after)
        for thing in made:
            fingerprint = Fingerprint(creation.fingerprint.strings, None if thing.resource.target else self._body)
            sighting = sight(after, thing)
            fingerprint.add((), sighting.body)
            is_recorded = exchange.created and thing == creation.named
            self._ledger.adopt(thing, fingerprint, None if is_recorded else claim, not sighting.is_absent)
        answered_with = subject_of(self._call.answered(exchange.response))
        if claim and not claim.updates and not made and not self._is_a_repeat(answered_with, creation, after):
            if exchange.succeeded:
                self._doubt(claim, _NOT_FOUND)
                return None
            if (exchange.status or 0) >= 500 and not (claim.listing or ID_SLOT not in (claim.url or ID_SLOT)):
                self._doubt(claim, f"it answered {exchange.status}, and no read can tell whether it made anything")
                return None
        self._pending.remove(claim)
        return made[0] if made and exchange.succeeded else None

    def _warn_if_misnamed(self, creation: Creation, exchange: Exchange, after: Span) -> None:
        """`clean` could take the row that the answer named for a new one: no marks tell, or it has been given ours."""
        named = creation.named if exchange.created else None
        if named and creation.fingerprint.marks and not self._tripwire.knows(named):
            return
        if named and named not in self._made and named not in self._ledger and sight(after, named).is_present:
            self._pending.add(Claim(self._call.operation.label, exchange.created, is_foreign=True))

    def _after_action(self, exchange: Exchange, after: Span) -> None:
        """One such as `clone` makes a thing, which its answer names."""
        claim, ledger, answer = Claim("", marks=[*self._strings]), self._ledger, None
        with suppress(Unknown):
            answer = self._call.answered(exchange.response).body()
        if self._owned and (beside := self._owned.thing):
            claim.marks += sorted(marks_shown(answer) & ledger.marks.sent)
            fingerprint = Fingerprint(claim.marks)
            if copy := self._first_marked(beside, [id_of(answer, beside.resource.id_at)], fingerprint, after):
                ledger.adopt(copy, fingerprint, Claim(self._call.operation.label))
                return
        if exchange.status == 201:
            claim.doubt = "it answered 201"
            self._pending.add(claim, self._call.request)

    def _is_a_repeat(self, named: Thing | None, creation: Creation, after: Span) -> bool:
        """The service answered with the thing that the same values made before."""
        if not named or named not in self._ledger:
            return False
        return creation.fingerprint.likeness(sight(after, named).body) >= Likeness.ALIKE

    def _after_delete(self, owned: Owned, exchange: Exchange, after: Span) -> None:
        sighting = sight(after, owned.thing) if owned.thing else None
        is_known = sighting and (sighting.is_present or sighting.status)
        if sighting and sighting.is_present and not exchange.succeeded:
            return  # A mark such as `cancelled` may be one that it was made with.
        if sighting.is_deleted if sighting and is_known else exchange.succeeded:
            self._ledger.release(owned.path)

    def _after_update(self, owned: Owned, exchange: Exchange, after: Span) -> None:
        """A rename moves a thing, and what is under it."""
        if not (old := owned.thing):
            return
        sighting = sight(after, old)
        if not sighting.is_absent:
            owned.fingerprint.add((), sighting.body)
            return
        claim = Claim("", marks=[*self._strings], doubt=f"it may have moved {old.path}")
        if not (new := self._moved_to(old, owned.fingerprint, exchange, after)):
            if self._strings and not shows_deletion(self._call.sent_fields()):
                self._pending.add(claim, self._call.request)
            return
        self.moved = new
        below = [each for each in self._ledger.newest_first() if each.path.startswith(f"{old.path}/")]
        for each in (owned, *reversed(below)):
            if each.thing:
                self._ledger.release(each.path)
                moved = Thing(each.thing.resource, each.thing.texts | new.texts)
                marks = self._claim.marks if self._claim and each is owned else []
                self._ledger.adopt(moved, each.fingerprint, Claim(f"{exchange.request.method} {old.path}", marks=marks))

    def _after_update_of_unseen(self, exchange: Exchange, after: Span) -> None:
        """Its answer may say that the thing now goes by a name that was sent, whether it was made or moved."""
        subject, answer, name = subject_of(self._call), self._call.answered(exchange.response), ""
        if not subject or sight(after, subject).is_present:
            return
        with suppress(Unknown):
            name = id_of(unwrap(answer.body(), answer.role.address.shown_at), subject.resource.id_at)
        if name == subject.id or name not in self._strings or not marks_in(name):
            return
        fingerprint = Fingerprint(self._strings, self._body)
        if new := self._first_marked(subject, [name], fingerprint, after):
            self._ledger.adopt(new, fingerprint, Claim(self._call.operation.label, marks=[name]))
        else:
            claim = Claim("", marks=[name], doubt=f"it may have moved {subject.path}")
            self._pending.add(claim, self._call.request)

    def _moved_to(self, old: Thing, fingerprint: Fingerprint, exchange: Exchange, after: Span) -> Thing | None:
        resource, answer = old.resource, self._call.answered(exchange.response)
        names: list[object] = []
        with suppress(Unknown):
            names.append(id_of(unwrap(answer.body(), answer.role.address.shown_at), resource.id_at))
        if listing := resource.role(Kind.LIST):
            members = listed(after, old.url(Kind.LIST), Extent.WIDEST) or ()
            marked = (each for each in members if fingerprint.likeness(each) is Likeness.MARKED)
            names += [id_of(member, listing.member_id_at) for member in marked]
        names += sorted(self._strings, key=lambda text: not marks_in(text))
        return self._first_marked(old, names, fingerprint, after)

    def _first_marked(
        self, beside: Thing, names: Iterable[object], fingerprint: Fingerprint, after: Span
    ) -> Thing | None:
        """Of the things with these names in the same collection, one that shows what was sent."""
        schema = beside.resource.id_parameter_schema
        fitting = (name for name in map(as_text, names) if fits(schema, typed(name, schema)))
        things = (Thing.named(beside.resource, beside.texts, name) for name in dict.fromkeys(fitting))
        new = (each for each in things if each and each not in self._ledger and not self._tripwire.knows(each))
        for thing in islice(new, _NEW_NAMES_TRIED):
            if fingerprint.likeness(sight(after, thing).body) is Likeness.MARKED:
                return thing
        return None
