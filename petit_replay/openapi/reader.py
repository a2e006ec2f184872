"""From a document's nodes to its operations, servers and security schemes."""

import copy
import re
from collections.abc import Iterator
from typing import Any

from petit_replay import limits
from petit_replay.openapi import swagger
from petit_replay.openapi.operations import (
    FORM,
    MULTIPART,
    Content,
    Operation,
    Parameter,
    Response,
    bare_media_type,
    is_json,
    operation_nodes,
)
from petit_replay.openapi.querystring import query_parameters
from petit_replay.openapi.refs import Flaw, Node, mapping, reference_of, sequence
from petit_replay.openapi.schema import Schema, Schemas
from petit_replay.openapi.sizes import Copies, PastLimit
from petit_replay.openapi.templates import (
    EXPAND_PATHS,
    check_path,
    expanded,
    plain_path,
    with_query_fields,
    with_renamed,
)
from petit_replay.openapi.urls import TEMPLATE_NAME
from petit_replay.text import squash

_DEFAULT_STYLES = {"path": "simple", "header": "simple", "query": "form", "querystring": "form", "cookie": "form"}
_METHOD = re.compile(r"[A-Z][A-Z0-9_-]*")
_HEADERS_SET_ELSEWHERE = ("accept", "content-type", "authorization", "content-length", "host")


def _preference(content: Content) -> int:
    media_type = bare_media_type(content.media_type)
    ranking = [
        media_type == "application/json",
        is_json(media_type) and "json-patch" not in media_type,
        media_type == FORM,
        media_type == MULTIPART,
        "xml" not in media_type,
        True,
    ]
    return ranking.index(True)


def _check_additional_method(method: str) -> None:
    """Its letter case counts, and cassettes and most servers know capitals only."""
    if not _METHOD.fullmatch(method):
        raise Flaw(f"expected a method in capitals, such as PURGE, not '{method}'")
    if method == "CONNECT":
        raise Flaw("CONNECT opens a tunnel, which cannot be tested")


def _server_urls(servers: Any) -> list[str]:
    def expand(server: Node) -> str:
        variables = mapping(server.get("variables"))
        pieces = TEMPLATE_NAME.split(server["url"])
        texts = {name: str(mapping(variables.get(name)).get("default", f"{{{name}}}")) for name in set(pieces[1::2])}
        pieces[1::2] = map(texts.__getitem__, pieces[1::2])
        if sum(map(len, pieces)) > limits.SERVER_URL_CHARACTERS:
            raise Flaw(f"a server's URL is longer than the limit of {limits.SERVER_URL_CHARACTERS} characters")
        return "".join(pieces)

    return [expand(server) for server in sequence(servers) if isinstance(mapping(server).get("url"), str)]


