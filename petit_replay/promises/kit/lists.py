"""A write leaves other resources as they were."""

from collections.abc import Iterator

from petit_replay.model.envelopes import declared_at
from petit_replay.model.fields import Path, left_alone
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.promises.kit.phrases import Get, Phrases, at, braced, given, only
from petit_replay.text import squash, words


def shows_everything(listing: Role) -> bool:
    """A list with a filter that is on by default may leave out what was just written."""
    for parameter in listing.operation.located("query"):
        name, schema = parameter.name, parameter.schema
        widens = words(name)[:1] in (["include"], ["show"], ["with"], ["all"]) and schema.type == "boolean"
        narrows = schema.get("default") is not None and (
            squash(name) in map(squash, listing.shown.properties) or squash(name) in ("status", "state", "visibility")
        )
        if widens or narrows:
            return False
    return True


def _stable_fields(listing: Role, resource: Resource) -> list[Path]:
    owner = listing.subject or resource
    return [listing.member_id_at, *left_alone(owner, listing.shown)]


def readable_before(listing: Get, say: Phrases) -> list[str]:
    """Premises for a list that is under a parent, which may be absent, or whose shape is not declared."""
    premises = [listing.was_there] if listing.role.operation.located("path") else []
    return premises if listing.role.lists else [f"{at(f'{listing.old_body}[0]', listing.role.member_id_at)} != null"]


def members_stay(listing: Get, resource: Resource, say: Phrases, *exceptions: str) -> str:
    fields = _stable_fields(listing.role, resource)
    stays = given(exceptions, f"{only(say.s, fields)} in {only(listing.body, fields)}")
    return given(readable_before(listing, say), f"for {say.s} in {listing.old_body} :- {stays}")


def nothing_added(listing: Get, say: Phrases) -> str:
    key = [listing.role.member_id_at]
    known = f"for {say.s} in {listing.body} :- {only(say.s, key)} in {only(listing.old_body, key)}"
    return given(readable_before(listing, say), known)


def unchanged(get: Get, resource: Resource) -> str:
    fields = left_alone(resource, get.role.shown) if get.role.subject is resource else []
    same = f" && {only(get.body, fields)} == {only(get.old_body, fields)}" if fields else ""
    return get.is_there + same


def is_usable(listing: Role) -> bool:
    """Whether the members of a list can be told apart by their ids."""
    shown = listing.shown
    if not listing.lists and listing.response_schema.type is not None:
        return False
    is_open = listing.resource is not None and not declared_at(listing.resource.schema, listing.member_id_at)
    return listing.subject is not None and (
        declared_at(shown, listing.member_id_at) is not None
        or not shown.properties
        or (is_open and shown.has("additionalProperties") and not shown.closed)
    )


def sibling_rules(role: Role, resource: Resource, say: Phrases, lists: list[tuple[Get, str]]) -> Iterator[str]:
    """`lists` pairs each list that shows the resource with the term for its id there."""
    own = say.own_id(resource)
    orphans = [
        name for name, referred in resource.references.items() if referred is resource and role.kind is Kind.DELETE
    ]
    covered: set[Path] = set()
    for listing, member in lists:
        key = at(say.s, role.address.key_in(listing.role.member_id_at))
        exceptions = [f"{key} != {braced(member)}", *(f"{at(say.s, [name])} == null" for name in orphans)]
        yield members_stay(listing, resource, say, *exceptions)
        covered.update(_stable_fields(listing.role, resource) if listing.role.lists else ())
    read = resource.role(Kind.READ)
    if (
        read
        and role.address.is_by_id
        and (other := say.item(resource, say.other))
        and (pattern := say.item(resource, "*"))
    ):
        wanted = {read.member_id_at, *left_alone(resource, read.shown)} if not resource.target else set()
        if not covered or not wanted <= covered:
            premises = [f"{say.other} != {braced(own)}", *(f"{at(other.old_body, [name])} == null" for name in orphans)]
            yield f"for {say.other} in seen(GET {pattern.url}) :- {given(premises, unchanged(other, resource))}"
    elif not role.address.is_by_id and not covered:
        yield from _siblings_by_id(role, resource, say)
    yield from _cousins(resource, say)


def _siblings_by_id(role: Role, resource: Resource, say: Phrases) -> Iterator[str]:
    other, pattern = say.item(resource, say.other), say.item(resource, "*")
    if other and pattern and role.address.parameter:
        premise = f"{at(other.old_body, role.address.key_at)} != {braced(role.address.parameter)}"
        yield f"for {say.other} in seen(GET {pattern.url}) :- {premise} => {unchanged(other, resource)}"


def _cousins(resource: Resource, say: Phrases) -> Iterator[str]:
    """The same collection under other parents."""
    parent, listing = resource.parent, resource.role(Kind.LIST)
    own_parent = say.id_in_path(parent)
    if not parent or not own_parent or not listing or not is_usable(listing):
        return
    other, pattern = (say.get(listing, {parent.item_shape: term}) for term in (say.other, "*"))
    if other and pattern:
        stays = members_stay(other, resource, say)
        others = f"for {say.other} in seen(GET {pattern.url}) :- {say.other} != {braced(own_parent)} =>"
        yield f"{others} {stays}"
        if say.role.kind is Kind.CREATE and not resource.target and resource.id_schema.format == "uuid":
            yield f"{others} {nothing_added(other, say)}"
