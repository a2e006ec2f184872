"""The mock behaves as the facts say that the service does."""

import pytest

from tests.mock.documents import NUMBER, TEXT, assert_passes, client, crud, thing

NOTE, NEW_NOTE = thing(id=NUMBER, text=TEXT), thing("text", text=TEXT)
TAG = thing("kind", "value", kind=TEXT, value=TEXT, text=TEXT)
NAMED = thing("name", name=TEXT, text=TEXT)


def notes(shown=NOTE, sent=NEW_NOTE, **facts):
    return crud("/notes", "/notes/{id}", shown, sent, **facts)


def under(item):
    return crud(f"{item}/notes", f"{item}/notes/{{id}}", NOTE, NEW_NOTE)


IN_PARTS = {"stands_for": "/tags/{value}", "keys": {"kind": "/kind", "value": "/value"}}
MOVED = {"read_back": {"/colour": "/style/tint", "/pin": False}}
WRAPPED = {"sent_at": "/note", "shown_at": "/data/0"}
CASES = {
    "outer keys": crud("/tags", "/tags/{kind}/{value}", TAG, TAG, get=IN_PARTS) | under("/tags/{kind}/{value}"),
    "an outer key that the service sets": crud(
        "/tags", "/tags/{kind}/{value}", TAG, thing("value", value=TEXT, text=TEXT), get=IN_PARTS
    ),
    "read back": notes(
        thing(id=NUMBER, text=TEXT, style=thing(tint=TEXT)), thing(text=TEXT, colour=TEXT, pin=NUMBER), post=MOVED
    ),
    "wrappers": notes(post=WRAPPED, patch=WRAPPED, get={"shown_at": "/data/0"}, list={"shown_at": "/page/rows/*"}),
    "a whole name": crud(
        "/v1/shelves",
        "/v1/shelves/{shelf}",
        thing(name=TEXT, text=TEXT),
        NEW_NOTE,
        get={"keys": {"shelf": "/name/last_segment"}},
        post={"query": ["as"], "id_from": "$request.query.as"},
    )
    | under("/v1/shelves/{shelf}"),
    "a URL": notes(thing(url=TEXT, text=TEXT), get={"keys": {"id": "/url/last_segment"}}),
    "an id in the body": notes(thing(id=TEXT, text=TEXT), post={"body": NAMED, "id_from": "$request.body#/name"}),
    "an id deep in the answer": notes(
        post={"answer": thing(made=thing(ref=NUMBER)), "id_from": "$response.body#/made/ref"}
    ),
    "an id in a header": notes(post={"answer": None, "id_from": "$response.header.X-Id"}),
    "an id in the list": notes(post={"answer": None, "id_from": "$list#/text"}),
    "an id in a job": notes(post={"status": 202, "id_from": "$job#/result/id"}),
    "a renaming": crud("/teams", "/teams/{name}", NAMED, NAMED, patch={"id_from": "$response.body#/name"})
    | under("/teams/{name}"),
    "a filter": notes(
        thing(id=NUMBER, text=TEXT, place=thing(room=TEXT)),
        thing("place", text=TEXT, place=thing("room", room=TEXT)),
        list={"query": ["in"], "filtered_by": {"in": "/place/room"}},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tests_pass_on_it(case):
    assert_passes(CASES[case])


def test_each_part_of_a_key_counts():
    call = client(CASES["outer keys"])
    tags = [{"kind": kind, "value": "red"} for kind in ("colour", "team", "team")]
    assert [call("POST", "/tags", tag)[0] for tag in tags] == [201, 201, 409]
    call("POST", "/tags/team/red/notes", {"text": "a"})
    assert call.headers["Location"] == "http://mock/tags/team/red/notes/1"
    assert call("GET", "/tags/colour/red/notes") == (200, [])
    assert call("PATCH", "/tags/team/red", tags[0])[0] == 400
    call("DELETE", "/tags/colour/red")
    assert [call("GET", f"/tags/{kind}/red")[0] for kind in ("colour", "team", "wine")] == [404, 200, 404]


def test_a_field_is_shown_where_it_is_read_back():
    call = client(CASES["read back"])
    call("POST", "/notes", {"colour": "red", "pin": 7})
    call("PATCH", "/notes/1", {"text": "a"})
    assert call("GET", "/notes/1")[1] == {"id": 1, "text": "a", "style": {"tint": "red"}}
    assert call("PATCH", "/notes/1", {"colour": ""})[1]["style"] == {"tint": ""}


def test_bodies_are_wrapped_as_stated():
    call = client(CASES["wrappers"])
    assert call("POST", "/notes", {"text": "a"})[0] == 400
    assert call("POST", "/notes", {"note": {"text": "a"}}) == (201, {"data": [{"id": 1, "text": "a"}]})
    assert call("GET", "/notes")[1] == {"page": {"rows": [{"id": 1, "text": "a"}]}}


def test_a_field_that_ends_in_the_id_holds_all_of_the_name_or_address():
    assert client(CASES["a whole name"])("POST", "/v1/shelves?as=top", {"text": "a"})[1]["name"] == "shelves/top"
    call = client(CASES["a URL"])
    assert call("POST", "/notes", {"text": "a"})[1]["url"] == call.headers["Location"]


def test_children_follow_a_renaming():
    call = client(CASES["a renaming"])
    for target, body in (("/teams", {"name": "a"}), ("/teams", {"name": "b"}), ("/teams/a/notes", {"text": "x"})):
        call("POST", target, body)
    assert [call("PATCH", "/teams/a", {"name": name})[0] for name in "bc"] == [409, 200]
    assert [call("GET", f"/teams/{name}/notes/1")[0] for name in "ac"] == [404, 200]


def test_a_list_is_filtered_by_the_stated_place():
    call = client(CASES["a filter"])
    for room in ("hall", "attic"):
        call("POST", "/notes", {"place": {"room": room}})
    assert [each["id"] for each in call("GET", "/notes?in=attic")[1]] == [2]
