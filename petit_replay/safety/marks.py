"""Telling a run's things from other people's by the values that were sent to them."""

import re
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from enum import IntEnum
from typing import Any

from petit_replay import naming, secret_names
from petit_replay.apostl.compare import OPERATORS
from petit_replay.apostl.values import PLACEHOLDER, Unknown
from petit_replay.cassette.bodies import bytes_of, sent_value
from petit_replay.cassette.format import Exchange, Request, valid_text
from petit_replay.text import squash

_TOKENS = re.compile(
    r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?<![a-z0-9])(?=[a-z]*\d)[a-z0-9]{6,64}(?![a-z0-9])"
).findall
_IMPROBABLE = re.compile(r".*-|\d{9}|(?=.*[a-z]).*\d{5}|(?=.{8})[a-z]*\d+[a-z]+\d+[a-z]").match
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d|\d\d:\d\d").match
_SHORTEST_HINT = 5
_SHORTEST_MADE_UP = 6
_IMPROBABLE_DIGITS = 8
_LONGEST_MARK = 200
_EMPTY = (None, "")


def marks_in(text: str) -> set[str]:
    """The parts of a text that nobody else's data holds by chance. They survive a slug or a change of case."""
    return set(filter(_IMPROBABLE, _TOKENS(text.lower())))


def _opening(text: str) -> str:
    """A long text is known by the mark that it starts with."""
    first: list[str] = _TOKENS(text[:_LONGEST_MARK])[:1] if len(text) > _LONGEST_MARK else []
    return first[0] if first and _IMPROBABLE(first[0]) and text.startswith(first[0]) else text


def _has_id(value: Any) -> bool:
    return isinstance(value, dict) and any(map(naming.is_bare_id, value))


def own_values(value: Any, name: str = "", is_inside: bool = False) -> Iterator[tuple[str, Any]]:
    """Each scalar with its field's name, but not those of other things that the body embeds."""
    if isinstance(value, list):
        for item in value:
            yield from own_values(item, name, is_inside)
    elif not isinstance(value, dict):
        yield name, value
    elif not (is_inside and _has_id(value)):
        for key, item in value.items():
            yield from own_values(item, key, is_inside or _has_id(value))


def marks_shown(body: Any) -> set[str]:
    return {mark for _, value in own_values(body) if isinstance(value, str) for mark in marks_in(value)}


def body_of(request: Request) -> Any:
    with suppress(Unknown):
        return sent_value(request)
    return None


def _is_up_to_the_service(name: str) -> bool:
    tests = (naming.is_kept_by_service, naming.is_revision, naming.is_counter, naming.is_workflow_state)
    return naming.is_bare_id(name) or any(test(name) for test in tests)


class Marks:
    """A string is the run's only if the run used it before the service did, and the document does not offer it."""

    def __init__(self, stock: Container[str] = ()) -> None:
        self.sent: set[str] = set()
        self._stock = stock
        self._theirs: set[str] = set()
        self._made_up: set[str] = set()

    def note(self, exchange: Exchange) -> None:
        if exchange.request.json or exchange.request.text or exchange.request.base64:
            self.sent.update(*map(marks_in, self.strings_of(body_of(exchange.request))))
        if exchange.response and exchange.succeeded:
            self._theirs |= marks_in(bytes_of(exchange.response).decode(errors="replace")) - self.sent

    def made_up(self, identity: str) -> None:
        """An id that the run has just drawn at random. A service may take it for the name of something new."""
        if len(identity) >= _SHORTEST_MADE_UP and identity not in self._stock:
            self._made_up.add(identity)
            self.sent |= marks_in(identity) - self._theirs

    def was_made_up(self, identity: str) -> bool:
        return identity in self._made_up

    def is_nobodys(self, identity: str) -> bool:
        """Whether it is too unlikely for a row to have it that no read shows."""
        is_improbable = marks_in(identity) or (identity.isdecimal() and len(identity) >= _IMPROBABLE_DIGITS)
        return self.was_made_up(identity) or (bool(is_improbable) and identity not in self._stock)

    def strings_of(self, body: Any) -> list[str]:
        """Those by which the thing that this body describes may be recognised."""
        texts = (
            _opening(valid_text(str(value)))
            for name, value in own_values(body)
            if isinstance(value, str) and not secret_names.is_secret(name) and not naming.referred_nouns(name)
        )
        return list(dict.fromkeys(filter(self._is_distinctive, texts)))

    def _is_distinctive(self, text: str) -> bool:
        if not _SHORTEST_HINT <= len(text) <= _LONGEST_MARK or text in self._stock:
            return False
        return not _MOMENT(text) and not PLACEHOLDER.search(text) and self._theirs.isdisjoint(marks_in(text))

    def occur_in(self, body: Any) -> bool:
        """Anywhere, also in another thing that it embeds."""
        return bool(self.sent) and not self.sent.isdisjoint(marks_in(repr(body)))

    def are_shown_by(self, body: Any) -> bool:
        return not self.sent.isdisjoint(marks_shown(body))


class Likeness(IntEnum):
    DIFFERENT = 0
    SILENT = 1
    """It shows none of the fields that were sent."""
    ALIKE = 2
    MARKED = 3


class Fingerprint:
    """Everything that was sent to one thing."""

    def __init__(self, strings: Iterable[str] = (), body: Any = None) -> None:
        self.strings: dict[str, None] = {}
        self.marks: set[str] = set()
        self._values: dict[str, list[Any]] = {}
        self.add(strings, body)

    def add(self, strings: Iterable[str], body: Any = None) -> None:
        self.strings |= dict.fromkeys(strings)
        self.marks.update(*map(marks_in, self.strings))
        for name, value in own_values(body):
            is_moment = isinstance(value, str) and _MOMENT(value)
            if not is_moment and not secret_names.is_secret(name) and not _is_up_to_the_service(name):
                known = self._values.setdefault(squash(name), [])
                known += [] if value in known else [value]

    def holds(self, field: str, text: str) -> bool:
        return any(str(value) == text for value in self._values.get(squash(field), ()))

    def likeness(self, body: Any) -> Likeness:
        if not self.marks.isdisjoint(marks_shown(body)):
            return Likeness.MARKED
        shown: dict[str, list[Any]] = {}
        for name, value in own_values(body):
            shown.setdefault(squash(name), []).append(value)
        agreements = [self._agrees(name, values) for name, values in shown.items() if name in self._values]
        if False in agreements:
            return Likeness.DIFFERENT
        # Ordinary words are weaker than a mark: they count only where nothing else differs.
        if not self.marks and self.strings and self._shows_its_words(shown):
            return Likeness.MARKED
        return Likeness.ALIKE if True in agreements else Likeness.SILENT

    def _agrees(self, name: str, shown: list[Any]) -> bool | None:
        """None where it tells nothing: a stranger's field may be empty too, or have the same flag."""
        sent = self._values[name]
        if all(value in _EMPTY for value in shown):
            return True if any(value == "" for value in sent) else None
        agrees = any(OPERATORS["keeps"](value, each) for value in shown for each in sent if each is not None)
        return None if agrees and all(isinstance(value, bool) for value in shown) else agrees

    def _shows_its_words(self, shown: dict[str, list[Any]]) -> bool:
        texts = {value.lower() for values in shown.values() for value in values if isinstance(value, str)}
        return (any if self._values else all)(each.lower() in texts for each in self.strings)
