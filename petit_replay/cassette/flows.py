"""mitmproxy flows as exchanges, for the addons and for flow files. Importing this module imports mitmproxy."""

import io
import time
from warnings import catch_warnings

from petit_replay.cassette.bodies import TOO_LARGE, Body, Omitted, decompressed, make_request, make_response
from petit_replay.cassette.format import Exchange, Purpose, Request, valid_text
from petit_replay.errors import RecordingError
from petit_replay.openapi.styles import Pairs

# mitmproxy's libraries warn as they load, which under `-W error` would stop our caller.
with catch_warnings(action="ignore"):
    from mitmproxy import http
    from mitmproxy.io import FlowReader


def header_pairs(message: http.Message) -> Pairs:
    return [(name.decode("latin-1"), value.decode("latin-1")) for name, value in message.headers.fields]


def _body(message: http.Message, headers: Pairs) -> Body:
    if message.raw_content is not None:
        return decompressed(headers, message.raw_content)
    is_large = message.stream and "event-stream" not in message.headers.get("content-type", "")
    return Omitted(TOO_LARGE if is_large else "it was streamed or did not arrive")


def request_of(flow: http.HTTPFlow, url: str) -> Request:
    headers = header_pairs(flow.request)
    return make_request(flow.request.method, url, headers, _body(flow.request, headers))


def exchange_of(flow: http.HTTPFlow, url: str, step: int = 0, role: Purpose = Purpose.TEST) -> Exchange:
    response, answer = flow.response, None
    if response and not flow.error:
        headers = header_pairs(response)
        answer = make_response(response.status_code, headers, _body(response, headers))
    ended = flow.error.timestamp if flow.error else response and response.timestamp_end
    return Exchange(
        step=step,
        role=role,
        started=round(flow.request.timestamp_start, 6),
        ended=round(ended or time.time(), 6),
        request=request_of(flow, url),
        response=answer,
        error=None if answer else valid_text(flow.error.msg) if flow.error else "no response",
    )


def read_flows(data: bytes, name: str, warnings: list[str]) -> list[Exchange]:
    exchanges: list[Exchange] = []
    try:
        for flow in FlowReader(io.BytesIO(data)).stream():
            if isinstance(flow, http.HTTPFlow):
                exchanges.append(exchange_of(flow, flow.request.url))
    except Exception as error:  # mitmproxy's reader lets damage surface as many error types.
        if not exchanges:
            raise RecordingError(f"{name}: not a readable mitmproxy flow file: {error}") from None
        warnings.append(f"{name}: damaged or cut off after flow {len(exchanges)}; the rest was left out")
    return exchanges
