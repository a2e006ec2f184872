import pytest

import petit_replay
from tests.services import notes
from tests.support import blamed, petit, save, serve

PAGE = {"name": "page", "in": "path", "schema": {"type": "integer"}, "example": 3}


def loaded(path, *parameters):
    paths = {path: {"get": {"parameters": list(parameters)}}, "/notes": {"get": {}}}
    return petit_replay.load(save("api.json", {"openapi": "3.0.3", "paths": paths}))


@pytest.mark.parametrize(
    ("path", "declared", "target"),
    [
        ("/rides?page={page}", PAGE, "/rides?page=3"),
        ("/rides?p={page}", PAGE | {"in": "query", "required": True}, "/rides?p=3"),
        ("/rides?page={page}", PAGE | {"in": "query"}, "/rides"),
        ("/rides?kind=a%20b&p={page}#{top}", PAGE, "/rides?kind=a%20b&p=3"),
        ("/rides{?page,size}", PAGE | {"in": "query", "required": True}, "/rides?page=3"),
        ("/rides?all=1{&size}", PAGE, "/rides?all=1"),
        ("/rides#{page}", PAGE, "/rides"),
        ("/rides?all", PAGE, "/rides?all"),
    ],
)
def test_templates_after_the_path_are_query_parameters(path, declared, target):
    with serve(lambda asked: (200, {})) as served:
        result = petit_replay.record(loaded(path, declared), served.url, include="GET /rides*", seed=1)
    assert [(step.operation, step.verdict) for step in result.steps] == [(f"GET {path}", "OK")]
    assert served.requests("GET") == [("GET", target)]


@pytest.mark.parametrize(
    "path", ["/a/{id", "/a/id}", "/a/{}", "/a/{{id}}", "/a/{id?}", "/notes?q=a{b}", "/notes?{q}", "/notes?a={b}"]
)
def test_a_path_that_cannot_be_used_costs_its_own_operation(path):
    spec = loaded(path)
    assert [each.label for each in spec.operations if each.flaw] == [f"GET {path}"]
    assert spec.router.match("GET", "/notes").operation.label == "GET /notes"


def test_one_name_may_stand_for_two_path_parameters():
    route = loaded("/a/{page}/b/{page}", PAGE).router.match("GET", "/a/1/b/2")
    assert route.texts == {"page_1": "1", "page": "2"}
    assert [each.schema.type for each in route.operation.parameters] == ["integer"] * 2


def test_a_resource_behind_such_paths_is_checked_by_its_exported_contracts():
    document = notes.document()
    document["paths"] = {f"{path}{{?view}}": item for path, item in document["paths"].items()}
    petit("infer", save("api.json", document), "-o", "o.yaml")
    options = ["--overlay", "o.yaml", "--infer", "none", "--fault", "update-ignored:PUT /notes/{id}{?view}"]
    assert blamed(petit("record", "api.json", "--mock", *options, report=True).report["steps"]) == {
        "PUT /notes/{id}{?view}"
    }
