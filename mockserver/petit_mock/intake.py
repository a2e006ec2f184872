"""Checking a request against the document and against the data that is there."""

from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

from petit_mock.canned import is_unlisted
from petit_mock.filler import Filler
from petit_mock.identity import Places, id_in, key_of, outer_texts
from petit_mock.messages import Order, Refusal
from petit_mock.world import Entry, World
from petit_replay.apostl.values import ABSENT, Unknown, as_text
from petit_replay.cassette.bodies import bytes_of
from petit_replay.cassette.format import header_of
from petit_replay.judge.call import Call
from petit_replay.model.discovery import field_named
from petit_replay.model.envelopes import unwrap, whole_fields
from petit_replay.model.facts import Fact, pointer
from petit_replay.model.refusals import declares_refusal_of
from petit_replay.model.resources import UPDATES, Kind, Resource, Source
from petit_replay.openapi.media import can_encode, is_file, is_form
from petit_replay.openapi.operations import Content, bare_media_type, is_json
from petit_replay.openapi.styles import typed
from petit_replay.openapi.validation import Direction, breach, fits, mismatch

INVALID = (400, 422)
_NAMES = ("name", "slug")
Supply = Callable[[Order, Source, str], Entry | None]


def read_places(call: Call) -> Places:
    return {place: unquote(call.texts[name]) for name, place in call.role.places.items()}


def resolve(order: Order, call: Call, world: World, filler: Filler, supply: Supply | None = None) -> None:
    """Find each resource that the path names, and set the order's target. `supply` makes a parent that is absent."""
    role = order.role
    for name, (resource, field) in role.sources.items():
        text = unquote(call.texts[name])
        if field:
            entry = next(reversed(world.where(resource, order.places, field, text)), None)
        else:
            entry = world.find(resource, order.places, text)
        is_parent = role.places[name] != role.shape
        if not entry and supply and is_parent and not world.is_static(resource, order.places):
            entry = supply(order, Source(resource, field), text)
        if entry:
            order.places[resource.item_shape] = entry.key
            order.target = entry if resource is role.resource or not role.resource else order.target
        elif world.is_static(resource, order.places):
            if not field and not (supply and is_parent) and is_unlisted(order, resource, filler):
                raise Refusal(f"There is no {resource.noun} {text}.", 404, 410)
        elif not (name == role.address.parameter and role.may_upsert):
            parameter = role.operation.named[name]
            is_text = isinstance(value := call.argument(parameter), str)
            is_mistyped = (
                parameter.schema.type in ("integer", "number") and is_text and not fits(parameter.schema, value)
            )
            declared = [status for status in INVALID if is_mistyped and role.operation.declares(status)]
            raise Refusal(f"There is no {resource.noun} {text}.", *declared, 404, 410, place=("path", name))


def validate(call: Call, order: Order) -> Any:
    """Returns the body."""
    for parameter in call.operation.parameters:
        if (
            parameter.name in call.role.sources
            and parameter.location == "path"
            and (order.target or parameter.name != call.role.address.parameter)
        ):
            continue
        value = call.argument(parameter)
        if value is ABSENT and parameter.required and parameter.schema.type == "object":
            value = {}  # An exploded object with no properties leaves no trace in a URL.
        place = (parameter.location, parameter.name)
        if value is ABSENT and parameter.required:
            raise Refusal(f"The {parameter.location} parameter {parameter.name} is required.", *INVALID, place=place)
        if value is not ABSENT and (problem := mismatch(parameter.schema, value, Direction.REQUEST)):
            message = f"The {parameter.location} parameter {parameter.name} is invalid: {problem}"
            raise Refusal(message, *INVALID, place=place)
    return _valid_body(call) if call.operation.bodies else None


def _content(call: Call) -> Content:
    given = bare_media_type(header_of(call.request, "content-type") or "")
    bodies = call.operation.bodies
    # `curl -d` sends JSON as a form.
    fitting = [each for each in bodies if call.request.json and is_json(each.media_type)]
    fitting += [
        each
        for each in bodies
        if (name := bare_media_type(each.media_type)) == given or (name.endswith("/*") and given.startswith(name[:-1]))
    ]
    if fitting:
        return next((each for each in fitting if bare_media_type(each.media_type) == given), fitting[0])
    if is_json(bodies[0].media_type) and (not given or is_form(given) or not call.operation.declares(415)):
        raise Refusal("The body is not valid JSON.", *INVALID)
    raise Refusal(f"The body must be {' or '.join(each.media_type for each in bodies)}.", 415)


def sends_json_patch(call: Call) -> bool:
    return call.operation.method == "PATCH" and "json-patch" in (header_of(call.request, "content-type") or "")


def _in_body(order: Order, *place: str) -> tuple[str, ...]:
    return ("body", *whole_fields((*order.role.address.sent_at, *place)))


