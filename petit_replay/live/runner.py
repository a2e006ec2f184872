"""A live run: the survey, and then every selected operation in the plan's order."""

import time
from collections.abc import Callable
from functools import partial

from petit_replay.generate.requests import ParameterValues
from petit_replay.generate.values import Generator
from petit_replay.live.acceptance import Blocker
from petit_replay.live.plan import Plan, ordered
from petit_replay.live.schedule import Task
from petit_replay.live.side_by_side import run_side_by_side
from petit_replay.live.steps import OutOfTime, Stepper
from petit_replay.live.survey.judging import judged_afterwards
from petit_replay.live.survey.survey import Survey
from petit_replay.live.tester import Tester
from petit_replay.openapi.operations import Operation
from petit_replay.text import count, listed

Progress = Callable[[str, int, int], None]
"""Told the operation in hand, how many are done, and how many there are."""
_named = partial(listed, most=5)


class Runner:
    def __init__(
        self,
        stepper: Stepper,
        plan: Plan,
        generator: Generator,
        parameters: ParameterValues,
        after_survey: Callable[[dict[int, str]], None] = lambda created: None,
    ) -> None:
        self._tester = Tester(stepper, plan, generator, parameters)
        self.obstacles, self.remarks = self._tester.notes.obstacles, self._tester.notes.remarks
        self._stepper, self._plan, self._after_survey = stepper, plan, after_survey
        self._done: set[Task] = set()

    @property
    def blockers(self) -> dict[Operation, Blocker]:
        return self._tester.drafter.blockers

    def run(self, progress: Progress = lambda label, done, total: None, only: Operation | None = None) -> None:
        plan, stepper = self._plan, self._stepper
        stepper.client.workers = plan.workers
        if plan.max_time:
            stepper.deadline = time.monotonic() + plan.max_time
        try:
            if not plan.classic:
                self._survey(progress, only)
            self._test_all(self._tasks(only), progress)
        except OutOfTime:
            self._note_unreached([task for task in self._tasks(only) if task not in self._done])
        self._remark_on_others()

    def _survey(self, progress: Progress, only: Operation | None) -> None:
        spec, selection, tester = self._stepper.spec, self._plan.selection, self._tester
        selected = [only] if only else [each for each in spec.model.roles if selection.selects(each)]
        survey = Survey(tester.pool, selection, self._plan.seed, tester.reason_to_skip)
        if tester.doubts:
            tester.doubts.begin_attempt()
        try:
            with judged_afterwards(self._stepper, lambda: self._after_survey(survey.created)):
                survey.run(selected, lambda label: progress(f"survey of {label}", 0, len(selected)))
        finally:
            if tester.doubts:
                tester.doubts.close(drops=True)  # The tests send each of its operations again.
        if self._plan.cleanup and self._plan.workers == 1:  # Workers each trim their own.
            tester.pool.trim()

    def _tasks(self, only: Operation | None) -> list[Task]:
        spec, rounds = self._stepper.spec, range(self._plan.rounds)
        if only:
            return [Task(number, spec.model.roles[only]) for number in rounds]
        return [Task(number, role) for number in rounds for role in ordered(spec, self._plan, number)]

    def _test_all(self, tasks: list[Task], progress: Progress) -> None:
        def announce(task: Task) -> None:
            progress(task.role.operation.label, len(self._done), len(tasks))

        if self._plan.workers > 1:
            run_side_by_side(self._tester, self._plan, tasks, announce, self._done.add)
        for task in (each for each in tasks if each not in self._done):
            announce(task)
            self._tester.test(task)
            self._done.add(task)

    def _note_unreached(self, tasks: list[Task]) -> None:
        limit = f"--max-time {self._plan.max_time:g}"
        left = list(dict.fromkeys(task.role for task in tasks if not self._tester.reason_to_skip(task.role)))
        for role in dict.fromkeys(task.role for task in tasks):
            reason = self._tester.reason_to_skip(role) or f"not reached within {limit}"
            self.obstacles.setdefault(role.operation, reason)
        if left:
            labels = _named([role.operation.label for role in left])
            self.remarks.setdefault(
                f"{limit} ran out before the tests of {count(len(left), 'operation')} were done: {labels}."
            )

    def _remark_on_others(self) -> None:
        others, doubts = self._stepper.safeguards.other_clients, self._tester.doubts
        if remark := self._stepper.other_user.remark:
            self.remarks.setdefault(remark)
        if lists := sorted(each.label for each in others.busy | others.disturbed):
            self.remarks.setdefault(
                f"Other clients wrote to {_named(lists)} meanwhile. There a change counts only if it shows the run's "
                "values or keeps following one operation."
            )
        if not doubts:
            return
        if labels := sorted(each.label for each in doubts.unsettled):
            self.remarks.setdefault(
                f"{_named(labels)} failed while others were writing, and there was no time to repeat it."
            )
        if labels := sorted({each.label for each, _ in doubts.dismissed if each and each not in doubts.unsettled}):
            self.remarks.setdefault(
                f"{_named(labels)} failed while others were writing, but not when repeated. That is not reported."
            )
