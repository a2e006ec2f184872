"""A header that the user gives is secret unless it is known to be harmless, yet it may only name a tenant."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import parse_qsl

from petit_replay import secret_names
from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import sent_value
from petit_replay.cassette.format import Request
from petit_replay.cassette.placeholders import Placeholders, looks_random
from petit_replay.cassette.vocabulary import vocabulary
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.spec import Spec

_LONG_ENOUGH_FOR_A_KEY = 16


class GivenHeader(NamedTuple):
    name: str
    value: str
    variables: Sequence[str] = ()
    """The parts of the value that came from the environment."""
    base_url: str = ""


class GivenHeaders:
    """Those whose names alone do not mark them as secret."""

    def __init__(self, spec: Spec | None, placeholders: Placeholders) -> None:
        self._spec, self._placeholders = spec, placeholders
        self._names: set[str] = set()
        self._maybe_data: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._names

    def add(self, header: GivenHeader) -> None:
        values = list(header.variables)
        if not secret_names.is_harmless_header(header.name):
            self._names.add(header.name.lower())
            # A service that echoes `Bearer abc` or `id=1, key=abc` may echo only the part that matters.
            values += [header.value, *filter(looks_random, re.split(r"[\s,;:\"]+|=(?=[^=])", header.value))]
        is_credential = secret_names.suggests_credential(header.name)
        for value in values:
            if is_credential and len(value) >= _LONG_ENOUGH_FOR_A_KEY:
                self._placeholders.learn(value)
            else:
                self._placeholders.suspect(value)
        if not is_credential:
            self._maybe_data.update(values)
        self._placeholders.clear(value for value in values if value in header.base_url)

    def hidden(self, name: str, value: str) -> str:
        if self._spec and name.lower().replace("_", "-") in vocabulary(self._spec).parameters:
            # A contract compares it with a body, so it is hidden in both or in neither. Numbers in bodies stay.
            self._placeholders.suspect(value)
            self._placeholders.clear([value] if value.isdigit() else [])
            return self._placeholders.text(value)
        return self._placeholders.of(value)

    def clear_sent(self, request: Request) -> bool:
        """A value that requests also carry as data is needed to send them again."""
        if not any(map(self._placeholders.is_followed, self._maybe_data)):
            return False
        declared = self._spec.query_names if self._spec else set()
        waiting: list[object] = [text for name, text in parse_qsl(request.url.partition("?")[2]) if name in declared]
        with suppress(Unknown):
            waiting.append(sent_value(request))
        sent: set[str] = set()
        while waiting:
            value = waiting.pop()
            if isinstance(value, str):
                sent.update((value, *value.split("/")))
            waiting += mapping(value).values() or sequence(value)
        return self._placeholders.clear(sent & self._maybe_data)
