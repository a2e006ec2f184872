"""The id under which a write has left its thing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urljoin

from petit_replay import naming
from petit_replay.apostl.compare import equal
from petit_replay.apostl.values import ABSENT, Unknown, UrlText, as_text, last_segment_of
from petit_replay.cassette.format import header_of
from petit_replay.judge.jobs import job_of
from petit_replay.judge.sightings import listed
from petit_replay.model.envelopes import WRAPPERS, Place, unwrap
from petit_replay.model.facts import IdSource, Origin
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.things import url_of
from petit_replay.model.walking import walk
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.routing import Route
from petit_replay.openapi.urls import request_target, segments
from petit_replay.spec import Spec

if TYPE_CHECKING:
    from petit_replay.judge.call import Call


def new_id(call: Call, resource: Resource) -> Any:
    """From where the facts say, or else from `Location` or the body."""
    if source := call.role.id_from:
        return id_from(call, source)
    location = location_of(call)
    located, shown = id_in_url(call.spec, resource, location), _shown_id(call, resource)
    if located is not None and (shown is None or as_text(shown) != located):
        return UrlText(located)
    if shown is None and (listing := resource.embedded_list):
        shown = _embedded_id(call, listing)
    if shown is None or (located is None and _is_about_a_job(call, as_text(shown), location)):
        raise Unknown(f"the response gives no {resource.id_field} for what was created")
    return shown


def moved_id(call: Call) -> Any:
    """An update that was refused, or that names no other id, has left its thing where it was."""
    if call.role.id_from and call.response and call.code() < 300:
        with suppress(Unknown):
            return id_from(call, call.role.id_from)
    return call.value(call.role.address.parameter or "")


def outer_key(call: Call, at: Place) -> Any:
    with suppress(Unknown):
        if call.code() < 300 and _is_an_id(shown := unwrap(call.body(), (*call.role.address.shown_at, *at))):
            return shown
    return unwrap(call.sent_fields(), at)


def id_from(call: Call, source: IdSource) -> Any:
    if source.origin is Origin.NOWHERE:
        raise Unknown(f"no read found what was created; tried {source.detail}")
    if not _is_an_id(value := _value_from(call, source)):
        raise Unknown(f"{source} gives no id for what was created")
    return value


def _value_from(call: Call, source: IdSource) -> Any:
    resource = call.role.resource
    match source.origin:
        case Origin.ANSWER:
            return unwrap(call.body(), source.place)
        case Origin.HEADER:
            return last_segment_of(call.header(source.detail))
        case Origin.BODY:
            return unwrap(call.request_body(), source.place)
        case Origin.QUERY:
            parameter = call.operation.named.get(source.detail)
            return call.argument(parameter) if parameter else ABSENT
        case Origin.LIST if resource:
            return _listed_id(call, resource, source.place)
    job = job_of(call)
    if source.origin is Origin.JOB_REDIRECT and resource:
        located = id_in_url(call.spec, resource, segments(job.exchange.request.url))
        return located and UrlText(located)
    return unwrap(job.body(), source.place)


def _listed_id(call: Call, resource: Resource, sent_at: Place) -> Any:
    listing, sent = resource.role(Kind.LIST), unwrap(call.request_body(), sent_at)
    if not call.after or not listing or not isinstance(sent, str) or not sent:
        return ABSENT
    texts = {place: call.texts[name] for name, place in call.role.places.items()}
    members = listed(call.after, url_of(listing, texts)) or ()
    showing = [each for each in members if any(value == sent for _, value in walk(each))]
    return unwrap(showing[0], listing.member_id_at) if len(showing) == 1 else ABSENT


def _embedded_id(call: Call, listing: Role) -> Any:
    """Such a create mostly answers with the parent. Of its members, the latest that is most like what was sent."""
    sent, place = call.sent_fields(), listing.address.shown_at
    if call.role.subject and call.role.subject is not call.role.resource:
        members = unwrap(call.body(), (*call.role.address.shown_at, place[-1]))
    else:
        url = url_of(listing, {at: call.texts[name] for name, at in call.role.places.items()})
        members = unwrap(call.after.answer(url).body(), place) if call.after and url else None

    def rank(member: Any) -> tuple[int, int]:
        identity = unwrap(member, listing.member_id_at)
        alike = sum(name in sent and equal(sent[name], value) for name, value in mapping(member).items())
        return alike, identity if type(identity) is int else 0

    best = max(reversed(sequence(members)), key=rank, default=None)
    return identity if rank(best)[0] and _is_an_id(identity := unwrap(best, listing.member_id_at)) else None


def _is_an_id(value: Any) -> bool:
    return type(value) is int or (isinstance(value, str) and value != "")


def location_of(call: Call) -> list[str]:
    if not call.response:
        raise Unknown("there is no response")
    location = header_of(call.response, "location")
    with suppress(ValueError):
        return segments(request_target(urljoin(call.request.url, location))) if location else []
    return []


def routes_to(spec: Spec, path: list[str]) -> Iterator[tuple[Role, Route]]:
    """The base path is not known here, so each tail of the path is tried."""
    for start, method in product(range(len(path)), ("GET", "DELETE", "PUT", "PATCH")):
        route = spec.router.match(method, "/" + "/".join(path[start:]))
        if route and (role := spec.model.roles.get(route.operation)):
            yield role, route


def id_in_url(spec: Spec, resource: Resource, path: list[str]) -> str | None:
    routes = (route for role, route in routes_to(spec, path) if role.shape == resource.item_shape)
    return next((unquote(list(route.texts.values())[-1]) for route in routes), None)


def _is_about_a_job(call: Call, identity: str, location: list[str]) -> bool:
    """After a 202 the answer describes the work, unless it is declared to be the resource (RFC 9110, 15.3.3)."""
    if location and unquote(location[-1]) == identity:
        is_elsewhere = next(routes_to(call.spec, location), None) is not None
        return call.code() == 202 or (is_elsewhere and call.code() != 201)
    return call.code() == 202 and not (call.role.subject and call.sent_fields().keys() & call.role.shown.properties)


def _shown_id(call: Call, resource: Resource) -> Any:
    role = call.role
    try:
        body = call.body()
    except Unknown:
        return None
    if role.subject is not resource and (role.subject or role.shown.properties):
        return None
    inner = unwrap(body, role.address.shown_at)
    if not isinstance(inner, dict):
        return inner if type(inner) is int or (isinstance(inner, str) and role.shown.format == "uuid") else None
    holders = [
        inner,
        *(mapping(value) for key, value in inner.items() if key in WRAPPERS or naming.noun(key) == resource.noun),
    ]
    found = (unwrap(holder, place) for holder in holders for place in (resource.id_at, (resource.id_parameter,)))
    return next(filter(_is_an_id, found), None)
