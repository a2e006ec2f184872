"""What the default plan does with written contracts, on the document's own mock."""

import pytest

import petit_replay
from tests.services import notes, tracker
from tests.services.notes import Notes
from tests.support import blamed, save, serve

STATUS = "response_body(GET /notes/{id}).status"


def on_mock(document, *faults, **options):
    spec = petit_replay.load(save("api.json", document))
    with petit_replay.mock(spec, faults=faults) as url:
        return petit_replay.record(spec, url, seed=1, **options)


def statuses(result, operation):
    return [(step.status, step.verdict) for step in result.steps if step.operation == operation and step.role == "test"]


@pytest.mark.parametrize(
    "formula",
    [
        "request_body(this).stars > 100",
        "{stars} <= 1",
        'request_body(this).text == "exact"',
        "request_body(this).text.length < 4",
        'request_body(this).text in ["a", "b"]',
    ],
)
def test_a_precondition_on_the_request_is_made_true_and_then_false(formula):
    document = notes.document({"/notes": {"post": {"x-requires": formula}}})
    assert statuses(on_mock(document, include="POST *"), "POST /notes") == [(201, "OK"), (201, "OK"), (400, "OK")]
    assert blamed(on_mock(document, "precondition-ignored:POST /notes", include="POST *").steps) == {"POST /notes"}


def test_a_precondition_on_state_is_reached_through_the_action_that_promises_it():
    actions = {
        "/notes/{id}/submit": {"post": {"x-requires": f'{STATUS} == "draft"', "x-ensures": f'{STATUS} == "submitted"'}},
        "/notes/{id}/approve": {
            "post": {"x-requires": f'{STATUS} == "submitted"', "x-ensures": f'{STATUS} == "approved"'}
        },
    }
    document = notes.document(actions)
    document["components"]["schemas"]["Note"]["properties"]["status"] = {
        "enum": ["draft", "submitted", "approved"],
        "readOnly": True,
    }
    assert statuses(on_mock(document, include="*approve"), "POST /notes/{id}/approve")[:2] == [(200, "OK"), (409, "OK")]


@pytest.mark.parametrize(
    ("invariant", "fault"),
    [
        ("response_body(GET /notes).length <= 12", "limit-off-by-one:POST /notes"),
        ("for n in response_body(GET /notes) :- n.stars <= 5", "invariant-ignored:PUT /notes/{id}"),
        ("for n in response_body(GET /notes) :- n.stars >= 0", "invariant-ignored:POST /notes"),
    ],
)
def test_a_numeric_limit_is_reached_and_passed(invariant, fault):
    document = notes.document(**{"x-invariants": [invariant]})
    assert on_mock(document).ok
    assert blamed(on_mock(document, fault).steps) == {fault.partition(":")[2]}


def test_later_rounds_reach_boundaries_and_leave_out_optional_fields():
    document = notes.document()
    document["components"]["schemas"]["Note"]["properties"]["stars"] |= {"minimum": -40, "maximum": 40}
    with serve(Notes()) as served:
        petit_replay.record(save("api.json", document), served.url, include="POST *", rounds=40, seed=1)
    assert {None, -40, 40} <= {each.json.get("stars") for each in served.log if each.method == "POST"}


class Picky(Notes):
    def create(self, asked):
        return super().create(asked) if asked.json["text"].isupper() else (422, {"detail": "text must be in capitals"})


def test_a_rule_that_the_schema_omits_is_shown_and_an_overlay_or_example_mends_it():
    document = notes.document()
    fix = {
        "overlay": "1.0.0",
        "actions": [{"target": "$.components.schemas.Note.properties.text", "update": {"x-regex": "[A-Z]{5}"}}],
    }
    with serve(Picky()) as served:
        refused = petit_replay.record(save("api.json", document), served.url)
        mended = petit_replay.record(petit_replay.load("api.json", overlays=save("fix.json", fix)), served.url)
        document["components"]["schemas"]["Note"]["properties"]["text"]["example"] = "LOUD"
        by_example = petit_replay.record(save("api.json", document), served.url)
    assert "text must be in capitals" in refused.operations["POST /notes"].skipped
    assert "text must be in capitals" in refused.operations["PUT /notes/{id}"].skipped
    assert mended.summary.inconclusive == 0
    assert by_example.operations["POST /notes"].succeeded


@pytest.mark.parametrize("media_type", ["application/x-www-form-urlencoded", "multipart/form-data"])
def test_forms_and_required_parameters_of_every_kind(media_type):
    form = {"requestBody": {"content": {media_type: {"schema": notes.NOTE}}}}
    needed = [
        {"name": name, "in": place, "required": True, "schema": {"type": "string", "example": "v1"}}
        for name, place in (("tenant_id", "header"), ("site", "cookie"), ("v", "query"))
    ]
    document = notes.document({"/notes": {"post": form}, "/notes/{id}": {"put": form}})
    for item in document["paths"].values():
        item["parameters"] = needed
    healthy = on_mock(document)
    assert (healthy.summary.inconclusive, healthy.exit_code, healthy.leftovers) == (0, 0, [])
    assert blamed(on_mock(document, "field-dropped:POST /notes").steps) == {"POST /notes"}


def test_a_link_with_no_read_of_its_own_is_tested_through_its_list():
    document = tracker.document()
    users = document["paths"]["/users"]["get"]
    members = "/projects/{project_id}/members"
    changed = {"responses": {"204": {}, "404": {}}}
    document["paths"] |= {members: {"get": users}, f"{members}/{{user_id}}": {"put": changed, "delete": changed}}
    selected = {"include": [f"* {members}*"]}
    assert all(totals.succeeded for totals in on_mock(document, **selected).operations.values())
    fault = f"write-not-stored:DELETE {members}/{{user_id}}"
    assert blamed(on_mock(document, fault, **selected).steps) == {fault.partition(":")[2]}
