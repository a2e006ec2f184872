"""References that answers show as the thing itself, as `team` for `team_id` and `tags` for `tag_ids`."""

from functools import lru_cache
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.resources import Resource
from petit_replay.text import words


class ShownReference(NamedTuple):
    sent: str
    shown: str
    referred: Resource
    is_list: bool


@lru_cache(maxsize=4096)
def shown_references(resource: Resource) -> list[ShownReference]:
    found = []
    for sent, referred in resource.references.items() if not resource.target else ():
        schema, noun = resource.writable.get(sent), naming.noun("".join(words(sent)[:-1]))
        if not schema or not naming.referred_nouns(sent) or referred.referred_by(sent, schema) != referred.id_field:
            continue
        is_list = schema.type == "array"
        for shown, field in resource.schema.properties.items():
            is_named_so = naming.noun(shown) == noun and shown not in resource.writable
            member = field.items if is_list else field
            if is_named_so and (field.type == "array") == is_list and referred.id_field in member.properties:
                found.append(ShownReference(sent, shown, referred, is_list))
    return found
