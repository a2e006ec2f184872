"""A loaded document: its operations, resource model and contracts."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike, fspath
from typing import Literal, get_args
from urllib.parse import urljoin

import msgspec

from petit_replay import limits, naming
from petit_replay.errors import DocumentError, OptionError
from petit_replay.model.facts import Annotations, Facts
from petit_replay.model.guesses import with_guesses
from petit_replay.model.masks import RequestMask
from petit_replay.model.resources import Model, Resource, Role
from petit_replay.model.roles import build_model
from petit_replay.openapi.locations import without_url_secrets
from petit_replay.openapi.operations import Operation, operation_nodes
from petit_replay.openapi.overlay import apply_overlay
from petit_replay.openapi.reader import Reader
from petit_replay.openapi.refs import Flaw, Node, References, bundle, mapping
from petit_replay.openapi.routing import Router
from petit_replay.openapi.schema import Schemas
from petit_replay.openapi.source import Download, read_data
from petit_replay.openapi.templates import EXPAND_PATHS
from petit_replay.openapi.urls import base_path, is_url
from petit_replay.promises.kit.bounds import Bound, find_bounds, resources_read_by
from petit_replay.promises.kit.contracts import OPERATION_CLAUSES, Clause, Contract, Contracts, as_list, read_clause
from petit_replay.promises.kit.promise import Promise
from petit_replay.promises.kit.registry import Skips, infer_contracts, promises_of
from petit_replay.text import count

Infer = Literal["missing", "all", "none"]
_OFFERS = frozenset(("example", "examples", "x-example", "default", "enum", "const"))


class Spec:
    """An OpenAPI document that is ready to test with. `load` makes one."""

    def __init__(
        self,
        name: str,
        document: Node,
        infer: Infer = "missing",
        warnings: Sequence[str] = (),
        skip_promises: Sequence[str] = (),
        facts: Facts | None = None,
    ) -> None:
        """With no `facts`, the best candidates stand in for them."""
        self.name = without_url_secrets(name)
        self.document = document
        self.infer = infer
        self.schemas = Schemas(References(document))
        reader = Reader(document, self.schemas)
        items = list(reader.path_items())
        self.operations = [operation for path, item in items for operation in reader.operations(path, item)]
        self.router = Router(self.operations)
        self._plain = self._build(Facts())
        self.model = with_guesses(self._plain, self._build) if facts is None else self._build(facts)
        self.servers = [self.absolute(url) for url in reader.servers() or ["/"]]
        self.found_at: str | None = None
        """The service's base URL, if the user named the service and its document was found there."""
        self.security_schemes = reader.security_schemes()
        self.warnings = [*map(without_url_secrets, warnings), *reader.warnings]
        self.problems: list[str] = []
        self.invariants: list[Contract] = []
        for owner, node in [("the document", document), *items]:
            self.invariants += read_clause(node, Clause.INVARIANT, owner, None, self.problems)
        self.written = {role.operation: self._read_contracts(role) for role in self.model.roles.values()}
        self._skip_promises, self._skips = list(skip_promises), Skips(skip_promises, self.operations)
        self._contracts: dict[Operation, Contracts] = {}
        self._masks: dict[Role, RequestMask] = {}

    def __reduce__(self) -> tuple[type["Spec"], tuple[str, Node, Infer, list[str], list[str], Facts]]:
        return Spec, (self.name, self.document, self.infer, self.warnings, self._skip_promises, self.facts)

    def _build(self, facts: Facts) -> Model:
        return build_model(self.operations, self.router, self.schemas.anything, facts)

    @property
    def facts(self) -> Facts:
        return self.model.facts

    def knowing(self, facts: Facts) -> "Spec":
        """A copy with the same operations, which may go on to `learn`."""
        other = object.__new__(Spec)
        other.__dict__.update(self.__dict__)
        other._take(facts)
        return other

    def as_first_released(self) -> "Spec":
        """As version 1 of the stored formats read the document: with no guesses, and each path as it is written."""
        if not any(each.expanded_path for each in self.operations):
            return self.knowing(Facts())
        document = self.document | {EXPAND_PATHS: False}
        return Spec(self.name, document, self.infer, self.warnings, self._skip_promises, Facts())

    def learn(self, confirmed: Annotations) -> None:
        """Roles and resources from before are outdated by this."""
        self._take(self.facts.confirming(confirmed))

    def _take(self, facts: Facts) -> None:
        if facts != self.facts:
            self.model = self._plain if facts == self._plain.facts else self._build(facts)
            self._contracts, self._masks = {}, {}
            for name in ("bounds", "watched"):
                self.__dict__.pop(name, None)

    def _read_contracts(self, role: Role) -> list[Contract]:
        """A guess must not take away a name that a written formula uses."""
        node, label = role.operation.node, role.operation.label
        for reading in (role, self._plain.roles[role.operation]):
            problems: list[str] = []
            found = [each for name in OPERATION_CLAUSES for each in read_clause(node, name, label, reading, problems)]
            if not problems:
                break
        self.problems += problems
        return found

    def absolute(self, server: str) -> str:
        """A relative server lies beside the document, if the document came from a URL."""
        try:
            return (urljoin(self.name, server) if is_url(self.name) else server).rstrip("/")
        except ValueError:
            return server

    def contracts(self, operation: Operation) -> Contracts:
        if operation not in self._contracts:
            role, written = self.model.roles[operation], self.written[operation]
            inferred = (
                infer_contracts(role, self._skips)
                if self.infer == "all" or (self.infer == "missing" and not written)
                else []
            )
            known = {(contract.clause, contract.text) for contract in written}
            added = [contract for contract in inferred if (contract.clause, contract.text) not in known]
            self._contracts[operation] = Contracts(role, written + added)
        return self._contracts[operation]

    def let_go(self, operation: Operation | None) -> None:
        """Of its contracts' compiled forms, where it will not be judged again soon."""
        for contract in self._contracts[operation].all if operation in self._contracts else ():
            contract.let_go()

    def promises(self, operation: Operation) -> list[Promise]:
        """Those whose tests it gets. They are made whichever contracts judge them."""
        return [each for each in promises_of(self.model.roles[operation]) if not self._skips.cover(each, operation)]

    def mask(self, role: Role) -> RequestMask:
        if role not in self._masks:
            self._masks[role] = RequestMask(role)
        return self._masks[role]

    def role_at(self, method: str, url: str) -> Role | None:
        return self.model.role_at(method, url)

    @cached_property
    def bounds(self) -> list[Bound]:
        """The numeric limits that its invariants and written preconditions state."""
        required = [each for written in self.written.values() for each in written if each.clause is Clause.REQUIRES]
        return find_bounds([*self.invariants, *required], self.model)

    @cached_property
    def watched(self) -> set[Resource]:
        """The resources that an invariant reads."""
        return resources_read_by(self.invariants, self.model)

    @cached_property
    def base_paths(self) -> list[str]:
        """The main server's base path first, then those of the other servers."""
        others = [self.absolute(operation.server) for operation in self.operations if operation.server]
        return list(dict.fromkeys(map(base_path, self.servers + others)))

    @cached_property
    def key_names(self) -> list[str]:
        """The headers, query parameters and cookies that carry API keys."""
        return [str(scheme.get("name")) for scheme in self.security_schemes.values() if scheme.get("type") == "apiKey"]

    @cached_property
    def query_names(self) -> set[str]:
        return {parameter.name for operation in self.operations for parameter in operation.located("query")}

    @cached_property
    def stock_strings(self) -> frozenset[str]:
        """The examples, defaults and choices that it offers. Anybody's data may hold them."""
        found: set[str] = set()
        waiting: list[tuple[object, bool]] = [(self.document, False)]
        while waiting:
            node, is_offered = waiting.pop()
            if isinstance(node, dict):
                waiting += ((child, is_offered or key in _OFFERS) for key, child in node.items())
                if isinstance(description := node.get("description"), str):
                    found.update(naming.spelled_values(description))
            elif isinstance(node, list):
                waiting += ((child, is_offered) for child in node)
            elif is_offered and isinstance(node, str | int):
                found.add(str(node))
        return frozenset(found)

    @cached_property
    def digest(self) -> str:
        return "sha256:" + hashlib.sha256(msgspec.json.encode(self.document, order="sorted")).hexdigest()

    def require_sound_contracts(self) -> "Spec":
        if len(self.problems) == 1:
            raise DocumentError(f"{self.name}: {self.problems[0]}")
        if self.problems:
            raise DocumentError(
                "\n".join([f"{self.name}: {count(len(self.problems), 'error')} in formulas.", *self.problems])
            )
        return self


