"""What a document offers against conflicting writes: versions, idempotency keys and unique fields."""

import re
from functools import lru_cache
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.fields import left_alone, stored_by
from petit_replay.model.patches import body_parameters
from petit_replay.model.refusals import declared_unique
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.openapi.operations import Operation, Parameter
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.schema import Schema
from petit_replay.text import squash, word_set, words

_SAYS_LOCK = re.compile(
    r"(?i)optimistic|concurren|\bstale|outdated|out of date|mismatch|\b(409|412)\b|conflict"
    r"|(must|not|n't) (match|equal|be (the )?(current|latest))|(not|no longer) (the )?(current|latest)"
)
_SAYS_VERSION = re.compile(r"(?i)version|revision|etag")
_SAYS_IGNORED = re.compile(r"(?i)ignored|not (used|checked|enforced)")
_SAYS_ONCE = re.compile(r"(?i)idempot|de-?duplicat|already been completed")
_SAYS_UNIQUE = re.compile(r"(?i)\bunique\b")
_SAYS_TAKEN = re.compile(r"(?i)\b(unique|taken|duplicate|already (exists|in use|used|registered))\b")
_DENIES = re.compile(r"(?i)\b(not|non|n't|need|may|can|allowed)\b")
_SAYS_OVERWRITE = re.compile(r"(?i)upsert|or.?(update|replace)|overwrit|replaces? (the|an|any) existing")
_OTHER_CONFLICT = re.compile(r"(?i)concurren|version|revision|etag|\block|idempot|\bstate\b|in progress")
_EXISTS = re.compile(r"(?i)exist|duplicate|taken")
_KEY_NAMES = ("idempotencykey", "idempotencytoken", "idempotencyid")
_NAMING_WORDS = word_set(
    "name slug key code title label handle number email username login sku isbn alias domain hostname phone path "
    "url serial reference identifier barcode plate tag id"
)


class Version(NamedTuple):
    """How a write says which state of its thing it was meant for."""

    parameter: Parameter | None
    """None if the body carries it."""
    place: Place
    """Where it lies in the thing. Empty for the `ETag` header of its read."""


def _description(schema: Schema) -> str:
    return str(schema.get("description") or "")


def _described(operation: Operation, parameter: Parameter) -> str:
    follow = parameter.schema.schemas.references.follow
    nodes = (follow(node) for node in sequence(operation.node.get("parameters")))
    said = (str(node.get("description") or "") for node in nodes if mapping(node).get("name") == parameter.name)
    return " ".join([*said, _description(parameter.schema)])


def _is_a_lock(role: Role, name: str, description: str) -> bool:
    """A `version` may be plain data, or a counter that is only shown, so the document must say more."""
    operation = role.operation
    if _SAYS_IGNORED.search(description):
        return False
    said = (each for each in operation.sentences("409", "412") if _SAYS_VERSION.search(each))
    if _SAYS_LOCK.search(description) or any(map(_SAYS_LOCK.search, said)):
        return True
    may_conflict = operation.declares(409) or operation.declares(412)
    return may_conflict and (naming.is_lock_token(name) or _is_asked_only_of_updates(role, name))


def _is_asked_only_of_updates(role: Role, name: str) -> bool:
    """Required in a body that is made for updates, and so is not simply the whole thing sent back."""
    resource, sent = role.resource, role.sent
    if not resource or not (creator := resource.role(Kind.CREATE)) or name in creator.sent.properties:
        return False
    return name in sent.required and not resource.schema.properties.keys() <= sent.properties.keys()


def _shown_versions(role: Role, resource: Resource, shown: Schema) -> list[Place]:
    data = {*left_alone(resource, shown), *stored_by(role, resource, shown)}
    places: list[Place] = [(name,) for name in shown.properties if naming.is_revision(name)]
    if metadata := shown.properties.get("metadata") or shown.properties.get("meta"):
        holder = "metadata" if "metadata" in shown.properties else "meta"
        places += [(holder, name) for name in metadata.properties if naming.is_lock_token(name)]
    return [at for at in places if at not in data and shown.at(at).type in ("string", "integer", "number")]


