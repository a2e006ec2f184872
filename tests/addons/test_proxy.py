import gzip
import json
import signal
import socket
import subprocess
from pathlib import Path

import pytest
import vcr

import petit_replay
from tests.services import notes
from tests.services.notes import Notes
from tests.support import (
    EXAMPLE,
    PETIT,
    ROOT,
    SIX_FAULTS,
    Background,
    blamed,
    cases,
    environment,
    http,
    lines_of,
    mitmdump,
    on_both_documents,
    petit,
    save,
    serve,
    tournaments,
    verdicts,
    wait_until,
)

# It never reads anything back.
SCRIPT = r"""
call() { curl -s --noproxy '*' -X "$1" "$URL$2" ${3:+-H 'Content-Type: application/json' -d "$3"}; }
player() { echo "{\"playerNIF\": \"2000000$N$1\", \"firstName\": \"Ada\", \"email\": \"ada@example.org\", \"tournaments\": []}"; }
call POST /players "$(player 1)"; call POST /players "$(player 2)"
T=$(call POST /tournaments '{"tournamentName": "Open", "capacity": 5, "players": []}' | sed 's/.*"tournamentId": *\([0-9]*\).*/\1/')
call PUT /tournaments/$T '{"tournamentName": "Closed", "capacity": 6, "players": []}'
call POST /tournaments/$T/enrollments "$(player 1)"
call DELETE /tournaments/$T/enrollments/2000000${N}1
call DELETE /players/2000000${N}2
call DELETE /tournaments/$T
"""


@on_both_documents
@pytest.mark.parametrize(
    ("fault", "clients"),
    [
        *cases([None, *SIX_FAULTS], [1, 8], quick={(None, 1), (next(iter(SIX_FAULTS)), 1)}),
    ],
)
def test_a_script_that_never_reads_back_exposes_each_fault(document, fault, clients):
    with (
        tournaments(*filter(None, [fault])) as url,
        Background(PETIT, "proxy", document, "--url", url, "--report-json", "report.json") as proxy,
    ):
        scripts = [
            subprocess.Popen(
                ["bash", "-c", SCRIPT], env=environment({"URL": proxy.url, "N": str(number)}), stdout=subprocess.DEVNULL
            )
            for number in range(clients)
        ]
        assert [script.wait(60) for script in scripts] == [0] * clients
        run = proxy.stop(signal.SIGINT)
    steps = run.report["steps"]
    assert (run.code, blamed(steps)) == ((1, {SIX_FAULTS[fault][1]}) if fault else (0, set()))
    assert len(steps) == 8 * clients
    assert fault or {step["verdict"] for step in steps} == {"OK"}
    assert verdicts(petit_replay.replay(document, "petit-cassette.jsonl").steps) == verdicts(steps)


def test_answers_pass_unchanged_probes_carry_the_clients_credentials_and_the_rest_is_counted():
    service, packed = Notes(), gzip.compress(b"\x00binary")

    def answer(asked):
        asked.target = asked.target.removeprefix("/v1")
        headers = [
            ("Content-Encoding", "gzip"),
            ("Content-Type", "image/png"),
            ("Set-Cookie", "a=1"),
            ("Set-Cookie", "b=2"),
        ]
        return (418, packed, headers) if asked.path == "/logo" else service(asked)

    with (
        serve(answer) as served,
        Background(PETIT, "proxy", save("api.json", notes.document()), "--url", f"{served.url}/v1") as proxy,
    ):
        logo = http("GET", f"{proxy.url}/logo", stream=True)
        assert (logo.status_code, logo.raw.read(), logo.raw.headers.getlist("Set-Cookie")) == (
            418,
            packed,
            ["a=1", "b=2"],
        )
        for user in ("ada", "bob"):
            start = len(served.log)
            assert (
                http("POST", f"{proxy.url}/notes", json={"text": user}, headers={"Authorization": user}).json()["text"]
                == user
            )
            assert [each.headers["Authorization"] for each in served.log[start:]] == [user] * 4
        run = proxy.stop()
    assert run.code == 0
    assert "1 request matched no operation" in run.out


def notes_proxy(url, *options):
    api = save("api.json", notes.document())
    return Background(PETIT, "proxy", api, "--url", url, *options, "--report-json", "report.json")


def test_passive_sends_nothing_of_its_own_and_counts_each_contract():
    with (
        serve(Notes()) as served,
        notes_proxy(served.url, "--passive", "-v", "--login", "ada:unused") as proxy,
    ):
        http("POST", f"{proxy.url}/notes", json={"text": "a"})
        http("GET", f"{proxy.url}/notes/2")
        http("POST", f"{proxy.url}/notes", json={"text": "b"})
        run = proxy.stop()
    assert len(served.log) == 3
    [counts] = [
        each
        for each in run.report["contracts"]
        if each["formula"] == "response_code(GET /notes/{id}) == 200" and each["owner"] == "POST /notes"
    ]
    assert (counts["true"], counts["false"], counts["unknown"]) == (1, 0, 1)
    assert "true  false  unknown" in run.out


