"""Threads that each work through their share of a job."""

import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

from petit_replay.transport.pacing import Turns

T = TypeVar("T")


def work_side_by_side(
    workers: int, work: Callable[[int], None], call_off: Callable[[BaseException], None], turns: Turns
) -> None:
    """Returns when all have ended. The first error of any calls off the rest, and is raised."""
    errors: list[BaseException] = []

    def fail(error: BaseException) -> None:
        errors.append(error)
        call_off(error)

    def run(worker: int, ended: threading.Event) -> None:
        with turns.taken():
            try:
                work(worker)
            except BaseException as error:
                fail(error)
            finally:
                ended.set()

    endings = [threading.Event() for _ in range(workers)]
    for worker, ended in enumerate(endings, 1):
        threading.Thread(target=run, args=(worker, ended), name=f"worker {worker}", daemon=True).start()
    while not all(ended.is_set() for ended in endings):
        try:
            for ended in endings:
                ended.wait()
        except KeyboardInterrupt as interrupt:
            # The clean-up must not start while a create is on its way. Each worker has one step left at most.
            with turns.taken():
                fail(interrupt)
    if errors:
        raise errors[0]


def for_each(items: Iterable[T], work: Callable[[T], object], workers: int, turns: Turns) -> None:
    waiting = list(items)[::-1]

    def work_through(worker: int) -> None:
        while waiting:
            work(waiting.pop())

    if workers > 1:
        work_side_by_side(workers, work_through, lambda error: waiting.clear(), turns)
    else:
        work_through(1)
