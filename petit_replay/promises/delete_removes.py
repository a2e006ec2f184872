from collections.abc import Iterator
from functools import partial

from petit_replay.model.fields import deletion_marks
from petit_replay.model.resources import Kind, Resource
from petit_replay.promises.kit.bench import Bench, PlainTest, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import at
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

_MOST_DEPENDANTS = 2


class DeleteRemoves(WritePromise):
    name = "delete-removes"
    sentence = "What was deleted is gone, unless the DELETE is refused because it is in use."
    failure = "did not delete it"
    fault = "write-not-stored"
    order = 200
    kinds = (Kind.DELETE,)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        if item := say.own_item:
            marks = [] if say.resource.target else deletion_marks(say.resource)
            marked = "".join(f" || {at(item.body, [name])} {test}" for name, test in marks)
            yield Rule("a deleted resource is gone", item.is_gone + marked)
        for formula in _in_use(say):
            yield Rule("a resource that is in use may be kept", formula, Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        bench.send(plain.draft)

    def tests(self, bench: Bench) -> Iterator[Test]:
        resource = bench.role.resource
        dependants = [each for each in (*resource.children, *resource.links) if each.creators] if resource else []
        for dependant in dependants[:_MOST_DEPENDANTS]:
            yield partial(_with_dependant, bench, dependant)


def _in_use(say: WritePhrases) -> Iterator[str]:
    role, resource = say.role, say.resource
    if role.operation.declares(409):
        yield "response_code(this) == 409"
        return
    lists = (each for child in (*resource.children, *resource.links) for each in child.roles if each.kind is Kind.LIST)
    for get in filter(None, map(say.get, lists)):
        if get.role.lists and say.id_in_path(resource) and f"{{{role.address.parameter}}}" in get.url:
            yield f"response_code(this) in [400, 409, 412, 422] && {get.old_body} != []"


def _with_dependant(bench: Bench, dependant: Resource) -> None:
    subjects = bench.subjects()
    bench.things.create(dependant, subjects)
    bench.send(bench.draft(subjects))


PROMISE = DeleteRemoves()
