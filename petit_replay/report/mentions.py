"""Where a request names other things, so that it can be sent again with the ids that they get next time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, unquote

from petit_replay.apostl.values import PLACEHOLDER, Unknown, as_text, last_segment_of
from petit_replay.judge.call import Call
from petit_replay.model.confinement import targets_of
from petit_replay.model.envelopes import Place, whole_fields
from petit_replay.model.resources import Kind, Resource
from petit_replay.safety.consent import UNMODELLED

Route = tuple[str | int, ...]
"""The way to one value in a body."""
_MOST_LEAVES = 2000
# Unlike a word or a small number, such a text is the same thing wherever it stands.
_DISTINCTIVE = re.compile(r"(?=.*\d)(?=.*[A-Za-z]|\d{8})(?!\d{4}-\d\d-\d\d)[\w.@-]{6,200}", re.ASCII)


class Key(NamedTuple):
    """A thing, by its resource and id; or, with no resource, whatever first had a distinctive text."""

    resource: Resource | None
    text: str


class Mention(NamedTuple):
    key: Key
    location: str
    """`path`, `query` or `body`."""
    at: str | Route
    """The parameter's name, or the way to it in the body."""


def key_of(resource: Resource, text: str) -> Key:
    return Key(resource.target or resource, text)


def leaves(value: Any) -> Iterator[tuple[Route, Any]]:
    """The outer ones first."""
    level: list[tuple[Route, Any]] = [((), value)]
    for route, each in level:
        if isinstance(each, dict | list):
            members = each.items() if isinstance(each, dict) else enumerate(each)
            level += [((*route, name), item) for name, item in members][: max(_MOST_LEAVES - len(level), 0)]
        elif isinstance(each, str) or type(each) is int:
            yield route, each


def distinctive(value: Any) -> list[str]:
    """The value, or the segments of a URL or a resource name."""
    parts = value.split("/")[-6:] if isinstance(value, str) else ()
    return [part for part in parts if _DISTINCTIVE.fullmatch(part) and not PLACEHOLDER.search(part)]


def sent_body(call: Call) -> Any:
    with suppress(Unknown):
        return call.request_body()
    return None


def mentions(call: Call) -> Iterator[Mention]:
    role = call.role
    named = {(each.location, each.name): reference for each, reference in role.parameter_references.items()}
    known = {place: each.resource for place, each in named.items() if each.id_in_value is not None}
    known |= {("path", name): source.resource for name, source in role.sources.items() if not source.field}
    if (targets := targets_of(role) if role.kind in UNMODELLED else None) and targets.parameter:
        known["query", targets.parameter.name] = targets.resource
    arguments = [("path", name, unquote(text)) for name, text in call.texts.items()]
    pairs = parse_qsl(call.request.url.partition("?")[2])
    arguments += [("query", name, piece) for name, text in pairs for piece in text.split(",")]
    for location, name, text in arguments:
        resource = known.get((location, name)) or (_filtered_by(call, name) if location == "query" else None)
        yield from (Mention(key, location, name) for key in _keys(resource, text))
    places = _body_places(call)
    for route, value in leaves(sent_body(call)):
        resource = places.get(tuple(name for name in route if isinstance(name, str)))
        yield from (Mention(key, "body", route) for key in _keys(resource, value))


def _keys(resource: Resource | None, value: Any) -> Iterator[Key]:
    if resource:
        yield key_of(resource, as_text(last_segment_of(value) if "/" in str(value) else value))
    yield from (Key(None, text) for text in distinctive(value))


def _filtered_by(call: Call, name: str) -> Resource | None:
    """A list's `team_id` parameter names a team if its members' `team_id` field does."""
    subject = call.role.subject or call.role.resource
    return subject.references.get(name) if subject else None


def _body_places(call: Call) -> dict[Place, Resource]:
    role = call.role
    places: dict[Place, Resource] = {(name,): each for name, each in role.references.items()}
    places |= {(name, *each.id_at): each for name, each in role.references.items()}
    places |= {at: each.resource for at, each in role.other_references.items() if each.id_in_value is not None}
    if role.resource and (role.kind is not Kind.CREATE or role.resource.target or role.names_its_thing):
        places[role.resource.id_at] = role.resource
    found = {whole_fields((*role.address.sent_at, *at)): each for at, each in places.items()}
    if (targets := targets_of(role) if role.kind in UNMODELLED else None) and not targets.parameter:
        found[whole_fields((*targets.place, *targets.id_at))] = targets.resource
    return found
