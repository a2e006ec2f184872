"""Warnings, undecided steps and operations that never succeeded: each different one once. Safe to print."""

from collections.abc import Iterable

from petit_replay.judge.evidence import NOT_RECORDED
from petit_replay.report.blockers import OVERLAY_HINT, blocker_lines, overlay_for
from petit_replay.report.describe import BEFORE_ANY_STEP
from petit_replay.report.events import Blocker, OperationTotals, Step, StepWarning
from petit_replay.report.gist import gist
from petit_replay.report.wording import shortfall, step_title
from petit_replay.text import count, listed, printable

_LONGEST_RESPONSE = 200
_FOLDED_FROM = 3


def warning_lines(warnings: Iterable[StepWarning]) -> list[str]:
    same: dict[str, list[StepWarning]] = {}
    for each in warnings:
        same.setdefault(each.message, []).append(each)
    lines = []
    for message, group in same.items():
        first, steps = group[0], sum(each.steps for each in group)
        place = f"step {first.step}{f' of {first.recording}' if first.recording else ''}"
        where = f"{steps} steps, such as {place}" if steps > 1 else place
        lines.append(printable(f"warning: {listed([each.operation for each in group])}: {message}  [{where}]"))
    return lines


def lacks_a_read(step: Step) -> bool:
    return step.reason.endswith(NOT_RECORDED)


def unread_lines(steps: list[Step]) -> list[str]:
    """In other clients' traffic most steps are like this, and there is nothing to mend in any one of them."""
    operations = list(dict.fromkeys(step.operation for step in steps))
    return [
        printable(f"INCONCLUSIVE where a read that a contract needs was not recorded: {listed(operations)}")
    ] * bool(steps)


def doubt_text(step: Step) -> str:
    body = step.traffic.response_body if step.traffic and (step.status or 0) >= 300 else None
    return printable(f"{step_title(step)}: {step.reason}{f': {gist(body, _LONGEST_RESPONSE)}' if body else ''}")


def never_succeeded(operations: list[OperationTotals], blockers: list[Blocker], folds: bool) -> list[str]:
    explained = {label for each in blockers for label in (each.operation, *each.blocks)} | {BEFORE_ANY_STEP}
    failing = [totals for totals in operations if not totals.succeeded and totals.operation not in explained]
    lines = [f"  {line}" for each in blockers for line in blocker_lines(each)]
    same: dict[str, list[OperationTotals]] = {}
    for each in failing:
        if each.statuses or each.skipped:
            same.setdefault(shortfall(each).replace(printable(each.operation), "OPERATION"), []).append(each)
    for reason, group in same.items():
        if folds and len(group) >= _FOLDED_FROM:
            lines.append(f"  {printable(listed([each.operation for each in group], 8))}: {reason}")
        else:
            lines += [f"  {printable(each.operation)}: {shortfall(each)}" for each in group]
    untried = [each.operation for each in failing if not each.statuses and not each.skipped]
    lines += (
        [f"  No request was made to {count(len(untried), 'operation')}: {printable(listed(untried, 8))}"]
        if untried
        else []
    )
    # Not indented, so that it can be copied as it stands.
    lines += ["", OVERLAY_HINT, "", overlay] if (overlay := overlay_for(blockers)) else []
    return ["Never succeeded:", *lines] if lines else []
