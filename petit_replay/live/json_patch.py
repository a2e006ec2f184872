"""A JSON Patch (RFC 6902) whose path is a field that the thing really has."""

from typing import Any

from petit_replay import naming
from petit_replay.generate.values import Generator
from petit_replay.model.facts import pointer
from petit_replay.model.fields import left_alone
from petit_replay.model.instances import Instance
from petit_replay.model.patches import is_json_patch
from petit_replay.model.resources import Kind, Role
from petit_replay.openapi.validation import fits


def json_patch(role: Role, target: Instance | None, generator: Generator) -> list[dict[str, Any]] | None:
    resource = role.resource
    if not resource or role.kind is not Kind.PATCH or not is_json_patch(role):
        return None
    fixed = {
        *role.address.key_fields,
        *resource.references,
        *(name for each in resource.roles for name in each.referring),
    }
    names = [path[0] for path in left_alone(resource, resource.schema) if len(path) == 1 and path[0] not in fixed]
    texts = [name for name in names if resource.writable[name].type == "string" and not naming.is_id(name)]
    # A name may be a key or have rules of its own.
    for name in sorted(texts or names, key=lambda name: name in ("name", "key", "type", "kind")):
        old = target.fields.get(name) if target else None
        value = generator.other_than(old, resource.writable[name], name)
        patch = [{"op": "add" if old is None else "replace", "path": pointer((name,)), "value": value}]
        if fits(role.request_schema, patch):
            return patch
    return None
