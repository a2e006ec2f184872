"""Finding secrets by the names that they stand under, in JSON, forms, URLs and other text."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import unquote, unquote_plus

from petit_replay import naming, secret_names
from petit_replay.apostl.values import is_number
from petit_replay.cassette.markup import hide_in_markup
from petit_replay.cassette.placeholders import Placeholders, looks_random
from petit_replay.openapi.urls import request_target, segments
from petit_replay.spec import Spec
from petit_replay.text import squash

_PAIR = re.compile(r"(?<![^?&;#\s])([\w.%\[\]-]{1,100})=([^&;#\s\"'<>]+)")
_QUOTED = re.compile(r'"([\w.-]{1,100})"\s*:\s*"((?:[^"\\]|\\.)+)')
_PART = re.compile(r'[; ]name="([^"]{1,100})"[^\r\n]*(?:\r?\n[^\r\n]+){0,5}\r?\n\r?\n([^\r\n]+)')
_USER_INFO = re.compile(r"(?<=://)[^/:@\s]*:([^/@\s]+)(?=@)")
_JSON_START = re.compile(r'(?:\[\s*+)?\{\s*+"|"(?:\[\s*+)?\{\s*+\\"')
_JSON_SCALAR = re.compile(r'("(?:[^"\\]|\\.)*+"|-?\d[\d.eE+-]*+)(\s*+:)?')
_MOST_FALSE_STARTS = 20
_DEEPEST_TEXT = 6
_PAYLOADS = ("key", "value")
_OWN_PARTS = ("data", "attributes", "properties", "spec", "fields")
_decode_start = json.JSONDecoder(strict=False).raw_decode


class Place(NamedTuple):
    """What the names around a value say about it."""

    secret: str = ""
    """The secret field that it stands in."""
    is_suspect: bool = False
    in_secret_resource: bool = False
    """Here `key` and `value` are the secret."""
    among_secrets: bool = False
    """Here any field may be one."""
    is_listed: bool = False
    depth: int = 0
    """How many strings it is quoted in."""


NOWHERE = Place()


class NamedSecrets:
    def __init__(self, spec: Spec | None, added: Iterable[str], placeholders: Placeholders) -> None:
        self._spec, self._placeholders = spec, placeholders
        self._added = set(map(squash, added))
        self._keys = set(map(squash, spec.key_names if spec else ()))
        self.is_secret = lru_cache(maxsize=8192)(self._classify)
        self.place_at = lru_cache(maxsize=1024)(self._place_at)
        self._field = lru_cache(maxsize=8192)(self._place_of_field)

    def _classify(self, name: str, outside_body: bool = False) -> bool:
        if outside_body and (squash(name) in self._keys or secret_names.is_secret_outside_body(name)):
            return True
        return secret_names.is_secret(name) or squash(name) in self._added

    def _place_at(self, url: str) -> Place:
        """A body's place: `/api_keys`, `/api_keys/7` and `/api_keys/7/rotate` are all about keys."""
        router = self._spec.router if self._spec and url.startswith("/") else None
        methods = router.methods(url) if router else []
        route = router.match(methods[0], url) if router and methods else None
        names = [re.split("[.:]", each)[0] for each in segments(route.operation.path if route else request_target(url))]
        is_collection = bool(route and names) and naming.singular(names[-1]) != names[-1]
        return Place(in_secret_resource=any(map(secret_names.is_kind_of_secret, names[-1 if is_collection else -3 :])))

    def _place_of_field(self, name: str, around: Place, in_record: bool) -> Place:
        """A record has an id or a name, so the objects in it are other things. Any other object only wraps."""
        plain = squash(name)
        if squash(around.secret) in self._added or (around.secret and plain == "value"):
            return around
        if self.is_secret(name) or secret_names.is_kind_of_secret(name):
            holds = secret_names.holds_secrets(name)
            return Place(
                name if self.is_secret(name) else "",
                holds,
                secret_names.is_kind_of_secret(name),
                holds,
                depth=around.depth,
            )
        is_member = around.among_secrets and not in_record and not secret_names.describes_secret(name)
        is_suspect = is_member or (around.in_secret_resource and plain in _PAYLOADS)
        if in_record and plain not in _OWN_PARTS and not is_suspect:
            return Place(depth=around.depth)
        return Place("", is_suspect, around.in_secret_resource, is_member, depth=around.depth)

    def value(self, value: Any, place: Place = NOWHERE) -> Any:
        if isinstance(value, str):
            return self._string(value, place)
        if isinstance(value, dict):
            if place == NOWHERE:
                return {name: self.value(item, self._field(name, place, False)) for name, item in value.items()}
            return self._object(value, place)
        if isinstance(value, list):
            inside = place._replace(is_listed=True) if place.among_secrets else place
            return [self.value(item, inside) for item in value]
        is_added = place.secret and is_number(value) and squash(place.secret) in self._added
        return self._placeholders.learn(str(value)) if is_added else value

    def _object(self, fields: dict[str, Any], place: Place) -> dict[str, Any]:
        is_record = place.is_listed or any(naming.is_bare_id(name) or name in ("name", *_PAYLOADS) for name in fields)
        redacted = {}
        for name, item in fields.items():
            inside = self._field(name, place, is_record)
            if place.among_secrets and isinstance(item, str) and not secret_names.describes_secret(name):
                inside = inside._replace(is_suspect=inside.is_suspect or looks_random(item))
            redacted[name] = self.value(item, inside)
        return redacted

    def _string(self, text: str, place: Place) -> str:
        # Searched even if it is hidden whole, so that the secrets in it are known when they are echoed.
        searched = text
        if ('"' in text or "<" in text) and place.depth < _DEEPEST_TEXT and not self._placeholders.is_followed(text):
            searched = self.text(text, Place(depth=place.depth + 1), with_pairs=False)
        if place.secret:
            return self._placeholders.learn(str(text))
        if place.is_suspect and (hidden := self._placeholders.suspect(str(text))) != text:
            return hidden
        return self.pairs(searched) if "://" in text or "?" in text else searched

    def text(self, text: str, place: Place, with_pairs: bool = True) -> str:
        """Any text: a form, XML, broken JSON, or a log line that quotes one of them."""
        text = self._in_place(_PART, text, place)
        if '"' in text:
            text = self._in_place(_QUOTED, self._embedded_json(text, place), NOWHERE)
        if "<" in text:
            text = hide_in_markup(text, lambda names, value: self._in_markup(names, value, place), self.is_secret)
        return self.pairs(text, place) if with_pairs else text

    def _in_markup(self, names: Sequence[str], text: str, place: Place) -> str:
        for name in names:
            place = self._field(name, place, False)
        # Markup does not tell a record from a map of secrets, so a field there must look like one.
        if place.among_secrets and not secret_names.holds_secrets(names[-1]) and squash(names[-1]) not in _PAYLOADS:
            place = place._replace(is_suspect=looks_random(text))
        return self._string(text, place)

    def _embedded_json(self, text: str, place: Place) -> str:
        """Only the secrets change, not the layout: a contract may compare the text, or its length."""
        pieces, done, position, false_starts = [], 0, 0, 0
        while false_starts < _MOST_FALSE_STARTS and (start := _JSON_START.search(text, position)):
            try:
                value, position = _decode_start(text, start.start())
                changes = dict(_changes(value, self.value(value, place)))
            except (ValueError, RecursionError):
                position, false_starts = start.start() + 1, false_starts + 1
                continue
            if changes:
                pieces += [text[done : start.start()], _with_changes(text[start.start() : position], changes)]
                done = position
        return "".join([*pieces, text[done:]]) if pieces else text

    def pairs(self, text: str, place: Place = NOWHERE) -> str:
        """A URL or a form."""
        if "@" in text:
            text = _USER_INFO.sub(lambda match: self._placeholders.learn(unquote(match[1])), text)
        return self._in_place(_PAIR, text, place) if "=" in text else text

    def _in_place(self, pattern: re.Pattern[str], text: str, place: Place) -> str:
        is_encoded = pattern is _PAIR

        def swap(match: re.Match[str]) -> str:
            name, written = unquote(match[1]), match[2]
            value = unquote_plus(written) if is_encoded else _unescaped(written) if pattern is _QUOTED else written
            if self.is_secret(name, is_encoded):
                if is_encoded:
                    self._placeholders.learn(unquote(written))
                hidden = self._placeholders.learn(value)
            elif self._field(name, place, False).is_suspect:
                hidden = self._placeholders.suspect(value)
            else:
                hidden = value
                if is_encoded and '"' in value:
                    self._embedded_json(value, NOWHERE)  # What this finds is then replaced by value.
            return match[0] if hidden == value else match[0][: match.start(2) - match.start()] + hidden

        return pattern.sub(swap, text)


def _unescaped(written: str) -> str:
    with suppress(ValueError):
        return str(json.loads(f'"{written}"', strict=False))
    return written


def _changes(old: Any, new: Any) -> Iterator[tuple[Any, str]]:
    if isinstance(old, dict):
        old, new = list(old.values()), list(new.values())
    if isinstance(old, list):
        for pair in zip(old, new, strict=True):
            yield from _changes(*pair)
    elif isinstance(new, str) and new != old:
        yield old, new


def _with_changes(written: str, changes: dict[Any, str]) -> str:
    def swap(match: re.Match[str]) -> str:
        new = None if match[2] else changes.get(_decode_start(match[1])[0])
        return match[0] if new is None else json.dumps(new)

    return _JSON_SCALAR.sub(swap, written)
