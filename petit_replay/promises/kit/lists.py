"""What can be said about a list and its members."""

from petit_replay.model.envelopes import declared_at
from petit_replay.model.fields import Path, deletion_marks, left_alone
from petit_replay.model.resources import Resource, Role
from petit_replay.promises.kit.phrases import Get, Phrases, at, given, only
from petit_replay.text import squash, words


def shows_everything(listing: Role) -> bool:
    """A list with a filter that is required, or on by default, may leave out what was just written."""
    for parameter in listing.operation.query_fields:
        name, schema = parameter.name, parameter.schema
        widens = words(name)[:1] in (["include"], ["show"], ["with"], ["all"]) and schema.type == "boolean"
        is_needed = parameter.required and parameter not in listing.filters
        own = listing.resource.schema.properties if is_needed and listing.resource else {}
        fields = (*listing.shown.properties, *own, "status", "state", "visibility")
        narrows = (is_needed or schema.get("default") is not None) and squash(name) in map(squash, fields)
        if widens or narrows:
            return False
    return True


def stable_fields(listing: Role, resource: Resource) -> list[Path]:
    owner = listing.subject or resource
    return [listing.member_id_at, *left_alone(owner, listing.shown)]


def readable_before(listing: Get, say: Phrases) -> list[str]:
    """Premises for a list that is under a parent, which may be absent, or whose shape is not declared."""
    premises = [listing.was_there] if listing.role.operation.located("path") else []
    return premises if listing.role.lists else [f"{at(f'{listing.old_body}[0]', listing.role.member_id_at)} != null"]


def members_stay(listing: Get, resource: Resource, say: Phrases, *exceptions: str) -> str:
    fields = stable_fields(listing.role, resource)
    stays = given(exceptions, f"{only(say.s, fields)} in {only(listing.body, fields)}")
    return given(readable_before(listing, say), f"for {say.s} in {listing.old_body} :- {stays}")


def nothing_added(listing: Get, say: Phrases) -> str:
    key = [listing.role.member_id_at]
    known = f"for {say.s} in {listing.body} :- {only(say.s, key)} in {only(listing.old_body, key)}"
    return given([*readable_before(listing, say), listing.is_there if listing.role.is_embedded else ""], known)


def unchanged(get: Get, resource: Resource) -> str:
    fields = left_alone(resource, get.role.shown) if get.role.subject is resource else []
    same = f" && {only(get.body, fields)} == {only(get.old_body, fields)}" if fields else ""
    return get.is_there + same


def is_untouched(item: Get, resource: Resource) -> str:
    marks = dict.fromkeys(name for name, _ in deletion_marks(resource))
    same = [f"{at(item.body, [name])} == {at(item.old_body, [name])}" for name in marks]
    return " && ".join([unchanged(item, resource), *same])


def is_usable(listing: Role) -> bool:
    """Whether the members of a list can be told apart by their ids."""
    shown = listing.shown
    if not listing.lists and listing.response_schema.type is not None:
        return False
    is_open = listing.resource is not None and not declared_at(listing.resource.schema, listing.member_id_at)
    return listing.subject is not None and (
        declared_at(shown, listing.member_id_at) is not None
        or (not shown.properties and not shown.closed and shown.type in ("object", None))
        or (is_open and shown.has("additionalProperties") and not shown.closed)
    )
