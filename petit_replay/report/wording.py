"""The sentences that every reporter shares. Each line is safe to print."""

import re

from petit_replay.promises.kit.registry import all_promises
from petit_replay.report.curl import curl_line
from petit_replay.report.events import Counts, Finding, OperationTotals, Step
from petit_replay.report.findings import cause_lines, gone_line, headline, label_of
from petit_replay.report.gist import gist
from petit_replay.report.outcome import Outcome
from petit_replay.text import count, listed, printable, shorten

INFERRED_HINT = (
    "Promises are inferred from the document. Where the service is right, switch one off with "
    "--skip-promise NAME[:OPERATION], or all with --infer none."
)
CLAUSE_NAMES = {
    "x-requires": "precondition",
    "x-ensures": "postcondition",
    "x-may-refuse": "reason to refuse",
    "x-on-refusal": "refusal condition",
    "x-invariants": "invariant",
}
_ROLE_NOTES = {"setup": " (set-up)", "probe": " (probe)", "cleanup": " (clean-up)"}
_LONGEST_VALUE = 400
_MOST_UNVERIFIED = 20
_BEFORE_A_VOWEL = re.compile(
    r"^(it needs a|no unused id was found for a|a) (?=hour|(?!eu|one|uu|uni|u[rst][aeilou])[aeiou])"
)


def with_articles(obstacle: str) -> str:
    """A resource's noun comes from the document, so only here is it known to be "an author" but "a user"."""
    return _BEFORE_A_VOWEL.sub(r"\1n ", obstacle)


def step_line(step: Step) -> str:
    reason = f": {step.reason}" if step.reason else ""
    return printable(f"{step.verdict:<12} {step_title(step)}{reason}")


def step_title(step: Step) -> str:
    place = f"step {step.step}{_ROLE_NOTES.get(step.role, '')}{f' of {step.recording}' if step.recording else ''}"
    return printable(f"{step.operation}  [{place}{f', answered {step.status}' if step.status else ''}]")


def finding_lines(finding: Finding) -> list[str]:
    kind = CLAUSE_NAMES[finding.clause]
    kind = f"inferred {kind} ({finding.inferred})" if finding.inferred else kind
    lines = [f"{'false' if finding.truth is False else 'unknown'} {kind}:", f"  {finding.formula}"]
    if promise := all_promises().get(finding.promise):
        lines.insert(0, f"promise {promise.name}" + (f": it {promise.failure}" if finding.truth is False else ""))
    lines += [f"    {finding.reason}"] if finding.reason else []
    lines += [f"    {label} = {shorten(value, _LONGEST_VALUE)}" for label, value in finding.values.items()]
    lines += [
        f"    diff {change.path}: {shorten(change.left, 200)} on the left, {shorten(change.right, 200)} on the right"
        for change in finding.diff
    ]
    return list(map(printable, lines))


def failure_lines(step: Step) -> list[str]:
    """Everything about a step that was not OK, or carried a warning."""
    relevant = [
        each
        for each in step.findings
        if each.formula in step.failed or (step.verdict == "INCONCLUSIVE" and each.truth is None)
    ]
    lines = [printable(each.sentence) for each in relevant[:1] if each.sentence]
    lines += [line for finding in relevant[: None if step.failed else 2] for line in finding_lines(finding)]
    lines += [printable(f"warning: {warning}") for warning in step.warnings]
    if step.traffic:
        if step.traffic.response_body and not step.failed:
            lines.append(printable(f"response: {gist(step.traffic.response_body, _LONGEST_VALUE)}"))
        if step.verdict == "NOT OK" or (step.status or 400) >= 400:
            lines.append(curl_line(step.traffic))
    return lines


def counts_text(counts: Counts) -> str:
    warnings = f", {count(counts.warnings, 'warning')}" if counts.warnings else ""
    return f"{counts.ok} OK, {counts.not_ok} NOT OK, {counts.inconclusive} INCONCLUSIVE{warnings}"


def shortfall(totals: OperationTotals) -> str:
    """Why an operation never succeeded."""
    answers = f"answered only {', '.join(sorted(totals.statuses))}" if totals.statuses else "no request to it was made"
    return printable(gist(totals.skipped or answers, _LONGEST_VALUE))


