"""Workers finish their steps in any order, and a replay in yet another. Both report them by number."""

import heapq
from collections.abc import Callable
from itertools import count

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
