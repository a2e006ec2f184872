"""A list from the document's examples, filtered and paged as a stored one is, with a count and links that are true."""

from dataclasses import replace
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl, urlencode

from petit_mock.filler import Filler, matches
from petit_mock.identity import is_key
from petit_mock.listing import Page, envelope, page_of
from petit_mock.messages import Order
from petit_mock.world import Entry, World
from petit_replay.apostl.values import as_text
from petit_replay.model import paging
from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.schema import Schema
from petit_replay.text import squash

_LINKS = frozenset((*paging.NEXT_FIELDS, "prev", "previous", "first", "last"))


@lru_cache(maxsize=4096)
def _rows_of(role: Role) -> Resource:
    """With no relations, as its rows are shown just as the example has them."""
    return Resource("row", "/", None, role.shown, id_at=role.member_id_at)


def _corrected(example: Any, facts: Any, schema: Schema, filler: Filler, name: str = "") -> Any:
    """What the example says of other things than the page stays."""
    if not isinstance(example, dict) or not isinstance(facts, dict):
        is_made_up = facts is filler.stable(schema, name) and squash(name) not in (*_LINKS, *paging.TOTAL_FIELDS)
        return example if is_made_up else facts
    kept = {key: value for key, value in example.items() if key in facts or not _is_a_link(key, value)}
    return kept | {
        key: _corrected(kept[key], fact, schema.at([key]), filler, key) if key in kept else fact
        for key, fact in facts.items()
    }


def _is_a_link(name: str, value: Any) -> bool:
    return squash(name) in _LINKS and isinstance(value, str | dict)


def _page(order: Order, entries: list[Entry], world: World, for_client: bool) -> Page:
    """An example is the answer to whatever a search must be asked, so only optional parameters filter it."""
    role, (path, _, query) = order.role, order.url.partition("?")
    required = {each.name for each in role.operation.located("query") if each.required} - {*role.paging.names}
    pairs = parse_qsl(query)
    rest = urlencode([pair for pair in pairs if pair[0] not in required])
    page = page_of(replace(order, url=f"{path}?{rest}"), _rows_of(role), world, for_client, entries)
    page.url, asked = order.base_url + order.url, urlencode([pair for pair in pairs if pair[0] in required])
    page.next_url = f"{page.next_url}&{asked}" if page.next_url and asked else page.next_url
    return page


def paged(
    order: Order, example: Any, rows: list[Any], world: World, filler: Filler, for_client: bool
) -> tuple[Any, Page | None]:
    role, resource = order.role, _rows_of(order.role)
    if not all(isinstance(each, dict) for each in rows):
        return example, None
    keys = (unwrap(row, role.member_id_at) for row in rows)
    entries = [
        Entry(resource, {}, as_text(key) if is_key(key) else "", row) for key, row in zip(keys, rows, strict=True)
    ]
    page = _page(order, entries, world, for_client)
    place, shown = role.address.shown_at, [each.record for each in page.entries]
    facts = envelope(role.response_schema, place, shown, page, filler)
    body = wrap(shown, place, _corrected(example, facts, role.response_schema, filler))
    return (body, page) if matches(role.response_schema, body) else (example, None)
