"""What one answer says agrees with itself, and with the others."""

import pytest
from petit_mock.world import World

from petit_replay.jobs.mutate import run_trial
from petit_replay.live.plan import Plan
from tests.mock.documents import JSON, NUMBER, TEXT, assert_passes, client, crud, many, operation, spec_of, thing

NAMED, NEW = thing("id", "name", id=NUMBER, name=TEXT), thing("name", name=TEXT)
LINK = TEXT | {"nullable": True, "format": "uri", "example": "http://api.example.org/accounts/?offset=400"}
PAGING = {"parameters": [{"name": name, "in": "query", "schema": NUMBER} for name in ("limit", "offset")]}


def page(row):
    return thing("count", "results", count=NUMBER | {"example": 123}, next=LINK, previous=LINK, results=many(row))


def test_a_read_only_list_counts_pages_and_agrees_with_its_items():
    zone = thing(id=NUMBER, name=TEXT, url=TEXT)
    call = client({"/zones": {"get": operation(page(zone)) | PAGING}, "/zones/{id}": {"get": operation(zone)}})
    whole = call("GET", "/zones")[1]
    assert (whole["count"], len(whole["results"]), whole["next"], whole["previous"]) == (3, 3, None, None)
    first = call("GET", "/zones?limit=2")[1]
    assert (first["count"], first["next"]) == (3, "http://mock/zones?limit=2&offset=2")
    assert first["results"] + call("GET", "/zones?limit=2&offset=2")[1]["results"] == whole["results"]
    assert [call("GET", each["url"].removeprefix("http://mock"))[1] for each in whole["results"]] == whole["results"]


def test_an_example_of_a_list_is_filtered_and_keeps_what_is_not_about_its_page():
    rows = [{"id": 1, "name": "a", "url": "https://api.example.com/zones/1"}, {"id": 2, "name": "b"}]
    example = {"count": 99, "next": "https://api.example.com/zones?page=2", "took": 5, "results": rows}
    listing = operation(query=["name"]) | {
        "responses": {"200": {"content": {JSON: {"schema": page(NAMED), "example": example}}}}
    }
    call = client({"/zones": {"get": listing}, "/zones/{id}": {"get": operation(NAMED)}}, "https://api.example.com")
    assert call("GET", "/zones?name=a")[1] == {
        "count": 1,
        "next": None,
        "previous": None,
        "took": 5,
        "results": [{"id": 1, "name": "a", "url": "http://mock/zones/1"}],
    }


def test_an_embedded_thing_is_the_one_that_its_id_names():
    sent = thing("name", name=TEXT, team_id=NUMBER | {"nullable": True})
    hero = thing(id=NUMBER, **sent["properties"], team=NAMED | {"nullable": True})
    paths = crud("/teams", "/teams/{id}", thing(id=NUMBER, name=TEXT, heroes=many(NAMED)), NEW)
    paths |= crud("/heroes", "/heroes/{id}", hero, sent) | {"/champion": {"get": operation(hero)}}
    call = client(paths)
    call("POST", "/teams", {"name": "Red"})
    assert call("POST", "/heroes", {"name": "Ada", "team_id": 1})[1]["team"] == {"id": 1, "name": "Red"}
    assert call("PATCH", "/teams/1", {"name": "Blue"})[1]["heroes"] == [{"id": 1, "name": "Ada"}]
    assert call("GET", "/heroes")[1][0]["team"] == {"id": 1, "name": "Blue"}
    assert call("PATCH", "/heroes/1", {"name": "Ada", "team_id": None})[1]["team"] is None
    assert call("GET", "/teams/1")[1]["heroes"] == []
    champion = call("GET", "/champion")[1]
    assert champion["team"]["id"] == champion["team_id"]
    assert_passes(paths)


@pytest.mark.parametrize(("answer", "wrapped"), [(thing(data=many(NAMED)), "data"), (many(NAMED), None)])
def test_a_write_may_answer_with_a_list_of_one(answer, wrapped):
    paths = crud("/zones", "/zones/{id}", NAMED, NEW, post={"answer": answer}, patch={"answer": answer})
    call = client(paths)
    for method, url, name in [("POST", "/zones", "a"), ("PATCH", "/zones/1", "b")]:
        rows = [{"id": 1, "name": name}]
        assert call(method, url, {"name": name})[1] == ({wrapped: rows} if wrapped else rows)
    assert_passes(paths)


def test_so_may_a_read():
    listed = thing(data=many(NAMED))
    call = client(crud("/zones", "/zones/{id}", listed, NEW, list={"answer": listed}))
    for name in "ab":
        call("POST", "/zones", {"name": name})
    assert call("GET", "/zones/2") == (200, {"data": [{"id": 2, "name": "b"}]})
    assert call("GET", "/zones/3")[0] == 404


