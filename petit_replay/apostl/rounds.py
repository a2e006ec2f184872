"""Gathering the reads that formulas need, so that those which do not depend on each other go out together.

A formula stops at its first missing read and is evaluated again once that is made. So no read is made on a guess.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from petit_replay.apostl.scope import LiveState, Scope

T = TypeVar("T")
MOST_WANTED = 64
# A chain of reads that each depend on the last gains nothing from more.
_MOST_ROUNDS = 100


class Deferred(Exception):
    """It is no `Unknown`, since nothing may be concluded from it."""


def in_rounds(tasks: Sequence[Callable[[Scope], T]], scope: Scope, state: LiveState) -> list[T]:
    results: dict[int, T] = {}
    try:
        for number in range(_MOST_ROUNDS + 1):
            scope.live, scope.wanted = state if number < _MOST_ROUNDS else None, []
            for position in (each for each in range(len(tasks)) if each not in results):
                asked = len(scope.wanted)
                with suppress(Deferred):
                    result = tasks[position](scope)
                    if len(scope.wanted) == asked:
                        results[position] = result
            if not scope.wanted:
                break
            state.read_together(scope.wanted)
    finally:
        scope.live = None
    return [results[position] for position in range(len(tasks))]
