"""Kubernetes-style objects: all about the thing itself is under `metadata`."""

from collections.abc import Iterator

from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.idioms import Idiom
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.schema import Schema

_CLIENTS_OWN = ("name", "namespace", "labels", "annotations", "resourceVersion")


class Kubernetes(Idiom):
    addresses = (("metadata", "selfLink"),)
    keys = (("metadata", "name"),)

    def left_out(self, body: Schema) -> Iterator[Place]:
        """A made-up finalizer would keep the thing from being deleted, and a made-up owner have it collected."""
        metadata = body.at(["metadata"]).properties
        if {"name", "resourceVersion"} <= metadata.keys():
            yield from (("metadata", name) for name in metadata if name not in _CLIENTS_OWN)
            yield from (place for place in (("status",), ("spec", "finalizers")) if declared_at(body, place))

    def fixed_values(self, body: Schema) -> dict[str, object]:
        kind = mapping(next(iter(sequence(body.get("x-kubernetes-group-version-kind"))), None))
        version = "/".join(str(part) for part in (kind.get("group"), kind.get("version")) if part)
        return {"apiVersion": version, "kind": kind.get("kind")} if kind else {}


IDIOM = Kubernetes()
