"""Kubernetes-style objects: all about the thing itself is under `metadata`."""

from collections.abc import Iterator

from petit_replay.model.idioms import Idiom
from petit_replay.openapi.refs import Node, mapping, sequence
from petit_replay.openapi.schema import Schema


class Kubernetes(Idiom):
    addresses = (("metadata", "selfLink"),)
    keys = (("metadata", "name"),)

    def values(self, schema: Schema, name: str) -> Iterator[Node]:
        """The service sets the rest of the metadata, though no schema says so."""
        if name == "metadata" and "name" in schema.properties:
            yield {"type": "object", "required": ["name"], "properties": {"name": {"type": "string"}}}

    def fixed_values(self, body: Schema) -> dict[str, object]:
        kind = mapping(next(iter(sequence(body.get("x-kubernetes-group-version-kind"))), None))
        version = "/".join(str(part) for part in (kind.get("group"), kind.get("version")) if part)
        return {"apiVersion": version, "kind": kind.get("kind")} if kind else {}


IDIOM = Kubernetes()
