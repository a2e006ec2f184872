import pytest

import petit_replay
from tests.services import tracker
from tests.support import (
    SIX_FAULTS,
    blamed,
    cases,
    on_both_documents,
    petit,
    read_document,
    save,
    tournaments,
    verdicts,
    without_contracts,
)

HEADERS = {"Authorization": f"Bearer {tracker.TOKEN}"}


@pytest.mark.acceptance
def test_the_healthy_tracker_passes_with_nothing_in_doubt_and_nothing_changed():
    with tracker.running(app := tracker.Tracker()) as url:
        result = petit_replay.record(save("api.json", tracker.document()), url, headers=HEADERS, seed=1, rounds=2)
    assert [(step.operation, step.reason, step.failed) for step in result.steps if step.verdict != "OK"] == []
    assert sum(totals.succeeded for totals in result.operations.values()) == 15
    assert app.snapshot() == app.before


@pytest.mark.parametrize(("fault", "operation"), tracker.FAULTS.items(), ids=tracker.FAULTS)
@pytest.mark.acceptance
def test_each_kind_of_fault_in_the_tracker_is_blamed_on_its_operation(fault, operation):
    with tracker.running(tracker.Tracker(fault)) as url:
        result = petit_replay.record(
            save("api.json", tracker.document()), url, headers=HEADERS, include=[operation], seed=2
        )
    assert blamed(result.steps) == {operation}


@on_both_documents
@pytest.mark.parametrize("fault", cases([None, *SIX_FAULTS], quick={(None,), (list(SIX_FAULTS)[-1],)}))
@pytest.mark.acceptance
def test_the_six_faults_are_found_with_no_annotations(document, fault):
    plain = save("plain.json", without_contracts(read_document(document)))
    with tournaments(*filter(None, [fault])) as url:
        result = petit_replay.record(plain, url, seed=3)
    assert blamed(result.steps) == ({SIX_FAULTS[fault][1]} if fault else set())


@pytest.mark.parametrize("name", ["contracts.yaml", "contracts.json"])
@pytest.mark.acceptance
def test_an_exported_overlay_gives_the_same_verdicts(name):
    api = save("api.json", tracker.document())
    assert petit("infer", api, "-o", name).code == 0
    runs = []
    for spec in (petit_replay.load(api), petit_replay.load(api, overlays=name, infer="none")):
        with petit_replay.mock(api, faults="update-only-echoed:PATCH /users/{user_id}") as url:
            runs.append(petit_replay.record(spec, url, seed=4, include=["* /users*", "* /projects"]))
    assert verdicts(runs[0].steps) == verdicts(runs[1].steps)
    assert blamed(runs[1].steps) == {"PATCH /users/{user_id}"}


def test_output_marks_an_inferred_contract_and_says_how_to_switch_it_off():
    run = petit(
        "record",
        save("api.json", tracker.document()),
        "--mock",
        "--fault",
        "write-not-stored:POST /users",
        "--include",
        "POST /users",
    )
    assert run.code == 1
    assert "promise create-readable" in run.out
    assert "--infer none" in run.out
