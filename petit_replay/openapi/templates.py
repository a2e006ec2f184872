"""A key of `paths` that holds more than a path: `/rides?page={page}`, `/rides{?page,size}`, `/rides#{kind}`.

Or less than one: in `/v1/{name=shelves/*}`, one parameter stands for several segments.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import unquote_plus

from petit_replay import naming
from petit_replay.openapi.refs import Flaw, Node
from petit_replay.openapi.urls import TEMPLATE_NAME

_TAIL = re.compile(r"\{[?&#]|[?#]")
_OPTIONAL_FIELDS = re.compile(r"\{[?&]([^{}]*)\}")
_FRAGMENT = re.compile(r"\{?#")
_WHOLE_SEGMENT = re.compile(r"(?<=/)\{([^{}/=]+)(?:=([^{}]+))?\}(?=$|[/:?#]|\{[?#])")
_ANY_SEGMENT = re.compile(r"\[\^/\][+*]|\.[+*]")
_NAME_PATTERN = re.compile(r"[A-Za-z][\w-]*(/([A-Za-z][\w-]*|\*\*?))+")
_VALUE_KEYS = ("example", "x-example", "default")
EXPAND_PATHS = "x-expand-paths"
"""False at the top of a document leaves each path parameter as one segment, whatever its pattern."""


def _templated_tail(written: str) -> str:
    """A query or fragment that is all fixed text counts as part of the path, and is sent as it stands."""
    tail = written[found.start() :] if (found := _TAIL.search(written)) else ""
    return tail if re.search("[{}]", tail) else ""


def expanded(written: str, declared: list[Node], follow: Callable[[Any], Node]) -> tuple[str, list[Node]]:
    """With the pattern `shelves/[^/]+/books/[^/]+`, `/v1/{name}` gives `/v1/shelves/{shelf}/books/{name}`."""
    in_path = {str(node.get("name")): node for node in declared if node.get("in") == "path"}
    taken, added = {*in_path, *TEMPLATE_NAME.findall(written)}, list[Node]()

    def expand(match: re.Match[str]) -> str:
        node = in_path.get(match[1]) or in_path.get(match[0][1:-1], {})
        said = follow(node.get("schema")) | node
        if match[2] in ("*", "**"):
            return f"{{{match[1]}}}"
        if not (pieces := _name_pattern(match[2] or said.get("pattern"))):
            return match[0]
        taken.discard(match[1])
        offered: list[str] = next((said[key].split("/") for key in _VALUE_KEYS if isinstance(said.get(key), str)), [])
        for number in (number for number, piece in enumerate(pieces) if "*" in piece):
            is_last = number == len(pieces) - 1 and not written[match.end() :].startswith("/")
            # Generators write `name_1` to keep two paths apart, and `book.name` for a field of the body.
            name = re.sub(r"^.*\.|_\d+$", "", match[1]) if is_last else naming.noun(pieces[number - 1])
            while not name or name in taken:
                name += "_id"
            taken.add(name)
            example = {"example": offered[number]} if len(offered) == len(pieces) else {}
            added.append({"name": name, "in": "path", "type": "string", "schema": {"type": "string"}, **example})
            pieces[number] = f"{{{name}}}"
        return "/".join(pieces)

    path, names = _WHOLE_SEGMENT.sub(expand, written), {node["name"] for node in added}
    return path, [
        *(node for node in declared if node.get("in") != "path" or str(node.get("name")) not in names),
        *added,
    ]


def _name_pattern(pattern: object) -> list[str]:
    """Its segments, with `*` for each that may be anything. Empty for a pattern of any other kind."""
    if not isinstance(pattern, str):
        return []
    text = _ANY_SEGMENT.sub("*", pattern.removeprefix("^").removesuffix("$").replace("\\/", "/"))
    return text.split("/") if "*" in text and _NAME_PATTERN.fullmatch(text) else []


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
