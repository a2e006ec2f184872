"""`--require-auth`: whether a request carries what its operation's security schemes ask for. Any value will do."""

import base64
import re
from typing import NamedTuple
from urllib.parse import parse_qs

from petit_replay.openapi.operations import Operation
from petit_replay.openapi.refs import Node
from petit_replay.openapi.styles import Pairs
from petit_replay.spec import Spec

_SAMPLE = "any"


class Credential(NamedTuple):
    location: str
    name: str
    scheme: str = ""
    """The first word of an `Authorization` header."""

    @property
    def sample(self) -> str:
        secret = base64.b64encode(b"user:password").decode() if self.scheme == "Basic" else _SAMPLE
        return f"{self.scheme} {secret}".strip()

    def __str__(self) -> str:
        if self.scheme:
            return f"the header 'Authorization: {self.scheme} ...'"
        return f"the {'query parameter' if self.location == 'query' else self.location} {self.name}"

    def is_in(self, target: str, headers: Pairs) -> bool:
        if self.location == "query":
            return self.name in parse_qs(target.partition("?")[2])
        if self.location == "cookie":
            cookies = (each.strip().partition("=") for each in _header(headers, "cookie").split(";"))
            return any(name == self.name and value for name, _, value in cookies)
        value = _header(headers, self.name)
        if not self.scheme:
            return bool(value)
        scheme, _, secret = value.partition(" ")
        return scheme.lower() == self.scheme.lower() and _is_well_formed(self.scheme, secret.strip())


def _header(headers: Pairs, name: str) -> str:
    wanted = name.lower().replace("_", "-")  # As WSGI spells them.
    return next((value.strip() for key, value in headers if key.lower() == wanted), "")


def _is_well_formed(scheme: str, secret: str) -> bool:
    try:
        return b":" in base64.b64decode(secret, validate=True) if scheme == "Basic" else bool(secret)
    except ValueError:
        return False


def _credential(scheme: Node) -> Credential | None:
    """None for one that plain HTTP cannot show, such as a client certificate."""
    match scheme.get("type"):
        case "apiKey" if scheme.get("name"):
            return Credential(str(scheme.get("in", "header")), str(scheme["name"]))
        case "http":
            word = re.match(r"[A-Za-z][\w-]*", str(scheme.get("scheme", "")), re.ASCII)
            return Credential("header", "Authorization", word[0].capitalize() if word else "Bearer")
        case "oauth2" | "openIdConnect":
            return Credential("header", "Authorization", "Bearer")
    return None


def choices_of(spec: Spec, operation: Operation) -> list[list[Credential]]:
    """A request needs all of any one choice. There are none for an operation that is open."""
    choices = [
        [found for name in choice if (found := _credential(spec.security_schemes.get(name, {})))]
        for choice in operation.security
    ]
    return choices if all(choices) else []


def is_met(choices: list[list[Credential]], target: str, headers: Pairs) -> bool:
    return not choices or any(all(each.is_in(target, headers) for each in choice) for choice in choices)


def demand(choices: list[list[Credential]]) -> str:
    wanted = dict.fromkeys(" and ".join(map(str, choice)) for choice in choices)
    return f"Credentials are missing. Send {', or '.join(wanted)}."


def challenges(choices: list[list[Credential]]) -> Pairs:
    schemes = dict.fromkeys(each.scheme or "ApiKey" for choice in choices for each in choice)
    return [("WWW-Authenticate", ", ".join(f'{scheme} realm="petit-replay"' for scheme in schemes))]
