import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from petit_replay import OptionError, RecordingError
from tests.mock import blog
from tests.support import EXAMPLE, PETIT, Background, http, save

DB = {
    "$schema": "./schema.json",
    "comments": [{"id": "1", "body": "First", "postId": "7"}],
    "posts": [
        {"title": "No id", "userId": 1},
        {"id": "1", "title": "One", "userId": "1"},
        {"id": 7, "title": "Seven", "userId": 1},
    ],
    "users": [{"id": 1, "name": "Zoë", "email": "zoe@example.org"}],
    "profile": {"motto": "Onward"},
}


@pytest.fixture
def api():
    return save("api.json", blog.document())


def get(url, path):
    return http("GET", url + path).json()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_db_json_is_placed_by_the_document_and_never_written(api, petit_mock, encoding, capsys):
    content = json.dumps(DB | {"todos": []}, ensure_ascii=False).encode(encoding)
    url = petit_mock(api, data=save("db.json", content))
    assert [(each["id"], each["title"], each["userId"]) for each in get(url, "/posts")] == [
        (1, "One", 1),
        (7, "Seven", 1),
        (2, "No id", 1),
    ]
    assert get(url, "/posts/7/comments") == [{"id": 1, "body": "First", "postId": 7}]
    assert (get(url, "/users/1")["name"], get(url, "/profile")) == ("Zoë", {"motto": "Onward"})
    assert http("POST", f"{url}/posts", json={"title": "Next", "userId": 1}).json()["id"] == 8
    assert http("DELETE", f"{url}/posts/7").status_code == 204
    assert Path("db.json").read_bytes() == content
    assert "db.json: 'todos' is no collection or setting of the document." in capsys.readouterr().err


def test_a_value_that_its_schema_forbids_is_served_with_a_warning(api, petit_mock, capsys):
    url = petit_mock(api, data=save("db.json", {"users": [DB["users"][0] | {"age": "n/a"}]}))
    assert get(url, "/users/1")["age"] == "n/a"
    assert "db.json: these values do not match their schemas: age of /users/1." in capsys.readouterr().err


def test_reset_reads_the_data_again_and_a_broken_file_changes_nothing(api, petit_mock):
    url = petit_mock(api, data=save("data.json", {"collections": {"/users": DB["users"]}}))
    save("data.json", "{")
    with pytest.raises(RecordingError, match=r"data\.json, line 1"):
        url.reset()
    assert get(url, "/users") == DB["users"]
    save("data.json", {"users": []})
    url.reset()
    assert get(url, "/users") == []


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        ([], 'expected {"name"'),
        ({"userz": []}, "Did you mean 'users'?"),
        ({"users": 3}, "users: expected a list"),
        ({"users": [3]}, "users, item 1: expected an object"),
        ({"users": [{"id": 1}, {"id": "1"}]}, "users, item 2: the id 1 is used twice"),
        ({"users": [{"id": {}}]}, "expected text or a number as its id"),
        ({"comments": [{"id": 1}]}, "a field such as 'postId'"),
        ({"comments": [{"id": 1, "postId": 4}]}, "names the post 4, which is not in the data"),
    ],
    ids=range(8),
)
def test_bad_data_is_refused_with_its_place(api, petit_mock, data, phrase):
    with pytest.raises(RecordingError, match=r"^db\.json") as refusal:
        petit_mock(api, data=save("db.json", data))
    assert phrase in str(refusal.value)


def test_a_state_file_starts_from_the_data_and_then_takes_its_place(api, petit_mock):
    options = {"data": save("db.json", DB), "state": "state.json"}
    assert http("DELETE", f"{petit_mock(api, **options)}/posts/7").status_code == 204
    url = petit_mock(api, **options)
    assert len(get(url, "/posts")) == 2
    url.reset()
    assert len(json.loads(Path("state.json").read_text())["collections"]["/posts"]) == 3
    with pytest.raises(OptionError, match="never written"):
        petit_mock(api, data="db.json", state="./db.json")


def test_filled_rows_are_valid_and_name_rows_that_exist(api, petit_mock):
    url = petit_mock(api, fill=8, data=save("db.json", {"users": DB["users"]}))
    users, posts = ({row["id"]: row for row in get(url, path)} for path in ("/users", "/posts"))
    comments = get(url, "/posts/3/comments")
    assert (len(users), len(posts), [each["postId"] for each in comments]) == (8, 8, [3] * 8)
    for name, rows in (("User", users.values()), ("Post", posts.values()), ("Comment", comments)):
        schema = {"$ref": f"#/components/schemas/{name}", "components": {"schemas": blog.SCHEMAS}}
        for row in rows:
            jsonschema.validate({key: value for key, value in row.items() if value is not None}, schema)
    assert users[1] == DB["users"][0]
    assert all(user["favouritePostId"] in posts for number, user in users.items() if number > 1)
    assert all(post["user"]["name"] == users[post["userId"]]["name"] for post in posts.values())
    assert {post["commentCount"] for post in posts.values()} == {8}
    assert {post["parentId"] for post in posts.values()} == {None, 1}
    assert users[2]["email"].startswith(users[2]["name"].lower().replace(" ", ".") + "@example.")


def test_the_seed_fixes_the_rows_and_a_reset_brings_them_back(api, petit_mock):
    url, same, other = (petit_mock(api, fill=2, seed=seed) for seed in (1, 1, 2))
    http("DELETE", f"{url}/posts/1")
    url.reset()
    assert url.state() == same.state() != other.state()


def test_filled_rows_keep_the_invariants(petit_mock):
    text = EXAMPLE.read_text()
    assert "maximum: 1000" in text
    url = petit_mock(save("api.yaml", text.replace("maximum: 1000", "maximum: 1")), fill=6)
    players = {each["playerNIF"] for each in get(url, "/players")}
    enrolled = [get(url, f"/tournaments/{number}/enrollments") for number in range(1, 7)]
    assert max(map(len, enrolled)) == 1
    assert {each["playerNIF"] for rows in enrolled for each in rows} <= players


@pytest.mark.acceptance
def test_another_process_makes_the_same_rows_and_faker_is_imported_only_to_fill(api, petit_mock):
    with Background(PETIT, "mock", api, "--fill", 3, "--seed", 5) as mock:
        assert get(mock.url, "/__petit/state") == petit_mock(api, fill=3, seed=5).state()
    script = "import sys, petit_replay\nwith petit_replay.mock('api.json'): assert 'faker' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_lenient_supplies_a_parent(api, petit_mock):
    answers = [http("GET", f"{petit_mock(api, lenient=each)}/posts/9/comments") for each in (False, True)]
    assert [each.status_code for each in answers] == [404, 200]
