"""Secrets become placeholders, found by their names and then by their values wherever else they stand."""

import base64
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import bytes_of, value_of
from petit_replay.cassette.format import Exchange, Request, Response, header_of, headers_of, raw_headers
from petit_replay.cassette.given import GivenHeader, GivenHeaders
from petit_replay.cassette.named import NamedSecrets, Place
from petit_replay.cassette.placeholders import Placeholders
from petit_replay.openapi.urls import request_target
from petit_replay.spec import Spec
from petit_replay.text import squash

M = TypeVar("M", Request, Response)
S = TypeVar("S", bound=msgspec.Struct)
Rewrite = Callable[[str], str]
_COOKIE = re.compile(r"([^=;,\s]+)=\"?([^;\"]+)")
_SESSION_NAMES = ("session", "sessionid", "sid", "sig", "key")


class Redactor:
    """Equal secrets get equal placeholders, so that redaction changes no verdict."""

    def __init__(self, spec: Spec | None = None, names: Iterable[str] = ()) -> None:
        self._placeholders = Placeholders(spec)
        self._named = NamedSecrets(spec, names, self._placeholders)
        self._given = GivenHeaders(spec, self._placeholders)

    @property
    def revision(self) -> int:
        """Grows whenever what was redacted earlier may have become outdated."""
        return self._placeholders.revision

    def identity(self, request: Request) -> tuple[str, ...]:
        """The credentials of a request. Different users may see different things."""
        is_secret = self._named.is_secret
        return tuple(
            value for name, value in headers_of(request) if is_secret(name, True) and "srf" not in name.lower()
        )

    def learn(self, secret: str | GivenHeader, follow: bool = True) -> str:
        """The placeholder for a secret. With `follow`, its value is looked for from now on."""
        if isinstance(secret, str):
            return self._placeholders.learn(secret) if follow else self._placeholders.of(secret)
        if self._named.is_secret(secret.name, True):
            for variable in secret.variables:
                self._placeholders.learn(variable)
        else:
            self._given.add(secret)
        return self._header(secret.name, secret.value, is_sent=True)

    def learn_from(self, request: Request) -> None:
        """For a request that is written down, or echoed by a probe, before its own exchange is."""
        self._named.pairs(request.url)
        self._named_message(request, self._named.place_at(request.url))
        self._clear_sent(request)

    def occurs_in(self, text: str) -> list[str]:
        return self._placeholders.occurs_in(text)

    def is_outdated(self, redacted: str) -> bool:
        """Whether `revised` would change what this text was encoded from."""
        return bool(self.occurs_in(redacted)) or self._placeholders.has_withdrawn(redacted)

    def text(self, text: str) -> str:
        """Replace the secrets that are known by value."""
        return self._placeholders.text(text)

    def url(self, url: str) -> str:
        self._placeholders.clear_address(_path(url))
        return self.text(self._named.pairs(url))

    def value(self, value: Any, url: str = "") -> Any:
        """A JSON value with its secrets replaced. `url` is where it was sent or read."""
        return self.known(self._named.value(value, self._named.place_at(url)))

    def known(self, value: Any) -> Any:
        return _strings_rewritten(value, self.text)

    def struct(self, struct: S) -> S:
        """A copy without the secrets that are known by value."""
        return msgspec.convert(self.known(msgspec.json.decode(msgspec.json.encode(struct))), type(struct))

    def exchange(self, exchange: Exchange) -> Exchange:
        """Names first, on both sides, so that a value is known before its echo is looked for."""
        named = self._named_exchange(exchange)
        if self._clear_used(exchange):
            named = self._named_exchange(exchange)
        return _rewritten(named, self.text, self.occurs_in) if self._placeholders else named

    def revised(self, redacted: Exchange) -> Exchange:
        """An exchange that this redactor gave earlier, as it would give it now."""
        return self.exchange(_rewritten(redacted, self._placeholders.restored, self._placeholders.has_withdrawn))

    def all_of(self, exchanges: list[Exchange]) -> Iterator[Exchange]:
        """Two passes, because a value may be seen before the name or the use that shows what it is."""
        once = [self.exchange(exchange) for exchange in exchanges]
        return map(self.revised, once) if self.revision else iter(once)

    def _clear_sent(self, request: Request) -> bool:
        return self._placeholders.clear_address(_path(request.url)) | self._given.clear_sent(request)

    def _clear_used(self, exchange: Exchange) -> bool:
        """Clear the suspects that `clean` and `rerun` will need. Returns whether there were any."""
        made = exchange.created
        if not made and exchange.response and exchange.status == 201:
            made = _path(header_of(exchange.response, "location") or "")
        return self._clear_sent(exchange.request) | bool(made and self._placeholders.clear_address(made))

    def _named_exchange(self, exchange: Exchange) -> Exchange:
        url, place = self._named.pairs(exchange.request.url), self._named.place_at(exchange.request.url)
        return replace(
            exchange,
            request=replace(self._named_message(exchange.request, place), url=url),
            response=exchange.response and self._named_message(exchange.response, place),
        )

    def _named_message(self, message: M, place: Place) -> M:
        headers = headers_of(message)
        redacted = [(name, self._header(name, value, isinstance(message, Request))) for name, value in headers]
        message = message if redacted == headers else replace(message, headers=raw_headers(redacted))
        return _with_body(message, partial(self._named.value, place=place), partial(self._named.text, place=place))

    def _header(self, name: str, value: str, is_sent: bool) -> str:
        lowered = name.lower()
        if lowered in ("cookie", "set-cookie"):
            return _COOKIE.sub(self._cookie, value, count=0 if lowered == "cookie" else 1)
        if is_sent and name in self._given:
            return self._given.hidden(name, value)
        if not self._named.is_secret(name, True) or lowered.startswith("access-control-"):
            return self._named.pairs(value) if "?" in value or "://" in value else value
        scheme, _, credentials = value.partition(" ")
        if not credentials or not scheme.isalpha():
            return self.learn(value)
        if scheme.lower() == "basic":
            with suppress(ValueError):
                self.learn(base64.b64decode(credentials).decode().partition(":")[2])
        return f"{scheme} {self.learn(credentials.strip())}"

    def _cookie(self, match: re.Match[str]) -> str:
        name, value = match[1], match[2]
        if self._named.is_secret(name, True) or squash(name).endswith(_SESSION_NAMES):
            self._placeholders.learn(value)
        elif len(value) >= 8 and not value.isalpha():
            self._placeholders.suspect(value)
        return match[0][: match.start(2) - match.start()] + self._placeholders.of(value)


