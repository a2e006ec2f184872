"""Links that a read of their parent shows, as a post does the tags of `/posts/{id}/tags/{tag_id}`."""

from functools import lru_cache
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.columns import inner_column
from petit_replay.model.discovery import field_named, last_segment
from petit_replay.model.envelopes import Place
from petit_replay.model.resources import Kind, Resource
from petit_replay.text import words


class Embedding(NamedTuple):
    field: str
    id_at: Place
    """Where each member has the target's id. Empty for a list of ids."""


@lru_cache(maxsize=4096)
def embedding_of(link: Resource) -> Embedding | None:
    parent, target = link.parent, link.target
    read = parent.role(Kind.READ) if parent and target and naming.is_bare_id(target.id_field) else None
    if not read or read.subject is not parent or not target:
        return None
    noun = naming.noun(last_segment(link.collection))
    column, id_at = inner_column(read, noun, target.id_field) or (None, None)
    if not column and (field := field_named(last_segment(link.collection), read.shown.properties)):
        # Bare texts may be names.
        schema = read.shown.at([field])
        are_ids = schema.items.format == "uuid" or {"id", "ids"} & set(words(str(schema.get("description", ""))))
        return Embedding(field, ()) if schema.items.type == "string" and are_ids else None
    if not column or id_at is None:
        return None
    # A member may have the id of the link itself.
    is_the_target = not id_at or read.shown.at(column.place).items.properties.keys() <= target.schema.properties.keys()
    return Embedding(column.name, id_at) if is_the_target else None
