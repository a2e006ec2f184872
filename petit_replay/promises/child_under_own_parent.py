from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from petit_replay.apostl.values import as_text
from petit_replay.model.fields import deletion_marks, hiding_marks
from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import ON_ITEM, Kind, Resource, Role
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.lists import (
    is_usable,
    shows_everything,
)
from petit_replay.promises.kit.phrases import Phrases, at, braced
from petit_replay.promises.kit.promise import Promise, Rule


class ChildUnderOwnParent(Promise):
    name = "child-under-own-parent"
    sentence = "Where 404 is declared, a child is not found under another parent."
    failure = "found a child under another parent"
    fault = "parent-ignored"
    order = 50

    def applies(self, role: Role) -> bool:
        resource = role.resource
        return bool(resource and resource.parent and role.kind in ON_ITEM and (role.writes or not resource.target))

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role, resource, key = say.role, say.role.resource, say.role.address.parameter
        if role.kind is not Kind.READ or not resource or not key:
            return
        if not role.operation.declares(404) or not role.address.is_by_id:
            return
        purpose, parent_id = "a child is not reachable under another parent", say.id_in_path(resource.parent)
        fields = [name for name, referred in resource.references.items() if referred is resource.parent]
        listing = say.get(resource.role(Kind.LIST))
        if parent_id and len(fields) == 1 and role.subject is resource and fields[0] in role.shown.properties:
            shown = at(say.answer, fields)
            yield Rule(purpose, f"{shown} != null => {shown} keeps {braced(parent_id)}")
        elif listing and _shows_every_child(listing.role, resource):
            is_it = f"{at(say.s, listing.role.member_id_at)} == {braced(key)}"
            yield Rule(purpose, f"exists {say.s} in {listing.body} :- {is_it}")

    def tests(self, bench: Bench) -> Iterator[Test]:
        if (resource := bench.role.resource) and resource.parent:
            yield partial(_under_another_parent, bench, resource, resource.parent)


def _shows_every_child(listing: Role, resource: Resource) -> bool:
    may_hide_some = deletion_marks(resource) or hiding_marks(resource)
    return listing.lists and is_usable(listing) and shows_everything(listing) and not may_hide_some


def _under_another_parent(bench: Bench, resource: Resource, parent: Resource) -> None:
    subjects = bench.subjects()
    child, other = subjects[resource], bench.things.other_than(subjects[parent])
    linked_there = [as_text(each.id) for each in bench.things.members(resource, other)] if resource.target else []
    if as_text(child.id) not in linked_there:
        stray = replace(child, parent=other, fields=dict(child.fields), owned=child.owned and other.owned)
        bench.send_if_refusable(bench.draft(subjects_of(stray)))


PROMISE = ChildUnderOwnParent()
