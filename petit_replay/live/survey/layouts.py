"""Where a thing, its id and its list lie in the bodies that come back."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

from petit_replay.apostl.values import Partial, Unknown, as_text
from petit_replay.judge.addresses import path_texts, subject_of
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, id_of, listed
from petit_replay.live.steps import Sent
from petit_replay.live.survey.signs import Signs, answer_of, read_of
from petit_replay.model.candidates.keys import place_of_key
from petit_replay.model.envelopes import Place, unwrap, value_at
from petit_replay.model.facts import Annotations, Fact, about, joined, pointer
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.things import url_of
from petit_replay.model.walking import walk
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import EACH, FIRST
from petit_replay.text import squash, words

_MOST_FILTERS = 3


def _place_of_thing(body: Any, role: Role, resource: Resource, signs: Signs) -> Annotations:
    """The object with most of the thing's fields, if that is not where the document has it."""
    names = {*role.shown.properties, *resource.schema.properties} or {*signs.fields}

    def score(place: Place) -> int:
        return len(names & mapping(unwrap(body, place)).keys())

    holders = [place for place, value in walk(body, 3) if isinstance(value, dict) and signs.are_in(value)]
    best, declared = max(holders, key=score, default=None), role.address.shown_at
    if best is None or score(best) <= 2 * score(declared) or resource.target:
        return {}
    # What is read by an id and answers with a list of any length is a search.
    is_search = role.kind is Kind.READ and best[-1:] == (FIRST,) and role.response_schema.at(best[:-1]).type == "array"
    return {} if is_search else about(role.operation, Fact.SHOWN_AT, pointer(best))


def places_in_answer(sent: Sent, span: Span) -> Annotations:
    role = sent.call.role
    if not role.resource or role.subject is not role.resource or sent.exchange.status == 202:
        return {}
    return _place_of_thing(answer_of(sent), role, role.resource, Signs(sent))


def places_in_item(sent: Sent, span: Span) -> Annotations:
    resource, body = sent.call.role.resource, read_of(sent, span)
    read = resource.role(Kind.READ) if resource else None
    return _place_of_thing(body, read, resource, Signs(sent)) if resource and read and body is not None else {}


def key_shown(sent: Sent, span: Span) -> Annotations:
    call, body, thing = sent.call, read_of(sent, span), subject_of(sent.call)
    read = thing.resource.role(Kind.READ) if thing and not thing.resource.target else None
    if not thing or not read or not read.address.parameter or body is None:
        return {}
    resource = thing.resource
    place = place_of_key(unwrap(body, read.address.shown_at), thing.id, resource)
    if place in (None, resource.id_at) or not place:
        return {}
    facts = about(read.operation, Fact.KEYS, {read.address.parameter: pointer(place)})
    if resource.client_assigns_id and not call.role.id_from and call.role.kind is Kind.CREATE:
        sent_at = pointer((*call.role.address.sent_at, *resource.id_at))
        if as_text(value_at(call.sent_fields(), resource.id_at)) == thing.id:
            return joined(facts, about(call.operation, Fact.ID_FROM, f"$request.body#{sent_at}"))
    return facts


def places_in_lists(sent: Sent, span: Span) -> Annotations:
    resource, found = sent.call.role.resource, []
    for listing in resource.roles if resource else ():
        is_plain_get = listing.operation.method == "GET" and listing.shape == sent.call.role.shape
        if (listing.kind is Kind.LIST and not listing.is_embedded) or (listing.kind is Kind.SEARCH and is_plain_get):
            found.append(_about_list(sent, listing, span))
    return joined(*found)


def _about_list(sent: Sent, listing: Role, span: Span) -> Annotations:
    url = url_of(listing, path_texts(sent.call))
    if not url:
        return {}
    if listing.kind is Kind.LIST and (place := _place_of_list(sent, listing, url, span)) is not None:
        return _shown_at(listing, place)
    for parameter, at, value in list(_filters(sent, listing))[:_MOST_FILTERS]:
        filtered = url + ("&" if "?" in url else "?") + urlencode({parameter.name: as_text(value)})
        if (place := _place_of_list(sent, listing, filtered, span)) is not None:
            facts = about(listing.operation, Fact.FILTERED_BY, {parameter.name: pointer(at)})
            return joined(facts, _shown_at(listing, place))
    return _place_of_any_list(listing, url, span) if listing.kind is Kind.LIST else {}


def _shown_at(listing: Role, place: Place) -> Annotations:
    if listing.lists and place == listing.address.shown_at:
        return {}
    return about(listing.operation, Fact.SHOWN_AT, pointer((*place, EACH)))


def _lists_in(body: Any) -> Iterator[tuple[Place, list[Any]]]:
    return ((at, value) for at, value in walk(body, 3) if isinstance(value, list) and FIRST not in at)


def _place_of_list(sent: Sent, listing: Role, url: str, span: Span) -> Place | None:
    """That of the list which has the new thing. One of which not every page is known is taken to have it."""
    thing, signs = subject_of(sent.call), Signs(sent)
    with suppress(Unknown):
        if (reading := span.answer(url)).status >= 300:
            return None
        body = reading.glimpse()
        if (long := reading.long_list()) and not any(map(signs.are_in, filter(mapping, long.at_its_ends()))):
            body = long.first.holding(listed(span, url) or [])
        lists = sorted(_lists_in(body), key=lambda pair: pair[0] != listing.address.shown_at)
        for place, members in lists:
            has_id = thing and any(id_of(each, listing.member_id_at) == thing.id for each in members)
            if (
                has_id
                or isinstance(members, Partial)
                or any(isinstance(each, dict) and signs.are_in(each) for each in members)
            ):
                return place
    return None


def _place_of_any_list(listing: Role, url: str, span: Span) -> Annotations:
    """A list that lacks the new thing is still a list, and is judged as one."""
    with suppress(Unknown):
        body = span.answer(url).glimpse() if listed(span, url, Extent.ENDS) is not None else None
        if listing.lists and not isinstance(unwrap(body, listing.address.shown_at), list):
            if len(places := [place for place, _ in _lists_in(body)]) == 1:
                return _shown_at(listing, places[0])
    return {}


def _filters(sent: Sent, listing: Role) -> Iterator[tuple[Parameter, Place, Any]]:
    """The parameters that are named like a value which the thing was created with, its references first."""
    role, fields = sent.call.role, sent.call.sent_fields()
    names = [name for name in fields if name in role.referring or role.sent.at([name]).enum]
    for name in sorted(names, key=lambda name: name not in role.referring):
        for parameter in listing.operation.located("query"):
            asked = "".join(word for word in words(parameter.name) if word not in ("filter", "id", "eq"))
            if asked == squash(name).removesuffix("id") and type(fields[name]) in (str, int):
                yield parameter, (name,), fields[name]
