"""The addons that let a client take the proxy for the service.

The service is asked under its own name, which a virtual host needs, and the judge and the cassette see only that name.
So the proxy's address becomes the service's on the way in, and the service's becomes the proxy's on the way out.
"""

import re
from contextlib import suppress
from urllib.parse import quote

from mitmproxy import http

from petit_replay.openapi.urls import base_path, below, host_header
from petit_replay.spec import Spec

_FRONT = "petit_front"
_HOST = re.compile(r"[\w.:\[\]-]+", re.ASCII)
_TEXT = re.compile(r"(?i)json|xml|text/|yaml|javascript|x-www-form-urlencoded")
_ORIGIN_HEADERS = ("origin", "access-control-allow-origin")
_PATH_HEADERS = ("location", "content-location")


def _moved(text: str, old: str, new: str) -> str:
    """As a URL stands in text, in JSON with escaped slashes, and in a query. `:8000` is not the start of `:80001`."""
    for spell in (str, lambda url: url.replace("/", "\\/"), lambda url: quote(url, safe="")):
        if (written := spell(old)) in text:
            longer = r"(?![\w~@-]|[.:]\w|%3A\d)"
            text = re.sub(re.escape(written) + longer, spell(new).replace("\\", "\\\\"), text)
    return text


def _move_headers(message: http.Message, old: tuple[str, str], new: tuple[str, str]) -> None:
    """Each place is an origin and a base path."""

    def moved(name: str, value: str) -> str:
        if name in _ORIGIN_HEADERS:
            return _moved(value, old[0], new[0])
        if name in _PATH_HEADERS and value.startswith("/") and not value.startswith("//"):
            return new[1] + rest if (rest := below(value, old[1])) else value
        return value if name in ("cookie", "set-cookie", "authorization") else _moved(value, "".join(old), "".join(new))

    message.headers.fields = tuple(
        (name, moved(name.decode("latin-1").lower(), value.decode("latin-1")).encode("latin-1"))
        for name, value in message.headers.fields
    )


def _move_body(message: http.Message, old: str, new: str) -> None:
    is_part = "content-range" in message.headers
    if message.stream or is_part or not _TEXT.search(message.headers.get("content-type", "")):
        return
    with suppress(ValueError):  # A body that cannot be decompressed passes as it is.
        text = (message.content or b"").decode("latin-1")
        if (changed := _moved(text, old, new)) != text:
            message.content = changed.encode("latin-1")


class _Front:
    def __init__(self, base_url: str) -> None:
        self._scheme, self._host = base_url.partition(":")[0].lower(), host_header(base_url)
        self._prefix = quote(base_path(base_url), safe="/%:@!$&'()*+,;=")

    def _places(self, flow: http.HTTPFlow) -> tuple[tuple[str, str], tuple[str, str]] | None:
        """Where the client believes the API to be, and where it is."""
        if _FRONT not in flow.metadata:
            return None
        host, hidden = flow.metadata[_FRONT]
        return (f"http://{host}", ""), (f"{self._scheme}://{self._host}", hidden)


class WayIn(_Front):
    """Goes first. Sends `/x` to `URL/x`, since a reverse proxy's target cannot hold a path."""

    def __init__(self, base_url: str, spec: Spec) -> None:
        super().__init__(base_url)
        self._is_doubled = any(below(each.path, self._prefix) for each in spec.operations)

    def requestheaders(self, flow: http.HTTPFlow) -> None:
        request = flow.request
        # A client that follows a link from the origin's root has the base path in its request already.
        hidden = "" if below(request.path, self._prefix) and not self._is_doubled else self._prefix
        if _HOST.fullmatch(host := request.headers.get("Host", "")):
            flow.metadata[_FRONT] = (host, hidden)
        request.scheme, request.path = self._scheme, hidden + request.path
        request.headers["Host"] = self._host
        if places := self._places(flow):
            _move_headers(request, *places)
            request.path = _moved(request.path, *map("".join, places))

    def request(self, flow: http.HTTPFlow) -> None:
        if places := self._places(flow):
            _move_body(flow.request, *map("".join, places))


class WayOut(_Front):
    """Goes last, after the answer has been recorded as the service gave it."""

    def responseheaders(self, flow: http.HTTPFlow) -> None:
        if flow.response and flow.response.stream:
            self._headers(flow, flow.response)

    def response(self, flow: http.HTTPFlow) -> None:
        if flow.response and not flow.response.stream and (places := self._places(flow)):
            self._headers(flow, flow.response)
            _move_body(flow.response, *map("".join, reversed(places)))

    def _headers(self, flow: http.HTTPFlow, response: http.Response) -> None:
        if places := self._places(flow):
            front, back = places
            _move_headers(response, back, front)
            if cookies := response.headers.get_all("Set-Cookie"):
                response.headers.set_all("Set-Cookie", [self._cookie(each, back[1]) for each in cookies])

    def _cookie(self, line: str, hidden: str) -> str:
        """A client sends a cookie back only to the domain, path and scheme that it was set for."""
        pair, *attributes = line.split(";")
        kept = []
        for attribute in attributes:
            name, _, value = (part.strip() for part in attribute.partition("="))
            if name.lower() == "path" and hidden and (below(value, hidden) or below(hidden, value.rstrip("/"))):
                kept.append(" Path=/")
            elif name.lower() != "domain" and not (name.lower() == "secure" and self._needs_no_tls(line)):
                kept.append(attribute)
        return ";".join([pair, *kept])

    def _needs_no_tls(self, cookie: str) -> bool:
        """Browsers drop these cookies unless they are `Secure`, and take loopback for secure anyway."""
        return self._scheme == "https" and not re.search(r"(?i)^\s*__(host|secure)-|samesite=none", cookie)
