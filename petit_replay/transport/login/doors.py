"""The requests that may sign a user in, best first."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus, urlencode, urljoin

from petit_replay.errors import OptionError
from petit_replay.model.envelopes import Place
from petit_replay.model.sessions import login_fields, login_operations
from petit_replay.openapi.media import encode_body
from petit_replay.openapi.operations import FORM, Operation
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.urls import base_path, below, is_url, origin, origin_url, request_target
from petit_replay.spec import Spec
from petit_replay.text import expand_variables
from petit_replay.transport.connection import Connection
from petit_replay.transport.login.browser import Browser
from petit_replay.transport.login.forms import Page

_USUAL_PAGES = ("/api-auth/login/", "/accounts/login/", "/login", "/auth/login", "/users/sign_in")
_SLOT = re.compile(r"\{(user|username|password)\}")
_JSON = "application/json"


class Door(NamedTuple):
    url: str
    content_type: str
    body: bytes


@dataclass(repr=False)
class Doors:
    connection: Connection
    spec: Spec | None
    base_url: str
    browser: Browser
    user: str
    password: str
    learn: Callable[[str], object]

    def __iter__(self) -> Iterator[Door]:
        if self.connection.login_url:
            yield from self._given(self.connection.login_url)
            return
        flows = self._token_urls()
        own = [url for url in flows if origin(url) == origin(self.base_url)]
        operations = login_operations(self.spec.operations) if self.spec else []
        documented = {self.base_url + each.path: each for each in operations}
        for url in dict.fromkeys([*own, *documented]):
            yield self._written(url) or self._operation(url, documented.get(url)) or self._password_grant(url)
        if flows and not own and not documented:
            raise OptionError(
                f"--login: the document's token URL {flows[0]} is at another origin, and a password goes only to "
                "the service's. Get a token there, and give it with -H 'Authorization: Bearer ${TOKEN}'."
            )
        for path in _USUAL_PAGES:
            if door := self._page(origin_url(self.base_url) + path):
                yield door
                return

    def _token_urls(self) -> list[str]:
        schemes = self.spec.security_schemes.values() if self.spec else ()
        flows = (
            each if each.get("flow") == "password" else mapping(each.get("flows")).get("password") for each in schemes
        )
        declared = [str(flow["tokenUrl"]) for flow in map(mapping, flows) if flow.get("tokenUrl")]
        return [url for each in declared for url in self._places(each)]

    def _places(self, written: str) -> list[str]:
        """A path may be meant from the origin's root or from the base URL."""
        try:
            if is_url(written) or written.startswith("//"):
                return [urljoin(self.base_url, written)]
            path = quote(written, safe="/%?&=:@+,")
            places = [urljoin(f"{self.base_url}/", path), f"{self.base_url}/{path.lstrip('./')}"]
        except ValueError:
            return []
        return list(dict.fromkeys(places))

    def _given(self, written: str) -> Iterator[Door]:
        places = self._places(written)
        if not places or origin(places[0]) != origin(self.base_url):
            raise OptionError("--login-url: expected a path, or a URL at the service's own origin.")
        for url in places:
            path = below(request_target(url), base_path(self.base_url))
            route = self.spec.router.match("POST", path) if self.spec and path else None
            if door := self._written(url) or self._operation(url, route and route.operation) or self._page(url):
                yield door
                continue
            fields = {"email" if "@" in self.user else "username": self.user, "password": self.password}
            yield Door(url, _JSON, json.dumps(fields).encode())
            yield self._password_grant(url)

    def _written(self, url: str) -> Door | None:
        if not self.connection.login_body:
            return None
        template = expand_variables(self.connection.login_body, "--login-body", self.learn).strip()
        is_json = template.startswith(("{", "[")) and not _SLOT.match(template)

        def value(slot: re.Match[str]) -> str:
            text = self.password if slot[1] == "password" else self.user
            return json.dumps(text)[1:-1] if is_json else quote_plus(text, errors="replace")

        return Door(url, _JSON if is_json else FORM, _SLOT.sub(value, template).encode(errors="replace"))

    def _operation(self, url: str, operation: Operation | None) -> Door | None:
        if not operation or not operation.body or not (fields := login_fields(operation.body.schema, self.user)):
            return None
        if "grant_type" in operation.body.schema.properties and operation.body.media_type == FORM:
            return self._password_grant(url)
        body = _constants(operation.body.schema)
        if "grant_type" in operation.body.schema.properties:
            body |= self._grant_fields()
        _put(body, fields.user, self.user)
        _put(body, fields.password, self.password)
        return Door(url, *encode_body(operation.body, body))

    def _grant_fields(self) -> dict[str, str]:
        connection = self.connection
        client = {
            "client_id": expand_variables(connection.client_id or "", "--client-id"),
            "client_secret": expand_variables(connection.client_secret or "", "--client-secret"),
        }
        fields = {"grant_type": "password", "scope": " ".join(connection.scopes), **client}
        return {name: value for name, value in fields.items() if value}

    def _password_grant(self, url: str) -> Door:
        fields = self._grant_fields() | {"username": self.user, "password": self.password}
        return Door(url, FORM, urlencode(fields, errors="replace").encode())

    def _page(self, url: str) -> Door | None:
        answer = self.browser.visit("GET", url, [("Accept", "text/html")])
        if answer.status != 200 or not (form := Page(answer.text).login_form):
            return None
        try:
            action = urljoin(answer.url, quote(form.action.strip(), safe="/%?&=:@+,;[]"))
        except ValueError:
            return None
        return Door(action, FORM, urlencode(form.filled(self.user, self.password), errors="replace").encode())


def _constants(schema: Schema, depth: int = 0) -> dict[str, Any]:
    """The other fields that a login requires, such as `strategy: local`, where the document gives their value."""
    found: dict[str, Any] = {}
    for name in schema.required:
        field = schema.at([name])
        stated = [*([field.get("default")] if field.has("default") else []), *field.enum, *field.examples]
        if field.properties and depth < 2:
            found[name] = _constants(field, depth + 1)
        elif (stated or field.type == "boolean") and not field.assigned:
            found[name] = next(iter(stated), False)
    return found


def _put(body: dict[str, Any], place: Place, value: str) -> None:
    for key in place[:-1]:
        body[key] = mapping(body.get(key))
        body = body[key]
    body[place[-1]] = value
