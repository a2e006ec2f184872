"""Handing the plan's operations to workers."""

import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from petit_replay.live.groups import Group
from petit_replay.model.resources import Role


class Task(NamedTuple):
    round_number: int
    role: Role


class Schedule:
    """A group stays with the worker that began it. Whoever calls holds the lock of `changed`."""

    def __init__(self, tasks: dict[Task, Group], phases: dict[Task, object], changed: threading.Condition) -> None:
        """`tasks` are in the plan's order. Those of one API wait for each other where their phases differ."""
        self.open = dict(tasks)
        self._phases, self._changed = phases, changed
        self._workers: dict[Group, int] = {}
        self._at_work = 0
        self._wanting_quiet = 0
        self._is_called_off = False

    def _next_for(self, worker: int) -> Task | None:
        passed: set[Group] = set()
        phases: dict[str, object] = {}
        for task, group in self.open.items():
            is_due = phases.setdefault(task.role.operation.api, self._phases[task]) == self._phases[task]
            if is_due and group not in passed and self._workers.get(group, worker) == worker:
                return task
            passed.add(group)
        return None

    def tasks_of(self, worker: int) -> Generator[tuple[Task, Group], None, None]:
        while self.open and not self._is_called_off:
            if self._wanting_quiet or not (task := self._next_for(worker)):
                self._changed.wait()
                continue
            self._workers[self.open[task]] = worker
            self._at_work += 1
            try:
                yield task, self.open[task]
                del self.open[task]
            finally:
                self._at_work -= 1
                self._changed.notify_all()

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Within a task: waits until the others have finished theirs, and lets none begin."""
        self._wanting_quiet += 1
        self._at_work -= 1
        self._changed.notify_all()
        try:
            self._changed.wait_for(lambda: not self._at_work)
            self._at_work += 1
            yield
        finally:
            self._wanting_quiet -= 1

    def call_off(self) -> None:
        self._is_called_off = True
        self._changed.notify_all()
