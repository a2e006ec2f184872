"""Writes that may be reserved for a thing's owner, though others can read it."""

import re
from functools import lru_cache

from petit_replay import naming
from petit_replay.model.actions import acted_on, effects_of, verb_of
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.text import squash, word_set

OWNER_FIELDS = word_set("createdby createdbyid creator creatorid owner ownerid author authorid userid")
_OWNER = "(owner|author|creator)s?"
_SAYS_OWNER_ONLY = re.compile(
    rf"(?i)\b(only (by )?(the |its |their )?(\w+('s)? )?{_OWNER}|{_OWNER}[ -]only|(your|their|one's) own"
    rf"|(not|must be) (the |its )?(\w+('s)? )?{_OWNER}|belongs to (another|someone|somebody))\b"
)
_SAYS_OTHERS_MAY = re.compile(
    r"(?i)\b(any(one|body)|every(one|body)|(any|all|every) (\w+ )?(member|user)s?|members? (\w+ ){0,3}(can|may)"
    r"|collaborators?|editors?|participants?|assignees?)\b"
)
# Anybody may claim, reserve or report a thing.
_OWNERS_VERBS = word_set("publish archive cancel close reopen disable enable activate deactivate restore lock hide")


def written_thing(role: Role) -> Resource | None:
    """That of an update or delete by id, or of an action that is its owner's business."""
    if resource := acted_on(role):
        is_owners = verb_of(role, resource).word.removeprefix("un") in _OWNERS_VERBS or says_owner_only(role, resource)
        return resource if is_owners and effects_of(role) else None
    is_by_id = role.kind in (*UPDATES, Kind.DELETE) and role.address.is_plain and role.address.parameter
    return role.resource if is_by_id and role.resource and not role.resource.target else None


def says_owner_only(role: Role, resource: Resource) -> bool:
    said = ". ".join(role.operation.sentences("403"))
    yours = re.findall(r"(?i)\byour (\w+)(?: (\w+))?\b(?!')", said)
    names_yours = any(naming.noun(word) == resource.noun for pair in yours for word in pair)
    return bool(_SAYS_OWNER_ONLY.search(said)) or (names_yours and role.operation.declares(403))


@lru_cache(maxsize=4096)
def guarded_thing(role: Role) -> Resource | None:
    """That of such a write which says that it may be forbidden."""
    resource = written_thing(role)
    is_guarded = resource and (role.operation.declares(403) or says_owner_only(role, resource))
    return resource if is_guarded and resource and resource.creators and resource.role(Kind.READ) else None


def telling_writes(role: Role) -> list[Role]:
    """A user to whom one of these is forbidden may not send this one either.

    An editor may change what only its owner may delete, so a forbidden DELETE says little about an update.
    """
    if not (resource := guarded_thing(role)) or any(map(_SAYS_OTHERS_MAY.search, role.operation.sentences())):
        return []
    others = [each for each in (*resource.roles, *resource.actions) if each is not role and guarded_thing(each)]
    updates = [each for each in others if each.kind in UPDATES]
    has_an_owner = not OWNER_FIELDS.isdisjoint(map(squash, resource.schema.properties))
    is_about_the_thing = has_an_owner and not resource.creators[0].operation.declares(403)
    if says_owner_only(role, resource) or is_about_the_thing:
        return updates + [each for each in others if each.kind is Kind.DELETE]
    return updates
