from collections.abc import Iterator
from functools import partial

from petit_replay.model.resources import Kind
from petit_replay.promises.kit.bench import Bench, PlainTest, Test
from petit_replay.promises.kit.contracts import Contract
from petit_replay.promises.kit.promise import Promise


class PreconditionsEnforced(Promise):
    name = "preconditions-enforced"
    sentence = "A request is refused if one of its `x-requires` is false. Each is made false in turn."
    failure = "accepted what a precondition forbids"
    fault = "precondition-ignored"
    order = 190

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        """An action often makes its own precondition false, as a cancellation does."""
        if bench.role.kind is Kind.ACTION and bench.false_preconditions(plain.draft):
            bench.send(plain.draft)

    def tests(self, bench: Bench) -> Iterator[Test]:
        for precondition in bench.contracts.requires:
            yield partial(_with_false, bench, precondition)


def _with_false(bench: Bench, precondition: Contract) -> None:
    if draft := bench.falsifying(precondition):
        bench.send(draft)


PROMISE = PreconditionsEnforced()
