from urllib.parse import parse_qsl

import pytest

import petit_replay
from petit_replay.generate.requests import build_request
from petit_replay.openapi import styles
from petit_replay.openapi.media import decode_form, encode_body
from tests.support import save

LIST, OBJECT = ["a b", "c"], {"R": 1, "G": 2}
SCHEMAS = {
    list: {"type": "array", "items": {"type": "string"}},
    dict: {"properties": {key: {"type": "integer"} for key in OBJECT}},
}


def operation_with(path="/a", **keys):
    return petit_replay.load(save("api.json", {"openapi": "3.0.3", "paths": {path: {"post": keys}}})).operations[0]


@pytest.mark.parametrize(
    ("location", "style", "explode", "value", "expected"),
    [
        ("path", "simple", False, LIST, "/a/a%20b,c"),
        ("path", "simple", True, OBJECT, "/a/R=1,G=2"),
        ("path", "label", False, LIST, "/a/.a%20b,c"),
        ("path", "label", True, OBJECT, "/a/.R=1.G=2"),
        ("path", "matrix", False, OBJECT, "/a/;p=R,1,G,2"),
        ("path", "matrix", True, LIST, "/a/;p=a%20b;p=c"),
        ("path", "matrix", True, OBJECT, "/a/;R=1;G=2"),
        ("query", "form", True, LIST, "/a?p=a%20b&p=c"),
        ("query", "form", False, LIST, "/a?p=a%20b,c"),
        ("query", "form", True, OBJECT, "/a?R=1&G=2"),
        ("query", "form", False, OBJECT, "/a?p=R,1,G,2"),
        ("query", "spaceDelimited", False, ["a", "b"], "/a?p=a%20b"),
        ("query", "pipeDelimited", False, LIST, "/a?p=a%20b%7Cc"),
        ("query", "deepObject", True, OBJECT, "/a?p%5BR%5D=1&p%5BG%5D=2"),
    ],
)
def test_each_style_is_written_as_specified_and_read_back(location, style, explode, value, expected):
    declared = {"name": "p", "in": location, "style": style, "explode": explode, "schema": SCHEMAS[type(value)]}
    operation = operation_with("/a/{p}" if location == "path" else "/a", parameters=[declared])
    [parameter] = operation.parameters
    url = build_request(operation, {parameter: value}).url
    assert url == expected
    assert value == (
        styles.from_text(parameter, url[3:]) if location == "path" else styles.from_pairs(parameter, parse_qsl(url[3:]))
    )


def test_content_header_and_cookie_parameters_stay_text():
    declared = [
        {"name": "q", "in": "query", "content": {"application/json": {"schema": SCHEMAS[dict]}}},
        {"name": "X-H", "in": "header", "schema": {"type": "string"}},
        {"name": "c", "in": "cookie", "schema": {"type": "string"}},
    ]
    operation = operation_with(parameters=declared)
    request = build_request(
        operation, dict(zip(operation.parameters, [{"R": 1}, "a\r\nX-Evil: 1", "x; admin=1"], strict=True))
    )
    assert request.url == "/a?q=%7B%22R%22%3A1%7D"
    assert request.headers == [("X-H", "a%0D%0AX-Evil: 1"), ("Cookie", "c=x%3B%20admin%3D1")]


@pytest.mark.parametrize("media_type", ["application/x-www-form-urlencoded", "multipart/form-data"])
def test_a_form_is_read_back_with_its_types(media_type):
    fields = {
        "n": {"type": "integer"},
        "tags": SCHEMAS[list],
        "nested": SCHEMAS[dict],
        "file": {"type": "string", "format": "binary"},
    }
    content = operation_with(requestBody={"content": {media_type: {"schema": {"properties": fields}}}}).body
    value = {"n": 3, "tags": LIST, "nested": OBJECT, "file": "a&b\r\n--c"}
    assert decode_form(content, *encode_body(content, value)) == value
