"""Kinds of document that public APIs have. Each passes on its own healthy mock."""

import pytest

from tests.mock.documents import NUMBER, TEXT, assert_passes, client, crud, many, operation, thing

NEW = thing("text", text=TEXT)
TEAMS = crud("/teams", "/teams/{team_id}", thing(id=NUMBER, text=TEXT), NEW)
EVENT = thing(id=NUMBER, team_id=NUMBER, text=TEXT)
ANALYSIS = thing(id=TEXT, state=TEXT, text=TEXT)
LINK = thing(url=TEXT, text=TEXT)
RULE = thing("kind", kind={"enum": ["area"]}, code=NUMBER, id=NUMBER | {"readOnly": True})
LONG_RULE = thing(kind={"enum": ["list"]}, **{name: NUMBER | {"readOnly": True} for name in ("id", "size", "age")})
PENDING = {"name": "text", "in": "query", "required": True, "schema": {"enum": ["pending"]}}
CLOSED = thing() | {"additionalProperties": False}
CASES = {
    "children that nothing writes": TEAMS
    | {
        "/teams/{team_id}/events": {"get": operation(many(EVENT))},
        "/teams/{team_id}/events/{id}": {"get": operation(EVENT)},
    },
    "children that nothing writes, and an empty example of their list": TEAMS
    | {
        "/teams/{team_id}/seats": {"get": operation(many(thing(id=TEXT)) | {"example": []})},
        "/teams/{team_id}/seats/{id}": {"get": operation(thing(id=TEXT), path={"id": TEXT | {"example": "a1"}})},
    },
    "a wrapper that only an example shows": {
        "/cars": {"get": operation({"example": {"cars": [{"id": 2}]}})},
        "/cars/{id}": {"get": operation({"example": {"car": {"id": 1}}})},
    },
    "a part of what nothing writes": {
        "/events/{id}": {"get": operation(EVENT | {"example": {"id": 1, "text": "a"}})},
        "/events/{id}/text": {"get": operation(TEXT)},
    },
    "another thing's id where the parent's would be": {
        "/analyses/{analysis-id}": {"get": operation(ANALYSIS)},
        "/analyses/{project-id}/commits/{commit-id}": {"get": operation(ANALYSIS)},
    },
    "a second reference to the parent's kind": TEAMS
    | {
        "/teams/{team_id}/slots/{number}": {
            "get": operation(thing(number=TEXT, home_team_id=NUMBER, away_team_id=NUMBER)),
            "put": operation(body=thing(home_team_id=NUMBER, away_team_id=NUMBER)),
        }
    },
    "a wrapper that is named like a field": crud(
        "/urls",
        "/urls/{id}",
        thing(url=thing(id=NUMBER, url=TEXT, text=TEXT)),
        thing("url", url=LINK),
        list={"answer": many(thing(id=NUMBER, url=TEXT, text=TEXT))},
    ),
    "subtypes of which none quite fits": crud(
        "/rules",
        "/rules/{id}",
        {"oneOf": [RULE | {"maxProperties": 1}, LONG_RULE]},
        RULE,
    ),
    "an id that is a list of strings": crud("/teams", "/teams/{id}", thing(id=many(TEXT), text=TEXT), NEW),
    "an id that is a list of numbers": crud(
        "/teams", "/teams/{id}", thing(id=many(NUMBER), text=TEXT), NEW, {"id": NUMBER}
    ),
    "a path that takes a list of ids": crud("/teams", "/teams/{id}", EVENT, NEW, {"id": many(NUMBER)}),
    "a path that takes a list of names": crud("/teams", "/teams/{ids}", thing(text=TEXT), NEW, {"ids": many(TEXT)}),
    "two parameters in an item's path": crud(
        "/tags",
        "/tags/{kind}/{value}",
        thing(kind=TEXT, value=TEXT, text=TEXT),
        thing("kind", "value", kind=TEXT, value=TEXT, text=TEXT),
    ),
    "an id that is an object": crud("/teams", "/teams/{id}", thing(id=thing(oid=TEXT), text=TEXT), NEW),
    "a string id beside an integer parameter": crud("/teams", "/teams/{id}", ANALYSIS, NEW, {"id": NUMBER}),
    "an id that only the create's answer quotes": crud("/teams", "/teams/{id}", EVENT, NEW, post={"answer": ANALYSIS}),
    "an id from the body, in a field that an update takes too": crud(
        "/teams", "/teams/{id}", ANALYSIS, thing("name", name=TEXT, text=TEXT), post={"id_from": "$request.body#/name"}
    ),
    "a body declared for 205": crud("/teams", "/teams/{id}", EVENT, NEW, patch={"status": 205}),
    "a list that must be filtered": crud("/teams", "/teams/{id}", ANALYSIS, NEW)
    | {
        "/teams": {
            "post": operation(ANALYSIS, NEW, 201),
            "get": operation(many(thing(id=TEXT))) | {"parameters": [PENDING]},
        }
    },
    "a list whose members show nothing": crud("/teams", "/teams/{id}", EVENT, NEW, list={"answer": many(CLOSED)}),
    "a binary part": TEAMS
    | {
        "/teams/{team_id}/logo": {
            "get": operation(),
            "put": operation() | {"requestBody": {"content": {"image/png": {}}}},
        }
    },
    "a pattern that nothing matches": {"/me": {"get": operation(thing("zip", zip=TEXT | {"pattern": "/^[0-9]$/i"}))}},
    "a part that the whole shows as null": crud(
        "/teams", "/teams/{id}", thing(id=NUMBER, text=TEXT, tags=many(TEXT) | {"nullable": True}), NEW
    )
    | {"/teams/{id}/tags": {"get": operation(many(TEXT))}},
}


