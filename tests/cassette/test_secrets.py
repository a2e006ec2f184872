"""What is hidden in a whole run, and that `replay`, `rerun` and `clean` still work on what is left."""

import json
from pathlib import Path

import pytest

import petit_replay
from tests.services import notes
from tests.services.notes import Notes
from tests.support import cases, lines_of, petit, save, serve, verdicts

KEY = "Zm9v-for-the-tests-81"
CASSETTE = "petit-cassette.jsonl"
REPORTS = {"--report-json": "report.json", "--report-junit": "report.xml", "--report-html": "report.html"}


def all_output(*arguments):
    run = petit(*arguments, "-v", *(word for pair in REPORTS.items() for word in pair))
    return run, run.out + run.err + "".join(Path(name).read_text() for name in (CASSETTE, *REPORTS.values()))


def with_fields(document, **fields):
    document["components"]["schemas"]["Note"]["properties"] |= fields
    return document


def renamed(document, collection):
    return save("api.json", json.dumps(document).replace("/notes", collection))


class Forgetful(Notes):
    def put(self, number, asked):
        return self.get(number, asked)


def test_given_headers_are_hidden_unless_they_are_harmless():
    service = Forgetful()

    def answer(asked):
        status, body = service(asked)
        return status, body | {"by": f"{asked.headers['X-Magic']} {KEY}"} if isinstance(body, dict) else body

    given = [f"X-Functions-Key: {KEY}", "Authentication: open-sesame", "X-Magic: xyzzy-plugh", "X-Pin: q7z"]
    harmless = ["Accept-Language: pt-PT", "X-GitHub-Api-Version: 2022-11-28"]
    options = [word for header in given + harmless for word in ("-H", header)]
    with serve(answer) as served:
        run, output = all_output("record", save("api.json", notes.document()), "--url", served.url, *options)
    assert run.code == 1
    assert [header for header in given if header.partition(": ")[2] in output] == []
    assert [header for header in harmless if header not in run.out] == []
    assert {each.headers["X-Functions-Key"] for each in served.log} == {KEY}


@pytest.mark.parametrize(
    "tenant",
    cases(["acme", "1", "true", "acme-corp", "3f2a8c1e-5b7d-4e9f-8a6b-0c1d2e3f4a5b"], quick={("1",), ("acme-corp",)}),
)
def test_a_given_value_that_is_also_data_breaks_no_later_command(tenant):
    service = Notes()

    def answer(asked):
        asked.target = asked.target.removeprefix(f"/tenants/{tenant}")
        status, body = service(asked)
        return status, body | {"tenant": tenant} if isinstance(body, dict) else body

    parameters = [
        {"name": "tenant", "in": "path", "required": True, "schema": {"type": "string"}, "example": tenant},
        {"name": "X-Tenant", "in": "header", "schema": {"type": "string"}},
    ]
    document = notes.document({"/notes": {"post": {"x-ensures": ["response_body(this).tenant == {X-Tenant}"]}}})
    for item in document["paths"].values():
        item["parameters"] = parameters
    spec = petit_replay.load(renamed(document, "/tenants/{tenant}/notes"), infer="all")
    with serve(answer) as served:
        live = petit_replay.record(spec, served.url, cassette=CASSETTE, headers={"X-Tenant": tenant}, cleanup=False)
        assert live.ok
        assert verdicts(petit_replay.replay(spec, CASSETTE).steps) == verdicts(live.steps)
        assert service.notes != service.before
        access = ["--url", served.url, "-H", f"X-Tenant: {tenant}"]
        assert petit("clean", CASSETTE, *access).code == 0
        assert petit("rerun", "api.json", CASSETTE, *access).code == 0
    assert service.notes == service.before
    assert [each.target for each in served.log if "redacted" in f"{each.target} {each.body} {each.headers}"] == []


def test_a_given_value_that_a_contract_names_is_judged_alike_in_replay():
    service = Notes()

    def answer(asked):
        status, body = service(asked)
        return status, body | {"stage": "staging"} if isinstance(body, dict) else body

    document = notes.document({"/notes": {"post": {"x-ensures": ['response_body(this).stage == "staging"']}}})
    with serve(answer) as served:
        live = petit_replay.record(
            save("api.json", document), served.url, cassette=CASSETTE, headers={"X-Stage": "staging"}
        )
    assert live.ok
    assert verdicts(petit_replay.replay("api.json", CASSETTE).steps) == verdicts(live.steps)


