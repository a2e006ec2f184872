from tests.mock.documents import NUMBER, TEXT, client, crud, thing

NAMED = thing("name", id=NUMBER, name=TEXT), thing("name", name=TEXT)
PATHS = crud("/teams", "/teams/{team}", *NAMED) | crud("/teams/{team}/notes", "/teams/{team}/notes/{note}", *NAMED)


def test_an_absent_parent_is_supplied_and_kept():
    assert client(PATHS)("GET", "/teams/7/notes")[0] == 404
    call = client(PATHS, lenient=True)
    assert call("GET", "/teams/7/notes") == (200, [])
    assert call("POST", "/teams/8/notes", {"name": "a"}) == (201, {"id": 1, "name": "a"})
    assert call("GET", "/teams/8/notes/1") == (200, {"id": 1, "name": "a"})
    assert [each["id"] for each in call("GET", "/teams")[1]] == [7, 8]


def test_what_is_asked_for_itself_is_not_supplied_and_a_refusal_leaves_nothing():
    call = client(PATHS, lenient=True)
    assert [call("GET", path)[0] for path in ("/teams/7", "/teams/7/notes/1", "/teams/seven/notes")] == [404] * 3
    assert call("POST", "/teams/7/notes", {})[0] == 400
    assert call("GET", "/teams") == (200, [])
