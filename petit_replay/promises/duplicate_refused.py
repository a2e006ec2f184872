"""When a refusal is demanded, and when it is merely legal."""

import re
from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.envelopes import Place, declared_at, is_required
from petit_replay.model.fields import deletion_marks
from petit_replay.model.resources import ON_ITEM, UPDATES, Kind, Resource, Role
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import GONE_LIST, Get, Phrases, at
from petit_replay.text import words

Rule = tuple[Clause, str, str]
_SAYS_ABSENT = re.compile(r"unknown|exist|not found|absent|missing|no such|reference|foreign|dangling", re.IGNORECASE)
_SAYS_REFERENCE = re.compile(r"reference|foreign key|related", re.IGNORECASE)
_SAYS_DUPLICATE = re.compile(r"exist|duplicate|already|taken", re.IGNORECASE)


def _is_not_absent(get: Get) -> str:
    # A 403 may hide something that is there, so it never makes a precondition false.
    return f"!({get.code} in [404, 410])"


def refusal_rules(role: Role, say: Phrases) -> Iterator[Rule]:
    yield from _absent_in_path(role, say)
    resource = role.resource
    if resource and role.kind in (Kind.CREATE, *UPDATES):
        yield from _absent_references(role, resource, say)
        yield from _duplicates(role, resource, say)
    if resource and role.kind is Kind.DELETE and role.operation.declares(409):
        yield Clause.MAY_REFUSE, "a resource that is in use may be kept", "response_code(this) == 409"
    elif resource and role.kind is Kind.DELETE:
        for child in (*resource.children, *resource.links):
            lists = (each for each in child.roles if each.kind is Kind.LIST)
            for get in filter(None, map(say.get, lists)):
                if get.role.lists and say.id_in_path(resource) and f"{{{role.address.parameter}}}" in get.url:
                    in_use = f"response_code(this) in [400, 409, 412, 422] && {get.old_body} != []"
                    yield Clause.MAY_REFUSE, "a resource that is in use may be kept", in_use


def _absent_in_path(role: Role, say: Phrases) -> Iterator[Rule]:
    for name, source in role.sources.items():
        is_own = role.kind in ON_ITEM and name == role.address.parameter
        read = (
            source.resource.role(Kind.READ)
            if not source.field
            else next(iter(_lookups(source.resource, source.field)), None)
        )
        get = say.get(read)
        if not get or (is_own and role.kind is Kind.READ):
            yield Clause.MAY_REFUSE, "what is absent may be refused", f"response_code(this) in {GONE_LIST}"
            continue
        yield Clause.MAY_REFUSE, "what is absent may be refused", get.was_gone if role.writes else get.is_gone
        # Upserts and idempotent deletes are legal, so only a parent is required, and never for a delete.
        if not is_own and role.kind is not Kind.DELETE and role.operation.declares(404):
            yield Clause.REQUIRES, "an absent parent is refused", _is_not_absent(get)
    if role.address.is_in_body and role.resource and (get := say.item(role.resource, say.sent_id(role.resource))):
        yield Clause.MAY_REFUSE, "what is absent may be refused", get.was_gone


def _lookups(resource: Resource, field: str) -> list[Role]:
    return [lookup for lookup in resource.lookups if lookup.address.key_at == (field,)]


def declares_refusal_of(role: Role, resource: Resource, name: str, referred: Resource) -> bool:
    """Frameworks declare 400, 404 and 422 everywhere, so the status must say more than that."""
    operation = role.operation
    if operation.declares(404) and not operation.located("path"):
        listing = resource.role(Kind.LIST)
        if not (listing and listing.operation.declares(404)):
            return True
    if operation.declares(404) and referred is resource.target:
        return True
    nouns = {referred.noun, *naming.referred_nouns(name)}
    for status in ("400", "404", "409", "422", "424"):
        text = operation.responses[status].description if status in operation.responses else ""
        names_it = bool(nouns.intersection(map(naming.singular, words(text)))) and referred is not resource
        if (names_it and (status == "404" or _SAYS_ABSENT.search(text))) or _SAYS_REFERENCE.search(text):
            return True
    return False


