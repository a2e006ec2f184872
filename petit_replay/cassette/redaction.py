"""Secrets become placeholders, found by their names and then by their values wherever else they stand."""

import base64
import json
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar
from urllib.parse import quote, quote_plus, unquote, unquote_plus

import msgspec
from msgspec.structs import replace

from petit_replay.apostl.values import PLACEHOLDER, Unknown, is_number
from petit_replay.cassette.bodies import bytes_of, value_of
from petit_replay.cassette.format import Exchange, Request, Response, headers_of, raw_headers
from petit_replay.spec import naming
from petit_replay.spec.document import Spec
from petit_replay.spec.urls import segments
from petit_replay.text import squash

M = TypeVar("M", Request, Response)
S = TypeVar("S", bound=msgspec.Struct)
_PAIR = re.compile(r"(?<![^?&;#\s])([\w.%\[\]-]{1,100})=([^&;#\s\"'<>]+)")
_QUOTED = re.compile(r'"([\w.-]{1,100})"\s*:\s*"((?:[^"\\]|\\.)+)')
_ELEMENT = re.compile(r"<([\w.-]{1,100})(?:\s[^<>]{0,200})?>([^<]+)")
_PART = re.compile(r'[; ]name="([^"]{1,100})"[^\r\n]*(?:\r?\n[^\r\n]+){0,5}\r?\n\r?\n([^\r\n]+)')
_USER_INFO = re.compile(r"(?<=://)[^/:@\s]*:([^/@\s]+)(?=@)")
_COOKIE = re.compile(r"([^=;,\s]+)=\"?([^;\"]+)")
_SESSION_NAMES = ("session", "sessionid", "xsessionid", "sid", "sig", "key")
_FOLLOWED_AT_MOST = 2000
_UNMISTAKABLE = 12


