import pytest

from tests.services import notes
from tests.services.notes import NOTE, Notes, as_json

NUMBER, TEXT = {"type": "integer"}, {"type": "string"}
WITH_ID = {"type": "object", "properties": {"id": NUMBER, "text": TEXT}}
IN_PATH = [{"name": "id", "in": "path", "required": True, "schema": NUMBER}]


class UpdatesByBody(Notes):
    def __call__(self, asked):
        if (asked.method, asked.path) == ("PATCH", "/notes"):
            return self.put(asked.json["id"], asked)
        return super().__call__(asked)


def patch_on_the_collection(**keys):
    return notes.document(
        {"/notes": {"patch": {"requestBody": as_json(WITH_ID), "responses": {"200": {}, "404": {}}} | keys}}
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"parameters": [{"name": "where", "in": "query"}]},
        {"responses": {"200": as_json({"type": "array", "items": NOTE}), "404": {}}},
        {"responses": {"200": as_json({"properties": {"affectedRows": NUMBER}}), "404": {}}},
        {"operationId": "updateAll"},
        {"responses": {"200": {}}},
    ],
    ids=["filters", "list", "count", "name", "nothing says that the id is looked up"],
)
def test_an_id_in_the_body_confines_nothing(record, keys):
    result, served = record(patch_on_the_collection(**keys), UpdatesByBody(), allow="all")
    assert served.requests("PATCH") == []
    assert "--include 'PATCH /notes'" in result.operations["PATCH /notes"].skipped


def test_any_other_update_by_an_id_in_the_body_is_tried_with_an_absent_id_first(record):
    result, served = record(patch_on_the_collection(), service := UpdatesByBody())
    first, second = [asked.json["id"] for asked in served.log if asked.method == "PATCH"][:2]
    assert first > service.last >= second > 1
    assert result.operations["PATCH /notes"].verified


def test_a_post_whose_body_is_unlike_the_resource_is_no_create(record):
    names = as_json({"properties": {"notes": {"type": "array", "items": TEXT}}})
    paths = {"/projects": {"get": {"responses": {"200": as_json({"type": "array", "items": WITH_ID})}}}}
    paths |= {"/projects/{id}": {"get": {}}, "/projects/{id}/shelf": {"post": {"requestBody": names}}}
    paths |= {"/projects/{id}/shelf/{name}": {"delete": {}}}
    service = Notes()
    _, served = record(
        notes.document(paths), lambda asked: (200, [{"id": 1}]) if "projects" in asked.path else service(asked)
    )
    assert [target for _, target in served.requests("POST", "DELETE") if "/projects/1/" in target] == []


def test_a_reference_whose_target_cannot_be_made_skips_the_write(record):
    body = as_json({"required": ["note"], "properties": {"id": NUMBER | {"readOnly": True}, "note": NUMBER}})
    document = notes.document(
        {"/pins": {"post": {"requestBody": body, "responses": {"201": body}}}, "/pins/{id}": {"delete": {}}}
    )
    service = Notes(already=20)
    result, served = record(document, lambda asked: (403, "quota") if asked.method == "POST" else service(asked))
    assert ("POST", "/pins") not in served.requests("POST")
    assert 'it needs a note, but POST /notes answered 403: "quota"' in result.operations["POST /pins"].skipped


def test_a_write_that_nothing_confines_needs_its_name_even_with_a_contract(record):
    result, served = record(notes.document({"/reset": {"post": {"x-ensures": "T"}}}), Notes(), allow="all")
    assert ("POST", "/reset") not in served.requests("POST")
    assert "--include 'POST /reset'" in result.operations["POST /reset"].skipped


class Widened(Notes):
    def __init__(self):
        super().__init__()
        self.settings, self.history = {"theme": "dark", "size": 3}, []

    def __call__(self, asked):
        if asked.path == "/settings":
            if asked.method == "PUT":
                self.settings = asked.json
                self.history.append(asked.json)
            return 200, self.settings
        if asked.path == "/notes/purge":
            self.history.append(asked.json)
            self.notes = {number: note for number, note in self.notes.items() if number not in asked.json["ids"]}
            return 204, None
        return (204, None) if asked.path.endswith("/publish") else super().__call__(asked)