def _path(url: str) -> str:
    return request_target(url).partition("?")[0]


def _strings_rewritten(value: Any, rewrite: Rewrite) -> Any:
    if isinstance(value, dict):
        return {
            rewrite(key) if len(key) >= 16 else key: _strings_rewritten(item, rewrite) for key, item in value.items()
        }
    if isinstance(value, list):
        return [_strings_rewritten(item, rewrite) for item in value]
    return rewrite(str(value)) if isinstance(value, str) else value


def _rewritten(exchange: Exchange, rewrite: Rewrite, concerns: Callable[[str], object]) -> Exchange:
    """`concerns` spares the parsing of headers and JSON in which there is nothing to rewrite."""

    def message(old: M) -> M:
        if _may_concern(old.headers, concerns):
            old = replace(old, headers=raw_headers([(name, rewrite(value)) for name, value in headers_of(old)]))
        if old.json and not _may_concern(old.json, concerns):
            return old
        return _with_body(old, partial(_strings_rewritten, rewrite=rewrite), rewrite)

    return replace(
        exchange,
        request=replace(message(exchange.request), url=rewrite(exchange.request.url)),
        response=exchange.response and message(exchange.response),
        error=exchange.error and rewrite(exchange.error),
        created=exchange.created and rewrite(exchange.created),
    )


def _may_concern(encoded: msgspec.Raw, concerns: Callable[[str], object]) -> bool:
    text = str(encoded, "utf-8", "replace")
    return "\\" in text or bool(concerns(text))


def _with_body(message: M, for_json: Callable[[Any], Any], for_text: Rewrite) -> M:
    try:
        if message.json:
            value = value_of(message)
            redacted = for_json(value)
            return message if redacted == value else replace(message, json=msgspec.Raw(msgspec.json.encode(redacted)))
        if message.text:
            return replace(message, text=for_text(message.text))
        if message.base64:
            data = for_text(bytes_of(message).decode("latin-1")).encode("latin-1", errors="replace")
            return replace(message, base64=base64.b64encode(data).decode())
    except (Unknown, RecursionError):
        return replace(
            message, json=msgspec.Raw(), text=None, base64=None, omitted="it could not be searched for secrets"
        )
    return message
