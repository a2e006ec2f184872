"""Ways in which frameworks describe a service. A healthy one must pass, and a fault must be found."""

import base64
import json
from pathlib import Path
from urllib.parse import parse_qsl

import pytest

import petit_replay
from petit_replay.cassette.reader import Cassette
from petit_replay.openapi.media import form_pairs
from petit_replay.safety.marks import Marks
from tests.generate.test_values import generated, schema_of
from tests.services import notes
from tests.services.notes import NOTE, Notes
from tests.support import blamed, lines_of, save, serve, verdicts

TEXT = {"type": "string"}
DIGITS = "^-?(?:0|[1-9]\\d*)$"
QUOTABLE = {"type": ["integer", "string"], "format": "int32", "pattern": DIGITS}


def run(document, service):
    spec = petit_replay.load(save("api.json", document))
    with serve(service) as served:
        result = petit_replay.record(spec, served.url, seed=1, cassette="c.jsonl")
    assert verdicts(petit_replay.replay(spec, "c.jsonl").steps) == verdicts(result.steps)
    return result, served.log


def passes(document, service):
    result, log = run(document, service)
    assert [(step.operation, step.reason) for step in result.steps if step.verdict != "OK"] == []
    assert all(totals.succeeded for totals in result.operations.values())
    assert (service.notes, result.leftovers) == (service.before, [])
    return log


def with_fields(**fields):
    note = {**NOTE, "required": ["text", *fields], "properties": NOTE["properties"] | fields}
    return notes.document(components={"schemas": {"Note": note}})


def operations(document):
    return [operation for item in document["paths"].values() for operation in item.values()]


@pytest.mark.parametrize(
    ("node", "expected"),
    [
        (QUOTABLE, "integer"),
        ({"format": "int64", "pattern": DIGITS}, "integer"),
        ({"type": ["null", "integer", "string"], "pattern": DIGITS}, "integer"),
        ({"type": ["number", "string"], "format": "double"}, "number"),
        ({"type": "string", "format": "int64", "pattern": DIGITS}, "string"),
        ({"type": ["integer", "string"]}, "string"),
        ({"type": ["integer", "string"], "pattern": "^\\d{9}$"}, "string"),
    ],
)
def test_a_number_that_may_be_quoted(node, expected):
    assert schema_of(node).type == expected


def test_an_id_typed_as_a_number_is_whole():
    node = {"properties": {"id": {"type": "number"}, "ownerId": {"type": "number"}}}
    assert {type(value) for seed in range(10) for value in generated(node, seed).values()} == {int}


class QuotesNumbers(Notes):
    def __call__(self, asked):
        status, body = super().__call__(asked)
        quoted = [
            {name: str(value) for name, value in each.items()}
            for each in (body if type(body) is list else [body or {}])
        ]
        return status, quoted if type(body) is list else quoted[0]


@pytest.mark.parametrize("kind", [Notes, QuotesNumbers])
def test_quotable_numbers_may_come_back_either_way(kind):
    document = with_fields(id=QUOTABLE | {"readOnly": True}, stars=QUOTABLE)
    for operation in document["paths"]["/notes/{id}"].values():
        operation["parameters"][0]["schema"] = QUOTABLE
    assert {type(each.json["stars"]) for each in passes(document, kind()) if each.body} == {int}


VENDOR = "application/vnd.notes.v2+json"


def versioned():
    document = notes.document()
    version = {"name": "version", "in": "query", "required": True, "schema": {"enum": ["2"]}}
    for operation in operations(document):
        operation["parameters"] = [*operation.get("parameters", []), version]
        operation["responses"] = {
            status: {"content": {VENDOR: response["content"]["application/json"]}} if response else {}
            for status, response in operation["responses"].items()
        }
    return document


class Versioned(Notes):
    def __call__(self, asked):
        if asked.method == "GET" and asked.headers["Accept"] != VENDOR:
            return 406, {}
        return super().__call__(asked) if asked.target.endswith("?version=2") else (400, {})


def test_read_backs_carry_accept_and_constants():
    class Forgets(Versioned):
        def put(self, number, asked):
            return self.get(number, asked)

    passes(versioned(), Versioned())
    assert blamed(run(versioned(), Forgets())[0].steps) == {"PUT /notes/{id}"}


def test_a_cassette_without_those_read_backs_keeps_its_verdicts():
    run(versioned(), Versioned())
    tested = [line for line in lines_of("c.jsonl") if line.get("role") != "probe"]
    save("old.jsonl", "".join(f"{json.dumps(line)}\n" for line in tested))
    result = petit_replay.replay(petit_replay.load("api.json"), "old.jsonl")
    assert len(tested) < len(lines_of("c.jsonl"))
    assert {step.verdict for step in result.steps} == {"OK"}


def test_a_described_choice_is_nobodys_mark():
    document = with_fields(plan=TEXT | {"description": "One of 'daily' or 'weekly'."})
    assert Marks(petit_replay.load(save("api.json", document)).stock_strings).strings_of({"plan": "weekly"}) == []


def test_a_wrongly_declared_media_type_blames_no_write():
    class Plain(Notes):
        def __call__(self, asked):
            return (406, {}) if asked.method == "GET" and asked.headers["Accept"] == VENDOR else super().__call__(asked)

    result, _ = run(versioned(), service := Plain())
    assert not {each for each in blamed(result.steps) if not each.startswith("GET")}
    assert service.notes == service.before


