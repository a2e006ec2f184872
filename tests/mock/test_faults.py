import json
from itertools import product

import pytest
from petit_mock.faults import Catalogue, FaultKind

import petit_replay
from petit_replay.jobs.mutate import mutate, run_trial
from petit_replay.live.plan import Plan
from tests.services import notes, tracker
from tests.support import (
    AUTHORS,
    EXAMPLE,
    ORDERS,
    PUBLIC_DOCUMENTS,
    SIX_FAULTS,
    blamed,
    cases,
    needs,
    on_both_documents,
    petit,
    read_document,
    save,
    without_contracts,
)

DOCUMENTS = [pytest.param(EXAMPLE, id="ours"), pytest.param(AUTHORS, id="authors", marks=needs(AUTHORS))]


def seeded(document, fault):
    return [] if not fault else [fault] if document == EXAMPLE else [":".join(SIX_FAULTS[fault])]


@pytest.mark.parametrize(("fault", "order"), cases(SIX_FAULTS, ORDERS, quick=set(zip(SIX_FAULTS, ORDERS, strict=True))))
@pytest.mark.parametrize("document", DOCUMENTS)
def test_the_matrix_of_orders_and_faults_in_process(document, fault, order):
    spec = petit_replay.load(document)
    trial = run_trial(spec, Plan(1, order), Catalogue(spec).parse(*seeded(document, fault)), to_the_end=True)
    assert {each.operation.label for each in trial.failures} == {SIX_FAULTS[fault][1]}


@pytest.mark.parametrize(("fault", "order"), list(product([None, *SIX_FAULTS], ORDERS)))
@pytest.mark.parametrize("document", DOCUMENTS)
@pytest.mark.acceptance
def test_the_matrix_of_orders_and_faults_through_the_proxy(document, fault, order):
    spec = petit_replay.load(document)
    with petit_replay.mock(spec, faults=seeded(document, fault)) as url:
        result = petit_replay.record(spec, url, strategy=order, seed=ORDERS.index(order))
    if fault:
        assert (result.exit_code, blamed(result.steps)) == (1, {SIX_FAULTS[fault][1]})
    else:
        assert (result.exit_code, sum(totals.succeeded for totals in result.operations.values())) == (0, 16)


@needs(AUTHORS)
@pytest.mark.acceptance
def test_mutate_names_what_the_authors_contracts_miss_and_what_would_catch_it():
    run = petit("mutate", AUTHORS, "--include", "PUT /players/*", "--min-score", 90, report=True)
    [echoed] = [each for each in run.report["faults"] if each["kind"] == "update-only-echoed"]
    assert (run.code, echoed["result"]) == (1, "missed")
    assert f"MISSED  update-only-echoed:PUT /players/{{playerNIF}}\n          add {echoed['contract']}" in run.out
    clause, _, formula = echoed["contract"].partition(": ")
    document = json.loads(AUTHORS.read_text())
    document["paths"]["/players/{playerNIF}"]["put"][clause].append(formula)
    assert (
        petit(
            "record",
            save("api.json", document),
            "--mock",
            "--fault",
            "update only echoed:updatePlayer",
            "--include",
            "updatePlayer",
        ).code
        == 1
    )


@pytest.mark.acceptance
def test_our_example_catches_every_fault():
    run = petit("mutate", EXAMPLE, "--min-score", 100, report=True)
    assert run.code == 0
    assert {each["result"] for each in run.report["faults"] if each["kind"] == "update-only-echoed"} == {"caught"}
    assert {
        each["result"] for each in run.report["faults"] if each["fault"] == "invariant-ignored:POST /tournaments"
    } == {"left out"}


@on_both_documents
@pytest.mark.acceptance
@pytest.mark.parametrize("seed", range(5))
def test_with_all_inference_one_run_catches_and_blames_every_observable_fault(document, seed):
    if document == EXAMPLE:
        # Its written contracts on reads would rightly fail too after a faulty write.
        content = read_document(EXAMPLE)
        document = save("api.json", content | {"paths": without_contracts(content["paths"])})
    spec, caught = petit_replay.load(document, infer="all"), set()
    for fault in Catalogue(spec).applicable():
        trial = run_trial(spec, Plan(seed), fault, to_the_end=True)
        culprits = {each.operation for each in trial.failures if each.operation}
        assert (fault.operation in culprits) == trial.observable, fault
        # A read that lies also fails the writes that it is evidence for.
        assert culprits <= {fault.operation} or (
            fault.operation.method == "GET" and fault.kind is not FaultKind.SERVER_ERROR
        ), fault
        caught |= {fault.kind} if culprits else set()
    assert FaultKind.LIMIT_OFF_BY_ONE in caught


@pytest.mark.acceptance
def test_faults_of_nested_patched_and_referring_resources_are_caught():
    mutation = mutate(petit_replay.load(save("api.json", tracker.document())), Plan(0))
    assert [each.fault for each in mutation.having("missed")] == []
    assert {"parent-ignored", "reference-ignored", "patch-resets-fields", "falsy-ignored"} <= {
        each.kind for each in mutation.having("caught")
    }


@needs(PUBLIC_DOCUMENTS)
@pytest.mark.parametrize(
    "name",
    [
        "2.0/json/petstore-expanded",
        pytest.param("2.0/json/petstore", marks=pytest.mark.acceptance),
        "3.0/json/petstore-simple",
        "3.1/json/train-travel",
        "3.0/json/readme-legacy",
        "3.1/json/readme",
    ],
)
@pytest.mark.acceptance
def test_plain_public_documents_score_90_or_more(name):
    path = PUBLIC_DOCUMENTS / f"{name}.json"
    assert petit("record", path, "--mock", "--seed", 1).code == 0
    assert petit("mutate", path, "--min-score", 90).code == 0


def test_every_listed_fault_can_be_given_and_a_wrong_one_is_explained():
    api = save("api.json", notes.document())
    listed, catalogue = petit("mock", api, "--list-faults").out.splitlines(), Catalogue(petit_replay.load(api))
    assert [str(catalogue.parse(line)) for line in listed] == listed
    petit("mock", api, "--fault", "wrong-targt:PUT /notes/{id}").refused("Did you mean 'wrong-target'?")
    petit("mock", api, "--fault", "500:PUT /note/{id}").refused("Did you mean 'PUT /notes/{id}'?")
    petit("mock", api, "--fault", "update-ignored:GET /notes").refused("does not apply")
