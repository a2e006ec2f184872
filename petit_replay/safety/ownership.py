"""What a request created. Only that may be updated or deleted, so it takes proof, and doubt counts as "not ours"."""

from contextlib import suppress
from typing import Any

from petit_replay.apostl.values import Partial, Unknown, url_text
from petit_replay.cassette.format import Exchange
from petit_replay.judge.addresses import path_texts, subject_of, subject_texts, written_url
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, Sighting, id_of, listed, sight, sight_at
from petit_replay.model.envelopes import unwrap
from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.model.things import Thing, url_of
from petit_replay.safety.claims import ID_SLOT, Claim
from petit_replay.safety.marks import Fingerprint, Likeness, Marks, body_of, marks_in
from petit_replay.safety.upserts import may_be_a_key


def replaced_a_hidden_row(call: Call, exchange: Exchange, marks: Marks) -> bool:
    """A PUT that would have said 201 for a new thing says otherwise, at an id that somebody may well have."""
    subject = subject_of(call) if call.role.kind is Kind.REPLACE and call.operation.declares(201) else None
    if not subject or subject.resource.target or not call.operation.declares(200):
        return False
    return exchange.status == 200 and not marks.is_nobodys(subject.id)


class Creation:
    """Made before a POST or PUT is sent, from what the state shows then."""

    def __init__(self, call: Call, resource: Resource, span: Span, marks: Marks, parent_is_ours: bool = False) -> None:
        self._call, self._resource, self._texts = call, resource, path_texts(call)
        self._texts |= {place: text for place, text in subject_texts(call).items() if place in resource.outer_keys}
        self._marks = marks
        self._sent = Thing.at(resource, subject_texts(call))
        body = None if resource.target else call.sent_fields() or body_of(call.request)
        asked_id = [self._sent.id] if self._sent and call.role.id_from else []
        self.fingerprint = Fingerprint(marks.strings_of([body, *asked_id]), body)
        own = sight_at(span, self._sent.url(Kind.READ) if self._sent else None)
        earlier = [own, *(sight_at(span, url) for url in self._lookup_urls())]
        listing = resource.role(Kind.LIST)
        self._listing = url_of(listing, self._texts)
        self._id_at = listing.member_id_at if listing else resource.id_at
        extent = self._extent = Extent.ENDS if self._is_unmistakable(own) else Extent.WIDEST
        members = None if own.status else listed(span, self._listing, extent)
        self.members: list[Any] = members or []
        self._known = None if members is None else [id_of(member, self._id_at) for member in members]
        self._has_whole_list = members is not None and not isinstance(members, Partial) and "" not in self._known_ids
        self.exists = any(each.is_present for each in earlier) or self._was_listed(self._sent)
        is_own_link = parent_is_ours and resource.target is not None  # Only we can have made a link there.
        if is_own_link:
            self.exists, self._known = False, []
        self._is_free = not self.exists and (own.is_absent or self._has_whole_list or is_own_link)
        self._key_is_free = not self.exists and any(each.is_absent for each in earlier)
        self.named: Thing | None = None
        """What the answer says was made, if nothing known speaks against that."""

    @classmethod
    def of(cls, call: Call, span: Span, marks: Marks, parent_is_ours: bool = False) -> "Creation | None":
        role = call.role
        creates = role.kind is Kind.CREATE or (role.kind is Kind.REPLACE and role.address.is_by_id)
        return cls(call, role.resource, span, marks, parent_is_ours) if creates and role.resource else None

    def _is_unmistakable(self, own: Sighting) -> bool:
        """Whatever an upsert could go by holds a mark, so no row in the middle of a long list can be meant."""
        role = self._call.role
        keys = (
            value
            for name, value in self._call.sent_fields().items()
            if isinstance(value, str) and may_be_a_key(role, name, [])
        )
        has_unchecked_id = self._sent is not None and not own.status
        are_marked = all(marks_in(key) and key in self.fingerprint.strings for key in keys)
        return bool(self.fingerprint.marks) and not has_unchecked_id and are_marked

    @property
    def _known_ids(self) -> list[str]:
        return self._known or []

    def _was_listed(self, thing: Thing | None) -> bool:
        return thing is not None and thing.id in self._known_ids

    def _was_absent(self, thing: Thing) -> bool:
        return self._is_free and self._sent is not None and thing.path == self._sent.path

    def _lookup_urls(self) -> list[str | None]:
        urls, sent = [], self._call.sent_fields()
        for lookup in self._resource.lookups if self._call.role.kind is Kind.CREATE else ():
            with suppress(Unknown):
                key = url_text(unwrap(sent, lookup.address.key_at))
                urls.append(url_of(lookup, self._texts | {lookup.shape: key}))
        return urls

    def claim(self) -> Claim | None:
        if self.exists:
            return None
        request = self._call.request
        thing = self._sent if self._sent and self._is_free else self._unnamed()
        claim = Claim(f"{request.method} {request.url}", thing.url(Kind.DELETE), list(self.fingerprint.strings))
        if self._known is not None and thing is not self._sent:
            claim.listing, claim.known = self._listing, self._known
            claim.member_id_in, claim.member_id = self._id_at[:-1], self._id_at[-1]
        return claim

    def _unnamed(self) -> Thing:
        return Thing(self._resource, self._texts | {self._resource.item_shape: ID_SLOT})

    def annotate(self, exchange: Exchange) -> None:
        """Put on the exchange the URL at which to delete what it created. `clean` looks before it believes that."""
        if replaced_a_hidden_row(self._call, exchange, self._marks):
            self._is_free = False
        if not exchange.succeeded or (self.exists and exchange.status != 201):
            return
        thing = Thing.at(self._resource, subject_texts(self._call.answered(exchange.response)))
        is_old = self._was_listed(thing) or (self.exists and thing == self._sent)
        if thing and not is_old and not self._may_answer_with_an_old_one(exchange):
            self.named = thing
            if exchange.status == 201 or self._was_absent(thing) or self.fingerprint.strings:
                exchange.created = thing.url(Kind.DELETE)

    def _may_answer_with_an_old_one(self, exchange: Exchange) -> bool:
        """An upsert puts our marks on somebody's row, so there they prove nothing."""
        operation = self._call.operation
        if self._call.role.kind is Kind.REPLACE:
            return not self._is_free and exchange.status != 201
        if self._resource.embedded_list and self._call.role.subject is not self._resource:
            return not self._has_whole_list
        has_a_key = self._sent or self._resource.lookups or (operation.declares(200) and operation.declares(201))
        return bool(has_a_key) and exchange.status != 201 and not (self._is_free or self._key_is_free)

    def made(self, exchange: Exchange, after: Span, claim: Claim | None) -> list[Thing]:
        """What the reads afterwards prove. A faulty service may store what it refuses, or not say where."""
        named = self.named or self._named_by_a_read(exchange, after)
        # After a 409 the resource may be another client's, made between our read and our write.
        if not named and self._sent and self._is_free and exchange.status != 409:
            if sight(after, self._sent).is_present:
                return [self._sent]
        sighting = sight(after, named) if named else None
        if named and sighting and sighting.is_present and self._is_proved(named, sighting, exchange, after):
            return [named]
        found = [Thing.named(self._resource, self._texts, each) for each in (claim.new_members(after) if claim else ())]
        if (
            not found
            and named
            and sighting
            and not sighting.is_present
            and self._is_believed(named, sighting, exchange)
        ):
            return [named]
        return list(filter(None, found))

    def _named_by_a_read(self, exchange: Exchange, after: Span) -> Thing | None:
        """As the result of a job is."""
        if not exchange.succeeded or not (self._call.role.id_from or self._resource.embedded_list) or self.exists:
            return None
        thing = Thing.at(self._resource, subject_texts(self._call.answered(exchange.response, after)))
        return None if self._was_listed(thing) or self._may_answer_with_an_old_one(exchange) else thing

    def _is_proved(self, thing: Thing, sighting: Sighting, exchange: Exchange, after: Span) -> bool:
        likeness = self.fingerprint.likeness(sighting.body)
        if self._was_absent(thing) or (likeness is Likeness.MARKED and not self._looks_old(thing)):
            return True
        now = [id_of(member, self._id_at) for member in listed(after, self._listing, self._extent) or ()]
        gained = set(now) - set(self._known_ids) if self._known is not None else set()
        if thing.id in gained:
            # A list that shows only some rows may bring an old one into view, but then another leaves it.
            return likeness is not Likeness.DIFFERENT or (self._has_whole_list and set(self._known_ids) <= set(now))
        return (
            exchange.status == 201 and likeness is not Likeness.DIFFERENT and not gained and not self._looks_old(thing)
        )

    def _looks_old(self, thing: Thing) -> bool:
        """Where ids count, one below those in the list is that of a row which the list hides, or a reused one."""
        numbers = [
            each for each in (thing.id, *self._known_ids) if each.isascii() and each.isdecimal() and len(each) < 8
        ]
        return len(numbers) == len(self._known_ids) + 1 and int(thing.id) < max(map(int, numbers))

    def _is_believed(self, thing: Thing, sighting: Sighting, exchange: Exchange) -> bool:
        """No read shows it."""
        if self._was_absent(thing):
            return True
        if exchange.status != 201 or sighting.status:
            return False
        likeness = Likeness.SILENT
        with suppress(Unknown):
            likeness = self.fingerprint.likeness(self._call.answered(exchange.response).body())
        return likeness is Likeness.MARKED if sighting.is_absent else likeness is not Likeness.DIFFERENT


def claim_for(call: Call, creation: Creation | None, marks: Marks) -> Claim | None:
    if creation and (claim := creation.claim()):
        return claim
    if call.role.kind in UPDATES:
        with suppress(Unknown):
            if (url := written_url(call)) and (strings := marks.strings_of(body_of(call.request))):
                return Claim(f"{call.request.method} {call.request.url}", marks=strings, updates=url)
    return None