def _valid_body(call: Call) -> Any:
    request = call.request
    if request.omitted:
        raise Refusal(f"The body is {request.omitted}.", 413 if "larger" in request.omitted else 400)
    if not bytes_of(request) and not is_form(call.operation.bodies[0].media_type):
        if call.operation.body_required:
            raise Refusal("A body is required.", *INVALID)
        return None
    content = _content(call) if bytes_of(request) else call.operation.bodies[0]
    if not is_json(content.media_type) and not is_form(content.media_type):
        return request.text if can_encode(content) and not is_file(content.schema) else None
    try:
        body = call.request_body() if bytes_of(request) else {}
    except Unknown:
        raise Refusal("The body is not valid JSON.", *INVALID) from None
    body = str(body) if isinstance(body, str) else body
    if isinstance(body, list) and sends_json_patch(call) and content.schema.type != "array":
        return body  # Documents often declare one schema for every kind of patch.
    is_restated = content is call.operation.body and Fact.SENT_AT in call.operation.node
    schema = call.role.request_schema if is_restated else content.schema
    if is_restated and call.role.sent.required and unwrap(body, call.role.address.sent_at) is ABSENT:
        raise Refusal(f"The body is invalid: expected an object at {pointer(call.role.address.sent_at)}.", *INVALID)
    if (body or call.operation.body_required or request.json) and (problem := breach(schema, body, Direction.REQUEST)):
        raise Refusal(f"The body is invalid: {problem.text}", *INVALID, place=("body", *problem.place))
    return body


def new_name(order: Order) -> Any:
    """What an update calls its thing from now on: its `new_name`, or a `name` in a body made for PATCH."""
    role, resource = order.role, order.role.resource
    if not resource or role.kind not in UPDATES or not resource.client_assigns_id or resource.id_field not in _NAMES:
        return None
    if field := field_named(f"new_{resource.id_field}", role.sent.properties):
        return order.fields.get(field)
    is_offered = resource.id_field in role.sent.properties and resource.id_field not in role.sent.ever_required
    is_own_body = role.sent is not resource.schema and all(role.sent is not each.sent for each in resource.creators)
    return order.fields.get(resource.id_field) if role.kind is Kind.PATCH and is_offered and is_own_body else None


def check_references(order: Order, world: World) -> None:
    role, resource = order.role, order.role.resource
    if not resource:
        return
    wanted: list[tuple[Resource, Any, str]] = []
    if resource.target and role.kind in (Kind.CREATE, Kind.REPLACE):
        wanted.append((resource.target, order.places.get(resource.item_shape, order.sent_id), resource.id_field))
    for name, referred in role.free_references.items():
        # An update does not store what a create refuses.
        writes = filter(None, [role, resource.role(Kind.CREATE)])
        if (value := order.fields.get(name)) and any(declares_refusal_of(e, resource, name, referred) for e in writes):
            wanted += [(referred, each, name) for each in (value if isinstance(value, list) else [value])]
    for referred, identity, name in wanted:
        if not world.find(referred, order.places, as_text(identity)) and not world.is_static(referred, order.places):
            place = _in_body(order, name) if name in order.fields else ()
            raise Refusal(f"There is no {referred.noun} {as_text(identity)}.", 404, 422, 400, 409, place=place)


def check_identity(order: Order, world: World) -> None:
    """An id or a unique name belongs to one resource, and an id never changes."""
    role, resource, fields = order.role, order.role.resource, order.fields
    if not resource or role.address.part or role.kind not in (Kind.CREATE, Kind.REPLACE, Kind.PATCH):
        return
    sent_id = order.sent_id if resource.client_assigns_id or role.names_its_thing or order.renames else None
    own_key = order.target.key if order.target else order.places.get(resource.item_shape)
    own = id_in(resource, order.target.key) if order.target else own_key
    id_place = _in_body(order, *resource.id_at)
    if sent_id is not None and (role.kind is Kind.CREATE or (order.renames and as_text(sent_id) != own)):
        if sent_id == "" or isinstance(sent_id, dict | list):
            raise Refusal(
                f"{resource.id_field} must be text or a number that a URL can hold.", *INVALID, place=id_place
            )
        outer = outer_texts(resource, fields) | order.places
        if world.get(resource, order.places, key_of(resource, sent_id, outer)):
            raise Refusal(f"That {resource.noun} exists already.", 409, place=id_place)
    elif sent_id is not None and own is not None and as_text(sent_id) != own:
        raise Refusal(f"{resource.id_field} cannot change.", *INVALID, place=id_place)
    for place, text in outer_texts(resource, fields).items():
        if order.places.get(place, text) != text:
            raise Refusal(f"{'.'.join(resource.outer_keys[place])} cannot change.", *INVALID)
    for field in filter(fields.get, world.unique[resource]):
        if any(each.key != own_key for each in world.where(resource, order.places, field, as_text(fields[field]))):
            raise Refusal(f"That {resource.noun} exists already.", 409, place=_in_body(order, field))
    if (
        not order.target
        and own is not None
        and mismatch(resource.id_schema, typed(own, resource.id_schema), Direction.REQUEST)
    ):
        raise Refusal(f"{own} is not a valid {resource.id_field}.", *INVALID)
    for name, value in fields.items():
        allowed = resource.schema.at([name]).enum
        if (
            allowed
            and value is not None
            and value not in allowed
            and not role.sent_fields.at([name]).enum
            and not resource.schema.branches
        ):
            message = f"{name} must be one of {', '.join(map(as_text, allowed))}."
            raise Refusal(message, *INVALID, place=_in_body(order, name))
