"""`$ref`: bringing other files into the document, and following references inside it."""

import copy
import os
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urljoin

from petit_replay import limits
from petit_replay.errors import DocumentError
from petit_replay.openapi.locations import without_url_secrets
from petit_replay.openapi.sizes import Copies, PastLimit, size_of
from petit_replay.openapi.source import Download, read_data
from petit_replay.openapi.urls import is_url, origin

_PROBLEM = "x-petit-unresolved"
Node = dict[str, Any]


class Flaw(DocumentError):
    """A fault in one part of a document. It costs the operations that use that part, not the document."""


def mapping(value: Any) -> Node:
    return value if isinstance(value, dict) else {}


def sequence(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def reference_of(node: Any) -> str | None:
    reference = node.get("$ref") if isinstance(node, dict) else None
    return reference if isinstance(reference, str) else None


def pointer_tokens(pointer: str) -> list[str]:
    return [token.replace("~1", "/").replace("~0", "~") for token in unquote(pointer).split("/")[1:]]


def _at_pointer(root: Any, pointer: str) -> Any:
    if pointer and not pointer.startswith("/"):
        return _anchored(root, pointer)
    for token in pointer_tokens(pointer):
        if not isinstance(root, dict | list) or (isinstance(root, list) and not token.isdecimal()):
            raise LookupError(token)
        root = root[int(token)] if isinstance(root, list) else root[token]
    return root


def _anchored(root: Any, anchor: str) -> Any:
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if mapping(node).get("$anchor") == anchor:
            return node
        waiting += node.values() if isinstance(node, dict) else sequence(node)
    raise LookupError(anchor)


class References:
    """Follows the references of a bundled document."""

    def __init__(self, document: Node) -> None:
        self._document = document
        self._targets: dict[str, Any] = {}
        self._sound: set[str] = set()

    def target(self, node: Node) -> Any:
        reference = node["$ref"]
        if reference not in self._targets:
            try:
                if not reference.startswith("#"):
                    raise LookupError(reference)
                self._targets[reference] = _at_pointer(self._document, reference[1:])
            except LookupError:
                raise Flaw(f"$ref '{reference}' {node.get(_PROBLEM, 'points at nothing')}") from None
        return self._targets[reference]

    def follow(self, node: Any) -> Node:
        """The object that `node` is, or stands for."""
        for _ in range(limits.NESTING):
            if not reference_of(node):
                return mapping(node)
            node = self.target(node)
        raise Flaw(f"$ref '{reference_of(node)}' leads round in a circle")

    def check_schema(self, schema: Any) -> None:
        """Raise the flaw of any reference that the schema can reach."""
        visited: set[str] = set()
        waiting = [schema]
        while waiting:
            node = waiting.pop()
            reference = reference_of(node)
            if reference and reference not in visited and reference not in self._sound:
                visited.add(reference)
                self.follow(node)
                waiting.append(self.target(node))
            for key, child in mapping(node).items():
                if key in ("properties", "patternProperties", "dependentSchemas"):
                    waiting += mapping(child).values()
                elif not key.startswith(("x-", "example", "default", "enum", "const")):
                    waiting += child if isinstance(child, list) else [child]
        self._sound |= visited


def bundle(document: Node, location: str, download: Download) -> Node:
    """Put each foreign target at the first place that refers to it, and point later references there."""
    root = location if is_url(location) else os.path.normpath(location)
    _Bundler(document, root, download).run()
    return document


class _Place(NamedTuple):
    """Spelt out only on demand: a pointer for every node would repeat each long key for all that lies under it."""

    above: "_Place | None"
    key: str | int

    def pointer(self) -> str:
        keys, place = [], self
        while place.above:
            keys.append(str(place.key).replace("~", "~0").replace("/", "~1"))
            place = place.above
        return quote("/".join(["#", *reversed(keys)]), safe="#/~$")


class _Bundler:
    def __init__(self, document: Node, root: str, download: Download) -> None:
        self._root = root
        self._download = download
        self._document = document
        self._files: dict[str, Any] = {}
        self._failures: dict[str, str] = {}
        self._bytes_read = 0
        self._placed: dict[tuple[str, str], str] = {}
        self._copies = Copies()

    def run(self) -> None:
        # Level by level, so that a shared schema lands under its name in `components`, not deep in an operation.
        level: list[tuple[Any, str, _Place]] = [(self._document, self._root, _Place(None, ""))]
        while level:
            deeper = []
            for node, file, place in level:
                if reference_of(node):
                    file = self._inline(node, file, place)
                for key, child in node.items() if isinstance(node, dict) else enumerate(node):
                    is_data = key == "example" and place.key != "properties"
                    if isinstance(child, dict | list) and not is_data:
                        deeper.append((child, file, _Place(place, key)))
            level = deeper

    def _inline(self, node: Node, file: str, place: _Place) -> str:
        """Returns the file that the node's content now comes from."""
        while reference := reference_of(node):
            address, _, pointer = reference.partition("#")
            try:
                source = self._locate(address, file)
                if source == self._root:
                    node["$ref"] = f"#{pointer}"
                    break
                if (source, pointer) in self._placed:
                    node["$ref"] = self._placed[source, pointer]
                    self._count(node["$ref"])
                    break
                target = _at_pointer(self._read(source), pointer)
            except PastLimit:
                raise
            except (DocumentError, LookupError) as error:
                node[_PROBLEM] = without_url_secrets(
                    f"fails: {error}".rstrip(".") if isinstance(error, DocumentError) else "points at nothing"
                )
                node["$ref"] = reference if address else Path(file).name + reference
                self._count(node[_PROBLEM])
                break
            self._placed[source, pointer] = place.pointer()
            self._count([target, self._placed[source, pointer]])
            del node["$ref"]
            node.update(copy.deepcopy(mapping(target)) | node)
            file = source
        return file

    def _count(self, value: Any) -> None:
        self._copies.count(value, f"{self._root}: references")

    def _locate(self, address: str, file: str) -> str:
        if not address:
            return file
        if is_url(file) or "://" in address or address.startswith("//"):
            try:
                url = urljoin(file, address)
            except ValueError:
                url = ""
            if not is_url(self._root) or origin(url) != origin(self._root):
                raise DocumentError("it is outside the document's own origin")
            return url
        return os.path.normpath(Path(file).parent / unquote(address).replace("\0", ""))

    def _read(self, location: str) -> Any:
        if location not in self._files and location not in self._failures:
            self._load(location)
        if location in self._failures:
            raise DocumentError(self._failures[location])
        return self._files[location]

    def _load(self, location: str) -> None:
        if len(self._files) + len(self._failures) >= limits.DOCUMENT_FILES:
            raise PastLimit(f"{self._root}: refers to more files than the limit of {limits.DOCUMENT_FILES}.")
        try:
            if not is_url(location) and Path(location).exists() and not Path(location).is_file():
                raise DocumentError(f"{location}: is not a regular file")
            self._files[location] = read_data(location, self._download)
        except DocumentError as error:
            self._failures[location] = str(error)
            return
        self._bytes_read += sum(size_of(self._files[location]))
        if self._bytes_read > limits.DOCUMENT_BYTES:
            limit = limits.DOCUMENT_BYTES // limits.MIB
            raise PastLimit(f"{self._root}: the files that it refers to hold more than the limit of {limit} MiB.")
