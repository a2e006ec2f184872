"""From values to an HTTP request."""

from dataclasses import dataclass, field
from typing import Any

from petit_replay.apostl.values import ABSENT
from petit_replay.generate.values import Generator, Style
from petit_replay.openapi.media import can_encode, encode_body
from petit_replay.openapi.operations import Operation, Parameter
from petit_replay.openapi.refs import Flaw
from petit_replay.openapi.styles import Pairs, encoded_pairs, header_text, joined, path_text
from petit_replay.openapi.urls import fill
from petit_replay.openapi.validation import Direction, is_valid
from petit_replay.text import squash

_FRESH_EACH_TIME = ("idempotencykey", "requestid", "correlationid", "nonce")


@dataclass
class Outgoing:
    method: str
    url: str
    """The path and query under the base URL."""
    headers: Pairs = field(default_factory=list)
    body: bytes = b""
    server: str | None = None
    """Set when the operation has a base URL of its own."""
    secret_query: str = ""
    """Credentials that go into the URL on the wire, and nowhere else."""

    @property
    def target(self) -> str:
        return self.url + (("&" if "?" in self.url else "?") + self.secret_query if self.secret_query else "")


Arguments = dict[Parameter, Any]


def path_of(operation: Operation, arguments: Arguments) -> str:
    return fill(operation.path, lambda name: path_text(operation.named[name], arguments[operation.named[name]]))


def argument_headers(arguments: Arguments) -> Pairs:
    headers = [(each.name, header_text(each, value)) for each, value in arguments.items() if each.location == "header"]
    cookies = [
        pair for each, value in arguments.items() if each.location == "cookie" for pair in encoded_pairs(each, value)
    ]
    return headers + ([("Cookie", joined(cookies, "; "))] if cookies else [])


def build_request(operation: Operation, arguments: Arguments, body: Any = ABSENT) -> Outgoing:
    url = path_of(operation, arguments)
    query = [
        pair for each, value in arguments.items() if each.location == "query" for pair in encoded_pairs(each, value)
    ]
    if query:
        url += ("&" if "?" in url else "?") + joined(query)
    request = Outgoing(operation.method, url, argument_headers(arguments))
    if operation.accept:
        request.headers.append(("Accept", operation.accept))
    if body is not ABSENT and operation.body:
        if not can_encode(operation.body):
            raise Flaw(f"a structured {operation.body.media_type} body cannot be made")
        content_type, request.body = encode_body(operation.body, body)
        request.headers.append(("Content-Type", content_type))
    return request


class ParameterValues:
    """Values for parameters that name no resource. Each keeps its value for the run, as a tenant or version would."""

    def __init__(self, generator: Generator) -> None:
        self._generator = generator
        self._values: dict[tuple[str, str], Any] = {}

    def value(self, parameter: Parameter) -> Any:
        key = (parameter.location, parameter.name)
        if squash(parameter.name) == "ifmatch":
            return "*"
        if parameter.needs_no_member:
            return parameter.suggestions[0]
        if squash(parameter.name).endswith(_FRESH_EACH_TIME):
            return self._generator.value(parameter.schema, "uuid")
        for value in (*([self._values[key]] if key in self._values else []), *parameter.suggestions):
            if value not in ("", [], {}) and is_valid(parameter.schema, value, Direction.REQUEST):
                self._values.setdefault(key, value)
                return value
        value = self._generator.value(parameter.schema, parameter.name, Style.FULL)
        self._values.setdefault(key, value)
        return value

    def required(self, operation: Operation, *locations: str) -> Arguments:
        return {each: self.value(each) for each in operation.parameters if each.required and each.location in locations}
