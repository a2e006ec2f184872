"""A request to an operation and its response: what `this` and `{name}` mean in a formula."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any
from urllib.parse import parse_qsl, unquote, urljoin

from petit_replay import naming
from petit_replay.apostl.values import ABSENT, Unknown, UrlText, as_text
from petit_replay.cassette.bodies import sent_value, value_of
from petit_replay.cassette.format import Request, Response, header_of
from petit_replay.judge.evidence import UNREAD, header_value
from petit_replay.model.envelopes import WRAPPERS, unwrap
from petit_replay.model.masks import RequestMask
from petit_replay.model.resources import Resource
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.routing import Route
from petit_replay.openapi.styles import from_pairs, from_text
from petit_replay.openapi.urls import request_target, segments
from petit_replay.promises.kit.contracts import assigned_names, new_id_names
from petit_replay.spec import Spec


class Call:
    __slots__ = ("_answered", "_sent", "_values", "operation", "request", "response", "role", "spec", "texts")

    def __init__(self, spec: Spec, route: Route, request: Request, response: Response | None = None) -> None:
        self.spec = spec
        self.operation, self.texts = route
        self.role = spec.model.roles[self.operation]
        self.request = request
        self.response = response
        self._sent = self._answered = UNREAD
        self._values: dict[str, Any] = {}

    def answered(self, response: Response | None) -> "Call":
        return Call(self.spec, Route(self.operation, self.texts), self.request, response)

    def sending(self, body: Any) -> "Call":
        """The same exchange, as if another body had been sent."""
        call = self.answered(self.response)
        call._sent = body
        return call

    @property
    def mask(self) -> RequestMask:
        return self.spec.mask(self.role)

    def _response(self) -> Response:
        if self.response is None:
            raise Unknown("there is no response")
        return self.response

    def code(self) -> int:
        return self._response().status

    def header(self, name: str) -> Any:
        return header_value(self._response(), name)

    def body(self) -> Any:
        if self._answered is UNREAD:
            self._answered = value_of(self._response())
        return self._answered

    def request_body(self) -> Any:
        if self._sent is UNREAD:
            self._sent = sent_value(self.request, self.operation)
        return self._sent

    def sent_fields(self) -> dict[str, Any]:
        """The request body inside its envelope, or nothing if it cannot be read."""
        with suppress(Unknown):
            return mapping(unwrap(self.request_body(), self.role.address.sent_at))
        return {}

    def argument(self, parameter: Parameter) -> Any:
        """A parameter's value as sent, or ABSENT."""
        if parameter.location == "path":
            return from_text(parameter, self.texts.get(parameter.name, ""))
        if parameter.location == "query":
            return from_pairs(parameter, parse_qsl(self.request.url.partition("?")[2], keep_blank_values=True))
        if parameter.location == "header":
            text = header_of(self.request, parameter.name) or header_of(self.request, parameter.name.replace("_", "-"))
            return ABSENT if text is None else from_text(parameter, text)
        cookies = (cookie.strip().partition("=") for cookie in (header_of(self.request, "cookie") or "").split(";"))
        return from_pairs(parameter, [(unquote(name), unquote(text)) for name, _, text in cookies])

    def value(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self._resolve(name)
        return self._values[name]

    def _resolve(self, name: str) -> Any:
        role = self.role
        if parameter := self.operation.named.get(name):
            value = self.argument(parameter)
            return (
                UrlText(value)
                if type(value) is str
                else parameter.schema.get("default", ABSENT)
                if value is ABSENT
                else value
            )
        is_id = name in new_id_names(role)
        if name not in assigned_names(role):
            body = self.request_body()
            fields = {**mapping(body), **mapping(unwrap(body, role.address.sent_at))}
            value = unwrap(fields, role.resource.id_at if is_id and role.resource and name not in fields else (name,))
            if value is not ABSENT or (not is_id and name in role.sent_fields.properties):
                return value
        if is_id and role.resource:
            return self.new_id(role.resource)
        return mapping(unwrap(self.body(), role.address.shown_at)).get(name, ABSENT)

    def new_id(self, resource: Resource) -> Any:
        """The id that the service assigned, from `Location` or the body."""
        location = self._location()
        located, shown = self._located_id(resource, location), self._shown_id(resource)
        if located is not None and (shown is None or as_text(shown) != located):
            return UrlText(located)
        if shown is None or (located is None and self._is_about_a_job(as_text(shown), location)):
            raise Unknown(f"the response gives no {resource.id_field} for what was created")
        return shown

    def _location(self) -> list[str]:
        location = header_of(self._response(), "location")
        with suppress(ValueError):
            return segments(request_target(urljoin(self.request.url, location))) if location else []
        return []

    def _routes_to(self, location: list[str]) -> Iterator[Route]:
        """The base path is not known here, so each tail of the path is tried."""
        for start, method in product(range(len(location)), ("GET", "DELETE", "PUT", "PATCH")):
            if route := self.spec.router.match(method, "/" + "/".join(location[start:])):
                yield route

    def _located_id(self, resource: Resource, location: list[str]) -> str | None:
        routes = (route for route in self._routes_to(location) if route.operation.shape == resource.item_shape)
        return next((unquote(list(route.texts.values())[-1]) for route in routes), None)

    def _is_about_a_job(self, identity: str, location: list[str]) -> bool:
        """After a 202 the answer describes the work, unless it is declared to be the resource (RFC 9110, 15.3.3)."""
        if location and unquote(location[-1]) == identity:
            is_elsewhere = next(self._routes_to(location), None) is not None
            return self.code() == 202 or (is_elsewhere and self.code() != 201)
        return self.code() == 202 and not (self.role.subject and self.sent_fields().keys() & self.role.shown.properties)

    def _shown_id(self, resource: Resource) -> Any:
        try:
            body = self.body()
        except Unknown:
            return None
        if self.role.subject is not resource and (self.role.subject or self.role.shown.properties):
            return None
        inner = unwrap(body, self.role.address.shown_at)
        if not isinstance(inner, dict):
            return (
                inner if type(inner) is int or (isinstance(inner, str) and self.role.shown.format == "uuid") else None
            )
        holders = [
            inner,
            *(mapping(value) for key, value in inner.items() if key in WRAPPERS or naming.noun(key) == resource.noun),
        ]
        found = (unwrap(holder, place) for holder in holders for place in (resource.id_at, (resource.id_parameter,)))
        return next((value for value in found if type(value) in (int, str) and value != ""), None)
