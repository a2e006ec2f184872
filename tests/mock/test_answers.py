"""Media types, headers, examples and errors."""

from xml.etree import ElementTree

import pytest

from tests.mock.documents import JSON, NUMBER, TEXT, client, crud, many, operation, thing
from tests.support import PETIT, Background, http, save

NOTE, NEW = thing("text", id=NUMBER, text=TEXT), thing("text", text=TEXT)
NOTES = crud("/notes", "/notes/{id}", NOTE, NEW)
COUNTRY = thing(code=TEXT, name=TEXT)
NORWAY, PERU = {"code": "NO", "name": "Norway"}, {"code": "PE", "name": "Peru"}


def answering(status=200, headers=None, **contents):
    content = {name.replace("_", "/"): each for name, each in contents.items()}
    return {"responses": {str(status): {"content": content, "headers": headers or {}}}}


def named(**examples):
    return {"examples": {name: {"value": value} for name, value in examples.items()}}


def refusing(schema, status=400):
    post = operation(NOTE, thing("text", text=TEXT, lines=many(thing(size=NUMBER))), 201, query=["x"])
    post["responses"][str(status)] = {"content": {JSON: {"schema": schema}}}
    return client(NOTES | {"/notes": {"post": post}})


@pytest.mark.parametrize(
    ("accept", "wanted"),
    [
        ("text/csv", "total\n3\n"),
        ("text/*", "total\n3\n"),
        ("application/json;q=0.2, text/csv; charset=utf-8", "total\n3\n"),
        ("text/csv;q=0, */*", {"total": 3}),
        ("*/*", {"total": 3}),
        ("image/png", {"total": 3}),
        (";;,q=", {"total": 3}),
    ],
)
def test_accept_chooses_among_the_declared_types(accept, wanted):
    get = answering(
        text_csv={"schema": TEXT, "example": "total\n3\n"},
        application_json={"schema": thing(total=NUMBER), "example": {"total": 3}},
    )
    assert client({"/report": {"get": get}})("GET", "/report", accept=accept) == (200, wanted)


def test_what_is_declared_as_xml_is_xml_and_a_declared_406_is_used():
    get = answering(application_xml={"schema": thing(title=TEXT), "example": "<feed><title>News</title></feed>"})
    call = client({"/feed": {"get": {"responses": get["responses"] | {"406": {}}}}})
    assert call("GET", "/feed", accept="application/xml") == (200, "<feed><title>News</title></feed>")
    assert call.headers["Content-Type"] == "application/xml"
    assert call("GET", "/feed", accept="text/html")[0] == 406


def test_stored_data_is_written_as_xml_or_csv_and_stays_text():
    note = thing(id=NUMBER | {"xml": {"attribute": True}}, text=TEXT) | {"xml": {"name": "note"}}
    formats = {name: {"schema": many(note)} for name in ("application_json", "application_xml", "text_csv")}
    call = client(NOTES | {"/notes": {"post": NOTES["/notes"]["post"], "get": answering(**formats)}})
    call("POST", "/notes", {"text": '</text>&"a",b'})
    [shown] = ElementTree.fromstring(call("GET", "/notes", accept="application/xml")[1])
    assert (shown.tag, shown.get("id"), shown.findtext("text")) == ("note", "1", '</text>&"a",b')
    assert call("GET", "/notes", accept="text/csv")[1] == 'id,text\r\n1,"</text>&""a"",b"\r\n'


@pytest.mark.parametrize(
    ("status", "header", "location"),
    [
        (202, {"schema": TEXT | {"example": "/jobs/7"}}, "http://mock/v1/jobs/7"),
        (202, {"example": "https://api.example.com/v1/jobs/7"}, "http://mock/v1/jobs/7"),
        (202, {"schema": TEXT}, "http://mock/v1/jobs/1"),
        (302, {"schema": TEXT | {"example": "/welcome"}}, "/welcome"),
        (303, named(one="/a\r\nSet-Cookie: b"), "/a%0D%0ASet-Cookie: b"),
    ],
)
def test_a_declared_location_is_given(status, header, location):
    paths = {"/exports": {"post": answering(status, {"Location": header})}, "/jobs/{id}": {"get": operation(NOTE)}}
    call = client(paths, "https://api.example.com/v1")
    assert (call("POST", "/v1/exports")[0], call.headers["Location"]) == (status, location)


def test_headers_have_their_examples():
    headers = {"X-Left": {"schema": NUMBER, "example": 59}, "X-Zone": {"schema": TEXT} | named(first="eu")}
    call = client({"/ping": {"get": answering(200, headers)}})
    call("GET", "/ping")
    assert call.headers == {"X-Left": "59", "X-Zone": "eu"}


def test_the_example_that_is_about_what_was_asked_for_is_answered():
    content = answering(application_json={"schema": COUNTRY} | named(norway=NORWAY, peru=PERU))
    by_name = {"parameters": [{"name": "q", "in": "query", "schema": TEXT} | named(norway="north", peru="south")]}
    call = client({"/countries/{code}": {"get": content}, "/nearest": {"get": content | by_name}})
    assert [call("GET", url)[1] for url in ("/countries/NO", "/countries/PE", "/nearest?q=south")] == [
        NORWAY,
        PERU,
        PERU,
    ]


