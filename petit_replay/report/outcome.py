"""The end of a run: its totals, its steps and its exit code."""

import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from petit_replay.cassette.redaction import Redactor
from petit_replay.files import writing
from petit_replay.report.events import Blocker, Cause, Harm, Known, RunInfo, Step
from petit_replay.report.tally import Tally
from petit_replay.spec import Spec
from petit_replay.text import count
from petit_replay.transport.hints import base_url_hint, credentials_hint

_step_decoder = msgspec.json.Decoder(Step)
read_steps = _step_decoder.decode_lines


class StepLog:
    """Steps in the order in which they were judged, on disk, so that a long replay needs no more memory."""

    def __init__(self, redactor: Redactor | None = None) -> None:
        self._file = tempfile.SpooledTemporaryFile(max_size=1024 * 1024)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._redactor = redactor

    def __call__(self, step: Step) -> None:
        self.extend(msgspec.json.encode(step) + b"\n")

    def extend(self, lines: bytes) -> None:
        with writing(Path(tempfile.gettempdir())):
            self._file.write(lines)

    def lines(self) -> Iterator[bytes]:
        self._file.seek(0)
        for line in self._file:
            # A value can be logged before a later exchange shows it to be a secret.
            if self._redactor and self._redactor.occurs_in(line.decode()):
                line = msgspec.json.encode(self._redactor.known(msgspec.json.decode(line))) + b"\n"
            yield line

    def __iter__(self) -> Iterator[Step]:
        return map(_step_decoder.decode, self.lines())


@dataclass
class Outcome:
    info: RunInfo
    tally: Tally
    strict: bool = False
    error: str | None = None
    """Why the job could not be done."""
    leftovers: list[str] | None = None
    """What the run created and could not remove. None where no clean-up was due."""
    remarks: list[str] = field(default_factory=list)
    steps: StepLog | None = None
    harm: list[Harm] = field(default_factory=list)
    min_verified: float = 0
    """The share of writes, in percent, that must be verified."""
    blockers: list[Blocker] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)
    gone: list[Known] = field(default_factory=list)
    """What the baseline has, and this run checked and did not find."""

    @property
    def has_new_failures(self) -> bool:
        return any(each.fails(strict=False) for each in self.tally.operations.values())

    @property
    def verified_too_few(self) -> bool:
        counts = self.tally.counts
        return counts.verified * 100 < self.min_verified * counts.writes

    @property
    def exit_code(self) -> int:
        counts = self.tally.counts
        if self.error:
            return 2
        faults = self.has_new_failures or any(each.is_fault for each in self.harm)
        doubts = counts.inconclusive or counts.warnings or self.tally.notes or self.harm
        return 1 if faults or self.verified_too_few or (self.strict and doubts) else 0


def why_nothing_was_tested(spec: Spec, tally: Tally, base_url: str | None) -> str | None:
    """A run in which nothing succeeded proves nothing, however many refusals were as expected."""
    tried = [totals for totals in tally.operations.values() if totals.statuses]
    if not tried:
        return _why_no_steps(spec, tally)
    secured = {operation.label for operation in spec.operations if any(operation.security)}
    guarded = [totals for totals in tried if totals.operation in secured] or tried
    if any("401" in totals.statuses for totals in guarded) and not any(totals.was_answered for totals in guarded):
        return f"nothing could be tested: the service answered 401. {credentials_hint(spec)}"
    if tally.counts.not_ok or any(totals.was_answered for totals in tried):
        return None
    statuses = ", ".join(sorted({status for totals in tried for status in totals.statuses}))
    hint = base_url_hint(spec, base_url) if "404" in statuses else credentials_hint(spec) if "403" in statuses else ""
    return f"nothing could be tested: no request succeeded (statuses: {statuses}). {hint}".rstrip()


def _why_no_steps(spec: Spec, tally: Tally) -> str:
    if tally.unmatched:
        seen = "".join(f"\n  {number} x {label}" for label, number in tally.unmatched.most_common(8))
        return (
            f"nothing could be tested: none of {count(tally.unmatched.total(), 'request')} matches an operation of "
            f"{spec.name}. Give the base URL with --url if it differs from the document's. Seen:{seen}"
        )
    if not spec.operations:
        return f"nothing could be tested: {spec.name} has no operations."
    skipped = [f"\n  {totals.operation}: {totals.skipped}" for totals in tally.operations.values() if totals.skipped]
    return f"nothing could be tested: there was no request to a selected operation.{''.join(skipped[:8])}"
