"""Paths that are not where the tree of resources would have them."""

from collections.abc import Iterator

from petit_replay.model.annotated import is_within_reach
from petit_replay.model.discovery import field_named, last_segment, likeness, noun_of
from petit_replay.model.envelopes import resource_place
from petit_replay.model.facts import Annotations, Fact, about, joined, pointer
from petit_replay.model.resources import ON_ITEM, Kind, Model, Resource, Role
from petit_replay.openapi.schema import EACH, FIRST, Schema
from petit_replay.openapi.urls import TEMPLATE_NAME, fill, segments, shape
from petit_replay.openapi.validation import fits
from petit_replay.text import word_set

_VERBS_OF_METHOD = {
    "POST": word_set("create add new"),
    "GET": word_set("list get show view all detail details"),
    "PUT": word_set("update edit"),
    "PATCH": word_set("update edit"),
    "DELETE": word_set("delete remove destroy"),
}


def without_verbs(model: Model) -> Iterator[Annotations]:
    """`DELETE /things/delete/{id}` says nothing that `DELETE /things/{id}` would not."""
    taken = {(operation.method, role.shape) for operation, role in model.roles.items()}
    found = {}
    for operation, role in model.roles.items():
        pieces, verbs = segments(role.position.path), _VERBS_OF_METHOD.get(operation.method, frozenset())
        ends = range(max(len(pieces) - 1 - role.shape.endswith("}"), 1), len(pieces))
        if (verb := next((each for each in ends if pieces[each].lower() in verbs), None)) is not None:
            path = "/" + "/".join(pieces[:verb] + pieces[verb + 1 :])
            # A DELETE or an update with no id of its own would be a bulk write there.
            if (operation.method, shape(path)) not in taken and (path.endswith("}") or operation.method in "GET POST"):
                found[operation] = path
    shapes = {role.shape for role in model.roles.values()} | set(map(shape, found.values()))
    for operation, path in found.items():
        is_item = path.endswith("}")
        if (operation.method != "POST") if is_item else f"{shape(path)}/{{}}" in shapes:
            yield about(operation, Fact.STANDS_FOR, path)


def single_bodies(model: Model) -> Iterator[Annotations]:
    """A create that takes one thing or a list of them, or a list alone, is sent one. A POST to an item may wrap it."""
    yield from _wrappers_named_like_a_field(model)
    for operation, role in model.roles.items():
        resource, body = role.resource, role.request_schema
        if operation.method != "POST" or not resource or not resource.item:
            continue
        if role.shape == resource.item_shape:
            if role.kind is Kind.ACTION and role.address.sent_at:
                yield about(operation, Fact.SENT_AT, pointer(role.address.sent_at))
            continue
        kinds = {each.type for each in body.alternatives}
        if kinds >= {"array", "object"}:
            one = next(each for each in body.alternatives if each.type == "object")
            yield about(operation, Fact.SENT_AT, pointer(resource_place(one, resource.noun)))
        elif kinds == {"array"} and operation.declares(201) and not resource.role(Kind.CREATE):
            if _describes(body.items, resource):
                yield about(operation, Fact.SENT_AT, pointer((FIRST,)))


def _wrappers_named_like_a_field(model: Model) -> Iterator[Annotations]:
    """`{"url": {"url": "..."}}` wraps a thing, since the thing's own field of that name is no object."""
    for role in model.roles.values():
        if not role.resource or role.kind not in (Kind.CREATE, *ON_ITEM):
            continue
        for fact, schema in ((Fact.SENT_AT, role.request_schema), (Fact.SHOWN_AT, role.response_schema)):
            place = resource_place(schema, role.resource.noun)
            own = role.resource.schema.properties.get(place[0]) if place else None
            if own and own.type not in ("object", None):
                yield about(role.operation, fact, pointer(place))


