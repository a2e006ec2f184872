"""Timing processes, starting servers and installing peers."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
SERVICE = ROOT / "tests" / "services" / "tournaments.py"
AUTHORS = ROOT.parent / "shared" / "tournaments" / "openapi.json"
DOCUMENT = AUTHORS if AUTHORS.exists() else ROOT / "examples" / "tournaments.yaml"
PEERS = ROOT / ".cache" / "peers"
BIN = Path(sys.executable).parent
PETIT = BIN / "petit-replay"

Command = Sequence[str | Path]


@dataclass
class Row:
    work: str
    ours: str
    peer: str
    ratio: float
    target: float | None = None
    at_least: bool = False

    @property
    def holds(self) -> bool:
        if self.target is None:
            return True
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target

    def __str__(self) -> str:
        cells = [self.work, self.ours, self.peer, f"{self.ratio:.2f}"]
        if self.target is None:
            cells += ["none", ""]
        else:
            cells += [f"{'at least' if self.at_least else 'at most'} {self.target:g}", "yes" if self.holds else "NO"]
        return f"| {' | '.join(cells)} |"


@dataclass
class Cost:
    seconds: float
    peak_mib: float
    exit_code: int


# A child's peak memory starts at its parent's, so each command is started by a process that holds next to nothing.
_LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status))
"""


def run(command: Command, folder: Path, allowed: Sequence[int] = (0,)) -> Cost:
    seconds, peak, code = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command], cwd=folder).split()
    if int(code) not in allowed:
        raise SystemExit(f"{' '.join(map(str, command))} exited {int(code)}")
    return Cost(float(seconds), float(peak), int(code))


def medians(repeats: int, *measurements: Callable[[], float]) -> list[float]:
    """Taken in turns, so that a slow spell of the machine falls on every side."""
    rounds = [[measure() for measure in measurements] for _ in range(repeats)]
    return [median(column) for column in zip(*rounds, strict=True)]


def timed(repeats: int, folder: Path, *commands: Command) -> list[float]:
    return medians(repeats, *(lambda command=command: run(command, folder).seconds for command in commands))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def server(command: Callable[[str], Command]) -> Iterator[str]:
    """`command` is given the port. Yields the URL once the port accepts connections."""
    port = free_port()
    process = subprocess.Popen(command(str(port)), stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 60
        while True:
            try:
                socket.create_connection(("127.0.0.1", port)).close()
                break
            except OSError:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"{command(str(port))[0]} did not start") from None
                time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.terminate()
        process.wait()


@contextmanager
def tournaments(fault: str | None = None) -> Iterator[str]:
    options = ["--fault", fault] if fault else []
    with server(lambda port: [sys.executable, SERVICE, "--port", port, *options]) as url:
        yield url


def python_peer(program: str) -> Path:
    """In an environment of their own, since their requirements may conflict with mitmproxy's."""
    environment = PEERS / "python"
    if not (environment / "bin" / "schemathesis").exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([environment / "bin" / "pip", "install", "-q", "schemathesis", "vcrpy"], check=True)
    return environment / "bin" / program


def prism() -> Path:
    program = PEERS / "node" / "node_modules" / ".bin" / "prism"
    if not program.exists():
        (PEERS / "node").mkdir(parents=True, exist_ok=True)
        subprocess.run(["npm", "install", "--silent", "--prefix", PEERS / "node", "@stoplight/prism-cli"], check=True)
    return program
