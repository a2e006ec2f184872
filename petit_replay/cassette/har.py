"""HTTP Archive 1.2 files."""

import base64
import math
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlencode

from petit_replay.apostl.values import is_number
from petit_replay.cassette.bodies import Body, Omitted, make_request, make_response
from petit_replay.cassette.format import Exchange, Purpose, Response
from petit_replay.openapi.media import is_multipart
from petit_replay.openapi.operations import FORM
from petit_replay.openapi.refs import Node, mapping, sequence
from petit_replay.openapi.styles import Pairs

_NOT_SAVED = Omitted("the HAR file does not hold it")


def har_exchange(entry: Node, creator: str) -> Exchange | None:
    """None for an answer from the browser's cache, which says nothing about the service."""
    if entry.get("_fromCache"):
        return None
    request = entry["request"]
    headers, body = _request_body(request, _headers(request))
    response = _response(mapping(entry.get("response")))
    started, ended = _times(entry, creator)
    return Exchange(
        step=0,
        role=Purpose.TEST,
        started=started,
        ended=ended,
        request=make_request(request["method"], request["url"], headers, body),
        response=response,
        error=None if response else "no response was recorded",
    )


def _headers(message: Node) -> Pairs:
    pairs = [(str(header["name"]), str(header.get("value", ""))) for header in sequence(message.get("headers"))]
    return [(name, value) for name, value in pairs if not name.startswith(":")]


def _typed(headers: Pairs, media_type: Any) -> Pairs:
    has_type = any(name.lower() == "content-type" for name, _ in headers)
    return headers if has_type or not media_type else [*headers, ("Content-Type", str(media_type))]


def _content(holder: Node) -> bytes:
    text = str(holder["text"])
    return base64.b64decode(text) if holder.get("encoding") == "base64" else text.encode(errors="replace")


def _request_body(request: Node, headers: Pairs) -> tuple[Pairs, Body]:
    posted = mapping(request.get("postData"))
    if posted.get("text"):
        return _typed(headers, posted.get("mimeType")), _content(posted)
    if fields := [(field["name"], field.get("value", "")) for field in sequence(posted.get("params"))]:
        others = [
            (name, value) for name, value in headers if not (name.lower() == "content-type" and is_multipart(value))
        ]
        return _typed(others, FORM), urlencode(fields, errors="replace").encode()
    return headers, _NOT_SAVED if is_number(request.get("bodySize")) and request["bodySize"] > 0 else b""


def _response(response: Node) -> Response | None:
    status = int(response.get("status") or 0)
    if not 100 <= status <= 999:
        return None
    content = mapping(response.get("content"))
    # Tools that do not capture bodies may still write a size of 0.
    framing = {name.lower(): value for name, value in _headers(response)}
    had_body = (
        "transfer-encoding" in framing
        or framing.get("content-length", "0") != "0"
        or (response.get("bodySize") or 0) > 0
    )
    body: Body = b"" if (content.get("size") == 0 and not had_body) or status in (204, 304) else _NOT_SAVED
    if content.get("text"):
        try:
            body = _content(content)  # HAR stores bodies already decompressed.
        except ValueError:
            body = Omitted("its base64 is damaged")
    return make_response(status, _typed(_headers(response), content.get("mimeType")), body)


def _times(entry: Node, creator: str) -> tuple[float, float]:
    if not entry.get("startedDateTime"):
        return 0, 0
    moment = datetime.fromisoformat(entry["startedDateTime"])
    started = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    milliseconds = float(entry.get("time") or 0)
    if "mitmproxy" in creator.lower():
        # mitmproxy adds connection times that it spent before the request started.
        milliseconds -= sum(max(float(mapping(entry.get("timings")).get(key) or 0), 0) for key in ("connect", "ssl"))
    if not math.isfinite(milliseconds):
        raise ValueError("its time is not a number")
    return started, started + max(milliseconds, 0) / 1000
