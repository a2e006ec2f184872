"""`proxy`: judge another client's traffic as it passes."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from petit_addons.checking import Checking, Checks
from petit_addons.embedded import embedded_proxy
from petit_addons.front import WayIn, WayOut
from petit_addons.passive import Passive
from petit_addons.recording import Recording

from petit_replay.cassette.format import Heading, Mode
from petit_replay.cassette.recordings import open_recording
from petit_replay.cassette.redaction import Redactor
from petit_replay.cassette.writer import CassetteWriter
from petit_replay.jobs.replay import judge_recording
from petit_replay.jobs.reporting import ReportOptions, concluded
from petit_replay.judge.judge import Judge
from petit_replay.model.selection import Selection
from petit_replay.report.events import RunInfo
from petit_replay.report.outcome import Outcome
from petit_replay.safety.claims import PendingClaims
from petit_replay.spec import Spec
from petit_replay.transport.connection import Connection
from petit_replay.transport.credentials import Credentials

_POLL_SECONDS = 0.2


def proxy(
    spec: Spec,
    connection: Connection,
    selection: Selection,
    cassette: Path,
    reporting: ReportOptions,
    listen: tuple[str, int],
    passive: bool,
    on_ready: Callable[[str], None],
    stop: threading.Event,
) -> Outcome:
    """Runs until `stop` is set, or until the cassette cannot be written."""
    selection.check(spec.operations)
    base_url, redactor = connection.base_for(spec), Redactor(spec, reporting.redact)
    collector, log = reporting.collector(spec, selection, redactor)
    credentials = Credentials(
        replace(connection, login=None) if passive else connection, spec, base_url, redactor.learn
    )
    checks = Checks(
        Judge(spec, selection),
        selection,
        connection,
        collector.add,
        PendingClaims(cassette, redactor),
        credentials,
    )
    heading = Heading(
        mode=Mode.PASSIVE if passive else Mode.PROXY, base_url=base_url, document=spec.digest, facts=spec.facts
    )
    with CassetteWriter(cassette, heading, redactor) as writer:
        recording = Recording(writer.write, base_url, lambda error: stop.set())
        checking = None if passive else Checking(recording, base_url, checks)
        addons: list[Any] = [checking] if checking else [Passive(recording, spec), recording]
        with embedded_proxy(
            [WayIn(base_url, spec), *addons, WayOut(base_url)], base_url, connection, *listen
        ) as server:
            on_ready(server.url)
            while not stop.wait(_POLL_SECONDS):
                continue
            if checking:
                server.wait_for(checking.drain(), 2 * connection.timeout)
    unmatched = checks.unmatched
    # Without probes, a write's evidence is whatever comes later, so it is judged once all is in.
    if passive and writer.count and cassette.is_file():
        unmatched = judge_recording(spec, open_recording(cassette), None, selection, redactor, collector.add)
    tally = collector.tally()
    tally.unmatched = unmatched
    info = RunInfo("proxy", spec.name, base_url, cassette=str(cassette))
    error = str(recording.failure) if recording.failure else None
    return concluded(Outcome(info, tally, reporting.strict, error, steps=log), spec, selection, redactor)
