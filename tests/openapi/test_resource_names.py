"""Paths in which one parameter stands for several segments, as grpc-gateway and Google write them."""

import re
from itertools import count

import pytest

from petit_replay.spec import Spec
from tests.mock.documents import TEXT, assert_passes, client, many, operation, spec_of, thing
from tests.support import blamed, petit, save, serve

SHELF, BOOK = "shelves/[^/]+", "^shelves/[^/]+/books/[^/]+$"
THING = thing(name=TEXT, title=TEXT)


def named(name, pattern):
    return {name: TEXT | {"pattern": pattern}}


LIBRARY = {
    "/v1/shelves": {"post": operation(THING, THING), "get": operation(thing(shelves=many(THING)))},
    "/v1/{name=shelves/*}": {"get": operation(THING), "delete": operation(thing())},
    "/v1/{parent}/books": {
        "post": operation(THING, THING, path=named("parent", SHELF)),
        "get": operation(thing(books=many(THING)), path=named("parent", SHELF)),
    },
    "/v1/{name_1}": {
        "get": operation(THING, path=named("name_1", BOOK)),
        "delete": operation(thing(), path=named("name_1", BOOK)),
    },
    "/v1/{book.name}": {"patch": operation(THING, THING, path=named("book.name", BOOK))},
}


@pytest.mark.parametrize(
    ("written", "name", "pattern", "path"),
    [
        ("/v1/{name}", "name", BOOK, "/v1/shelves/{shelf}/books/{name}"),
        ("/v1/{name_1}:move", "name_1", r"shelves\/[^\/]+", "/v1/shelves/{name}:move"),
        ("/v1/{book.name=shelves/*/books/**}", "book.name", "", "/v1/shelves/{shelf}/books/{name}"),
        ("/v1/{parent}/books/{shelf}", "parent", SHELF, "/v1/shelves/{shelf_id}/books/{shelf}"),
        ("/v1/{name}{?view}", "name", "users/[^/]+/settings", "/v1/users/{user}/settings"),
        ("/v1/shelves/{name=*}", "name", "", "/v1/shelves/{name}"),
        ("/v1/{name}", "name", "[^/]+", "/v1/{name}"),
        ("/v1/{name}", "name", "[^/]+/[^/]+", "/v1/{name}"),
        ("/v1/{name}", "name", "arn:a/.+", "/v1/{name}"),
        ("/v1/{name}", "name", "ab*/c", "/v1/{name}"),
    ],
)
def test_a_name_becomes_an_ordinary_path(written, name, pattern, path):
    (found,) = spec_of({written: {"get": operation(path=named(name, pattern))}}).operations
    assert (found.label, found.path, found.flaw) == (f"GET {written}", path, None)
    assert sorted(each.name for each in found.located("path")) == sorted(found.places)


def test_an_example_is_divided_among_the_parameters():
    schema = TEXT | {"pattern": BOOK, "example": "shelves/top/books/emma"}
    (found,) = spec_of({"/v1/{name}": {"get": operation(path={"name": schema})}}).operations
    assert [each.stated_values for each in found.parameters] == [["top"], ["emma"]]


def test_a_document_can_keep_its_paths_as_written():
    paths = {"/v1/{name}": {"get": operation(path=named("name", SHELF))}}
    assert Spec("api.json", {"paths": paths, "x-expand-paths": False}).operations[0].path == "/v1/{name}"


def test_the_mock_gives_whole_names_and_takes_them_with_encoded_slashes():
    assert_passes(LIBRARY)
    call = client(LIBRARY)
    shelf = call("POST", "/v1/shelves", {"title": "a"})[1]["name"]
    book = call("POST", f"/v1/{shelf}/books", {"title": "b"})[1]
    assert re.fullmatch(BOOK, book["name"])
    assert [call("GET", "/v1/" + book["name"].replace("/", slash))[1] for slash in ("/", "%2F")] == [book, book]


def library(loses_updates):
    things, numbers = {}, count(1)

    def answer(asked):
        name = asked.path.removeprefix("/v1/")
        parent, _, last = name.rpartition("/")
        if last in ("shelves", "books") and (not parent or parent in things):
            if asked.method == "GET":
                return 200, {last: [each for key, each in things.items() if key.rpartition("/")[0] == name]}
            name += f"/{next(numbers)}"
            things[name] = asked.json | {"name": name}
        if name not in things:
            return 404, {}
        if asked.method == "PATCH" and not loses_updates:
            things[name] |= asked.json | {"name": name}
        if asked.method == "DELETE":
            for key in [key for key in things if f"{key}/".startswith(f"{name}/")]:
                del things[key]
        return 200, things.get(name, {})

    return answer, things


@pytest.mark.parametrize("loses_updates", [False, True])
@pytest.mark.acceptance
def test_such_a_service_is_tested_as_resources(loses_updates):
    answer, things = library(loses_updates)
    with serve(answer) as served:
        api = save("api.json", {"openapi": "3.0.3", "paths": LIBRARY})
        report = petit("record", api, "--url", served.url, "--seed", 1, report=True).report
    assert blamed(report["steps"]) == ({"PATCH /v1/{book.name}"} if loses_updates else set())
    assert loses_updates or report["summary"]["verified"] == report["summary"]["writes"] == 5
    assert things == {}