def test_a_read_that_answers_a_bare_list_has_only_what_its_path_names():
    call = client(crud("/zones", "/zones/{id}", NAMED, NEW, get={"answer": many(NAMED)}))
    for name in "ab":
        call("POST", "/zones", {"name": name})
    assert [call("GET", f"/zones/{number}")[1] for number in (2, 3)] == [[{"id": 2, "name": "b"}], []]


def test_a_state_starts_with_a_meaning_and_follows_its_verbs():
    state = TEXT | {"readOnly": True, "enum": ["STATE_UNSPECIFIED", "ACTIVE", "BROKEN", "DISABLED"]}
    lamp = thing(id=NUMBER, name=TEXT, state=state)
    actions = {f"/lamps/{{id}}:{verb}": {"post": operation(lamp)} for verb in ("disable", "enable")}
    call = client(crud("/lamps", "/lamps/{id}", lamp, NEW) | actions)
    assert call("POST", "/lamps", {"name": "a"})[1]["state"] == "ACTIVE"
    assert [call("POST", f"/lamps/1:{verb}")[1]["state"] for verb in ("disable", "enable")] == ["DISABLED", "ACTIVE"]


def board():
    """Projects are made at `/me/projects` too, and a remark is made under its card but read beside it."""
    user = thing("login", login=TEXT | {"example": "ada"})
    project = thing(
        "owner",
        id=NUMBER | {"example": 7},
        name=TEXT | {"example": "plan"},
        path=TEXT | {"example": "ada/plan"},
        about=TEXT,
        url=TEXT,
        owner=user,
    )
    remark, inside = thing(id=NUMBER, text=TEXT), "/projects/{owner}/{name}"
    new = thing("name", name=TEXT, about=TEXT)
    return (
        crud("/groups/{group}/projects", inside, project, new, patch={"body": thing(name=TEXT)})
        | {"/groups/{group}": {"get": operation(user)}}
        | {"/me/projects": {"post": operation(project, new, 201), "get": operation(many(project))}}
        | crud(f"{inside}/cards", f"{inside}/cards/{{card}}", NAMED, NEW)
        | crud(f"{inside}/cards/{{card}}/remarks", f"{inside}/cards/remarks/{{remark_id}}", remark, thing(text=TEXT))
    )


def test_a_thing_shows_its_owner_its_own_url_and_an_id_of_its_own():
    call = client(board())
    one, two = (call("POST", "/groups/acme/projects", {"name": name})[1] for name in ("one", "two"))
    assert (one["owner"], one["path"], one["url"]) == ({"login": "acme"}, "acme/one", "http://mock/projects/acme/one")
    assert one["id"] != two["id"]
    renamed = call("PATCH", "/projects/acme/one", {"name": "new"})[1]
    assert (renamed["id"], renamed["path"], renamed["url"]) == (one["id"], "acme/new", "http://mock/projects/acme/new")
    assert call("PATCH", "/projects/acme/new", {"name": "two"})[0] == 409


def test_what_is_made_at_one_path_is_read_at_another():
    call = client(board())
    made = call("POST", "/me/projects", {"name": "one"})[1]
    assert call("GET", "/projects/ada/one") == (200, made)
    assert call("GET", "/me/projects") == (200, [made])
    cards = "/projects/ada/one/cards"
    for number in (1, 2):
        call("POST", cards, {"name": "card"})
        assert call("POST", f"{cards}/{number}/remarks", {"text": "a"}) == (201, {"id": number, "text": "a"})
    call("PATCH", f"{cards}/remarks/2", {"text": "b"})
    assert call("GET", f"{cards}/2/remarks") == (200, [{"id": 2, "text": "b"}])
    call("DELETE", f"{cards}/1")
    assert [call("GET", f"{cards}/remarks/{number}")[0] for number in (1, 2)] == [404, 200]
    assert run_trial(spec_of(board()), Plan(1), None).failures == []


def test_a_collection_is_not_taken_for_a_parameter_beside_it():
    paths = crud("/teams/{team}/{kind}", "/teams/{team}/{kind}/{id}", NAMED, NEW)
    world = World(spec_of(paths | crud("/teams/{team}/notes", "/teams/{team}/notes/{id}", NAMED, NEW)).model)
    assert world.locate("/teams/1/notes")[0].collection == "/teams/{team}/notes"


def test_a_new_name_moves_the_thing():
    label = thing("name", name=TEXT, colour=TEXT)
    paths = crud("/labels", "/labels/{name}", label, label, patch={"body": thing(new_name=TEXT, colour=TEXT)})
    call = client(paths)
    call("POST", "/labels", {"name": "a", "colour": "red"})
    assert call("PATCH", "/labels/a", {"new_name": "b"}) == (200, {"name": "b", "colour": "red"})
    assert [call("GET", f"/labels/{name}")[0] for name in "ab"] == [404, 200]
    assert_passes(paths)
