"""Answers from the document's examples, made to agree with the path that was asked for."""

from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl

from petit_mock.belonging import with_own_url
from petit_mock.embedding import agreeing_with_ids
from petit_mock.filler import Filler, examples_of, matches
from petit_mock.identity import as_declared, held, id_in, id_of, is_key, key_of
from petit_mock.messages import Order
from petit_mock.store import Record
from petit_mock.world import Entry
from petit_replay.apostl.values import ABSENT, LAST_SEGMENT, as_text
from petit_replay.model.envelopes import Place, declared_at, unwrap, wrap
from petit_replay.model.resources import ON_ITEM, Kind, Resource, Role
from petit_replay.openapi.operations import Content, Parameter
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import typed
from petit_replay.promises.kit.lists import is_usable


def example_ids(resource: Resource) -> list[Any]:
    """Those that the document gives for its path."""
    by_id = (role for role in resource.roles if role.address.is_by_id)
    named = (role.operation.named[name] for role in by_id if (name := role.address.parameter))
    texts = dict.fromkeys(as_text(value) for each in named for value in each.stated_values if is_key(value))
    return [as_declared(resource, resource.id_at, text) for text in texts]


def example_for(order: Order, content: Content, filler: Filler) -> Any:
    """The one that is about what was asked for: by its id, or by sharing its name with a parameter's example."""
    role, examples = order.role, examples_of(content)
    if len(examples) > 1:
        asked = dict(parse_qsl(order.url.partition("?")[2]))
        asked |= {name: order.places[place] for name, place in role.places.items() if place in order.places}
        at = (*role.address.shown_at, *role.address.key_in(role.member_id_at))

        def fit(example: Any) -> tuple[bool, int]:
            names = [name for name, each in content.named_examples.items() if each is example]
            given = (pair for each in role.operation.parameters for pair in _texts_of(each, names))
            is_it = role.address.parameter in asked and as_text(unwrap(example, at)) == asked[role.address.parameter]
            return is_it, sum(asked.get(name) == text for name, text in given)

        return max(examples, key=fit)
    if not examples and role.lists and not _has_examples(content.schema, role.address.shown_at):
        rows = list({as_text(unwrap(each, role.member_id_at)): each for each in filler.several(role.shown)}.values())
        body = wrap(rows, role.address.shown_at, filler.example(content))
        if len(rows) > 1 and matches(content.schema, body):
            return body
    return filler.example(content)


def _texts_of(parameter: Parameter, names: list[str]) -> list[tuple[str, str]]:
    return [(parameter.name, as_text(value)) for name, value in parameter.named_examples.items() if name in names]


def _has_examples(schema: Schema, place: Place) -> bool:
    """Of the list or its rows. Several rows made from them would all be the same."""
    row = schema.at(place).items
    return any(each.examples for each in (schema, schema.at(place), row, *row.properties.values()))


def _as_listed(order: Order, thing: Record, filler: Filler) -> Record:
    """A thing that its list shows is the same when it is read by itself."""
    role, resource = order.role, order.role.resource
    listing = resource.role(Kind.LIST) if resource and role.kind is Kind.READ and role.address.is_by_id else None
    if not resource or not listing or not listing.lists or listing.member_id_at != role.member_id_at:
        return thing
    asked, content = order.places[resource.item_shape], role.operation.success and role.operation.success.content
    if content and examples_of(content) and as_text(unwrap(thing, role.member_id_at)) == asked:
        return thing
    rows = sequence(unwrap(_answer_of(listing, order, filler), listing.address.shown_at))
    row = mapping(next((each for each in rows if as_text(unwrap(each, role.member_id_at)) == asked), None))
    shared = {name: value for name, value in row.items() if name in thing or name in role.shown.properties}
    return thing | {name: value for name, value in shared.items() if matches(role.shown.at([name]), value)}


def agreeing(order: Order, body: Any, filler: Filler) -> Any:
    role, place = order.role, order.role.address.shown_at
    inner = unwrap(body, place)
    if role.kind is Kind.READ_PART and (whole := role.resource and role.resource.role(Kind.READ)):
        part = unwrap(_answer_of(whole, order, filler), (*whole.address.shown_at, role.address.part))
        return wrap(part, place, body) if part is not ABSENT and matches(role.shown, part) else body
    if role.lists and role.resource and role is _complete_list(role.resource):
        inner = _every_member(role, role.resource, inner, filler)
    if role.lists and isinstance(inner, list):
        return wrap([_with_ids(order, each, filler) for each in inner], place, body)
    if role.kind not in ON_ITEM or not isinstance(inner, dict):
        return wrap(agreeing_with_ids(inner, role.shown, filler), place, body) if isinstance(inner, dict) else body
    if not role.shown.properties and unwrap(inner, role.member_id_at) is ABSENT:
        # Only its example shows the wrapper.
        return wrap({name: _with_ids(order, each, filler) for name, each in inner.items()}, place, body)
    return wrap(_with_ids(order, _as_listed(order, inner, filler), filler), place, body)


