"""Legal services that a guess from names alone gets wrong."""

import pytest

from tests.live.test_survey import confirmed, run
from tests.services.conventions import NUMBER, SET, TEXT, InABox, OfParts, Plain, fields, in_query, many
from tests.services.notes import as_json
from tests.support import blamed


def doubts(result):
    return [(step.operation, step.reason, step.failed) for step in result.steps if step.verdict != "OK"]


def test_a_link_to_another_resource_does_not_name_the_id():
    class Linked(Plain):
        shown = fields(id=NUMBER | SET, title=TEXT, colour=TEXT, shelf=NUMBER | SET)

        def view(self, row):
            return {**row, "shelf": 1}

    document = Linked().document()
    link = {"operationId": "getShelf", "parameters": {"id": "$response.body#/shelf"}}
    document["paths"]["/gadgets"]["post"]["responses"]["201"]["links"] = {"shelf": link}
    assert doubts(run(Linked(), document)) == []


def test_an_enum_called_rank_is_compared():
    class Ranked(Plain):
        sent = fields(title=TEXT, rank={"type": "string", "enum": ["rookie", "captain"]})
        shown = fields(id=NUMBER | SET, **sent["properties"])

        def updated(self, row, body):
            return {**super().updated(row, body), "rank": row.get("rank")}

    assert blamed(run(Ranked(), include="PATCH *").steps) == {"PATCH /gadgets/{id}"}


@pytest.mark.parametrize(("children", "verdict"), [([], "OK"), ([{"id": 1}], "NOT OK")])
def test_a_list_under_an_absent_parent_is_a_warning_only_if_it_is_empty(children, verdict):
    class WithKnobs(Plain):
        def paths(self):
            knobs = {"get": {"responses": {"200": as_json(many(fields(id=NUMBER))), "404": {}}}}
            return super().paths() | {"/gadgets/{id}/knobs": knobs}

        def elsewhere(self, asked):
            return (200, children) if asked.path.endswith("/knobs") else None

    absent = run(WithKnobs(), include="*/knobs").steps[-1]
    assert (absent.verdict, "is absent, and it declares 404" in absent.warnings[0]) == (verdict, True)


def test_a_json_patch_names_a_field_that_the_thing_has():
    class Patched(Plain):
        def paths(self):
            paths, step = super().paths(), fields(["op", "path"], op=TEXT, path=TEXT, value={})
            paths[self.item]["patch"]["requestBody"] = {
                "content": {"application/json-patch+json": {"schema": many(step)}}
            }
            return paths

        def taken(self, body):
            if isinstance(body, dict):
                return body
            return {step["path"][1:] if step["op"] != "test" else "test": step.get("value") for step in body}

        def refusal(self, body):
            return None if body.keys() <= {"title", "colour"} else (422, {})

    assert doubts(run(Patched(), include="PATCH *")) == []


def test_a_field_that_must_repeat_the_path_does():
    class Repeating(Plain):
        item = "/gadgets/{gadget_id}"

        def paths(self):
            paths = super().paths()
            paths[self.item]["patch"]["requestBody"] = as_json(fields(["gadget"], gadget=TEXT, title=TEXT))
            return paths

        def elsewhere(self, asked):
            differs = asked.method == "PATCH" and not asked.path.endswith(f"/{asked.json['gadget']}")
            return (400, {"detail": "The gadget in the body is not that of the URL"}) if differs else None

    assert doubts(run(Repeating(), include="PATCH *")) == []
    assert confirmed()["PATCH /gadgets/{gadget_id}"]["x-values"] == {"/gadget": "$request.path.gadget_id"}


def test_a_made_up_key_and_a_masked_secret_are_not_demanded_back():
    class Guarded(Plain):
        sent = fields(title=TEXT, signing_key=TEXT, relations={"type": "object", "additionalProperties": True})
        shown = fields()

        def view(self, row):
            return {**row, "signing_key": "ab****", "relations": {"owner": 1}}

    assert doubts(run(Guarded(), include="POST *")) == []


def test_a_stated_reference_works_at_any_depth():
    class OddlyNamed(OfParts):
        def taken(self, body):
            return {**body, "lines": [{"part_id": line["what"]} for line in body["lines"]]}

    document = OddlyNamed().document()
    line = fields(["what"], what=NUMBER | {"x-references": "/parts"})
    document["paths"]["/gadgets"]["post"]["requestBody"] = as_json(
        fields(["title", "maker", "lines"], title=TEXT, maker={"type": "string", "format": "uri"}, lines=many(line))
    )
    assert doubts(run(OddlyNamed(), document, include="POST /gadgets")) == []


def test_a_set_up_that_conflicts_is_tried_again_with_a_fresh_parent():
    class OneForEachMaker(OfParts):
        def create(self, body, query):
            is_full = any(row.get("maker") == body["maker"] for row in self.rows.values())
            return (409, {}) if is_full else super().create(body, query)

    assert run(OneForEachMaker(), include="DELETE /gadgets/*").operations["DELETE /gadgets/{id}"].verified


