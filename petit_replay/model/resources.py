"""The resource model that the runner, the mock and inference share."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from petit_replay import naming
from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.addressing import Address
from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.facts import Facts, IdSource
from petit_replay.model.layout import Position
from petit_replay.model.paging import Paging, paging_of
from petit_replay.model.references import Reference
from petit_replay.openapi.operations import SAFE_METHODS, Operation, Parameter
from petit_replay.openapi.routing import Router
from petit_replay.openapi.schema import EACH, FIRST, Schema, merged_properties
from petit_replay.openapi.urls import shape


class Kind(StrEnum):
    CREATE = "create"
    LIST = "list"
    READ = "read"
    REPLACE = "replace"
    PATCH = "patch"
    DELETE = "delete"
    READ_PART = "read a part"
    WRITE_PART = "write a part"
    SEARCH = "search"
    QUERY = "other read"
    BULK = "bulk write"
    ACTION = "action"


UPDATES = (Kind.REPLACE, Kind.PATCH)
ON_ITEM = (Kind.READ, *UPDATES, Kind.DELETE)
GONE = (403, 404, 410)


@dataclass(eq=False)
class Resource:
    noun: str
    collection: str
    item: str | None
    schema: Schema
    id_parameter: str = ""
    id_at: Place = ("id",)
    client_assigns_id: bool = False
    parent: Resource | None = None
    target: Resource | None = None
    """Set for a link: a collection whose members stand for resources that live elsewhere."""
    references: dict[str, Resource] = field(default_factory=dict)
    related: dict[str, Resource] = field(default_factory=dict)
    """Fields that embed a list of other resources."""
    children: list[Resource] = field(default_factory=list)
    owned: list[Resource] = field(default_factory=list)
    """Those that live elsewhere, but are created under its path, or listed there and must name it."""
    listed_in: list[tuple[Resource, str]] = field(default_factory=list)
    """Those that refer to it in a list which may be empty, and by no other field."""
    named_in: list[tuple[Resource, str]] = field(default_factory=list)
    """Those whose create refers to it, each with the field that does."""
    overview: Role | None = None
    """A list of its members under all parents, as `/comments` is beside `/posts/{id}/comments`."""
    links: list[Resource] = field(default_factory=list)
    """The links whose target this is."""
    roles: list[Role] = field(default_factory=list)
    actions: list[Role] = field(default_factory=list)
    """Those whose path ends under one member."""
    outer_keys: dict[str, Place] = field(default_factory=dict)
    """For a key in several parts: each place in the path but the last, and where its value lies in the thing."""
    read_back: dict[Place, Place | None] = field(default_factory=dict)
    """Sent fields that a read shows at another place, or nowhere."""

    def __repr__(self) -> str:
        return f"Resource({self.collection})"

    @property
    def id_field(self) -> str:
        """The id's name. One that lies deeper has dots in it, and so equals no field at the top."""
        return ".".join(self.id_at)

    @cached_property
    def item_shape(self) -> str:
        return shape(self.item) if self.item else f"{shape(self.collection)}/{{}}"

    @cached_property
    def own_path(self) -> tuple[str, list[str]]:
        """The shape of a member's real path, and the place of each value in it."""
        role = next((each for each in self.roles if each.shape == self.item_shape), None)
        if role:
            return role.operation.shape, list(role.places.values())
        return self.item_shape, [self.item_shape[: each.end()] for each in re.finditer("{}", self.item_shape)]

    def role(self, *kinds: Kind) -> Role | None:
        """The plain operation of the first kind there is: by id, and in the resource's own collection."""
        found = (role for kind in kinds for role in self.roles if role.kind is kind)
        return next((role for role in found if role.address.is_plain), None)

    @cached_property
    def creators(self) -> list[Role]:
        """POST first; then PUT to an id that is not in use."""
        posts = [role for role in self.roles if role.kind is Kind.CREATE]
        put = self.role(Kind.REPLACE)
        return sorted(posts, key=lambda role: bool(role.address.via)) + ([put] if put and put.may_upsert else [])

    @property
    def embedded_list(self) -> Role | None:
        return listing if (listing := self.role(Kind.LIST)) and listing.is_embedded else None

    @cached_property
    def lookups(self) -> list[Role]:
        return [role for role in self.roles if role.kind is Kind.READ and not role.address.is_by_id]

    @cached_property
    def writable(self) -> dict[str, Schema]:
        writers = (role for role in self.roles if role.kind in (Kind.CREATE, *UPDATES))
        fields = merged_properties(role.sent.properties for role in writers)
        return {
            name: schema
            for name, schema in fields.items()
            if not schema.assigned and not self.schema.at([name]).assigned
        }

    def referred_by(self, name: str, schema: Schema) -> str:
        """The field whose value a reference holds. URLs may use a slug while `tag_id` holds the numeric `id`."""
        inner = self.schema.properties.get("id")
        if not inner or self.id_field == "id" or naming.is_id(self.id_field):
            return self.id_field
        value = schema.items if schema.type == "array" else schema
        is_numeric = value.type == "integer" and self.id_schema.type != "integer"
        return "id" if is_numeric or naming.referred_nouns(name) else self.id_field

    @cached_property
    def id_schema(self) -> Schema:
        if self.id_at[-1] == LAST_SEGMENT:
            return self.id_parameter_schema
        declared = declared_at(self.schema, self.id_at) or self.writable.get(self.id_field)
        return declared.items if declared and self.id_at[-1] == FIRST else declared or self.id_parameter_schema

    @cached_property
    def quotes_its_id(self) -> bool:
        """Whether some answer shows its id as a string. Its path, or another answer, may still have a number."""
        shown = (role.shown.at(self.id_at) for role in self.roles if role.subject is self)
        return any(each.type == "string" for each in (self.id_schema, *shown))

    @cached_property
    def id_parameter_schema(self) -> Schema:
        role = self.role(*ON_ITEM)
        return (
            role.operation.named[name].schema
            if role and (name := role.address.parameter)
            else self.schema.schemas.anything
        )


