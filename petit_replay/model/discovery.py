"""Finding a document's resources: their paths, ids, parents, links and references."""

from collections import defaultdict
from collections.abc import Collection
from functools import partial

from petit_replay import naming
from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.envelopes import Place, declared_at, is_required, list_place, resource_place
from petit_replay.model.facts import Fact, Facts, place_of
from petit_replay.model.layout import is_outer_key, positions
from petit_replay.model.reshaping import reshaped
from petit_replay.model.resources import Resource
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.refs import Node, mapping, pointer_tokens
from petit_replay.openapi.schema import EACH, FIRST, Schema
from petit_replay.openapi.urls import TEMPLATE_NAME, segments
from petit_replay.openapi.urls import shape as shape_of
from petit_replay.text import squash, words

_GENERIC_KEYS = ("id", "name", "slug", "key", "code", "identifier", "uuid")


def above(shape: str) -> str:
    return shape.rpartition("/")[0]


def last_segment(shape: str) -> str:
    return shape.rpartition("/")[2]


def noun_of(shape: str) -> str:
    return naming.noun(next((segment for segment in reversed(segments(shape)) if "{" not in segment), "item"))


def likeness(one: Schema, other: Schema) -> float:
    """The share of property names that two schemas have in common."""
    names, others = one.properties.keys(), other.properties.keys()
    return len(names & others) / len(names | others) if names and others else 0


def field_named(name: str, fields: dict[str, Schema]) -> str | None:
    return name if name in fields else next((field for field in fields if squash(field) == squash(name)), None)


