"""Where the answer of a list says how many rows there are."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from petit_replay.model import paging
from petit_replay.model.columns import MONEY_WORDS, columns, query_parameters
from petit_replay.model.envelopes import Place
from petit_replay.model.resources import Role
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.urls import shape
from petit_replay.text import squash, word_set, words

_INEXACT = re.compile(
    r"(?i)estimat|approx|(in|is_?|not (\w+ )?)exact|\brough|cached|relation|accura|(lower|upper) bound|at least"
)
_OF_OTHER_THINGS = re.compile(r"(?i)(number of|total) pages|\bsum\b|includ|unread|regardless|\bever\b")
_ABOUT_PAGING = re.compile(
    r"(?i)\b(regardless of|including|not (just|only)|whatever|before|ignoring|across|over)\b"
    r"[\w ,/`']*\b(pages?|paging|pagination|limit|offset|skip)\b`?"
)
_OF_THIS_PAGE = re.compile(r"(?i)(this|current|the) (page|response)|returned")
_OF_SOME = re.compile(r"(?i)\b(only|active|open|pending|new|unseen|distinct)\b")
_OF_MATCHES = re.compile(r"(?i)\b(match|filter|query|result|found|satisf)")
_OF_ALL = re.compile(r"(?i)unfiltered|(before|without|ignor\w+|not|whatever|regardless of) (\w+ ){0,2}(filter|search)")
_CONVENTIONS = word_set("totalelements odatacount totalsize totalresults totaldocs hydratotalitems")
_PAGE_COUNTS = word_set("totalpages pagecount pagescount pages numpages numberofpages lastpage")
_PAGE_FACTS = _PAGE_COUNTS | word_set("next previous prev page currentpage perpage pagesize offset skip")
_ASKS_FOR_A_TOTAL = ("count", "totalcount", "includecount", "withcount", "includetotal", "withtotal")


class Total(NamedTuple):
    place: Place = ()
    header: str = ""
    may_count_the_page: bool = False
    follows_filters: bool = False
    """Without this, it may also be the size of the whole collection."""


def beside_the_rows(listing: Role) -> Iterator[tuple[Place, Schema]]:
    """The fields of the envelope, and those in holders such as `meta`."""
    place = listing.address.shown_at
    holders = [place[:depth] for depth in range(len(place))]
    for holder in holders:
        for name, schema in listing.response_schema.at(holder).properties.items():
            yield (*holder, name), schema
            if squash(name) in paging.HOLDERS and len(holder) < 2 and schema.type != "array":
                holders.append((*holder, name))


def _may_be_money(listing: Role, place: Place) -> bool:
    """As the `total` of a cart is."""
    has_money = any(MONEY_WORDS.intersection(words(each.name)) for each in columns(listing).values())
    return has_money and squash(place[-1]) in ("total", "count") and len(place) == 1 and not listing.paging.names


@lru_cache(maxsize=4096)
def total_of(listing: Role) -> Total | None:
    """None also where the document lets it be an estimate."""
    fields = dict(beside_the_rows(listing))
    if any(_INEXACT.search(place[-1]) or "exact" in words(place[-1]) for place in fields):
        return None
    named = [at for at, each in fields.items() if squash(at[-1]) in paging.TOTAL_FIELDS and each.type == "integer"]
    for place in sorted(named, key=lambda at: (squash(at[-1]) == "count", squash(at[-1]) == "total"))[:1]:
        said = str(fields[place].get("description", ""))
        text = _ABOUT_PAGING.sub("", said) if not _OF_ALL.search(said) else said
        if _INEXACT.search(text) or _OF_OTHER_THINGS.search(text) or _may_be_money(listing, place):
            return None
        names = {squash(at[-1]) for at in fields}
        is_of_all_pages = text != said or bool(re.search(r"(?i)\btotal\b", text)) or names >= {"next", "previous"}
        is_of_page = (squash(place[-1]) == "count" and not is_of_all_pages) or bool(_OF_THIS_PAGE.search(text))
        # Among facts about pages, it is there to page by.
        is_for_paging = squash(place[-1]) in _CONVENTIONS or text != said or not _PAGE_FACTS.isdisjoint(names)
        has_a_twin = _OF_ALL.search(text) or any("filter" in name or "match" in name for name in names)
        return Total(place, "", is_of_page, bool(is_for_paging or _OF_MATCHES.search(text)) and not has_a_twin)
    success = listing.operation.success
    for name in success.headers if success else ():
        if name.lower() in paging.TOTAL_HEADERS and not _INEXACT.search(text := _header_description(listing, name)):
            return Total(header=name, follows_filters=bool(listing.paging.names) and not _OF_ALL.search(text))
    return None


def page_count_place(listing: Role) -> Place | None:
    """A `last_page` is their number only where they are counted from 1."""
    places = (at for at, each in beside_the_rows(listing) if squash(at[-1]) in _PAGE_COUNTS and each.type == "integer")
    return next((at for at in places if squash(at[-1]) != "lastpage" or listing.paging.states_first_number), None)


def counting_flag(listing: Role) -> Parameter | None:
    """The parameter without which a list leaves its total out, as OData's `$count`."""
    flags = (each for each in query_parameters(listing) if each.schema.type == "boolean")
    return next((each for each in flags if squash(each.name) in _ASKS_FOR_A_TOTAL), None)


def count_place(role: Role) -> Place | None:
    """Where the answer of an operation such as `GET /books/count` has the size of the collection."""
    resource, schema, node = role.resource, role.response_schema, role.operation.node
    if not resource or role.operation.method != "GET" or role.shape != f"{shape(resource.collection)}/count":
        return None
    text = f"{node.get('summary', '')} {node.get('description', '')}"
    has_default = any(each.required or each.schema.has("default") for each in role.operation.located("query"))
    if has_default or _INEXACT.search(text) or _OF_OTHER_THINGS.search(text) or _OF_SOME.search(text):
        return None
    named = [(name,) for name in schema.properties if squash(name) in paging.TOTAL_FIELDS]
    return next((at for at in ((), *named[:1]) if schema.at(at).type in ("integer", "number")), None)


def _header_description(listing: Role, name: str) -> str:
    follow = listing.anything.schemas.references.follow
    responses = (mapping(follow(each)) for each in mapping(listing.operation.node.get("responses")).values())
    headers = (mapping(follow(mapping(each.get("headers")).get(name))) for each in responses)
    return " ".join(str(each.get("description", "")) for each in headers)
