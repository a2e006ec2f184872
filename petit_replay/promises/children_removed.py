from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from petit_replay.model.fields import Path, deletion_marks
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.openapi.operations import Parameter
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.lists import is_usable, stable_fields
from petit_replay.promises.kit.phrases import at, braced, given, only
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import squash

_CASCADES = ("force", "cascade", "recursive", "recurse")
_MOST_KINDS = 2


class ChildrenRemoved(WritePromise):
    name = "children-removed"
    sentence = "The deletion of a parent leaves no child that can be read as its own."
    failure = "left a child readable"
    fault = "children-kept"
    order = 560
    kinds = (Kind.DELETE,)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        if not (parent := say.own_item) or not say.role.address.is_by_id:
            return
        for listing in _lists_of_children(say.resource):
            child, get = listing.resource, say.get(listing)
            if not child or not get or not (read := say.item(child, at(say.s, listing.member_id_at))):
                continue
            excuses = [f"{at(read.body, [name])} {test}" for name, test in deletion_marks(child)]
            if via := listing.address.via:
                excuses.append(f"{at(read.body, [via.field])} != {braced(say.own)}")
            gone = f"for {say.s} in {get.old_body} :- {' || '.join([read.is_gone, *excuses])}"
            yield Rule(
                "its children are gone", given([parent.is_gone, get.was_there, f"{get.old_body}.length > 0"], gone)
            )
            if via:
                in_use = f"response_code(this) in [400, 409, 412, 422] && {get.old_body}.length > 0"
                yield Rule("a resource that is in use may be kept", in_use, Clause.MAY_REFUSE)
            overview = say.get(child.overview) if _naming_its_parent(child) else None
            if overview and not deletion_marks(child) and not deletion_marks(say.resource):
                fields = [*stable_fields(listing, child), *_naming_its_parent(child)]
                unlisted = f"{only(say.s, fields)} != {only(say.other, fields)}"
                pairs = f"for {say.s} in {get.old_body}, {say.other} in {overview.body} :- {unlisted}"
                premises = [parent.is_gone, get.was_there, f"{get.old_body}.length > 0", overview.is_there]
                yield Rule("its children are listed no more", given(premises, pairs))

    def tests(self, bench: Bench) -> Iterator[Test]:
        """A plain DELETE of a parent with a nested child is a test of `delete-removes`."""
        resource, cascade = bench.role.resource, _cascade(bench.role)
        for listing in _lists_of_children(resource) if resource and self.is_in_force(bench) else ():
            if listing.resource and (cascade or listing.address.via):
                yield partial(_with_child, bench, listing.resource, cascade)


def _lists_of_children(parent: Resource) -> list[Role]:
    return [
        role
        for child in (*parent.children, *parent.owned)
        for role in child.roles
        if role.kind is Kind.LIST and role.lists and role.subject is child and is_usable(role)
        if (role.address.owner or child.parent) is parent and not child.target and child.role(Kind.READ)
        if child.creators
    ][:_MOST_KINDS]


def _naming_its_parent(child: Resource) -> list[Path]:
    """One that has been moved to another parent, or to none, may stay."""
    return [(name,) for name, referred in child.references.items() if referred is child.parent]


def _cascade(role: Role) -> Parameter | None:
    flags = (each for each in role.operation.located("query") if each.schema.type == "boolean")
    return next((each for each in flags if squash(each.name) in _CASCADES), None)


def _with_child(bench: Bench, child: Resource, cascade: Parameter | None) -> None:
    subjects = bench.subjects()
    bench.things.create(child, subjects)
    draft = bench.draft(subjects)
    bench.send(replace(draft, arguments={**draft.arguments, cascade: True}) if cascade else draft)


PROMISE = ChildrenRemoved()