def test_prefer_chooses_a_status_or_an_example_and_changes_nothing():
    post = NOTES["/notes"]["post"] | {
        "responses": answering(201, application_json={"schema": NOTE} | named(short={"text": "a"}))["responses"]
        | answering(409, application_json=named(taken={"why": "taken"}, locked={"why": "locked"}))["responses"]
        | answering(429, {"Retry-After": {"example": 30}})["responses"]
        | {"404": {"description": "No such book"}}
    }
    call = client(NOTES | {"/notes": NOTES["/notes"] | {"post": post}})

    def preferring(text):
        return call("POST", "/notes", {"text": "b"}, prefer=text)

    assert preferring("code=404") == (404, {"code": 404, "message": "No such book"})
    assert preferring("code=409") == (409, {"why": "taken"})
    assert preferring('return=minimal, Code=409; example="locked"') == preferring("example=locked")
    assert preferring("example=locked") == (409, {"why": "locked"})
    assert preferring("example=short") == preferring("code=201") == (201, {"text": "a"})
    assert preferring("code=503") == (503, {"code": 503, "message": "Service Unavailable"})
    assert (preferring("code=429")[0], call.headers["Retry-After"]) == (429, "30")
    for text, cause in [
        ("example=lockd", "Did you mean 'locked'?"),
        ("code=201, example=locked", "These are: short."),
        ("code=202", "expected 201, or a status from 400 to 599"),
        ("code=4o4", "expected 201"),
    ]:
        status, body = preferring(text)
        assert (status, cause in body["message"]) == (400, True), body
    assert call("GET", "/notes") == (200, [])
    assert preferring("return=representation") == (201, {"id": 1, "text": "b"})


MESSAGE = 'The body is invalid: $.lines[0].size: the value is not of type "integer"'


@pytest.mark.parametrize(
    ("schema", "body"),
    [
        (thing(errors=many(TEXT)), {"errors": [MESSAGE]}),
        (TEXT, MESSAGE),
        (
            thing(detail=many(thing("loc", "msg", "type", loc=many({}), msg=TEXT, type=TEXT))),
            {"detail": [{"loc": ["body", "lines", 0, "size"], "msg": MESSAGE, "type": "bad_request"}]},
        ),
        (
            thing(errors=many(thing(status=TEXT, title=TEXT, detail=TEXT, source=thing(pointer=TEXT, parameter=TEXT)))),
            {
                "errors": [
                    {"status": "400", "title": "Bad Request", "detail": MESSAGE, "source": {"pointer": "/lines/0/size"}}
                ]
            },
        ),
        (
            thing(message=TEXT, trace=TEXT, errors={"additionalProperties": many(TEXT)}),
            {"message": MESSAGE, "errors": {"lines.0.size": [MESSAGE]}},
        ),
        (
            thing("ok", ok={"type": "boolean"}, error=thing(code=NUMBER, message=TEXT, param=TEXT)),
            {"ok": False, "error": {"code": 400, "message": MESSAGE, "param": "lines.0.size"}},
        ),
        (thing("trace", trace=TEXT | {"example": "t1"}), {"trace": "t1", "message": MESSAGE}),
    ],
)
def test_an_error_has_the_real_message_and_place(schema, body):
    assert refusing(schema)("POST", "/notes", {"text": "a", "lines": [{"size": "big"}]}) == (400, body)


def test_a_missing_field_is_the_place():
    assert refusing(thing(field=TEXT, reason=TEXT), 422)("POST", "/notes", {})[1]["field"] == "text"


@pytest.mark.parametrize("schema", [many(thing("op", "path", op=TEXT, path=TEXT)), {"type": "object"}])
def test_a_json_patch_is_applied_whatever_else_the_operation_takes(schema):
    patch = operation(NOTE) | {
        "requestBody": {"content": {JSON: {"schema": NEW}, "application/json-patch+json": {"schema": schema}}}
    }
    call = client(NOTES | {"/notes/{id}": NOTES["/notes/{id}"] | {"patch": patch}})
    call("POST", "/notes", {"text": "before"})
    steps = [{"op": "replace", "path": "/text", "value": "after"}]
    assert call("PATCH", "/notes/1", steps, content_type="application/json-patch+json")[0] == 200
    assert call("GET", "/notes/1") == (200, {"id": 1, "text": "after"})


def test_a_required_forwarding_header_arrives():
    get = operation() | {"parameters": [{"name": "X-Forwarded-For", "in": "header", "required": True}]}
    with Background(PETIT, "mock", save("api.json", {"openapi": "3.0.3", "paths": {"/ping": {"get": get}}})) as mock:
        sent = ({}, {"X-Forwarded-For": "192.0.2.1"})
        assert [http("GET", f"{mock.url}/ping", headers=each).status_code for each in sent] == [400, 200]
