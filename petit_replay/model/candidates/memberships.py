"""Collections that things from elsewhere join by a PUT, as in `PUT /teams/{id}/members/{login}`."""

from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.discovery import field_named, likeness
from petit_replay.model.facts import Annotations, Fact, about, joined, pointer
from petit_replay.model.references import Reference, parameter_key
from petit_replay.model.resources import Kind, Model, Resource, Role

_NAMES = ("login", "username", "handle", "slug", "key", "name")


def _key(put: Role, parameter: str, home: Resource) -> str | None:
    """The field of the joining thing that the path holds."""
    fields, kind = home.schema.properties, put.operation.named[parameter].schema.type
    usual = ("id", *_NAMES) if naming.is_id(parameter) else (*_NAMES, "id")
    guesses = (parameter, *([home.id_field] if home.item else []), *usual)
    found = filter(None, (field_named(each, fields) for each in guesses))
    return next((name for name in found if kind in (None, fields[name].type) or naming.is_id(parameter)), None)


def memberships(model: Model) -> Iterator[Annotations]:
    homes = [each for each in model.resources if not each.parent and each.role(Kind.LIST)]
    for resource in (each for each in model.resources if each.parent and not each.target):
        put = resource.role(Kind.REPLACE)
        if not put or resource.creators != [put] or not (parameter := put.address.parameter):
            continue
        # With a body like the thing's own, or under its name, the PUT might change or move the thing itself.
        alike = (each for each in homes if likeness(each.schema, resource.schema) == 1 and each.noun != resource.noun)
        home = next(alike, None)
        if home and not likeness(put.sent, home.schema) and (key := _key(put, parameter, home)):
            reference = Reference(home, () if (key,) == home.id_at else (key,))
            yield joined(
                about(put.operation, Fact.REFERENCES, {parameter_key(put.operation.named[parameter]): str(reference)}),
                about(put.operation, Fact.KEYS, {parameter: pointer((key,))}),
            )
