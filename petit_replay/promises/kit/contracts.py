"""The formulas of a document, parsed, checked against the rules, and compiled on first use."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import Any

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.evaluate import Compiler, Test
from petit_replay.apostl.parser import FormulaError, one_line, parse
from petit_replay.apostl.prefetch import Fetch, prefetcher
from petit_replay.apostl.rules import Moment, violations
from petit_replay.model.envelopes import Place
from petit_replay.model.resources import ON_ITEM, Kind, Role
from petit_replay.model.situations import Occasion
from petit_replay.openapi.refs import Node


class Clause(StrEnum):
    """The extension under which a formula stands."""

    REQUIRES = "x-requires"
    ENSURES = "x-ensures"
    MAY_REFUSE = "x-may-refuse"
    ON_REFUSAL = "x-on-refusal"
    INVARIANT = "x-invariants"


OPERATION_CLAUSES = (Clause.REQUIRES, Clause.ENSURES, Clause.MAY_REFUSE, Clause.ON_REFUSAL)


@dataclass(eq=False)
class Contract:
    owner: str
    """The operation's label. For an invariant, its path or `the document`."""
    clause: Clause
    text: str
    formula: ast.Formula
    purpose: str = ""
    """What an inferred contract stands for, in words. Empty for a written one."""
    promise: str = ""
    """The name of the one that it was inferred from."""
    may_lack_evidence: bool = False
    """Older cassettes do not have its reads. There it stays unknown, and the step keeps its verdict."""

    @property
    def inferred(self) -> bool:
        return bool(self.purpose)

    @cached_property
    def trivial(self) -> bool:
        return self.formula == ast.Constant(True)

    @cached_property
    def compiler(self) -> Compiler:
        return Compiler(before=self.clause is Clause.REQUIRES, samples=self.inferred)

    @cached_property
    def test(self) -> Test:
        return self.compiler.formula(self.formula)

    @cached_property
    def prefetch(self) -> Fetch:
        return prefetcher(self.formula, self.inferred)

    def let_go(self) -> None:
        """Its compiled form takes far more memory than its text. It is made again if it is needed."""
        for name in ("test", "prefetch"):
            self.__dict__.pop(name, None)

    @cached_property
    def uses_request(self) -> bool:
        return any(
            isinstance(node, ast.Name) or (isinstance(node, ast.Read) and node.part == "request_body")
            for node in ast.walk(self.formula)
        )

    @cached_property
    def free_names(self) -> set[str]:
        nodes = list(ast.walk(self.formula))
        variables = {node.variable for node in nodes if isinstance(node, ast.Quantified)}
        return {node.name for node in nodes if isinstance(node, ast.Name)} - variables

    @cached_property
    def seen_patterns(self) -> list[ast.Url]:
        return [node.url for node in ast.walk(self.formula) if isinstance(node, ast.Seen)]


@dataclass
class Contracts:
    """Those of one operation."""

    role: Role
    all: list[Contract] = field(default_factory=list)
    occasion: Occasion | None = None
    """That of the steps which they are for. A formula that uses an occasion's name is judged only there."""

    def occasion_of(self, contract: Contract) -> Occasion | None:
        return next((each for each in occasions_of(self.role) if each in contract.free_names), None)

    def cover(self, occasion: Occasion) -> bool:
        return any(self.occasion_of(contract) is occasion for contract in self.all)

    def at(self, occasion: Occasion | None) -> "Contracts":
        return Contracts(self.role, self.all, occasion) if occasion else self

    def _applies(self, contract: Contract) -> bool:
        """Ordinary contracts speak of one user's one request, so few of them hold of a repeat or a race."""
        if own := self.occasion_of(contract):
            return own is self.occasion
        if self.occasion in (None, Occasion.DUPLICATE):
            return True
        return contract.clause is Clause.ON_REFUSAL and self.occasion is not Occasion.RACE

    def _under(self, clause: Clause) -> list[Contract]:
        return [each for each in self.all if each.clause is clause and not each.trivial and self._applies(each)]

    @cached_property
    def requires(self) -> list[Contract]:
        """Without those that need a value which the service has yet to assign."""
        return [contract for contract in self._under(Clause.REQUIRES) if not _needs_assigned(contract, self.role)]

    @cached_property
    def ensures(self) -> list[Contract]:
        return self._under(Clause.ENSURES)

    @cached_property
    def may_refuse(self) -> list[Contract]:
        return [contract for contract in self.all if contract.clause is Clause.MAY_REFUSE and self._applies(contract)]

    @cached_property
    def on_refusal(self) -> list[Contract]:
        return self._under(Clause.ON_REFUSAL)


