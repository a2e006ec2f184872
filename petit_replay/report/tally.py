"""Totals of a run. Their size depends on the document, not on the number of steps."""

import re
from collections import Counter
from dataclasses import dataclass, field

from petit_replay.report.events import ContractTotals, Counts, OperationTotals, Step, StepWarning, Summary
from petit_replay.report.symptoms import Symptoms

_ABSENT_PARENT = re.compile(r"(?<=though )/\S*(?= is absent)")
_MOST_EXAMPLES = 12
_MOST_WARNINGS = 500
_OTHER_WARNINGS = "further warnings, which --report-json lists"


def without_positions(warning: str) -> str:
    """It is the same warning whichever member of a list it is about."""
    return re.sub(r"\[\d+\]", "[*]", _ABSENT_PARENT.sub("its parent", warning))


def _add_counts(total: Counts, more: Counts) -> None:
    total.ok += more.ok
    total.not_ok += more.not_ok
    total.inconclusive += more.inconclusive
    total.warnings += more.warnings


def _kind(step: Step) -> tuple[object, ...]:
    return step.verdict, step.status, *step.failed, *map(without_positions, step.warnings)


def sum_counts(operations: list[OperationTotals]) -> Counts:
    total = Counts()
    for totals in operations:
        _add_counts(total, totals.counts)
    return total


@dataclass
class Tally:
    operations: dict[str, OperationTotals] = field(default_factory=dict)
    contracts: dict[tuple[str, str, str], ContractTotals] = field(default_factory=dict)
    unmatched: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    """Warnings about the run as a whole."""
    is_passive: bool = False
    """Whether any of the traffic came without reads of ours."""
    symptoms: Symptoms = field(default_factory=Symptoms)
    warnings: dict[tuple[str, str], StepWarning] = field(default_factory=dict)
    rules: dict[tuple[str, str], set[str]] = field(default_factory=dict)
    """What the contracts of each operation and promise stand for."""
    held: set[tuple[str, str, str]] = field(default_factory=set)
    """Each operation, promise and rule of the baseline that demanded something of a step, and got it."""

    def warn(self, warning: StepWarning, steps: int = 1) -> None:
        key = (warning.operation, warning.message)
        if key not in self.warnings and len(self.warnings) >= _MOST_WARNINGS:
            key = (warning.operation, _OTHER_WARNINGS)
        if key not in self.warnings:
            self.warnings[key] = StepWarning(*key, warning.step, warning.recording)
        self.warnings[key].steps += steps

    @property
    def writes(self) -> list[OperationTotals]:
        return [totals for totals in self.operations.values() if totals.verified is not None]

    @property
    def counts(self) -> Summary:
        summary = Summary(writes=len(self.writes), verified=sum(bool(totals.verified) for totals in self.writes))
        for totals in self.operations.values():
            _add_counts(summary, totals.counts)
        return summary

    def merge(self, other: "Tally") -> None:
        """Add the totals of another recording."""
        for label, more in other.operations.items():
            totals = self.operations.setdefault(label, more)
            if totals is not more:
                _add_counts(totals.counts, more.counts)
                totals.statuses = dict(Counter(totals.statuses) + Counter(more.statuses))
                totals.succeeded |= more.succeeded
                totals.verified = totals.verified or more.verified
                totals.note_fields(more.fields)
                for reason, subject in more.partly_checked.items():
                    totals.note_partly_checked(reason, subject)
                totals.seconds += more.seconds
                totals.refusals += more.refusals
                shown = set(map(_kind, totals.examples))
                new = [step for step in more.examples if _kind(step) not in shown]
                totals.examples += [step for step in new if step.failed or len(totals.examples) < _MOST_EXAMPLES]
        for key, added in other.contracts.items():
            contract = self.contracts.setdefault(key, added)
            if contract is not added:
                contract.true += added.true
                contract.false += added.false
                contract.unknown += added.unknown
                contract.partly += added.partly
        self.symptoms.merge(other.symptoms)
        for warning in other.warnings.values():
            self.warn(warning, warning.steps)
        self.rules |= other.rules
        self.held |= other.held
        self.unmatched += other.unmatched
        self.notes += other.notes
        self.is_passive |= other.is_passive