def test_a_request_that_never_ends_does_not_hold_up_other_clients():
    service = Notes()
    with (
        serve(
            lambda asked: (asked.handler.rfile.read(1) and None) if asked.method == "PUT" else service(asked)
        ) as served,
        notes_proxy(served.url, "--timeout", 0.5) as proxy,
    ):
        with socket.create_connection(("127.0.0.1", int(proxy.url.rpartition(":")[2]))) as stuck:
            stuck.sendall(b"PUT /notes/1 HTTP/1.1\r\nHost: x\r\nContent-Length: 2\r\n\r\n{}")
            wait_until(lambda: served.requests("PUT"))
            assert http("POST", f"{proxy.url}/notes", json={"text": "a"}).status_code == 201
        assert [step["verdict"] for step in proxy.stop().report["steps"]] == ["INCONCLUSIVE", "OK"]


@pytest.mark.acceptance
def test_a_port_in_use_or_the_services_own_is_one_message():
    with socket.create_server(("127.0.0.1", 0)) as taken, serve(Notes()) as served:
        port = taken.getsockname()[1]
        petit("proxy", EXAMPLE, "--url", served.url, "--port", port).refused(f"127.0.0.1:{port}", "in use")
        petit("mock", EXAMPLE, "--port", port).refused(f"127.0.0.1:{port}", "in use")
        petit("proxy", EXAMPLE, "--url", f"http://127.0.0.1:{port}", "--port", port).refused("call itself")


def test_a_token_appears_in_no_file_and_changes_no_verdict():
    tokens = {place: f"{place}-T0ken-8d41c7" for place in ("header", "cookie", "query", "body")}

    class Echoes(Notes):
        def get(self, number, asked):
            status, note = super().get(number, asked)
            return (
                status,
                note | {"debug": [asked.target, str(asked.headers), note.get("api_token")]},
                {"X-Echo": asked.headers["Cookie"]},
            )

    ensures = [
        "response_body(GET /notes/{id}).debug[2] == request_body(this).api_token",
        f"request_body(this).api_token.length == {len(tokens['body'])}",
        "response_body(GET /notes/{id}) == request_body(this)",
    ]
    api = save("api.json", notes.document({"/notes": {"post": {"x-ensures": ensures}}}))
    reports = ["--report-json", "report.json", "--report-junit", "r.xml", "--report-html", "r.html"]
    with serve(Echoes()) as served, Background(PETIT, "proxy", api, "--url", served.url, "-v", *reports) as proxy:
        headers = {"Authorization": f"Bearer {tokens['header']}", "Cookie": f"sid={tokens['cookie']}"}
        http(
            "POST",
            f"{proxy.url}/notes?access_token={tokens['query']}",
            json={"text": "a", "api_token": tokens["body"]},
            headers=headers,
        )
        run = proxy.stop()
    assert "T0ken" not in run.out + "".join(path.read_text() for path in Path().iterdir())
    assert run.report["steps"][0]["failed"] == ensures[2:]
    assert verdicts(petit_replay.replay(api, "petit-cassette.jsonl").steps) == verdicts(run.report["steps"])


class Forgetful(Notes):
    def put(self, number, asked):
        return 200, {**asked.json, "id": number}


def client(url):
    steps = [
        ("GET", "", None),
        ("POST", "", {"text": "é"}),
        ("GET", "/2", None),
        ("GET", "", None),
        ("PUT", "/2", {"text": "b"}),
        ("GET", "/2", None),
        ("DELETE", "/2", None),
    ]
    for method, path, body in steps:
        http(method, f"{url}/notes{path}", json=body, headers={"Authorization": "Bearer foreign-T0ken"})


@pytest.mark.acceptance
def test_flows_har_vcrpy_and_the_stock_recorder_give_equal_verdicts():
    script = ROOT / "addons" / "petit_addons" / "recorder.py"
    with (
        serve(Forgetful()) as served,
        mitmdump(
            served.url,
            "-w",
            "saved/t.flows",
            "--set",
            "hardump=saved/t.har",
            "-s",
            script,
            "--set",
            "petit_cassette=saved/t.jsonl",
        ) as url,
    ):
        client(url)
    for serializer in ("yaml", "json"):
        with serve(Forgetful()) as served, vcr.use_cassette(f"saved/t.{serializer}", serializer=serializer):
            client(served.url)
    api = save("api.json", notes.document())
    results = [verdicts(petit_replay.replay(api, path).steps) for path in sorted(Path("saved").iterdir())]
    assert results == [results[0]] * 5
    assert [verdict for _, _, verdict, _ in results[0]] == ["OK", "OK", "OK", "OK", "NOT OK", "OK", "INCONCLUSIVE"]
    reports = []
    for jobs in (1, 2):
        assert petit("replay", api, "saved", "--jobs", jobs, report=True).code == 1
        reports.append(Path("report.json").read_text())
    assert reports[0] == reports[1]
    assert json.loads(reports[0])["summary"]["not_ok"] == 5
    assert "T0ken" not in reports[0] + Path("saved/t.jsonl").read_text()


def test_the_checker_loads_in_stock_mitmdump():
    api, script = save("api.json", notes.document()), ROOT / "addons" / "petit_addons" / "checker.py"
    with serve(Forgetful()) as served, mitmdump(served.url, "-s", script, "--set", f"petit_spec={api}") as url:
        http("PUT", f"{url}/notes/1", json={"text": "b"})
    assert "NOT OK       PUT /notes/{id}" in Path("mitmdump.log").read_text()
    assert lines_of("petit-cassette.jsonl")[0]["mode"] == "proxy"
    assert blamed(petit_replay.replay(api, "petit-cassette.jsonl").steps) == {"PUT /notes/{id}"}
