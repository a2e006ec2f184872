import pytest

from tests.services import notes
from tests.traffic import entry, judged

NOTE = {"id": 1, "text": "a"}
READ = entry("GET", "/notes/1", 200, NOTE)
UNKNOWN = "response_code(GET /never) == 200"
STORED = {"/notes/{id}": {"put": {"x-ensures": ["response_body(GET /notes/{id}).text == request_body(this).text"]}}}


def put(text, **options):
    return entry("PUT", "/notes/1", 200, {"id": 1, "text": text}, {"text": text}, **options)


@pytest.mark.parametrize(
    ("contracts", "status", "verdict"),
    [
        ({}, 200, "OK"),
        ({"x-ensures": "F"}, 200, "NOT OK"),
        ({"x-requires": UNKNOWN, "x-ensures": "F"}, 200, "NOT OK"),
        ({"x-requires": "F"}, 200, "NOT OK"),
        ({"x-requires": "F", "x-ensures": "F"}, 404, "OK"),
        ({"x-requires": [UNKNOWN, "F"]}, 404, "OK"),
        ({"x-requires": "F", "x-on-refusal": "F"}, 404, "NOT OK"),
        ({"x-may-refuse": "T"}, 409, "OK"),
        ({"x-may-refuse": "T"}, 200, "OK"),
        ({}, 404, "INCONCLUSIVE"),
        ({"x-requires": "F"}, 500, "NOT OK"),
        ({"x-requires": "F"}, 401, "INCONCLUSIVE"),
        ({"x-requires": "F"}, 429, "INCONCLUSIVE"),
        ({"x-requires": "F"}, 0, "INCONCLUSIVE"),
        ({"x-requires": UNKNOWN}, 200, "INCONCLUSIVE"),
        ({"x-ensures": UNKNOWN}, 200, "INCONCLUSIVE"),
        ({"x-ensures": "F"}, 202, "INCONCLUSIVE"),
    ],
)
def test_the_verdict_table(contracts, status, verdict):
    result = judged(
        notes.document({"/notes/{id}": {"put": contracts}}), READ, entry("PUT", "/notes/1", status, NOTE, NOTE)
    )
    assert result.steps[1].verdict == verdict
    assert result.exit_code == (verdict == "NOT OK")


def test_a_refusal_names_the_step_that_explains_it():
    result = judged(notes.document(), entry("DELETE", "/notes/1", 204), entry("GET", "/notes/1", 404, {}))
    assert "step 1 deleted /notes/1" in result.steps[1].reason


def test_the_write_that_breaks_an_invariant_is_blamed_once():
    document = notes.document(**{"x-invariants": ["response_body(GET /notes).length < 2"]})
    traffic = [each for size in (1, 2, 3) for each in (put("a"), entry("GET", "/notes", 200, [NOTE] * size))]
    assert [step.verdict for step in judged(document, *traffic).steps[::2]] == ["OK", "NOT OK", "OK"]


def test_an_invariant_that_is_false_from_the_start_blames_no_operation():
    result = judged(notes.document(**{"x-invariants": ["F"]}), put("a"), put("b"))
    assert [(step.operation, step.verdict) for step in result.failures] == [("(invariants)", "NOT OK")]


def test_a_schema_mismatch_is_a_warning_that_strict_counts():
    traffic = entry("GET", "/notes/1", 200, {"id": "one", "text": "a"})
    result = judged(notes.document(), traffic)
    assert (result.steps[0].verdict, result.exit_code) == ("OK", 0)
    assert "$.id" in result.steps[0].warnings[0]
    assert judged(notes.document(), traffic, strict=True).exit_code == 1


@pytest.mark.parametrize(
    ("traffic", "verdict"),
    [
        ([put("b"), READ], "NOT OK"),
        ([put("a"), READ], "OK"),
        ([put("b"), put("a"), READ], "INCONCLUSIVE"),
        ([put("b"), entry("POST", "/unknown/write", 200), READ], "INCONCLUSIVE"),
        ([put("b", lasts=0.5), put("a", at=0.2, lasts=0.5), READ], "INCONCLUSIVE"),
        ([put("b"), READ, put("a", at=0.9, lasts=5)], "INCONCLUSIVE"),
        (
            [put("b"), entry("GET", "/notes/1", 200, NOTE, headers={"Authorization": "Bearer someone-else"})],
            "INCONCLUSIVE",
        ),
        ([put("b"), entry("GET", "/notes/1", 429, {})], "INCONCLUSIVE"),
        ([put("b"), entry("GET", "/notes/1", 304)], "INCONCLUSIVE"),
        ([put("b"), entry("GET", "/notes/1", 200, NOTE, origin="http://third-party")], "INCONCLUSIVE"),
        ([put("b"), entry("GET", "/notes/%31?access_token=abcdef123", 200, NOTE)], "NOT OK"),
    ],
    ids=[
        "false",
        "true",
        "later write",
        "unmatched write",
        "overlapping writes",
        "read during a write",
        "other user",
        "429",
        "304",
        "other origin",
        "other spelling",
    ],
)
def test_what_counts_as_evidence_in_passive_traffic(traffic, verdict):
    assert judged(notes.document(STORED), *traffic).steps[0].verdict == verdict


def test_traffic_is_matched_under_the_base_path_or_the_given_url():
    document = notes.document(servers=[{"url": "/v1"}])
    assert len(judged(document, entry("GET", "/v1/notes/1", 200, NOTE), READ).steps) == 1
    assert len(judged(document, entry("GET", "/gateway/notes/1", 200, NOTE), url="http://h/gateway").steps) == 1


@pytest.mark.parametrize(("answer", "headers"), [({"id": 7}, {}), (None, {"Location": "http://h/notes/7"})])
def test_an_assigned_id_comes_from_the_body_or_location(answer, headers):
    contracts = {
        "x-requires": "response_code(GET /notes/{id}) == 404",
        "x-ensures": "response_body(GET /notes/{id}) == request_body(this) && {id} == 7",
    }
    created = entry("POST", "/notes", 201, answer, {"id": 99, "text": "a"}, answer_headers=headers)
    document = notes.document({"/notes": {"post": contracts}})
    assert judged(document, created, entry("GET", "/notes/7", 200, {"id": 7, "text": "a"})).steps[0].verdict == "OK"
    assert (
        judged(document, created, entry("GET", "/notes/7", 200, {"id": 7, "text": "a", "stars": 0})).steps[0].verdict
        == "NOT OK"
    )


def test_parameters_and_headers_are_terms():
    declared = [
        {"name": name, "in": place, "schema": {"type": "integer"}}
        for name, place in (("q", "query"), ("X-N", "header"), ("c", "cookie"))
    ]
    formula = '{q} == 1 && {X-N} == 2 && {c} != null && response_header(this, "x-total") >= 3'
    traffic = entry(
        "GET", "/notes?q=1", 200, [], headers={"x-n": "2", "Cookie": "c=3"}, answer_headers={"X-Total": "10"}
    )
    assert (
        judged(notes.document({"/notes": {"get": {"parameters": declared, "x-ensures": formula}}}), traffic)
        .steps[0]
        .verdict
        == "OK"
    )
