"""Declares each operation once, for both the OpenAPI document and the handling of requests, so that they agree."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from urllib.parse import parse_qs, unquote, urlencode, urlsplit

from shapes import Invalid, accept, parameter, ref, string

JSON = "application/json"


class Refusal(Exception):
    def __init__(self, status, message, headers=None):
        super().__init__(message)
        self.status, self.message, self.headers = status, message, headers or {}


@dataclass
class Request:
    method: str
    origin: str
    target: str
    headers: Mapping
    content: bytes
    user: str | None = None
    query: dict = field(default_factory=dict)
    body: dict | None = None
    response_headers: dict = field(default_factory=dict)

    @property
    def path(self):
        return urlsplit(self.target).path

    @property
    def raw_query(self):
        return parse_qs(urlsplit(self.target).query, keep_blank_values=True)

    def link(self, changes):
        """This request's URL with some query parameters changed. None removes one."""
        kept = {name: value for name, value in (self.raw_query | changes).items() if value is not None}
        return self.origin + self.path + ("?" + urlencode(kept, doseq=True, safe="$,") if kept else "")


@dataclass
class Route:
    handler: Callable
    status: int
    body: dict | None
    parameters: list


def content(schema):
    return {JSON if schema.get("type") != "integer" else "text/plain": {"schema": schema}}


def path_values(template, path):
    """The values of the template's variables, in order, or None if the path does not fit it."""
    wanted, given = template.split("/"), [unquote(segment) for segment in path.split("/")]
    if len(wanted) != len(given):
        return None
    pairs = list(zip(wanted, given, strict=True))
    if not all(value if name.startswith("{") else value == name for name, value in pairs):
        return None
    return [value for name, value in pairs if name.startswith("{")]


def from_text(schema, text):
    if schema["type"] == "integer" and re.fullmatch(r"-?[0-9]{1,100}", text):
        return int(text)
    if schema["type"] == "boolean":
        return {"true": True, "false": False}.get(text, text)
    return text


class Api:
    """A style subclasses this with `key_schema`, `error_schemas`, `error_name` and `error_body`."""

    def __init__(self, title, description, faults, tokens):
        self.faults, self.fault, self.tokens = faults, None, tokens
        self.routes, self.schemas = {}, dict(self.error_schemas)
        self.document = {
            "openapi": "3.0.3",
            "info": {"title": title, "version": "1.0.0", "description": description},
            "security": [{"bearerAuth": []}],
            "paths": {},
            "components": {
                "schemas": self.schemas,
                "securitySchemes": {"bearerAuth": {"type": "http", "scheme": "bearer"}},
            },
        }

    def has(self, fault):
        assert fault in self.faults, fault
        return fault == self.fault

    def route(self, label, status, returns=None, *, body=None, parameters=(), errors=(), headers=None):
        """Declares the operation 'METHOD /path'. The handler's name and docstring go into the document."""
        method, template = label.split()
        keys = [
            parameter(name, self.key_schema, "The key of the resource.", "path", required=True)
            for name in re.findall(r"{(.+?)}", template)
        ]
        responses = {str(status): {"description": HTTPStatus(status).phrase}}
        if returns:
            responses[str(status)]["content"] = content(returns)
        if headers:
            responses[str(status)]["headers"] = {
                name: {"description": text, "schema": string()} for name, text in headers.items()
            }
        applies = {400: body or parameters, 401: True, 404: keys, 415: body}
        for code in sorted({*errors, *filter(applies.get, applies)}):
            responses[str(code)] = {
                "description": HTTPStatus(code).phrase,
                "content": content(ref(self.error_name(code))),
            }

        def declare(handler):
            operation = {"operationId": handler.__name__, "description": " ".join(handler.__doc__.split())}
            if keys or parameters:
                operation["parameters"] = [*keys, *parameters]
            if body:
                operation["requestBody"] = {"required": True, "content": content(body)}
            self.document["paths"].setdefault(template, {})[method.lower()] = operation | {"responses": responses}
            self.routes.setdefault(template, {})[method] = Route(handler, status, body, list(parameters))
            return handler

        return declare

    def answer(self, request):
        """The status, the body and the headers for a request."""
        try:
            route, keys = self.find(request)
            request.user = self.authenticate(request)
            request.query = self.read_query(request, route)
            request.body = self.read_body(request, route) if route.body else None
            return route.status, route.handler(request, *keys), request.response_headers
        except Invalid as error:
            return 400, self.error_body(400, error.message, error.field), {}
        except Refusal as error:
            return error.status, self.error_body(error.status, error.message, None), error.headers

    def find(self, request):
        for template in sorted(self.routes, key=lambda each: each.count("{")):
            keys = path_values(template, request.path)
            if keys is None:
                continue
            methods = self.routes[template]
            if request.method not in methods:
                raise Refusal(405, f'Method "{request.method}" not allowed.', {"Allow": ", ".join(methods)})
            return methods[request.method], [from_text(self.key_schema, key) for key in keys]
        raise Refusal(404, "Not found.")

    def authenticate(self, request):
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer" or token not in self.tokens:
            raise Refusal(401, "Valid credentials were not provided.", {"WWW-Authenticate": 'Bearer realm="api"'})
        return self.tokens[token]

    def read_query(self, request, route):
        given, query = request.raw_query, {}
        for declared in route.parameters:
            name, schema = declared["name"], declared["schema"]
            if declared["in"] != "query" or name not in given:
                continue
            texts = given[name]
            if schema["type"] == "array":
                if not declared.get("explode", True):
                    texts = [piece for text in texts for piece in text.split(",")]
                value = [from_text(schema["items"], text) for text in texts]
            elif len(texts) > 1:
                raise Invalid(name, "This parameter was given more than once.")
            else:
                value = from_text(schema, texts[0])
            query[name] = accept(schema, value, self.schemas, name)
        return query

    def read_body(self, request, route):
        if request.headers.get("Content-Type", "").partition(";")[0].strip().lower() != JSON:
            raise Refusal(415, "Unsupported media type in request.")
        try:
            value = json.loads(request.content)
        except ValueError as error:
            raise Invalid(None, "JSON parse error.") from error
        return accept(route.body, value, self.schemas)
