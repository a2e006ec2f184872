"""The Flask application around a mock: CORS, and its own document."""

import copy
from typing import Any
from urllib.parse import quote

import flask
import msgspec

from petit_mock.messages import Reply, Service
from petit_replay.openapi.operations import operation_nodes
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.urls import request_target
from petit_replay.spec import Spec

DOCUMENT_PATH = "/openapi.json"
_USUAL_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class _Response(flask.Response):
    default_mimetype = None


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


def create_app(spec: Spec, service: Service) -> flask.Flask:
    app = flask.Flask(__name__, static_folder=None)
    is_taken = any(operation.path == DOCUMENT_PATH for operation in spec.operations)
    document_paths = set() if is_taken else {DOCUMENT_PATH, spec.base_paths[0] + DOCUMENT_PATH}
    methods = dict.fromkeys([*_USUAL_METHODS, *(operation.method for operation in spec.model.roles)])

    # The document's router does the routing: Flask's decodes %2F, and so would cut an id in two.
    @app.before_request
    def answer() -> flask.Response:
        environ = flask.request.environ
        method = environ["REQUEST_METHOD"]
        target = quote(request_target(environ["REQUEST_URI"]), safe="%/?:@!$&'()*+,;=[]|", encoding="latin-1")
        origin = f"{environ['wsgi.url_scheme']}://{quote(environ.get('HTTP_HOST', 'localhost'), safe=':[]')}"
        if method == "OPTIONS" and "HTTP_ACCESS_CONTROL_REQUEST_METHOD" in environ:
            allowed = [
                ("Access-Control-Allow-Methods", ", ".join(methods)),
                ("Access-Control-Allow-Headers", environ.get("HTTP_ACCESS_CONTROL_REQUEST_HEADERS", "*")),
            ]
            reply = Reply(204, allowed, b"")
        elif method == "GET" and target in document_paths:
            reply = Reply(
                200, [("Content-Type", "application/json")], msgspec.json.encode(served_document(spec, origin))
            )
        else:
            headers = [
                (name[5:].replace("_", "-"), value) for name, value in environ.items() if name.startswith("HTTP_")
            ]
            headers += [("Content-Type", environ["CONTENT_TYPE"])] if environ.get("CONTENT_TYPE") else []
            reply = service.handle(
                method, target, headers, flask.request.get_data() if environ.get("CONTENT_LENGTH") else b"", origin
            )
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
