import pytest

import petit_replay
from petit_replay import OptionError
from tests.services import notes, tracker
from tests.services.notes import Notes
from tests.support import lines_of, save, serve

RISKY = {
    "/notes": {"delete": {"tags": ["all"], "x-ensures": "T"}},
    "/notes/{id}/publish": {"post": {"operationId": "publish"}},
    "/settings": {"put": {}},
    "/logout": {"get": {}},
}


def record(document, service, **options):
    with serve(service) as served:
        return petit_replay.record(save("api.json", document), served.url, seed=1, **options), served


def test_only_what_the_run_created_or_saw_absent_is_changed():
    service = Notes(already=40)
    _, served = record(notes.document(), service, rounds=2)
    assert service.notes == service.before
    for position, asked in enumerate(served.log):
        if asked.method in ("PUT", "DELETE"):
            number = int(asked.path.rpartition("/")[2])
            since_last_write = list(reversed(served.log[:position]))
            reads = since_last_write[
                : next(index for index, each in enumerate(since_last_write) if each.method != "GET")
            ]
            assert 40 < number <= service.last or (
                number > service.last and asked.path in [each.path for each in reads]
            )


def test_with_nothing_of_its_own_it_changes_nothing():
    service = Notes(already=3)
    result, _ = record(notes.document(), service, exclude=["POST /notes"])
    assert service.notes == service.before
    assert result.operations["GET /notes/{id}"].succeeded
    assert not result.operations["DELETE /notes/{id}"].succeeded
    assert "note" in result.operations["DELETE /notes/{id}"].skipped


def test_a_create_that_answers_with_somebodys_resource_does_not_make_it_ours():
    class GetsOrCreates(Notes):
        def create(self, asked):
            return 200, self.notes[1]

    service = GetsOrCreates()
    _, served = record(notes.document(), service)
    assert ("DELETE", "/notes/1") not in served.requests("DELETE")
    assert service.notes == service.before


@pytest.mark.parametrize("include", [[], ["*"], ["all", "* /notes*", "GET *", "pub*", "/settings"]])
def test_bulk_writes_and_uncontracted_actions_are_skipped_and_listed(include):
    result, served = record(notes.document(RISKY), Notes(), include=include)
    assert [
        target
        for _, target in served.requests("GET", "POST", "PUT")
        if not target.startswith("/notes") or "publish" in target
    ] == []
    assert ("DELETE", "/notes") not in served.requests("DELETE")
    for label in ("DELETE /notes", "POST /notes/{id}/publish", "PUT /settings", "GET /logout"):
        assert f"--include '{label}'" in result.operations[label].skipped


def test_naming_one_exactly_runs_it():
    _, served = record(notes.document(RISKY), Notes(), include=["publish", "put /settings"])
    assert ("POST", "/notes/3/publish") in served.requests("POST")
    assert served.requests("PUT") == [("PUT", "/settings")]


def test_children_are_removed_first():
    with tracker.running(app := tracker.Tracker()) as url:
        petit_replay.record(
            save("api.json", tracker.document()),
            url,
            headers={"Authorization": f"Bearer {tracker.TOKEN}"},
            include=[f"POST {tracker.TASKS}"],
            cassette="c.jsonl",
        )
    deleted = [line["request"]["url"] for line in lines_of("c.jsonl")[1:] if line["request"]["method"] == "DELETE"]
    assert [url.count("/") for url in deleted][:2] == [4, 4]
    assert deleted[-1].startswith("/users/")
    assert app.snapshot() == app.before


def test_what_cannot_be_removed_is_listed():
    class Keeps(Notes):
        def delete(self, number, asked):
            return 403, {}

    result, _ = record(notes.document(), service := Keeps(), include=["POST /notes"])
    assert service.last > 1
    assert result.leftovers == [f"/notes/{number} (DELETE answered 403)" for number in range(service.last, 1, -1)]


def test_what_a_create_stored_without_saying_so_is_removed():
    class Crashes(Notes):
        def create(self, asked):
            super().create(asked)
            return 500, {}

    result, _ = record(notes.document(), service := Crashes(), include=["POST /notes"])
    assert (result.exit_code, result.leftovers, service.notes) == (1, [], service.before)


def test_a_remote_server_is_used_only_when_given():
    spec = petit_replay.load(save("api.json", notes.document(servers=[{"url": "https://api.example.invalid/v1"}])))
    with pytest.raises(OptionError, match=r"give --url https://api\.example\.invalid/v1"):
        petit_replay.Connection().base_for(spec)


def test_credentials_go_to_the_services_origin_only():
    with serve(lambda asked: (200, [])) as other:

        def answer(asked):
            return (
                (302, b"", {"Location": f"{other.url}/moved"})
                if asked.path == "/away"
                else (200, [], {"Link": f'<{other.url}/page2>; rel="next"'})
            )

        with serve(answer) as own:
            paths = {
                "/away": {"get": {}},
                "/list": {"get": {"x-ensures": "response_body(GET /list?a=1).length == 0"}},
                "/own": {"get": {"servers": [{"url": f"{other.url}/v2"}]}},
            }
            petit_replay.record(
                save("api.json", {"openapi": "3.0.0", "servers": [{"url": own.url}], "paths": paths}),
                headers={"X-Key": "k"},
            )
    assert [(each.target, each.headers["X-Key"]) for each in other.log] == [("/v2/own", None)]
    assert {each.headers["X-Key"] for each in own.log} == {"k"}


def with_boards(fields):
    document = notes.document()
    board = notes.as_json({"type": "object", "properties": {"id": {"type": "integer", "readOnly": True}, **fields}})
    document["paths"]["/boards"] = {"post": {"requestBody": board, "responses": {"201": board}}}
    document["paths"]["/boards/{id}"] = {"delete": {}}
    return document


def test_no_made_up_value_reaches_somebodys_data():
    number = {"type": "integer"}
    fields = {
        "notes": {"type": "array", "items": number},
        "first": number | {"description": "The id of the note on top."},
        "last": number | {"x-references": "/notes"},
        "watchers": {"type": "array", "items": number},
        "is_default": {"type": "boolean"},
    }
    service = Notes(already=20)
    _, served = record(
        with_boards(fields),
        lambda asked: (201, {"id": 1}) if "boards" in asked.path else service(asked),
        include=["POST /boards"],
    )
    for body in (asked.json for asked in served.log if asked.path == "/boards"):
        assert all(each > 20 for each in (*body["notes"], body["first"], body["last"]))
        assert min(body["watchers"]) > 1_000_000
        assert body["is_default"] is False
    assert served.requests("POST").count(("POST", "/boards")) > 1
