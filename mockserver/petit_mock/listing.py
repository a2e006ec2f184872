"""Lists: filters, pages, and the fields and headers that tell of the next page."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any
from urllib.parse import parse_qsl, urlencode

from petit_mock.faults import FaultKind
from petit_mock.filler import Filler, matches
from petit_mock.identity import id_in
from petit_mock.messages import Order
from petit_mock.querying import queried
from petit_mock.world import Entry, World
from petit_replay.apostl.values import as_text
from petit_replay.model import paging as names
from petit_replay.model.envelopes import Place
from petit_replay.model.resources import Resource
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import Pairs
from petit_replay.text import squash

_HIGHEST = 10**9


@dataclass
class Page:
    entries: list[Entry]
    total: int
    start: int = 0
    size: int | None = None
    number: int = 1
    url: str = ""
    next_url: str | None = None
    previous_url: str | None = None
    cursor: str = ""
    miscount: int = 0
    """What a fault adds to the total that is shown."""

    @property
    def end(self) -> int:
        return self.start + len(self.entries)


def _selected(
    order: Order, resource: Resource, world: World, query: Pairs, as_stale: bool
) -> tuple[Iterable[Entry], int]:
    role, places = order.role, order.places
    table = world.table(resource, places)
    entries: Iterable[Entry] = world.members(resource, places)
    if FaultKind.LIST_IGNORES_PARENT in order.faults:
        entries = list(world.everywhere(resource))
    elif via := role.address.via:
        key = id_in(via.resource, places[via.resource.item_shape])
        entries = world.where(resource, places, via.field, key) if via.field else world.anywhere(resource, key)
        if as_stale and via.field and (stale := world.stale.get(table)):
            old = [Entry(resource, places, each, record) for each, record in stale.items() if record]
            deleted = (each for each in old if not world.get(resource, places, each.key))
            entries = [*entries, *(each for each in deleted if as_text(each.record.get(via.field)) == key)]
    elif as_stale and (stale := world.stale.get(table)):
        records = {entry.key: entry.record for entry in entries} | stale
        entries = [Entry(resource, places, key, record) for key, record in records.items() if record is not None]
    entries = queried(entries, order, resource, world, query)
    return entries, len(entries) if isinstance(entries, list) else world.store.size(table)


def _miscounted(entry: Entry) -> Entry:
    fixed = {*entry.resource.writable, *entry.resource.references, entry.resource.id_field}
    wrong = {name: value + 1 for name, value in entry.record.items() if type(value) is int and name not in fixed}
    return entry._replace(record={**entry.record, **wrong})


def page_of(order: Order, resource: Resource, world: World, for_client: bool, rows: list[Entry] | None = None) -> Page:
    """Contracts get whole, true lists; only a client's are paged or stale. `rows` stand in for what is stored."""
    path, _, query_text = order.url.partition("?")
    query, paging = parse_qsl(query_text), order.role.paging
    if rows is None:
        entries, total = _selected(order, resource, world, query, for_client)
    else:
        entries = rows = list(queried(rows, order, resource, world, query))
        total = len(rows)

    def given(parameter: Parameter | None, in_body: str = "") -> int | None:
        text = as_text(dict(query).get(parameter.name) if parameter else order.fields.get(in_body))
        return min(int(text[:12]), _HIGHEST) if text.isdecimal() else None

    size = given(paging.size, "limit")
    size = (paging.default_size if for_client else None) if size is None else size
    number = given(paging.number, "page")
    size = 20 if size is None and number is not None else size
    index = max(0, (paging.first_number if number is None else number) - paging.first_number)
    first_offset = paging.first_offset or 0
    start = max(0, (given(paging.offset, "offset") or 0) - first_offset) or given(paging.cursor) or index * (size or 0)
    if paging.cursor and paging.continues_after_an_id and (last := dict(query).get(paging.cursor.name)):
        entries = list(entries)
        start = next((place for place, each in enumerate(entries, 1) if each.id_text == last), total)
    start += bool(start and FaultKind.PAGE_SKIPS_A_ROW in order.faults)
    page = Page(
        list(islice(entries, start, None if size is None else start + size)),
        total,
        start,
        size,
        index + paging.first_number,
    )
    page.entries += page.entries[:1] if for_client and FaultKind.ROW_REPEATED in order.faults else []
    if for_client and FaultKind.ROW_DIFFERS in order.faults:
        page.entries = [_miscounted(each) for each in page.entries]
    page.url = order.base_url + order.url
    page.miscount = int(FaultKind.TOTAL_WRONG in order.faults)
    page.cursor = page.entries[-1].id_text if page.entries and paging.continues_after_an_id else str(page.end)
    mover = paging.offset or paging.cursor or paging.number
    kept = [pair for pair in query if pair[0] not in paging.names or (paging.size and pair[0] == paging.size.name)]
    if mover and start and size and mover is not paging.cursor:
        back = max(0, start - size) + first_offset if mover is paging.offset else page.number - 1
        page.previous_url = f"{order.base_url}{path}?{urlencode([*kept, (mover.name, back)])}"
    if mover and page.entries and page.end < total:
        steps = {paging.offset: page.end + first_offset, paging.cursor: page.cursor, paging.number: page.number + 1}
        step = (mover.name, str(steps[mover]))
        page.next_url = f"{order.base_url}{path}?{urlencode([*kept, step])}"
    return page


