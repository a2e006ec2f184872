"""What a request created. Only that may be updated or deleted, so doubt counts as "not ours"."""

from contextlib import suppress
from typing import Any

from msgspec import Struct

from petit_replay.apostl.values import Partial, Unknown, as_text, url_text
from petit_replay.cassette.bodies import sent_value
from petit_replay.cassette.format import Exchange, Request, valid_text
from petit_replay.check.addresses import address, path_texts, subject_texts, written_url
from petit_replay.check.call import Call
from petit_replay.check.evidence import Span
from petit_replay.spec import naming
from petit_replay.spec.envelopes import observed_list_place, unwrap
from petit_replay.spec.model import GONE, UPDATES, Kind, Resource
from petit_replay.spec.refs import mapping

ID_SLOT = "{id}"


class Claim(Struct, omit_defaults=True):
    """How to find what a write made or changed if its answer is lost. It needs no document."""

    request: str
    url: str | None = None
    """Where to delete it; `{id}` stands for an id that the service assigns."""
    marks: list[str] = []
    """Strings that were sent, by which it can be recognised."""
    listing: str | None = None
    member_id: str = "id"
    known: list[str] = []
    """The ids that the list held before."""
    updates: str | None = None
    """Set for an update, which makes nothing but may replace every string by which its target is recognised."""

    @property
    def is_decidable(self) -> bool:
        """Whether not finding it shows that it was not made."""
        return bool(self.listing and self.marks) or ID_SLOT not in (self.url or "")


def distinctive_strings(value: Any) -> list[str]:
    if isinstance(value, dict):
        return [
            text for name, item in value.items() if not naming.is_secret(name) for text in distinctive_strings(item)
        ]
    if isinstance(value, list):
        return [text for item in value for text in distinctive_strings(item)]
    return [valid_text(str(value))] if isinstance(value, str) and 4 <= len(value) <= 200 else []


def strings_sent(request: Request) -> list[str]:
    with suppress(Unknown):
        return distinctive_strings(sent_value(request))
    return []


def listed(span: Span, url: str) -> list[Any] | None:
    with suppress(Unknown):
        body = span.answer(url).body()
        members = unwrap(body, observed_list_place(body) or ())
        if isinstance(body, dict) and not isinstance(members, list):
            members = next((value for value in body.values() if isinstance(value, list)), None)
        return members if isinstance(members, list) else None
    return None


class Creation:
    """Made before a POST or PUT is sent, from what the state shows then."""

    def __init__(self, call: Call, resource: Resource, span: Span, parent_is_ours: bool = False) -> None:
        self._call, self._resource = call, resource
        texts = subject_texts(call)
        self._sent_id = texts.get(resource.item_shape)
        self._texts = path_texts(call) | {resource.item_shape: ID_SLOT}
        earlier = [address(resource.role(Kind.READ), texts), *self._lookup_urls()]
        statuses = [span.status(url) for url in earlier if url]
        listing = resource.role(Kind.LIST)
        self._listing = address(listing, texts) if not call.role.scope else None
        self._member_id = listing.member_id if listing else resource.id_field
        needs_list = self._listing and (not statuses or not self._sent_id)
        members = listed(span, self._listing) if self._listing and needs_list else None
        self._known = [as_text(mapping(member).get(self._member_id)) for member in members or ()]
        self._has_list = members is not None and not isinstance(members, Partial) and "" not in self._known
        self.exists = any(status and status < 300 for status in statuses) or self._is_known(self._sent_id)
        if parent_is_ours and resource.target:  # Only we can have made a link there.
            self.exists, self._known = False, []
        self.seen_absent = not self.exists and (
            any(status in GONE for status in statuses) or self._has_list or parent_is_ours
        )
        self.created_id: str | None = None
        """As it stands in a URL."""

    @classmethod
    def of(cls, call: Call, span: Span, parent_is_ours: bool = False) -> "Creation | None":
        role = call.role
        creates = role.kind is Kind.CREATE or (role.kind is Kind.REPLACE and not role.key_field)
        return cls(call, role.resource, span, parent_is_ours) if creates and role.resource else None

    def _is_known(self, text: str | None) -> bool:
        return any(known and url_text(known) == text for known in self._known)

    def _lookup_urls(self) -> list[str | None]:
        urls, sent = [], self._call.sent_fields()
        for lookup in self._resource.lookups if self._call.role.kind is Kind.CREATE else ():
            with suppress(Unknown):
                urls.append(
                    address(lookup, self._texts | {lookup.operation.shape: url_text(sent.get(lookup.key_field or ""))})
                )
        return urls

    def _delete_url(self, text: str) -> str | None:
        return address(self._resource.role(Kind.DELETE), self._texts | {self._resource.item_shape: text})

    def claim(self) -> Claim | None:
        if self.exists or (self._sent_id and not self.seen_absent):
            return None
        request = self._call.request
        claim = Claim(f"{request.method} {request.url}", self._delete_url(self._sent_id or ID_SLOT))
        claim.marks = [] if self._resource.target else distinctive_strings(self._call.sent_fields())
        if not self._sent_id and self._has_list:
            claim.listing, claim.member_id, claim.known = self._listing, self._member_id, self._known
        return claim if claim.url else None

    def annotate(self, exchange: Exchange) -> None:
        """Put on the exchange the URL at which to delete what it created."""
        if not exchange.succeeded or (self.exists and exchange.status != 201):
            return
        text = subject_texts(self._call.answered(exchange.response)).get(self._resource.item_shape)
        if not text or self._is_known(text) or (self.exists and text == self._sent_id):
            return
        operation = self._call.operation
        may_be_old = bool(self._sent_id or self._resource.lookups) or (
            operation.declares(200) and operation.declares(201)
        )
        if exchange.status == 201 or self.seen_absent or not may_be_old:
            self.created_id = text
            exchange.created = self._delete_url(text)


def claim_for(call: Call, creation: Creation | None) -> Claim | None:
    if creation and (claim := creation.claim()):
        return claim
    if call.role.kind in UPDATES:
        with suppress(Unknown):
            if (url := written_url(call)) and (marks := strings_sent(call.request)):
                return Claim(f"{call.request.method} {call.request.url}", marks=marks, updates=url)
    return None


def find_claimed(claim: Claim, span: Span) -> str | None:
    """The URL of what a create made although its answer did not say so."""
    if not claim.url or ID_SLOT not in claim.url:
        return claim.url if claim.url and span.status(claim.url) not in GONE else None
    members = listed(span, claim.listing) if claim.listing else None
    new = [
        mapping(each) for each in members or () if as_text(mapping(each).get(claim.member_id)) not in ("", *claim.known)
    ]
    alike = [each for each in new if not set(claim.marks).isdisjoint(distinctive_strings(each))]
    with suppress(Unknown):
        return claim.url.replace(ID_SLOT, url_text(alike[0][claim.member_id])) if len(alike) == 1 else None
    return None
