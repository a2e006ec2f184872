"""The things that must let go of another when it is deleted, or else keep it from being deleted."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.embedded_links import embedding_of
from petit_replay.model.envelopes import Place
from petit_replay.model.fields import deletion_marks
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.shown_references import shown_references
from petit_replay.text import words

_SAYS_IN_USE = re.compile(r"(?i)\b(in use|still (used|referenced)|(is|are) referenced)\b")
_SAYS_KEPT = re.compile(
    r"(?i)\b(keeps?|kept|remains?|stays?|retain\w*|preserv\w*|left|leaves?|orphan\w*|later|background|async\w*"
    r"|(not|n't|never) (be )?(delet|remov|affect|chang|updat)\w*|unaffected|no effect"
    r"|unchanged|must|should|make sure|ensure)\b"
)
_BEFORE_A_HOLDER = re.compile(
    r"(?i)\b(?:(?:with|and|including|also \w+) (?:all )?(?:of )?(?:its|their|associated|related)"
    r"|(?:has|have|had) (?:no|any)|(?:still|that|which|who|it) (?:has|have)|(?:used|referenced) by"
    r"|(?:remov|detach|unlink)\w* (?:it |them )?from)((?: [\w-]+,?){1,4})"
)
_MOST_TIES = 2


class Tie(NamedTuple):
    holder: Resource
    field: str
    id_at: Place | None = None
    """Where each member of the field has the id. None if the field is that id."""
    link: Resource | None = None
    """The collection by which members are added, where it is not the holder's own create."""


def _ties_to(resource: Resource) -> Iterator[Tie]:
    for link in resource.links:
        if link.parent and link.creators and (embedding := embedding_of(link)):
            yield Tie(link.parent, *embedding, link)
    for holder, field in resource.named_in:
        schema = holder.schema.at([field])
        for each in shown_references(holder):
            if each.sent == field and each.is_list:
                yield Tie(holder, each.shown, (resource.id_field,))
        if holder.referred_by(field, schema) == resource.id_field and field not in holder.related:
            if (schema.items if schema.type == "array" else schema).type in ("string", "integer"):
                yield Tie(holder, field, () if schema.type == "array" else None)


@lru_cache(maxsize=4096)
def ties_of(delete: Role) -> list[Tie]:
    """A service may leave ids dangling. So only those count that the DELETE speaks of, or that show the whole thing."""
    resource = delete.resource
    if delete.kind is not Kind.DELETE or not resource or resource.parent or deletion_marks(resource):
        return []
    said = ". ".join(delete.operation.sentences("409"))
    if not delete.address.is_plain or not resource.role(Kind.READ) or _SAYS_KEPT.search(said):
        return []
    nouns = {naming.singular(word) for phrase in _BEFORE_A_HOLDER.findall(said) for word in words(phrase)}
    is_guarded = _SAYS_IN_USE.search(said)
    ties = [tie for tie in _ties_to(resource) if tie.holder is not resource and not tie.holder.parent]
    ties = [tie for tie in ties if tie.holder.creators and tie.holder.role(Kind.READ) and tie.holder.role(Kind.DELETE)]
    # Of several kinds, "in use" may mean any.
    is_the_only_use = bool(is_guarded) and len({tie.holder for tie in _ties_to(resource)}) == 1
    return [tie for tie in ties if tie.id_at or tie.holder.noun in nouns or is_the_only_use][:_MOST_TIES]
