"""Responses with the statuses, headers, envelopes and error bodies that the document declares."""

from functools import lru_cache
from typing import Any
from urllib.parse import quote

import msgspec

from petit_mock.canned import agreeing
from petit_mock.filler import Filler, matches
from petit_mock.identity import held, id_in
from petit_mock.listing import envelope, page_headers, page_of
from petit_mock.messages import FRAMING_HEADERS, Order, Refusal, Reply, Result
from petit_mock.patches import merged
from petit_mock.world import Entry, World
from petit_mock.writes import without
from petit_replay import naming
from petit_replay.apostl.values import ABSENT, as_text, url_text
from petit_replay.generate.values import Style
from petit_replay.model.actions import answer_place
from petit_replay.model.envelopes import Place, declared_at, unwrap, wrap
from petit_replay.model.facts import Origin
from petit_replay.model.members import members_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.totals import count_place
from petit_replay.openapi.operations import Operation, is_json
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import field_text
from petit_replay.openapi.urls import fill
from petit_replay.text import squash

_MESSAGE_FIELDS = ("message", "detail", "error", "title", "description", "msg", "reason", "errormessage")
_STATUS_FIELDS = ("code", "status", "statuscode")


def success_status(role: Role, created: bool = False) -> int:
    declared = role.operation.successes
    if created and 201 in declared:
        return 201
    return (
        next((status for status in declared if status != 201), declared[0])
        if declared
        else 204
        if role.kind is Kind.DELETE
        else 200
    )


@lru_cache(maxsize=8192)
def _private(role: Role, resource: Resource, shown: Schema) -> frozenset[str]:
    """Stored fields that a response leaves out unless it declares them."""
    addresses = [each.address for each in resource.roles]
    stored = [each.via.field if each.via else each.part for each in addresses]
    hidden = {name for name in stored if name.startswith("_")}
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


def _is_header_name(name: str) -> bool:
    return name.replace("-", "").replace("_", "").isalnum() and name.isascii() and name.lower() not in FRAMING_HEADERS


def _url_of(order: Order, entry: Entry) -> str | None:
    if not (read := entry.resource.role(Kind.READ, Kind.DELETE)):
        return None
    texts = {name: entry.inside.get(place, "") for name, place in read.places.items()}
    texts |= {name: id_in(source.resource, texts[name]) for name, source in read.sources.items()}
    return order.base_url + fill(read.operation.path, lambda name: url_text(texts[name] or "-"))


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
        return self._filler.conform(record, schema, _private(role, owner, schema))

    def of_entry(self, order: Order, entry: Entry, created: bool = False) -> Result:
        result, source = self._of_entry(order, entry, created), order.role.id_from
        if created and (url := _url_of(order, entry)):
            result.headers.append(("Location", url))
        if source and source.origin is Origin.ANSWER and as_text(unwrap(result.value, source.place)) != entry.id_text:
            schema = self._schema(order.role, result.status)
            identity = held(entry.resource, source.place, entry.id, entry.inside, order.base_url)
            identity = self._filler.conform(identity, schema.at(source.place))
            result.value = wrap(identity, source.place, result.value)
        elif source and source.origin is Origin.HEADER and _is_header_name(source.detail):
            if all(name.lower() != source.detail.lower() for name, _ in result.headers):
                is_address = naming.is_address(source.detail) or "location" in source.detail.lower()
                result.headers.append((source.detail, (is_address and _url_of(order, entry)) or url_text(entry.id)))
        return result

    def _of_entry(self, order: Order, entry: Entry, created: bool) -> Result:
        role = order.role
        status = success_status(role, created)
        result = Result(status)
        schema = self._schema(role, status)
        inner = schema.at(role.address.shown_at)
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
        elif inner.type in ("object", None):
            value = self._shown(role, entry, inner, role.kind in (Kind.READ, Kind.DELETE))
        elif created and matches(inner, entry.id):
            value = entry.id
        else:
            return Result(status, self.canned(order).value, result.headers)
        is_declared = role.operation.success is not None and role.operation.success.content is not None
        if is_declared or not role.writes or created:
            result.value = (
                self._filler.conform(wrap(value, role.address.shown_at), schema) if role.address.shown_at else value
            )
        return result

    def of_list(self, order: Order, resource: Resource, for_client: bool) -> Result:
        role = order.role
        page = page_of(order, resource, self._world, for_client)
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

    def canned(self, order: Order) -> Result:
        """For an operation that fits no pattern: its example, or a value from its schema."""
        role = order.role
        status = success_status(role, created=role.operation.method == "POST")
        response = (
            role.operation.response(status) if role.operation.successes or "2XX" in role.operation.responses else None
        )
        if not response or not response.content:
            return Result(status)
        example = self._filler.example(response.content)
        return Result(status, self._with_state(order, agreeing(order, example, self._filler)))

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
        if not schema or not schema.nodes:
            return Result(status, {"code": status, "message": str(refusal)})
        return Result(
            status, self._telling(self._filler.stable(schema, "", Style.FULL), schema, "message", refusal, status)
        )

    def _telling(self, value: Any, schema: Schema, name: str, refusal: Refusal, status: int) -> Any:
        """A made-up error body with the real message and status in the fields that are meant for them."""
        if isinstance(value, dict):
            return {key: self._telling(item, schema.at([key]), key, refusal, status) for key, item in value.items()}
        if isinstance(value, list):
            return [self._telling(item, schema.items, name, refusal, status) for item in value]
        facts = (
            [str(refusal)]
            if squash(name) in _MESSAGE_FIELDS
            else [status, str(status)]
            if squash(name) in _STATUS_FIELDS
            else []
        )
        return next((fact for fact in facts if matches(schema, fact)), value)

    def encode(self, operation: Operation | None, result: Result) -> Reply:
        response = operation.response(result.status) if operation else None
        headers = list(result.headers)
        for name, schema in response.headers.items() if response and result.status < 400 else ():
            is_ours = (
                name.lower() in ("link", "location", "content-type")
                or "next" in name.lower()
                or "retry" in name.lower()
            )
            if not is_ours and _is_header_name(name) and all(name.lower() != given.lower() for given, _ in headers):
                headers.append(
                    (name, quote(field_text(self._filler.stable(schema, name)), safe=" !\"#$%&'()*+,/:;<=>?@[]"))
                )
        if result.value is ABSENT or result.status in (204, 205):
            return Reply(result.status, headers, b"")
        media_type = response.content.media_type if response and response.content else "application/json"
        if is_json(media_type) or (isinstance(result.value, dict | list) and result.value != {}):
            body, media_type = (
                msgspec.json.encode(result.value),
                media_type if is_json(media_type) else "application/json",
            )
        else:
            body = as_text(result.value or "" if isinstance(result.value, dict) else result.value).encode(
                errors="replace"
            )
        is_plain = media_type.isascii() and media_type.isprintable() and "*" not in media_type
        return Reply(
            result.status, [*headers, ("Content-Type", media_type if is_plain else "application/octet-stream")], body
        )
