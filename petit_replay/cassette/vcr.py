"""vcrpy cassettes. They hold no times, so their order is taken as the order of events."""

import base64
import json
from typing import Any

from petit_replay.cassette.bodies import Body, Omitted, decompressed, make_request, make_response
from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.openapi.operations import is_json
from petit_replay.openapi.refs import Node, mapping, sequence
from petit_replay.openapi.styles import Pairs
from petit_replay.openapi.yaml12 import Binary


def vcr_exchange(interaction: Node) -> Exchange:
    request, response = interaction["request"], interaction["response"]
    sent, received = _headers(request), _headers(response)
    # Older cassettes of httpx clients use `status_code` and `content`.
    status = int(response["status"]["code"] if "status" in response else response["status_code"])
    content = mapping(response.get("body")).get("string", response.get("content"))
    return Exchange(
        step=0,
        role=Purpose.TEST,
        started=0,
        ended=0,
        request=make_request(request["method"], request["uri"], sent, _body(request.get("body"), sent)),
        response=make_response(status, received, _body(content, received)),
    )


def _headers(message: Node) -> Pairs:
    named = mapping(message.get("headers")).items()
    return [(name, _header_text(value)) for name, values in named for value in sequence(values) or [values]]


def _header_text(value: Any) -> str:
    return base64.b64decode(value).decode("latin-1") if isinstance(value, Binary) else str(value)


def _body(content: Any, headers: Pairs) -> Body:
    if isinstance(content, Binary):
        return decompressed(headers, base64.b64decode(content))
    if isinstance(content, dict | list):
        # An aiohttp client's `json=` or `data=` argument, which only the Content-Type tells apart.
        is_json_body = any(name.lower() == "content-type" and is_json(value) for name, value in headers)
        return json.dumps(content).encode() if is_json_body else Omitted("vcrpy stored it as a Python object")
    return b"" if content is None else str(content).encode(errors="replace")
