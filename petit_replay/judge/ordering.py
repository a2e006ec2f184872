"""Workers finish their steps in any order, and a replay in yet another. Both report them by number."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from itertools import count, groupby

from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.judge.verdicts import Judgement

# Each one holds its reads, so a worker that lags by more than this is reported late.
_WINDOW = 400


class InOrder:
    def __init__(self, emit: Callable[[Judgement], None]) -> None:
        self._emit = emit
        self._waiting: list[tuple[int, int, Judgement]] = []
        self._arrivals = count()

    def add(self, result: Judgement) -> None:
        heapq.heappush(self._waiting, (result.number, next(self._arrivals), result))
        self.flush(_WINDOW)

    def flush(self, keep: int = 0) -> None:
        while len(self._waiting) > keep:
            self._emit(heapq.heappop(self._waiting)[2])


def in_lane_order(exchanges: Iterable[Exchange]) -> Iterator[Exchange]:
    """As if the workers had worked one after another. What they did has nothing to do with each other."""
    for _, part in groupby((e for e in exchanges if e.role is not Purpose.PASSED), lambda e: e.lane > 0):
        yield from sorted(part, key=lambda each: each.lane)
