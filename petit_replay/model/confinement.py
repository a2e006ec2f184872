"""What the document shows about how far a write reaches. Doubt counts as "further than it seems"."""

import re
from typing import NamedTuple

from petit_replay import naming
from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.envelopes import Place, is_required, list_place
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.operations import Operation, Parameter
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.urls import segments
from petit_replay.text import squash, word_set, words

_VERBS = word_set(
    "archive unarchive restore revive reset purge clear flush delete remove destroy trash import sync merge move "
    "replace update cancel close disable enable activate deactivate revoke rotate refresh retry restart stop start "
    "approve reject publish unpublish ban block lock unlock prune truncate"
)
_COUNTS = word_set("count total affected updated modified matched changed changes rows rowcount n nmodified")
_NOT_FILTERS = word_set(
    "apiversion version format fields expand include lang locale pretty dryrun validateonly updatemask apikey key"
)
_SAYS_MANY = re.compile(r"(?i)\b(all|every|many|multiple|bulk|batch|matching)\b")


def _is_list_of_names(schema: Schema) -> bool:
    return schema.type == "array" and not schema.items.properties


def adds_a_member(operation: Operation, sent: Schema, answer: Schema, resource: Resource) -> bool:
    """A create's body resembles what it creates. `POST .../archive {names: [...]}` changes what is there."""
    if operation.declares(201) or resource.target:
        return True
    if not _VERBS.isdisjoint(words(segments(operation.path)[-1] if segments(operation.path) else "")[-1:]):
        return False
    fields, shown = sent.properties, resource.schema.properties
    if not fields:
        return True
    if resource.schema is sent or not shown:
        return not all(map(_is_list_of_names, fields.values()))
    inner = (name for field in fields.values() for name in field.properties)
    shares_a_field = not set(map(squash, shown)).isdisjoint(map(squash, (*fields, *inner)))
    return shares_a_field or bool(answer.properties and answer.properties.keys() <= shown.keys())


def may_update_many(operation: Operation, answer: Schema, resource: Resource, item_has_the_method: bool) -> bool:
    """For an update of a collection whose body has an id: whether that id may be just one more value to set."""
    takes_filters = any(squash(each.name) not in _NOT_FILTERS for each in operation.located("query"))
    answers_for_many = any(
        each.type in ("array", "integer", "number")
        or list_place(each, resource.noun) is not None
        or any(_is_a_count(name) for name in each.properties.keys() - resource.schema.properties.keys())
        for each in answer.alternatives
    )
    titles = " ".join([*words(operation.operation_id), str(operation.node.get("summary") or "")])
    return item_has_the_method or takes_filters or answers_for_many or bool(_SAYS_MANY.search(titles))


def _is_a_count(name: str) -> bool:
    return not _COUNTS.isdisjoint(words(name)) and not naming.is_kept_by_service(name)


def looks_up_its_id(role: Role) -> bool:
    """Whether the document says that the id in the body picks out one resource."""
    resource = role.resource
    return role.operation.declares(404) or bool(resource and is_required(role.sent, resource.id_at))


class Targets(NamedTuple):
    """Where a bulk write names each resource that it is about."""

    resource: Resource
    schema: Schema
    """Of the list."""
    parameter: Parameter | None = None
    place: tuple[str, ...] = ()
    id_field: str | None = None
    """Set where the list holds objects and not bare ids."""

    @property
    def id_at(self) -> Place:
        """Where a member of the list has the id. It may be a whole name, such as `shelves/7/books/3`."""
        return (self.id_field,) if self.id_field else self.resource.id_at[-1:] if self.holds_names else ()

    @property
    def holds_names(self) -> bool:
        return self.resource.id_at[-1] == LAST_SEGMENT and self.name == f"{squash(self.resource.id_at[0])}s"

    @property
    def name(self) -> str:
        return squash(self.parameter.name if self.parameter else "".join(self.place))


def targets_of(role: Role) -> Targets | None:
    operation, resource = role.operation, role.resource or role.beside
    if not resource:
        return None
    names = {"ids", "id", squash(resource.id_field), f"{squash(resource.id_field)}s", f"{resource.noun}ids"}
    names |= {squash(segments(resource.collection)[-1])} if segments(resource.collection) else set()
    names |= {f"{squash(resource.id_at[0])}s"} if resource.id_at[1:] == (LAST_SEGMENT,) else set()
    for parameter in operation.located("query"):
        if parameter.schema.type == "array" and squash(parameter.name) in names:
            return Targets(resource, parameter.schema, parameter)
    body = role.request_schema
    for place, schema in (((), body), *(((name,), field) for name, field in body.properties.items())):
        if schema.type != "array":
            continue
        identity = schema.items.properties.get(resource.id_field)
        if identity and (not identity.assigned or resource.id_field in schema.items.required):
            return Targets(resource, schema, None, place, resource.id_field)
        if _is_list_of_names(schema) and (not place or squash(place[0]) in names):
            return Targets(resource, schema, None, place)
    return None
