"""What may make a thing of the run's ready to be deleted, when the service refuses that."""

from collections.abc import Iterator
from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import ABSENT, as_text
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, id_of, listed
from petit_replay.model.envelopes import unwrap
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.things import Thing
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema
from petit_replay.safety.census import Census
from petit_replay.safety.ledger import Ledger
from petit_replay.safety.requests import request_to, writable_part
from petit_replay.spec import Spec
from petit_replay.text import word_set, words

_LOCKS = word_set("lock locked protect protected protection pinned frozen hold immutable readonly retain")
_IN_USE = word_set("active enabled published running live")
_AT_REST = word_set("unlocked archived inactive disabled stopped closed draft cancelled canceled")
_RELEASING_VERBS = (
    "unlock",
    "unprotect",
    "unpin",
    "unfreeze",
    "unpublish",
    "deactivate",
    "disable",
    "stop",
    "archive",
    "cancel",
    "terminate",
)


def is_lock(name: str) -> bool:
    return not _LOCKS.isdisjoint(words(name))


def _at_rest(name: str, value: Any, schema: Schema) -> Any:
    if value is True and (is_lock(name) or not _IN_USE.isdisjoint(words(name))):
        return False
    if value is False and not _AT_REST.isdisjoint(words(name)):
        return True
    if isinstance(value, list):
        return []
    return next((each for each in schema.enum if str(each).lower() in _AT_REST), value)


def _updates(role: Role, thing: Thing, shown: dict[str, Any]) -> Iterator[tuple[Role, Outgoing | None]]:
    fields = writable_part(role, shown)
    resting = {name: _at_rest(name, value, role.sent_fields.at([name])) for name, value in fields.items()}
    changes = {name: value for name, value in resting.items() if value != fields[name]}
    # A locked thing may refuse every change but that of its lock.
    locks = {name: value for name, value in changes.items() if is_lock(name)}
    kept = (
        fields if role.kind is Kind.REPLACE else {name: fields[name] for name in role.sent.required if name in fields}
    )
    for change in filter(None, [locks, changes if changes != locks else None]):
        yield role, request_to(role, thing.texts, kept | change)


def releasing_requests(spec: Spec, thing: Thing, body: Any) -> Iterator[tuple[Role, Outgoing]]:
    """Each is confined by its path to this thing."""
    resource = thing.resource
    read, update = resource.role(Kind.READ), resource.role(Kind.PATCH, Kind.REPLACE)
    candidates: list[tuple[Role, Outgoing | None]] = []
    for role in spec.model.roles.values():
        shape, method = role.shape, role.operation.method
        rest = shape.removeprefix(resource.item_shape).lstrip("/:")
        if role.kind is Kind.ACTION and shape.startswith(resource.item_shape) and "/" not in rest:
            if rest.lower() in _RELEASING_VERBS if method != "DELETE" else is_lock(rest):
                candidates.append((role, request_to(role, thing.texts, {} if role.operation.body else ABSENT)))
    if update and not update.address.is_in_body:
        candidates[:0] = _updates(update, thing, mapping(unwrap(body, read.address.shown_at if read else ())))
    return ((role, request) for role, request in candidates if request)


def own_contents(parent: Thing, ledger: Ledger, census: Census, span: Span) -> Iterator[tuple[Thing, Any]]:
    """What the service has put under a thing of ours. A list may ignore its parent, so it takes proof."""
    for resource in parent.resource.children:
        if not (listing := resource.role(Kind.LIST)) or not resource.role(Kind.DELETE):
            continue
        for member in listed(span, Thing(resource, parent.texts).url(Kind.LIST), Extent.WIDEST) or ():
            child = Thing.named(resource, parent.texts, id_of(member, listing.member_id_at))
            if not child or child in ledger:
                continue
            if resource.target:
                is_ours = Thing.named(resource.target, {}, child.id) in ledger
            else:
                others = _other_parents(parent, ledger, census)
                is_ours = _names(member, resource, parent) or _is_only_here(child, member, others, span)
            if is_ours:
                yield child, member


def _names(member: Any, resource: Resource, parent: Thing) -> bool:
    return any(
        as_text(value) == parent.id
        for name, value in mapping(member).items()
        if resource.references.get(name) is parent.resource or parent.resource.noun in naming.referred_nouns(name)
    )


def _other_parents(parent: Thing, ledger: Ledger, census: Census) -> Iterator[Thing]:
    if theirs := census.baselines.get(parent.url(Kind.LIST) or ""):
        yield from filter(None, map(theirs.thing, theirs.members))
    yield from (thing for thing, _ in ledger.of(parent.resource) if thing.path != parent.path)


def _is_only_here(child: Thing, member: Any, other_parents: Iterator[Thing], span: Span) -> bool:
    """What every parent shows, such as a global label, belongs to none of them."""
    other = next(other_parents, None)
    members = listed(span, Thing(child.resource, other.texts).url(Kind.LIST), Extent.WIDEST) if other else None
    return members is not None and member not in members
