"""Doing the same work on many items in other processes."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from petit_replay.errors import PetitError

Item = TypeVar("Item")
Done = TypeVar("Done")

_work: list[Callable[[Any], Any]] = []


def in_processes(work: Callable[[Item], Done], items: Sequence[Item], jobs: int) -> Generator[Done, None, None]:
    """The results, in the order of the items."""
    return (_in_pool if _may_fork() else _in_new_interpreter)(work, items, jobs)


def _may_fork() -> bool:
    """A child would inherit the locks that other threads hold, native ones too, and could wait for them for ever."""
    with suppress(OSError):
        return sys.platform == "linux" and len(list(Path("/proc/self/task").iterdir())) == 1
    return False


def _in_pool(work: Callable[[Item], Done], items: Sequence[Item], jobs: int) -> Generator[Done, None, None]:
    # A forked worker has what is loaded at no cost. Otherwise it is pickled, and loaded again.
    context = multiprocessing.get_context("fork" if _may_fork() else "spawn")
    pool = ProcessPoolExecutor(min(jobs, len(items)), context, _start_worker, (work,))
    try:
        yield from pool.map(_work_on, items)
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(work: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _work[:] = [work]


def _work_on(item: Any) -> Any:
    return _work[0](item)


def _in_new_interpreter(work: Callable[[Item], Done], items: Sequence[Item], jobs: int) -> Generator[Done, None, None]:
    """Workers spawned from here would each run the caller's script again, with whatever that sends or writes."""
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve_parent; serve_parent()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as child:
        assert child.stdin and child.stdout
        try:
            with child.stdin:
                pickle.dump((work, items, jobs), child.stdin)
            for _ in items:
                if isinstance(result := pickle.load(child.stdout), PetitError):
                    raise result
                yield result
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            raise PetitError(f"the worker processes ended early, with exit code {child.wait()}.") from None


def serve_parent() -> None:
    """Stops when the parent no longer reads, so Ctrl-C is left to the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    results = _in_pool(*pickle.load(sys.stdin.buffer))
    with suppress(BrokenPipeError), os.fdopen(os.dup(sys.stdout.fileno()), "wb") as parent, closing(results):
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nothing that is printed may land among the results.
        try:
            for result in results:
                pickle.dump(result, parent)
                parent.flush()
        except PetitError as error:
            pickle.dump(error, parent)
