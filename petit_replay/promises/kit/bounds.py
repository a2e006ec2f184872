"""The numeric limits that contracts state, in terms of the resource model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.values import is_number
from petit_replay.model.resources import Kind, Model, Resource, Role
from petit_replay.promises.kit.contracts import Contract


class Quantity(NamedTuple):
    """A field of a resource or, with no field, the number of members in its collection."""

    resource: Resource
    field: str | None


@dataclass(frozen=True)
class Bound:
    """`low` must not pass `high`."""

    low: Quantity | float
    high: Quantity | float

    def field_of(self, resource: Resource | None, side: Quantity | float) -> str | None:
        return side.field if isinstance(side, Quantity) and side.resource is resource else None

    @property
    def owner(self) -> Resource | None:
        """The resource each of whose members has a limit of its own."""
        sides = [side for side in (self.high, self.low) if isinstance(side, Quantity)]
        return next((side.resource for side in sides if side.field), sides[0].resource.parent)

    def is_fed_by(self, role: Role) -> bool:
        resource = role.resource
        if isinstance(self.low, Quantity) and self.low.field is None:
            return resource is self.low.resource and resource is not None and role in resource.creators[:1]
        touched = {source.resource for source in role.sources.values()} | set(
            resource.references.values() if resource else ()
        )
        return role.kind in (Kind.CREATE, Kind.ACTION) and self.owner in touched


def quantity(term: ast.Term, model: Model, variables: dict[str, Resource | None]) -> Quantity | None:
    root, path = ast.split_path(term)
    resource = variables.get(root.name) if isinstance(root, ast.Name) else None
    if isinstance(root, ast.Read) and root.url and root.part == "response_body":
        role = model.role_at("GET", ast.url_pattern(root.url))
        if not role or not role.resource:
            return None
        if role.kind is Kind.READ_PART:
            return Quantity(role.resource, role.address.part)
        if role.kind in (Kind.LIST, Kind.SEARCH):
            return Quantity(role.resource, None)
        resource, path = role.subject, path[len(role.address.shown_at) :]
    if not resource or not path:
        return None
    if embedded := resource.related.get(path[0]):
        holders = (
            each for each in (*resource.children, *resource.links) if embedded in (each, each.target, each.parent)
        )
        return Quantity(next(holders, embedded), None)
    return Quantity(resource, path[0]) if len(path) == 1 else None


def resources_read_by(contracts: Iterable[Contract], model: Model) -> set[Resource]:
    urls = [node for each in contracts for node in ast.walk(each.formula) if isinstance(node, ast.Url)]
    return {role.resource for url in urls if (role := model.role_at("GET", ast.url_pattern(url))) and role.resource}


def find_bounds(contracts: Iterable[Contract], model: Model) -> list[Bound]:
    found = (bound for contract in contracts for bound in _bounds_in(contract.formula, model, {}))
    return list(dict.fromkeys(found))


def _bounds_in(node: ast.Node, model: Model, variables: dict[str, Resource | None]) -> Iterator[Bound]:
    if isinstance(node, ast.Quantified):
        members = quantity(node.collection, model, variables)
        variables = {**variables, node.variable: members and (members.resource.target or members.resource)}
    if isinstance(node, ast.Comparison) and node.operator in ast.ORDERINGS:
        sides: list[Any] = [
            side.value if isinstance(side, ast.Literal) else quantity(side, model, variables)
            for side in (node.left, node.right)
        ]
        low, high = sides if node.operator.startswith("<") else reversed(sides)
        if all(isinstance(side, Quantity) or is_number(side) for side in sides) and not all(map(is_number, sides)):
            if not (isinstance(high, Quantity) and high.field is None):
                yield Bound(low, high)
    for child in ast.children(node):
        yield from _bounds_in(child, model, variables)
