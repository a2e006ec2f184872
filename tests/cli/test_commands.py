import gzip
import resource
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import petit_replay
from petit_replay import limits
from petit_replay.cli.main import cli
from tests.services import notes
from tests.services.notes import Notes
from tests.support import EXAMPLE, PETIT, ROOT, environment, lines_of, petit, save, serve


def test_bad_input_exits_2_with_one_message_and_loses_nothing():
    api, old = save("api.json", notes.document()), save("petit-cassette.jsonl", "an earlier run")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        petit("record", api, "--url", url).refused(url, "cannot be reached")
        petit("record", "missing.json", "--url", url).refused("missing.json", "no such file")
        petit("record", save("bad.json", "{"), "--url", url).refused("bad.json, line 1, column 2")
        petit("record", api, "CMX", "--url", url).refused("constructors", "mutators", "observers", "RND")
        petit("record", api, "--url", url, "--include", "GET /note").refused("Did you mean 'GET /notes'?")
        petit("record", api, "--url", url, "--cassette", api).refused("named twice")
        petit("record", api, "--url", url, "-H", "X-A: ${NOT_SET_ANYWHERE}").refused("NOT_SET_ANYWHERE")
    petit("record", api, "--url", "localhost:80").refused("expected a base URL")
    petit("replay", api, old).refused("petit-cassette.jsonl", "not a recording")
    assert old.read_text() == "an earlier run"


def test_a_run_in_which_nothing_succeeded_is_not_green():
    with serve(lambda asked: (404, {})) as served:
        petit("record", EXAMPLE, "--url", served.url).refused("nothing could be tested", "base path")


def test_lint_reports_every_error_at_once_and_warns():
    contracts = {
        "x-requires": ["previous(response_code(GET /notes)) == 200"],
        "x-ensures": ["response_code(this) = 200", "response_code(GET /nots) == 200", "response_body(this).txt == 1"],
        "x-ensure": ["T"],
    }
    api = save("api.json", notes.document({"/notes": {"post": contracts}}))
    run = petit("lint", api)
    run.refused(
        "2 errors",
        "POST /notes, x-requires item 1, column 1",
        "x-ensures item 1, column 21: found '='",
        "\n    response_code(this) = 200\n" + " " * 24 + "^",
    )
    assert all(
        phrase in run.out
        for phrase in ("GET /nots matches no operation", "'txt'. Did you mean 'text'?", "Did you mean 'x-ensures'?")
    )
    petit("record", api, "--mock").refused("2 errors")
    assert petit("lint", EXAMPLE, "--strict").code == 0


@pytest.mark.parametrize(("name", "prefix"), [("petit-replay.toml", ""), ("pyproject.toml", "tool.petit-replay")])
def test_options_come_from_a_file_and_flags_win(name, prefix, monkeypatch):
    api = save("api.json", notes.document()).resolve()
    shared = 'url = "${SERVICE}"\ninclude = ["GET /notes"]\nheader = ["X-Tenant: ${TENANT}"]\nseed = 5\ncassette = "out/c.jsonl"'
    config = save(
        name, f"{f'[{prefix}]' if prefix else ''}\n{shared}\n[{f'{prefix}.' if prefix else ''}record]\nseed = 6\n"
    ).resolve()
    Path("sub").mkdir()
    monkeypatch.chdir("sub")
    with serve(Notes()) as served:
        variables = {"SERVICE": served.url, "TENANT": "acme-corp"}
        for flags, seed in (([], 6), (["--seed", 7], 7)):
            assert petit("record", api, *flags, env=variables).code == 0
            assert lines_of("../out/c.jsonl")[0]["seed"] == seed
    assert {each.headers["X-Tenant"] for each in served.log} == {"acme-corp"}
    assert "acme-corp" not in Path("../out/c.jsonl").read_text()
    config.write_text(config.read_text().replace("include", "inclde"))
    petit("lint", api).refused(name, "Did you mean 'include'?")


def test_a_bad_value_in_the_file_names_the_file_and_key():
    save("petit-replay.toml", 'rounds = "many"')
    petit("record", EXAMPLE, "--mock").refused("petit-replay.toml: rounds")


