"""The URLs of the resources that a call is about."""

from contextlib import suppress

from petit_replay.apostl.values import Unknown, url_text
from petit_replay.judge.call import Call
from petit_replay.judge.new_ids import new_id, outer_key
from petit_replay.model.annotated import is_within_reach
from petit_replay.model.envelopes import unwrap, value_at
from petit_replay.model.resources import Kind
from petit_replay.model.things import Thing, url_of
from petit_replay.model.walking import values_in
from petit_replay.spec import Spec


def thing_at(spec: Spec, method: str, url: str) -> Thing | None:
    route = spec.router.match(method, url)
    if not route or route.operation not in spec.model.roles:
        return None
    role = spec.model.roles[route.operation]
    return Thing.at(role.resource, {place: route.texts[name] for name, place in role.places.items()})


def things_in_path(call: Call) -> list[Thing]:
    """Those that the path names by id, outermost first."""
    texts = path_texts(call)
    named = (Thing.at(source.resource, texts) for source in call.role.sources.values() if not source.field)
    return list(filter(None, named))


def things_referred_to(call: Call) -> list[Thing]:
    """Those that the body names by id or by URL."""
    things, texts, sent = [], path_texts(call), call.sent_fields()
    for name, referred in call.role.references.items():
        value = sent.get(name)
        if referred.referred_by(name, call.role.sent_fields.at([name])) == referred.id_field:
            things += [Thing.named(referred, texts, each) for each in (value if isinstance(value, list) else [value])]
    for place, reference in call.role.other_references.items():
        if (id_at := reference.id_in_value) is not None and is_within_reach(call.role, reference.resource):
            things += [Thing.named(reference.resource, texts, unwrap(each, id_at)) for each in values_in(sent, place)]
    return list(filter(None, things))


def subject_of(call: Call) -> Thing | None:
    """What a call is about: its own resource or, for an action, the innermost one in its path."""
    role = call.role
    if role.kind is Kind.CREATE or role.address.is_in_body:
        return Thing.at(role.resource, subject_texts(call))
    innermost = next(reversed(role.sources.values()), None)
    return Thing.at(innermost.resource, path_texts(call)) if innermost and not innermost.field else None


def path_texts(call: Call) -> dict[str, str]:
    return {place: call.texts[name] for name, place in call.role.places.items() if name in call.texts}


def subject_texts(call: Call) -> dict[str, str]:
    """`path_texts`, with the id of a resource that the body or the response names."""
    role, texts = call.role, path_texts(call)
    resource = role.resource
    if resource and (role.kind is Kind.CREATE or role.address.is_in_body):
        value = (
            value_at(call.sent_fields(), resource.id_at)
            if resource.client_assigns_id or role.address.is_in_body
            else None
        )
        is_known = (call.response and call.response.status < 300) or (role.id_from and role.id_from.is_sent)
        if is_known and role.kind is Kind.CREATE and not resource.target:
            with suppress(Unknown):
                value = new_id(call, resource)
        with suppress(Unknown):
            texts |= {place: url_text(outer_key(call, at)) for place, at in resource.outer_keys.items()}
            texts[resource.item_shape] = url_text(value)
    return texts


def written_url(call: Call) -> str | None:
    """Where the resource that a write is about can be read."""
    role = call.role
    if not role.address.is_by_id:
        return call.request.url.partition("?")[0]
    if not role.resource and not role.sources:
        return None
    resource = role.resource or list(role.sources.values())[-1].resource
    return url_of(resource.role(Kind.READ), subject_texts(call))