def page_headers(page: Page, declared: Iterable[str]) -> Pairs:
    headers = [("Link", f'<{page.next_url}>; rel="next"')] if page.next_url else []
    headers += [(name, page.next_url) for name in declared if name.lower() in names.NEXT_HEADERS and page.next_url]
    totals = [name for name in declared if name.lower() in names.TOTAL_HEADERS]
    return headers + [(name, str(page.total + page.miscount)) for name in totals or ["X-Total-Count"]]


def envelope(schema: Schema, place: Place | None, members: Any, page: Page, filler: Filler) -> Any:
    """The members at their place, and beside them whatever the schema declares about the page."""
    if place == ():
        return members
    schema = next((each for each in schema.alternatives if place and place[0] in each.own_properties), schema)
    body = {}
    for name, field in schema.properties.items():
        if place and name == place[0]:
            body[name] = envelope(field, place[1:], members, page, filler)
        elif squash(name) in names.HOLDERS and field.properties:
            body[name] = envelope(field, None, None, page, filler)
        else:
            fitting = [fact for fact in _facts(squash(name), page, name in schema.required) if matches(field, fact)]
            if fitting or name in schema.required:
                body[name] = fitting[0] if fitting else filler.stable(field, name)
    return body


def _facts(name: str, page: Page, is_required: bool) -> list[Any]:
    """What a field of that name may say, best first."""
    nothing = [None, *([""] if is_required else [])]
    if name in names.NEXT_FIELDS:
        number = page.end if "offset" in name else page.number + 1
        is_token = "cursor" in name or "token" in name
        return (
            [page.cursor if is_token else page.next_url, number, {"href": page.next_url}] if page.next_url else nothing
        )
    if name in names.TOTAL_FIELDS or name in names.MORE_FIELDS:
        return [page.total + page.miscount if name in names.TOTAL_FIELDS else page.end < page.total]
    pages = max(1, -(-page.total // page.size)) if page.size else 1
    known: dict[tuple[str, ...], list[Any]] = {
        ("self",): [page.url],
        ("prev", "previous"): [page.previous_url, page.number - 1] if page.previous_url else nothing,
        ("limit", "perpage", "pagesize", "size"): [page.size or max(1, len(page.entries))],
        ("offset", "skip", "start"): [page.start],
        ("page", "pagenumber", "currentpage", "number"): [page.number],
        ("pages", "totalpages", "pagecount", "lastpage"): [pages],
    }
    return next((facts for spellings, facts in known.items() if name in spellings), [])
