import json

import pytest
import yaml

import petit_replay
from petit_replay import DocumentError
from petit_replay.openapi.yaml12 import parse_yaml
from petit_replay.transport.connection import Connection
from tests.services import notes
from tests.support import save, serve


def test_yaml_has_core_values_and_string_keys():
    text = "200: [2020-01-01, no, on, 1e3, 010, 0x1f, ~, '1', true, 1:30]\nbase: &b {a: 1}\nmore: {<<: *b, c: 2}"
    assert parse_yaml(text, "f", DocumentError) == {
        "200": ["2020-01-01", "no", "on", 1000.0, 10, 31, None, "1", True, "1:30"],
        "base": {"a": 1},
        "more": {"a": 1, "c": 2},
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("write", [json.dumps, yaml.safe_dump])
def test_a_document_is_the_same_however_it_was_saved(encoding, write):
    document = notes.document(tags=[{"name": "Größe"}])
    saved = save("api.txt", write(document, indent=2).replace("\n", "\r\n").encode(encoding))
    assert petit_replay.load(saved).digest == petit_replay.load(save("clean.json", document)).digest


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (b"", "is empty"),
        (b'{"openapi": "3.0.0",\n "paths": }', "line 2, column 11: not valid JSON"),
        (b"openapi: 3.0.0\npaths: [\n", "line 3"),
        (b"openapi: 3.0.0\nopenapi: 3.0.1", "'openapi' appears twice"),
        (b"openapi: 3.0.0\ninfo: caf\xe9", "line 2: byte 0xe9 is not valid UTF-8"),
        (b"[1]", "not an OpenAPI document"),
        (b"swagger: '1.2'", "version 1.2 is not supported"),
        (b"openapi: 3.0.0\npaths: 5", "'paths' to be an object"),
    ],
)
def test_a_bad_document_is_refused_with_its_name_place_and_cause(content, phrase):
    with pytest.raises(DocumentError, match=r"^api\.txt") as raised:
        petit_replay.load(save("api.txt", content))
    assert phrase in str(raised.value)


def test_references_resolve_against_the_referring_file():
    save(
        "paths/notes_{id}.yaml",
        "get:\n  responses:\n    200:\n      content:\n        application/json:\n          schema: {$ref: '../schemas/note.yaml'}",
    )
    save("schemas/note.yaml", "properties:\n  next: {$ref: '#'}\n  tag: {$ref: 'common.json#/a~1b'}")
    save("schemas/common.json", {"a/b": {"type": "integer"}})
    spec = petit_replay.load(
        save("api.json", {"openapi": "3.1.0", "paths": {"/notes/{id}": {"$ref": "paths/notes_%7Bid%7D.yaml"}}})
    )
    assert spec.operations[0].success.content.schema.at(["next", "next", "tag"]).type == "integer"


def test_remote_references_stay_on_the_documents_origin():
    with serve(lambda asked: (200, {"type": "string"})) as other:
        paths = {
            f"/{name}": {"get": {"responses": {"200": notes.as_json({"$ref": reference})}}}
            for name, reference in (("near", "sub/s.json"), ("far", f"{other.url}/s.json"), ("file", "file:///s.json"))
        }
        files = {
            "/v1/api.json": {"openapi": "3.0.0", "servers": [{"url": "../base"}], "paths": paths},
            "/v1/sub/s.json": {"type": "integer"},
        }
        with serve(lambda asked: (200, files[asked.path])) as own:
            spec = petit_replay.load(f"{own.url}/v1/api.json")
    near, far, file = spec.operations
    assert near.success.content.schema.type == "integer"
    assert "own origin" in far.flaw
    assert "own origin" in file.flaw
    assert other.log == []
    assert spec.servers == [f"{own.url}/base"]


def test_a_flaw_costs_one_operation():
    spec = petit_replay.load(
        save(
            "api.json",
            notes.document({"/other": {"get": {"responses": {"200": notes.as_json({"items": {"$ref": "#/nope"}})}}}}),
        )
    )
    assert [(each.label, each.flaw) for each in spec.operations if each.flaw] == [
        ("GET /other", "$ref '#/nope' points at nothing")
    ]
    assert len(spec.model.roles) == 5


def test_formulas_may_be_wrapped_alone_or_bare():
    text = "openapi: 3.0.0\npaths:\n  /a:\n    x-invariants: T\n    get:\n      x-requires: true\n      x-ensures:\n        - |\n          response_code(this)\n            == 200\n"
    spec = petit_replay.load(save("api.yaml", text))
    assert [each.text for each in spec.written[spec.operations[0]]] == ["T", "response_code(this) == 200"]
    assert [(each.owner, each.text) for each in spec.invariants] == [("/a", "T")]


