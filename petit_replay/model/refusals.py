"""The refusals that a document declares in so many words."""

import re

from petit_replay import naming
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.text import words

_SAYS_ABSENT = re.compile(r"unknown|exist|not found|absent|missing|no such|reference|foreign|dangling", re.IGNORECASE)
_SAYS_REFERENCE = re.compile(r"reference|foreign key|related", re.IGNORECASE)
_SAYS_DUPLICATE = re.compile(r"exist|duplicate|already|taken", re.IGNORECASE)


def declares_refusal_of(role: Role, resource: Resource, name: str, referred: Resource) -> bool:
    """Frameworks declare 400, 404 and 422 everywhere, so the status must say more than that."""
    operation = role.operation
    if operation.declares(404) and not operation.located("path"):
        listing = resource.role(Kind.LIST)
        if not (listing and listing.operation.declares(404)):
            return True
    if operation.declares(404) and referred is resource.target:
        return True
    nouns = {referred.noun, *naming.referred_nouns(name)}
    for status in ("400", "404", "409", "422", "424"):
        text = operation.responses[status].description if status in operation.responses else ""
        names_it = bool(nouns.intersection(map(naming.singular, words(text)))) and referred is not resource
        if (names_it and (status == "404" or _SAYS_ABSENT.search(text))) or _SAYS_REFERENCE.search(text):
            return True
    return False


def refuses_duplicates(role: Role) -> bool:
    conflict = role.operation.responses.get("409") if role.kind is Kind.CREATE else None
    return bool(conflict and _SAYS_DUPLICATE.search(conflict.description))


def declared_unique(role: Role) -> list[str]:
    """The text fields that a create's 409 says are taken."""
    said = set(words(role.operation.responses["409"].description)) if refuses_duplicates(role) else set()
    texts = (name for name, schema in role.sent.properties.items() if schema.type == "string")
    return [name for name in texts if words(name) and said.issuperset(words(name))]


def answers_a_list(role: Role) -> bool:
    """Under an absent parent, such a read may say that there is nothing in place of refusing."""
    return not role.writes and role.response_schema.at(role.address.shown_at).type == "array"
