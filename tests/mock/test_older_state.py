"""A state file opens as it was written, whatever is guessed about its document since."""

import hashlib
import json
from pathlib import Path

import pytest

from tests.mock.documents import NUMBER, TEXT, crud, many, operation, spec_of, thing
from tests.support import http, save

REPO, NEW_REPO = thing(id=NUMBER, name=TEXT), thing("name", name=TEXT)
ORG = thing(id=NUMBER, login=TEXT)
PATHS = crud("/orgs", "/orgs/{org}", ORG, thing("login", login=TEXT), path={"org": TEXT}) | {
    "/orgs/{org}/repos": {"post": operation(REPO, NEW_REPO, 201), "get": operation(many(REPO))},
    "/repos/{owner}/{repo}": {"get": operation(REPO, path={"repo": TEXT}), "put": operation(REPO, NEW_REPO)},
    **crud("/notes", "/notes/{id}", thing(id=NUMBER, text=TEXT), thing(text=TEXT)),
}
# As the first release wrote them, after POST /orgs, POST /orgs/1/repos and PUT /repos/acme/7.
ORGS = {"/orgs": [{"id": 1, "login": "acme"}]}
REPOS = {"/repos/-": [{"id": 1, "name": "anvil", "_org_id": "1"}], "/repos/acme": [{"id": 7, "name": "rocket"}]}


def released(collections):
    return save("state.json", {"format": "petit-replay mock state", "version": 1, "collections": collections})


@pytest.mark.parametrize(
    ("collections", "reads"),
    [
        (ORGS, {"/orgs/1": {"id": 1, "login": "acme"}}),
        (ORGS | REPOS, {"/orgs/1/repos": [{"id": 1, "name": "anvil"}], "/repos/acme/7": {"id": 7, "name": "rocket"}}),
    ],
    ids=["another id", "another path"],
)
def test_each_thing_of_the_first_release_stays_at_its_url(petit_mock, collections, reads):
    state = released(collections)
    for _ in range(2):
        url = petit_mock(spec_of(PATHS), state=state)
        assert {path: http("GET", url + path).json() for path in reads} == reads
        assert http("POST", f"{url}/notes", json={"text": "a"}).status_code == 201


def test_so_does_one_that_only_the_journal_has(petit_mock):
    state = released({})
    line = json.dumps([["/orgs", "1", ORGS["/orgs"][0]]])
    save("state.json.journal", f"{hashlib.sha256(state.read_bytes()).hexdigest()}\n{line}\n")
    assert http("GET", f"{petit_mock(spec_of(PATHS), state=state)}/orgs/1").status_code == 200


def test_so_does_one_under_a_name_of_several_segments(petit_mock):
    parent = {"parent": TEXT | {"pattern": "shelves/[^/]+"}}
    books = {"post": operation(REPO, NEW_REPO, path=parent), "get": operation(many(REPO), path=parent)}
    state = released({"/v1/shelves%2F1/books": [{"id": 1}]})
    url = petit_mock(spec_of({"/v1/{parent}/books": books}), state=state)
    assert http("GET", f"{url}/v1/shelves%2F1/books").json() == [{"id": 1}]


def test_a_file_that_no_guess_touches_goes_on_with_the_guesses(petit_mock):
    url = petit_mock(spec_of(PATHS), state=released({"/notes": [{"id": 1}]}))
    http("POST", f"{url}/orgs", json={"login": "acme"})
    http("POST", f"{url}/orgs/acme/repos", json={"name": "anvil"})
    url = petit_mock(spec_of(PATHS), state=Path("state.json"))
    assert [http("GET", url + path).status_code for path in ("/notes/1", "/repos/acme/anvil")] == [200, 200]
