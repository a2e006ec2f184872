"""From a method and a URL to an operation."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote

from petit_replay.openapi.operations import Operation
from petit_replay.openapi.urls import TEMPLATE_NAME, segments


class Route(NamedTuple):
    operation: Operation
    texts: dict[str, str]
    """Path parameters as they stand in the URL, still percent-encoded."""


@dataclass
class _Branch:
    literal: dict[str, "_Branch"] = field(default_factory=dict)
    partial: dict[re.Pattern[str], "_Branch"] = field(default_factory=dict)
    variable: "_Branch | None" = None
    operations: dict[str, list[tuple[Operation, list[str]]]] = field(default_factory=dict)


class Router:
    """Literal segments win over partial ones (`report.{format}`), and those over whole parameters."""

    def __init__(self, operations: Iterable[Operation]) -> None:
        self._root = _Branch()
        # The first of two operations at one place gets its requests.
        for operation in sorted(operations, key=lambda each: (bool(each.flaw), each.path != each.written_path)):
            self._add(operation)
        self.match = lru_cache(maxsize=4096)(self._match)

    def _add(self, operation: Operation) -> None:
        branch = self._root
        for segment in segments(operation.path):
            if TEMPLATE_NAME.fullmatch(segment):
                branch.variable = branch.variable or _Branch()
                branch = branch.variable
            elif TEMPLATE_NAME.search(segment):
                pattern = "(.+)".join(map(re.escape, TEMPLATE_NAME.split(segment)[::2]))
                branch = branch.partial.setdefault(re.compile(pattern), _Branch())
            else:
                branch = branch.literal.setdefault(unquote(segment), _Branch())
        twins = branch.operations.setdefault(operation.method, [])
        for twin, _ in twins:
            if twin.path.endswith("/") == operation.path.endswith("/") and not twin.flaw:
                operation.flaw = operation.flaw or f"its requests cannot be told from those of {twin.label}"
        twins.append((operation, TEMPLATE_NAME.findall(operation.path)))

    def _match(self, method: str, url: str) -> Route | None:
        path = url.partition("?")[0]
        if (route := self._route(method, path)) or "%2F" not in path.upper():
            return route
        # A client that was generated from the document encodes the slashes of a name such as `shelves/7`.
        route = self._route(method, re.sub("%2[Ff]", "/", path))
        return route if route and route.operation.expanded_path else None

    def _route(self, method: str, path: str) -> Route | None:
        for branch, texts in self._branches(self._root, _split(path), ()):
            if twins := branch.operations.get(method):
                exact = (twin for twin in twins if twin[0].path.endswith("/") == path.endswith("/"))
                operation, names = twins[0] if len(twins) == 1 else next(exact, twins[0])
                return Route(operation, dict(zip(names, texts, strict=False)))
        return None

    def methods(self, url: str) -> list[str]:
        found = self._branches(self._root, _split(url.partition("?")[0]), ())
        return sorted({method for branch, _ in found for method in branch.operations})

    def _branches(
        self, branch: _Branch, rest: list[str], texts: tuple[str, ...]
    ) -> Iterator[tuple[_Branch, tuple[str, ...]]]:
        if not rest:
            yield branch, texts
            return
        segment = rest[0]
        if following := branch.literal.get(unquote(segment) if "%" in segment else segment):
            yield from self._branches(following, rest[1:], texts)
        for pattern, following in branch.partial.items():
            if match := pattern.fullmatch(segment):
                yield from self._branches(following, rest[1:], texts + match.groups())
        if branch.variable and segment:
            yield from self._branches(branch.variable, rest[1:], (*texts, segment))


def _split(path: str) -> list[str]:
    return path.removesuffix("/").split("/")[1:]
