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
from petit_replay.text import squash, words

_INEXACT = re.compile(r"(?i)estimat|approx|exact|rough|cached|relation|accura|lower bound|upper bound|at least")
_OF_OTHER_THINGS = re.compile(r"(?i)(number of|total) pages|\bsum\b|includ|unread|regardless|ever\b")
_OF_THIS_PAGE = re.compile(r"(?i)(this|current|the) (page|response)|returned")
_OF_SOME = re.compile(r"(?i)\b(only|active|open|pending|new|unseen|distinct)\b")
_OF_MATCHES = re.compile(r"(?i)\bmatch")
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
    if any(_INEXACT.search(place[-1]) for place in fields):
        return None
    named = [at for at, each in fields.items() if squash(at[-1]) in paging.TOTAL_FIELDS and each.type == "integer"]
    for place in sorted(named, key=lambda at: (squash(at[-1]) == "count", squash(at[-1]) == "total"))[:1]:
        text = str(fields[place].get("description", ""))
        if _INEXACT.search(text) or _OF_OTHER_THINGS.search(text) or _may_be_money(listing, place):
            return None
        is_of_page = squash(place[-1]) == "count" or bool(_OF_THIS_PAGE.search(text))
        return Total(place, "", is_of_page, bool(_OF_MATCHES.search(text)))
    success = listing.operation.success
    for name in success.headers if success else ():
        if name.lower() in paging.TOTAL_HEADERS and not _INEXACT.search(_header_description(listing, name)):
            return Total(header=name)
    return None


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
