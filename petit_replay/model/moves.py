"""Actions whose body says where a thing goes: to another parent, or to what one of its fields refers to."""

from functools import lru_cache
from typing import NamedTuple

from petit_replay.model.actions import acted_on, verb_of
from petit_replay.model.resources import Resource, Role
from petit_replay.text import word_set

_MOVING = word_set("move relocate assign reassign")


class Move(NamedTuple):
    resource: Resource
    sent: str
    """The body's field that names the destination."""
    field: str = ""
    """The thing's field that must name it afterwards. Empty where its path must."""


@lru_cache(maxsize=4096)
def move_of(role: Role) -> Move | None:
    resource = acted_on(role)
    if not resource or (verb := verb_of(role, resource)).word not in _MOVING or role.operation.method == "DELETE":
        return None
    named = role.references | {
        place[0]: each.resource for place, each in role.other_references.items() if len(place) == 1 and not each.holds
    }
    # With two, one may be the source, or the thing after which it is to stand.
    if len(named) != 1 or verb.about - {"to"}:
        return None
    [(sent, destination)] = named.items()
    if destination is resource or role.sent.at([sent]).type not in ("string", "integer"):
        return None
    if destination is resource.parent:
        return Move(resource, sent)
    fields = [name for name, each in resource.references.items() if each is destination]
    fields = [name for name in fields if resource.schema.at([name]).type == role.sent.at([sent]).type]
    is_meant = sent in fields or (len(fields) == 1 and verb.word in ("move", "relocate"))
    return Move(resource, sent, sent if sent in fields else fields[0]) if is_meant else None
