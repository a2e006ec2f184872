"""The pieces of APOSTL for a list that is asked with a query."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any
from urllib.parse import quote

from petit_replay.model.fields import deletion_marks
from petit_replay.model.paging import small_size
from petit_replay.model.resources import Kind, Role
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.urls import TEMPLATE_NAME
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.lists import is_usable
from petit_replay.promises.kit.phrases import Get, Phrases, at, literal, only
from petit_replay.promises.kit.promise import Promise, Rule

QUERY = "request_query(this)"
MOST_ROWS = 200
"""In a longer list, no second list is read to compare it with."""


class ListPromise(Promise):
    """About the GET of a collection to which rows can be added."""

    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        resource = role.resource
        if role.kind is not Kind.LIST or role.operation.method != "GET" or not resource or resource.target:
            return False
        needed = (each for each in role.operation.located("query") if each.required and not each.needs_no_member)
        is_plain = all(each.schema.type not in ("object", "array") for each in needed)
        return is_plain and bool(resource.creators) and role.subject is resource and is_usable(role)


def asked(name: str) -> str:
    return at(QUERY, [name])


def may_refuse(premises: Iterable[str]) -> Rule:
    return Rule("an optional parameter may be refused", " || ".join(dict.fromkeys(premises)), Clause.MAY_REFUSE)


class ListPhrases:
    def __init__(self, say: Phrases) -> None:
        self.role, self.answer, self.s, self.other = say.role, say.answer, say.s, say.other
        self._say = say
        query = say.role.operation.located("query")
        self._needed = [
            each.name for each in query if (each.required and not each.needs_no_member) or each in say.role.filters
        ]

    def variable(self, name: str) -> str:
        return f"{name}_" if name in self.role.operation.named else name

    @cached_property
    def _key_names(self) -> list[str]:
        """Credentials in the query choose no rows."""
        document = mapping(self.role.anything.schemas.references.target({"$ref": "#"}))
        schemes = mapping(document.get("components")).get("securitySchemes") or document.get("securityDefinitions")
        return [str(each.get("name")) for each in map(mapping, mapping(schemes).values()) if each.get("in") == "query"]

    def asks_only(self, *names: str) -> str:
        """Any other parameter may change what these mean."""
        allowed = [(name,) for name in (*names, *self._needed, *self._key_names)]
        return f"{QUERY} == {only(QUERY, allowed)}" if allowed else f"{QUERY} == null"

    def asks(self, query: Mapping[str, Any], *others: str) -> str:
        """That the query has these values, where None stands for any, and besides them at most `others`."""
        tests = [
            f"{asked(name)} != null" if value is None else f"{asked(name)} == {literal(value)}"
            for name, value in query.items()
        ]
        return " && ".join([*tests, self.asks_only(*query, *others)])

    def get(self, query: Mapping[str, str] | None = None) -> Get:
        """The same list with another query. Its values are text of the URL, or terms in braces."""
        pieces = TEMPLATE_NAME.split(self.role.operation.path.partition("#")[0])
        pieces[::2] = [quote(text, safe="/:@;=+$!'%?&") for text in pieces[::2]]
        pieces[1::2] = [f"{{{name}}}" for name in pieces[1::2]]
        pairs = {name: f"{{{asked(name)}}}" for name in self._needed} | dict(query or {})
        url, text = "".join(pieces), "&".join(f"{quote(name, safe='')}={value}" for name, value in pairs.items())
        return Get(self.role, url + (("&" if "?" in url else "?") + text if text else ""))

    @property
    def small_pages(self) -> dict[str, str]:
        """The query that asks for them. Empty if the list has none."""
        paging = self.role.paging
        return {paging.size.name: str(small)} if paging.size and (small := small_size(paging)) else {}

    def key(self, row: str) -> str:
        return at(row, self.role.member_id_at)

    def ids(self, rows: str) -> str:
        return only(rows, [self.role.member_id_at])

    def is_among_or_gone(self, rows: str) -> str:
        """Of the row `s`, which somebody may have deleted since it was listed."""
        gone = f" || {item.is_gone}" if (item := self.item(self.s)) else ""
        return f"{self.ids(self.s)} in {self.ids(rows)}{gone}"

    def item(self, row: str) -> Get | None:
        """Its own GET, where a deleted row is not to be found there."""
        resource = self.role.resource
        return self._say.item(resource, self.key(row)) if resource and not deletion_marks(resource) else None
