"""A NOT OK that came while others were writing is not reported until its test has been made again."""

from collections.abc import Callable
from dataclasses import dataclass, field

from petit_replay.cassette.format import Disturbance, Exchange, Purpose
from petit_replay.judge.call import Call
from petit_replay.judge.hindsight import Hindsight, RowChange
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.model.resources import Kind
from petit_replay.openapi.operations import Operation
from petit_replay.promises.kit.contracts import Clause, Contract
from petit_replay.safety.safeguards import Safeguards
from petit_replay.spec import Spec

Failure = tuple[Operation | None, Contract | int | None]
"""By the contract that is false, or else by the status."""
_TIMES_BESIDE_OTHER_CLIENTS = 3


def _failures(result: Judgement) -> list[Failure]:
    causes = result.failures or [result.exchange.status if result.exchange else None]
    return [(result.operation, cause) for cause in causes]


@dataclass
class _Attempt:
    held: list[Judgement] = field(default_factory=list)
    times: dict[Failure, int] = field(default_factory=dict)
    """In how many attempts in a row each has been seen."""
    judged: set[Operation | None] = field(default_factory=set)


class Doubts(Hindsight):
    """One for each worker."""

    def __init__(self, spec: Spec, safeguards: Safeguards) -> None:
        super().__init__()
        self.is_crowded = False
        """Other workers are at work."""
        self.dismissed: set[Failure] = set()
        self.unsettled: set[Operation] = set()
        self._spec, self._safeguards, self._others = spec, safeguards, safeguards.other_clients
        self._confirmed: set[Failure] = set()
        self._beyond_doubt: Exchange | None = None
        self._now: _Attempt | None = None
        self._earlier = _Attempt()

    def for_worker(self) -> "Doubts":
        other = Doubts(self._spec, self._safeguards)
        other.disturbances, other.dismissed, other._confirmed = self.disturbances, self.dismissed, self._confirmed
        other.unsettled = self.unsettled
        return other

    def _entry(self, exchange: Exchange) -> Disturbance:
        key = (exchange.step, exchange.started)
        return self.disturbances.setdefault(key, Disturbance(*key, {}))

    def finds_more(self, call: Call, exchange: Exchange, changes: Callable[[], list[RowChange]]) -> bool:
        has_grown = False
        for change in changes():
            if self._others.made(change, exchange, call.sent_fields()):
                ids = self._entry(exchange).rows.setdefault(change.listing.operation.label, [])
                has_grown |= change.id not in ids
                ids += [] if change.id in ids else [change.id]
            else:
                self._beyond_doubt = exchange
        return has_grown

    def begin_attempt(self) -> None:
        self._earlier, self._now = self._now or _Attempt(), _Attempt()

    def end_attempt(self) -> list[Judgement]:
        """Those of the attempt before that stand as they are, since their operation could not be sent again."""
        now = self._now or _Attempt()
        standing = [each for each in self._earlier.held if not self._was_tried_again(each, now)]
        self._earlier = _Attempt()
        return self._restored(standing)

    def _was_tried_again(self, result: Judgement, attempt: _Attempt) -> bool:
        if result.operation and self._safeguards.tripwire.objection(result.operation):
            return result.operation in attempt.judged
        is_a_step = result.exchange is not None and result.exchange.role in (Purpose.TEST, Purpose.SETUP)
        return not is_a_step or result.operation in attempt.judged

    @property
    def are_open(self) -> bool:
        return bool(self._now and self._now.held)

    @property
    def in_question(self) -> set[Operation]:
        return {each.operation for each in (self._now.held if self._now else ()) if each.operation}

    def cut_short(self) -> None:
        """There is no time to repeat. Only what did harm stands without."""
        tripwire = self._safeguards.tripwire
        for attempt in filter(None, (self._earlier, self._now)):
            harmful = [each for each in attempt.held if each.operation and tripwire.objection(each.operation)]
            self.unsettled.update(each.operation for each in attempt.held if each not in harmful and each.operation)
            attempt.held = harmful

    def close(self, drops: bool = False) -> list[Judgement]:
        """No attempt follows. Gives those that are still open, which stand unless they are dropped."""
        held = [*self._earlier.held, *(self._now.held if self._now else ())]
        self._earlier, self._now = _Attempt(), None
        return [] if drops else self._restored(held)

    def _restored(self, results: list[Judgement]) -> list[Judgement]:
        for result in results:
            self._confirm(_failures(result))
            if result.exchange:
                self._entry(result.exchange).repeated = False
        return results

    def _confirm(self, failures: list[Failure]) -> None:
        self._confirmed.update(failures)
        self.dismissed.difference_update(failures)

    def is_repeated(self, result: Judgement) -> bool:
        now, exchange = self._now, result.exchange
        if not now or not exchange:
            return False
        now.judged.add(result.operation)
        # An invariant that is false stays false, so it cannot be broken a second time.
        if result.verdict is not Verdict.NOT_OK or any(e.clause is Clause.INVARIANT for e in result.failures or ()):
            return False
        failures = _failures(result)
        now.times |= {each: self._earlier.times.get(each, 0) + 1 for each in failures}
        if self._confirmed.isdisjoint(failures) and self._is_in_doubt(
            result, max(map(now.times.__getitem__, failures))
        ):
            now.held.append(result)
            self.dismissed.update(failures)
            self._entry(exchange).repeated = True
            return True
        self._confirm(failures)
        return False

    def _is_in_doubt(self, result: Judgement, times: int) -> bool:
        if self.is_crowded:
            return True
        if not result.failures or result.exchange is self._beyond_doubt or times >= _TIMES_BESIDE_OTHER_CLIENTS:
            return False
        role = self._spec.model.roles.get(result.operation) if result.operation else None
        return self._others.are_at_work_in(role.resource.role(Kind.LIST) if role and role.resource else None)
