"""The parts of Swagger 2.0 that OpenAPI 3 spells differently."""

from typing import Any

from petit_replay.openapi.operations import FORM, MULTIPART
from petit_replay.openapi.refs import Node, mapping, sequence

_STYLES = {"ssv": "spaceDelimited", "pipes": "pipeDelimited", "tsv": "tabDelimited"}
_NOT_SCHEMA = ("name", "in", "required", "description", "collectionFormat", "allowEmptyValue")


def servers(document: Node) -> list[Node]:
    path = str(document.get("basePath") or "")
    if not document.get("host"):
        return [{"url": path}] if path else []
    return [{"url": f"{scheme}://{document['host']}{path}"} for scheme in sequence(document.get("schemes")) or ["http"]]


def security_scheme(node: Node) -> Node:
    if node.get("type") == "basic":
        return {"type": "http", "scheme": "basic"}
    if node.get("type") == "oauth2" and node.get("flow") == "application":
        return {"type": "oauth2", "flows": {"clientCredentials": node}}
    return node


def parameter(node: Node) -> Node:
    separator = node.get("collectionFormat")
    result = {**node, "schema": _schema(node), "explode": separator == "multi"}
    if "x-example" in node:
        result["example"] = node["x-example"]
    return result | ({"style": _STYLES[separator]} if isinstance(separator, str) and separator in _STYLES else {})


def request_body(parameters: list[Node], consumes: Any) -> Node:
    media_types = [str(name) for name in sequence(consumes)]
    if body := next((node for node in parameters if node.get("in") == "body"), None):
        content = {name: {"schema": body.get("schema")} for name in media_types or ["application/json"]}
        return {"required": body.get("required"), "content": content}
    fields = {str(node.get("name")): node for node in parameters if node.get("in") == "formData"}
    if not fields:
        return {}
    required = [name for name, node in fields.items() if node.get("required") is True]
    schema = {
        "type": "object",
        "required": required,
        "properties": {name: _schema(node) for name, node in fields.items()},
    }
    has_file = any(node.get("type") == "file" for node in fields.values())
    media_type = MULTIPART if has_file or (MULTIPART in media_types and FORM not in media_types) else FORM
    encoding = {name: parameter(node) for name, node in fields.items()}
    return {"required": bool(required), "content": {media_type: {"schema": schema, "encoding": encoding}}}


def response(node: Node, produces: Any) -> Node:
    examples = mapping(node.get("examples"))
    content = {}
    if "schema" in node or examples:
        for name in map(str, sequence(produces) or list(examples) or ["application/json"]):
            content[name] = {"schema": node.get("schema")} | ({"example": examples[name]} if name in examples else {})
    headers = {name: {"schema": header} for name, header in mapping(node.get("headers")).items()}
    return {**node, "content": content, "headers": headers}


def _schema(node: Node) -> Node:
    return mapping(node.get("schema")) or {key: value for key, value in node.items() if key not in _NOT_SCHEMA}
