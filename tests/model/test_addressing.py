"""One description of where a thing lives serves the contracts, the runner and the mock."""

import pytest

import petit_replay
from petit_replay.model.addressing import Address, Key
from tests.services.notes import as_json
from tests.support import blamed, http, save, serve

TEXT = {"type": "string"}
METADATA = {"type": "object", "required": ["name"], "properties": {"name": TEXT, "team": TEXT}}
POD = as_json({"type": "object", "required": ["metadata"], "properties": {"metadata": METADATA, "image": TEXT}})
LINK = {"links": {"self": {"operationId": "read", "parameters": {"name": "$response.body#/metadata/name"}}}}
SETTINGS = as_json({"type": "object", "properties": {"theme": TEXT}})
DOCUMENT = {
    "openapi": "3.0.3",
    "paths": {
        "/pods": {
            "get": {
                "responses": {"200": as_json({"type": "array", "items": POD["content"]["application/json"]["schema"]})}
            },
            "post": {"requestBody": POD, "responses": {"201": POD | LINK}},
        },
        "/pods/{name}": {
            "get": {"operationId": "read", "responses": {"200": POD, "404": {}}},
            "put": {"requestBody": POD, "responses": {"200": POD, "404": {}}},
            "delete": {"responses": {"204": {}, "404": {}}},
        },
        "/settings": {"get": {"responses": {"200": SETTINGS}}, "put": {"requestBody": SETTINGS}},
        "/nodes/{id}": {"get": {}},
        "/nodes/{id}/pods": {"post": {"requestBody": POD, "responses": {"201": POD}}},
    },
}


@pytest.fixture
def spec():
    return petit_replay.load(save("api.json", DOCUMENT))


def test_an_address_holds_a_deep_id_a_singleton_and_a_create_under_another_path(spec):
    item, scoped = spec.role_at("PUT", "/pods/a").address, spec.role_at("POST", "/nodes/1/pods").address
    assert item.keys == ((("metadata", "name"), "name"),)
    assert spec.role_at("PUT", "/settings").address.is_singleton
    assert (scoped.resource, scoped.owner.noun, scoped.is_plain) == (item.resource, "node", False)


def test_an_address_holds_a_key_in_several_parameters(spec):
    pods = spec.role_at("GET", "/pods/a").resource
    address = Address(pods, (Key(("image",), "image"), Key(("metadata", "name"), "name")))
    assert (address.parameter, address.key_fields, address.is_by_id) == ("name", {"image", "metadata"}, True)


@pytest.mark.parametrize("stores_updates", [True, False])
def test_a_deep_id_is_tested_on_an_independent_service(spec, stores_updates):
    pods = {"theirs": {"metadata": {"name": "theirs"}}}

    def answer(asked):
        name = asked.path.removeprefix("/pods").lstrip("/")
        if not name and asked.method == "GET":
            return 200, list(pods.values())
        if not name:
            name = asked.json["metadata"]["name"]
            return (409, {}) if name in pods else (201, pods.setdefault(name, asked.json))
        if name not in pods or (asked.method == "PUT" and asked.json["metadata"]["name"] != name):
            return 404, {}
        pods.update({name: asked.json} if asked.method == "PUT" and stores_updates else {})
        return (204, pods.pop(name)) if asked.method == "DELETE" else (200, pods[name])

    with serve(answer) as served:
        result = petit_replay.record(spec, served.url, include="/pods*", seed=1)
    assert (result.summary.verified, result.summary.inconclusive, list(pods)) == (3, 0, ["theirs"])
    assert blamed(result.steps) == (set() if stores_updates else {"PUT /pods/{name}"})


def test_the_mock_keeps_a_thing_under_its_deep_id(spec, petit_mock):
    url, pod = petit_mock(spec), {"metadata": {"name": "web", "team": "a"}, "image": "nginx"}
    assert http("POST", f"{url}/pods", json=pod).status_code == 201
    assert http("GET", f"{url}/pods/web").json() == pod
