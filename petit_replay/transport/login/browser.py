"""Requests to one origin that keep its cookies. They are no tests, so they are neither proxied nor recorded."""

import json
import re
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote, urljoin

from petit_replay import __version__
from petit_replay.cassette.bodies import decompressed
from petit_replay.errors import ServiceError
from petit_replay.judge.evidence import MOST_REDIRECTS, REDIRECTS
from petit_replay.openapi.locations import without_url_secrets
from petit_replay.openapi.styles import Pairs
from petit_replay.openapi.urls import origin, origin_url
from petit_replay.text import squash
from petit_replay.transport.connection import Connection
from petit_replay.transport.http import Http, NoResponse

CSRF = re.compile("(?i)csrf|xsrf")
_REMOVED = re.compile(r"(?i);\s*(max-age\s*=\s*(0|-\d+)\s*(;|$)|expires\s*=[^;]*19\d\d)")
_CSRF_HEADERS = {"csrftoken": "X-CSRFToken", "xsrftoken": "X-XSRF-TOKEN"}


@dataclass
class Answer:
    url: str
    status: int
    headers: Pairs
    text: str

    def header(self, name: str) -> str | None:
        return next((value for key, value in self.headers if key.lower() == name.lower()), None)

    @property
    def json(self) -> Any:
        with suppress(ValueError, RecursionError):
            return json.loads(self.text)
        return None

    @property
    def location(self) -> str | None:
        with suppress(ValueError):
            if self.status in REDIRECTS and (location := self.header("location")):
                return urljoin(self.url, location)
        return None


def with_cookies_of(headers: Pairs, cookies: dict[str, str]) -> dict[str, str]:
    """The cookies as these response headers leave them."""
    cookies = dict(cookies)
    for line in (value for name, value in headers if name.lower() == "set-cookie"):
        name, _, value = (part.strip() for part in line.partition(";")[0].partition("="))
        cookies[name] = "" if _REMOVED.search(line) else value
    return {name: value for name, value in cookies.items() if name and value.strip('"') and value.isprintable()}


def session_headers(cookies: dict[str, str], url: str, csrf_token: str | None = None) -> Pairs:
    """What a page of the service itself would send. Over HTTPS, a CSRF check also wants to know that page."""
    if not cookies:
        return []
    headers = {"Cookie": "; ".join(f"{name}={value}" for name, value in cookies.items())}
    for name, value in cookies.items():
        if CSRF.search(name) and "refresh" not in name.lower() and unquote(value).isprintable():
            header = _CSRF_HEADERS.get(squash(name), "X-CSRF-Token")
            headers[header] = unquote(value, "latin-1").strip('"')
    if csrf_token:
        headers["X-CSRF-Token"] = csrf_token
    return [*headers.items(), ("Referer", f"{origin_url(url)}/")]


class Browser:
    def __init__(self, connection: Connection, base_url: str, fixed: Pairs) -> None:
        self.cookies: dict[str, str] = {}
        self._connection, self._base_url, self._fixed = connection, base_url, fixed

    def ask(self, method: str, url: str, headers: Pairs, body: bytes = b"") -> Answer:
        """With no cookie of its own, and following no redirect."""
        name = without_url_secrets(url.partition("?")[0])
        if origin(url) != origin(self._base_url):
            raise ServiceError(f"--login: {name} is at another origin, and a password goes only to the service's.")
        defaults = [("Accept", "application/json, */*;q=0.5"), ("User-Agent", f"petit-replay/{__version__}")]
        try:
            with closing(Http.of(self._connection)) as http:
                status, answered, data = http.transfer(method, url, [*defaults, *self._fixed, *headers], body)
        except NoResponse as failure:
            raise ServiceError(f"{name}: cannot be reached: {str(failure).rstrip('.')}.") from None
        data = decompressed(answered, data)
        return Answer(url, status, answered, data.decode(errors="replace") if isinstance(data, bytes) else "")

    def visit(self, method: str, url: str, headers: Pairs, body: bytes = b"") -> Answer:
        """A POST that is answered with another page has been dealt with, so only a moved one is sent again."""
        for _ in range(MOST_REDIRECTS):
            answer = self.ask(method, url, [*session_headers(self.cookies, url), *headers], body)
            self.cookies = with_cookies_of(answer.headers, self.cookies)
            target = answer.location
            if not target or origin(target) != origin(url):
                break
            is_moved = answer.status in (307, 308) or (answer.status == 301 and target.rstrip("/") == url.rstrip("/"))
            if method != "GET" and not is_moved:
                break
            url = target
        return answer
