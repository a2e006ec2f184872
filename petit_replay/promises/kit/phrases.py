"""The pieces of APOSTL text from which one operation's contracts are put together."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import quote

from petit_replay.apostl.printer import accessor, picker
from petit_replay.model.actions import Effect
from petit_replay.model.envelopes import declared_at, whole_fields
from petit_replay.model.facts import Origin
from petit_replay.model.fields import Path
from petit_replay.model.resources import GONE, Kind, Resource, Role
from petit_replay.openapi.schema import FIRST
from petit_replay.openapi.styles import encoded_pairs, joined
from petit_replay.openapi.urls import TEMPLATE_NAME
from petit_replay.promises.kit.contracts import new_id_names, outer_key_names

GONE_LIST = json.dumps(GONE)


def at(term: str, path: Iterable[str]) -> str:
    return term + "".join(name if name == FIRST else accessor(name) for name in path)


def only(term: str, paths: Iterable[Path]) -> str:
    return term + picker(tuple(dict.fromkeys(map(whole_fields, paths))))


def names_list(paths: Iterable[Path]) -> str:
    return json.dumps(list(dict.fromkeys(path[0] for path in paths)), ensure_ascii=False)


def given(premises: Iterable[str], conclusion: str) -> str:
    premise = " && ".join(filter(None, premises))
    return f"{premise} => {conclusion}" if premise else conclusion


@dataclass(frozen=True)
class Get:
    """One GET as a formula names it."""

    role: Role
    url: str
    moved_from: str = ""
    """The URL that the same thing had before the call, where that may be another."""

    @property
    def _earlier(self) -> "Get":
        return Get(self.role, self.moved_from or self.url)

    @property
    def code(self) -> str:
        return f"response_code(GET {self.url})"

    @property
    def body(self) -> str:
        return at(f"response_body(GET {self.url})", self.role.address.shown_at)

    @property
    def old_body(self) -> str:
        return f"previous({self._earlier.body})"

    @property
    def _success(self) -> str:
        return "== 200" if self.role.operation.successes in ([], [200]) else "< 300"

    @property
    def is_there(self) -> str:
        return f"{self.code} {self._success}" + (f" && {self.body} != null" if self.role.is_embedded else "")

    @property
    def is_not_absent(self) -> str:
        """A 403 may hide something that is there, so it never makes a precondition false."""
        return f"!({self.code} in [404, 410])"

    @property
    def was_there(self) -> str:
        has_its_field = f" && {self.old_body} != null" if self.role.is_embedded else ""
        return f"previous({self._earlier.code}) {self._success}{has_its_field}"

    @property
    def is_gone(self) -> str:
        return f"{self.code} in {GONE_LIST}"

    @property
    def was_gone(self) -> str:
        return f"previous({self._earlier.code}) in {GONE_LIST}"


class Phrases:
    def __init__(self, role: Role) -> None:
        self.role = role
        self.sent = at("request_body(this)", role.address.sent_at)
        self.answer = at("response_body(this)", role.address.shown_at)
        self._places = {place: name for name, place in role.places.items()}
        if role.resource and (names := outer_key_names(role)):
            self._places |= {
                place: name for name in names for place, at in role.resource.outer_keys.items() if at == names[name]
            }
        self.optional_reads: set[str] = set()
        """Those so far that take an implied value or are of an embedded list, as formulas write them."""
        taken = role.operation.named.keys() | role.sent.properties.keys()
        self.s, self.other, self.f = (name if name not in taken else f"{name}_" for name in ("s", "other", "field"))

    def get(self, read: Role | None, values: dict[str, str] | None = None) -> Get | None:
        """`read` for this call. `values` has terms, by place, for what the call's own path does not give.

        The place of a filter is its name after a `?`.
        """
        if read is None:
            return None
        known = self._places | (values or {})
        places = read.places
        needed = [each for each in read.operation.located("query") if each.required and each not in read.filters]
        wanted = {*places.values(), *(f"?{each.name}" for each in read.filters)}
        if not known.keys() >= wanted or not all(each.suggestions for each in needed):
            return None
        pieces = TEMPLATE_NAME.split(read.operation.path.partition("#")[0])
        terms = [known[places[name]] for name in pieces[1::2]]
        pieces[::2] = [quote(text, safe="/:@;=+$!'%?&") for text in pieces[::2]]
        pieces[1::2] = ["*" if term == "*" else f"{{{term}}}" for term in terms]
        query = joined([pair for each in needed for pair in encoded_pairs(each, each.suggestions[0])])
        filters = [f"{quote(each.name, safe='')}={{{known[f'?{each.name}']}}}" for each in read.filters]
        query, url = "&".join(filter(None, [query, *filters])), "".join(pieces)
        url += ("&" if "?" in url else "?") + query if query else ""
        if not all(each.stated_values for each in needed):
            self.optional_reads.add(f"GET {url})")
        self.optional_reads.update([Get(read, url).body] if read.is_embedded else [])
        return Get(read, url)

    def item(self, resource: Resource, term: str | None = None) -> Get | None:
        return self.get(resource.role(Kind.READ), {resource.item_shape: term} if term else None)

    def earlier_copies(self, resource: Resource) -> list[Get]:
        """The GETs that find a resource which already has the id, or a unique name, of this body."""
        found = [self.item(resource, self.sent_id(resource))] if self.role.names_its_thing else []
        for lookup in resource.lookups:
            if declared_at(self.role.sent, lookup.address.key_at):
                found.append(self.get(lookup, {lookup.shape: at(self.sent, lookup.address.key_at)}))
        return list(filter(None, found))

    def id_in_path(self, resource: Resource | None) -> str | None:
        return self._places.get(resource.item_shape) if resource else None

    def sent_id(self, resource: Resource) -> str:
        if (source := self.role.id_from) and source.is_sent and self.role.kind is Kind.CREATE:
            return source.detail if source.origin is Origin.QUERY else at("request_body(this)", source.place)
        return at(self.sent, resource.id_at)

    def own_id(self, resource: Resource) -> str:
        """The term for the id, or other key, of the resource that this call is about."""
        role = self.role
        if role.kind is not Kind.CREATE:
            return role.address.parameter or self.sent_id(resource)
        if resource.target:
            return self.sent_id(resource)
        is_shown = role.subject is resource and declared_at(role.shown, resource.id_at) and not role.id_from
        if resource.client_assigns_id and is_shown:
            return at(self.answer, resource.id_at)  # The service may have normalised or replaced it.
        return next(iter(new_id_names(role)), f"{resource.noun}_id")


def unless(body: str, marks: list[tuple[str, str]]) -> list[str]:
    return [f"!({at(body, [name])} {test})" for name, test in marks]


def braced(term: str) -> str:
    """A bare name reads better as `{name}`, the way paths write it."""
    return term if "(" in term or "." in term else f"{{{term}}}"


def literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def refused_as_invalid(reason: str) -> str:
    return f"response_code(this) in [400, 409, 413, 422] && {reason}"


def has_effect(body: str, effects: Iterable[Effect]) -> str:
    tests = (
        f"{'' if each.is_among else '!'}({at(body, each.place)} in {literal(list(each.values))})" for each in effects
    )
    return f"({' || '.join(tests)})"
