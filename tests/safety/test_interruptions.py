import json
import os
import resource
import signal
import socket
import subprocess
from pathlib import Path

import pytest

import petit_replay
from petit_replay import PetitError
from petit_replay.cassette.redaction import Redactor
from tests.services import notes
from tests.services.notes import Notes
from tests.support import PETIT, Background, environment, http, lines_of, petit, save, serve


class Signals(Notes):
    """Signals the run after acting on its nth request, before answering."""

    def __init__(self, nth, how):
        super().__init__()
        self.nth, self.how, self.pid, self.asked = nth, how, None, 0

    def __call__(self, asked):
        answer = super().__call__(asked)
        self.asked += 1
        if self.asked == self.nth:
            os.kill(self.pid, self.how)
        return answer


def record_until_signalled(service, url):
    command = [
        PETIT,
        "record",
        save("api.json", notes.document()),
        "--url",
        url,
        "--seed",
        "1",
        "--report-json",
        "report.json",
    ]
    with subprocess.Popen(
        command, env=environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        service.pid = process.pid
        return process.communicate(timeout=60)[1], process.returncode


@pytest.mark.parametrize(
    "nth",
    [pytest.param(nth, marks=[] if nth in (2, 3, 7, 19, 30) else [pytest.mark.acceptance]) for nth in range(2, 60)],
)
def test_after_a_kill_the_cassette_opens_and_clean_removes_what_was_created(nth):
    with serve(service := Signals(nth, signal.SIGKILL)) as served:
        assert record_until_signalled(service, served.url)[1] == -signal.SIGKILL
        assert nth - 4 < len(lines_of("petit-cassette.jsonl")) <= nth  # Up to four reads are under way at once.
        assert petit("clean", "petit-cassette.jsonl", "--url", served.url).code == 0
    assert service.notes == service.before
    assert not Path("petit-cassette.jsonl.pending").exists()


def test_after_a_kill_of_the_proxy_its_port_is_free_and_clean_works():
    with serve(service := Signals(6, signal.SIGKILL)) as served:
        with Background(PETIT, "proxy", save("api.json", notes.document()), "--url", served.url) as proxy:
            service.pid = proxy.process.pid
            http("POST", f"{proxy.url}/notes", json={"text": "first"})
            with pytest.raises(OSError):
                http("POST", f"{proxy.url}/notes?token=qu3ry-T0ken", json={"text": "second", "note": "qu3ry-T0ken"})
            proxy.stop(None)
        assert "T0ken" not in Path("petit-cassette.jsonl.pending").read_text()
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", int(proxy.url.rpartition(":")[2])))
        assert len(service.notes) == 3
        assert "Removed 2 resources" in petit("clean", "petit-cassette.jsonl", "--url", served.url).out
    assert service.notes == service.before


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_ctrl_c_cleans_up_and_still_writes_the_reports(how):
    with serve(service := Signals(6, how)) as served:
        errors, code = record_until_signalled(service, served.url)
    assert (code, errors) == (2, "petit-replay: interrupted before the tests were done.\n")
    assert service.notes == service.before
    assert json.loads(Path("report.json").read_text())["summary"]["ok"] >= 2


@pytest.mark.parametrize("media_type", ["application/x-www-form-urlencoded", "multipart/form-data"])
def test_clean_recognises_what_was_sent_in_a_form(media_type):
    form = {"requestBody": {"content": {media_type: {"schema": notes.NOTE}}}}
    api = save("api.json", notes.document({"/notes": {"post": form}, "/notes/{id}": {"put": form}}))
    with petit_replay.mock(api) as url:
        petit_replay.record(api, url, cleanup=False, cassette="c.jsonl")
        assert http("GET", f"{url}/notes").json()
        assert petit("clean", "c.jsonl", "--url", url).code == 0
        assert http("GET", f"{url}/notes").json() == []


def test_clean_leaves_an_id_that_now_belongs_to_somebody_else():
    with serve(service := Notes()) as served:
        petit_replay.record(
            save("api.json", notes.document()), served.url, include="POST *", cleanup=False, cassette="c.jsonl"
        )
        service.notes[2], others = {"id": 2, "text": "a newcomer's"}, len(service.notes) - 2
        run = petit("clean", "c.jsonl", "--url", served.url)
    assert f"Removed {others} resource" in run.out
    assert "/notes/2 was left alone" in run.out
    assert list(service.notes) == [1, 2]


@pytest.mark.parametrize("option", ["--cassette", "--report-json"])
def test_an_unwritable_path_stops_the_run_before_any_traffic(option):
    with serve(Notes()) as served:
        petit("record", save("api.json", notes.document()), "--url", served.url, option, "api.json/x").refused(
            "api.json/x", "cannot be written"
        )
    assert served.log == []


def small_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))


def test_a_full_disk_stops_the_run_and_no_traffic_goes_on_unrecorded():
    with serve(service := Notes()) as served:
        petit("record", save("api.json", notes.document()), "--url", served.url, preexec_fn=small_disk).refused(
            "petit-cassette.jsonl", "cannot be written"
        )
        assert len(served.log) == Path("petit-cassette.jsonl").read_text().count("\n")
        petit("clean", "petit-cassette.jsonl", "--url", served.url)
    assert service.notes == service.before


def test_a_full_disk_stops_the_proxy():
    with (
        serve(Notes()) as served,
        Background(
            PETIT, "proxy", save("api.json", notes.document()), "--url", served.url, preexec_fn=small_disk
        ) as proxy,
    ):
        with pytest.raises(OSError):
            for _ in range(100):
                http("GET", f"{proxy.url}/notes")
        proxy.stop(None).refused("cannot be written")
    assert len(served.log) == Path("petit-cassette.jsonl").read_text().count("\n")


def test_an_exception_in_the_addon_stops_the_run_and_frees_the_port(monkeypatch):
    monkeypatch.setattr(Redactor, "exchange", lambda self, exchange: 1 / 0)
    with serve(Notes()) as served:
        open_files = len(list(Path("/proc/self/fd").iterdir()))
        with pytest.raises(PetitError, match="ZeroDivisionError"):
            petit_replay.record(save("api.json", notes.document()), served.url)
        assert len(served.log) == 1
    assert len(list(Path("/proc/self/fd").iterdir())) <= open_files