class Catalogue:
    """The operations of a document by the shape of their paths, and the resources that they form."""

    def __init__(self, operations: list[Operation], anything: Schema, facts: Facts) -> None:
        self.anything, self.facts = anything, facts
        self.positions = positions(operations, facts)
        self._reshaped: dict[tuple[Operation, Fact], Schema] = {}
        self.places: dict[str, dict[str, Operation]] = defaultdict(dict)
        for operation in operations:
            shape, shown_at = self.positions[operation].shape, self.stated_place(operation, Fact.SHOWN_AT) or ()
            is_a_search = shape.endswith("}") and shown_at[-1:] == (EACH,)
            if not is_a_search:
                self.places[shape].setdefault(operation.method, operation)
        self.places = dict(self.places)
        self.items: dict[str, Resource] = {}
        self.collections: dict[str, Resource] = {}
        self.lookups: dict[str, tuple[Resource, str]] = {}
        self.scoped: dict[str, Resource] = {}
        self.reversed_links: dict[str, Resource] = {}
        self._by_noun: dict[str, list[Resource]] = defaultdict(list)
        self._by_key: dict[str, Resource] = {}
        self._by_fields: dict[frozenset[str], Resource] = {}
        self._twins = {(above(shape), noun_of(shape)): shape for shape in self.places if not shape.endswith("}")}
        by_depth = sorted(self.places, key=lambda shape: shape.count("/"))
        for shape in by_depth:
            if shape.endswith("/{}"):
                self._consider_item(shape)
        for shape in sorted(by_depth, key=lambda shape: "POST" not in self.places[shape]):
            if shape not in self.collections and shape not in self.items and not shape.endswith("}"):
                self._consider_collection(shape)
        self.resources = list(dict.fromkeys([*self.items.values(), *self.collections.values()]))
        for resource in self.resources:
            self._find_references(resource)
        for resource in self.resources:
            self._find_reverse_references(resource)

    def at(self, shape: str, *methods: str) -> Operation | None:
        return next(filter(None, map(self.places.get(shape, {}).get, methods)), None)

    def owner(self, shape: str) -> Resource | None:
        """The nearest resource whose item path lies above `shape`."""
        while shape := above(shape):
            if shape in self.items:
                return self.items[shape]
        return None

    def stated_place(self, operation: Operation | None, fact: Fact) -> Place | None:
        return place_of(self.facts.one(operation, fact))

    def _as_stated(self, schema: Schema, operation: Operation | None, fact: Fact) -> Schema:
        if not operation or (place := self.stated_place(operation, fact)) is None:
            return schema
        if (operation, fact) not in self._reshaped:
            self._reshaped[operation, fact] = reshaped(schema, place, noun_of(self.positions[operation].shape))
        return self._reshaped[operation, fact]

    def answer(self, operation: Operation | None) -> Schema:
        success = operation.success if operation else None
        declared = success.content.schema if success and success.content else self.anything
        return self._as_stated(declared, operation, Fact.SHOWN_AT)

    def body(self, operation: Operation | None) -> Schema:
        declared = operation.body.schema if operation and operation.body else self.anything
        return self._as_stated(declared, operation, Fact.SENT_AT)

    def _shown(self, operation: Operation | None, noun: str) -> Schema:
        schema, place = self.answer(operation), self.stated_place(operation, Fact.SHOWN_AT)
        return schema.at(resource_place(schema, noun) if place is None else place)

    def _sent(self, operation: Operation | None, noun: str) -> Schema:
        schema, place = self.body(operation), self.stated_place(operation, Fact.SENT_AT)
        return schema.at(resource_place(schema, noun) if place is None else place)

    def list_place(self, operation: Operation | None, noun: str) -> Place | None:
        if (place := self.stated_place(operation, Fact.SHOWN_AT)) is None:
            return list_place(self.answer(operation), noun)
        return place[:-1] if place[-1:] == (EACH,) else None

    def members(self, shape: str) -> Schema | None:
        """The schema of each member, where a GET at `shape` is declared to answer a list."""
        get = self.at(shape, "GET")
        place = self.list_place(get, noun_of(shape))
        return None if place is None else self.answer(get).at(place).items

    def is_singleton(self, shape: str) -> bool:
        """One object that is read and written at the same path."""
        update = self.at(shape, "PUT", "PATCH")
        takes_fields = bool(update and update.body and update.body.schema.properties)
        return takes_fields and self.at(shape, "GET") is not None and self.members(shape) is None

    def _template(self, shape: str) -> str:
        return self.positions[self.at(shape, "GET", "POST") or next(iter(self.places[shape].values()))].path

    def _consider_item(self, shape: str) -> None:
        get = self.at(shape, "GET")
        if (self.answer(get).type == "array" and self.stated_place(get, Fact.SHOWN_AT) != (FIRST,)) or (
            self.members(shape) is not None and f"{shape}/{{}}" in self.places
        ):
            return
        item, collection = self._template(shape), above(shape)
        parameter = TEMPLATE_NAME.findall(item)[-1]
        base = self.collections.get(above(collection))
        if base and collection not in self.places:
            named = (parameter, last_segment(collection).removeprefix("by"))
            if key := next(filter(None, (field_named(name, base.schema.properties) for name in named)), None):
                self.lookups[shape] = (base, key)
                return
        if collection not in self.places and not collection.endswith("}"):
            twin = self._twins.get((above(collection), noun_of(collection)), collection)
            collection = collection if f"{twin}/{{}}" in self.places else twin
        known = collection in self.places and collection not in self.items
        template = self._template(collection) if known else item.rstrip("/").rpartition("/")[0] or "/"
        resource = Resource(noun_of(shape), template, item, self.anything, parameter)
        self.items[shape] = resource
        self._describe(resource, collection if known else None)

    def _consider_collection(self, shape: str) -> None:
        noun, parent, members = noun_of(shape), self.items.get(above(shape)), self.members(shape)
        post, get = self.at(shape, "POST"), self.at(shape, "GET")
        if post and naming.only_reads(last_segment(shape), post.operation_id):
            return
        sent = self._sent(post, noun)
        if parent and (members is not None or post or (get and not self.answer(get).nodes)):
            for link in parent.links:
                if not post and link.parent and self._lists_parents(link, link.parent, noun, members):
                    self.reversed_links[shape] = link
                    return
            home = self._named(noun, parent) or (members and self._with_fields(members))
            if home and home is not parent and not home.parent and not self._names_target(sent, home):
                self.scoped[shape] = home
                return
        if post and members is not None and (likeness(sent, members) > 0 or parent):
            resource = Resource(noun, self._template(shape), None, self.anything)
            self._describe(resource, shape)
        elif members and not post and "{" not in shape and any(map(partial(self._joins, members), self.items.values())):
            self.collections[shape] = Resource(noun, self._template(shape), None, members)

    def _joins(self, members: Schema, resource: Resource) -> bool:
        """Whether things of this shape become members of `resource` by a PUT, as users do of a team."""
        shape = resource.item_shape
        is_put = resource.parent and not resource.target and self.at(shape, "PUT") and not self.at(above(shape), "POST")
        return bool(is_put) and likeness(members, resource.schema) == 1

    @staticmethod
    def _lists_parents(link: Resource, parent: Resource, noun: str, members: Schema | None) -> bool:
        return noun in (link.noun, parent.noun) or (members is not None and likeness(members, parent.schema) == 1)

    def _describe(self, resource: Resource, collection: str | None) -> None:
        noun, item = resource.noun, resource.item_shape
        post = self.at(collection, "POST") if collection is not None else None
        sent = self._sent(post, noun)
        members = self.members(collection) if collection is not None else None
        resource.parent = self.owner(item)
        answers = [self._shown(self.at(item, "GET"), noun), members, self._shown(post, noun)]
        answers += [self._shown(self.at(item, "PUT", "PATCH"), noun), self._embedded_members(resource, post)]
        own = [
            schema for schema in answers if schema and schema.properties and not self._is_parent(schema, resource, sent)
        ]
        resource.schema = next(
            (schema for schema in (*own, sent, self._sent(self.at(item, "PUT"), noun)) if schema.properties), sent
        )
        keys = self._stated_keys(resource)
        if not self._find_target(resource, sent, post is not None):
            linked = _linked_id(post, resource, self.places.get(item, {}).values())
            resource.id_at = keys.get(item) or linked or (_id_field(resource, sent),)
            resource.outer_keys = {place: at for place, at in keys.items() if is_outer_key(place)}
            is_sent = resource.outer_keys and (key := declared_at(sent, resource.id_at)) and not key.assigned
            resource.client_assigns_id = (
                bool(is_sent) or _client_assigns_id(resource.id_at, sent) if post else bool(self.at(item, "PUT"))
            )
            self._index(resource)
        if collection is not None:
            self.collections[collection] = resource
        if resource.parent:
            resource.parent.children.append(resource)

    def _embedded_members(self, resource: Resource, post: Operation | None) -> Schema | None:
        place = self.stated_place(post, Fact.LISTED_IN)
        return resource.parent.schema.at(place).items if resource.parent and place else None

    def _stated_keys(self, resource: Resource) -> dict[str, Place]:
        return {
            self.positions[operation].places[name]: at
            for operation in self.places.get(resource.item_shape, {}).values()
            for name, text in self.facts.parts(operation, Fact.KEYS).items()
            if name in operation.places and (at := place_of(text))
        }

    @staticmethod
    def _is_parent(schema: Schema, resource: Resource, sent: Schema) -> bool:
        """Writes to a nested collection often answer with the parent."""
        parent = resource.parent
        if not parent or likeness(schema, parent.schema) < 1:
            return False
        return bool(sent.properties.keys() - schema.properties.keys()) or (
            not sent.properties and len(schema.properties) > 2
        )

    def _index(self, resource: Resource) -> None:
        self._by_noun[resource.noun].append(resource)
        self._by_fields.setdefault(frozenset(resource.schema.properties), resource)
        for name in (resource.id_parameter, resource.id_field):
            if squash(name) not in _GENERIC_KEYS and not resource.parent:
                self._by_key.setdefault(squash(name), resource)

    def _named(self, noun: str, near: Resource | None) -> Resource | None:
        """A resource of that name which needs no parent other than those of `near`."""
        line: list[Resource | None] = [near]
        while line[-1]:
            line.append(line[-1].parent)
        return next((found for found in self._by_noun.get(noun, ()) if found.parent in line and found.item), None)

    def _with_fields(self, schema: Schema) -> Resource | None:
        return self._by_fields.get(frozenset(schema.properties)) if schema.properties else None

    def describes_another(self, schema: Schema, resource: Resource | None) -> bool:
        """Whether this is the schema of a resource that is no part of `resource`, as that of a job is."""
        other = self._with_fields(schema)
        if not other or not resource or likeness(schema, resource.schema) == 1 or len(schema.properties) < 2:
            return False
        return other not in (resource.parent, resource.target)

    def referred(self, name: str, near: Resource | None) -> Resource | None:
        named = (self._named(noun, near) for noun in naming.referred_nouns(name))
        return next(filter(None, named), None) or self._by_key.get(squash(name))

    def referred_by_field(self, name: str, field: Schema, near: Resource | None) -> Resource | None:
        """A made-up small number could be the id of somebody's row, so a field's type and description count too."""
        value = field.items if field.type == "array" else field
        if value.type == "object" or value.enum:
            return None
        if declared := field.get("x-references"):
            return None if "#" in str(declared) else self.collections.get(shape_of(str(declared)))
        if referred := self.referred(name, near):
            return referred
        nouns = naming.bare_nouns(name) + naming.described_nouns(str(field.get("description", "")))
        named = filter(None, (self._named(noun, near) for noun in nouns))
        return next((each for each in named if _could_hold_id(value, each)), None)

    def _names_target(self, sent: Schema, target: Resource) -> str | None:
        """The field by which a body picks an existing `target`, where it does not describe a new one."""
        for name, schema in sent.properties.items():
            if not schema.assigned and schema.type != "array" and self.referred(name, target) is target:
                return name
        return target.id_field if sent.properties.keys() == {target.id_field} else None

    def _find_target(self, resource: Resource, sent: Schema, has_post: bool) -> bool:
        parent = resource.parent
        if not parent:
            return False
        if resource.item:
            candidates = [self.referred(resource.id_parameter, parent)]
            if naming.is_bare_id(resource.id_parameter):
                candidates = [self._named(resource.noun, parent)]
        elif any(map(naming.is_bare_id, resource.schema.properties)):
            candidates = [self._with_fields(resource.schema)]
        else:
            candidates = [self.referred(name, parent) for name in sent.required or sent.properties]
        for target in candidates:
            if not target or target.parent or (target is parent and not resource.item):
                continue
            if field := self._names_target(sent, target) if has_post else resource.id_parameter:
                resource.target, resource.id_at, resource.client_assigns_id = target, (field,), True
                target.links.append(resource)
                return True
        return False

    def _find_references(self, resource: Resource) -> None:
        bodies = [self.at(resource.item_shape, method) for method in ("PUT", "PATCH")]
        bodies.append(self.at(above(resource.item_shape), "POST"))
        for schema in (resource.schema, *(self._sent(operation, resource.noun) for operation in bodies)):
            for name, field in schema.properties.items():
                if field.type == "array" and (embedded := self._with_fields(field.items)):
                    resource.related.setdefault(name, embedded)
                elif name != resource.id_field:
                    is_tree = words(name) in (["parent", "id"], ["parent"]) and (
                        naming.is_id(name) or _could_hold_id(field, resource)
                    )
                    referred = resource if is_tree else self.referred_by_field(name, field, resource)
                    names_itself = resource.noun in (naming.noun(name), *naming.referred_nouns(name)[:1])
                    if referred and (referred is not resource or not names_itself):
                        resource.references.setdefault(name, referred)

    @staticmethod
    def _find_reverse_references(resource: Resource) -> None:
        """Writing `author.books` would move books between authors: it is the other side of `book.author`."""
        for name, referred in resource.references.items():
            is_list = (resource.schema.properties.get(name) or resource.schema).type == "array"
            if is_list and referred is not resource and resource in referred.references.values():
                resource.related.setdefault(name, referred)


