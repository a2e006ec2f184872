"""`record`: test a live service through the embedded proxy, and write a cassette."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random

from petit_replay.cassette.format import Heading, Mode, Purpose
from petit_replay.cassette.redaction import Redactor
from petit_replay.cassette.writer import CassetteWriter
from petit_replay.errors import OutputError, PetitError
from petit_replay.generate.requests import ParameterValues
from petit_replay.generate.values import Generator
from petit_replay.jobs.blockers import find_blockers
from petit_replay.jobs.reporting import ReportOptions, concluded
from petit_replay.judge.evidence import Span
from petit_replay.judge.judge import Judge
from petit_replay.judge.verdicts import Judgement
from petit_replay.live.doubts import Doubts
from petit_replay.live.plan import Plan
from petit_replay.live.runner import Progress, Runner
from petit_replay.live.steps import Stepper
from petit_replay.model.selection import Selection
from petit_replay.report.curl import shell_word
from petit_replay.report.damage import harm_done
from petit_replay.report.events import Harm, RunInfo
from petit_replay.report.outcome import Outcome
from petit_replay.report.wording import with_articles
from petit_replay.safety.claims import PendingClaims
from petit_replay.safety.cleanup import Cleaner
from petit_replay.safety.other_clients import Lookout
from petit_replay.safety.safeguards import Safeguards
from petit_replay.safety.tripwire import Trip
from petit_replay.spec import Spec
from petit_replay.transport.client import Client
from petit_replay.transport.connection import Connection
from petit_replay.transport.credentials import Credentials
from petit_replay.transport.http import Ticket, Transport
from petit_replay.transport.pacing import Turns


class LiveService:
    """What it takes to send judged steps to one service."""

    def __init__(
        self, spec: Spec, connection: Connection, selection: Selection, redactor: Redactor, seed: int = 0
    ) -> None:
        self.spec, self.connection, self.selection, self.redactor = spec, connection, selection, redactor
        self.base_url = connection.base_for(spec)
        self.generator = Generator(Random(seed))
        self.parameters = ParameterValues(self.generator)
        self._credentials = Credentials(connection, spec, self.base_url, redactor.learn)
        self.turns = Turns()
        self._doubts: Doubts | None = None
        self._trips: list[Trip] = []
        self._writer: CassetteWriter | None = None

    def stepper(
        self,
        transport: Transport,
        emit: Callable[[Judgement], None],
        cassette: Path | None,
        stop: threading.Event | None,
    ) -> Stepper:
        client = Client(
            transport, self.base_url, self.connection, self._credentials, self.spec, self.parameters, self.turns
        )
        watching = Ticket(0, Purpose.PASSED)
        lookout = Lookout(
            lambda: Span(self.spec, self.base_url, lambda url: client.bare("GET", url, watching)), self.turns.pause
        )
        safeguards = Safeguards(self.spec, self.selection, PendingClaims(cassette, self.redactor), self._trips, lookout)
        self._doubts = Doubts(self.spec, safeguards)
        return Stepper(Judge(self.spec, self.selection, hindsight=self._doubts), client, emit, safeguards, stop)

    def harm(self, cleaner: Cleaner) -> list[Harm]:
        return harm_done(self._trips, cleaner.unexplained, self.selection, self.base_url, self.redactor)

    @contextmanager
    def proxied(
        self, cassette: Path | None, seed: int | None = None, strategy: str | None = None, workers: int = 1
    ) -> Iterator[Transport]:
        from petit_addons.apart import transport_apart
        from petit_addons.proxied import proxied_transport

        through = transport_apart if workers > 1 else proxied_transport
        heading = Heading(
            mode=Mode.RECORD,
            base_url=self.base_url,
            seed=seed,
            strategy=strategy,
            document=self.spec.digest,
            facts=self.spec.facts,
        )
        with (
            CassetteWriter(cassette or Path(os.devnull), heading, self.redactor) as writer,
            through(self.base_url, self.connection, writer.write, self.turns) as transport,
        ):
            self._writer = writer
            yield transport
            writer.end_run(list(self._doubts.disturbances.values()) if self._doubts else [])

    def keep_facts(self, created: dict[int, str]) -> None:
        """Told when the survey is over."""
        if self._writer:
            self._writer.end_survey(self.spec.facts, created)


def run_and_clean(work: Callable[[], None], stepper: Stepper, cleanup: bool) -> str | None:
    """Returns why the work could not be finished. What it created is removed whatever happens."""
    problem = None
    try:
        work()
    except (PetitError, KeyboardInterrupt) as error:
        problem = str(error) or "interrupted before the tests were done."
        # Once the cassette cannot be written nothing more is sent, not even the clean-up.
        cleanup = cleanup and not isinstance(error, OutputError)
    finally:
        try:
            if cleanup:
                stepper.cleaner.finish()
        except (PetitError, KeyboardInterrupt) as error:
            problem = problem or f"the clean-up was cut short: {error or 'interrupted.'}"
        stepper.session.cleanup.flush()
    return problem


def record(
    spec: Spec,
    plan: Plan,
    connection: Connection,
    cassette: Path | None,
    reporting: ReportOptions,
    progress: Progress = lambda label, done, total: None,
    stop: threading.Event | None = None,
) -> Outcome:
    plan.selection.check(spec.operations)
    spec = spec.knowing(spec.facts)  # What this run learns is about this service alone.
    redactor = Redactor(spec, reporting.redact)
    service = LiveService(spec, connection, plan.selection, redactor, plan.seed)
    collector, log = reporting.collector(spec, plan.selection, redactor)
    with service.proxied(cassette, plan.seed, plan.strategy, plan.workers) as transport:
        stepper = service.stepper(transport, collector.add, cassette, stop)
        stepper.client.onlookers.append(collector.trail.note)
        runner = Runner(stepper, plan, service.generator, service.parameters, service.keep_facts)
        error = run_and_clean(lambda: runner.run(progress), stepper, plan.cleanup)
    for operation, obstacle in runner.obstacles.items():
        collector.totals(operation).skipped = with_articles(obstacle)
    info = RunInfo("record", spec.name, service.base_url, plan.seed, plan.strategy, str(cassette) if cassette else None)
    cleaner = stepper.cleaner
    outcome = Outcome(
        info, collector.tally(), reporting.strict, error, cleaner.leftovers.lines(), list(runner.remarks), log
    )
    outcome.harm = service.harm(cleaner)
    outcome.blockers = find_blockers(spec, runner.blockers, outcome.tally.operations, redactor)
    if cassette and cleaner.leftovers.are_worth_cleaning:
        command = f"petit-replay clean {shell_word(str(cassette))} --url {shell_word(service.base_url)}"
        outcome.remarks.append(f"To remove what is left: {command}")
    return concluded(outcome, spec, plan.selection, redactor)
