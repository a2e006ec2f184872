"""A request to an operation and its response: what `this` and `{name}` mean in a formula."""

from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, unquote

from petit_replay.apostl.values import ABSENT, Unknown, UrlText
from petit_replay.cassette.bodies import sent_value, value_of
from petit_replay.cassette.format import Exchange, Request, Response, header_of
from petit_replay.judge.evidence import UNREAD, Span, header_value
from petit_replay.judge.new_ids import moved_id, new_id, outer_key
from petit_replay.model.envelopes import unwrap
from petit_replay.model.masks import RequestMask
from petit_replay.model.resources import Resource
from petit_replay.model.situations import Situation
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.routing import Route
from petit_replay.openapi.styles import from_pairs, from_text
from petit_replay.promises.kit.contracts import Contracts, assigned_names, moved_id_name, new_id_names, outer_key_names
from petit_replay.spec import Spec


class Call:
    __slots__ = (
        "_answered",
        "_sent",
        "_values",
        "after",
        "operation",
        "request",
        "response",
        "rival",
        "role",
        "situation",
        "spec",
        "texts",
    )

    def __init__(self, spec: Spec, route: Route, request: Request, response: Response | None = None) -> None:
        self.spec = spec
        self.operation, self.texts = route
        self.role = spec.model.roles[self.operation]
        self.request = request
        self.response = response
        self.after: Span | None = None
        """The state that it left, for an id that only a read can tell."""
        self.situation: Situation | None = None
        self.rival: Exchange | None = None
        """The write that was sent at the same moment."""
        self._sent = self._answered = UNREAD
        self._values: dict[str, Any] = {}

    def answered(self, response: Response | None, after: Span | None = None) -> "Call":
        call = Call(self.spec, self.route, self.request, response)
        call.after, call.situation, call.rival = after or self.after, self.situation, self.rival
        return call

    def binding(self, name: str, value: Any) -> "Call":
        call = self.answered(self.response)
        call._values[name] = value
        return call

    @property
    def route(self) -> Route:
        return Route(self.operation, self.texts)

    @property
    def contracts(self) -> Contracts:
        contracts = self.spec.contracts(self.operation)
        return contracts.at(self.situation.kind) if self.situation else contracts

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
        if parameter.location == "body":
            with suppress(Unknown):
                return mapping(self.request_body()).get(parameter.name, ABSENT)
            return ABSENT
        if parameter.location == "header":
            text = header_of(self.request, parameter.name) or header_of(self.request, parameter.name.replace("_", "-"))
            return ABSENT if text is None else from_text(parameter, text)
        cookies = (cookie.strip().partition("=") for cookie in (header_of(self.request, "cookie") or "").split(";"))
        return from_pairs(parameter, [(unquote(name), unquote(text)) for name, _, text in cookies])

    def value(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self._resolve(name)
        return self._values[name]

    def _new_id(self, resource: Resource) -> Any:
        """One answer may show as `7` what another shows as `"7"`."""
        value = new_id(self, resource)
        return UrlText(value) if type(value) is str or (type(value) is int and resource.quotes_its_id) else value

    def _resolve(self, name: str) -> Any:
        role = self.role
        if parameter := self.operation.named.get(name):
            value = self.argument(parameter)
            source = role.sources.get(name) if parameter.location == "path" else None
            if source and isinstance(value, list) and len(value) == 1:
                value = value[0]  # A path that takes several ids names one thing.
            if type(value) is int and source and source.resource.quotes_its_id:
                return UrlText(value)
            return (
                UrlText(value)
                if type(value) is str
                else parameter.schema.get("default", ABSENT)
                if value is ABSENT
                else value
            )
        is_id = name in new_id_names(role)
        if is_id and role.resource and role.id_from:
            return self._new_id(role.resource)
        if name == moved_id_name(role):
            return moved_id(self)
        if role.resource and (at := outer_key_names(role).get(name)):
            return outer_key(self, at)
        if name not in assigned_names(role):
            body = self.request_body()
            fields = {**mapping(body), **mapping(unwrap(body, role.address.sent_at))}
            value = unwrap(fields, role.resource.id_at if is_id and role.resource and name not in fields else (name,))
            if value is not ABSENT or (not is_id and name in role.sent_fields.properties):
                return value
        if is_id and role.resource:
            return self._new_id(role.resource)
        return mapping(unwrap(self.body(), role.address.shown_at)).get(name, ABSENT)
