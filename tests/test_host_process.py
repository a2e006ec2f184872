"""The Python API leaves the process that calls it as it was."""

import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import pytest
from mitmproxy import ctx
from mitmproxy.io import FlowWriter
from mitmproxy.test import tflow

import petit_replay
from tests.services import notes
from tests.services.notes import Notes
from tests.support import EXAMPLE, ROOT, environment, save, serve
from tests.transport.test_trust import self_signed

THEIRS = """
import gc, logging, os, signal, sys, threading, warnings
import pytest, requests, urllib3
import petit_replay

def state():
    root, theirs = logging.getLogger(), logging.getLogger("mitmproxy")
    return [
        list(warnings.filters), threading.enumerate(), dict(os.environ), gc.get_threshold(),
        signal.getsignal(signal.SIGINT), list(root.handlers), root.level, theirs.level,
    ]

def test_it():
    before = state()
    assert petit_replay.replay("api.json", "one.flows").steps
    for options in ({{"insecure": True}}, {{"ca_cert": "own.pem"}}):
        connection = petit_replay.Connection(client_id="a", client_secret="its-secret", token_url="{url}/token", **options)
        assert petit_replay.record("{url}/api.json", "{url}", cassette="a.jsonl", connection=connection).ok
    with pytest.raises(petit_replay.ServiceError):
        petit_replay.record("api.json", "{url}")
    with petit_replay.mock("api.json", state="state.json") as url:
        result = petit_replay.record("api.json", url, cassette="b.jsonl")
        result.write_reports(json="r.json", junit="r.xml", html="r.html")
        assert petit_replay.replay("api.json", "a.jsonl", "b.jsonl", jobs=2).ok
    del result
    gc.collect()
    assert state() == before
    with pytest.raises(urllib3.exceptions.InsecureRequestWarning), requests.Session() as session:
        session.trust_env = False
        session.get("{url}/notes", verify=False)
"""


@pytest.mark.acceptance
def test_it_works_where_warnings_are_errors():
    self_signed("own")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("own.pem", "own.key")
    service, fixed = Notes(), {"/api.json": notes.document(), "/token": {"access_token": "a-token-for-tests"}}
    save("api.json", notes.document())
    flow = tflow.tflow(req=tflow.treq(path=b"/notes", content=b""), resp=tflow.tresp(content=b"[]"))
    with Path("one.flows").open("wb") as file:
        FlowWriter(file).add(flow)
    with serve(lambda asked: (200, fixed[asked.path]) if asked.path in fixed else service(asked), tls) as served:
        save("test_theirs.py", THEIRS.format(url=served.url))
        done = python("-X", "dev", "-m", "pytest", "-q", "-W", "error")
    assert (done.returncode, done.stderr) == (0, ""), done.stdout


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, env=environment(), timeout=240)


def test_mitmproxys_context_is_put_back(monkeypatch):
    monkeypatch.setattr(ctx, "master", "theirs", raising=False)
    monkeypatch.delattr(ctx, "options", raising=False)
    with serve(Notes()) as served:
        assert petit_replay.record(save("api.json", notes.document()), served.url, include="GET /notes").ok
    assert (ctx.master, hasattr(ctx, "options")) == ("theirs", False)


SCRIPT = """
import os, sys, threading
import petit_replay

print("started", flush=True)
os.register_at_fork(before=lambda: print("forked", flush=True))
threading.Thread(target=threading.Event().wait, daemon=True).start()
one, two = (petit_replay.replay(sys.argv[1], sys.argv[2], sys.argv[3], jobs=jobs) for jobs in (1, 2))
print(one.steps == two.steps != [])
try:
    petit_replay.replay(sys.argv[1], sys.argv[2], "broken.jsonl", sys.argv[3], jobs=2)
except petit_replay.RecordingError as error:
    print(str(error).startswith("broken.jsonl"))
"""


def test_jobs_neither_fork_a_threaded_script_nor_run_it_again():
    cassettes = [shutil.copy(ROOT / "cassettes" / "proxy-v1.jsonl", name) for name in ("a.jsonl", "z.jsonl")]
    save("broken.jsonl", "nonsense")
    done = python(save("script.py", SCRIPT), EXAMPLE, *cassettes)
    assert (done.stdout.split(), done.stderr) == (["started", "True", "True"], "")
