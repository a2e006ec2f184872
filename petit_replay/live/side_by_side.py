"""Testing unrelated groups of operations with several workers."""

import threading
from collections.abc import Callable
from contextlib import closing

from petit_replay.judge.ordering import InOrder
from petit_replay.live.groups import unrelated_groups
from petit_replay.live.plan import RANDOM, Plan, category
from petit_replay.live.schedule import Schedule, Task
from petit_replay.live.steps import OutOfTime
from petit_replay.live.tester import Tester
from petit_replay.transport.workers import work_side_by_side


def run_side_by_side(
    lead: Tester, plan: Plan, tasks: list[Task], announce: Callable[[Task], None], tick_off: Callable[[Task], None]
) -> None:
    """The tasks that it does not tick off are to be tested alone."""
    first, doubts = lead.stepper, lead.doubts
    tested = {task.role for task in tasks if not lead.reason_to_skip(task.role)}
    groups = unrelated_groups(first.spec, tested.__contains__)
    if len(groups) < 2 or not doubts:
        lead.notes.remarks.setdefault("--workers: no two of these operations are known to be unrelated, so one worked.")
        return
    homes = {role: group for group in groups for role in group.roles if role in tested}
    shared = {task: homes[task.role] for task in tasks if task.role in homes}
    phases: dict[Task, object] = {
        task: (task.round_number, plan.strategy != RANDOM and category(task.role)) for task in shared
    }
    schedule = Schedule(shared, phases, threading.Condition(first.client.turns.lock))
    in_order, last_tasks = InOrder(first.emit), {group: task for task, group in shared.items()}

    def work(lane: int) -> None:
        tester = lead.for_worker(first.for_worker(lane, doubts.for_worker(), in_order.add))
        with closing(schedule.tasks_of(lane)) as own:
            for task, group in own:
                announce(task)
                is_last = task == last_tasks[group]
                tester.pool.look_after(group.resources, keeps_some=not is_last)
                tester.test(task, schedule.alone)
                tick_off(task)
                for role in group.roles if is_last else ():
                    first.spec.let_go(role.operation)
        first.other_user.count_in(tester.stepper.other_user)

    def call_off(error: BaseException) -> None:
        schedule.call_off()
        if not isinstance(error, OutOfTime):
            first.call_off()

    if any(role.writes for role in homes):
        first.take_census()  # The survey has, unless it wrote nothing.
    first.session.cleanup.flush()
    try:
        work_side_by_side(min(plan.workers, len(groups)), work, call_off, first.client.turns)
    finally:
        in_order.flush()
        first.session.hand_over(first.session.judge, first.emit, skips_a_number=True)
