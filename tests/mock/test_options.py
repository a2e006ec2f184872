import json
import os
import pty
import re
import socket
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from petit_replay import OptionError
from tests.services import notes
from tests.support import PETIT, Background, environment, http, save, wait_until

SCHEMES = {
    "basic": {"type": "http", "scheme": "basic"},
    "oauth": {"type": "oauth2", "flows": {}},
    "header": {"type": "apiKey", "in": "header", "name": "api_key"},
    "query": {"type": "apiKey", "in": "query", "name": "k"},
    "cookie": {"type": "apiKey", "in": "cookie", "name": "sid"},
}


@pytest.mark.parametrize(
    ("security", "refused", "accepted"),
    [
        ([{"basic": []}], {"headers": {"Authorization": "Basic ???"}}, {"auth": ("a", "b")}),
        ([{"oauth": ["read"]}], {"auth": ("a", "b")}, {"headers": {"Authorization": "bearer x"}}),
        ([{"cookie": []}], {"cookies": {"other": "1"}}, {"cookies": {"a": "1", "sid": "2"}}),
        ([{"oauth": []}, {"query": []}], {"params": {"k": ""}}, {"params": {"k": "1"}}),
        ([{"header": [], "query": []}], {"params": {"k": "1"}}, {"params": {"k": "1"}, "headers": {"api_key": "2"}}),
    ],
    ids=range(5),
)
def test_require_auth_follows_the_security_schemes(petit_mock, security, refused, accepted):
    paths = {"/notes": {"get": {"security": []}}, "/notes/{id}": {"get": {"security": [*security, {}]}}}
    api = save("api.json", notes.document(paths, security=security, components={"securitySchemes": SCHEMES}))
    url, note = petit_mock(api, require_auth=True), {"text": "a"}
    refusal = http("POST", f"{url}/notes", json=note, **refused)
    assert (refusal.status_code, "realm=" in refusal.headers["WWW-Authenticate"]) == (401, True)
    assert http("POST", f"{url}/notes", json=note, **accepted).status_code == 201
    assert [http("GET", url + path).json() for path in ("/notes", "/notes/1")] == [[{"id": 1} | note], {"id": 1} | note]
    assert http("OPTIONS", f"{url}/notes", headers={"Access-Control-Request-Method": "POST"}).status_code == 204
    assert http("POST", f"{petit_mock(api)}/notes", json=note).status_code == 201


def test_a_delayed_request_holds_up_no_other(petit_mock):
    url = petit_mock(save("api.json", notes.document()), delay=600_000)
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as waiting:
        waiting.sendall(b"GET /notes HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert [http("GET", f"{url}/__petit/requests").json() for _ in range(2)] == [[], []]
    assert http("GET", f"{petit_mock('api.json', delay='1-20')}/notes").json() == []


@pytest.mark.parametrize(
    "options",
    [
        {"delay": "5-1"},
        {"delay": "1s"},
        {"delay": -1},
        {"fill": 10**9},
        {"ignore_params": "t"},
        {"cassette": "c", "fill": 1},
    ],
    ids=str,
)
def test_a_bad_option_is_refused(petit_mock, options):
    with pytest.raises(OptionError, match=r"^--"):
        petit_mock(save("api.json", notes.document()), **options)


def test_watch_follows_a_referred_file_and_keeps_the_data_through_bad_saves(petit_mock, capsys):
    document = notes.document(components={"schemas": {"Note": {"$ref": "parts/note.json"}}})
    save("parts/note.json", notes.NOTE)
    url = petit_mock(save("api.json", document), watch=True, state="state.json")
    note = http("POST", f"{url}/notes", json={"text": "kept"}).json()

    def after_saving(name, content):
        said = []
        save(name, content)
        wait_until(lambda: said.append(capsys.readouterr().err) or re.search("Reloaded|goes on", "".join(said)))
        return "".join(said)

    assert "api.json, line 1" in after_saving("api.json", "{")
    assert http("GET", f"{url}/notes").json() == [note]
    assert "The data of /notes does not fit" in after_saving(
        "api.json", json.dumps(document).replace("/notes", "/memos")
    )
    assert (http("GET", f"{url}/memos").json(), "kept" in Path("state.mock-1.json").read_text()) == ([], True)
    after_saving("api.json", document)
    after_saving("parts/note.json", notes.NOTE | {"required": ["stars"]})
    assert http("POST", f"{url}/notes", json={"text": "no stars"}).status_code == 400
    assert http("GET", f"{url}/notes/1").json()["text"] == "kept"


@pytest.mark.acceptance
def test_watch_follows_an_overlay_and_a_pipe_gets_only_the_url():
    def overlay(*actions):
        return save("o.json", {"overlay": "1.0.0", "actions": [{"target": "$.info", "update": {}}, *actions]})

    with Background(PETIT, "mock", save("api.json", notes.document()), "--overlay", overlay(), "--watch") as mock:
        overlay({"target": "$.paths['/notes'].get", "remove": True})
        wait_until(lambda: http("GET", f"{mock.url}/notes").status_code == 405)
        run = mock.stop()
    assert (run.code, run.out, run.err) == (0, "", "petit-replay: Reloaded api.json.\n")


@pytest.mark.acceptance
def test_a_terminal_gets_the_url_and_then_a_line_for_each_request():
    ours, theirs = pty.openpty()
    command = [PETIT, "mock", save("api.json", notes.document())]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment()) as process, open(ours) as screen:  # noqa: PTH123
        os.close(theirs)
        try:
            url = screen.readline().strip()
            assert screen.readline() == f"Its page: {url}/__petit/\n"
            http("GET", f"{url}/notes?token=s3cr3t-value")
            http("POST", f"{url}/notes", json={"text": "a", "stars": "\x1b[2J\x9b"})
            first, second = screen.readline(), screen.readline()
        finally:
            process.terminate()
    assert re.fullmatch(r"\d\d:\d\d:\d\d 200 GET /notes\?token=redacted-1x12\n", first)
    assert re.fullmatch(r"\S+ 400 POST /notes  [ -~]*stars[ -~]*\n", second)