@pytest.mark.parametrize(
    ("style", "key", "name", "first"),
    [("form", "page", "page", 0), ("form", "page", "page", 1), ("deepObject", "number", "page[number]", 1)],
)
def test_paging_inside_an_object(style, key, name, first):
    class Paged(Notes):
        def shown(self):
            return list(self.notes.values())

        def listing(self, asked):
            query = dict(parse_qsl(asked.target.partition("?")[2]))
            start = (int(query.pop(name, first)) - first) * 2
            return (400, {}) if query or start < 0 else (200, self.shown()[start : start + 2])

    class Stale(Paged):
        def shown(self):
            return [{"id": number, "text": ""} | self.notes.get(number, {}) for number in range(1, self.last + 1)]

    fields = {key: {"type": "integer"}, "size": {"type": "integer"}, "sort": {"type": "array", "items": TEXT}}
    pageable = {"name": "page", "in": "query", "required": True, "style": style, "schema": {"properties": fields}}
    document = notes.document({"/notes": {"get": {"parameters": [pageable]}}})
    passes(document, Paged(2))
    assert blamed(run(document, Stale(2))[0].steps) == {"DELETE /notes/{id}"}


def reference(name):
    return {"$ref": f"#/components/schemas/{name}"}


def family(aliases=None):
    parent = {**NOTE, "required": ["kind"], "properties": NOTE["properties"] | {"kind": TEXT}}
    parent["discriminator"] = {"propertyName": "kind", "mapping": aliases or {}}
    return {
        "Base": parent,
        "Memo": {"allOf": [reference("Base"), {"required": ["to"], "properties": {"to": TEXT}}]},
        "Task": {"allOf": [reference("Base"), {"required": ["step"], "properties": {"step": TEXT}}]},
    }


UNION = {"oneOf": [reference("Memo"), reference("Task")]}


class Typed(Notes):
    def __call__(self, asked):
        if asked.body:
            kind = asked.json["kind"]
            stored = self.notes.get(int(asked.path.split("/")[-1]), {}) if asked.method == "PUT" else {}
            if {"memo": "to", "task": "step"}.get(kind.lower()) not in asked.json or stored.get("kind", kind) != kind:
                return 400, {}
        return super().__call__(asked)


@pytest.mark.parametrize(
    ("note", "aliases", "tags"),
    [
        (UNION, None, ["Memo", "Task"]),
        (UNION, {"memo": "#/components/schemas/Memo", "task": "Task"}, ["memo", "task"]),
        (reference("Base"), None, ["Memo", "Task"]),
        (reference("Task"), None, ["Task"]),
    ],
)
def test_each_subtype_is_created_and_updated_as_itself(note, aliases, tags):
    log = passes(notes.document(components={"schemas": {"Note": note, **family(aliases)}}), Typed(0))
    sent = {(each.method, each.json["kind"]) for each in log if each.body}
    assert sent == {(method, tag) for method in ("POST", "PUT") for tag in tags}


def test_a_fault_in_the_second_subtype_is_found():
    class Drops(Typed):
        def create(self, asked):
            status, note = super().create(asked)
            note.pop("step", None)
            return status, note

    document = notes.document(components={"schemas": {"Note": UNION, **family()}})
    assert blamed(run(document, Drops(0))[0].steps) == {"POST /notes"}


def test_confirmations_choices_and_json_reach_a_strict_service():
    class Strict(Notes):
        def __call__(self, asked):
            body = asked.json if asked.body else None
            if body and body["pin"] != body["pin_again"]:
                return 400, {}
            wrong = [
                name
                for name, legal in (("plan", ("daily", "weekly")), ("flags", ("{}",)))
                if body and body[name] not in legal
            ]
            return (422, {"invalid": wrong}) if wrong else super().__call__(asked)

    plan, flags = (TEXT | {"description": text} for text in ("One of 'daily' or 'weekly'.", "A JSON string."))
    result, _ = run(with_fields(pin=TEXT, pin_again=TEXT, plan=plan, flags=flags), service := Strict())
    assert all(totals.succeeded for totals in result.operations.values())
    assert (blamed(result.steps), service.notes) == (set(), service.before)


def test_a_form_with_an_image_is_stored_removed_and_redacted():
    passwords = []

    class Uploads(Notes):
        def create(self, asked):
            if b"\x89PNG" not in asked.body:
                return 400, {}
            fields, number = dict(form_pairs(asked.headers["Content-Type"], asked.body)), self.next_id()
            passwords.append(fields["password"])
            self.notes[number] = {"id": number, "text": fields["text"]}
            return 201, self.notes[number]

    form = {"properties": {"text": TEXT, "password": TEXT, "photo": {"type": "string", "format": "binary"}}}
    body = {"content": {"multipart/form-data": {"schema": form}}}
    passes(notes.document({"/notes": {"post": {"requestBody": body}}}), Uploads())
    kept = b"".join(base64.b64decode(line.get("request", {}).get("base64", "")) for line in lines_of("c.jsonl"))
    assert b"\x89PNG" in kept
    marks = Marks()
    marks.note(upload := next(each for each in Cassette(Path("c.jsonl")) if each.request.base64))
    assert marks.are_shown_by(json.loads(bytes(upload.response.json)))
    assert [each for each in passwords if each.encode() in kept] == []
