"""Responses with the statuses, headers, envelopes and error bodies that the document declares."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from petit_mock.belonging import url_of
from petit_mock.canned import agreeing, example_for
from petit_mock.canned_lists import paged
from petit_mock.embedding import with_embedded
from petit_mock.encoding import is_header_name
from petit_mock.entrances import MADE_UNDER
from petit_mock.errors import error_body
from petit_mock.filler import Filler, matches
from petit_mock.identity import held
from petit_mock.listing import Page, envelope, page_headers, page_of
from petit_mock.messages import Order, Refusal, Result
from petit_mock.patches import merged
from petit_mock.world import Entry, World
from petit_mock.writes import without
from petit_replay import naming
from petit_replay.apostl.values import ABSENT, as_text, url_text
from petit_replay.model.actions import answer_place
from petit_replay.model.discovery import likeness
from petit_replay.model.envelopes import Place, declared_at, list_place, unwrap, wrap
from petit_replay.model.facts import Origin
from petit_replay.model.members import members_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.totals import count_place
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.schema import FIRST, Schema

_REDIRECTS = (302, 303, 307, 301, 308)


def success_status(role: Role, created: bool = False) -> int:
    operation = role.operation
    if declared := operation.successes:
        return 201 if created and 201 in declared else next((each for each in declared if each != 201), 201)
    redirects = filter(operation.declares, () if "2XX" in operation.responses else _REDIRECTS)
    return next(redirects, 204 if role.kind is Kind.DELETE else 200)


@lru_cache(maxsize=8192)
def _private(role: Role, resource: Resource, shown: Schema) -> frozenset[str]:
    """Stored fields that a response leaves out unless it declares them."""
    addresses = [each.address for each in resource.roles]
    stored = [each.via.field if each.via else each.part for each in addresses]
    hidden = {name for name in stored if name.startswith("_")} | {MADE_UNDER}
    if not shown.properties:
        return frozenset(hidden | {name for name, schema in resource.writable.items() if schema.write_only})
    theirs = resource.target.schema.properties if resource.target else {}
    is_open = not declared_at(resource.schema, resource.id_at) and not resource.target
    return frozenset(
        (hidden | {*resource.writable, *resource.schema.properties, *theirs, resource.id_at[0]})
        - ({resource.id_at[0]} if is_open else set())
    )


@lru_cache(maxsize=8192)
def _shown_elsewhere(resource: Resource, shown: Schema) -> list[Place]:
    """The sent fields that a read does not show under their own names."""
    kept = (resource.id_at, *resource.outer_keys.values(), *filter(None, resource.read_back.values()))
    return [
        place
        for place, there in resource.read_back.items()
        if not (there and declared_at(shown, place)) and not any(at[: len(place)] == place for at in kept)
    ]


def _emptied(made_up: Any, read: Role) -> Any:
    """A list that writes add to starts with nothing in it."""
    changes = map(members_of, read.resource.actions if read.resource else ())
    place = next((each.shown_at for each in changes if each and each.read is read), None)
    return made_up if place is None else wrap([], place, made_up)


@lru_cache(maxsize=8192)
def _place_of_one(role: Role, schema: Schema) -> Place:
    """Where an answer has the thing. That may be in a list of one, as in `{"data": [thing]}`."""
    place, resource = role.address.shown_at, role.resource
    if place or not resource or role.address.part or (listed := list_place(schema, resource.noun)) is None:
        return place
    if role.subject not in (None, resource):
        return ()
    member = schema.at(listed).items
    is_its_own_field = bool(listed) and (listed[0] in resource.writable or declared_at(schema, resource.id_at))
    is_alike = (
        declared_at(member, resource.id_at)
        or max(likeness(member, each) for each in (role.sent, resource.schema)) >= 0.5
    )
    return (*listed, FIRST) if is_alike and not is_its_own_field else ()


@lru_cache(maxsize=8192)
def _is_a_receipt(role: Role, shown: Schema) -> bool:
    """A delete's answer that only shares some names with the thing, and means other things by them."""
    own = role.resource.schema.properties if role.resource and role.kind is Kind.DELETE else {}
    types = ({field.type, own[name].type} for name, field in shown.properties.items() if name in own)
    return any("object" in each and "string" in each for each in types)