class Redactor:
    """Equal secrets get equal placeholders, so that redaction changes no verdict."""

    def __init__(self, spec: Spec | None = None, names: Iterable[str] = ()) -> None:
        self._added = set(map(squash, names))
        self._keys = set(map(squash, spec.key_names if spec else ()))
        # A password that is also a word of the API would turn its URLs into placeholders.
        self._public = {word.lower() for each in (spec.operations if spec else ()) for word in segments(each.path)}
        self._placeholders: dict[str, str] = {}
        self._taken: set[str] = set()
        self._spellings: dict[str, str] = {}
        self._is_secret = lru_cache(maxsize=8192)(self._classify)
        self._lock = threading.Lock()
        self.revision = 0
        """Grows with each new secret: what was redacted before then may still hold it."""

    def _classify(self, name: str, outside_body: bool = False) -> bool:
        plain = squash(name)
        return (
            naming.is_secret(name)
            or plain in self._added
            or (outside_body and (plain in self._keys or plain in _SESSION_NAMES[:-1]))
        )

    def identity(self, request: Request) -> tuple[str, ...]:
        """The credentials of a request. Different users may see different things."""
        return tuple(
            value for name, value in headers_of(request) if self._is_secret(name, True) and "srf" not in name.lower()
        )

    def learn(self, secret: str, follow: bool = True) -> str:
        """The placeholder for a secret. With `follow`, its value is looked for from now on."""
        with self._lock:
            return self._learn(secret, follow)

    def learn_from(self, request: Request) -> None:
        """For a request that is written down, or echoed by a probe, before its own exchange is."""
        self._pairs(request.url)
        self._named_message(request)

    def _learn(self, secret: str, follow: bool) -> str:
        if PLACEHOLDER.fullmatch(secret):
            self._taken.add(secret)
        if not secret or secret in self._taken:
            return secret
        if secret not in self._placeholders:
            number = len(self._taken) + 1
            while (placeholder := f"redacted-{number}x{len(secret)}") in self._taken:
                number += 1
            self._taken.add(placeholder)
            self._placeholders[secret] = placeholder
        is_distinct = len(secret) >= 6 or (len(secret) >= 4 and not secret.isalpha() and not secret.isdigit())
        if follow and is_distinct and secret.lower() not in self._spellings and secret.lower() not in self._public:
            self._follow(secret)
        return self._placeholders[secret]

    def _follow(self, secret: str) -> None:
        self.revision += 1
        escaped = json.dumps(secret)[1:-1]
        encoded = secret.encode(errors="replace")
        for spelling in (
            secret,
            quote(encoded),
            quote(encoded, safe=""),
            quote_plus(encoded),
            escaped,
            escaped.replace("/", "\\/"),
        ):
            self._spellings.setdefault(spelling.lower(), secret)
        if len(self._spellings) > 3 * _FOLLOWED_AT_MOST:
            # The first are the credentials that the user gave; the latest are the sessions still in use.
            known = list(self._spellings.items())
            self._spellings = dict(known[:_FOLLOWED_AT_MOST] + known[-_FOLLOWED_AT_MOST:])

    def occurs_in(self, text: str) -> list[str]:
        lowered = text.lower()
        return [spelling for spelling in list(self._spellings) if spelling in lowered]

    def text(self, text: str) -> str:
        """Replace the secrets that are known by value."""
        found = sorted(self.occurs_in(text), key=len, reverse=True)
        if not found:
            return text
        # A short secret counts only as a whole word in its own letter case, or it would hit ordinary text.
        patterns = [
            f"(?i:{re.escape(each)})"
            if len(each) >= _UNMISTAKABLE or each != (secret := self._spellings.get(each, each)).lower()
            else f"(?:(?<![A-Za-z0-9])|(?<=%[0-9A-F]{{2}})){re.escape(secret)}(?![A-Za-z0-9])"
            for each in found
        ]
        return re.sub("|".join([PLACEHOLDER.pattern, *patterns]), self._replacement, text)

    def _replacement(self, match: re.Match[str]) -> str:
        secret = self._spellings.get(match[0].lower(), match[0])
        return self.learn(match[0] if match[0].lower() == secret.lower() else secret, follow=False)

    def url(self, url: str) -> str:
        return self.text(self._pairs(url))

    def value(self, value: Any) -> Any:
        """A JSON value with its secrets replaced."""
        return self.known(self._named(value))

    def struct(self, struct: S) -> S:
        """A copy without the secrets that are known by value."""
        return msgspec.convert(self.known(msgspec.json.decode(msgspec.json.encode(struct))), type(struct))

    def exchange(self, exchange: Exchange) -> Exchange:
        """Names first, on both sides, so that a value is known before its echo is looked for."""
        url = self._pairs(exchange.request.url)
        request = self._named_message(exchange.request)
        response = exchange.response and self._named_message(exchange.response)
        return replace(
            exchange,
            request=replace(self._known_message(request), url=self.text(url)),
            response=response and self._known_message(response),
            error=exchange.error and self.text(exchange.error),
            created=exchange.created and self.text(exchange.created),
        )

    def _named(self, value: Any, secret: str = "") -> Any:
        """`secret` is the name of the secret field that the value stands in."""
        if isinstance(value, dict):
            return {
                key: self._named(
                    item,
                    key
                    if self._is_secret(key)
                    else secret
                    if squash(key) == "value" or squash(secret) in self._added
                    else "",
                )
                for key, item in value.items()
            }
        if isinstance(value, list):
            return [self._named(item, secret) for item in value]
        if isinstance(value, str):
            return self.learn(str(value)) if secret else self._pairs(value) if "://" in value or "?" in value else value
        return self.learn(str(value)) if secret and is_number(value) and squash(secret) in self._added else value

    def known(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {self.text(key) if len(key) >= 16 else key: self.known(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.known(item) for item in value]
        return self.text(str(value)) if isinstance(value, str) else value

    def _in_place(self, pattern: re.Pattern[str], text: str, encoded: bool = False) -> str:
        def swap(match: re.Match[str]) -> str:
            if not self._is_secret(unquote(match[1]), encoded):
                return match[0]
            if encoded:
                self.learn(unquote(match[2]))
            return match[0][: match.start(2) - match.start()] + self.learn(
                unquote_plus(match[2]) if encoded else match[2]
            )

        return pattern.sub(swap, text)

    def _pairs(self, text: str) -> str:
        if "@" in text:
            text = _USER_INFO.sub(lambda match: self.learn(unquote(match[1])), text)
        return self._in_place(_PAIR, text, encoded=True) if "=" in text else text

    def _header(self, name: str, value: str) -> str:
        lowered = name.lower()
        if lowered in ("cookie", "set-cookie"):
            return _COOKIE.sub(self._cookie, value, count=0 if lowered == "cookie" else 1)
        if not self._is_secret(name, True) or lowered.startswith("access-control-"):
            return self._pairs(value) if "?" in value or "://" in value else value
        scheme, _, credentials = value.partition(" ")
        if not credentials or not scheme.isalpha():
            return self.learn(value)
        if scheme.lower() == "basic":
            with suppress(ValueError):
                self.learn(base64.b64decode(credentials).decode().partition(":")[2])
        return f"{scheme} {self.learn(credentials.strip())}"

    def _cookie(self, match: re.Match[str]) -> str:
        is_secret = self._is_secret(match[1], True) or squash(match[1]).endswith(_SESSION_NAMES)
        placeholder = self.learn(match[2], follow=is_secret or (len(match[2]) >= 8 and not match[2].isalpha()))
        return match[0][: match.start(2) - match.start()] + placeholder

    def _free_text(self, text: str) -> str:
        for pattern in (_PART, _QUOTED, _ELEMENT):
            text = self._in_place(pattern, text)
        return self._pairs(text)

    def _named_message(self, message: M) -> M:
        headers = headers_of(message)
        redacted = [(name, self._header(name, value)) for name, value in headers]
        message = message if redacted == headers else replace(message, headers=raw_headers(redacted))
        return self._with_body(message, self._named, self._free_text)

    def _known_message(self, message: M) -> M:
        if not self._spellings:
            return message
        if self.occurs_in(str(message.headers, "utf-8", "replace")):
            message = replace(
                message, headers=raw_headers([(name, self.text(value)) for name, value in headers_of(message)])
            )
        if (
            message.json
            and b"\\" not in (raw := bytes(message.json))
            and not self.occurs_in(raw.decode(errors="replace"))
        ):
            return message
        return self._with_body(message, self.known, self.text)

    @staticmethod
    def _with_body(message: M, for_json: Any, for_text: Any) -> M:
        if message.json:
            try:
                value = value_of(message)
                redacted = for_json(value)
            except (Unknown, RecursionError):
                return replace(message, json=msgspec.Raw(), omitted="it could not be searched for secrets")
            return message if redacted == value else replace(message, json=msgspec.Raw(msgspec.json.encode(redacted)))
        if message.text:
            return replace(message, text=for_text(message.text))
        if message.base64:
            data = for_text(bytes_of(message).decode("latin-1")).encode("latin-1", errors="replace")
            return replace(message, base64=base64.b64encode(data).decode())
        return message

    def all_of(self, exchanges: list[Exchange]) -> Iterator[Exchange]:
        """Two passes, because a value may be seen before the name that gives it away."""
        once = [self.exchange(exchange) for exchange in exchanges]
        return map(self.exchange, once) if self._spellings else iter(once)
