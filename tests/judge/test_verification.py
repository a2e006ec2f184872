import json
from pathlib import Path

import pytest

import petit_replay
from tests.services import notes
from tests.services.notes import Notes
from tests.support import save, serve
from tests.traffic import entry, judged

PUT, DELETE = "PUT /notes/{id}", "DELETE /notes/{id}"


def record(document, service, infer="missing", **options):
    """Replay must say the same."""
    spec = petit_replay.load(save("api.json", document), infer=infer)
    with serve(service) as served:
        live = petit_replay.record(spec, served.url, seed=1, cassette="c.jsonl", **options)
    replayed = petit_replay.replay(spec, "c.jsonl").operations
    for label, totals in live.operations.items():
        again = replayed[label]
        assert (again.verified, again.fields, again.succeeded) == (totals.verified, totals.fields, totals.succeeded)
    return live


def test_the_report_says_which_writes_and_fields_a_read_would_have_caught():
    document = notes.document({"/reset": {"post": {}}})
    document["components"]["schemas"]["Note"]["properties"]["hint"] = {"type": "string", "writeOnly": True}
    record(document, Notes()).write_reports(json="r.json")
    report = json.loads(Path("r.json").read_text())
    rows = {
        each["operation"]: (each["verified"], each["compared"], each["not_compared"]) for each in report["operations"]
    }
    assert rows[PUT] == rows["POST /notes"] == (True, ["text", "stars"], ["hint"])
    assert (rows[DELETE][0], rows["POST /reset"][0], rows["GET /notes"][0]) == (True, False, None)
    assert (report["summary"]["verified"], report["summary"]["writes"]) == (3, 4)


@pytest.mark.parametrize(
    ("ensures", "verified"),
    [
        ("response_body(this) contains request_body(this)", False),
        ("response_code(GET /notes/{id}) == 200", False),
        ("response_body(GET /notes/{id}).text == request_body(this).text", True),
    ],
)
def test_a_contract_verifies_a_write_only_if_its_loss_would_make_it_false(ensures, verified):
    result = record(notes.document({"/notes/{id}": {"put": {"x-ensures": ensures}}}), Notes(), min_verified=100)
    assert (result.operations[PUT].verified, result.exit_code) == (verified, int(not verified))
    assert result.operations[PUT].compared == ["text"] * verified


def test_an_update_that_changed_nothing_is_not_verified():
    document = notes.document()
    document["components"]["schemas"]["Note"]["properties"] = {"id": {"readOnly": True}, "text": {"const": "same"}}
    result = record(document, Notes())
    assert (result.operations[PUT].succeeded, result.operations[PUT].verified) == (True, False)


def test_a_delete_that_met_only_an_absent_id_has_not_succeeded():
    class Idempotent(Notes):
        def delete(self, number, asked):
            super().delete(number, asked)
            return 204, None

    result = record(notes.document(), Idempotent(), exclude="POST /notes")
    totals = result.operations[DELETE]
    assert (totals.statuses, totals.succeeded, totals.verified, totals.verdict) == (
        {"204": 1},
        False,
        False,
        "INCONCLUSIVE",
    )
    assert (result.exit_code, result.conclusion) == (
        0,
        "No write was accepted. No fault found; 0 of 2 writes verified.",
    )


def test_a_put_is_not_verified_by_what_it_creates():
    text = {"content": {"text/plain": {"schema": {"type": "string"}}}}
    item = {"get": {"responses": {"200": text, "404": {}}}, "put": {"requestBody": text}, "delete": {}}
    files = {}

    def keeps_the_first(asked):
        if asked.method == "PUT":
            files.setdefault(asked.path, asked.body)
        found = files.pop(asked.path, None) if asked.method == "DELETE" else files.get(asked.path)
        return (200, found, {"Content-Type": "text/plain"}) if found else (404, {})

    totals = record({"openapi": "3.0.3", "paths": {"/files/{name}": item}}, keeps_the_first).operations[
        "PUT /files/{name}"
    ]
    assert (totals.succeeded, totals.verified) == (True, False)


def test_a_write_with_no_read_after_it_is_not_verified():
    traffic = [entry("GET", "/notes/1", 200, {"id": 1, "text": "a"}), entry("DELETE", "/notes/1", 204)]
    assert judged(notes.document(), *traffic, infer="all").operations[DELETE].verified is False
    assert judged(notes.document(), *traffic, entry("GET", "/notes/1", 404), infer="all").operations[DELETE].verified
