"""The field in which a thing counts its children, such as `comments_count`."""

import re
from functools import lru_cache
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.discovery import last_segment
from petit_replay.model.resources import Kind, Resource
from petit_replay.openapi.schema import Schema

_OF_SOME = re.compile(
    r"(?i)\b(only|active|open|pending|new|unread|unseen|distinct|approved|published|visible|public|ever|that|which"
    r"|deleted|estimat\w*|approx\w*|cached?|eventual\w*|periodic\w*|daily|hourly|may|max\w*|allowed)\b"
)


class Counter(NamedTuple):
    holder: Resource
    name: str
    reference: str = ""
    """The child's field that names the holder. Empty where its path does."""


def is_of_some(schema: Schema) -> bool:
    """Whether it is described as leaving some out, or as lagging behind."""
    return bool(_OF_SOME.search(str(schema.get("description", ""))))


def _counted_noun(name: str) -> str | None:
    found = re.fullmatch(r"(?:num|nb|number_?of|count_?of)_?(\w+)|(\w+?)_?count", name, re.IGNORECASE)
    return naming.noun(found[1] or found[2]) if found else None


def _counter_in(holder: Resource, child: Resource) -> str | None:
    read, nouns = holder.role(Kind.READ), {child.noun, naming.noun(last_segment(child.collection))}
    for name, schema in read.shown.properties.items() if read and read.subject is holder else ():
        is_kept = schema.type == "integer" and name not in holder.writable
        if is_kept and _counted_noun(name) in nouns and not is_of_some(schema):
            return name
    return None


def holders_of(child: Resource) -> dict[Resource, str]:
    """The things that it belongs to, each with its field that names them. Its parent has none."""
    referred = list(child.references.values())
    holders = {child.parent: ""} if child.parent else {}
    for field, holder in child.references.items() if not child.target else ():
        is_single = referred.count(holder) == 1 and child.schema.at([field]).type in ("string", "integer")
        if is_single and holder is not child and holder.referred_by(field, child.schema.at([field])) == holder.id_field:
            holders.setdefault(holder, field)
    return holders


@lru_cache(maxsize=4096)
def counters_of(child: Resource) -> list[Counter]:
    holders = holders_of(child).items()
    return [Counter(holder, name, field) for holder, field in holders if (name := _counter_in(holder, child))]
