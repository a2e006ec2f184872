import subprocess
from pathlib import Path

import pytest

from petit_replay.report.console import say
from petit_replay.report.curl import curl_line
from petit_replay.report.events import Traffic
from tests.services import notes
from tests.support import environment, petit, save, serve
from tests.traffic import entry, har

COMMANDS = "##[warning]a\n \u00a0::notice::b\r::notice::c ##vso[task.complete]"


def acted_on(run):
    lines = (run.out + run.err).splitlines()
    return [line for line in lines if line.strip().startswith("::") or "##[" in line or "##vso[" in line]


def failing_replay(*options, **more):
    put = {"tags": ["::notice::d"], "x-ensures": "response_body(this) == request_body(this)"}
    document = save("repo/api/api.json", notes.document({"/notes/{id}": {"put": put}}))
    traffic = save("t.har", har(entry("PUT", "/notes/1", 200, {"a##": [COMMANDS]}, {"a##": [""], "text": COMMANDS})))
    return petit("replay", document.resolve(), traffic.resolve(), *options, **more)


@pytest.mark.parametrize(("workspace", "start"), [("repo", "file=api/api.json,line=1,title="), ("other", "title=")])
def test_the_only_command_is_our_annotation_with_its_file_named_from_the_workspace(workspace, start):
    variables = {"GITHUB_ACTIONS": "true", "GITHUB_WORKSPACE": str(Path(workspace).resolve())}
    [annotation] = acted_on(failing_replay("-v", env=variables, cwd="repo/api"))
    assert annotation.startswith(f"::error {start}")


def test_no_command_is_printed_where_the_runner_is_not_announced():
    run = failing_replay()
    assert "##\\x5bwarning]a" in run.out
    assert acted_on(run) == []


def test_an_error_message_holds_no_command():
    run = petit("lint", save("api.json", {"openapi": COMMANDS}))
    run.refused("warning]a", "notice::b")
    assert acted_on(run) == []


def test_a_printed_curl_line_still_sends_the_same_body(capsys):
    with serve(lambda asked: (200, {})) as served:
        say(curl_line(Traffic("PUT", served.url, request_body="##[error]a")))
        line = capsys.readouterr().out
        subprocess.run(["bash", "-c", line], check=True, capture_output=True, env=environment({"no_proxy": "*"}))
    assert "##[" not in line
    assert served.log[0].body == b"##[error]a"