class Source(NamedTuple):
    """Where a path parameter's value comes from: a resource's id, or one of its fields."""

    resource: Resource
    field: str | None = None


@dataclass(eq=False)
class Role:
    """What one operation does in the model."""

    operation: Operation
    kind: Kind
    anything: Schema
    position: Position
    request_schema: Schema
    response_schema: Schema
    address: Address = field(default_factory=Address)
    sources: dict[str, Source] = field(default_factory=dict)
    subject: Resource | None = None
    """The resource that the response, or each member of its list, represents."""
    references: dict[str, Resource] = field(default_factory=dict)
    """The writable fields of the request body that name other resources."""
    other_references: dict[Place, Reference] = field(default_factory=dict)
    """Those that lie deeper, or hold something else than the id, or name a thing under other parents."""
    parameter_references: dict[Parameter, Reference] = field(default_factory=dict)
    filters: dict[Parameter, Place] = field(default_factory=dict)
    """A list shows a thing only when asked with the values that the thing has at these places."""
    id_from: IdSource | None = None
    """Where a create gives the new id, or an update that moves the thing."""

    beside: Resource | None = None
    """The one at whose collection it lies, as `/things:batchDelete` and `/things/bulk` do."""
    twin: Role | None = None
    """For a write, the GET at the same path."""
    is_embedded: bool = False
    """A list that is one field of its parent's read."""

    def __repr__(self) -> str:
        return f"Role({self.operation.label}: {self.kind})"

    @property
    def resource(self) -> Resource | None:
        return self.address.resource

    @property
    def shape(self) -> str:
        return self.position.shape

    @property
    def places(self) -> dict[str, str]:
        return self.position.places

    @cached_property
    def writes(self) -> bool:
        return self.operation.method not in SAFE_METHODS and self.kind is not Kind.SEARCH

    @property
    def names_its_thing(self) -> bool:
        """A create whose request has the new id."""
        if self.kind is not Kind.CREATE or not self.resource:
            return False
        return self.resource.client_assigns_id or bool(self.id_from and self.id_from.is_sent)

    @cached_property
    def may_upsert(self) -> bool:
        """A PUT creates, unless there is a POST for that and the PUT declares 404 but not 201."""
        resource, operation = self.resource, self.operation
        if self.kind is not Kind.REPLACE or not resource or not self.address.is_by_id or self.address.is_in_body:
            return False
        only_updates = operation.declares(404) and resource.role(Kind.CREATE)
        return bool(resource.target) or operation.declares(201) or not only_updates

    @property
    def root(self) -> Resource | None:
        """The outermost resource in its path, if it is about something below that."""
        first = next(iter(self.sources.values()), None)
        return first.resource if first and not first.field and first.resource is not self.resource else None

    @property
    def joined_by(self) -> Reference | None:
        """For a PUT that makes a thing from elsewhere a member: what the end of its path names."""
        parameter = self.operation.named.get(self.address.parameter or "")
        is_put = self.may_upsert and self.resource and not self.resource.target
        return self.parameter_references.get(parameter) if parameter and is_put else None

    @property
    def referring(self) -> set[str]:
        """The fields at the top of its body that are references."""
        return {*self.references, *(place[0] for place in self.other_references if set(place[1:]) <= {EACH})}

    @cached_property
    def free_references(self) -> dict[str, Resource]:
        """The references that a GET can check, and that the path does not settle already."""
        in_path = {source.resource for source in self.sources.values()} - {self.resource}
        in_path |= (
            {self.resource.target} if self.resource and self.resource.target and self.address.parameter else set()
        )
        related = self.resource.related if self.resource else {}
        return {
            name: each
            for name, each in self.references.items()
            if each not in in_path
            and name not in related
            and each.referred_by(name, self.sent_fields.at([name])) == each.id_field
        }

    @cached_property
    def sent(self) -> Schema:
        """The request schema inside its envelope."""
        return self.request_schema.at(self.address.sent_at)

    @cached_property
    def sent_fields(self) -> Schema:
        """A free-form update takes the fields that the resource declares."""
        if self.kind in UPDATES and self.resource and self.sent.type in ("object", None) and not self.sent.properties:
            creator = self.resource.role(Kind.CREATE)
            if creator and creator.sent.properties and self.operation.body:
                return creator.sent
        return self.sent

    @cached_property
    def shown(self) -> Schema:
        """The schema of the resource in the response, or of each member of its list."""
        schema = self.response_schema.at(self.address.shown_at)
        return schema.items if self.lists else schema

    @cached_property
    def lists(self) -> bool:
        return self.kind in (Kind.LIST, Kind.SEARCH) and self.response_schema.at(self.address.shown_at).type == "array"

    @cached_property
    def member_id_at(self) -> Place:
        """Where the id lies in the resource that the response shows."""
        owner = self.subject or self.resource
        return owner.id_at if owner else ("id",)

    @cached_property
    def paging(self) -> Paging:
        return paging_of(self.operation)


@dataclass
class Model:
    resources: list[Resource]
    roles: dict[Operation, Role]
    router: Router
    facts: Facts

    @cached_property
    def collections(self) -> dict[str, Resource]:
        return {shape(each.collection): each for each in reversed(self.resources)}

    def same_as(self, earlier: Resource) -> Resource | None:
        """The resource that an earlier model had there."""
        return self._by_item.get(earlier.item_shape)

    @cached_property
    def _by_item(self) -> dict[str, Resource]:
        return {each.item_shape: each for each in reversed(self.resources)}

    def role_at(self, method: str, url: str) -> Role | None:
        route = self.router.match(method, url)
        return self.roles.get(route.operation) if route else None
