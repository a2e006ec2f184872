"""`rerun`: is a recorded failure still there, and how few steps does it take?"""

import threading
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from petit_replay.cassette.format import Purpose
from petit_replay.cassette.recordings import heading_of, open_recording
from petit_replay.cassette.redaction import Redactor
from petit_replay.errors import ServiceError
from petit_replay.jobs.record import LiveService, run_and_clean
from petit_replay.jobs.replay import as_recorded, judge_recording, service_traffic
from petit_replay.jobs.reporting import ReportOptions, concluded
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.live.rerun import Move, Rerun, moves_of
from petit_replay.live.shrink import shrink
from petit_replay.model.selection import Selection
from petit_replay.report.collector import kept_by_refusing
from petit_replay.report.describe import BEFORE_ANY_STEP
from petit_replay.report.events import Harm, RunInfo
from petit_replay.report.outcome import Outcome
from petit_replay.spec import Spec
from petit_replay.text import count
from petit_replay.transport.connection import Connection
from petit_replay.transport.http import Transport

Failure = tuple[str, str]
"""An operation, and the contract that it broke."""
_SERVER_ERROR = "it answers with a 5xx"


class _Findings:
    def __init__(self, also: Callable[[Judgement], None] | None = None) -> None:
        self.failures: dict[Failure, None] = {}
        self.in_steps: set[Failure] = set()
        """The failures of tests, without those of the clean-up's DELETEs."""
        self.passes: set[Failure] = set()
        self._also = also

    def __call__(self, result: Judgement) -> None:
        label = result.operation.label if result.operation else BEFORE_ANY_STEP
        if result.verdict is Verdict.NOT_OK:
            found = [(label, text) for text in [each.text for each in result.failures or ()] or [_SERVER_ERROR]]
            self.failures |= dict.fromkeys(found)
            if not (result.exchange and result.exchange.role is Purpose.CLEANUP and result.after is not result.before):
                self.in_steps.update(found)
        elif result.exchange and result.exchange.response:
            decided = [each.text for each, truth in result.checks if type(truth) is bool]
            decided += [each.text for each in kept_by_refusing(result)]
            self.passes.update(
                (owner, text) for text in (*decided, _SERVER_ERROR) for owner in (label, BEFORE_ANY_STEP)
            )
        if self._also:
            self._also(result)


class _Player:
    def __init__(self, service: LiveService, moves: list[Move], stop: threading.Event | None) -> None:
        self._service, self._moves, self._stop = service, moves, stop
        self.leftovers: list[str] = []
        self.skipped: dict[int, str] = {}
        self.harm: list[Harm] = []
        self.last: Move | None = None

    def play(
        self,
        transport: Transport,
        moves: list[Move],
        findings: _Findings,
        until: Failure | None = None,
        cassette: Path | None = None,
        cleanup: bool = True,
    ) -> str | None:
        stepper = self._service.stepper(transport, findings, cassette, self._stop)
        rerun = Rerun(stepper, self._service.selection, self._moves)

        def work() -> None:
            for self.last in moves:
                rerun.play(self.last)
                if until in findings.in_steps:
                    break

        error = run_and_clean(work, stepper, cleanup)
        self.leftovers += stepper.cleaner.leftovers.lines()
        self.skipped, self.harm = rerun.skipped, self._service.harm(stepper.cleaner)
        return error

    def shortest(self, recorded: _Findings) -> list[Move] | None:
        """For the first recorded failure that is still there."""
        with self._service.proxied(None) as transport:

            def fails(moves: list[Move], failure: Failure) -> bool:
                if error := self.play(transport, moves, findings := _Findings(), failure):
                    raise ServiceError(error)
                return failure in (findings.in_steps if failure in recorded.in_steps else findings.failures)

            for failure in recorded.failures:
                if fails(self._moves, failure) and self.last:
                    return shrink(self._moves[: self._moves.index(self.last) + 1], partial(fails, failure=failure))
        return None


def rerun(
    spec: Spec,
    recorded: Path,
    connection: Connection,
    selection: Selection,
    reporting: ReportOptions,
    cassette: Path | None,
    shrinking: bool = False,
    cleanup: bool = True,
    stop: threading.Event | None = None,
) -> Outcome:
    selection.check(spec.operations)
    spec = as_recorded(spec, heading_of(recorded))
    redactor, before = Redactor(spec, reporting.redact), _Findings()
    judge_recording(spec, open_recording(recorded), None, Selection(), redactor, before)
    moves = moves_of(spec, service_traffic(spec, open_recording(recorded), None, redactor, Counter())[1])
    service = LiveService(spec, connection, selection, redactor)
    player, remarks = _Player(service, moves, stop), list[str]()
    wanted = list(before.failures)
    shortest = player.shortest(before) if shrinking else None
    if shrinking and not shortest:
        cassette = None
        remarks.append("There is nothing to shrink: no recorded failure happens now.")
    collector, log = reporting.collector(spec, selection, redactor)
    now = _Findings(collector.add)
    with service.proxied(cassette) as transport:
        error = player.play(transport, shortest or moves, now, None, cassette, cleanup)
    if shortest:
        writes = sum(move.call.role.writes for move in shortest)
        steps = sum(move.purpose is not Purpose.CLEANUP for move in moves)
        remarks.append(f"Shrunk from {count(steps, 'step')} to {len(shortest)} ({count(writes, 'write')}): {cassette}")
        wanted = [failure for failure in wanted if failure in now.failures]
    remarks += [f"Step {number} was not sent: {why}" for number, why in list(player.skipped.items())[:10]]
    remarks += _comparison(wanted, now)
    if not error and not now.failures and any(failure not in now.passes for failure in wanted):
        error = "cannot tell whether the failure is still there: its contract was not decided this time."
    tally = collector.tally()
    tried = {move.call.operation.label for move in shortest or moves if move.purpose is not Purpose.CLEANUP}
    tally.operations = {label: each for label, each in tally.operations.items() if each.statuses or label in tried}
    info = RunInfo("rerun", spec.name, service.base_url, cassette=str(cassette) if cassette else None)
    outcome = Outcome(info, tally, reporting.strict, error, player.leftovers, remarks, log, player.harm)
    return concluded(outcome, spec, selection, redactor)


def _comparison(recorded: list[Failure], now: _Findings) -> list[str]:
    lines = [] if recorded else ["The recording holds no failure."]
    for failure in dict.fromkeys([*recorded, *now.failures]):
        if failure in now.failures:
            state = "The failure is still there" if failure in recorded else "A new failure"
        else:
            state = "The failure is gone" if failure in now.passes else "Not decided this time"
        lines.append(f"{state}: {failure[0]}: {failure[1]}")
    return lines
