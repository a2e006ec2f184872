"""The fields that an inferred contract may compare: those that a client sets and the service only keeps."""

from collections.abc import Callable, Iterator

from petit_replay import naming, secret_names
from petit_replay.model.envelopes import declared_at, whole_fields
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.openapi.media import is_file
from petit_replay.openapi.schema import Schema

Path = tuple[str, ...]
_DEEPEST = 3


def _has_unmarked_server_fields(resource: Resource) -> bool:
    """One schema for both directions, in which not even the id is marked, hides what else the service sets."""
    creator = resource.role(Kind.CREATE)
    if not creator or resource.target:
        return False
    id_schema = declared_at(creator.sent, resource.id_at)
    is_shared = creator.sent.properties.keys() == resource.schema.properties.keys() and creator.sent is resource.schema
    return (is_shared or (id_schema is not None and not resource.client_assigns_id)) and not (
        id_schema and id_schema.assigned
    )


def _is_secret(name: str, schema: Schema) -> bool:
    is_amount = schema.type in ("integer", "number") and secret_names.counts_secrets(name)
    return schema.format == "password" or (secret_names.is_secret(name) and not is_amount)


def _is_clients(name: str, schema: Schema, unmarked: bool) -> bool:
    if schema.assigned or schema.write_only or is_file(schema) or _is_secret(name, schema):
        return False
    # No service makes up a `rank` or an `order` from a list of words.
    if schema.get("x-gen") is False or (len(schema.enum) > 1 and schema.type == "string"):
        return True
    if naming.is_lock_token(name) or naming.says_service_sets(str(schema.get("description", ""))):
        return False
    if naming.is_kept_by_service(name) or (naming.is_revision(name) and (unmarked or schema.type == "integer")):
        return False
    return not (unmarked and naming.is_counter(name))


def _leaves(name: str, sent: Schema, shown: Schema | None, unmarked: bool, depth: int) -> Iterator[Path]:
    """`shown` is None when the document does not describe the response."""
    if not _is_clients(name, sent, unmarked) or (shown and (shown.assigned or shown.write_only)):
        return
    kinds = {"number" if each.type == "integer" else each.type for each in (sent, shown or sent)} - {None}
    if len(kinds) > 1 and not kinds <= {"number", "string"}:
        return
    if sent.type == "array":
        sent, shown = sent.items, shown and shown.items
    if not sent.properties:
        if not (shown and shown.properties):
            yield (name,)
        return
    # An embedded object with an id may be a reference, whose other fields the service takes from its own copy.
    if depth >= _DEEPEST or any(map(naming.is_bare_id, sent.properties)):
        return
    for inner, schema in sent.properties.items():
        if shown is None or inner in shown.properties:
            below = _leaves(inner, schema, shown and shown.properties[inner], unmarked, depth + 1)
            yield from ((name, *path) for path in below)


def compared(resource: Resource, sent: dict[str, Schema], shown: Schema) -> list[Path]:
    """The paths of `sent` that must come back in a body that `shown` describes."""
    unmarked, key = _has_unmarked_server_fields(resource), whole_fields(resource.id_at)
    return [
        path
        for name, schema in sent.items()
        if name not in resource.related and (name in shown.properties or not shown.properties)
        for path in _leaves(name, schema, shown.properties.get(name), unmarked, 1)
        if path[: len(key)] != key
        and not any(path[: len(place)] == place for place in (*resource.read_back, *resource.outer_keys.values()))
        if not (secret_names.is_kind_of_secret(resource.noun) and path[-1] == "key" and resource.noun.endswith("key"))
    ]


def stored_by(role: Role, resource: Resource, shown: Schema) -> list[Path]:
    """What a create or update must store."""
    paths = compared(resource, role.sent_fields.properties, shown)
    # The object that holds the thing's own id is no reference, and its maps, such as labels, are the client's.
    holder = resource.id_at[:-1] if len(whole_fields(resource.id_at)) == 2 else ()
    maps = [
        (*holder, name) for name, each in role.sent_fields.at(holder).properties.items() if holder and each.free_form
    ]
    paths += [
        path for path in maps if path not in paths and declared_at(shown, path) and path not in resource.read_back
    ]
    if resource.target:
        paths = [path for path in paths if path[0] not in resource.target.schema.properties]
    if role.kind is Kind.CREATE and _has_unmarked_server_fields(resource):
        paths = [path for path in paths if not naming.is_workflow_state(path[0])]
    if role.kind is not Kind.CREATE:
        paths = [path for path in paths if not naming.is_bare_id(path[0])]
    return [path for path in paths if path[0] not in (role.address.via and role.address.via.field, "slug")]


def left_alone(resource: Resource, shown: Schema) -> list[Path]:
    """What no write to another resource, or to another field, may change."""
    paths = compared(resource, resource.writable, shown) if shown.properties or not shown.closed else []
    return [path for path in paths if not naming.is_exclusive_flag(path[-1]) and path[0] != "slug"]


def _states(schema: Schema, is_wanted: Callable[[str], bool]) -> list[str]:
    return [f'== "{value}"' for value in schema.enum if isinstance(value, str) and value.isalpha() and is_wanted(value)]


def deletion_marks(resource: Resource) -> list[tuple[str, str]]:
    """Fields by which a deleted resource may stay readable, each with the test that shows it."""
    marks = []
    for name, schema in resource.schema.properties.items():
        if naming.marks_deletion(name):
            marks.append((name, "== true" if schema.type == "boolean" else "!= null"))
        elif naming.marks_presence(name) and schema.type == "boolean":
            marks.append((name, "== false"))
        marks += [(name, test) for test in _states(schema, lambda value: naming.shows_deletion("status", value))]
    return marks


def hiding_marks(resource: Resource) -> list[tuple[str, str]]:
    """Fields by which a list may leave a resource out, each with the test that shows it."""
    marks = []
    for name, schema in resource.schema.properties.items():
        if schema.type == "boolean" and (value := naming.hiding_value(name)) is not None:
            marks.append((name, f"== {str(value).lower()}"))
        marks += [(name, test) for test in _states(schema, naming.is_hidden_state)]
    return marks


def comparable(sent: Schema, shown: Schema) -> list[Path]:
    """`compared`, for an object that is no member of a resource."""
    fields = ((name, schema) for name, schema in sent.properties.items() if name in shown.properties)
    return [path for name, schema in fields for path in _leaves(name, schema, shown.properties[name], True, 1)]
