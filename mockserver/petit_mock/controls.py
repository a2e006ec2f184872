"""The routes under `/__petit/`: those for test suites, and the page with what it reads."""

from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl

import msgspec

from petit_mock import overview
from petit_mock.control_guard import ControlGuard
from petit_mock.messages import Refusal, Reply
from petit_mock.steering import Mock
from petit_replay.errors import OptionError, OutputError, PetitError
from petit_replay.files import decode
from petit_replay.openapi.source import parse_json
from petit_replay.text import did_you_mean

PREFIX = "/__petit"
_SCRIPTS = ("page.js", "common.js", "operations.js", "data.js", "faults.js", "requests.js")
_ASSETS = {
    "": ("page.html", "text/html"),
    "page.css": ("page.css", "text/css"),
    **{name: (name, "text/javascript") for name in _SCRIPTS},
}
_HEADERS = [
    ("Cache-Control", "no-store"),
    ("X-Content-Type-Options", "nosniff"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Content-Security-Policy", "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"),
]


def control_route(target: str, base_path: str) -> str | None:
    """What follows the prefix. That may also follow the base path, since the mock's URL ends in it."""
    if PREFIX not in target:
        return None
    for prefix in (PREFIX, base_path + PREFIX):
        if target.startswith(prefix) and target[len(prefix) :][:1] in ("", "/", "?"):
            return target[len(prefix) :]
    return None


def _json(status: int, body: bytes, *headers: tuple[str, str]) -> Reply:
    return Reply(status, [("Content-Type", "application/json"), *headers, *_HEADERS], body)


def _problem(status: int, message: str, *headers: tuple[str, str]) -> Reply:
    return _json(status, msgspec.json.encode({"code": status, "message": message}), *headers)


def _parsed(body: bytes) -> Any:
    return parse_json(decode(body, "The body", OptionError), "The body", OptionError)


class Controls:
    def __init__(self, mock: Mock, guard: ControlGuard) -> None:
        self._mock, self._guard = mock, guard
        self._reads: dict[str, Callable[[dict[str, str]], Any]] = {
            "requests": self._requests,
            "state": lambda query: msgspec.Raw(mock.state()),
            "faults": lambda query: mock.faults(),
            "page/status": lambda query: mock.status(),
            "page/document": lambda query: overview.of_document(mock),
            "page/operation": lambda query: overview.of_operation(mock, query.get("label", "")),
        }
        self._writes: dict[str, tuple[str, Callable[[bytes], Any]]] = {
            "reset": ("POST", self._reset),
            "state": ("PUT", self._put_state),
            "faults": ("PUT", self._put_faults),
        }

    def answer(self, method: str, route: str, environ: Mapping[str, str], body: bytes) -> Reply:
        path, _, query = route.partition("?")
        name, method = path.strip("/"), "GET" if method == "HEAD" else method
        if method == "GET" and not path:
            return Reply(307, [("Location", f".{PREFIX}/")], b"")
        if method == "GET" and name in _ASSETS:  # They hold no data, and the page has to ask for the token.
            file, media_type = _ASSETS[name]
            content = (files("petit_mock") / "assets" / file).read_bytes()
            return Reply(200, [("Content-Type", f"{media_type}; charset=utf-8"), *_HEADERS], content)
        try:
            self._guard.check(environ)
            return self._routed(method, name, dict(parse_qsl(query)), body)
        except Refusal as refusal:
            status = refusal.statuses[0]
            return _problem(status, str(refusal), *([("WWW-Authenticate", "Bearer")] if status == 401 else []))
        except PetitError as error:
            return _problem(507 if isinstance(error, OutputError) else 400, str(error))

    def _routed(self, method: str, name: str, query: dict[str, str], body: bytes) -> Reply:
        read, (write_method, write) = self._reads.get(name), self._writes.get(name, ("", None))
        if read and method == "GET":
            return _json(200, msgspec.json.encode(read(query)))
        if write and method == write_method:
            return _json(200, msgspec.json.encode(write(body)))
        if allowed := ", ".join(filter(None, ("GET" if read else "", write_method))):
            return _problem(405, f"This route takes {allowed}.", ("Allow", allowed))
        return _problem(404, f"There is no such control route.{did_you_mean(name, self._reads | self._writes)}")

    def _requests(self, query: dict[str, str]) -> Any:
        after = query.get("after", "0")
        if not after.isdecimal() or len(after) > 20:
            raise OptionError("after: expected the id of a request.")
        return self._mock.requests(int(after))

    def _reset(self, body: bytes) -> Any:
        self._mock.reset()
        return {}

    def _put_state(self, body: bytes) -> Any:
        self._mock.set_state(_parsed(body))
        return msgspec.Raw(self._mock.state())

    def _put_faults(self, body: bytes) -> Any:
        names = _parsed(body)
        if not isinstance(names, list) or not all(isinstance(each, str) for each in names):
            raise OptionError('The body: expected a JSON list of fault names, as ["500:GET /items"].')
        self._mock.set_faults(names)
        return self._mock.faults()
