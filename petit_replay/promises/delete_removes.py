from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from petit_replay.errors import Unavailable
from petit_replay.model.fields import deletion_marks
from petit_replay.model.instances import Instance, subjects_of
from petit_replay.model.refusals import declares_refusal_of
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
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
        resource = bench.role.resource
        if resource and not resource.target and (gone := plain.subjects.get(resource)):
            for role in _must_refuse_it(resource):
                with suppress(Unavailable):
                    _about_what_is_gone(bench.of(role), gone)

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


def _must_refuse_it(resource: Resource) -> list[Role]:
    """An update of it, a create under it, and one that names it. A row that is only marked as deleted may pass."""
    updates = [
        each for each in resource.roles if each.kind in UPDATES and each.address.is_plain and not each.may_upsert
    ]
    under = [each for child in resource.children if (each := child.role(Kind.CREATE)) and child.role(Kind.DELETE)]
    naming_it = [
        each
        for referrer, name in resource.named_in
        if (each := referrer.role(Kind.CREATE)) and referrer.role(Kind.DELETE) and referrer is not resource
        if name in each.free_references and declares_refusal_of(each, referrer, name, resource)
    ]
    by_path = [[each for each in roles if each.operation.declares(404)] for roles in (updates, under)]
    return [roles[0] for roles in (*by_path, naming_it) if roles]


def _about_what_is_gone(bench: Bench, gone: Instance) -> None:
    subjects = subjects_of(gone)
    draft = bench.draft(bench.things.complete(bench.role, subjects) if bench.role.kind is Kind.CREATE else subjects)
    # Its id may have been given out again.
    if bench.has_worked and bench.things.status(gone) in (404, 410):
        bench.send(draft)


def _with_dependant(bench: Bench, dependant: Resource) -> None:
    subjects = bench.subjects()
    bench.things.create(dependant, subjects)
    bench.send(bench.draft(subjects))


PROMISE = DeleteRemoves()
