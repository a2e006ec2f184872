"""`record` on a slow service that already holds data."""

import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import requests

from benchmarks.harness import PEERS, PETIT, ROOT, Command, Cost, Row, run, server

_LATENCY = 0.02
_FIRST_RELEASE = "6be5f4a"


@dataclass
class _Run:
    cost: Cost
    requests: int
    summary: dict[str, int]
    failed: list[str]


def _record(folder: Path, kinds: int, rows: int, *options: str, lose: str = "", program: Command = (PETIT,)) -> _Run:
    settings = ["--kinds", str(kinds), "--rows", str(rows), "--latency-ms", str(_LATENCY * 1000), "--lose", lose]
    with (
        server(lambda port: [sys.executable, ROOT / "benchmarks" / "staging.py", "--port", port, *settings]) as url,
        requests.Session() as session,
    ):
        session.trust_env = False
        before = session.get(f"{url}/__stats").json()
        arguments = [f"{url}/openapi.json", "--url", url, "--seed", "1", "--report-json", "report.json", *options]
        cost = run([*program, "record", *arguments], folder, (1,) if lose else (0,))
        after = session.get(f"{url}/__stats").json()
    if after["data"] != before["data"]:
        raise SystemExit("the run changed the service's data")
    report = json.loads((folder / "report.json").read_text())
    failed = sorted({step["operation"] for step in report["steps"] if step["verdict"] == "NOT OK"})
    return _Run(cost, after["requests"], report["summary"], failed)


def _first_release() -> Path:
    """Installed from this clone's history, in an environment of its own."""
    environment = PEERS / _FIRST_RELEASE
    if not (program := environment / "bin" / "petit-replay").exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        source = f"git+{ROOT.as_uri()}@{_FIRST_RELEASE}"
        subprocess.run([environment / "bin" / "pip", "install", "-q", source], check=True)
    return program


def full_collections(folder: Path) -> Iterator[Row]:
    empty, full, faulty = _record(folder, 2, 0), _record(folder, 2, 50_000), _record(folder, 2, 50_000, lose="kind1")
    if full.summary["inconclusive"] or faulty.summary["inconclusive"] or faulty.failed != ["PATCH /kind1s/{id}"]:
        raise SystemExit(f"with 50,000 rows: {full.summary}; with a lost PATCH: {faulty.summary}, {faulty.failed}")
    ratio = full.requests / empty.requests
    yield Row("Requests with 50,000 rows a collection", f"{full.requests}", f"with none: {empty.requests}", ratio, 2.5)


def workers(folder: Path) -> Iterator[Row]:
    ours = _record(folder, 20, 500, "--workers", "8")
    seconds, waiting = ours.cost.seconds, ours.requests * _LATENCY
    beside = f"{ours.requests:,} requests of 20 ms: {waiting:.0f} s"
    yield Row(
        "20 kinds of 500 rows, `--workers 8`, times faster", f"{seconds:.1f} s", beside, waiting / seconds, 3, True
    )
    first = _record(folder, 20, 500, program=[_first_release()]).cost.seconds
    yield Row(
        "The same, times faster", f"{seconds:.1f} s", f"{_FIRST_RELEASE}: {first:.0f} s", first / seconds, 8, True
    )
    large = _record(folder, 200, 500, "--workers", "8").cost
    yield Row("200 kinds: time", f"{large.seconds:.0f} s", f"20: {seconds:.1f} s", large.seconds / seconds, 11)
    peaks = f"{large.peak_mib:.0f} MiB", f"20: {ours.cost.peak_mib:.0f} MiB"
    yield Row("The same: peak memory", *peaks, large.peak_mib / ours.cost.peak_mib, 2)
