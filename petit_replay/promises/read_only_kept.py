from collections.abc import Iterator
from typing import Any

from petit_replay import naming
from petit_replay.model.envelopes import wrap
from petit_replay.model.instances import Instance
from petit_replay.model.patches import is_json_patch
from petit_replay.model.reserved import OWNER_FIELDS
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import Direction, fits, is_valid
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import Get, at, given, literal
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.situational import fields_of
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import squash, word_set, words

_FORGED_TIME, _FORGED_AMOUNT = "2001-02-03T04:05:06Z", 7919
"""No service comes to these by itself, and they tell the test's request from a client's that sends a thing back."""
_PASSING_STATES = word_set("running queued processing creating provisioning starting building scheduled updating")
# With one of these the thing could be lost, or expire, or take something from another.
_UNSAFE_WORDS = word_set(
    "deleted removed trashed expires expire expiry expiration locked protected default primary current latest first "
    "last position order index rank number system builtin managed admin"
)
_MOST_FIELDS = 8


class ReadOnlyKept(WritePromise):
    name = "read-only-kept"
    sentence = "A `readOnly` field cannot be written, and an update changes neither the time of creation nor the owner."
    failure = "changed a field that only the service may set"
    fault = "read-only-stored"
    order = 620
    kinds = (Kind.CREATE, *UPDATES)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        role, resource, item = say.role, say.resource, say.own_item
        if not item or item.role.subject is not resource or resource.target or is_json_patch(role):
            return
        if role.kind in UPDATES and (same := list(_origins_stay(say, item))):
            yield Rule("it keeps its origin", given([item.was_there, item.is_there], " && ".join(same)))
        fields = _read_only(role, resource)
        markers = {name: value for name, schema in fields.items() if (value := _marker(schema))}
        if not markers:
            return
        is_forged = (
            f"({' || '.join(f'{at(say.sent, [name])} in [{literal(value)}]' for name, value in markers.items())})"
        )
        ignored = [f"({_is_ignored(say, item, name, schema)})" for name, schema in fields.items()]
        yield Rule("a read-only field is not stored", given([is_forged, item.is_there], " && ".join(ignored)))
        refused = f"response_code(this) in [400, 403, 409, 422] && {is_forged}"
        yield Rule("a read-only field may be refused", refused, Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        role, resource = bench.role, bench.role.resource
        thing = plain.created or (plain.subjects.get(resource) if resource and role.kind in UPDATES else None)
        if not resource or not thing or not resource.role(Kind.DELETE) or not self.is_in_force(bench):
            return
        fields = _read_only(role, resource)
        if not any(map(_marker, fields.values())):
            return
        draft = bench.satisfying(bench.draft(bench.subjects() if plain.created else plain.subjects))
        forged = {name: _marker(each) or _other_value(each, thing.fields.get(name)) for name, each in fields.items()}
        sent = _like(role, thing, fields_of(draft)) | {name: each for name, each in forged.items() if each is not None}
        draft.body = wrap(sent, role.address.sent_at, draft.body)
        bench.send(draft)


def _read_only(role: Role, resource: Resource) -> dict[str, Schema]:
    """Those that are harmless if they are stored after all. So none that names the thing or another."""
    read = resource.role(Kind.READ)
    if (
        not read
        or not role.sent.properties
        or role.operation.body is None
        or "json" not in role.operation.body.media_type
    ):
        return {}
    found = {
        name: schema
        for name, schema in read.shown.properties.items()
        if schema.get("readOnly") is True and name not in resource.writable
        if name not in role.sent.properties or role.sent.properties[name].assigned
        if not (
            naming.is_id(name) or naming.is_revision(name) or name in (*role.address.key_fields, *resource.references)
        )
        if _UNSAFE_WORDS.isdisjoint(words(name)) and not naming.is_change_time(name) and not naming.names_a_doer(name)
        if _marker(schema) or schema.type == "boolean" or _is_a_lasting_state(schema)
    }
    return dict(list(found.items())[:_MOST_FIELDS])


def _is_a_lasting_state(schema: Schema) -> bool:
    return len(schema.enum) > 1 and _PASSING_STATES.isdisjoint(
        word for each in schema.enum for word in words(str(each))
    )


def _marker(schema: Schema) -> Any:
    value = _FORGED_TIME if schema.format == "date-time" else _FORGED_AMOUNT
    is_typed = schema.format == "date-time" or schema.type in ("integer", "number")
    return value if is_typed and not schema.enum and is_valid(schema, value, Direction.RESPONSE) else None


def _other_value(schema: Schema, held: Any) -> Any:
    if held is None or schema.type == "boolean":
        return None if held is None else not held
    others = (each for each in reversed(schema.enum) if each != held and not naming.means_nothing(each))
    return next((each for each in others if not naming.marks_deletion(str(each))), None)


def _like(role: Role, thing: Instance, drafted: dict[str, Any]) -> dict[str, Any]:
    """With the values from which the service may have worked out this thing's state. A new one needs new texts."""

    def is_copied(name: str) -> bool:
        schema = role.sent.at([name])
        is_telling = schema.type in ("boolean", "integer", "number") or schema.enum or schema.format.startswith("date")
        is_free = name not in (*role.address.key_fields, *role.referring) and not naming.is_revision(name)
        return is_free and bool(is_telling or role.kind in UPDATES) and fits(schema, thing.fields[name])

    return drafted | {name: thing.fields[name] for name in drafted if name in thing.fields and is_copied(name)}


def _is_ignored(say: WritePhrases, item: Get, name: str, schema: Schema) -> str:
    sent, held = at(say.sent, [name]), at(item.body, [name])
    if schema.format == "date-time":
        return f"{held} == null || time({held}) != time({literal(_FORGED_TIME)})"
    if _marker(schema):
        return f"{held} != {_FORGED_AMOUNT}"
    # The service may have moved it on by itself since it answered.
    is_answered = say.role.subject is say.resource and name in say.role.shown.properties
    shown = [held, *([at(say.answer, [name])] if is_answered else [])]
    return " || ".join([f"{sent} == null", *(f"{each} != {sent}" for each in shown)])


def _origins_stay(say: WritePhrases, item: Get) -> Iterator[str]:
    sent = say.role.sent_fields.properties
    for name, schema in item.role.shown.properties.items():
        if name in say.resource.writable or (name in sent and not sent[name].assigned):
            continue
        if naming.is_creation_time(name) or squash(name) in OWNER_FIELDS:
            place = [name, "id"] if "id" in schema.properties else [name]
            now, before = at(item.body, place), at(item.old_body, place)
            if schema.at(place[1:]).type in ("string", "integer"):
                yield f"({before} == null || {now} keeps {before} || {at(say.sent, [name])} != null)"


PROMISE = ReadOnlyKept()
