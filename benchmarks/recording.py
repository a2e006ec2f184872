"""`record` beside Schemathesis, and one exchange beside bare mitmdump."""

import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from xml.etree import ElementTree

import requests

from benchmarks.harness import BIN, DOCUMENT, PETIT, Row, medians, python_peer, run, server, tournaments
from petit_replay.cassette.redaction import Redactor
from petit_replay.jobs.record import Rig
from petit_replay.live.connection import Connection
from petit_replay.spec.document import read_spec
from petit_replay.spec.selection import Selection

FAULTS = (
    *("player-insertion", "player-deletion", "tournament-insertion"),
    *("tournament-update", "tournament-deletion", "enrollment-deletion"),
)
_EXCHANGES = 400


def _schemathesis(folder: Path, *service_options: str) -> tuple[float, set[tuple[str, str]]]:
    """Its time, and its failures as (operation, title). Each run has a new service and no example database."""
    folder = folder / f"schemathesis{''.join(service_options)}"
    folder.mkdir()
    with tournaments(*service_options) as url:
        command = [python_peer("schemathesis"), "run", DOCUMENT, "--url", url, "--seed", "1"]
        cost = run([*command, "--report", "junit", "--report-junit-path", "junit.xml"], folder, (0, 1))
    cases = ElementTree.parse(folder / "junit.xml").iter("testcase")
    texts = [
        (case.get("name", ""), each.text or each.get("message", "")) for case in cases for each in case.iter("failure")
    ]
    return cost.seconds, {
        (name, title) for name, text in texts for title in re.findall(r"^- (.+)$", text, re.MULTILINE)
    }


def _record(folder: Path, *service_options: str) -> tuple[float, int]:
    with tournaments(*service_options) as url:
        cost = run([PETIT, "record", DOCUMENT, "--url", url], folder, (0, 1))
    return cost.seconds, cost.exit_code


def whole_run(folder: Path) -> Iterator[Row | str]:
    ours = median(_record(folder)[0] for _ in range(5))
    theirs, when_healthy = _schemathesis(folder)
    yield Row(
        "Default `record`, times faster", f"{ours:.1f} s", f"Schemathesis {theirs:.1f} s", theirs / ours, 10, True
    )
    caught = [fault for fault in FAULTS if _record(folder, "--fault", fault)[1] == 1]
    yield f"petit-replay finds {len(caught)} of {len(FAULTS)} faults."
    yield f"Schemathesis reports {len(when_healthy)} failures on the healthy service. Further ones under each fault:"
    for fault in FAULTS:
        yield f"  {fault}: {sorted(_schemathesis(folder, '--fault', fault)[1] - when_healthy) or 'none'}"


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
        rig = Rig(spec, Connection(url), Selection(), Redactor(spec))
        with rig.proxied(folder / "exchanges.jsonl") as wire:
            client = rig.stepper(wire, lambda judgement: None, None, None).client
            ours, theirs = medians(
                7,
                lambda: _milliseconds_each(lambda: client.probe("/tournaments/1", 1)),
                lambda: _milliseconds_each(lambda: session.get(f"{bare}/tournaments/1")),
            )
    yield Row("One recorded exchange", f"{ours:.2f} ms", f"bare mitmdump {theirs:.2f} ms", ours / theirs, 1.3)
