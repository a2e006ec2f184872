"""The Flask application around a mock: CORS, its own document, and the control routes."""

import copy
from typing import Any
from urllib.parse import quote

import flask
import msgspec

from petit_mock.controls import Controls, control_route
from petit_mock.messages import Reply
from petit_mock.steering import Mock
from petit_replay.openapi.operations import operation_nodes
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.urls import request_target
from petit_replay.spec import Spec

DOCUMENT_PATH = "/openapi.json"
_USUAL_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class _Response(flask.Response):
    default_mimetype = None


class _App(flask.Flask):
    def create_url_adapter(self, request: flask.Request | None) -> None:
        """It has no routes, and looking for one takes a tenth of a request's time."""


def served_document(spec: Spec, origin: str) -> dict[str, Any]:
    """The document with this mock as its only server."""
    document = copy.deepcopy(spec.document)
    for item in map(mapping, mapping(document.get("paths")).values()):
        for node in (item, *(mapping(operation) for _, operation in operation_nodes(item))):
            node.pop("servers", None)
    scheme, _, host = origin.partition("://")
    if "swagger" in document:
        return document | {"host": host, "schemes": [scheme]}
    return document | {"servers": [{"url": origin + spec.base_paths[0]}]}


def _asks_for_document(spec: Spec, target: str) -> bool:
    is_its_path = target in (DOCUMENT_PATH, spec.base_paths[0] + DOCUMENT_PATH)
    return is_its_path and not any(operation.path == DOCUMENT_PATH for operation in spec.operations)


def create_app(mock: Mock, controls: Controls) -> flask.Flask:
    app = _App(__name__, static_folder=None)

    # The document's router does the routing: Flask's decodes %2F, and so would cut an id in two.
    @app.before_request
    def answer() -> flask.Response:
        environ, spec = flask.request.environ, mock.spec
        method = environ["REQUEST_METHOD"]
        target = quote(request_target(environ["REQUEST_URI"]), safe="%/?:@!$&'()*+,;=[]|", encoding="latin-1")
        body = flask.request.get_data() if environ.get("CONTENT_LENGTH") else b""
        if (route := control_route(target, spec.base_paths[0])) is not None:
            reply = controls.answer(method, route, environ, body)
            return _Response(reply.body, reply.status, reply.headers)
        origin = f"{environ['wsgi.url_scheme']}://{quote(environ.get('HTTP_HOST', 'localhost'), safe=':[]')}"
        if method == "OPTIONS" and "HTTP_ACCESS_CONTROL_REQUEST_METHOD" in environ:
            methods = dict.fromkeys([*_USUAL_METHODS, *(operation.method for operation in spec.operations)])
            allowed = [
                ("Access-Control-Allow-Methods", ", ".join(methods)),
                ("Access-Control-Allow-Headers", environ.get("HTTP_ACCESS_CONTROL_REQUEST_HEADERS", "*")),
            ]
            reply = Reply(204, allowed, b"")
        elif method == "GET" and _asks_for_document(spec, target):
            reply = Reply(
                200, [("Content-Type", "application/json")], msgspec.json.encode(served_document(spec, origin))
            )
        else:
            headers = [
                (name[5:].replace("_", "-"), value) for name, value in environ.items() if name.startswith("HTTP_")
            ]
            headers += [("Content-Type", environ["CONTENT_TYPE"])] if environ.get("CONTENT_TYPE") else []
            reply = mock.handle(method, target, headers, body, origin)
        return _Response(reply.body, reply.status, _with_cors(reply.headers, environ.get("HTTP_ORIGIN")))

    return app


def _with_cors(headers: list[tuple[str, str]], origin: str | None) -> list[tuple[str, str]]:
    if not origin:
        return headers
    own = [
        pair
        for pair in headers
        if not pair[0].lower().startswith(("access-control-allow-origin", "access-control-allow-cred"))
    ]
    return [
        *own,
        ("Access-Control-Allow-Origin", origin),
        ("Access-Control-Allow-Credentials", "true"),
        ("Access-Control-Expose-Headers", ", ".join(name for name, _ in own) or "*"),
        ("Vary", "Origin"),
    ]