class Reader:
    def __init__(self, document: Node, schemas: Schemas) -> None:
        self._document = document
        self._schemas = schemas
        self._follow = schemas.references.follow
        self._is_swagger = "swagger" in document
        self.warnings: list[str] = []

    def servers(self) -> list[str]:
        return _server_urls(swagger.servers(self._document) if self._is_swagger else self._document.get("servers"))

    def security_schemes(self) -> dict[str, Node]:
        declared = self._document.get("securityDefinitions") or mapping(self._document.get("components")).get(
            "securitySchemes"
        )
        schemes = {}
        for name, node in mapping(declared).items():
            try:
                schemes[name] = swagger.security_scheme(self._follow(node))
            except Flaw as flaw:
                self.warnings.append(f"the security scheme {name} is skipped: {flaw}")
        return schemes

    def path_items(self) -> Iterator[tuple[str, Node]]:
        """A path item given by reference is copied in, so that an overlay can address its operations."""
        copies = Copies()
        for path, item in mapping(self._document.get("paths")).items():
            try:
                if path.startswith("/") and isinstance(item, dict):
                    if reference_of(item):
                        copies.count(self._follow(item), "references to path items")
                        item.update(copy.deepcopy(self._follow(item)) | item)
                        del item["$ref"]
                    yield path, item
                elif not path.startswith("x-") and item is not None:
                    raise Flaw("expected a path that starts with / and holds an object")
            except Flaw as flaw:
                self.warnings.append(f"the path {path} is skipped: {flaw}")
            except PastLimit as refusal:
                raise Flaw(str(refusal).removesuffix(".")) from None  # The caller adds the document's name.

    def operations(self, path: str, item: Node) -> Iterator[Operation]:
        for (*holder, method), node in operation_nodes(item):
            operation = Operation(method.upper(), path, mapping(node))
            operation.operation_id = str(operation.node.get("operationId") or "")
            operation.tags = [str(tag) for tag in sequence(operation.node.get("tags"))]
            try:
                if not isinstance(node, dict):
                    raise Flaw("expected an object that describes the operation")
                if holder:
                    _check_additional_method(method)
                self._read(operation, item)
            except Flaw as flaw:
                operation.flaw = str(flaw)
            yield operation

    def _inherited(self, node: Node, key: str) -> Any:
        return node.get(key, self._document.get(key))

    def _read(self, operation: Operation, item: Node) -> None:
        node = operation.node
        operation.server = next(iter(_server_urls(node.get("servers") or item.get("servers"))), None)
        operation.security = [mapping(choice) for choice in sequence(self._inherited(node, "security"))]
        if not isinstance(node.get("parameters") or [], list):
            raise Flaw("expected 'parameters' to be a list")
        listed = [self._follow(entry) for entry in sequence(item.get("parameters")) + sequence(node.get("parameters"))]
        declared = list({(str(entry.get("name")), str(entry.get("in"))): entry for entry in listed}.values())
        path = operation.written_path
        if self._document.get(EXPAND_PATHS) is not False:
            path, declared = expanded(path, declared, self._follow)
            operation.expanded_path = plain_path(path) if path != operation.written_path else None
        check_path(operation.path)
        declared = with_query_fields(path, with_renamed(path, declared))
        operation.parameters = self._parameters(operation.path, declared)
        if self._is_swagger:
            body = swagger.request_body(declared, self._inherited(node, "consumes"))
        else:
            body = self._follow(node.get("requestBody"))
        operation.bodies = self._contents(body)
        operation.body_required = body.get("required") is True
        for status, response in mapping(node.get("responses")).items():
            if not status.startswith("x-"):
                key = status if status == "default" else status.upper()
                operation.responses[key] = self._response(self._follow(response), self._inherited(node, "produces"))

    def _parameters(self, path: str, declared: list[Node]) -> list[Parameter]:
        in_template = TEMPLATE_NAME.findall(path)
        parameters = []
        for node in declared:
            name, location = node.get("name"), str(node.get("in"))
            if location in ("body", "formData") and self._is_swagger:
                continue
            if not isinstance(name, str | int) or location not in _DEFAULT_STYLES:
                raise Flaw(f"the parameter '{name}' needs a name, and 'in' as one of {', '.join(_DEFAULT_STYLES)}")
            unused = location == "path" and str(name) not in in_template
            if location == "querystring":
                parameters += query_parameters(self._parameter(node), next(iter(self._contents(node)), None))
            elif not unused and not (location == "header" and str(name).lower() in _HEADERS_SET_ELSEWHERE):
                parameters.append(self._parameter(swagger.parameter(node) if self._is_swagger else node))
        described = {parameter.name for parameter in parameters if parameter.location == "path"}
        return parameters + [
            Parameter(name, "path", self._schemas.anything, True, "simple", False)
            for name in dict.fromkeys(in_template)
            if name not in described
        ]

    def _parameter(self, node: Node) -> Parameter:
        location, version = node["in"], mapping(self._document.get("info")).get("version")
        style = str(node.get("style", _DEFAULT_STYLES[location]))
        content = next(iter(self._contents(node)), None)
        return Parameter(
            name=str(node["name"]),
            location=location,
            schema=content.schema if content else self._schema(node.get("schema")),
            required=location == "path" or node.get("required") is True,
            style=style,
            explode=bool(node.get("explode", style in ("form", "cookie"))),
            as_json=content is not None and is_json(content.media_type),
            examples=self._examples(node),
            named_examples=dict(self._named_examples(node)),
            hinted=[version] if squash(str(node["name"])) == "apiversion" and isinstance(version, str) else [],
        )

    def _response(self, node: Node, produces: Any) -> Response:
        node = swagger.response(node, produces) if self._is_swagger else node
        headers = {name: self._follow(header) for name, header in mapping(node.get("headers")).items()}
        contents = self._contents(node)
        return Response(
            description=str(node.get("description") or ""),
            content=next(iter(contents), None),
            headers={name: self._schema(header.get("schema")) for name, header in headers.items()},
            links=[self._follow(link) for link in mapping(node.get("links")).values()],
            contents=contents,
            header_examples={name: self._examples(header) for name, header in headers.items()},
        )

    def _contents(self, holder: Node) -> list[Content]:
        contents = []
        for media_type, entry in mapping(holder.get("content")).items():
            node = self._follow(entry)
            concrete = (
                "application/json" if media_type in ("*/*", "application/*", "application/*+json") else media_type
            )
            schema = self._schema(node.get("schema"))
            encoding, named = mapping(node.get("encoding")), dict(self._named_examples(node))
            contents.append(Content(concrete, schema, self._examples(node), encoding, named))
        return sorted(contents, key=_preference)

    def _schema(self, node: Any) -> Schema:
        self._schemas.references.check_schema(node)
        return self._schemas.of(node)

    def _examples(self, node: Node) -> list[Any]:
        return ([node["example"]] if "example" in node else []) + [value for _, value in self._named_examples(node)]

    def _named_examples(self, node: Node) -> Iterator[tuple[str, Any]]:
        for name, entry in mapping(node.get("examples")).items():
            try:
                example = self._follow(entry)
            except Flaw:
                continue  # An example is only a suggestion.
            yield from ((name, example[key]) for key in ("dataValue", "value") if key in example)