def test_version_help_and_completion():
    assert petit("--version").out == f"petit-replay {petit_replay.__version__}\n"
    assert all("petit-replay" in command.epilog for command in cli.commands.values())
    script = f'eval "$({PETIT} completion bash)"; COMP_WORDS=(petit-replay record --cas); COMP_CWORD=2; _petit_replay_completion petit-replay; echo "${{COMPREPLY[@]}}"'
    assert subprocess.check_output(["bash", "-c", script], env=environment(), text=True) == "--cassette\n"


def test_a_closed_pipe_does_not_stop_the_run():
    api = save("api.json", notes.document())
    done = subprocess.run(
        f"{PETIT} record {api} --mock -v --report-json r.json | head -1",
        shell=True,
        capture_output=True,
        env=environment(),
        check=True,
    )
    assert (done.stderr, Path("r.json").exists()) == (b"", True)


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"lark", "requests", "msgspec", "flask"}),
        (["replay", EXAMPLE, ROOT / "cassettes" / "proxy-v1.jsonl"], {"mitmproxy.http", "flask", "requests"}),
    ],
)
def test_heavy_packages_are_imported_only_when_needed(arguments, absent):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "petit_replay", *arguments],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode in (0, 1)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert imported.isdisjoint(absent)


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def sparse(name, size):
    with Path(name).open("wb") as file:
        file.write(b'{"log": ')
        file.truncate(size)
    return name


def with_text(schema):
    document = notes.document()
    document["components"]["schemas"]["Note"]["properties"]["text"] = schema
    return ["record", save("api.json", document), "--mock", "--include", "POST *"]


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 9)}]\n" for level in range(12)
)
OVERSIZED = {
    "document": lambda: ["lint", sparse("big.json", limits.DOCUMENT_BYTES + 1)],
    "json nesting": lambda: ["lint", save("deep.json", "[" * 1_000_000)],
    "yaml nesting": lambda: ["lint", save("deep.yaml", "a: " + "[" * 1_000_000)],
    "aliases": lambda: ["lint", save("laughs.yaml", LAUGHS)],
    "formula": lambda: ["lint", save("api.json", notes.document(**{"x-invariants": ["T => " * 3000 + "T"]}))],
    "pattern": lambda: with_text({"type": "string", "pattern": "((a{5000}){5000}){5000}"}),
    "array": lambda: with_text({"type": "array", "minItems": 10**9}),
    "recording": lambda: ["replay", EXAMPLE, sparse("big.har", limits.FOREIGN_RECORDING_BYTES + 1)],
}


@pytest.mark.parametrize("kind", OVERSIZED)
def test_input_past_a_limit_is_refused_under_a_memory_and_time_cap(kind):
    petit(*OVERSIZED[kind](), preexec_fn=capped).refused("limit of")


def test_bombs_in_a_recording_cost_a_verdict_under_the_same_cap():
    def read(path, body, headers):
        return {
            "request": {"method": "GET", "uri": f"http://h{path}"},
            "response": {"status": {"code": 200}, "headers": headers, "body": {"string": body}},
        }

    bomb = gzip.compress(bytes(2**24)) * 200
    traffic = [read("/notes/1", bomb, {"Content-Encoding": ["gzip"]}), read("/notes", str(list(range(5000))), {})]
    formula = "for a in response_body(this), b in response_body(this), c in response_body(this) :- T"
    api = save("api.json", notes.document({"/notes": {"get": {"x-ensures": formula}}}))
    run = petit(
        "replay", api, save("t.yaml", yaml.safe_dump({"interactions": traffic})), preexec_fn=capped, report=True
    )
    assert [(step["verdict"], "limit of" in step["reason"]) for step in run.report["steps"]] == [
        ("INCONCLUSIVE", True)
    ] * 2


@pytest.mark.parametrize(
    "command", [["lint"], ["infer"], ["mutate", "--include", "GET /notes"], ["mock", "--list-faults"]]
)
@pytest.mark.parametrize("table", ["", "[record]"])
def test_configured_credentials_go_with_a_document_only_to_the_services_origin(command, table):
    with serve(lambda asked: (200, notes.document())) as own, serve(lambda asked: (200, notes.document())) as other:
        save("petit-replay.toml", f'header = ["Authorization: Bearer t0ken-123"]\n{table}\nurl = "{own.url}"')
        for served in (own, other) if command == ["lint"] else (other,):
            assert petit(command[0], f"{served.url}/api.json", *command[1:]).code == 0
    assert [each.headers["Authorization"] for each in other.log] == [None]
    assert all(each.headers["Authorization"] == "Bearer t0ken-123" for each in own.log)