@lru_cache(maxsize=4096)
def new_id_names(role: Role) -> list[str]:
    """The names under which a create operation's formulas know the id of what it made."""
    resource = role.resource
    if role.kind is not Kind.CREATE or not resource:
        return []
    names = (resource.id_parameter, resource.id_field, f"{resource.noun}_id")
    return [name for name in names if name and name not in role.operation.named]


def moved_id_name(role: Role) -> str | None:
    """The name under which the formulas of an update that may move its thing know its id afterwards."""
    return f"new_{role.address.parameter}" if role.id_from and role.kind is not Kind.CREATE else None


@lru_cache(maxsize=4096)
def outer_key_names(role: Role) -> dict[str, Place]:
    """For a create, the other parts of the new thing's key, by the names that its path gives them."""
    resource = role.resource
    item = resource.role(*ON_ITEM) if resource and resource.outer_keys and role.kind is Kind.CREATE else None
    places = item.places.items() if item else ()
    return {name: resource.outer_keys[at] for name, at in places if resource and at in resource.outer_keys}


@lru_cache(maxsize=4096)
def assigned_names(role: Role) -> set[str]:
    """Names that have no value until the service has answered."""
    names = {name for name, schema in role.sent.properties.items() if schema.assigned}
    if role.resource and not role.resource.client_assigns_id and not (role.id_from and role.id_from.is_sent):
        names.update(new_id_names(role))
    elif role.resource and role.kind is Kind.CREATE:
        names.discard(role.resource.id_field)
    return names - role.operation.named.keys()


@lru_cache(maxsize=4096)
def occasions_of(role: Role) -> list[Occasion]:
    """A parameter or field keeps its name, so an occasion that has the same one is not used."""
    own = _own_names(role)
    return [each for each in Occasion if each not in own]


def bound_names(role: Role) -> set[str]:
    return _own_names(role) | {each.value for each in occasions_of(role)}


def _own_names(role: Role) -> set[str]:
    fields = {*role.request_schema.properties, *role.sent_fields.properties}
    answered = role.shown.properties if role.operation.method == "POST" else {}
    return {
        *role.operation.named,
        *fields,
        *new_id_names(role),
        *outer_key_names(role),
        *filter(None, [moved_id_name(role)]),
        *(name for name in answered if answered[name].assigned),
    }


def _needs_assigned(contract: Contract, role: Role) -> bool:
    given = {*role.operation.named, *role.request_schema.properties, *role.sent_fields.properties, *new_id_names(role)}
    later = assigned_names(role) | (_own_names(role) - given)
    nodes = list(ast.walk(contract.formula))
    later -= {node.variable for node in nodes if isinstance(node, ast.Binder)}
    for node in nodes:
        if isinstance(node, ast.Name) and node.name in later:
            return True
        if isinstance(node, ast.Field) and (path := ast.request_path(node)) and role.request_schema.at(path).assigned:
            return True
    return False


def as_list(entry: Any) -> list[Any]:
    return entry if isinstance(entry, list) else [] if entry is None else [entry]


def read_clause(node: Node, clause: Clause, owner: str, role: Role | None, problems: list[str]) -> list[Contract]:
    """The contracts under one extension. What is wrong with any of them is added to `problems`."""
    moment = Moment.AFTER_WRITE if role and role.writes else Moment.AFTER_READ
    moment = {Clause.REQUIRES: Moment.BEFORE, Clause.INVARIANT: Moment.ALWAYS}.get(clause, moment)
    contracts = []
    for number, entry in enumerate(as_list(node.get(clause)), 1):
        place = f"{owner}, {clause} item {number}"
        if not isinstance(entry, str | bool):
            hint = " In YAML, quote a formula that holds ': '." if isinstance(entry, dict) else ""
            problems.append(f"{place}: expected a formula as text.{hint}")
            continue
        text = one_line(entry) if isinstance(entry, str) else "T" if entry else "F"
        try:
            formula = parse(text)
            errors = list(violations(formula, moment, bound_names(role) if role else ()))
            contracts.append(Contract(owner, clause, text, formula))
        except FormulaError as error:
            errors = [error]
        problems += [f"{place}, {error.pointing_at(text)}" for error in errors]
    return contracts
