"""The further pieces of APOSTL text for an operation that creates, updates or deletes one thing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.fields import stored_by
from petit_replay.model.patches import mask_parameter
from petit_replay.model.resources import ON_ITEM, Kind, Resource, Role
from petit_replay.openapi.schema import EACH
from petit_replay.promises.kit.contracts import moved_id_name
from petit_replay.promises.kit.lists import is_usable
from petit_replay.promises.kit.phrases import Get, Phrases, at, braced, given, names_list, only


class Listing(NamedTuple):
    """A list that shows the written thing."""

    get: Get
    member: str
    """The term for the id or key that the thing has there."""


class WritePhrases(Phrases):
    def __init__(self, role: Role, resource: Resource) -> None:
        super().__init__(role)
        self.resource = resource
        self.own = self.own_id(resource)
        lookups = (each for each in resource.lookups if each.shape == role.shape)
        self.own_item = self.item(resource, self.own) if role.address.is_by_id else self.get(next(lookups, None))
        self.moved = moved_id_name(role)
        """The term for its id after an update that may move it."""
        if self.moved and self.own_item and (moved := self.item(resource, self.moved)):
            self.own_item = replace(moved, moved_from=self.own_item.url)
        self.listings = list(self._listings())

    def _filter_terms(self, listing: Role) -> dict[str, str]:
        """The values that the thing is created with, or had before."""
        item = self.own_item
        if self.role.kind is Kind.CREATE:
            known = {each: place for each, place in listing.filters.items() if declared_at(self.role.sent, place)}
            return {f"?{each.name}": at(self.sent, place) for each, place in known.items()}
        return {f"?{each.name}": at(item.old_body, place) for each, place in listing.filters.items()} if item else {}

    def _listings(self) -> Iterator[Listing]:
        resource, address = self.resource, self.role.address
        for listing in resource.roles:
            if listing.kind is not Kind.LIST or not is_usable(listing):
                continue
            if listing.address.is_from_target and resource.target and (parent_id := self.id_in_path(resource.parent)):
                get = self.get(listing, {resource.target.item_shape: self.own})
                if get and listing.subject is resource.parent:
                    yield Listing(get, parent_id)
            elif address.is_by_id or declared_at(listing.shown, address.key_at):
                if get := self.get(listing, self._filter_terms(listing)):
                    yield Listing(get, self.moved or self.own)

    def is_it(self, listing: Listing, operator: str = "==") -> str:
        """Whether the member `s` is the written thing."""
        key = at(self.s, self.role.address.key_in(listing.get.role.member_id_at))
        return f"{key} {operator} {braced(listing.member)}"

    def was_another(self, listing: Listing) -> str:
        """Whether the member `s` of the list as it was is not the written thing."""
        return self.is_it(listing._replace(member=self.own) if listing.member == self.moved else listing, "!=")

    def has_its_shape(self, listing: Listing) -> list[str]:
        """The premise for a list whose shape is not declared."""
        get = listing.get
        if get.role.is_embedded:
            return [get.is_there]
        first_id = at(f"{get.body}[0]", get.role.member_id_at)
        return [] if get.role.lists else [f"({get.body} == [] || {first_id} != null)"]

    @property
    def is_new(self) -> list[str]:
        """The premise for a create: one of what exists may legally answer with the old resource."""
        operation = self.role.operation
        fresh = [f"!({get.was_there})" for get in self.earlier_copies(self.resource)]
        if self.role.kind is not Kind.CREATE:
            return []
        if lines := self.get(self.resource.embedded_list):  # An equal line may be added to the one that is there.
            return [lines.was_there, lines.is_there, f"{lines.body}.length > {lines.old_body}.length"]
        if fresh and operation.declares(201):
            return [f"(response_code(this) == 201 || {' && '.join(fresh)})"]
        return ["response_code(this) == 201"] if operation.declares(200) and operation.declares(201) else fresh

    @property
    def stays(self) -> list[str]:
        """The premise for an update: a body that renames the resource moves it to another URL."""
        address = self.role.address
        schema = declared_at(self.role.sent, address.key_at)
        is_clients = self.resource.client_assigns_id or not address.is_by_id
        can_rename = address.parameter and schema and not schema.assigned and is_clients and not self.moved
        return [f"{at(self.sent, address.key_at)} in [null, {braced(self.own)}]"] if can_rename else []

    @property
    def mask(self) -> str | None:
        """The term for its update mask."""
        parameter = mask_parameter(self.role)
        return f"{{{parameter.name}}}" if parameter else None

    @property
    def is_unmasked(self) -> list[str]:
        """The premise for an update that may take a mask, and then ignores the rest of its body."""
        return [f'{self.mask} in [null, "", []]'] if self.mask else []

    def _kept_at(self, body: str, place: Place, sent: str) -> str:
        if place.count(EACH) != 1:
            return f"{at(body, place)} keeps {sent}"
        members, inner = at(body, place[: place.index(EACH)]), at(self.other, place[place.index(EACH) + 1 :])
        each_is_there = f"for {self.f} in {sent} :- exists {self.other} in {members} :- {inner} keeps {self.f}"
        return f"({sent} == null || ({members}.length == {sent}.length && ({each_is_there})))"

    def holds_what_was_sent(self, read: Role, body: str, premises: list[str]) -> str | None:
        role, resource = self.role, self.resource
        if read.subject is not resource:
            return None
        if self.mask:
            premises = [*premises, f'{self.mask} in [null, "", [], "*", ["*"]]']
        if role.sent_fields.free_form and read.shown.free_form:
            return given(premises, f"{body} keeps {self.sent}")
        paths = [path for path in stored_by(role, resource, read.shown) if path != role.address.key_at]
        elsewhere = [
            self._kept_at(body, shown, at(self.sent, sent))
            for sent, shown in resource.read_back.items()
            if shown
            and declared_at(role.sent_fields, sent)
            and (role.kind is Kind.CREATE or shown != resource.id_at)
            and (read.kind is Kind.READ or declared_at(read.shown, shown))
        ]
        if not paths:
            return given(premises, " && ".join(elsewhere)) if elsewhere else None
        sent = only(self.sent, paths)
        if read.shown.properties:
            return given(premises, " && ".join([f"{body} keeps {sent}", *elsewhere]))
        # With no schema to go by, only the fields that a body of the expected shape does show are compared.
        recognised, f = f"{at(body, read.member_id_at)} != null", self.f
        shown = f"for {f} in {names_list(paths)} :- {f} in {body} => {body}[{f}] keeps {sent}[{f}]"
        return given([*premises, recognised], " && ".join([*elsewhere, shown]))


def phrases_for(role: Role) -> Phrases:
    writes_a_whole = role.writes and role.kind in (Kind.CREATE, *ON_ITEM)
    return WritePhrases(role, role.resource) if role.resource and writes_a_whole else Phrases(role)
