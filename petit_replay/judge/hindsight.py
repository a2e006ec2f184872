"""What else went on during a step. A live run finds that out, and its cassette tells a replay."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from petit_replay.cassette.format import Disturbance, Exchange
from petit_replay.judge.call import Call
from petit_replay.judge.verdicts import Judgement
from petit_replay.model.resources import Role


class RowChange(NamedTuple):
    """A row that differs across a write. `old` or `new` is None where it is not there."""

    listing: Role
    url: str
    id: str
    old: Any
    new: Any
    offset: int = 0
    """1 or -1 if it stood just after or before the written thing."""


class Hindsight:
    def __init__(self, disturbances: Iterable[Disturbance] = ()) -> None:
        self.disturbances = {(each.step, each.started): each for each in disturbances}

    def _of(self, exchange: Exchange | None) -> Disturbance | None:
        return self.disturbances.get((exchange.step, exchange.started)) if self.disturbances and exchange else None

    def rows_of_others(self, exchange: Exchange) -> dict[str, list[str]]:
        """Those that inferred contracts leave out at this step."""
        disturbance = self._of(exchange)
        return disturbance.rows if disturbance else {}

    def finds_more(self, call: Call, exchange: Exchange, changes: Callable[[], list[RowChange]]) -> bool:
        """Asked of a write that broke a contract: whether `rows_of_others` has just grown."""
        return False

    def is_repeated(self, result: Judgement) -> bool:
        """Asked once of each verdict, which is not reported if so."""
        disturbance = self._of(result.exchange)
        return disturbance is not None and disturbance.repeated
