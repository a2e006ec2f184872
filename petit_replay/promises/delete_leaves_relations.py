from collections.abc import Iterator
from functools import partial

from petit_replay.model.fields import deletion_marks
from petit_replay.model.instances import subjects_of
from petit_replay.model.members import Change, members_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.lists import is_usable
from petit_replay.promises.kit.phrases import at, braced, given
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

_MOST_LISTS = 2


class DeleteLeavesRelations(WritePromise):
    name = "delete-leaves-relations"
    sentence = "What was deleted has also left the lists of other things, such as `/tags/{id}/posts`."
    failure = "left the thing in another thing's list"
    fault = "stale-list"
    order = 680
    kinds = (Kind.DELETE,)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        if not (item := say.own_item) or not say.role.address.is_plain:
            return
        premises = [item.was_there, item.is_gone]
        if deletion_marks(say.resource):
            # Lists may show what is marked as deleted, but then its own does too.
            if not (own := next((each for each in say.listings if not each.get.role.address.via), None)):
                return
            premises.append(f"(for {say.s} in {own.get.body} :- {say.is_it(own, '!=')})")
        for listing, holder in _lists_elsewhere(say.resource):
            get, pattern = (say.get(listing, {holder.item_shape: term}) for term in (say.other, "*"))
            if get and pattern:
                is_another = f"{at(say.s, listing.member_id_at)} != {braced(say.own)}"
                absent = given([*premises, get.is_there], f"for {say.s} in {get.body} :- {is_another}")
                yield Rule(
                    "it has left the lists of other things", f"for {say.other} in seen(GET {pattern.url}) :- {absent}"
                )

    def tests(self, bench: Bench) -> Iterator[Test]:
        resource = bench.role.resource
        for listing, holder in _lists_elsewhere(resource) if resource and self.is_in_force(bench) else ():
            if resource and holder.creators:
                yield partial(_while_listed, bench, resource, listing, holder)


def _lists_elsewhere(resource: Resource) -> list[tuple[Role, Resource]]:
    """Each with the resource under whose path it lies. Under a parent, an id may be that of several things."""
    found = [(each, each.address.owner) for each in resource.roles if each.kind is Kind.LIST]
    found += [(each, link.parent) for link in resource.links if (each := link.role(Kind.LIST))]
    return [
        (listing, holder)
        for listing, holder in (found if not resource.parent and not resource.target else ())
        if holder and not holder.parent and listing.lists and listing.subject is resource and is_usable(listing)
    ][:_MOST_LISTS]


def _joiner(resource: Resource, holder: Resource) -> Role | None:
    """A write such as `PUT /posts/{id}/tags`."""
    writes = (each for each in (*resource.roles, *resource.actions) if holder in each.references.values())
    return next(
        (each for each in writes if (members := members_of(each)) and members.change is not Change.REMOVE), None
    )


def _while_listed(bench: Bench, resource: Resource, listing: Role, holder: Resource) -> None:
    reading, owner = bench.of(listing), bench.things.obtain(holder)
    thing = bench.things.create(resource, subjects_of(owner))
    if listing.resource and listing.resource is not resource:
        bench.things.create(listing.resource, subjects_of(owner, thing))
    elif holder not in resource.creators[0].references.values() and (joiner := _joiner(resource, holder)):
        joining = bench.of(joiner)
        joining.send(joining.draft(subjects_of(owner, thing)))
    if reading.send(reading.draft(subjects_of(owner))).is_accepted:
        bench.send(bench.draft(subjects_of(thing)))


PROMISE = DeleteLeavesRelations()
