import pytest

import petit_replay
from tests.services.conventions import (
    CONVENTIONS,
    AnswersNull,
    ByAJob,
    Fussy,
    KeyedByHandle,
    MadeElsewhere,
    OfParts,
    OneLevelDown,
    Plain,
)
from tests.support import blamed, cases, lines_of, petit, save, serve, verdicts


def run(service, document=None, **options):
    api = save("api.json", document or service.document())
    with serve(service) as served:
        live = petit_replay.record(api, served.url, seed=1, cassette="run.jsonl", **options)
    assert verdicts(petit_replay.replay(api, "run.jsonl").steps) == verdicts(live.steps)
    assert service.rows.get(1) == service.before[1]
    return live


def confirmed():
    return lines_of("run.jsonl")[0]["facts"]["confirmed"]


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_a_healthy_service_is_understood_tested_whole_and_left_as_it_was(convention):
    service = convention()
    result = run(service)
    assert [(step.operation, step.reason, step.failed) for step in result.steps if step.verdict != "OK"] == []
    gadgets = [each for label, each in result.operations.items() if "gadgets" in label]
    assert [each.operation for each in gadgets if not each.succeeded or each.verified is False] == []
    assert (service.rows, result.leftovers) == (service.before, [])


def _cannot_show(convention, fault):
    """Nothing says where the thing would be, or there is no list."""
    is_about_presence = fault in ("list-stale", "create-lost")
    return (is_about_presence and (issubclass(convention, ByAJob) or convention is AnswersNull)) or (
        (convention, fault) == (OneLevelDown, "field-dropped")
    )


FAULTS = {"create-lost": "POST", "field-dropped": "POST", "update-lost": "PATCH", "list-stale": "POST"}


@pytest.mark.parametrize(
    ("convention", "fault"),
    cases(CONVENTIONS, FAULTS, quick=list(zip(CONVENTIONS, [*FAULTS] * len(CONVENTIONS), strict=False))),
)
def test_learning_does_not_excuse_a_fault_that_is_there_from_the_first_request(convention, fault):
    result = run(convention(fault))
    if _cannot_show(convention, fault):
        create = result.operations[f"POST {convention.collection}"]
        assert fault == "list-stale" or not create.verified or "colour" in create.not_compared
    else:
        assert FAULTS[fault] in {label.split()[0] for label in blamed(result.steps)}


def test_a_conventional_id_that_leads_nowhere_is_a_fault_though_another_field_would_do():
    class WrongId(Plain):
        def created(self, row):
            return 201, {**row, "id": row["id"] + 500, "number": row["id"]}

    assert "POST /gadgets" in blamed(run(WrongId()).steps)


def test_a_thing_that_no_guess_finds_is_inconclusive_with_what_was_tried():
    class Hidden(KeyedByHandle):
        def view(self, row):
            return {name: value for name, value in row.items() if name != "moniker"}

    result = run(Hidden())
    reasons = {step.reason for step in result.steps if step.operation == "POST /gadgets"}
    assert not result.failures
    assert any("tried" in reason and "$response.body#/id" in reason for reason in reasons), reasons


def test_as_many_fields_are_put_back_as_the_service_takes():
    result = run(Fussy())
    assert confirmed()["POST /gadgets"]["x-values"] == {"/born": {"format": "date"}, "/policy": False, "/region": False}
    assert set(result.operations["POST /gadgets"].compared) == {"title", "colour", "born", "note", "maker"}


def test_a_field_that_comes_back_elsewhere_is_compared_there():
    assert "colour" in run(OneLevelDown()).operations["PATCH /gadgets/{id}"].compared


def test_what_the_user_states_is_not_surveyed():
    service = KeyedByHandle()
    document = service.document()
    document["paths"]["/gadgets"]["post"]["x-id-from"] = "$response.body#/id"
    assert "POST /gadgets" in blamed(run(service, document).steps)
    assert "x-id-from" not in confirmed().get("POST /gadgets", {})


def test_the_thesis_algorithm_has_no_survey():
    run(Plain(), classic=True)
    assert lines_of("run.jsonl")[0]["survey"] == 0


@pytest.mark.parametrize("convention", [OfParts, ByAJob])
def test_rerun_goes_by_the_facts_and_names_the_things_that_it_makes_itself(convention):
    api = save("api.json", convention().document())
    with serve(service := convention("update-lost")) as served:
        petit_replay.record(api, served.url, seed=1, cassette="run.jsonl", include="PATCH *")
        again = petit("rerun", api, "run.jsonl", "--url", served.url, report=True)
    assert blamed(again.report["steps"]) == {"PATCH /gadgets/{id}"}
    assert again.report["summary"]["inconclusive"] == 0
    assert service.rows == service.before


def test_a_guessed_home_that_does_not_hold_is_no_fault():
    class NotThere(MadeElsewhere):
        def path_of(self, row):
            return f"/somewhere/{row['id']}"

    assert not run(NotThere()).failures