def _describes(sent: Schema, resource: Resource) -> bool:
    shared = sent.properties.keys() & resource.schema.properties.keys()
    return 2 * len(shared) > len(sent.properties) and shared != {resource.id_field}


def homes(model: Model) -> Iterator[Annotations]:
    """Items that nothing at their own collection creates, each joined to the POST that seems to."""
    # Where another GET lies under a POST's path, an item that was put there would be mixed up with it.
    gets = {role.shape: role for operation, role in model.roles.items() if operation.method == "GET"}
    taken = {shape for shape, role in gets.items() if not role.lists}
    posts = [role for role in model.roles.values() if is_homeless(role) and f"{role.shape}/{{}}" not in taken]
    for resource in model.resources if posts else ():
        item = resource.role(*ON_ITEM)
        if (
            not item
            or resource.target
            or any(each.kind is Kind.CREATE and not is_homeless(each) for each in resource.roles)
        ):
            continue
        fitting = (each for each in posts if _seems_to_create(each, item, resource))
        # One right above it, or whose own path gives the item's other parameters, leaves the least to guess.
        for post in sorted(fitting, key=lambda each: (not item.shape.startswith(f"{each.shape}/"), -len(each.places))):
            if facts := at_home(post, item):
                posts.remove(post)
                yield facts
                if search := gets.get(f"{post.shape}/{{}}"):
                    yield about(search.operation, Fact.SHOWN_AT, pointer((*search.address.shown_at, EACH)))
                break


def is_homeless(role: Role) -> bool:
    """A POST to something that has no items under it, or whose path does not say all that theirs needs."""
    if role.operation.method != "POST" or role.shape.endswith("}") or role.kind not in (Kind.CREATE, Kind.ACTION):
        return False
    if role.resource and role.address.via:
        return not is_within_reach(role, role.resource)
    return not role.resource or not (role.resource.item or role.resource.target)


def _seems_to_create(post: Role, item: Role, resource: Resource) -> bool:
    is_below = item.shape.startswith(f"{post.shape}/") and len(item.places) - len(post.places) > 1
    if not is_below and (noun_of(post.shape) != resource.noun or last_segment(post.shape) == "{}"):
        return False
    answer = post.response_schema.at(resource_place(post.response_schema, resource.noun))
    is_alike = likeness(answer, resource.schema) >= 0.5 or _describes(post.sent, resource)
    return bool(post.sent.properties) and (is_alike or (is_below and not resource.schema.properties))


def at_home(post: Role, item: Role) -> Annotations | None:
    """The facts that put this item under the path of this POST, if its parameters allow that."""
    given, (*outer, last) = list(post.places), item.places
    if len(outer) < len(given):
        return None
    spare = [name for name in outer if name not in given]
    names = {name: name if name in outer else spare.pop(0) for name in given}
    fields = post.sent.properties | (item.resource.schema if item.resource else item.shown).properties
    keys = {name: _key_named(name, fields) for name in spare}
    if None in keys.values() or not all(_takes_every_choice(item, name, fields) for name in spare):
        return None
    head = fill(post.position.path, lambda name: f"{{{names[name]}}}").rstrip("/")
    if len(TEMPLATE_NAME.findall(head)) != len(given):
        return None
    return joined(
        about(item.operation, Fact.STANDS_FOR, f"{head}/{{{last}}}"),
        about(item.operation, Fact.KEYS, keys) if keys else {},
    )


def _takes_every_choice(item: Role, parameter: str, fields: dict[str, Schema]) -> bool:
    choices = fields[field_named(parameter, fields) or ""].enum
    return all(fits(item.operation.named[parameter].schema, each) for each in choices)


def _key_named(parameter: str, fields: dict[str, Schema]) -> str | None:
    if not (name := field_named(parameter, fields)):
        return None
    inner = fields[name].properties
    key = next((each for each in ("login", "slug", "username", "name", "id") if each in inner), None)
    return pointer((name, key) if key else (name,))
