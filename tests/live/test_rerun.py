import json

import pytest

import petit_replay
from tests.services import notes, tracker
from tests.services.notes import Notes
from tests.support import (
    EXAMPLE,
    SIX_FAULTS,
    blamed,
    lines_of,
    petit,
    save,
    serve,
    tournament_data,
    tournaments,
)
from tests.traffic import entry, har


@pytest.mark.acceptance
def test_the_enrollment_failure_shrinks_to_four_writes_and_tells_faulty_from_healthy():
    with tournaments("enrollment-deletion") as faulty:
        before = tournament_data(faulty)
        petit_replay.record(EXAMPLE, faulty, cassette="long.jsonl", seed=1)
        assert petit("rerun", EXAMPLE, "long.jsonl", "--url", faulty, "--shrink").code == 1
        still = petit("rerun", EXAMPLE, "long.shrunk.jsonl", "--url", faulty, report=True)
        assert tournament_data(faulty) == before
    assert (still.code, blamed(still.report["steps"])) == (1, {SIX_FAULTS["enrollment-deletion"][1]})
    assert "The failure is still there" in still.out
    assert sum(line["role"] in ("test", "setup") for line in lines_of("long.shrunk.jsonl")[1:]) == 4
    with tournaments() as healthy:
        for cassette in ("long.shrunk.jsonl", "long.jsonl"):
            gone = petit("rerun", EXAMPLE, cassette, "--url", healthy)
            assert (gone.code, "The failure is gone" in gone.out) == (0, True)


@pytest.mark.acceptance
def test_new_ids_go_into_paths_and_references():
    api, token = save("api.json", tracker.document()), f"Authorization: Bearer {tracker.TOKEN}"
    with tracker.running(tracker.Tracker("delete-hits-sibling")) as url:
        assert petit("record", api, "--url", url, "-H", token, "--include", "DELETE *tasks*").code == 1
    with tracker.running(app := tracker.Tracker("delete-hits-sibling")) as url:
        run = petit("rerun", api, "petit-cassette.jsonl", "--url", url, "-H", token, "--shrink", report=True)
    assert [step["operation"].split()[0] for step in run.report["steps"]] == ["POST"] * 4 + ["DELETE"]
    assert (run.code, app.snapshot()) == (1, app.before)


def test_a_step_on_somebody_elses_data_is_not_sent_and_then_nothing_is_claimed():
    note = {"id": 1, "text": "old"}
    traffic = har(entry("PUT", "/notes/1", 200, note, {"text": "new"}), entry("GET", "/notes/1", 200, note))
    with serve(service := Notes()) as served:
        run = petit(
            "rerun", save("api.json", notes.document()), save("t.har", json.dumps(traffic)), "--url", served.url
        )
    run.refused("cannot tell")
    assert "did not create" in run.out
    assert service.notes == service.before
