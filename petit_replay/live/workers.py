"""Threads that each work through their share of a schedule."""

import threading
from collections.abc import Callable

from petit_replay.transport.pacing import Turns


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