def _could_hold_id(value: Schema, resource: Resource) -> bool:
    identity = resource.schema.properties.get(resource.referred_by("", value))
    if identity is None or value.type != identity.type:
        return False
    return value.type == "integer" or value.format == identity.format == "uuid"


def _leads_to(link: Node, operations: Collection[Operation]) -> bool:
    if reference := link.get("operationRef"):
        path = pointer_tokens(str(reference).partition("#")[2])[1:2]
        return any([each.written_path] == path for each in operations)
    return "operationId" not in link or any(each.operation_id == link["operationId"] for each in operations)


def _linked_id(post: Operation | None, resource: Resource, on_item: Collection[Operation]) -> Place | None:
    """What an OpenAPI link of the create operation feeds into the item's parameter, without any envelope."""
    for link in post.success.links if post and post.success else []:
        given = mapping(link.get("parameters"))
        expression = str(given.get(resource.id_parameter) or given.get(f"path.{resource.id_parameter}"))
        if expression.startswith("$response.body#/") and _leads_to(link, on_item):
            place = tuple(pointer_tokens(expression.partition("#")[2]))
            tails = (place[start:] for start in range(len(place)))
            return next((tail for tail in tails if declared_at(resource.schema, tail)), place[-1:])
    return None


def _id_field(resource: Resource, sent: Schema) -> str:
    fields = {**sent.properties, **resource.schema.properties}
    parameter = resource.id_parameter or "id"
    guesses = [parameter, squash(parameter).removeprefix(resource.noun), "id", f"{resource.noun}id", "uuid"]
    if squash(parameter) in (resource.noun, "identifier"):
        guesses[2:2] = ["slug", "key", "name"] if "id" not in fields else []
    found = next(filter(None, (field_named(guess, fields) for guess in guesses)), None)
    return found or ("id" if naming.is_id(parameter) or squash(parameter) == "identifier" else parameter)


def _client_assigns_id(id_at: Place, sent: Schema) -> bool:
    schema = declared_at(sent, id_at)
    if not schema or schema.assigned or id_at[-1] == LAST_SEGMENT:
        return False
    return is_required(sent, id_at) or schema.get("x-gen") is False or not naming.is_id(id_at[-1])
