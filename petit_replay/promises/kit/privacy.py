"""What the promises about another user have in common."""

import json
from typing import Any

from petit_replay.model.fields import left_alone
from petit_replay.model.instances import Instance
from petit_replay.model.resources import Kind, Resource
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.lists import is_usable
from petit_replay.promises.kit.phrases import Get, Phrases, at, braced, only
from petit_replay.promises.kit.situational import own_thing
from petit_replay.text import word_set, words

_OPENING = word_set("public shared unlisted published visible anonymous")
_CLOSING = word_set("private")


def has_a_plain_list(resource: Resource | None) -> bool:
    listing = resource.role(Kind.LIST) if resource else None
    return listing is not None and is_usable(listing) and not listing.filters


def is_hidden(resource: Resource, item: Get, identity: str, listed: str) -> list[str]:
    """`listed` is the term for the ids in the other user's list."""
    closed = [
        f"{at(item.old_body, [name])} in [null, {json.dumps(value)}]" for name, value in _closed(resource).items()
    ]
    return [f"{listed} != null", f"!({braced(identity)} in {listed})", item.was_there, *closed]


def private_thing(bench: Bench, resource: Resource) -> Instance:
    writable = resource.creators[0].sent.properties if resource.creators else {}
    closed = {name: value for name, value in _closed(resource).items() if name in writable and value is not None}
    return own_thing(bench, resource, closed)


def _closed(resource: Resource) -> dict[str, Any]:
    """The values with which it is not open to whoever has its address."""
    closed: dict[str, Any] = {}
    for name, schema in resource.schema.properties.items():
        choices = {each.lower(): each for each in schema.enum if isinstance(each, str)}
        if schema.type == "boolean" and not (_OPENING | _CLOSING).isdisjoint(words(name)):
            closed[name] = _OPENING.isdisjoint(words(name))
        elif "private" in choices or not choices.keys().isdisjoint(("public", "unlisted")):
            closed[name] = choices.get("private")
    return closed


def shows_another(say: Phrases, item: Get, resource: Resource) -> str:
    """An empty answer is a refusal too, and with ids of their own the other user may have a thing there."""
    if fields := left_alone(resource, item.role.shown) if item.role.subject is resource else []:
        return f"{only(say.answer, [resource.id_at, *fields])} != {only(item.body, [resource.id_at, *fields])}"
    return f"{say.answer} != {item.body}"