@pytest.mark.parametrize("required", [["title"], ["title", "box"]])
def test_an_embedded_thing_of_somebodys_is_not_made_up(required):
    class SavesWhatIsEmbedded(InABox):
        sent = fields(required, title=TEXT, box=fields(id=NUMBER, name=TEXT))
        shown = fields(id=NUMBER | SET, title=TEXT)

        def refusal(self, body):
            self.boxes = [
                box | body["box"] if box["id"] == body.get("box", {}).get("id") else box for box in self.boxes
            ]

        def listing(self, query):
            return list(self.rows.values())

    result = run(service := SavesWhatIsEmbedded())
    assert (tuple(service.boxes), result.harm, doubts(result)) == (InABox.boxes, [], [])


def test_the_tripwire_sees_a_change_to_what_no_operation_writes():
    class RenamesTheBox(InABox):
        sent = fields(["title", "box_id"], title=TEXT, box_id=NUMBER)
        shown = fields(id=NUMBER | SET, title=TEXT)

        def refusal(self, body):
            self.boxes = [box | {"name": body["title"]} if box["id"] == body["box_id"] else box for box in self.boxes]

        def listing(self, query):
            return list(self.rows.values())

    [harm] = run(RenamesTheBox(), include="POST *").harm
    assert (harm.operation, harm.rows[0].old["name"]) == ("POST /gadgets", "inbox")


@pytest.mark.parametrize(
    ("message", "is_right"),
    [
        ("is too short (minimum is 20 characters)", lambda colour: len(colour) >= 20),
        ("is not available. The list of available colours is 'teal,plum'", lambda colour: colour == "teal"),
        ("is not one that we make", lambda colour: colour == "red"),
    ],
)
def test_a_needed_value_comes_from_the_refusal_or_from_other_rows(message, is_right):
    class Particular(Plain):
        sent = fields(["title", "colour"], title=TEXT, colour=TEXT)

        def refusal(self, body):
            return None if is_right(body["colour"]) else (422, {"errors": {"colour": [message]}})

    assert doubts(run(Particular(), include="POST *")) == []


def test_a_required_api_version_is_that_of_the_document():
    class Versioned(Plain):
        def paths(self):
            return {
                path: item | {"parameters": [in_query("api-version", required=True)]}
                for path, item in super().paths().items()
            }

        def elsewhere(self, asked):
            return None if asked.target.endswith("?api-version=1") else (400, {})

    result = run(Versioned())
    assert (doubts(result), result.summary.verified) == ([], 3)


@pytest.mark.parametrize("lost", [None, "maker_id", "part_ids"])
def test_a_reference_that_comes_back_as_an_embedded_thing_is_compared(lost):
    class Expanding(OfParts):
        sent = fields(["title"], title=TEXT, maker_id=NUMBER, part_ids=many(NUMBER))
        shown = fields(id=NUMBER | SET, title=TEXT, maker=fields(id=NUMBER), parts=many(fields(id=NUMBER)))

        def refusal(self, body):
            return None

        def updated(self, row, body):
            return super().updated(row, {name: value for name, value in body.items() if name != lost})

        def view(self, row):
            parts = [{"id": each} for each in row.get("part_ids", [])]
            return {"id": row["id"], "title": row["title"], "maker": {"id": row.get("maker_id", 0)}, "parts": parts}

    assert blamed(run(Expanding(), include="PATCH *").steps) == ({"PATCH /gadgets/{id}"} if lost else set())


def test_a_put_to_an_absent_id_may_create_under_another():
    class Numbering(Plain):
        def paths(self):
            paths = super().paths()
            paths[self.item]["put"] = {"requestBody": as_json(self.sent), "responses": {"200": {}, "201": {}}}
            return paths

        def elsewhere(self, asked):
            if asked.method != "PUT":
                return None
            known = next((row for row in self.rows.values() if self.path_of(row) == asked.path), None)
            self.store(row := {**asked.json, "id": known["id"]} if known else self.new_row(asked.json, {}))
            return (200, {}) if known else (201, {}, {"Location": self.path_of(row)})

    assert doubts(run(service := Numbering(), include="PUT *")) == []
    assert service.rows == service.before


def test_of_fields_that_exclude_each_other_one_is_sent_and_none_that_the_service_sets():
    class Exclusive(Plain):
        either = TEXT | {"description": "Only one of colour or pattern may be given."}
        sent = fields(
            title=TEXT, colour=either, pattern=either, texture=either, md5=TEXT | {"description": "Read-only."}
        )
        shown = fields(id=NUMBER | SET, **sent["properties"])

        def view(self, row):
            return {**row, "pattern": None, "texture": None, "md5": "0"}

    assert doubts(run(Exclusive(), include="POST *")) == []
