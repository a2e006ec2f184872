"""Each promise is broken by its own fault in the mock, is in the manual, and can be switched off."""

import re

import pytest

import petit_replay
from petit_replay.promises.kit.registry import all_promises
from tests.services import notes, tracker
from tests.services.notes import as_json
from tests.support import EXAMPLE, ROOT, petit, save

TEXT, NUMBER = {"type": "string"}, {"type": "integer"}


def boards():
    """A list of references, a unique name, and a child that names its parent."""

    def family(path, key, **fields):
        schema = {"type": "object", "properties": {"id": NUMBER | {"readOnly": True}, **fields}}
        one, absent = as_json(schema), {"404": {"description": "Not found"}}
        return {
            path: {
                "get": {"responses": {"200": as_json({"type": "array", "items": schema}), **absent}},
                "post": {
                    "requestBody": one,
                    "responses": {"201": one, "409": {"description": "Title already taken"}, **absent},
                },
            },
            f"{path}/{{{key}}}": {
                "get": {"responses": {"200": one, **absent}},
                "patch": {"requestBody": one, "responses": {"200": one, **absent}},
                "delete": {"responses": {"204": {}, **absent}},
            },
        }

    return notes.document(
        family("/boards", "board_id", title=TEXT, size=NUMBER, note_ids={"type": "array", "items": NUMBER})
        | family("/boards/{board_id}/cards", "card_id", text=TEXT, board_id=NUMBER | {"readOnly": True})
    )


BOARD, CARDS = "/boards/{board_id}", "/boards/{board_id}/cards"
BROKEN_AT = {
    "body-sent": f"GET {BOARD}",
    "answer-matches": f"GET {BOARD}",
    "part-matches-whole": "GET /tournaments/{tournamentId}/capacity",
    "own-children-only": f"GET {CARDS}",
    "child-under-own-parent": f"GET {CARDS}/{{card_id}}",
    "absent-parent-refused": f"POST {CARDS}",
    "absent-reference-refused": "POST /projects",
    "create-readable": "POST /boards",
    "update-readable": f"PATCH {BOARD}",
    "patch-keeps-rest": f"PATCH {BOARD}",
    "duplicate-refused": "POST /boards",
    "create-stored": "POST /boards",
    "update-stored": f"PATCH {BOARD}",
    "references-replaced": f"PATCH {BOARD}",
    "rows-distinct": "GET /boards",
    "create-listed": "POST /boards",
    "list-current": f"PATCH {BOARD}",
    "preconditions-enforced": "POST /tournaments/{tournamentId}/enrollments",
    "delete-removes": f"DELETE {BOARD}",
    "referrers-kept": "DELETE /notes/{id}",
    "delete-unlisted": f"DELETE {BOARD}",
    "unlink-keeps-target": "DELETE /tournaments/{tournamentId}/enrollments/{playerNIF}",
    "siblings-untouched": f"PATCH {BOARD}",
    "refusal-changes-nothing": "POST /projects",
    "limits-kept": "POST /tournaments/{tournamentId}/enrollments",
}
OF_WRITTEN_CONTRACTS = ("preconditions-enforced", "limits-kept")


def run_with_its_fault(name, petit_mock, **options):
    operation = BROKEN_AT[name]
    document = tracker.document() if "/projects" in operation else boards()
    api = EXAMPLE if "/tournaments" in operation else save("api.json", document)
    spec = petit_replay.load(api, infer="none" if name in OF_WRITTEN_CONTRACTS else "all", **options)
    url = petit_mock(spec, faults=f"{all_promises()[name].fault}:{operation}")
    return petit_replay.record(spec, url, include=operation, seed=1)


def broken(result):
    return {each.promise for step in result.failures for each in step.findings if each.formula in step.failed}


def test_each_is_tested_here_or_beside_its_kin():
    tests = "".join(each.read_text() for each in (ROOT / "tests" / "promises").glob("test_*.py"))
    assert [name for name in all_promises() if f'"{name}"' not in tests] == []


@pytest.mark.parametrize("name", BROKEN_AT)
def test_its_fault_in_the_mock_breaks_it(name, petit_mock):
    assert ("" if name in OF_WRITTEN_CONTRACTS else name) in broken(run_with_its_fault(name, petit_mock))


@pytest.mark.parametrize("name", ["patch-keeps-rest", "limits-kept"])
def test_a_skipped_promise_loses_its_contracts_and_its_tests(name, petit_mock):
    kept = run_with_its_fault(name, petit_mock, skip_promises=f"{name}:GET *")
    skipped = run_with_its_fault(name, petit_mock, skip_promises=f"{name}:{BROKEN_AT[name]}")
    assert (kept.ok, skipped.ok, skipped.summary.inconclusive) == (False, True, 0)
    assert len(skipped.steps) < len(kept.steps)


def test_the_manual_lists_each_as_its_file_has_it():
    rows = re.findall(
        r"^\| `([a-z-]+)` \| (.*) \| `(.*)` \|$", (ROOT / "docs" / "inference.md").read_text(), re.MULTILINE
    )
    assert rows == [(each.name, each.sentence, each.fault) for each in all_promises().values()]
    assert len({each.order for each in all_promises().values()}) == len(rows)


def test_findings_reports_and_infer_show_the_name_and_the_configuration_switches_it_off():
    record = ["record", save("api.json", notes.document()), "--mock", "--fault", "falsy-ignored:PUT /notes/{id}"]
    run = petit(*record, "--report-junit", "r.xml", report=True)
    assert "promise update-stored" in run.out
    assert "did not store" in run.out
    assert "update-stored" in {each["promise"] for each in run.report["contracts"]}
    assert "# update-stored: an update is stored" in petit("infer", "api.json").out
    save("petit-replay.toml", 'skip-promise = ["update-stored:PUT /notes/{id}"]')
    assert (run.code, petit(*record).code) == (1, 0)


def test_an_unknown_name_or_operation_is_refused():
    api = save("api.json", notes.document())
    petit("lint", api, "--skip-promise", "update-store").refused("Did you mean 'update-stored'?")
    petit("lint", api, "--skip-promise", "update-stored:PUT /note/{id}").refused(
        "matches no operation", "PUT /notes/{id}"
    )
