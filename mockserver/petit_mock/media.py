"""The media type that `Accept` asks for, and a value written in it."""

import csv
import io
import re
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

import msgspec

from petit_replay.apostl.values import as_text
from petit_replay.model.envelopes import list_place, value_at
from petit_replay.openapi.operations import Content, bare_media_type, is_json
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema

JSON = "application/json"
_NOT_IN_A_NAME = re.compile(r"[^\w.-]|^(?=[\d.-]|$)", re.ASCII)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def chosen(contents: list[Content], accept: str | None) -> Content | None:
    """None if it accepts none of them. Of equals, the first wins."""
    return _chosen(tuple(contents), accept) if accept and accept != "*/*" else contents[0]


@lru_cache(maxsize=1024)
def _chosen(contents: tuple[Content, ...], accept: str) -> Content | None:
    from werkzeug.datastructures import MIMEAccept
    from werkzeug.http import parse_accept_header

    types = [bare_media_type(each.media_type) for each in contents]
    accepted = MIMEAccept([(bare_media_type(name), share) for name, share in parse_accept_header(accept)])
    best = accepted.best_match(name for name in types if re.fullmatch(r"[^/*]+/[^/]+", name))
    return contents[types.index(best)] if best else None


def can_write(value: Any, media_type: str) -> bool:
    is_structured = isinstance(value, dict | list) and value != {}
    return not is_structured or is_json(media_type) or bare_media_type(media_type).endswith(("xml", "yaml", "/csv"))


def written(value: Any, media_type: str, schema: Schema) -> bytes:
    kind = bare_media_type(media_type)
    if not is_json(kind) and (not isinstance(value, dict | list) or value == {}):
        return as_text("" if value == {} else value).encode(errors="replace")
    if kind.endswith("xml"):
        return bytes(ElementTree.tostring(_element(_root_name(schema), value, schema), "utf-8", xml_declaration=True))
    return _table(value, schema) if kind.endswith("/csv") else msgspec.json.encode(value)  # JSON is YAML too.


def _table(value: Any, schema: Schema) -> bytes:
    rows = value_at(value, list_place(schema, "") or ())
    rows = [row if isinstance(row, dict) else {"value": row} for row in (rows if isinstance(rows, list) else [value])]
    file = io.StringIO()
    writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
    if rows:
        writer.writeheader()
    writer.writerows({name: "" if cell is None else _text(cell) for name, cell in row.items()} for row in rows)
    return file.getvalue().encode(errors="replace")


def _text(value: Any) -> str:
    return value if isinstance(value, str) else msgspec.json.encode(value).decode()


def _name(schema: Schema, otherwise: str) -> str:
    return _NOT_IN_A_NAME.sub("_", str(mapping(schema.get("xml")).get("name", otherwise)))


def _root_name(schema: Schema) -> str:
    return _name(schema, str(schema.get("title") or "response"))


def _element(name: str, value: Any, schema: Schema) -> ElementTree.Element:
    """As the `xml` objects of the schema say: names, attributes and wrapped lists."""
    element = ElementTree.Element(name)
    if isinstance(value, list):
        element.extend(_element(_name(schema.items, "item"), each, schema.items) for each in value)
    elif not isinstance(value, dict):
        element.text = _NOT_IN_XML.sub("\ufffd", _text(value))
    for key, item in mapping(value).items():
        field = schema.at([key])
        xml = mapping(field.get("xml"))
        if isinstance(item, list):
            members = [_element(_name(field.items, key), each, field.items) for each in item]
            (ElementTree.SubElement(element, _name(field, key)) if xml.get("wrapped") else element).extend(members)
        elif item is not None and xml.get("attribute"):
            element.set(_name(field, key), _NOT_IN_XML.sub("\ufffd", _text(item)))
        elif item is not None:
            element.append(_element(_name(field, key), item, field))
    return element
