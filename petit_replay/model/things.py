"""One member of a resource, and the URLs that lead to it."""

from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import quote, unquote

from petit_replay.apostl.values import Unknown, url_text
from petit_replay.model.facts import pointer
from petit_replay.model.resources import Kind, Model, Resource, Role
from petit_replay.openapi.styles import encoded_pairs, joined
from petit_replay.openapi.urls import fill


def url_of(role: Role | None, texts: dict[str, str]) -> str | None:
    """The URL of an operation, given the encoded text for each place in its path. A filtered list has no one URL."""
    return None if role and role.filters else unfiltered_url_of(role, texts)


def unfiltered_url_of(role: Role | None, texts: dict[str, str]) -> str | None:
    """That of an embedded list has its place as the fragment, which a `Span` does not send."""
    places = role.places if role else {}
    if not role or not texts.keys() >= set(places.values()):
        return None
    needed = [each for each in role.operation.located("query") if each.required and each.suggestions]
    query = joined([pair for each in needed for pair in encoded_pairs(each, each.suggestions[0])])
    url = fill(role.operation.path, lambda name: texts[places[name]])
    url += ("&" if "?" in url else "?") + query if query else ""
    return f"{url}#{pointer(role.address.shown_at)}" if role.is_embedded else url


@dataclass(frozen=True)
class Thing:
    """One member of a resource, whether or not it exists."""

    resource: Resource
    texts: dict[str, str]
    """The encoded text at each place in its path."""

    @classmethod
    def at(cls, resource: Resource | None, texts: dict[str, str]) -> "Thing | None":
        return cls(resource, texts) if resource and resource.item_shape in texts else None

    @classmethod
    def named(cls, resource: Resource, texts: dict[str, str], identity: object) -> "Thing | None":
        with suppress(Unknown):
            return cls(resource, texts | {resource.item_shape: url_text(identity)})
        return None

    @property
    def id(self) -> str:
        return unquote(self.texts[self.resource.item_shape])

    @property
    def path(self) -> str:
        """One spelling of where it lives."""
        shape, places = self.resource.own_path
        first, *pieces = shape.split("{}")
        texts = (quote(unquote(self.texts.get(place, "*")), safe="*@:") for place in places)
        return first + "".join(text + piece for text, piece in zip(texts, pieces, strict=True))

    @property
    def ancestors(self) -> list["Thing"]:
        parent = Thing.at(self.resource.parent, self.texts)
        return [parent, *parent.ancestors] if parent else []

    def within(self, model: Model) -> "Thing | None":
        """The same thing, in a model that has learnt something since."""
        return Thing.at(model.same_as(self.resource), self.texts)

    def url(self, kind: Kind) -> str | None:
        return url_of(self.resource.role(kind), self.texts)