def _absent_references(role: Role, resource: Resource, say: Phrases) -> Iterator[Rule]:
    fields = role.sent_fields.properties
    for name, referred in role.free_references.items():
        term, is_list = at(say.sent, [name]), fields[name].type == "array"
        if not (get := say.item(referred, say.s if is_list else term)):
            continue
        absent = f"exists {say.s} in {term} :- {get.was_gone}" if is_list else get.was_gone
        yield Clause.MAY_REFUSE, "a reference to something absent may be refused", f"{term} != null && {absent}"
        if declares_refusal_of(role, resource, name, referred):
            present = f"for {say.s} in {term} :- {_is_not_absent(get)}" if is_list else _is_not_absent(get)
            yield (
                Clause.REQUIRES,
                "a reference to something absent is refused",
                f'!({term} in [null, 0, ""]) => {present}',
            )
    if resource.target and role.address.parameter and (get := say.item(resource.target, role.address.parameter)):
        yield Clause.MAY_REFUSE, "a reference to something absent may be refused", get.was_gone
        if role.operation.declares(404):
            yield Clause.REQUIRES, "a reference to something absent is refused", _is_not_absent(get)


def earlier_copies(role: Role, resource: Resource, say: Phrases) -> list[Get]:
    """The GETs that find a resource which already has the id, or a unique name, of this body."""
    found = (
        [say.item(resource, say.sent_id(resource))] if resource.client_assigns_id and role.kind is Kind.CREATE else []
    )
    for lookup in resource.lookups:
        if declared_at(role.sent, lookup.address.key_at):
            found.append(say.get(lookup, {lookup.operation.shape: at(say.sent, lookup.address.key_at)}))
    return list(filter(None, found))


def declared_unique(role: Role) -> list[str]:
    """The text fields that a create's 409 says are taken."""
    conflict = role.operation.responses.get("409") if role.kind is Kind.CREATE else None
    said = set(words(conflict.description)) if conflict and _SAYS_DUPLICATE.search(conflict.description) else set()
    texts = (name for name, schema in role.sent.properties.items() if schema.type == "string")
    return [name for name in texts if words(name) and said.issuperset(words(name))]


def _unique_fields(role: Role, resource: Resource, listing: Get, say: Phrases) -> Iterator[Rule]:
    def same(name: str) -> str:
        return f"{at(say.sent, [name])} != null && {at(say.s, [name])} == {at(say.sent, [name])}"

    texts = [
        name
        for name, schema in role.sent.properties.items()
        if schema.type == "string" and name in listing.role.shown.properties
    ]
    if logins := [name for name in texts if naming.is_usually_unique(name)]:
        clash = f"exists {say.s} in {listing.old_body} :- {' || '.join(map(same, logins))}"
        yield Clause.MAY_REFUSE, "a duplicate may be refused", f"response_code(this) in [400, 409, 422] && {clash}"
    named = [name for name in declared_unique(role) if name in texts]
    if named and not resource.target and not deletion_marks(resource):
        # It may be unique only together with the other named fields, or with a reference.
        scope = [f"{at(say.s, [name])} == {at(say.sent, [name])}" for name in role.references]
        differs = f"for {say.s} in {listing.body} :- !({' && '.join([*map(same, named), *scope])})"
        yield Clause.REQUIRES, "a duplicate is refused", f"{listing.is_there} => {differs}"


def _duplicates(role: Role, resource: Resource, say: Phrases) -> Iterator[Rule]:
    purpose, conflict = "a duplicate may be refused", role.operation.responses.get("409")
    copies = earlier_copies(role, resource, say)
    for get in copies:
        yield Clause.MAY_REFUSE, purpose, f"response_code(this) in [400, 403, 409, 412, 422] && {get.was_there}"
    listing = say.get(resource.role(Kind.LIST))
    if listing and listing.role.lists:
        shown = listing.role.shown.properties
        pairs: list[tuple[Place, Place]] = [
            ((name,), (name,)) for name in role.sent.properties if name in shown and shown[name].type == "string"
        ]
        pairs = [(listing.role.member_id_at, resource.id_at)] if resource.target else pairs
        same = [f"{at(say.sent, sent)} != null && {at(say.s, own)} == {at(say.sent, sent)}" for own, sent in pairs]
        if same and (conflict or (resource.client_assigns_id and role.kind is Kind.CREATE and not copies)):
            clash = f"exists {say.s} in {listing.old_body} :- {' || '.join(same)}"
            yield Clause.MAY_REFUSE, purpose, f"response_code(this) == 409 && {clash}"
        yield from _unique_fields(role, resource, listing, say)
    elif conflict and not copies:
        yield Clause.MAY_REFUSE, purpose, "response_code(this) == 409"
    is_identified = role.kind is Kind.CREATE and resource.client_assigns_id and is_required(role.sent, resource.id_at)
    if is_identified and copies and conflict and _SAYS_DUPLICATE.search(conflict.description):
        yield Clause.REQUIRES, "a duplicate is refused", f"!({copies[0].is_there})"
