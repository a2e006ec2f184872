"""Responses with the statuses, headers, envelopes and error bodies that the document declares."""

from functools import lru_cache
from typing import Any
from urllib.parse import quote

import msgspec

from petit_mock.filler import Filler, matches
from petit_mock.listing import envelope, page_headers, page_of
from petit_mock.messages import FRAMING_HEADERS, Order, Refusal, Reply, Result
from petit_mock.world import Entry, World
from petit_replay.apostl.values import ABSENT, as_text, url_text
from petit_replay.generate.values import Style
from petit_replay.model.envelopes import declared_at, unwrap, value_at, wrap
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.openapi.operations import Operation, is_json
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import field_text, typed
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
        owner = role.subject if role.subject is entry.resource.parent and role.subject else entry.resource
        return self._filler.conform(record, schema, _private(role, owner, schema))

    def of_entry(self, order: Order, entry: Entry, created: bool = False) -> Result:
        role = order.role
        status = success_status(role, created)
        result = Result(status)
        if created and (read := entry.resource.role(Kind.READ, Kind.DELETE)):
            outer = {place: as_text(value_at(entry.record, at)) for place, at in entry.resource.outer_keys.items()}
            inside, places = entry.inside | outer, read.places
            result.headers.append(
                (
                    "Location",
                    order.base_url + fill(read.operation.path, lambda name: url_text(inside.get(places[name]) or "-")),
                )
            )
        schema = self._schema(role, status)
        inner = schema.at(role.address.shown_at)
        if role.address.part:
            value = entry.record.get(role.address.part, ABSENT)
            declared = entry.resource.schema.properties.get(role.address.part)
            if role.kind is Kind.WRITE_PART and inner.properties and not isinstance(value, dict):
                value = self._world.view(entry, None)
            elif role.address.part in entry.resource.related:
                value = self._world.view(entry, None).get(role.address.part, [])
            elif value is ABSENT:
                value = self._filler.stable(declared or inner, role.address.part)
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
        value = self._filler.example(response.content)
        inner = unwrap(value, role.address.shown_at)
        id_at, parameter = role.member_id_at, role.address.parameter
        if role.kind is Kind.READ and parameter and unwrap(inner, id_at) is not ABSENT:
            identity = typed(order.places[role.places[parameter]], role.shown.at(id_at))
            asked_for = wrap(identity, (*role.address.shown_at, *id_at), value)
            value = asked_for if matches(response.content.schema, asked_for) else value
        return Result(status, value)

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
                name.lower() in ("link", "location", "content-type", *FRAMING_HEADERS)
                or "next" in name.lower()
                or "retry" in name.lower()
            )
            if (
                not is_ours
                and name.replace("-", "").replace("_", "").isalnum()
                and name.isascii()
                and all(name != given for given, _ in headers)
            ):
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
