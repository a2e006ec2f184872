"""The values and names by which a document judges. To hide one of them would change a verdict."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from petit_replay.apostl import syntax as ast
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.urls import segments
from petit_replay.spec import Spec


class Vocabulary(NamedTuple):
    values: frozenset[str]
    """Those of enums and of written contracts, and the segments of servers, in lower case."""
    parameters: frozenset[str]
    """Those that written contracts read, spelt as headers in lower case."""


@lru_cache(maxsize=4)
def vocabulary(spec: Spec) -> Vocabulary:
    contracts = [*spec.invariants, *(each for written in spec.written.values() for each in written)]
    nodes = [node for contract in contracts for node in ast.walk(contract.formula)]
    urls = [part for node in nodes if isinstance(node, ast.Url) for part in node.parts if isinstance(part, str)]
    values = [
        *(node.value for node in nodes if isinstance(node, ast.Literal)),
        *(segment for url in (*urls, *spec.servers) for segment in segments(url)),
        *_enumerated(spec.document),
    ]
    return Vocabulary(
        frozenset(str(value).lower() for value in values),
        frozenset(node.name.lower().replace("_", "-") for node in nodes if isinstance(node, ast.Name)),
    )


def _enumerated(document: object) -> Iterator[str]:
    waiting = [document]
    while waiting:
        node = waiting.pop()
        fields = mapping(node)
        yield from (value for value in (fields.get("const"), *sequence(fields.get("enum"))) if isinstance(value, str))
        waiting += (child for child in fields.values() or sequence(node) if isinstance(child, dict | list))
