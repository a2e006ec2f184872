from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from petit_replay.errors import Unavailable
from petit_replay.model.instances import subjects_of
from petit_replay.model.refusals import answers_a_list
from petit_replay.model.resources import ON_ITEM, Kind, Resource
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import GONE_LIST, Phrases
from petit_replay.promises.kit.promise import Promise, Rule

_MAY = "what is absent may be refused"


class AbsentParentRefused(Promise):
    name = "absent-parent-refused"
    sentence = "Where 404 is declared, a request under an absent parent is refused."
    failure = "accepted a request under an absent parent"
    fault = "absent-parent-accepted"
    order = 60

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role = say.role
        for name, source in role.sources.items():
            is_own = role.kind in ON_ITEM and name == role.address.parameter
            lookups = (each for each in source.resource.lookups if each.address.key_at == (source.field,))
            get = say.get(next(lookups, None) if source.field else source.resource.role(Kind.READ))
            if not get or (is_own and role.kind is Kind.READ):
                yield Rule(_MAY, f"response_code(this) in {GONE_LIST}", Clause.MAY_REFUSE)
                continue
            yield Rule(_MAY, get.was_gone if role.writes else get.is_gone, Clause.MAY_REFUSE)
            # Upserts and idempotent deletes are legal, so only a parent is required, and never for a delete.
            if not is_own and role.kind is not Kind.DELETE and role.operation.declares(404):
                if answers_a_list(role):
                    # To list nothing misleads nobody, so the judge only warns of it.
                    yield Rule("an absent parent has no children", f"{get.is_not_absent} || {say.answer} in [[], null]")
                else:
                    yield Rule("an absent parent is refused", get.is_not_absent, Clause.REQUIRES)
        if role.address.is_in_body and role.resource and (get := say.item(role.resource, say.sent_id(role.resource))):
            yield Rule(_MAY, get.was_gone, Clause.MAY_REFUSE)

    def tests(self, bench: Bench) -> Iterator[Test]:
        for source in bench.role.sources.values():
            yield partial(_with_absent, bench, source.resource)


def _with_absent(bench: Bench, resource: Resource) -> None:
    try:
        subjects = bench.subjects()
    except Unavailable:
        subjects = subjects_of(bench.things.parent_for(resource))
    parent = subjects.get(resource.parent) if resource.parent else None
    subjects = {each: replace(instance, owned=False) for each, instance in subjects.items()}
    bench.send_if_refusable(bench.draft({**subjects, resource: bench.things.absent(resource, parent)}))


PROMISE = AbsentParentRefused()
