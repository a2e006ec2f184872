"""The subtypes that are worth a test of their own."""

from petit_replay.model.fields import compared
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.subtypes import discriminator, subtypes
from petit_replay.promises.kit.bench import PlainTest

_MOST_OTHERS = 4


def other_subtypes(role: Role, resource: Resource, plain: PlainTest) -> list[dict[str, str]]:
    """The overrides that ask for each subtype which the plain test did not send."""
    name = discriminator(role.sent_fields)
    if not name or resource.target:
        return []
    tags = [tag for tag in subtypes(role.sent_fields) if tag != plain.fields.get(name)]
    return [{name: tag} for tag in tags if _is_judged_fairly(role, resource, tag)][:_MOST_OTHERS]


def _is_judged_fairly(role: Role, resource: Resource, tag: str) -> bool:
    """Contracts speak of all subtypes at once, and so may demand a field back that this one keeps to itself."""
    own = subtypes(role.sent_fields)[tag].properties
    demanded = compared(resource, role.sent_fields.properties, resource.schema)
    shown = compared(resource, own, subtypes(resource.schema).get(tag, resource.schema))
    return all(path in shown for path in demanded if path[0] in own)