@lru_cache(maxsize=4096)
def version_of(role: Role) -> Version | None:
    resource, operation = role.resource, role.operation
    read = resource.role(Kind.READ) if resource and role.kind in (*UPDATES, Kind.DELETE) else None
    if not resource or not read or resource.target or not role.address.is_plain:
        return None
    shown = _shown_versions(role, resource, read.shown) if read.subject is resource else []
    for header in (each for each in operation.located("header") if squash(each.name) == "ifmatch"):
        has_header = read.operation.success and "etag" in map(str.lower, read.operation.success.headers)
        return Version(header, next((at for at in shown if squash(at[-1]) == "etag" and not has_header), ()))
    for place in shown:
        name = place[-1]
        for each in (each for each in operation.located("query") if squash(each.name) == squash(name)):
            if naming.is_lock_token(name) or _is_a_lock(role, name, _described(operation, each)):
                return Version(each, place)
        sent = declared_at(role.sent, place) if role.kind in UPDATES else None
        if sent and not sent.assigned and _is_a_lock(role, name, _description(sent)):
            return Version(None, place)
    return None


@lru_cache(maxsize=4096)
def idempotency_key(role: Role) -> Parameter | None:
    operation = role.operation
    if role.kind is not Kind.CREATE:
        return None
    in_body = (each for each in body_parameters(role) if each.name not in (*role.address.key_fields, *role.referring))
    for each in (*operation.located("header"), *operation.located("query"), *in_body):
        name, description = squash(each.name), _described(operation, each)
        is_described = not each.required and name.endswith(("id", "key", "token")) and _SAYS_ONCE.search(description)
        # A thing may have an id of its own by which other systems tell repeats.
        is_data = each.location == "body" and each.name in role.shown.properties
        if (name.endswith(_KEY_NAMES) or (is_described and not is_data)) and each.schema.type in ("string", None):
            return each
    return None


def _plain_texts(role: Role) -> list[str]:
    """The fields at the top of its body that hold a text of the client's own choosing."""
    return [
        name
        for name, schema in role.sent_fields.properties.items()
        if schema.type == "string" and not (schema.enum or schema.assigned or schema.write_only)
        if name not in role.referring and not naming.is_revision(name) and not naming.is_bare_id(name)
    ]


def maybe_unique(role: Role) -> list[str]:
    """The texts of a create that may have to be unique, those first of which the document says so."""
    lookups = role.resource.lookups if role.resource else []
    stated = {*declared_unique(role), *described_as_unique(role), *(each.address.key_at[-1] for each in lookups)}
    texts = _plain_texts(role)
    stated.update(name for name in texts if _SAYS_UNIQUE.search(_description(role.sent_fields.at([name]))))
    names = [name for name in texts if name in stated or not _NAMING_WORDS.isdisjoint(words(name)[-1:])]
    return sorted(names, key=lambda name: (name not in stated, not naming.is_usually_unique(name), len(words(name))))


def refuses_to_overwrite(role: Role) -> bool:
    """A create that declares 409, with no word of another conflict or of replacing what is there."""
    operation = role.operation
    if role.kind is not Kind.CREATE or not operation.declares(409):
        return False
    conflict, said = operation.responses["409"].description, " ".join([operation.operation_id, *operation.sentences()])
    if _SAYS_OVERWRITE.search(said) or (operation.declares(200) and operation.declares(201)):
        return False
    return bool(_EXISTS.search(conflict)) or not _OTHER_CONFLICT.search(conflict)


@lru_cache(maxsize=4096)
def described_as_unique(role: Role) -> list[str]:
    """The texts that a create with a 409 calls unique or taken, in their descriptions or in its own."""
    if not role.resource or role.resource.target or not refuses_to_overwrite(role):
        return []
    sentences = (each for each in role.operation.sentences() if "409" in each and _SAYS_TAKEN.search(each))
    said = [set(words(each)) for each in sentences if not _DENIES.search(each)]
    own = {name: _description(role.sent_fields.at([name])).partition(".")[0] for name in _plain_texts(role)}
    return [
        name
        for name, text in own.items()
        if (_SAYS_UNIQUE.search(text) and not _DENIES.search(text))
        or (words(name) and any(each.issuperset(words(name)) for each in said))
    ]
