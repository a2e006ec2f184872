"""An exception inside mitmproxy is named, and never looks like a timeout of the service."""

import logging
from pkgutil import resolve_name

import pytest
from petit_addons.crashes import CRASHED

import petit_replay
from tests.services import notes
from tests.services.notes import Notes
from tests.support import PETIT, Background, http, save, serve

# Nothing that a service can send is known to make mitmproxy raise, so each of these parts is made to, for a PUT.
PARTS = {
    "reading the request": ("mitmproxy.net.http.http1", "read_request_head", "given[0][0].startswith(b'PUT')"),
    "sending the request": ("mitmproxy.net.http.http1", "assemble_request_head", "given[0].method == 'PUT'"),
    "reading the answer": (
        "mitmproxy.net.http.http1",
        "expected_http_body_size",
        "given[0].method == 'PUT' and any(given[1:])",
    ),
}
BREAK = """
import {0} as module

def broken(*given, stock=module.{1}):
    if {2}:
        raise LookupError("a flaw")
    return stock(*given)

module.{1} = broken
"""
REASON = f"{CRASHED} raised LookupError('a flaw')"


@pytest.fixture
def no_logging():
    logging.disable()
    yield
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
def test_record_names_the_cause_and_still_cleans_up(part, monkeypatch, no_logging):
    module, name = resolve_name(part[0]), part[1]
    monkeypatch.setattr(module, name, getattr(module, name))
    exec(BREAK.format(*part), {})
    with serve(service := Notes()) as served:
        result = petit_replay.record(save("api.json", notes.document()), served.url)
    puts = [step for step in result.steps if step.operation.startswith("PUT")]
    assert {(step.verdict, REASON in step.reason) for step in puts} == {("INCONCLUSIVE", True)}
    assert (result.failures, service.notes) == ([], service.before)


def test_an_exception_in_a_task_is_named(monkeypatch):
    async def broken(*given, **options):
        raise LookupError("a flaw")

    monkeypatch.setattr("asyncio.open_connection", broken)
    with serve(Notes()) as served, pytest.raises(petit_replay.ServiceError) as refusal:
        petit_replay.record(save("api.json", notes.document()), served.url)
    assert REASON in str(refusal.value)


def test_proxy_answers_502_with_the_cause_and_goes_on(monkeypatch, tmp_path):
    save("sitecustomize.py", BREAK.format(*PARTS["reading the answer"]))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    command = [PETIT, "proxy", save("api.json", notes.document()), "--report-json", "report.json"]
    with serve(Notes()) as served, Background(*command, "--url", served.url) as proxy:
        answer = http("PUT", f"{proxy.url}/notes/1", json={"text": "a"})
        assert (answer.status_code, answer.text) == (502, REASON)
        assert http("GET", f"{proxy.url}/notes/1").status_code == 200
        failed, following = proxy.stop().report["steps"]
    assert (failed["verdict"], REASON in failed["reason"], following["verdict"]) == ("INCONCLUSIVE", True, "OK")
