"""Schemas whose values say in one property, the discriminator, which subtype they are."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

from petit_replay.openapi.refs import Flaw, Node, mapping, reference_of, sequence
from petit_replay.openapi.schema import Schema, Schemas


def _declared(schema: Schema) -> str | None:
    """Swagger 2.0 gives just the name."""
    node = schema.get("discriminator")
    name = mapping(node).get("propertyName", node)
    return name if isinstance(name, str) else None


def declared_discriminator(schema: Schema) -> str | None:
    """On the schema itself, or on a parent that all its alternatives extend."""
    names = set(map(_declared, schema.alternatives))
    return names.pop() if len(names) == 1 else None


@lru_cache(maxsize=4096)
def discriminator(schema: Schema) -> str | None:
    """The declared one, or else a property that has another constant in each alternative."""
    if (declared := declared_discriminator(schema)) or not schema.branches:
        return declared
    for name in schema.alternatives[0].own_properties if schema.alternatives else ():
        constants = {_constant(each, name) for each in schema.alternatives} - {None}
        if len(constants) == len(schema.alternatives):
            return name
    return None


def _constant(schema: Schema, name: str) -> str | None:
    choices = schema.at([name]).enum
    return choices[0] if len(choices) == 1 and isinstance(choices[0], str) else None


@lru_cache(maxsize=16)
def _components(schemas: Schemas) -> dict[str, Any]:
    for place in ("#/components/schemas", "#/definitions"):
        with suppress(Flaw):
            return mapping(schemas.references.target({"$ref": place}))
    return {}


def _target(schemas: Schemas, reference: str) -> Any:
    with suppress(Flaw):
        return _components(schemas).get(reference) or schemas.references.target({"$ref": reference})
    return None


def _named_nodes(schema: Schema) -> list[tuple[str, Node]]:
    """Each value that the discriminator may have, with the schema that it names. An explicit one comes first."""
    aliases = mapping(mapping(schema.get("discriminator")).get("mapping"))
    listed = [reference_of(branch) for key in ("oneOf", "anyOf") for branch in sequence(schema.get(key))]
    references = [
        *((alias, target) for alias, target in aliases.items() if isinstance(target, str)),
        *((reference.rpartition("/")[2], reference) for reference in listed if reference),
    ]
    named = [(tag, _target(schema.schemas, reference)) for tag, reference in references]
    if not aliases:
        components = _components(schema.schemas).items()
        named += [(tag, node) for tag, node in components if "allOf" in mapping(node) and "discriminator" not in node]
    return [(str(node.get("x-discriminator-value", tag)), node) for tag, node in named if isinstance(node, dict)]


@lru_cache(maxsize=4096)
def tag_of(schema: Schema, name: str) -> str | None:
    """What the discriminator `name` holds in values of this schema, if that is one subtype."""
    if constant := _constant(schema, name):
        return constant
    named, choices = _named_nodes(schema), schema.at([name]).enum
    tags = (tag for part in schema.parts for tag, node in named if node is part)
    return next((tag for tag in tags if not choices or tag in choices), None)


@lru_cache(maxsize=4096)
def subtypes(schema: Schema) -> dict[str, Schema]:
    """By the value of the discriminator: the schema's alternatives or, for a bare parent, those that extend it."""
    if not (name := discriminator(schema)):
        return {}
    candidates = schema.alternatives
    if not schema.branches and not tag_of(schema, name):
        parent = next(part for part in schema.parts if "discriminator" in part)
        candidates = []
        for _, node in _named_nodes(schema):
            with suppress(Flaw):
                if any(part is parent for part in schema.schemas.of(node).parts):
                    schema.schemas.references.check_schema(node)
                    candidates.append(schema.schemas.of(node, *schema.nodes))
    return {tag: each for each in candidates if (tag := tag_of(each, name))}
