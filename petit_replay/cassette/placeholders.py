"""Which values are secret, their placeholders, and finding them again in any text."""

import html
import json
import re
import threading
from collections.abc import Iterable
from urllib.parse import quote, quote_plus, unquote

from petit_replay.apostl.values import PLACEHOLDER
from petit_replay.cassette.vocabulary import vocabulary
from petit_replay.openapi.urls import segments
from petit_replay.spec import Spec

_FOLLOWED_AT_MOST = 2000
_MOST_SEGMENTS = 20_000
_UNMISTAKABLE = 12
_OPAQUE = re.compile(r"(?=.*[A-Za-z])(?=.*\d|.*[a-z][A-Z].*[a-z][A-Z])(?!\d{4}-\d\d-\d\d|.*://)\S{12,}")


def looks_random(text: str) -> bool:
    """Like a generated credential, and unlike a word, a time or a URL."""
    return bool(_OPAQUE.fullmatch(text[:200]))


def spellings_of(secret: str) -> list[str]:
    """As it may stand in a URL, JSON or XML, the longest first."""
    escaped, encoded = json.dumps(secret)[1:-1], secret.encode(errors="replace")
    in_urls = (quote(encoded), quote(encoded, safe=""), quote_plus(encoded))
    in_markup = (html.escape(secret), html.escape(secret, quote=False))
    spellings = dict.fromkeys((secret, *in_urls, escaped, escaped.replace("/", "\\/"), *in_markup))
    return sorted(spellings, key=len, reverse=True)


class Placeholders:
    """A secret is certain, or only suspected. A suspect that turns out to be ordinary data is cleared for good."""

    def __init__(self, spec: Spec | None) -> None:
        self._spec = spec
        # A password that is also a word of the API would turn its URLs into placeholders.
        self._public = {word.lower() for each in (spec.operations if spec else ()) for word in segments(each.path)}
        self._placeholders: dict[str, str] = {}
        self._taken: set[str] = set()
        self._spellings: dict[str, str] = {}
        self._certain: set[str] = set()
        self._suspects: set[str] = set()
        self._ordinary: set[str] = set()
        self._withdrawn: dict[str, str] = {}
        self._segments: dict[str, None] = {}
        self._lock = threading.RLock()
        self.revision = 0
        """Grows with each value that is followed or cleared: what was redacted before then may be out of date."""

    def __bool__(self) -> bool:
        return bool(self._spellings)

    def of(self, value: str) -> str:
        """The placeholder for this one place. The value is not looked for elsewhere."""
        with self._lock:
            if PLACEHOLDER.fullmatch(value):
                self._taken.add(value)
            if not value or value in self._taken:
                return value
            if value not in self._placeholders:
                number = len(self._taken) + 1
                while (placeholder := f"redacted-{number}x{len(value)}") in self._taken:
                    number += 1
                self._taken.add(placeholder)
                self._placeholders[value] = placeholder
            return self._placeholders[value]

    def learn(self, secret: str) -> str:
        with self._lock:
            self._certain.add(secret)
            self._suspects.discard(secret)
            return self._followed(secret)

    def suspect(self, value: str) -> str:
        """The placeholder, or the value itself if the API needs it as data."""
        with self._lock:
            if value not in self._certain and value not in self._suspects and not PLACEHOLDER.fullmatch(value):
                if value in self._segments or self._is_word_of_document(value):
                    self._ordinary.add(value)
                if value in self._ordinary:
                    return value
                self._suspects.add(value)
            return self._followed(value)

    def _is_word_of_document(self, value: str) -> bool:
        lowered = value.lower()
        return lowered in self._public or (self._spec is not None and lowered in vocabulary(self._spec).values)

    def _followed(self, secret: str) -> str:
        placeholder, lowered = self.of(secret), secret.lower()
        is_distinct = len(secret) >= 6 or (len(secret) >= 4 and not secret.isalpha() and not secret.isdigit())
        if is_distinct and placeholder != secret and lowered not in self._spellings and lowered not in self._public:
            self.revision += 1
            for spelling in spellings_of(secret):
                self._spellings.setdefault(spelling.lower(), secret)
            if len(self._spellings) > 3 * _FOLLOWED_AT_MOST:
                # The first are the credentials that the user gave; the latest are the sessions still in use.
                known = list(self._spellings.items())
                self._spellings = dict(known[:_FOLLOWED_AT_MOST] + known[-_FOLLOWED_AT_MOST:])
        return placeholder

    def is_followed(self, value: str) -> bool:
        return value.lower() in self._spellings

    def clear(self, values: Iterable[str]) -> bool:
        """These are ordinary data, unless they are certain secrets. Returns whether one had been hidden."""
        with self._lock:
            cleared = self._suspects.intersection(values)
            for value in cleared:
                self.revision += 1
                self._suspects.remove(value)
                self._ordinary.add(value)
                self._withdrawn[self._placeholders.pop(value, "")] = value
                for spelling in spellings_of(value):
                    if self._spellings.get(spelling.lower()) == value:
                        del self._spellings[spelling.lower()]
            return bool(cleared)

    def clear_address(self, address: str) -> bool:
        """Whatever addresses a resource must stay readable, or nothing could be sent to it again."""
        parts = [unquote(part) for part in re.split("[/?&=]", address) if part]
        with self._lock:
            if len(self._segments) > _MOST_SEGMENTS:
                self._segments = dict.fromkeys(list(self._segments)[_MOST_SEGMENTS // 2 :])
            self._segments.update(dict.fromkeys(parts))
            if not self._suspects:
                return False
            inside = [self._spellings[each] for each in self.occurs_in(address)]
            return self.clear([*parts, *inside])

    def has_withdrawn(self, text: str) -> bool:
        return bool(self._withdrawn) and any(match[0] in self._withdrawn for match in PLACEHOLDER.finditer(text))

    def restored(self, text: str) -> str:
        """With the values that were hidden and then cleared."""
        return PLACEHOLDER.sub(lambda match: self._withdrawn.get(match[0], match[0]), text)

    def occurs_in(self, text: str) -> list[str]:
        lowered = text.lower()
        return [spelling for spelling in list(self._spellings) if spelling in lowered]

    def text(self, text: str) -> str:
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
        return self.of(match[0] if match[0].lower() == secret.lower() else secret)