class Responses:
    def __init__(self, world: World, filler: Filler) -> None:
        self._world, self._filler = world, filler

    def _schema(self, role: Role, status: int) -> Schema:
        response = role.operation.response(status) if role.operation.successes else None
        is_another = response and response is not role.operation.success
        return response.content.schema if response and response.content and is_another else role.response_schema

    def _shown(self, role: Role, entry: Entry, schema: Schema, expand: bool) -> Any:
        # A write answers with what it stored, related lists as they were sent.
        is_echo = not expand and role.subject is entry.resource and not entry.resource.target
        record = entry.record if is_echo else self._world.view(entry, role.subject)
        if role.lists and role.subject is entry.resource.parent and not entry.resource.target:
            # Children that only look like their parent.
            record = wrap(entry.id, role.member_id_at, self._world.view(entry, None))
        owner = role.subject if role.subject is entry.resource.parent and role.subject else entry.resource
        record = without(record, _shown_elsewhere(owner, schema))
        shown = self._filler.conform(record, schema, _private(role, owner, schema))
        is_itself = owner is entry.resource and not owner.target and isinstance(shown, dict)
        return with_embedded(shown, entry, schema, self._world, self._filler) if is_itself else shown

    @staticmethod
    def _needs_location(role: Role, status: int) -> bool:
        """One that the document declares, and gives no example of."""
        response = role.operation.response(status)
        names = [name for name in response.headers if name.lower() == "location"] if response else []
        return bool(
            response and names and not (response.header_examples[names[0]] or response.headers[names[0]].examples)
        )

    def of_entry(self, order: Order, entry: Entry, created: bool = False) -> Result:
        result, source = self._of_entry(order, entry, created), order.role.id_from
        if (created or (result.status > 201 and self._needs_location(order.role, result.status))) and (
            url := url_of(entry, order.base_url)
        ):
            result.headers.append(("Location", url))
        if source and source.origin is Origin.ANSWER and as_text(unwrap(result.value, source.place)) != entry.id_text:
            schema = self._schema(order.role, result.status)
            identity = held(entry.resource, source.place, entry.id, entry.inside, order.base_url)
            identity = self._filler.conform(identity, schema.at(source.place))
            result.value = wrap(identity, source.place, result.value)
        elif source and source.origin is Origin.HEADER and is_header_name(source.detail):
            if all(name.lower() != source.detail.lower() for name, _ in result.headers):
                is_address = naming.is_address(source.detail) or "location" in source.detail.lower()
                result.headers.append(
                    (source.detail, (is_address and url_of(entry, order.base_url)) or url_text(entry.id))
                )
        return result

    def _of_entry(self, order: Order, entry: Entry, created: bool) -> Result:
        role = order.role
        status = success_status(role, created)
        result = Result(status)
        schema = self._schema(role, status)
        place, around = _place_of_one(role, schema), None
        inner = schema.at(place)
        if role.address.part:
            value = entry.record.get(role.address.part, ABSENT)
            declared = entry.resource.schema.properties.get(role.address.part)
            if role.kind is Kind.WRITE_PART and inner.properties and not isinstance(value, dict):
                value = self._world.view(entry, None)
            elif role.address.part in entry.resource.related:
                value = self._world.view(entry, None).get(role.address.part, [])
            elif value is None and not inner.nullable:
                value = (
                    []
                    if inner.type == "array" and matches(inner, [])
                    else self._filler.stable(inner, role.address.part)
                )
            elif value is ABSENT:
                value = _emptied(self._filler.stable(declared or inner, role.address.part), role)
            value = self._filler.conform(value, inner)
            around = (
                self._shown(role, entry, schema, expand=True) if place and schema is entry.resource.schema else None
            )
        elif inner.type in ("object", None) and not _is_a_receipt(role, inner):
            value = self._shown(role, entry, inner, role.kind in (Kind.READ, Kind.DELETE))
        elif created and matches(inner, entry.id):
            value = entry.id
        else:
            return replace(self.canned(order), status=status)
        is_declared = role.operation.success is not None and role.operation.success.content is not None
        if is_declared or not role.writes or created:
            result.value = self._filler.conform(wrap(value, place, around), schema) if place else value
        return result

    def of_list(self, order: Order, resource: Resource, for_client: bool, rows: list[Entry] | None = None) -> Result:
        role = order.role
        page = page_of(order, resource, self._world, for_client, rows)
        result = Result(success_status(role))
        if role.lists or role.response_schema.type is None:
            members = [self._shown(role, entry, role.shown, expand=True) for entry in page.entries]
            result.value = envelope(role.response_schema, role.address.shown_at, members, page, self._filler)
            result.headers = page_headers(page, role.operation.success.headers if role.operation.success else ())
        elif (place := count_place(role)) is not None:
            result.value = wrap(page.total + page.miscount, place, self.canned(order).value)
        elif role.response_schema.type == "integer":
            result.value = page.total
        else:
            result.value = self.canned(order).value
        return result

    def of_id_as_list(self, order: Order) -> Result | None:
        """A GET at an item's path that is declared to answer as the list does."""
        role = order.role
        resource = next((each for each in self._world.model.resources if each.item_shape == role.shape), None)
        if not resource or self._world.is_static(resource, order.places):
            return None
        if not (entry := self._world.find(resource, order.places, order.places[role.shape])):
            if role.operation.declares(404):
                raise Refusal(f"There is no {resource.noun} {order.places[role.shape]}.", 404)
            return None
        members = [self._shown(role, entry, role.shown, expand=True)]
        page = Page([entry], 1, url=order.base_url + order.url)
        return Result(200, envelope(role.response_schema, role.address.shown_at, members, page, self._filler))

    def canned(self, order: Order, for_client: bool = True) -> Result:
        """For an operation that fits no pattern: its example, or a value from its schema."""
        role = order.role
        status = success_status(role, created=role.operation.method == "POST")
        is_declared = role.operation.declares(status) or "2XX" in role.operation.responses
        response = role.operation.response(status) if is_declared else None
        if not response or not response.content:
            return Result(status)
        example = agreeing(order, example_for(order, response.content, self._filler), self._filler)
        result = Result(status, value := self._with_state(order, example), is_example=value is example)
        if role.lists and isinstance(rows := unwrap(value, role.address.shown_at), list):
            result.value, page = paged(order, value, rows, self._world, self._filler, for_client)
            result.headers = page_headers(page, response.headers) if page else []
        return result

    def _with_state(self, order: Order, example: Any) -> Any:
        """A setting as it was written, and the thing that an action was about."""
        role, target = order.role, order.target
        if role.address.is_singleton and (written := self._world.setting(role.shape)):
            shown = merged(unwrap(example, role.address.shown_at), written)
            return self._filler.conform(wrap(shown, role.address.shown_at, example), role.response_schema)
        entry = self._world.get(target.resource, target.places, target.key) if target else None
        if entry and (place := answer_place(role)) is not None:
            return wrap(self._shown(role, entry, role.response_schema.at(place), expand=True), place, example)
        return example

    def of_refusal(self, operation: Operation | None, refusal: Refusal) -> Result:
        status = next(
            (each for each in refusal.statuses if operation and operation.declares(each)), refusal.statuses[0]
        )
        response = operation.response(status) if operation else None
        schema = response.content.schema if response and response.content else None
        return Result(status, error_body(schema, refusal, status, self._filler))
