"""The report that a person reads when a run ends."""

from petit_replay.report.blockers import OVERLAY_HINT, blocker_lines, overlay_for
from petit_replay.report.console import painted, say
from petit_replay.report.describe import BEFORE_ANY_STEP
from petit_replay.report.events import Blocker, OperationTotals, Step
from petit_replay.report.harm import harm_lines
from petit_replay.report.outcome import Outcome
from petit_replay.report.tally import sum_counts
from petit_replay.report.wording import (
    CLAUSE_NAMES,
    INFERRED_HINT,
    closing_lines,
    counts_text,
    failure_lines,
    no_write_was_accepted,
    shortfall,
    step_line,
    step_title,
    verdict_line,
)
from petit_replay.text import count, printable, shorten

_VERDICT_WIDTH = 12
_MOST_DOUBTS = 12


def print_step(step: Step) -> None:
    """One line as a verdict comes in; for a failure, the explanation too."""
    line = painted(step.verdict, _VERDICT_WIDTH) + step_line(step)[_VERDICT_WIDTH:]
    say(line, *(f"  {each}" for each in (failure_lines(step) if step.verdict == "NOT OK" else ())))


def print_outcome(outcome: Outcome, with_contracts: bool = False, with_failures: bool = True) -> None:
    operations = list(outcome.tally.operations.values())
    if not any(totals.statuses for totals in operations):
        say(*(closing_lines(outcome) if outcome.leftovers or outcome.tally.notes else ()), verdict_line(outcome))
        return
    examples = sorted(
        (step for totals in operations for step in totals.examples), key=lambda step: (step.recording or "", step.step)
    )
    failures = [step for step in examples if step.verdict == "NOT OK"]
    doubts = [step for step in examples if step.verdict != "NOT OK"]
    lines = _opening(outcome) + _by_api(operations) + (_contracts(outcome) if with_contracts else [])
    lines += _explained(doubts[:_MOST_DOUBTS])
    lines += (
        [f"... and {len(doubts) - _MOST_DOUBTS} more; --report-json lists every step."]
        if len(doubts) > _MOST_DOUBTS
        else []
    )
    lines += _explained(failures) if with_failures else []
    if any(finding.inferred and finding.formula in step.failed for step in failures for finding in step.findings):
        lines += ["", INFERRED_HINT]
    lines += ["", *_never_succeeded(operations, outcome.blockers), *closing_lines(outcome)]
    real = [totals for totals in operations if totals.operation != BEFORE_ANY_STEP]
    succeeded = sum(totals.succeeded for totals in real)
    lines.append(f"{counts_text(outcome.tally.counts)}; {succeeded} of {count(len(real), 'operation')} succeeded.")
    say(*lines, verdict_line(outcome))


def _opening(outcome: Outcome) -> list[str]:
    """What must not wait for the end of a long report."""
    if outcome.harm:
        return ["", *harm_lines(outcome.harm)]
    is_hollow = outcome.tally.writes and no_write_was_accepted(outcome)
    return ["", "No write was accepted, so only reads and refusals were checked."] if is_hollow else []


def _by_api(operations: list[OperationTotals]) -> list[str]:
    apis: dict[str, list[OperationTotals]] = {}
    for totals in operations:
        apis.setdefault(totals.api, []).append(totals)
    width = min(70, max(len(totals.operation) for totals in operations))
    lines = []
    for api, members in apis.items():
        if any(totals.statuses or totals.skipped for totals in members):
            lines += ["", f"{printable(api)}: {counts_text(sum_counts(members))}"]
            lines += [_operation_line(each, width) for each in members if each.statuses or each.skipped]
    return lines


def _operation_line(totals: OperationTotals, width: int) -> str:
    doubts = {"not OK": totals.counts.not_ok, "inconclusive": totals.counts.inconclusive}
    facts = [count(sum(totals.statuses.values()), "step")] if totals.statuses else []
    facts += [f"{number} {name}" for name, number in doubts.items() if number]
    verdict = painted(totals.verdict, _VERDICT_WIDTH)
    return f"  {verdict} {printable(totals.operation):<{width}}  {', '.join(facts)}".rstrip()


def _explained(steps: list[Step]) -> list[str]:
    lines = []
    for step in steps:
        lines += ["", f"{painted(step.verdict)} {step_title(step)}"]
        lines += [f"  {line}" for line in (*([printable(step.reason)] if step.reason else []), *failure_lines(step))]
    return lines


def _never_succeeded(operations: list[OperationTotals], blockers: list[Blocker]) -> list[str]:
    explained = {label for each in blockers for label in (each.operation, *each.blocks)} | {BEFORE_ANY_STEP}
    failing = [totals for totals in operations if not totals.succeeded and totals.operation not in explained]
    lines = [f"  {line}" for each in blockers for line in blocker_lines(each)]
    lines += [f"  {printable(each.operation)}: {shortfall(each)}" for each in failing if each.statuses or each.skipped]
    untried = [each.operation for each in failing if not each.statuses and not each.skipped]
    lines += [f"  No request was made to: {printable(shorten(', '.join(untried), 600))}"] if untried else []
    # Not indented, so that it can be copied as it stands.
    lines += ["", OVERLAY_HINT, "", overlay] if (overlay := overlay_for(blockers)) else []
    return ["Never succeeded:", *lines] if lines else []


def _contracts(outcome: Outcome) -> list[str]:
    lines = ["", "  true  false  unknown  contract"]
    for each in outcome.tally.contracts.values():
        if each.true or each.false or each.unknown:
            kind = CLAUSE_NAMES[each.clause]
            kind = f"inferred {kind} ({each.promise})" if each.inferred else kind
            numbers = f"{each.true:>6} {each.false:>6} {each.unknown:>8}"
            lines.append(printable(f"{numbers}  {each.owner}, {kind}: {shorten(each.formula, 160)}"))
    return lines
