"""`replay`: judge recordings with the document as it is now. No socket is opened."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from pathlib import Path

from petit_replay.cassette.format import Exchange, Heading, Mode
from petit_replay.cassette.recordings import Recording, find_recordings, heading_of, open_recording
from petit_replay.cassette.redaction import Redactor
from petit_replay.jobs.reporting import ReportOptions, concluded, redact_findings
from petit_replay.judge.locate import locate
from petit_replay.judge.timeline import Timeline, judge_of
from petit_replay.judge.verdicts import Judgement
from petit_replay.model.selection import Selection
from petit_replay.openapi.urls import base_url
from petit_replay.report.collector import Collector, Listener
from petit_replay.report.events import RunInfo
from petit_replay.report.outcome import Outcome, StepLog, read_steps
from petit_replay.report.tally import Tally
from petit_replay.report.trail import Trail
from petit_replay.spec import Spec


def as_recorded(spec: Spec, heading: Heading | None) -> Spec:
    """With the facts that a cassette carries. Other recordings get the best candidates."""
    if heading and heading.version == 1:
        return spec.as_first_released()
    facts = heading.facts if heading else None
    return spec if facts is None else spec.knowing(facts)


def service_traffic(
    spec: Spec, recording: Recording, url: str | None, redactor: Redactor, elsewhere: Counter[str]
) -> tuple[str, Iterable[Exchange]]:
    """The base URL, and the exchanges under it: redacted, with relative URLs."""
    heading, exchanges = recording.heading, recording.exchanges
    own = heading.base_url or ""
    # A stock recorder knows no document, so the base path may still be on its URLs.
    knows_base = own and (heading.document or ((url or own) == own and not spec.base_paths[0]))
    if recording.is_ours and (heading.mode is not Mode.PASSIVE or knows_base):
        return own, (
            each for each in exchanges if each.request.url.startswith("/")
        ) if heading.mode is Mode.PASSIVE else exchanges
    absolute = list(exchanges if recording.is_ours else redactor.all_of(list(exchanges)))
    for exchange in absolute:
        if exchange.request.url.startswith("/"):
            exchange.request.url = own + exchange.request.url
    return locate(spec, absolute, url, elsewhere)


def judge_recording(
    spec: Spec,
    recording: Recording,
    url: str | None,
    selection: Selection,
    redactor: Redactor,
    emit: Callable[[Judgement], None],
    trail: Trail | None = None,
) -> Counter[str]:
    """Returns the requests that matched no operation."""
    elsewhere: Counter[str] = Counter()
    base, found = service_traffic(spec, recording, url, redactor, elsewhere)
    exchanges, timeline = (
        trail.noting(found) if trail else iter(found),
        Timeline(spec, base, selection, emit, judge_of(recording.heading, spec, selection)),
    )
    if recording.heading.survey > 0:
        timeline.judge_survey(list(islice(exchanges, recording.heading.survey)))
    if recording.heading.mode is Mode.PASSIVE:
        timeline.judge_passive(exchanges, redactor.identity)
    else:
        timeline.judge_probed(exchanges, recording.heading.mode)
    return timeline.unmatched + elsewhere


@dataclass(frozen=True)
class _Task:
    spec: Spec
    url: str | None
    selection: Selection
    reporting: ReportOptions
    names_files: bool

    def run(self, path: Path, log: StepLog | None) -> Tally:
        recording = open_recording(path)
        spec = as_recorded(self.spec, recording.heading)
        redactor = Redactor(spec, self.reporting.redact)
        listeners: list[Listener] = [*self.reporting.listeners, *([log] if log else [])]
        collector = Collector(spec, self.selection, redactor, listeners, self.reporting.detail, self.reporting.watched)
        collector.describer.recording = str(path) if self.names_files else None
        unmatched = judge_recording(spec, recording, self.url, self.selection, redactor, collector.add, collector.trail)
        tally = collector.tally()
        redact_findings(tally, redactor)
        tally.unmatched, tally.notes = unmatched, recording.warnings
        tally.is_passive = recording.heading.mode is Mode.PASSIVE
        return tally


def _in_worker(task: _Task, path: Path) -> tuple[Tally, bytes]:
    log = StepLog() if task.reporting.keeps_steps else None
    return task.run(path, log), b"".join(log.lines()) if log else b""


def _in_parallel(task: _Task, paths: list[Path], jobs: int, log: StepLog | None) -> Iterator[Tally]:
    from petit_replay.jobs.workers import in_processes

    listeners = task.reporting.listeners
    quiet = replace(task, reporting=replace(task.reporting, listeners=(), keeps_steps=bool(log or listeners)))
    with closing(in_processes(partial(_in_worker, quiet), paths, jobs)) as results:
        for tally, lines in results:
            if log:
                log.extend(lines)
            for step, listener in product(read_steps(lines) if listeners else (), listeners):
                listener(step)
            yield tally


def replay(
    spec: Spec,
    recordings: Sequence[Path],
    url: str | None,
    selection: Selection,
    reporting: ReportOptions,
    jobs: int = 1,
) -> Outcome:
    selection.check(spec.operations)
    paths = find_recordings(recordings)
    task = _Task(spec, base_url(url) if url else None, selection, reporting, names_files=len(paths) > 1)
    log = StepLog() if reporting.keeps_steps else None
    tally = Tally()
    for part in (
        _in_parallel(task, paths, jobs, log) if jobs > 1 and len(paths) > 1 else (task.run(path, log) for path in paths)
    ):
        tally.merge(part)
    info = RunInfo("replay", spec.name, url, cassette=", ".join(map(str, recordings)))
    if len(paths) == 1 and (heading := heading_of(paths[0])):
        info.base_url, info.seed, info.strategy = heading.base_url, heading.seed, heading.strategy
    return concluded(
        Outcome(info, tally, reporting.strict, steps=log), spec, selection, Redactor(spec, reporting.redact)
    )
