from collections.abc import Iterator
from functools import partial

from petit_replay.apostl.values import as_text
from petit_replay.model.instances import Instance, subjects_of
from petit_replay.model.refusals import declares_refusal_of
from petit_replay.model.resources import ON_ITEM, UPDATES, Kind, Resource
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import Phrases, at
from petit_replay.promises.kit.promise import Promise, Rule

_MAY = "a reference to something absent may be refused"
_MUST = "a reference to something absent is refused"


class AbsentReferenceRefused(Promise):
    name = "absent-reference-refused"
    sentence = "A reference to something absent is refused, where that refusal is declared."
    failure = "accepted a reference to something absent"
    fault = "reference-ignored"
    order = 70

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role, resource = say.role, say.role.resource
        if not resource or role.kind not in (Kind.CREATE, *UPDATES):
            return
        for name, referred in role.free_references.items():
            term, is_list = at(say.sent, [name]), role.sent_fields.properties[name].type == "array"
            if not (get := say.item(referred, say.s if is_list else term)):
                continue
            absent = f"exists {say.s} in {term} :- {get.was_gone}" if is_list else get.was_gone
            yield Rule(_MAY, f"{term} != null && {absent}", Clause.MAY_REFUSE)
            if declares_refusal_of(role, resource, name, referred):
                present = f"for {say.s} in {term} :- {get.is_not_absent}" if is_list else get.is_not_absent
                yield Rule(_MUST, f'!({term} in [null, 0, ""]) => {present}', Clause.REQUIRES)
        if resource.target and role.address.parameter and (get := say.item(resource.target, role.address.parameter)):
            yield Rule(_MAY, get.was_gone, Clause.MAY_REFUSE)
            if role.operation.declares(404):
                yield Rule(_MUST, get.is_not_absent, Clause.REQUIRES)

    def tests(self, bench: Bench) -> Iterator[Test]:
        role, resource = bench.role, bench.role.resource
        for name, referred in role.free_references.items():
            if referred.role(Kind.READ):
                yield partial(_with_absent_reference, bench, name, referred)
        if resource and resource.target and role.kind in ON_ITEM:
            yield partial(_unlinked, bench, resource, resource.target)


def _with_absent_reference(bench: Bench, name: str, referred: Resource) -> None:
    subjects = bench.subjects()
    absent = bench.things.absent(referred, subjects.get(referred.parent) if referred.parent else None)
    bench.send(bench.draft(subjects, {name: absent.reference(name, bench.role.sent_fields.at([name]))}))


def _unlinked(bench: Bench, resource: Resource, target: Resource) -> None:
    """Both ends are there, but not the link between them."""
    parent = bench.subjects()[resource].parent
    end = bench.things.obtain(target, avoid=[as_text(each.id) for each in bench.things.members(resource, parent)])
    bench.send_if_refusable(bench.draft(subjects_of(Instance(resource, end.id, parent), end)))


PROMISE = AbsentReferenceRefused()
