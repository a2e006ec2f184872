from collections.abc import Iterator
from functools import partial

from petit_replay.model.instances import Draft, Subjects
from petit_replay.model.situations import Occasion
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.bounds import Bound
from petit_replay.promises.kit.limits import HIGHEST_REACHED, with_a_small_limit
from petit_replay.promises.kit.promise import Promise


class RaceKeepsLimit(Promise):
    name = "race-keeps-limit"
    sentence = "A numeric limit in an invariant holds when two writes at the same moment ask for its last place."
    failure = "gave the last place to two writes at the same moment"
    fault = "checked-too-early"
    order = 450

    def tests(self, bench: Bench) -> Iterator[Test]:
        for bound in bench.bounds if bench.has_worked and bench.may_send(Occasion.RACE) else ():
            if bound.owner and bound.is_fed_by(bench.role):
                yield partial(_race_for_the_last_place, bench, bound)


def _race_for_the_last_place(bench: Bench, bound: Bound) -> None:
    subjects, limit = with_a_small_limit(bench, bound)
    if limit > HIGHEST_REACHED:
        return
    for _ in range(int(limit) - 1):
        tried = bench.send(bench.draft(bench.things.complete(bench.role, subjects)))
        if not tried.is_accepted or tried.is_not_ok:
            return
    bench.race(_for_a_newcomer(bench, subjects), _for_a_newcomer(bench, subjects))


def _for_a_newcomer(bench: Bench, subjects: Subjects) -> Draft:
    """Two links to one target would be duplicates, and take one place."""
    target = bench.role.resource.target if bench.role.resource else None
    newcomer = {target: bench.things.create(target, {})} if target and target not in subjects else {}
    return bench.draft(bench.things.complete(bench.role, subjects | newcomer))


PROMISE = RaceKeepsLimit()
