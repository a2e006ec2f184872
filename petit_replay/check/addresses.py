"""The URLs of the resources that a call is about."""

from contextlib import suppress

from petit_replay.apostl.values import Unknown, url_text
from petit_replay.check.call import Call
from petit_replay.spec.model import Kind, Role
from petit_replay.spec.styles import encoded_pairs, joined
from petit_replay.spec.urls import fill


def address(role: Role | None, texts: dict[str, str]) -> str | None:
    """The URL of an operation, given the encoded text for each place in its path."""
    places = role.operation.places if role else {}
    if not role or not texts.keys() >= set(places.values()):
        return None
    needed = [each for each in role.operation.located("query") if each.required and each.suggestions]
    query = joined([pair for each in needed for pair in encoded_pairs(each, each.suggestions[0])])
    return fill(role.operation.path, lambda name: texts[places[name]]) + (f"?{query}" if query else "")


def path_texts(call: Call) -> dict[str, str]:
    return {place: call.texts[name] for name, place in call.operation.places.items() if name in call.texts}


def subject_texts(call: Call) -> dict[str, str]:
    """`path_texts`, with the id of a resource that the body or the response names."""
    role, texts = call.role, path_texts(call)
    resource = role.resource
    if resource and (role.kind is Kind.CREATE or role.id_in_body):
        value = call.sent_fields().get(resource.id_field) if resource.client_assigns_id or role.id_in_body else None
        if call.response and call.response.status < 300 and role.kind is Kind.CREATE and not resource.target:
            with suppress(Unknown):
                value = call.new_id(resource)
        with suppress(Unknown):
            texts[resource.item_shape] = url_text(value)
    return texts


def written_url(call: Call) -> str | None:
    """Where the resource that a write is about can be read."""
    role = call.role
    if role.key_field or (not role.resource and not role.sources):
        return call.request.url.partition("?")[0] if role.key_field else None
    resource = role.resource or list(role.sources.values())[-1].resource
    return address(resource.role(Kind.READ), subject_texts(call))
