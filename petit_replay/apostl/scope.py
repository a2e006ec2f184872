"""What a formula is evaluated against. Live, recorded and mock evidence all fit these interfaces."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol


class Answer(Protocol):
    """A response. Each method raises `Unknown` when that part of it is not known."""

    def code(self) -> int: ...
    def body(self) -> Any: ...
    def header(self, name: str) -> Any: ...


class State(Protocol):
    """The service between two writes."""

    def answer(self, url: str) -> Answer: ...
    def seen(self, prefix: str, suffix: str) -> list[str]: ...


class Mask(Protocol):
    """The fields that a comparison with the request body ignores."""

    def hides(self, path: tuple[str, ...]) -> bool: ...
    def strip(self, value: Any, path: tuple[str, ...]) -> Any: ...


class Addressed(Protocol):
    @property
    def url(self) -> str: ...


class This(Answer, Protocol):
    """The call under test."""

    @property
    def mask(self) -> Mask: ...
    @property
    def request(self) -> Addressed: ...
    def request_body(self) -> Any: ...
    def value(self, name: str) -> Any: ...


Sampler = Callable[[Answer, bool], Any]
"""The body of an answer, with a `Sample` in place of a long list. It is told whether that is from before the call."""


class LiveState(State, Protocol):
    def known(self, url: str) -> object | None: ...
    def read_together(self, urls: Iterable[str]) -> None: ...


class Scope:
    __slots__ = (
        "after",
        "before",
        "constants",
        "gets",
        "iterations",
        "live",
        "matching_seconds",
        "picked",
        "sampler",
        "this",
        "trusted",
        "variables",
        "wanted",
    )

    def __init__(self, before: State, after: State, this: This | None = None, trusted: bool = False) -> None:
        """A trusted state is in memory and our own, so it may be asked for any number of GETs."""
        self.trusted = trusted
        self.before = before
        self.after = after
        self.this: Any = this  # Load-time rules keep formulas that need it away from scopes without one.
        self.variables: dict[str, Any] = {}
        self.iterations = 0
        self.matching_seconds = 0.0
        self.constants: dict[object, Any] = {}
        self.gets: set[str] = set()
        self.picked: dict[tuple[int, int], tuple[Any, Any]] = {}
        self.sampler: Sampler | None = None
        self.live: LiveState | None = None
        """While reads are gathered: the state whose missing answers go into `wanted`."""
        self.wanted: list[str] = []

    def reset(self) -> None:
        """Give the next formula its own allowance of work."""
        self.iterations = 0
        self.matching_seconds = 0.0
        self.variables.clear()
        self.gets.clear()
        self.constants.clear()
