"""Where a new thing lives."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from petit_replay import naming, secret_names
from petit_replay.apostl.values import LAST_SEGMENT, Unknown, as_text, url_text
from petit_replay.judge.addresses import path_texts, subject_of, subject_texts
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.jobs import job_of
from petit_replay.judge.new_ids import id_from, id_in_url, location_of, routes_to
from petit_replay.judge.sightings import listed, sight_at
from petit_replay.live.steps import Sent
from petit_replay.live.survey.signs import Signs, answer_of, read_of
from petit_replay.model.candidates.keys import key_places, says_its_key
from petit_replay.model.candidates.paths import at_home, is_homeless
from petit_replay.model.embedded_lists import place_in_parent
from petit_replay.model.envelopes import field_of, unwrap, value_at
from petit_replay.model.facts import Annotations, Fact, IdSource, Origin, about, pointer
from petit_replay.model.idioms import all_idioms
from petit_replay.model.resources import ON_ITEM, Kind, Resource
from petit_replay.model.things import Thing, url_of
from petit_replay.model.walking import walk
from petit_replay.openapi.refs import sequence
from petit_replay.openapi.urls import request_target, segments
from petit_replay.safety.marks import marks_in

_MOST_READS = 12
_MOST_FROM_ONE_BODY = 6


def home_of(sent: Sent, span: Span) -> Annotations:
    """For a collection with no items under it: the path to which its answer points."""
    call, answer = sent.call, answer_of(sent)
    if not is_homeless(call.role):
        return {}
    inner = unwrap(answer, call.role.address.shown_at)
    shown = (unwrap(inner, at) for idiom in all_idioms() for at in idiom.addresses)
    for path in (location_of(call), *(segments(request_target(url)) for url in shown if isinstance(url, str))):
        for item, route in routes_to(call.spec, path):
            is_free = item.kind is Kind.READ and item.resource and not item.resource.role(Kind.CREATE)
            url = url_of(item, {item.places[name]: text for name, text in route.texts.items()})
            if is_free and Signs(sent).are_in(sight_at(span, url).body):
                return at_home(call.role, item) or {}
    return {}


def list_in_parent(sent: Sent, span: Span) -> Annotations:
    """One that lacks the new thing is judged too, unless the read may fill it only when asked to."""
    call, resource = sent.call, sent.call.role.resource
    place = place_in_parent(resource) if resource and call.role.kind is Kind.CREATE else None
    read = resource.parent.role(Kind.READ) if resource and resource.parent else None
    if not place or not read:
        return {}
    members = unwrap(sight_at(span, url_of(read, path_texts(call))).body, (*read.address.shown_at, *place))
    is_shown = any(map(Signs(sent).are_in, sequence(members)))
    is_always_filled = isinstance(members, list) and not read.operation.located("query")
    return about(call.operation, Fact.LISTED_IN, pointer(place)) if is_shown or is_always_filled else {}


def source_of_id(sent: Sent, span: Span) -> Annotations:
    call, resource, signs = sent.call, sent.call.role.resource, Signs(sent)
    if not resource or resource.target or not resource.item or call.role.kind is not Kind.CREATE:
        return {}
    if resource.embedded_list:
        return {}
    if Fact.ID_FROM in call.operation.node or read_of(sent, span) is not None or _is_said_outright(call, resource):
        return {}
    if source := _own_address(sent, resource):
        return about(call.operation, Fact.ID_FROM, str(source))
    if not resource.role(Kind.READ):
        return _without_a_read(sent, resource, span)
    tried: dict[str, IdSource] = {}
    for source, identity in _candidates(sent, resource):
        if as_text(identity) not in tried and len(tried) < _MOST_READS:
            tried[as_text(identity)] = source
            thing = Thing.named(resource, subject_texts(call), identity)
            if thing and (sighting := sight_at(span, thing.url(Kind.READ))).is_present and signs.are_in(sighting.body):
                return about(call.operation, Fact.ID_FROM, str(source))
    members, thing = listed(span, url_of(resource.role(Kind.LIST), path_texts(call))), subject_of(call)
    # What its list lacks too was not stored, wherever it would have lived. What can be read but shows no sign of
    # what was sent is judged as it is.
    is_lost = members is not None and not any(map(signs.are_in, members))
    if thing and (is_lost or sight_at(span, thing.url(Kind.READ)).is_present):
        return {}
    if is_lost and (best := next((each for each in tried.values() if each.origin is Origin.ANSWER), None)):
        return about(call.operation, Fact.ID_FROM, str(best))
    names = ", ".join(map(str, tried.values()))
    return about(call.operation, Fact.ID_FROM, str(IdSource(Origin.NOWHERE, names))) if names else {}


def _is_said_outright(call: Call, resource: Resource) -> bool:
    """Then a thing that is not there is a fault, and no reason to look elsewhere."""
    if id_in_url(call.spec, resource, location_of(call)) is not None:
        return True
    thing, success = subject_of(call), call.operation.success
    if not thing or "/" in thing.id or call.role.id_from or call.code() == 202:
        return False
    moved = (each.operation for each in resource.roles if each.position.path != each.operation.path)
    if any(Fact.STANDS_FOR in call.spec.facts.guessed.get(each.label, {}) for each in moved):
        return False
    is_linked = success and any(resource.id_parameter in str(link.get("parameters")) for link in success.links)
    return says_its_key(resource) or bool(is_linked and resource.id_at != ("id",))


def _own_address(sent: Sent, resource: Resource) -> IdSource | None:
    """A URL in the answer that leads to an item says it as plainly as `Location` does."""
    answer, shown_at = answer_of(sent), sent.call.role.address.shown_at
    for place in ((*shown_at, *at) for idiom in all_idioms() for at in idiom.addresses):
        url = unwrap(answer, place)
        if isinstance(url, str) and id_in_url(sent.call.spec, resource, segments(request_target(url))) is not None:
            return IdSource.at(Origin.ANSWER, (*place, LAST_SEGMENT))
    return None


def _sources(sent: Sent, resource: Resource) -> Iterator[IdSource]:
    call, answer = sent.call, answer_of(sent)
    if call.code() != 202:
        yield IdSource(Origin.HEADER, "Location")
    yield from (IdSource.at(Origin.ANSWER, at) for at in key_places(answer, resource)[:_MOST_FROM_ONE_BODY])
    yield from (IdSource(Origin.QUERY, each.name) for each in call.operation.located("query"))
    with suppress(Unknown):
        job = job_of(call).body()
        yield IdSource(Origin.JOB_REDIRECT)
        yield from (IdSource.at(Origin.JOB, at) for at in key_places(job, resource)[:_MOST_FROM_ONE_BODY])
    with suppress(Unknown):
        body = call.request_body()
        texts = [at for at in key_places(body, resource) if isinstance(unwrap(body, at), str)]
        yield from (IdSource.at(Origin.BODY, at) for at in texts[:3])
        marked = (at for at, value in walk(body) if isinstance(value, str) and marks_in(value) & Signs(sent).marks)
        yield from (IdSource.at(Origin.LIST, at) for at in islice(marked, 2))


def _candidates(sent: Sent, resource: Resource) -> Iterator[tuple[IdSource, Any]]:
    for source in _sources(sent, resource):
        # A URL ends up in logs, so a secret goes into one only where the path asks for it.
        if secret_names.is_secret(field_of(source.place)) and not secret_names.is_secret(resource.id_parameter):
            continue
        with suppress(Unknown):
            yield source, id_from(sent.call, source)


def _without_a_read(sent: Sent, resource: Resource, span: Span) -> Annotations:
    """Only a write could try a key out. So it must be one that no other row can have, and that the list shows."""
    call, signs = sent.call, Signs(sent)
    members = listed(span, url_of(resource.role(Kind.LIST), path_texts(call))) or ()
    member, item = next(filter(signs.are_in, members), None), resource.role(*ON_ITEM)
    if member is None or not item or not item.address.parameter:
        return {}
    if value_at(member, resource.id_at) is not None:
        listed_ids = (each for each, _ in _candidates(sent, resource) if each.origin is Origin.LIST)
        source = None if subject_of(call) else next(listed_ids, None)
        return about(call.operation, Fact.ID_FROM, str(source)) if source else {}
    place = next(iter(key_places(member, resource)), None)
    if not place or not marks_in(as_text(unwrap(member, place))):
        return {}
    return about(item.operation, Fact.KEYS, {item.address.parameter: pointer(place)})


def key_of_existing(resource: Resource, listing_url: str | None, span: Span) -> Annotations:
    """For what the run cannot make: the field by which a member of its list can be read."""
    read, route = resource.role(Kind.READ), span.spec.router.match("GET", listing_url) if listing_url else None
    member = next(iter(listed(span, listing_url) or ()), None)
    if not read or not read.address.parameter or not route or not isinstance(member, dict) or resource.target:
        return {}
    if says_its_key(resource) and value_at(member, resource.id_at) is not None:
        return {}
    texts = {place: route.texts[name] for name, place in span.spec.model.roles[route.operation].places.items()}
    places = [each for each in key_places(member, resource) if not secret_names.is_secret(field_of(each))]
    for place in list(dict.fromkeys([resource.id_at, *places]))[:_MOST_FROM_ONE_BODY]:
        with suppress(Unknown):
            identity = unwrap(member, place)
            shown = sight_at(span, url_of(read, texts | {resource.item_shape: url_text(identity)})).body
            if as_text(value_at(shown, (*read.address.shown_at, *place))) == as_text(identity):
                return about(read.operation, Fact.KEYS, {read.address.parameter: pointer(place)})
    return {}


def source_of_move(sent: Sent) -> Annotations:
    """For an update after which the thing was found under another name. An id that moves is a fault."""
    call, resource = sent.call, sent.call.role.resource
    if not sent.moved or not resource or naming.is_id(field_of(resource.id_at)):
        return {}
    for source, identity in _candidates(sent, resource):
        if as_text(identity) == sent.moved.id:
            return about(call.operation, Fact.ID_FROM, str(source))
    return {}