def fault_count(outcome: Outcome) -> str:
    faulty = {label for label, each in outcome.tally.operations.items() if each.fails(strict=False)}
    harmful = {each.operation for each in outcome.harm if each.operation and each.is_fault} - faulty
    kinds = {"NOT OK": faulty, "harmful": harmful}
    return ", ".join(f"{count(len(labels), 'operation')} {kind}" for kind, labels in kinds.items() if labels)


def no_write_was_accepted(outcome: Outcome) -> bool:
    return not any(each.succeeded for each in outcome.tally.writes)


def verdict_line(outcome: Outcome) -> str:
    """The one line that ends every report. Finding no fault means little unless a fault would have shown."""
    counts, faults = outcome.tally.counts, fault_count(outcome)
    known = sum(each.is_known for each in outcome.causes)
    found = "The run could not be done" if outcome.error else "No new fault found" if known else "No fault found"
    found = (f"Faults found: {faults}" if faults else found) + (f" ({count(known, 'known finding')})" if known else "")
    opening = "No write was accepted. " if no_write_was_accepted(outcome) else ""
    gate = f", below the {outcome.min_verified:g}% asked for" if outcome.verified_too_few else ""
    is_cut_short = any(each.startswith("--max-time ") for each in outcome.remarks)
    unreached = "; --max-time cut the run short" if is_cut_short else ""
    return f"{opening}{found}; {counts.verified} of {counts.writes} writes verified{gate}{unreached}."


def why_unverified(totals: OperationTotals) -> str:
    return "no read would have shown a lost write" if totals.succeeded else shortfall(totals)


def _unverified(outcome: Outcome) -> list[str]:
    """Those that never succeeded are listed with their reasons elsewhere."""
    checked = {each.owner for each in outcome.tally.contracts.values() if each.clause == "x-ensures"}
    labels = [each.operation for each in outcome.tally.writes if each.succeeded and not each.verified]
    groups = {
        "No postcondition checks the effect of": [label for label in labels if label not in checked],
        "Not verified, as no read would have shown a lost write": [label for label in labels if label in checked],
    }
    return [f"{title}: {listed(group, _MOST_UNVERIFIED)}" for title, group in groups.items() if group]


def _folded(notes: list[str]) -> list[str]:
    """What is said of many files is said once."""
    same: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        same.setdefault(re.sub(r"^\S+?\.\w+(?:, line \d+)?: |\d+(?=; the rest)", "", note), []).append(note)
    return [
        note
        for first, *rest in same.values()
        for note in ([f"{first} (and so for {len(rest)} more)"] if len(rest) > 3 else [first, *rest])
    ]


def closing_lines(outcome: Outcome) -> list[str]:
    """What a reader must know before trusting the totals."""
    tally = outcome.tally
    lines = [f"warning: {note}" for note in _folded(tally.notes)]
    lines += [f"Gone: {gone_line(each)}" for each in outcome.gone] + outcome.remarks
    if long := list(
        dict.fromkeys(read for each in tally.operations.values() for read in each.partly_checked.values() if read)
    ):
        lines.append(
            f"Checks on {count(len(long), 'long list')} covered only the rows that were read: {listed(long, 2)}"
        )
    undecided = [
        each for each in tally.contracts.values() if each.unknown and not (each.true or each.false or each.partly)
    ]
    if undecided:
        lines.append(f"{count(len(undecided), 'contract')} could never be decided: the evidence is missing.")
    lines += _unverified(outcome)
    if tally.unmatched and not outcome.error:
        commonest = ", ".join(label for label, _ in tally.unmatched.most_common(3))
        lines.append(
            f"Unmatched: {count(tally.unmatched.total(), 'request')} matched no operation, such as {commonest}"
        )
    if outcome.leftovers:
        lines.append(f"Left on the service ({len(outcome.leftovers)}):")
        lines += [f"  {leftover}" for leftover in outcome.leftovers]
    return list(map(printable, lines))


def operation_details(totals: OperationTotals) -> str:
    """An operation's findings; then its failures, doubts and warnings, with their formulas."""
    blocks = [[f"{label_of(each)} {headline(each)}", *cause_lines(each)] for each in totals.findings]
    steps = sorted(totals.examples, key=lambda step: step.verdict != "NOT OK")
    blocks += [[step_line(step), *failure_lines(step)] for step in steps]
    return "\n\n".join("\n  ".join(lines) for lines in blocks)
