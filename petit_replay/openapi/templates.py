"""A key of `paths` that holds more than a path: `/rides?page={page}`, `/rides{?page,size}`, `/rides#{kind}`."""

import re
from collections.abc import Iterator
from urllib.parse import unquote_plus

from petit_replay.openapi.refs import Flaw, Node
from petit_replay.openapi.urls import TEMPLATE_NAME

_TAIL = re.compile(r"\{[?&#]|[?#]")
_OPTIONAL_FIELDS = re.compile(r"\{[?&]([^{}]*)\}")
_FRAGMENT = re.compile(r"\{?#")


def _templated_tail(written: str) -> str:
    """A query or fragment that is all fixed text counts as part of the path, and is sent as it stands."""
    tail = written[found.start() :] if (found := _TAIL.search(written)) else ""
    return tail if re.search("[{}]", tail) else ""


def plain_path(written: str) -> str:
    """Each template is then a path parameter with a name of its own: `/a/{id}/b/{id}` gives `/a/{id_1}/b/{id}`."""
    pieces = TEMPLATE_NAME.split(written.removesuffix(_templated_tail(written)))
    names = pieces[1::2]
    last = {name: number for number, name in enumerate(names, 1)}
    pieces[1::2] = [
        f"{{{name}}}" if last[name] == number else f"{{{name}_{number}}}" for number, name in enumerate(names, 1)
    ]
    return "".join(pieces)


def with_renamed(written: str, declared: list[Node]) -> list[Node]:
    """A path parameter that `plain_path` renames keeps its declaration."""
    in_path = {str(node.get("name")): node for node in declared if node.get("in") == "path"}
    names = zip(TEMPLATE_NAME.findall(written), TEMPLATE_NAME.findall(plain_path(written)), strict=False)
    return declared + [in_path[old] | {"name": new} for old, new in names if old != new and old in in_path]


def check_path(path: str) -> None:
    if re.search("[{}]", TEMPLATE_NAME.sub("", path)):
        raise Flaw("expected each pair of braces in its path to hold one name")


def with_query_fields(written: str, declared: list[Node]) -> list[Node]:
    """The declared parameters, and one in the query for each field that `plain_path` leaves off."""
    query = _FRAGMENT.split(_templated_tail(written))[0]
    fields = {field["name"]: field for field in _fields(query, declared)}
    replaced = {*fields, *TEMPLATE_NAME.findall(query)}
    others = [node for node in declared if not (node.get("in") == "query" and str(node.get("name")) in replaced)]
    return [*others, *fields.values()]


def _fields(query: str, declared: list[Node]) -> Iterator[Node]:
    for names in _OPTIONAL_FIELDS.findall(query):
        for name in filter(None, (each.strip(" *") for each in names.split(","))):
            yield _variable(name, name, declared, required=False)
    for pair in filter(None, _OPTIONAL_FIELDS.sub("", query).removeprefix("?").split("&")):
        name, _, value = pair.partition("=")
        if not re.search("[{}]", pair):
            fixed = {"schema": {"enum": [unquote_plus(value)]}, "example": unquote_plus(value)}
            yield {"name": unquote_plus(name), "in": "query", "required": True, **fixed}
        elif (variable := TEMPLATE_NAME.fullmatch(value)) and re.fullmatch("[^{}]+", name):
            yield _variable(unquote_plus(name), variable[1], declared, required=True)
        else:
            raise Flaw(f"expected name={{parameter}} in the query of its path, not {pair}")


def _variable(name: str, variable: str, declared: list[Node], required: bool) -> Node:
    """Documents declare it in the query or in the path, under either name, or not at all."""
    by_place = {(str(node.get("in")), str(node.get("name"))): node for node in declared}
    if in_query := by_place.get(("query", name)) or by_place.get(("query", variable)):
        return in_query | {"name": name}
    in_path = by_place.get(("path", variable), {})
    return in_path | {"name": name, "in": "query", "required": required, "style": "form", "explode": False}
