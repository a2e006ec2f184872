"""Our example and the thesis author's own document, on a service that shares no code with the product."""

import socket

import pytest

import petit_replay
from tests.support import (
    AUTHORS,
    EXAMPLE,
    ORDERS,
    SIX_FAULTS,
    blamed,
    cases,
    lines_of,
    needs,
    on_both_documents,
    petit,
    read_document,
    save,
    tournament_data,
    tournaments,
    verdicts,
)


def record_then_replay(document, faults, *options):
    with tournaments(*faults) as url:
        before = tournament_data(url)
        live = petit("record", document, *options, "--url", url, report=True)
        report, is_restored = live.report, tournament_data(url) == before
    offline = petit(
        "replay", document, "petit-cassette.jsonl", *(options[-2:] if "--infer" in options else ()), report=True
    )
    assert (offline.code, verdicts(offline.report["steps"])) == (live.code, verdicts(report["steps"]))
    return live.code, report, is_restored


@on_both_documents
@pytest.mark.parametrize(("order", "seed"), cases((*ORDERS, "rnd"), range(10), quick={("CMO", 0), ("rnd", 1)}))
def test_the_healthy_service_passes_and_is_left_as_it_was(document, order, seed):
    code, report, is_restored = record_then_replay(document, [], order, "--seed", seed)
    assert (code, is_restored) == (0, True)
    assert sum(each["succeeded"] for each in report["operations"]) == 16


@on_both_documents
@pytest.mark.parametrize(("fault", "order"), cases(SIX_FAULTS, ORDERS, quick=set(zip(SIX_FAULTS, ORDERS, strict=True))))
def test_each_fault_is_found_in_each_order(document, fault, order):
    code, report, _ = record_then_replay(document, [fault], order, "--seed", 1)
    expected = {SIX_FAULTS[fault][1]}
    if (document, fault) == (EXAMPLE, "tournament-insertion"):
        # This read answers a default for the dropped field, and our contract compares it with the tournament's.
        expected.add("GET /tournaments/{tournamentId}/capacity")
    assert (code, blamed(report["steps"])) == (1, expected)


@on_both_documents
@pytest.mark.parametrize("seed", cases(range(20), quick=set()))
def test_every_inferred_contract_holds_on_the_healthy_service_and_mock(document, seed):
    assert record_then_replay(document, [], "--seed", seed, "--infer", "all")[0] == 0
    assert petit("record", document, "--mock", "--infer", "all", "--seed", seed).code == 0


@needs(AUTHORS)
@pytest.mark.acceptance
def test_the_authors_contracts_read_neither_update_back_and_the_inferred_ones_do():
    with tournaments() as url:
        written, inferred = (
            petit("record", AUTHORS, "--url", url, "--infer", mode, "--min-verified", 100, "--seed", 1)
            for mode in ("none", "all")
        )
    assert (written.code, inferred.code) == (1, 0)
    assert "a lost write: PUT /tournaments/{tournamentId}, PUT /players/{playerNIF}\n" in written.out
    assert "6 of 8 writes verified" in written.out
    assert "8 of 8 writes verified" in inferred.out


@pytest.mark.acceptance
def test_our_example_is_decided_at_every_step_on_the_independent_service():
    with tournaments() as url:
        assert petit("record", EXAMPLE, "--url", url, "--strict", "--rounds", 2, "--seed", 1).code == 0


def test_contracts_added_afterwards_are_judged_offline(monkeypatch):
    with tournaments() as url:
        petit_replay.record(EXAMPLE, url, cassette="c.jsonl", include=["PUT /players/*"], seed=1)
    monkeypatch.setattr(socket, "socket", None)
    document = read_document(EXAMPLE)
    ensures = document["paths"]["/players/{playerNIF}"]["put"]["x-ensures"]
    ensures.append("response_body(GET /players/{playerNIF}/enrollments) == []")
    doubted = petit_replay.replay(save("later.json", document), "c.jsonl")
    doubt = next(step for step in doubted.steps if step.verdict == "INCONCLUSIVE")
    assert (doubted.exit_code, doubt.reason) == (0, f"GET {doubt.url}/enrollments was not recorded")
    ensures[-1] = "response_body(GET /players/{playerNIF}) == previous(response_body(GET /players/{playerNIF}))"
    assert petit_replay.replay(save("later.json", document), "c.jsonl").failures[0].failed == [ensures[-1]]


@on_both_documents
@pytest.mark.parametrize("seed", range(2))
def test_classic_shows_the_order_effects_and_the_trace_of_the_thesis(document, seed):
    with tournaments() as url:
        before = tournament_data(url)
        run = petit("record", document, "MOC", "--classic", "--url", url, "--seed", seed, report=True)
        assert tournament_data(url) == before
    steps = run.report["steps"]
    assert len(steps) == len({step["operation"] for step in steps}) == 16
    # These reads meet nothing. Our example says when they may refuse; the author's document does not.
    doubted = {"GET /players/{playerNIF}", "GET /tournaments/{tournamentId}"}
    assert {step["operation"] for step in steps if step["status"] == 404} >= doubted
    assert {step["operation"] for step in steps if step["verdict"] != "OK"} == (
        set() if document == EXAMPLE else doubted
    )
    stages = [
        "Verifying Invariants",
        "Generating Data",
        "Verifying Preconditions",
        "Performing Request",
        "Verifying Postconditions",
    ]
    block = run.out.partition(">>> Testing POST /players\n")[2].splitlines()[:5]
    assert [line.partition(":")[0].strip(" >") for line in block] == stages
    assert "FAILED (as expected)" in run.out
    assert ">>> REVERTING ALL EFFECTS" in run.out


@pytest.mark.acceptance
def test_one_seed_fixes_the_run_which_keeps_the_order_and_repeats_no_probe():
    runs = []
    for hashing in "12":
        with tournaments() as url:
            run = petit(
                "record", EXAMPLE, "omc", "-r", "--seed", 9, "--url", url, env={"PYTHONHASHSEED": hashing}, report=True
            )
        runs.append(
            [
                (line["role"], *(line["request"].get(key) for key in ("method", "url", "json")))
                for line in lines_of("petit-cassette.jsonl")[1:]
            ]
        )
    assert runs[0] == runs[1]
    assert "seed 9" in run.out
    for api in ("players", "tournaments"):
        ranks = [
            {"GET": 0, "POST": 2}.get(step["operation"].split()[0], 1)
            for step in run.report["steps"]
            if step["api"] == api and step["role"] == "test"
        ]
        assert ranks == sorted(ranks)
    probed = []
    for role, method, target, _ in runs[0]:
        assert role != "probe" or target not in probed
        probed = [*probed, target] if method == "GET" else []
