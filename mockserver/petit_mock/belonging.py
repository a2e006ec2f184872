"""What a thing shows of where it lives: its owner, its own URL, and an id of its own beside its key."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from petit_mock.entrances import path_fields
from petit_mock.filler import Filler, matches
from petit_mock.identity import id_in, is_key
from petit_mock.store import Record
from petit_mock.world import Entry
from petit_replay import naming
from petit_replay.apostl.values import LAST_SEGMENT, as_text, url_text
from petit_replay.model.envelopes import Place, value_at, wrap
from petit_replay.model.resources import Kind, Resource
from petit_replay.openapi.styles import typed
from petit_replay.openapi.urls import fill

_OWN_ADDRESS = ("url", "uri", "self", "href", "self_url", "selfLink")


def url_of(entry: Entry, base_url: str) -> str | None:
    if not (read := entry.resource.role(Kind.READ, Kind.DELETE)):
        return None
    texts = {name: entry.inside.get(place, "") for name, place in read.places.items()}
    texts |= {name: id_in(source.resource, texts[name]) for name, source in read.sources.items()}
    return base_url + fill(read.operation.path, lambda name: url_text(texts[name] or "-"))


@lru_cache(maxsize=4096)
def _birthmarks(resource: Resource) -> list[Place]:
    """An `id` that is not its key. Where the key lies in a holder such as `metadata`, its time of birth too."""
    holder = resource.id_at[:-1] if resource.id_at[-1] != LAST_SEGMENT else ()
    fields = resource.schema.at(holder).properties
    return [
        (*holder, name)
        for name, field in fields.items()
        if (*holder, name) != resource.id_at[: len(holder) + 1] and (holder or name not in resource.writable)
        if naming.is_bare_id(name) or (holder and name.lower().startswith("creat") and field.format == "date-time")
    ]


def with_segments(record: Record, resource: Resource, swaps: dict[str, str]) -> Record:
    """`octocat/Hello-World` holds an owner and a name, and so follows them. Not what a client wrote."""

    def swapped(text: str) -> str:
        pieces = text.split("/")
        for old, new in swaps.items():
            if old in pieces:
                pieces[len(pieces) - 1 - pieces[::-1].index(old)] = quote(new, "", errors="replace")
        return "/".join(pieces)

    texts = ((name, text) for name, text in record.items() if isinstance(text, str) and "/" in text)
    own = ((name, swapped(text)) for name, text in texts if name not in resource.writable and name != resource.id_at[0])
    fields = resource.schema.properties
    return record | {name: text for name, text in own if name in fields and matches(fields[name], text)}


def as_born(entry: Entry, sent: Record, base_url: str, filler: Filler) -> Record:
    resource, record = entry.resource, entry.record
    swaps = {as_text(each): entry.id_text for each in resource.id_schema.examples[:1] if is_key(each)}
    for place, at in path_fields(resource).items():
        schema, old = resource.schema.at(at), value_at(record, at)
        text = entry.places.get(place, "")
        is_open = value_at(sent, at) is None and (len(at) == 1 or isinstance(value_at(record, at[:-1]), dict))
        if text and is_open and matches(schema, value := typed(text, schema)):
            record = wrap(value, at, record)
            swaps |= {as_text(old): text} if is_key(old) else {}
    for at in (each for each in _birthmarks(resource) if value_at(sent, each) is None):
        seed = f"{resource.collection} {sorted(entry.places.items())} {entry.key}"
        record = wrap(filler.distinct(resource.schema.at(at), at[-1], seed), at, record)
    record = with_segments(record, resource, swaps) | {name: record[name] for name in sent if name in record}
    return with_own_url(entry._replace(record=record), base_url, sent)


def with_own_url(entry: Entry, base_url: str, kept: Collection[str]) -> Record:
    resource, record = entry.resource, entry.record
    for name in (each for each in _OWN_ADDRESS if base_url and each in record and each != resource.id_at[0]):
        is_ours = name not in kept and name not in resource.writable and isinstance(record[name], str)
        if is_ours and (url := url_of(entry, base_url)) and matches(resource.schema.at([name]), url):
            record = record | {name: url}
    return record


def as_before(record: Record, old: Entry) -> Record:
    """An update that leaves these out does not take them away."""
    for at in (*path_fields(old.resource).values(), *_birthmarks(old.resource)):
        value: Any = value_at(old.record, at)
        if len(at) > 1 and at[:-1] == old.resource.id_at[:-1] and value is not None and value_at(record, at) is None:
            record = wrap(value, at, record)
    return record