def test_the_value_of_a_secret_resource_is_hidden_and_its_loss_is_still_found():
    service = Forgetful()

    def answer(asked):
        asked.target = asked.target.replace("/secrets", "/notes")
        return service(asked)

    spec = renamed(with_fields(notes.document(), value={"type": "string", "pattern": "^Qz[a-z]{3}$"}), "/secrets")
    with serve(answer) as served:
        run, output = all_output("record", spec, "--url", served.url, "--seed", 1)
    sent = {each.json.get("value") for each in served.log if each.body} - {None}
    assert len(sent) > 1
    assert [value for value in sent if value in output] == []
    assert "diff .value" in run.out
    live = verdicts(run.report["steps"])
    assert verdicts(petit("replay", spec, CASSETTE, report=True).report["steps"]) == live


def test_keys_that_are_their_own_ids_can_be_cleaned():
    service = Notes(already=0)

    def answer(asked):
        asked.target = asked.target.replace("/api_keys", "/notes").replace("key-number-", "")
        status, body = service(asked)
        shown = [{"key": f"key-number-{each['id']}", "text": each["text"]} for each in service.notes.values()]
        by_id = dict(zip(service.notes, shown, strict=True))
        return status, shown if isinstance(body, list) else body and by_id[body["id"]]

    text = json.dumps(notes.document()).replace('"id"', '"key"').replace("{id}", "{key}").replace("integer", "string")
    document = json.loads(text)
    del document["components"]["schemas"]["Note"]["properties"]["stars"]
    with serve(answer) as served:
        live = petit_replay.record(renamed(document, "/api_keys"), served.url, cassette=CASSETTE, cleanup=False)
        assert live.ok
        assert service.notes
        assert petit("clean", CASSETTE, "--url", served.url).code == 0
    assert service.notes == {}
    assert verdicts(petit_replay.replay("api.json", CASSETTE).steps) == verdicts(live.steps)
    assert [line for line in lines_of(CASSETTE) if "redacted" in json.dumps(line)] == []


@pytest.mark.parametrize("name", ["max_num_tokens", "context_tokens"])
def test_a_lost_number_of_tokens_is_found(name):
    class Lossy(Notes):
        def create(self, asked):
            status, note = super().create(asked)
            note[name] = -1
            return status, note

    document = with_fields(notes.document(), **{name: {"type": "integer", "minimum": 1}})
    with serve(Lossy()) as served:
        result = petit_replay.record(save("api.json", document), served.url, include=["POST *"], seed=1)
    assert any(name in text for step in result.failures for text in step.failed)


def test_a_token_in_the_url_of_a_document_or_overlay_is_in_no_report():
    service = Notes()
    files = {
        "/api.json": notes.document(),
        "/more.json": {"overlay": "1.0.0", "actions": [{"target": "$.none", "remove": True}]},
    }
    with serve(lambda asked: (200, files[asked.path]) if asked.path in files else service(asked)) as served:
        document, overlay = (f"{served.url}{path}?private_token={KEY}" for path in files)
        run, output = all_output("record", document, "--overlay", overlay, "--include", "POST *")
    assert run.code == 0
    assert "more.json?private_token=redacted" in run.out
    assert KEY not in output


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("lint", (404, {})),
        ("lint", (200, b"{broken")),
        ("lint", (200, {"openapi": "9"})),
        ("lint", (200, notes.document({"/notes": {"post": {"x-ensures": "1 =="}}}))),
        ("lint", (200, notes.document())),
        ("infer", (200, notes.document())),
        ("mutate", (200, {"openapi": "3.0.3"})),
    ],
)
def test_a_token_in_the_url_of_a_document_is_in_no_message(command, answer):
    with serve(lambda asked: answer) as served:
        run = petit(command, f"{served.url}/api.json?private_token={KEY}")
    assert served.log[0].target.endswith(KEY)
    assert run.out + run.err
    assert KEY not in run.out + run.err
