"""The syntax tree. Terms have values; formulas have truth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

ORDERINGS = ("<", "<=", ">", ">=")


@dataclass(frozen=True, slots=True)
class Literal:
    value: str | int | float | bool | None


@dataclass(frozen=True, slots=True)
class Items:
    items: tuple[Term, ...]


@dataclass(frozen=True, slots=True)
class Name:
    name: str
    offset: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Url:
    parts: tuple[str | Term, ...]


@dataclass(frozen=True, slots=True)
class Read:
    """One part of an exchange: of a GET, or of the operation under test when `url` is None."""

    part: str
    url: Url | None
    header: str = ""
    offset: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Previous:
    term: Term
    offset: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Seen:
    """The values that stood at the URL's `*` in the successful reads just before a write."""

    url: Url
    offset: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Field:
    base: Term
    name: str


@dataclass(frozen=True, slots=True)
class Index:
    base: Term
    index: Term


@dataclass(frozen=True, slots=True)
class Pick:
    base: Term
    paths: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, slots=True)
class Arithmetic:
    left: Term
    operator: str
    right: Term


@dataclass(frozen=True, slots=True)
class Applied:
    function: str
    argument: Term


@dataclass(frozen=True, slots=True)
class Sum:
    variable: str
    collection: Term
    body: Term


@dataclass(frozen=True, slots=True)
class Count:
    variable: str
    collection: Term
    body: Formula


@dataclass(frozen=True, slots=True)
class Constant:
    value: bool


@dataclass(frozen=True, slots=True)
class Comparison:
    left: Term
    operator: str
    right: Term
    offset: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Not:
    operand: Formula


@dataclass(frozen=True, slots=True)
class Junction:
    operator: str
    operands: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Implies:
    premise: Formula
    conclusion: Formula


@dataclass(frozen=True, slots=True)
class Quantified:
    quantifier: str
    variable: str
    collection: Term
    body: Formula


Term = Literal | Items | Name | Read | Previous | Seen | Field | Index | Pick | Arithmetic | Applied | Sum | Count
Formula = Constant | Comparison | Not | Junction | Implies | Quantified
Node = Term | Formula | Url
Binder = Quantified | Sum | Count
"""What gives a `variable` each element of a `collection` in turn, for its `body`."""


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Items(nodes) | Junction(_, nodes):
            return nodes
        case Url(parts):
            return tuple(part for part in parts if not isinstance(part, str))
        case Read(_, Url() as only) | Seen(only) | Previous(only) | Field(only) | Pick(only) | Not(only):
            return (only,)
        case Index(one, two) | Comparison(one, _, two) | Implies(one, two) | Quantified(_, _, one, two):
            return (one, two)
        case Arithmetic(one, _, two) | Sum(_, one, two) | Count(_, one, two):
            return (one, two)
        case Applied(_, only):
            return (only,)
    return ()


def walk(node: Node) -> Iterator[Node]:
    yield node
    for child in children(node):
        yield from walk(child)


def split_path(term: Term) -> tuple[Term, tuple[str, ...]]:
    """`x.a[0].b` gives `x` and `("a", "b")`: the field names, without positions in lists."""
    match term:
        case Field(base, name) | Index(base, Literal(str() as name)):
            root, path = split_path(base)
            return root, (*path, name)
        case Index(base, Literal()) | Pick(base) | Previous(base):
            return split_path(base)
    return term, ()


def request_path(term: Term) -> tuple[str, ...] | None:
    """The fields that `term` selects in the request body, or None when it is about something else."""
    root, path = split_path(term)
    return path if isinstance(root, Read) and root.part == "request_body" else None


def url_pattern(url: Url) -> str:
    """A formula's URL with a stand-in for each value, to find its operation by."""
    return "".join(part if isinstance(part, str) else "{}" for part in url.parts)