@pytest.mark.parametrize("case", CASES)
def test_it_passes(case):
    assert_passes(CASES[case])


def test_a_link_to_what_nothing_writes_is_listed_by_its_id():
    call = client(
        {
            "/users/{id}": {"get": operation(thing(id=TEXT, name=TEXT))},
            "/teams/{team_id}": {"get": operation(EVENT)},
            "/teams/{team_id}/members": {"get": operation(many(thing("id", id=TEXT, name=TEXT)))},
            "/teams/{team_id}/members/{userId}": {"put": operation(body=thing(role=TEXT))},
        }
    )
    call("PUT", "/teams/1/members/ada", {})
    assert [each["id"] for each in call("GET", "/teams/1/members")[1]] == ["ada"]


def test_children_that_look_like_their_parent_are_listed_as_themselves():
    app = thing(id=TEXT, name=TEXT, zone=TEXT)
    needs = {
        "/apps/{id}/needs": {"get": operation(many(app))},
        "/apps/{id}/needs/{needId}": {"put": operation(body=thing(id=TEXT, name=TEXT)), "delete": operation()},
    }
    call = client(crud("/apps", "/apps/{id}", app, thing(name=TEXT)) | needs)
    url = f"/apps/{call('POST', '/apps', {})[1]['id']}/needs"
    call("PUT", f"{url}/db", {})
    assert [each["id"] for each in call("GET", url)[1]] == ["db"]


def test_what_cannot_be_made_starts_with_the_ids_of_its_examples():
    item = {"get": operation(thing(id=TEXT), path={"id": TEXT | {"example": "a1"}}), "delete": operation()}
    assert client({"/orders/{id}": item})("GET", "/orders/a1") == (200, {"id": "a1"})


def test_what_has_no_known_id_is_there_under_any_until_it_is_deleted():
    call = client({"/v1/{name}": {"get": operation(thing(name=TEXT)), "delete": operation()}})
    assert call("GET", "/v1/a") == (200, {"name": "a"})
    assert [call(method, "/v1/a")[0] for method in ("DELETE", "GET")] == [200, 404]
