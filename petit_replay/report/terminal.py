"""The report that a person reads when a run ends."""

from petit_replay.report.console import painted, say
from petit_replay.report.describe import BEFORE_ANY_STEP
from petit_replay.report.doubts import doubt_text, lacks_a_read, never_succeeded, unread_lines, warning_lines
from petit_replay.report.events import Cause, OperationTotals, Step
from petit_replay.report.findings import cause_lines, headline, label_of, reproduction_lines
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
    step_line,
    step_title,
    verdict_line,
)
from petit_replay.text import count, printable, shorten

_VERDICT_WIDTH = 12
_MOST_DOUBTS = 8
_MOST_UNFOLDED = 20
_MOST_CURL_LINES = 40


def print_step(step: Step) -> None:
    """One line as a verdict comes in; for a failure, its sentences too."""
    line = painted(step.verdict, _VERDICT_WIDTH) + step_line(step)[_VERDICT_WIDTH:]
    say(line, *(f"  {printable(each.sentence)}" for each in step.findings if each.sentence))


def print_outcome(outcome: Outcome, is_verbose: bool = False, with_contracts: bool = False) -> None:
    operations = list(outcome.tally.operations.values())
    if not any(totals.statuses for totals in operations):
        say(*(closing_lines(outcome) if outcome.leftovers or outcome.tally.notes else ()), verdict_line(outcome))
        return
    examples = sorted(
        (step for totals in operations for step in totals.examples), key=lambda step: (step.recording or "", step.step)
    )
    doubts = [step for step in examples if step.verdict == "INCONCLUSIVE"]
    folds = not is_verbose and (len(operations) > _MOST_UNFOLDED or outcome.tally.is_passive)
    lines = _opening(outcome) + _findings(outcome.causes, is_verbose)
    if is_verbose:
        lines += _explained([step for step in examples if step.verdict == "NOT OK"] + doubts)
    brief = warning_lines(outcome.tally.warnings.values()) + ([] if is_verbose else _doubts(doubts))
    lines += ["", *brief] if brief else []
    lines += _by_api(operations, folds) + (_contracts(outcome) if with_contracts else [])
    lines += ["", *never_succeeded(operations, outcome.blockers, folds=not is_verbose), *closing_lines(outcome)]
    real = [totals for totals in operations if totals.operation != BEFORE_ANY_STEP]
    succeeded = sum(totals.succeeded for totals in real)
    found = f"; {count(len(outcome.causes), 'finding')}" if outcome.causes else ""
    lines.append(
        f"{counts_text(outcome.tally.counts)}; {succeeded} of {count(len(real), 'operation')} succeeded{found}."
    )
    say(*lines, verdict_line(outcome))


def _findings(causes: list[Cause], is_verbose: bool) -> list[str]:
    """The new ones first. Only so many get their curl lines, or they would bury the rest."""
    lines, spent, unshown = [], 0, False
    for cause in sorted(causes, key=lambda each: each.is_known):
        has_room = is_verbose or (not cause.is_known and spent < _MOST_CURL_LINES)
        spent += len(reproduction_lines(cause)) if has_room else 0
        unshown |= not has_room
        lines += ["", f"{painted(label_of(cause))} {headline(cause)}"]
        lines += [f"  {line}" for line in cause_lines(cause, has_room)]
    new = [each for cause in causes for each in cause.symptoms if not each.is_known]
    hints = [INFERRED_HINT] if any(each.rules for each in new) else []
    if not is_verbose and (hints or (new and unshown)):
        hints.append(f"-v and the reports show the formulas{', and the curl lines of every finding' * unshown}.")
    return lines + (["", *hints] if hints else [])


def _doubts(steps: list[Step]) -> list[str]:
    others = [step for step in steps if not lacks_a_read(step)]
    lines = [f"{painted(step.verdict)} {doubt_text(step)}" for step in others[:_MOST_DOUBTS]]
    if rest := others[_MOST_DOUBTS:]:
        lines.append(f"... and {len(rest)} more; -v shows them.")
    return lines + unread_lines(list(filter(lacks_a_read, steps)))


def _opening(outcome: Outcome) -> list[str]:
    """What must not wait for the end of a long report."""
    if outcome.harm:
        return ["", *harm_lines(outcome.harm)]
    is_hollow = outcome.tally.writes and no_write_was_accepted(outcome)
    return ["", "No write was accepted, so only reads and refusals were checked."] if is_hollow else []


def _by_api(operations: list[OperationTotals], folds: bool) -> list[str]:
    """Folded, only the operations that are NOT OK get a line."""
    tried = [totals for totals in operations if totals.statuses or totals.skipped]
    apis: dict[str, list[OperationTotals]] = {}
    for totals in tried:
        apis.setdefault(totals.api, []).append(totals)
    shown = [each for each in tried if not folds or each.counts.not_ok]
    width = min(70, max((len(totals.operation) for totals in shown), default=0))
    lines = [""]
    for api, members in apis.items():
        passed = sum(each.verdict == "OK" for each in members)
        share = f"; {passed} of {count(len(members), 'operation')} OK" if folds else ""
        lines.append(f"{printable(api)}: {counts_text(sum_counts(members))}{share}")
        lines += [_operation_line(each, width) for each in members if not folds or each.counts.not_ok]
    return lines


def _operation_line(totals: OperationTotals, width: int) -> str:
    doubts = {"not OK": totals.counts.not_ok, "inconclusive": totals.counts.inconclusive}
    facts = [count(sum(totals.statuses.values()), "step")] if totals.statuses else []
    facts += [f"{number} {name}" for name, number in doubts.items() if number]
    facts += ["known"] if totals.is_known_to_fail else []
    verdict = painted(totals.verdict, _VERDICT_WIDTH)
    return f"  {verdict} {printable(totals.operation):<{width}}  {', '.join(facts)}".rstrip()


def _explained(steps: list[Step]) -> list[str]:
    lines = []
    for step in steps:
        lines += ["", f"{painted(step.verdict)} {step_title(step)}"]
        lines += [f"  {line}" for line in (*([printable(step.reason)] if step.reason else []), *failure_lines(step))]
    return lines


def _contracts(outcome: Outcome) -> list[str]:
    lines = ["", "  true  false  unknown  contract"]
    for each in outcome.tally.contracts.values():
        if each.true or each.false or each.unknown:
            kind = CLAUSE_NAMES[each.clause]
            kind = f"inferred {kind} ({each.promise})" if each.inferred else kind
            numbers = f"{each.true:>6} {each.false:>6} {each.unknown:>8}"
            lines.append(printable(f"{numbers}  {each.owner}, {kind}: {shorten(each.formula, 160)}"))
    return lines
