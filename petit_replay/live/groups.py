"""Which operations have nothing to do with each other, and so may be tested side by side."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from petit_replay.apostl import syntax as ast
from petit_replay.model.candidates.references import Referrals
from petit_replay.model.resources import Resource, Role
from petit_replay.promises.kit.bounds import resources_read_by
from petit_replay.promises.kit.contracts import Contract
from petit_replay.spec import Spec


@dataclass(eq=False)
class Group:
    """Operations that share a resource or a reference."""

    roles: list[Role] = field(default_factory=list)
    resources: set[Resource] = field(default_factory=set)


def _touched_by(role: Role, spec: Spec, referrals: Referrals) -> Iterator[Resource | None]:
    yield from (role.resource, role.subject, role.address.owner, *role.references.values())
    yield from (each.resource for each in role.sources.values())
    yield from (each.resource for each in (*role.other_references.values(), *role.parameter_references.values()))
    yield from (each.reference.resource for _, found in referrals.of_role(role) for each in found)
    yield from resources_read_by(spec.written[role.operation], spec.model)
    if resource := role.resource:
        yield from (resource.parent, resource.target, *resource.references.values())


def _groups(spec: Spec) -> list[Group]:
    referrals, homes, groups = Referrals(spec.model), dict[Resource, Group](), dict[Group, None]()
    for role in spec.model.roles.values():
        group = Group([role], set(filter(None, _touched_by(role, spec, referrals))))
        for other in {homes[each] for each in group.resources if each in homes}:
            del groups[other]
            group, other = (other, group) if len(other.roles) > len(group.roles) else (group, other)
            group.roles += other.roles
            group.resources |= other.resources
        groups[group] = None
        homes |= dict.fromkeys(group.resources, group)
    return list(groups)


def _reads_beyond_resources(contracts: list[Contract], spec: Spec) -> bool:
    urls = (node for each in contracts for node in ast.walk(each.formula) if isinstance(node, ast.Url))
    return not all((role := spec.role_at("GET", ast.url_pattern(url))) and role.resource for url in urls)


def unrelated_groups(spec: Spec, is_tested: Callable[[Role], bool]) -> list[Group]:
    """The rest is tested alone: what an invariant reads, what may touch anything, and the APIs that have such."""
    if _reads_beyond_resources(spec.invariants, spec):
        return []

    def may_touch_anything(role: Role) -> bool:
        is_unbound = role.writes and not role.resource and not role.sources
        return is_unbound or _reads_beyond_resources(spec.written[role.operation], spec)

    tested = {group: roles for group in _groups(spec) if (roles := list(filter(is_tested, group.roles)))}
    apis = {group: {role.operation.api for role in roles} for group, roles in tested.items()}
    alone = {
        each for each, roles in tested.items() if each.resources & spec.watched or any(map(may_touch_anything, roles))
    }
    while alone:
        closed = {api for group in alone for api in apis.pop(group)}
        alone = {group for group, names in apis.items() if names & closed}
    return list(apis)
