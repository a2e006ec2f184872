import json
from urllib.parse import unquote

import pytest

import petit_replay
from tests.services import notes
from tests.support import http, lines_of, petit, save

FORM = "application/x-www-form-urlencoded"
YEAR = {"type": "object", "required": ["year"], "properties": {"year": {"type": "integer", "enum": [2035]}}}
DONE = {"responses": {"204": {}}}


def reading(media_type, schema, required=True):
    parameter = {"name": "q", "in": "querystring", "required": required, "content": {media_type: {"schema": schema}}}
    return {"get": {"parameters": [parameter], **DONE}}


def document(paths=None):
    found = {"200": {"content": {"application/json": {"$ref": "#/components/mediaTypes/Notes"}}}}
    search = {"query": {"requestBody": {"required": True, **notes.as_json(YEAR)}, "responses": found}}
    media_types = {"Notes": {"schema": {"type": "array", "items": notes.NOTE}}}
    return save(
        "api.json",
        notes.document(
            {"/notes/search": search, **(paths or {})}, openapi="3.2.0", components={"mediaTypes": media_types}
        ),
    )


@pytest.mark.acceptance
def test_the_tester_sends_each_new_form_and_replays_it():
    api = document(
        {
            "/form": reading(FORM, YEAR),
            "/json": reading("application/json", YEAR),
            "/text": reading("text/plain", {"enum": ["a=b&c +"]}),
            "/notes/{id}/cache": {
                "additionalOperations": {"PURGE": {**DONE, "x-ensures": "response_code(this) == 204"}}
            },
            "/cache": {"additionalOperations": {"PURGE": DONE}},
        }
    )
    live = petit("record", api, "--mock", report=True)
    verdicts = {each["operation"]: each["verdict"] for each in live.report["operations"]}
    assert (live.code, verdicts.pop("PURGE /cache"), len(verdicts), set(verdicts.values())) == (
        0,
        "SKIPPED",
        10,
        {"OK"},
    )
    sent = [line["request"] for line in lines_of("petit-cassette.jsonl")[1:]]
    assert {"/form?year=2035", '/json?{"year":2035}', "/text?a=b&c +"} <= {unquote(each["url"]) for each in sent}
    assert {json.dumps(each["json"]) for each in sent if each["method"] == "QUERY"} == {'{"year": 2035}'}
    assert "10 of 11 operations succeeded" in petit("replay", api, "petit-cassette.jsonl").out


def test_the_mock_checks_the_body_of_a_query_and_allows_it_across_origins(petit_mock):
    url = petit_mock(document())
    assert http("QUERY", f"{url}/notes/search", json={"year": 2035}).status_code == 200
    assert http("QUERY", f"{url}/notes/search", json={}).status_code == 400
    allowed = http("OPTIONS", f"{url}/notes/search", headers={"Access-Control-Request-Method": "QUERY"})
    assert "QUERY" in allowed.headers["Access-Control-Allow-Methods"]


def test_the_mock_checks_a_querystring_and_pages_by_its_fields(petit_mock):
    paged = reading(FORM, {"properties": {"limit": {"type": "integer"}}}, required=False)["get"]["parameters"]
    paths = {
        "/notes": {"get": {"parameters": paged}},
        "/form": reading(FORM, YEAR),
        "/optional": reading(FORM, YEAR, required=False),
        "/json": reading("application/json", YEAR),
    }
    url = petit_mock(document(paths))
    right = ["/form?year=2035", "/optional", "/optional?year=2035", '/json?{"year":2035}']
    wrong = ["/form", "/form?year=x", "/optional?year=x", "/json", "/json?year=2035"]
    assert [http("GET", url + target).status_code for target in right + wrong] == [204] * 4 + [400] * 5
    for text in "ab":
        http("POST", f"{url}/notes", json={"text": text})
    assert len(http("GET", f"{url}/notes?limit=1").json()) == 1


@pytest.mark.parametrize("method", ["purge", "A B", "X\r\nY", "", "CONNECT"])
def test_a_method_that_cannot_be_sent_costs_one_operation(method):
    spec = petit_replay.load(document({"/cache": {"additionalOperations": {method: DONE}}}))
    assert [each.path for each in spec.operations if each.flaw] == ["/cache"]


def test_inferred_contracts_of_an_additional_operation_apply_as_an_overlay():
    api = document({"/cache": {"additionalOperations": {"REPORT": {"responses": {"200": notes.as_json(YEAR)}}}}})
    petit("infer", api, "-o", "o.yaml")
    spec = petit_replay.load(api, overlays="o.yaml", infer="none")
    assert spec.warnings == []
    assert spec.written[spec.operations[-1]]


def test_an_unknown_method_is_never_an_update_and_a_query_only_reads(petit_mock):
    edit = {"requestBody": notes.as_json({"properties": {"id": {"type": "integer"}, "text": {}}}), **DONE}
    listed = {"responses": {"200": notes.as_json({"type": "array", "items": notes.NOTE})}}
    item = {"additionalOperations": {"LINK": edit | {"x-ensures": "T"}}, "query": edit}
    api = document({"/notes": {"additionalOperations": {"COPY": edit}, "query": edit | listed}, "/notes/{id}": item})
    update = {"target": "$.paths.*.additionalOperations.LINK", "update": {"x-ensures": ["!F"]}}
    spec = petit_replay.load(api, overlays=save("o.json", {"overlay": "1.0.0", "actions": [update]}))
    roles = {operation.label: role for operation, role in spec.model.roles.items()}
    assert (roles["COPY /notes"].kind, roles["LINK /notes/{id}"].kind) == ("bulk write", "action")
    assert roles["LINK /notes/{id}"].operation.node["x-ensures"] == ["T", "!F"]
    assert not any(role.writes for label, role in roles.items() if label.startswith("QUERY"))
    assert petit_replay.record(spec, petit_mock(api), seed=1).exit_code == 0
    url = petit_mock(api)
    note = http("POST", f"{url}/notes", json={"text": "a"}).json()
    assert [http("QUERY", url + path, json={"year": 2035}).json() for path in ("/notes", "/notes/search")] == [
        [note]
    ] * 2