def read_spec(
    source: str | PathLike[str],
    overlays: Sequence[str | PathLike[str]] = (),
    infer: Infer = "missing",
    download: Download | None = None,
    skip_promises: Sequence[str] = (),
    data: object = None,
) -> Spec:
    """`data` is what `source` holds, if that has been read.

    Faults in formulas are left in `Spec.problems`, so that all can be shown at once.
    """
    if infer not in get_args(Infer):
        raise OptionError(f"infer: expected one of {', '.join(get_args(Infer))}, got '{infer}'.")
    try:
        name, download = fspath(source), download or Download()
        return _read(
            name, read_data(name, download) if data is None else data, overlays, infer, download, skip_promises
        )
    except DocumentError as error:
        raise DocumentError(without_url_secrets(str(error))) from None


def _read(
    name: str,
    data: object,
    overlays: Sequence[str | PathLike[str]],
    infer: Infer,
    download: Download,
    skip_promises: Sequence[str],
) -> Spec:
    document = bundle(_checked(data, name), name, download)
    warnings = []
    try:
        for overlay in overlays:
            _prepare_for_overlay(document)
            warnings += apply_overlay(document, fspath(overlay), replace(download, headers={}))
        return Spec(name, _checked(document, name), infer, warnings, skip_promises)
    except Flaw as flaw:
        raise DocumentError(f"{name}: {flaw}.") from None
    except RecursionError:
        raise DocumentError(f"{name}: nested deeper than the limit of {limits.NESTING}.") from None


def _checked(data: object, name: str) -> Node:
    document = mapping(data)
    version = document.get("openapi", document.get("swagger"))
    if version is None:
        raise DocumentError(f"{name}: not an OpenAPI document: expected an 'openapi' or 'swagger' field at the top.")
    if not re.match(r"3(\.|$)" if "openapi" in document else r"2(\.|$)", str(version).strip()):
        raise DocumentError(f"{name}: version {version} is not supported: expected Swagger 2.0 or OpenAPI 3.")
    if not isinstance(document.get("paths") or {}, dict):
        raise DocumentError(f"{name}: expected 'paths' to be an object.")
    return document


def _prepare_for_overlay(document: Node) -> None:
    """An overlay appends to a list but replaces a string, so a lone formula becomes a list."""
    items = [item for _, item in Reader(document, Schemas(References(document))).path_items()]
    for node in (document, *items, *(mapping(operation) for item in items for _, operation in operation_nodes(item))):
        for clause in Clause:
            if clause in node:
                node[clause.value] = as_list(node[clause])