SETTINGS = as_json({"type": "object", "properties": {"theme": TEXT, "size": NUMBER}})
WIDER = {
    "/notes/{id}/publish": {"post": {"parameters": IN_PATH}},
    "/settings": {"get": {"responses": {"200": SETTINGS}}, "put": {"requestBody": SETTINGS}},
    "/notes/purge": {
        "post": {
            "requestBody": as_json(
                {"properties": {"ids": {"type": "array", "items": NUMBER}, "all": {"type": "boolean"}}}
            )
        }
    },
}
ADDED = {"actions": "POST /notes/{id}/publish", "settings": "PUT /settings", "bulk": "POST /notes/purge"}


@pytest.mark.parametrize("kind", [*ADDED, "races", "all"])
def test_each_allowance_adds_its_own_kind_and_leaves_nothing_changed(record, kind):
    result, served = record(notes.document(WIDER), service := Widened(), allow=kind)
    for name, label in ADDED.items():
        totals = result.operations[label]
        assert totals.succeeded if kind in (name, "all") else f"--allow {name}" in totals.skipped
    assert ("POST", "/notes/1/publish") not in served.requests("POST")
    assert (service.notes, service.settings, result.leftovers) == (service.before, {"theme": "dark", "size": 3}, [])
    assert all(min(each["ids"]) > 1 and "all" not in each for each in service.history if "ids" in each)
    assert any(each.get("theme", "dark") != "dark" for each in service.history) == (kind in ("settings", "all"))


@pytest.mark.parametrize("field", [{"password": TEXT}, {"theme": {"properties": {"password": TEXT}}}])
def test_a_setting_that_no_read_shows_is_not_replaced(record, field):
    document, service = notes.document(WIDER), Widened()
    service.settings["theme"] = {"password": "********"} if "theme" in field else "dark"
    document["paths"]["/settings"]["put"]["requestBody"]["content"]["application/json"]["schema"]["properties"] |= field
    result, served = record(document, service, allow="settings", include="/settings")
    assert served.requests("PUT") == []
    assert f"its present {next(iter(field))}" in result.operations["PUT /settings"].skipped


def test_a_404_shows_absence_only_for_an_id_that_nobody_would_have(record):
    class HidesDrafts(Notes):
        def get(self, number, asked):
            return (404, {}) if number in self.before else super().get(number, asked)

        def listing(self, asked):
            return 200, [note for number, note in self.notes.items() if number not in self.before]

    document = notes.document()
    document["paths"]["/notes/{id}"]["get"]["parameters"][0]["schema"]["maximum"] = 60
    document["components"]["schemas"]["Note"]["properties"]["id"]["maximum"] = 60
    record(document, service := HidesDrafts(already=60), exclude="POST *")
    assert service.notes == service.before


def test_a_declared_upsert_is_not_sent_with_somebodys_key(record):
    document = notes.document({"/notes": {"post": {"operationId": "upsertNote"}}})
    document["components"]["schemas"]["Note"]["properties"]["text"]["enum"] = ["somebody's 1", "somebody's 2"]
    _, served = record(document, Notes(already=2))
    assert served.requests("POST") == []


def test_nothing_is_linked_under_somebodys_parent_where_that_may_replace_a_link(record):
    link = [*IN_PATH, {"name": "note_id", "in": "path", "required": True, "schema": NUMBER}]
    paths = {"/users": {"get": {"responses": {"200": as_json({"type": "array", "items": WITH_ID})}}}}
    paths |= {"/users/{id}": {"get": {}}, "/users/{id}/favourite/{note_id}": {"put": {"parameters": link}}}
    service = Notes()
    users = {"/users": (200, [{"id": 1}]), "/users/1": (200, {"id": 1})}
    _, served = record(notes.document(paths), lambda asked: users.get(asked.path) or service(asked))
    assert [target for _, target in served.requests("PUT") if target.startswith("/users/1/")] == []
