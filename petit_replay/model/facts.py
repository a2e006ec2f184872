"""What is known about a service beyond its document. Each fact is an annotation of one operation."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from petit_replay.model.envelopes import Place
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import FIRST


class Fact(StrEnum):
    """docs/facts.md describes each."""

    STANDS_FOR = "x-stands-for"
    KEYS = "x-keys"
    ID_FROM = "x-id-from"
    SENT_AT = "x-sent-at"
    SHOWN_AT = "x-shown-at"
    READ_BACK = "x-read-back"
    REFERENCES = "x-references"
    FILTERED_BY = "x-filtered-by"
    LISTED_IN = "x-listed-in"
    VALUES = "x-values"


Annotations = dict[str, dict[str, Any]]
"""For each operation's label, its facts by name."""
_DEEPEST_POINTER = 32
_OF_SEVERAL_PARTS = (Fact.KEYS, Fact.READ_BACK, Fact.REFERENCES, Fact.FILTERED_BY, Fact.VALUES)


def pointer(place: Place) -> str:
    return "".join("/0" if name == FIRST else "/" + name.replace("~", "~0").replace("/", "~1") for name in place)


def place_of(text: object) -> Place | None:
    """None for what is no JSON Pointer, or leads deeper than a body is made."""
    if not isinstance(text, str) or text[:1] not in ("", "/") or text.count("/") > _DEEPEST_POINTER:
        return None
    return tuple(FIRST if name == "0" else name.replace("~1", "/").replace("~0", "~") for name in text.split("/")[1:])


def about(operation: Operation, fact: Fact, value: Any) -> Annotations:
    return {operation.label: {fact.value: value}}


def joined(*layers: Annotations) -> Annotations:
    """A later one wins."""
    result: Annotations = {}
    for layer in layers:
        for label, facts in layer.items():
            known = result.setdefault(label, {})
            for name, value in facts.items():
                known[name] = mapping(known.get(name)) | mapping(value) if name in _OF_SEVERAL_PARTS else value
    return result


@dataclass(frozen=True)
class Facts:
    """What the document states wins over what a service confirmed, and that over a guess."""

    guessed: Annotations = field(default_factory=dict)
    confirmed: Annotations = field(default_factory=dict)

    def _layers(self, operation: Operation) -> list[dict[str, Any]]:
        return [self.guessed.get(operation.label, {}), self.confirmed.get(operation.label, {}), operation.node]

    def one(self, operation: Operation | None, fact: Fact) -> Any:
        layers = self._layers(operation) if operation else []
        return next((layer[fact] for layer in reversed(layers) if fact in layer), None)

    def parts(self, operation: Operation | None, fact: Fact) -> dict[str, Any]:
        layers = self._layers(operation) if operation else []
        return {key: value for layer in layers if fact in layer for key, value in mapping(layer[fact]).items()}

    def standing(self, operation: Operation | None, fact: Fact, part: str | None = None) -> str:
        """`stated`, `confirmed` or `guessed`. A reading that no fact gives is a guess too."""
        layers = self._layers(operation) if operation else [{}, {}, {}]
        for name, layer in (("stated", layers[2]), ("confirmed", layers[1])):
            if fact in layer and (part is None or part in mapping(layer[fact])):
                return name
        return "guessed"

    def guessing(self, more: Annotations) -> "Facts":
        return Facts(joined(self.guessed, more), self.confirmed)

    def confirming(self, more: Annotations) -> "Facts":
        return Facts(self.guessed, joined(self.confirmed, more))


class Origin(StrEnum):
    """Where the id of a new thing is found. The first four are OpenAPI's runtime expressions."""

    ANSWER = "$response.body#"
    HEADER = "$response.header."
    BODY = "$request.body#"
    QUERY = "$request.query."
    LIST = "$list#"
    """The pointer leads to a sent field, which one member of the list shows too."""
    JOB = "$job#"
    JOB_REDIRECT = "$job.redirect"
    NOWHERE = "$unknown "
    """Followed by what was tried."""


class IdSource(NamedTuple):
    origin: Origin
    detail: str = ""

    @classmethod
    def at(cls, origin: Origin, place: Place) -> "IdSource":
        return cls(origin, pointer(place))

    @classmethod
    def read(cls, text: object) -> "IdSource | None":
        origin = next((each for each in Origin if isinstance(text, str) and text.startswith(each)), None)
        source = cls(origin, str(text).removeprefix(origin)) if origin else None
        return None if source and origin and origin.endswith("#") and place_of(source.detail) is None else source

    @property
    def place(self) -> Place:
        return place_of(self.detail) or ()

    @property
    def is_sent(self) -> bool:
        return self.origin in (Origin.BODY, Origin.QUERY)

    def __str__(self) -> str:
        return self.origin + self.detail
