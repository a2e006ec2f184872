"""Updates that say which fields they are about: a JSON Patch (RFC 6902), and an update mask."""

from functools import lru_cache

from petit_replay.model.resources import UPDATES, Role
from petit_replay.openapi.operations import Parameter
from petit_replay.text import squash, words

_MASK_NAMES = ("updatemask", "updatemaskfieldpaths", "updatemaskpaths", "fieldmask")


def is_json_patch(role: Role) -> bool:
    body, schema = role.operation.body, role.request_schema
    is_declared = body is not None and "json-patch" in body.media_type and schema.type != "object"
    return role.operation.method == "PATCH" and (is_declared or schema.items.properties.keys() >= {"op", "path"})


def body_parameters(role: Role) -> list[Parameter]:
    """The texts at the top of its body, which may be about the request and not the thing."""
    schema = role.request_schema
    return [
        Parameter(name, "body", each, name in schema.required)
        for name, each in schema.properties.items()
        if not each.assigned and "string" in (each.type, each.items.type) and name not in role.operation.named
    ]


@lru_cache(maxsize=4096)
def mask_parameter(role: Role) -> Parameter | None:
    if role.kind not in UPDATES or not role.resource:
        return None
    in_body = (each for each in body_parameters(role) if each.name not in role.resource.schema.properties)
    parameters = (*role.operation.located("query"), *in_body)
    return next((each for each in parameters if squash(each.name) in _MASK_NAMES), None)


def mask_spellings(field: str) -> list[str]:
    """A mask may name a field as JSON does, or as its protocol buffer does."""
    return list(dict.fromkeys([field, "_".join(words(field))]))
