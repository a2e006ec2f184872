"""Where each sent field is read back, if that is not under its own name."""

import re
from collections.abc import Iterator
from typing import Any

from petit_replay import naming, secret_names
from petit_replay.apostl.compare import OPERATORS
from petit_replay.apostl.values import ABSENT
from petit_replay.judge.evidence import Span
from petit_replay.live.steps import Sent
from petit_replay.live.survey.signs import Signs, read_of
from petit_replay.model.envelopes import Place, declared_at, unwrap
from petit_replay.model.facts import Annotations, Fact, about, pointer
from petit_replay.model.fields import compared
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.walking import values_in, walk
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import EACH, FIRST
from petit_replay.safety.marks import marks_in
from petit_replay.text import squash

_MASK = re.compile(r"(?i)[*\u2022]{3}|^\W?(redacted|hidden|masked)\W?$")


def fields_read_back(sent: Sent, span: Span) -> Annotations:
    role, resource, body = sent.call.role, sent.call.role.resource, read_of(sent, span)
    read = resource.role(Kind.READ) if resource and not resource.target else None
    if not resource or not read or body is None:
        return {}
    found = dict(_misplaced(role, read, resource, Signs(sent), unwrap(body, read.address.shown_at)))
    places = {pointer(place): pointer(shown) if shown else False for place, shown in found.items()}
    return about(role.operation, Fact.READ_BACK, places) if places else {}


def _misplaced(role: Role, read: Role, resource: Resource, signs: Signs, thing: Any) -> Iterator[tuple[Place, Place]]:
    shown = [(place, value) for place, value in walk(thing, 3) if place and FIRST not in place]
    for place in compared(resource, role.sent_fields.properties, role.anything):
        value, there = unwrap(signs.fields, place), unwrap(thing, place)
        if (
            isinstance(value, str)
            and isinstance(there, str)
            and _MASK.search(there)
            and _may_be_secret(resource, place)
        ):
            yield place, ()
        # A field that both schemas have is promised outright.
        if value in (ABSENT, None) or declared_at(read.shown, place) or _keeps(there, value):
            continue
        if there is ABSENT and (elsewhere := _embedded(place, value, thing) or _elsewhere(place, value, shown, signs)):
            yield place, elsewhere
        elif isinstance(value, dict) and not role.sent_fields.at(place).properties:
            yield place, ()  # Its keys are ones that the run made up.


def _may_be_secret(resource: Resource, place: Place) -> bool:
    return secret_names.is_kind_of_secret(resource.noun) or place[-1].lower().endswith(("key", "value"))


def _keeps(stored: Any, sent: Any) -> bool:
    return stored is not ABSENT and OPERATORS["keeps"](stored, sent)


def _embedded(place: Place, value: Any, thing: Any) -> Place | None:
    """`team_id` may come back as `team.id`, and `tag_ids` as the ids of `tags`."""
    for name in mapping(unwrap(thing, place[:-1])):
        if naming.noun(name) in naming.referred_nouns(place[-1])[:1]:
            for key in ("id", "_id", "ID", "Id"):
                at = (*place[:-1], name, *([EACH] if isinstance(value, list) else []), key)
                if value and values_in(thing, at) == (value if isinstance(value, list) else [value]):
                    return at
    return None


def _elsewhere(place: Place, value: Any, shown: list[tuple[Place, Any]], signs: Signs) -> Place | None:
    """Under the same name at another level, or in another spelling. A mark is proof under any name."""
    same = [
        at for at, each in shown if type(each) is type(value) and each == value and unwrap(signs.fields, at) is ABSENT
    ]
    named = [at for at in same if squash(at[-1]) == squash(place[-1])]
    is_marked = isinstance(value, str) and not signs.marks.isdisjoint(marks_in(value))
    found = named or (same if is_marked else [])
    return found[0] if len(found) == 1 else None