@pytest.mark.parametrize(
    ("top", "base"),
    [
        (
            {
                "openapi": "3.0.0",
                "servers": [
                    {
                        "url": "http://localhost:{port}/{v}/",
                        "variables": {"port": {"default": 81}, "v": {"default": "v2"}},
                    }
                ],
            },
            "http://localhost:81/v2",
        ),
        (
            {"openapi": "3.0.0", "servers": [{"url": "https://api.example.com"}, {"url": "http://127.0.0.1:1"}]},
            "http://127.0.0.1:1",
        ),
        ({"swagger": 2.0, "host": "localhost:81", "basePath": "/v1", "schemes": ["https"]}, "https://localhost:81/v1"),
    ],
)
def test_servers(top, base):
    spec = petit_replay.load(save("api.json", top))
    assert Connection().base_for(spec) == base
    assert Connection("http://localhost:9/x/").base_for(spec) == "http://localhost:9/x"


def test_literal_paths_win_and_partial_segments_match():
    paths = {path: {"get": {}} for path in ("/a/{x}", "/a/search", "/report.{format}", "/{name}")}
    router = petit_replay.load(save("api.json", {"openapi": "3.0.0", "paths": paths})).router
    found = {url: router.match("GET", url) for url in ("/a/search?q=1", "/a/b%2Fc", "/report.csv", "/other", "/a/b/c")}
    assert {url: route and (route.operation.path, route.texts) for url, route in found.items()} == {
        "/a/search?q=1": ("/a/search", {}),
        "/a/b%2Fc": ("/a/{x}", {"x": "b%2Fc"}),
        "/report.csv": ("/report.{format}", {"format": "csv"}),
        "/other": ("/{name}", {"name": "other"}),
        "/a/b/c": None,
    }


def overlaid(*actions):
    document = notes.document({"/notes": {"post": {"x-ensures": "T", "tags": ["a", "b", "c"]}}})
    return petit_replay.load(
        save("api.json", document), overlays=save("o.json", {"overlay": "1.0.0", "actions": list(actions)})
    )


def test_an_overlay_merges_appends_and_removes():
    spec = overlaid(
        {"target": "$.paths['/notes'].post", "update": {"x-ensures": ["F"]}},
        {"target": "$.paths['/notes'].post.tags[0,1]", "remove": True},
        {"target": "$.paths['/notes'].post.tags", "update": "d"},
        {"target": "$.paths.*.delete", "remove": True},
        {"target": "$.nothing", "update": {}},
        {"target": "$.paths.*.*.responses[404]", "remove": True},
        {"target": "$", "update": {"components": None}},
    )
    post = spec.operations[1]
    assert (post.tags, post.node["x-ensures"]) == (["c", "d"], ["T", "F"])
    assert not any(each.flaw or each.declares(404) for each in spec.operations)
    assert "DELETE" not in {each.method for each in spec.operations}
    assert spec.warnings == ["o.json, action 5: the target $.nothing selects nothing"]


def test_an_overlay_copies_objects_lists_and_plain_values():
    spec = overlaid(
        {"target": "$.paths", "update": {"/memos": {}}},
        {"target": "$.paths['/memos']", "copy": "$.paths['/notes']"},
        {"target": "$.paths['/memos'].post.tags", "copy": "$.info.title"},
        {"target": "$.paths.*.post.tags", "copy": "$.paths['/notes'].post.tags"},
        {"target": "$.info.version", "copy": "$.info.title", "remvoe": True, "x-why": ""},
        {"target": "$.info", "remove": False},
    )
    assert {each.label: "".join(each.tags) for each in spec.operations if each.method == "POST"} == {
        "POST /notes": "abcabc",
        "POST /memos": "abcNotesabc",
    }
    assert spec.document["info"]["version"] == "Notes"
    assert spec.warnings == ["o.json, action 5: 'remvoe' is not read. Did you mean 'remove'?"]


@pytest.mark.parametrize(
    ("action", "phrase"),
    [
        ({"target": "$[", "update": {}}, "the target $[ is not a JSONPath"),
        ({"target": "$.nothing", "updates": {}}, "not 'updates'. Did you mean 'update'?"),
        ({"target": "$"}, "expected 'update', 'copy' or 'remove'."),
        ({"target": "$.info", "remove": "true"}, "true or false"),
        ({"target": "$.info", "remove": None}, "true or false"),
        ({"target": "$", "copy": "$.info", "update": {}}, "cancel each other"),
        ({"target": "$", "copy": {}}, "a 'copy' that is a JSONPath"),
        ({"target": "$", "copy": "$.nothing"}, "selects 0 values"),
        ({"target": "$", "copy": "$.paths.*"}, "selects 2 values"),
        ({"target": "$", "copy": "$.info.title"}, "the target is an object"),
    ],
)
def test_a_bad_overlay_names_its_action(action, phrase):
    with pytest.raises(DocumentError, match=r"^o\.json, action 1: ") as raised:
        overlaid(action)
    assert phrase in str(raised.value)
