"""Who hears about a run."""

from collections.abc import Sequence
from dataclasses import dataclass

from petit_replay.cassette.redaction import Redactor
from petit_replay.model.selection import Selection
from petit_replay.openapi.locations import without_url_secrets
from petit_replay.report.baseline import Baseline
from petit_replay.report.causes import find_causes
from petit_replay.report.collector import Collector, Detail, Listener
from petit_replay.report.outcome import Outcome, StepLog, why_nothing_was_tested
from petit_replay.report.tally import Tally
from petit_replay.spec import Spec


@dataclass(frozen=True)
class ReportOptions:
    listeners: Sequence[Listener] = ()
    keeps_steps: bool = False
    detail: Detail = Detail.VERDICTS
    strict: bool = False
    redact: Sequence[str] = ()
    """Names to redact besides the usual ones."""
    baseline: Baseline | None = None

    @property
    def watched(self) -> frozenset[tuple[str, str]]:
        return self.baseline.watched if self.baseline else frozenset()

    def collector(self, spec: Spec, selection: Selection, redactor: Redactor) -> tuple[Collector, StepLog | None]:
        log = StepLog(redactor) if self.keeps_steps else None
        listeners: list[Listener] = [*self.listeners, *([log] if log else [])]
        return Collector(spec, selection, redactor, listeners, self.detail, self.watched), log


def _cleared(message: str, redactor: Redactor) -> str:
    return redactor.text(without_url_secrets(message))


def redact_findings(tally: Tally, redactor: Redactor) -> None:
    tally.symptoms.found = {key: redactor.struct(each) for key, each in tally.symptoms.found.items()}
    for totals in tally.operations.values():
        reasons = totals.partly_checked.items()
        totals.partly_checked = {redactor.url(reason): read and redactor.url(read) for reason, read in reasons}
    for warning in tally.warnings.values():
        warning.message = redactor.text(warning.message)


def concluded(outcome: Outcome, spec: Spec, selection: Selection, redactor: Redactor) -> Outcome:
    """Add what is known only at the end, and take out the secrets that were learnt late."""
    tally = outcome.tally
    notes = spec.warnings + selection.check(spec.operations) + tally.notes
    tally.notes = [_cleared(note, redactor) for note in notes]
    for totals in tally.operations.values():
        totals.examples = [redactor.struct(step) for step in totals.examples]
        # It may quote a refusal, whose secrets can be too short to be known by value.
        obstacle = None if totals.succeeded else totals.skipped
        totals.skipped = redactor.value(without_url_secrets(obstacle)) if obstacle else None
    redact_findings(tally, redactor)
    outcome.causes = find_causes(tally.symptoms)
    for cause in outcome.causes:
        for label in cause.operations:
            tally.operations[label].findings.append(cause)
    for contract in tally.contracts.values():
        contract.formula = redactor.text(contract.formula)
    labels = [(redactor.text(label), number) for label, number in tally.unmatched.items()]
    tally.unmatched.clear()
    for label, number in labels:
        tally.unmatched[label] += number
    error = outcome.error or why_nothing_was_tested(spec, tally, outcome.info.base_url)
    outcome.error = error and _cleared(error, redactor)
    outcome.info.document = redactor.url(without_url_secrets(outcome.info.document))
    outcome.leftovers = outcome.leftovers and [redactor.text(leftover) for leftover in outcome.leftovers]
    return outcome
