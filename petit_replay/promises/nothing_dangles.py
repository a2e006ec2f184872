from collections.abc import Iterator
from functools import partial

from petit_replay.model.fields import deletion_marks
from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import Kind, Resource
from petit_replay.model.ties import Tie, ties_of
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import at, braced, given, unless
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class NothingDangles(WritePromise):
    name = "nothing-dangles"
    sentence = "What a DELETE speaks of, or what shows the thing whole, does not name it once it is deleted."
    failure = "left a reference to what it deleted"
    fault = "reference-dangles"
    order = 685
    kinds = (Kind.DELETE,)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        for tie in ties_of(say.role):
            holder, pattern = say.item(tie.holder, say.other), say.item(tie.holder, "*")
            if not holder or not pattern or not (item := say.own_item):
                continue
            each, named = f"{say.other} in seen(GET {pattern.url})", _names_it(say, tie, holder.old_body)
            premises = ["response_code(this) != 202", item.is_gone, named, holder.is_there]
            premises += unless(holder.body, deletion_marks(tie.holder))
            yield Rule("nothing names it", f"for {each} :- {given(premises, f'!{_names_it(say, tie, holder.body)}')}")
            in_use = f"response_code(this) in [400, 409, 412, 422] && (exists {each} :- {named})"
            yield Rule("a resource that is in use may be kept", in_use, Clause.MAY_REFUSE)

    def tests(self, bench: Bench) -> Iterator[Test]:
        if (resource := bench.role.resource) and self.is_in_force(bench):
            for tie in ties_of(bench.role):
                yield partial(_while_named, bench, resource, tie)


def _names_it(say: WritePhrases, tie: Tie, holder: str) -> str:
    field, own = at(holder, [tie.field]), braced(say.own)
    if tie.id_at is None:
        return f"({field} == {own})"
    return f"({field} != null && (exists {say.s} in {field} :- {at(say.s, tie.id_at)} == {own}))"


def _while_named(bench: Bench, resource: Resource, tie: Tie) -> None:
    thing = bench.things.create(resource, {})
    holder = bench.things.create(tie.holder, {} if tie.link else subjects_of(thing))
    if tie.link:
        bench.things.create(tie.link, subjects_of(holder, thing))
    bench.send(bench.draft(subjects_of(thing)))


PROMISE = NothingDangles()
