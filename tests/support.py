"""Running the real command, and small services for it to talk to. Everything stays on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path

import pytest
import requests
import yaml

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
AUTHORS = SHARED / "tournaments" / "openapi.json"
PREFECT_DOCUMENT = SHARED / "services" / "prefect-openapi.json"
PUBLIC_DOCUMENTS = SHARED / "documents"
HAR_FILES = SHARED / "har"
EXAMPLE = ROOT / "examples" / "tournaments.yaml"
BIN = Path(sys.executable).parent
PETIT = BIN / "petit-replay"
ORDERS = ("CMO", "COM", "MCO", "MOC", "OCM", "OMC")
SIX_FAULTS = {
    "player-insertion": ("write-not-stored", "POST /players"),
    "player-deletion": ("wrong-target", "DELETE /players/{playerNIF}"),
    "tournament-insertion": ("field-dropped=capacity", "POST /tournaments"),
    "tournament-update": ("update-ignored", "PUT /tournaments/{tournamentId}"),
    "tournament-deletion": ("null-body", "DELETE /tournaments/{tournamentId}"),
    "enrollment-deletion": ("write-not-stored", "DELETE /tournaments/{tournamentId}/enrollments/{playerNIF}"),
}


def needs(path):
    reason = f"needs third-party data in ../{path.relative_to(ROOT.parent)}; see docs/testing.md"
    return pytest.mark.skipif(not path.exists(), reason=reason)


on_both_documents = pytest.mark.parametrize(
    "document",
    [
        pytest.param(EXAMPLE, id="ours"),
        pytest.param(AUTHORS, id="authors", marks=[needs(AUTHORS), pytest.mark.acceptance]),
    ],
)


def http(method, url, **options):
    with requests.Session() as session:
        session.trust_env = False
        return session.request(method, url, timeout=30, **options)


def environment(extra=None):
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("GITHUB_", "PETIT_", "PYTEST_"))
    }
    return inherited | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | (extra or {})


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def report(self):
        return json.loads(Path("report.json").read_text())

    def refused(self, *phrases):
        """Exit 2 with one message that holds every phrase."""
        assert self.code == 2, self.out + self.err
        assert self.err.count("petit-replay: ") == 1, self.err
        assert [phrase for phrase in phrases if phrase not in self.err] == [], self.err


def petit(*arguments, env=None, report=False, **options):
    command = [PETIT, *map(str, arguments), *(["--report-json", "report.json"] if report else [])]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(env), timeout=240, **options)
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    return Run(done.returncode, done.stdout, done.stderr)


class Background:
    """A process that prints its URL when it is ready."""

    def __init__(self, *command, **options):
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=environment(),
            **options,
        )
        self.url = self.process.stdout.readline().strip()
        assert self.url, self.process.stderr.read()
        self._lines = []
        self._reader = threading.Thread(target=lambda: self._lines.extend(self.process.stdout))
        self._reader.start()

    def stop(self, how=signal.SIGTERM):
        if how:
            self.process.send_signal(how)
        self.process.wait(60)
        self._reader.join()
        errors = self.process.stderr.read()
        return Run(self.process.returncode, "".join(self._lines), errors)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self._reader.join()
        self.process.__exit__(None, None, None)


@contextmanager
def tournaments(*faults):
    options = [word for fault in faults for word in ("--fault", fault)]
    with Background(sys.executable, ROOT / "tests" / "services" / "tournaments.py", "--port", 0, *options) as service:
        yield service.url


def tournament_data(url):
    return [http("GET", f"{url}/{name}").json() for name in ("players", "tournaments")]


def blamed(steps):
    return {operation for operation, _, verdict, _ in verdicts(steps) if verdict == "NOT OK"}


def verdicts(steps):
    fields = ("operation", "status", "verdict", "failed")
    return [tuple(step[name] if isinstance(step, dict) else getattr(step, name) for name in fields) for step in steps]


def lines_of(cassette):
    return [json.loads(line) for line in Path(cassette).read_text().splitlines()]


def save(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        content
        if isinstance(content, bytes)
        else (content if isinstance(content, str) else json.dumps(content)).encode()
    )
    return path


def read_document(path):
    return (json.loads if path.suffix == ".json" else yaml.safe_load)(path.read_text())


def without_contracts(node):
    if isinstance(node, dict):
        return {
            key: without_contracts(value)
            for key, value in node.items()
            if key not in ("x-requires", "x-ensures", "x-invariants", "x-may-refuse", "x-on-refusal")
        }
    return node


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@dataclass
class Asked:
    method: str
    target: str
    headers: object
    body: bytes
    handler: BaseHTTPRequestHandler

    @property
    def path(self):
        return self.target.partition("?")[0]

    @property
    def json(self):
        return json.loads(self.body)


@dataclass
class Served:
    url: str
    log: list

    def requests(self, *methods):
        return [(each.method, each.target) for each in self.log if each.method in methods]


@contextmanager
def serve(answer, tls=None):
    """`answer(asked)` gives (status, body) or (status, body, headers); None if it used the socket itself."""
    log = []

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def respond(self):
            asked = Asked(
                self.command,
                self.path,
                self.headers,
                self.rfile.read(int(self.headers.get("Content-Length") or 0)),
                self,
            )
            log.append(asked)
            if (answered := answer(asked)) is None:
                self.close_connection = True
                return
            status, body, headers = (*answered, [])[:3]
            payload = b"" if status == 204 else body if isinstance(body, bytes) else json.dumps(body).encode()
            headers = list(headers.items() if isinstance(headers, dict) else headers)
            self.send_response(status)
            if not any(name.lower() == "content-type" for name, _ in headers):
                headers.append(("Content-Type", "application/json"))
            for name, value in [*headers, ("Content-Length", len(payload))]:
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(payload)

        do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = respond

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.handle_error = lambda *_: None
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield Served(f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}", log)
    finally:
        server.shutdown()
        server.server_close()


@contextmanager
def mitmdump(service_url, *options):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    command = [
        BIN / "mitmdump",
        "--set",
        "confdir=mitm",
        "--listen-host",
        "127.0.0.1",
        "-p",
        str(port),
        "--mode",
        f"reverse:{service_url}",
        *options,
    ]

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        return False

    with (
        Path("mitmdump.log").open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=log, env=environment()) as process,
    ):
        try:
            wait_until(listens)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def cases(*axes, quick):
    """Every combination is an acceptance test; those in `quick` always run."""
    return [pytest.param(*each, marks=[] if each in quick else [pytest.mark.acceptance]) for each in product(*axes)]
