"""`record` beside Schemathesis, and one exchange beside bare mitmdump."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median
from tempfile import mkdtemp
from xml.etree import ElementTree

import requests

from benchmarks.harness import BIN, DOCUMENT, PETIT, Cost, Row, medians, python_peer, run, server, tournaments
from petit_replay.cassette.redaction import Redactor
from petit_replay.jobs.record import LiveService
from petit_replay.model.selection import Selection
from petit_replay.spec import read_spec
from petit_replay.transport.connection import Connection

FAULTS = (
    *("player-insertion", "player-deletion", "tournament-insertion"),
    *("tournament-update", "tournament-deletion", "enrollment-deletion"),
)
_EXCHANGES = 400


def _schemathesis(folder: Path, *options: str, fault: str | None = None) -> tuple[float, Path]:
    """Its time, and where it ran. Each run has a new service and no example database."""
    folder = Path(mkdtemp(dir=folder))
    with tournaments(fault) as url:
        return run(
            [python_peer("schemathesis"), "run", DOCUMENT, "--url", url, *options], folder, (0, 1)
        ).seconds, folder


def _schemathesis_failures(folder: Path, fault: str | None) -> set[tuple[str, str]]:
    """As (operation, title). The seed is fixed, so that a difference between two runs comes from the fault."""
    options = ["--seed", "1", "--report", "junit", "--report-junit-path", "junit.xml"]
    cases = ElementTree.parse(_schemathesis(folder, *options, fault=fault)[1] / "junit.xml").iter("testcase")
    texts = [
        (case.get("name", ""), each.text or each.get("message", "")) for case in cases for each in case.iter("failure")
    ]
    return {(name, title) for name, text in texts for title in re.findall(r"^- (.+)$", text, re.MULTILINE)}


def _record(folder: Path, fault: str | None = None) -> Cost:
    with tournaments(fault) as url:
        return run([PETIT, "record", DOCUMENT, "--url", url], folder, (0, 1))


def _spread(seconds: Sequence[float]) -> str:
    return f"{median(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f})"


def whole_run(folder: Path) -> Iterator[Row]:
    """Both choose their own seeds, as they do by default. Schemathesis's time depends much on its seed."""
    ours, theirs = zip(*((_record(folder).seconds, _schemathesis(folder)[0]) for _ in range(5)), strict=True)
    ratio = median(theirs) / median(ours)
    yield Row("Default `record`, times faster", _spread(ours), f"Schemathesis {_spread(theirs)}", ratio)


def faults_found(folder: Path) -> Iterator[str]:
    caught = [fault for fault in FAULTS if _record(folder, fault).exit_code == 1]
    yield f"petit-replay finds {len(caught)} of {len(FAULTS)} faults."
    when_healthy = _schemathesis_failures(folder, None)
    yield f"Schemathesis reports {len(when_healthy)} failures on the healthy service. Further ones under each fault:"
    for fault in FAULTS:
        yield f"  {fault}: {sorted(_schemathesis_failures(folder, fault) - when_healthy) or 'none'}"


def _milliseconds_each(send: Callable[[], object]) -> float:
    started = time.perf_counter()
    for _ in range(_EXCHANGES):
        send()
    return (time.perf_counter() - started) / _EXCHANGES * 1000


def one_exchange(folder: Path) -> Iterator[Row]:
    spec, settings = read_spec(DOCUMENT), ["-q", "--set", f"confdir={folder}", "--listen-host", "127.0.0.1"]
    with (
        tournaments() as url,
        server(lambda port: [BIN / "mitmdump", *settings, "-p", port, "--mode", f"reverse:{url}"]) as bare,
        requests.Session() as session,
    ):
        session.trust_env = False
        service = LiveService(spec, Connection(url), Selection(), Redactor(spec))
        with service.proxied(folder / "exchanges.jsonl") as transport:
            client = service.stepper(transport, lambda judgement: None, None, None).client
            ours, theirs = medians(
                7,
                lambda: _milliseconds_each(lambda: client.probe("/tournaments/1", 1)),
                lambda: _milliseconds_each(lambda: session.get(f"{bare}/tournaments/1")),
            )
    yield Row("One recorded exchange", f"{ours:.2f} ms", f"bare mitmdump {theirs:.2f} ms", ours / theirs, 1.3)