def is_unlisted(order: Order, resource: Resource, filler: Filler) -> bool:
    """Whether the path names a child that its parent's list does not have."""
    if not (listing := _complete_list(resource)):
        return False
    members = unwrap(_answer_of(listing, order, filler), listing.address.shown_at)
    return all(as_text(unwrap(each, resource.id_at)) != order.places[resource.item_shape] for each in members)


@lru_cache(maxsize=4096)
def _complete_list(resource: Resource) -> Role | None:
    """That of a child for which 404 is declared. Anything else is there under any id."""
    read, listing = resource.role(Kind.READ), resource.role(Kind.LIST)
    if not resource.parent or not read or not read.operation.declares(404) or not listing or not listing.lists:
        return None
    return listing if listing.member_id_at == resource.id_at and is_usable(listing) else None


def _answer_of(role: Role, order: Order, filler: Filler) -> Any:
    content = role.operation.success.content if role.operation.success else None
    order = Order(role, "", order.base_url, order.places)
    return agreeing(order, example_for(order, content, filler) if content else {}, filler)


def _every_member(listing: Role, resource: Resource, given: Any, filler: Filler) -> list[Any]:
    """At least one, each with an id, and one for each id that the document suggests."""
    at = resource.id_at
    members = [each for each in sequence(given) if isinstance(each, dict)] or [mapping(filler.stable(listing.shown))]
    members = [each for each in members if is_key(unwrap(each, at))] or members[:1]
    known = [as_text(unwrap(each, at)) for each in members if is_key(unwrap(each, at))]
    more = [each for each in example_ids(resource) if as_text(each) not in known]
    if not known and not more:
        made_up = filler.stable(resource.id_schema, resource.id_field)
        more = [made_up if is_key(made_up) else "1"]
    added = [filler.conform(wrap(each, at, members[0]), listing.shown) for each in more]
    return members + added if known else added


def _with_ids(order: Order, thing: Any, filler: Filler) -> Any:
    role = order.role
    thing = agreeing_with_ids(_with_ids_of_path(order, thing), role.shown, filler)
    content = role.operation.success.content if role.operation.success else None
    is_made_up = content and not examples_of(content) and not role.shown.examples
    if not is_made_up or not role.resource or role.subject is not role.resource or not isinstance(thing, dict):
        return thing
    identity, stated = (
        id_of(role.resource, thing),
        [name for name, each in role.shown.properties.items() if each.examples],
    )
    entry = Entry(role.resource, order.places, key_of(role.resource, identity, order.places), thing)
    return with_own_url(entry, order.base_url, stated) if is_key(identity) else thing


def _with_ids_of_path(order: Order, thing: Any) -> Any:
    """Its own id and its parents' are those of the path."""
    role, subject = order.role, order.role.subject
    if not isinstance(thing, dict) or not role.resource:
        return thing
    named: dict[Place, Resource] = {}
    if subject is role.resource:
        above = {source.resource for source in role.sources.values()} - {subject}
        named = {(name,): each for name, each in role.resource.references.items() if each in above}
    elif subject and subject is role.resource.parent and not role.lists:
        named = {subject.id_at: subject}
    texts = {
        at: id_in(each, order.places[each.item_shape]) for at, each in named.items() if each.item_shape in order.places
    }
    if (parameter := role.address.parameter) and subject in (role.resource, role.resource.target, None):
        texts[role.address.key_in(role.member_id_at)] = order.places[role.places[parameter]]
    for at, text in texts.items():
        if unwrap(thing, at) is not ABSENT and as_text(unwrap(thing, at)) != text:
            schema = declared_at(role.shown, at) or role.anything
            value = text if at[-1] == LAST_SEGMENT else typed(text, schema)
            value = held(role.resource, at, value, order.places, order.base_url)
            if matches(schema, value) or at[0] in role.shown.ever_required:
                thing = wrap(value, at, thing)
            else:
                thing = {name: each for name, each in thing.items() if name != at[0]}
    return thing
