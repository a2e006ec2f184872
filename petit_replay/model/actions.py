"""What an action's verb says that it does to a thing."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from petit_replay import naming
from petit_replay.model import verbs
from petit_replay.model.discovery import last_segment, likeness
from petit_replay.model.envelopes import HOLDERS, Place
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.openapi.schema import Schema
from petit_replay.text import word_set, words

_FILLERS = word_set("mark as set make bulk batch")
_AROUND_A_FLAG = word_set("is has was at on date time datetime")
_STATE_FIELDS = word_set("status state stage phase visibility lifecycle")
_CHANGING = word_set("change update toggle flags")
_HOLDERS = (*HOLDERS, "status", "spec")


class Effect(NamedTuple):
    """A field has one of these values, or else none of them."""

    place: Place
    values: tuple[Any, ...]
    is_among: bool

    def opposite(self) -> "Effect":
        return self._replace(is_among=not self.is_among)

    def holds_for(self, value: Any) -> bool:
        return (value in self.values) == self.is_among


class Verb(NamedTuple):
    word: str
    about: frozenset[str]
    """The other words of its name, as in `enable-alerts`."""


def verb_of(role: Role, resource: Resource) -> Verb:
    name = last_segment(role.shape).rpartition(":")[2].rpartition(".")[2].removesuffix("()")
    said = [word for word in words(name) if word not in _FILLERS and naming.singular(word) != resource.noun]
    word = said[0] if said and "{" not in name else ""
    return Verb(f"un{word}" if word and role.operation.method == "DELETE" else word, frozenset(said[1:]))


def acted_on(role: Role) -> Resource | None:
    """The resource of an action that lies right under one thing's path."""
    source = next(reversed(role.sources.values()), None) if role.kind is Kind.ACTION else None
    if not source or source.field or source.resource.target or not source.resource.role(Kind.READ):
        return None
    rest = role.shape.removeprefix(source.resource.item_shape).removeprefix("/actions")
    is_on_it = rest.count("/") + rest.count(":") == 1 and "{" not in rest and not role.resource
    return source.resource if is_on_it else None


def shown_fields(resource: Resource) -> Iterator[tuple[Place, Schema]]:
    read = resource.role(Kind.READ)
    for name, schema in read.shown.properties.items() if read else ():
        inner = schema.properties if name in _HOLDERS else {}
        yield from (((name, key), each) for key, each in inner.items()) if inner else [((name,), schema)]


def _signs_of(verb: Verb, resource: Resource) -> Iterator[Effect]:
    states = verbs.states_after(verb.word)
    for place, schema in shown_fields(resource):
        said = set(words(place[-1]))
        if schema.write_only or naming.is_exclusive_flag(place[-1]):
            continue
        rest = said - _AROUND_A_FLAG - verb.about - {resource.noun}
        if len(rest) == 1 and rest <= states and verb.about <= said:
            if schema.type == "boolean":
                yield Effect(place, (True,), True)
            elif said & {"at", "on", "date", "time"} and schema.nullable and verb.word not in rest:
                yield Effect(place, (None,), False)
        elif schema.enum and said & _STATE_FIELDS and verb.about <= said:
            choices = {each: words(each) for each in schema.enum if isinstance(each, str)}
            own = [each for each, told in choices.items() if _plain(told, said | {resource.noun}) in states]
            near = [
                each for each, told in choices.items() if verbs.is_on_the_way(told, verb.word) and "not" not in told
            ]
            yield from [Effect(place, tuple(dict.fromkeys([*own, *near])), True)] if own else []


def _plain(state_words: list[str], prefix: set[str]) -> str:
    """`ORDER_STATUS_ON_HOLD` gives `onhold`."""
    return "".join(word for word in state_words if word not in prefix)


def effects_on(resource: Resource, verb: Verb) -> list[Effect]:
    """Any one of them will do, since a thing may show its state in several ways."""
    if not verb.word:
        return []
    undone = [
        each.opposite()
        for word in sorted(verbs.undone_by(verb.word))
        for each in _signs_of(verb._replace(word=word), resource)
    ]
    # After `reopen` it is enough that it is no longer closed.
    return list(
        dict.fromkeys([*undone, *(each for each in _signs_of(verb, resource) if not _is_covered(each, undone))])
    )


def _is_covered(effect: Effect, undone: list[Effect]) -> bool:
    return any(each.place == effect.place for each in undone)


@lru_cache(maxsize=4096)
def effects_of(role: Role) -> list[Effect]:
    resource = acted_on(role)
    effects = effects_on(resource, verb_of(role, resource)) if resource else []
    body = role.request_schema
    named = {effect.place[-1] for effect in effects}
    # Then the body says which way it goes.
    decides = body.type == "boolean" or any(
        name in named or (schema.type == "boolean" and name in body.ever_required)
        for name, schema in body.properties.items()
    )
    return [] if decides else effects


def fields_set_by(role: Role) -> list[str]:
    """The thing's flags and states that a write such as `PATCH /orders/{id}/status` takes. A number may be a step."""
    resource = acted_on(role) if role.operation.method in ("PUT", "PATCH") else None
    if not resource or role.twin:
        return []
    said = words(last_segment(role.shape))
    states = {state for word in said for state in verbs.states_after(word)}
    shown = {place[0]: schema for place, schema in shown_fields(resource) if len(place) == 1}
    return [
        name
        for name, sent in role.request_schema.properties.items()
        if name in shown and sent.type == shown[name].type and not shown[name].write_only
        if not naming.is_exclusive_flag(name) and not naming.marks_deletion(name)
        # The `enabled` of `/users/{id}/notifications` is not the user's.
        if (_STATE_FIELDS | _FILLERS | _CHANGING).issuperset(said) or not states.isdisjoint(words(name))
        if sent.type == "boolean" or (sent.enum and all(each in shown[name].enum for each in sent.enum))
    ]


def options_of(role: Role) -> list[str]:
    """An action's optional flags, such as `at_period_end`. Any of them may put its effect off, or widen it."""
    body = role.request_schema
    return [name for name, each in body.properties.items() if each.type == "boolean" and name not in body.ever_required]


def opposite_of(role: Role) -> Role | None:
    resource = acted_on(role)
    if not resource:
        return None
    verb = verb_of(role, resource)
    for other in resource.actions:
        word, about = verb_of(other, resource)
        if about == verb.about and (word in verbs.undone_by(verb.word) or verb.word in verbs.undone_by(word)):
            return other
    return None


def stays_inside(role: Role) -> bool:
    """Whether all that it is known to do is to change the state of one thing."""
    resource = acted_on(role)
    if not resource or not effects_of(role):
        return False
    verb = verb_of(role, resource)
    if not verbs.REACH_OUTSIDE.isdisjoint({verb.word, *verb.about}) or role.references or role.other_references:
        return False
    return verb.word not in verbs.PROMOTE or opposite_of(role) is not None


def answer_place(role: Role) -> Place | None:
    """Where an action's answer shows its thing."""
    resource = acted_on(role)
    read = resource.role(Kind.READ) if resource else None
    places = dict.fromkeys([read.address.shown_at, ()]) if read else {}
    return next((at for at in places if read and likeness(role.response_schema.at(at), read.shown) == 1), None)
