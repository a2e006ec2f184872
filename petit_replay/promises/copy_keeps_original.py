from collections.abc import Iterator
from contextlib import suppress

from petit_replay.errors import Unavailable
from petit_replay.model.actions import acted_on, verb_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.lists import is_usable, members_stay, unchanged
from petit_replay.promises.kit.phrases import Phrases, given
from petit_replay.promises.kit.promise import Promise, Rule

_COPYING = ("copy", "clone", "duplicate", "fork")


class CopyKeepsOriginal(Promise):
    name = "copy-keeps-original"
    sentence = "Copying a thing leaves it and its children as they were."
    failure = "changed the thing that it copied"
    fault = "update-loses-it"
    order = 595
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        resource = acted_on(role)
        verb = verb_of(role, resource) if resource else None
        return verb is not None and verb.word in _COPYING and not verb.about

    def rules(self, say: Phrases) -> Iterator[Rule]:
        resource = acted_on(say.role)
        if not resource or not (item := say.item(resource)):
            return
        yield Rule("the original stays", given([item.was_there], unchanged(item, resource)))
        for child in _listed_children(resource):
            if listing := say.get(child.role(Kind.LIST)):
                yield Rule("its children stay", members_stay(listing, child, say))

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        resource = acted_on(bench.role)
        children = [each for each in _listed_children(resource) if each.creators] if resource else []
        if children and self.is_in_force(bench):
            for child in children:
                with suppress(Unavailable):
                    bench.things.create(child, plain.subjects)
            bench.send(bench.draft(plain.subjects))


def _listed_children(resource: Resource) -> list[Resource]:
    return [each for each in resource.children if (listing := each.role(Kind.LIST)) and is_usable(listing)]


PROMISE = CopyKeepsOriginal()
