import copy
import json

import pytest
from petit_mock import history
from petit_mock.control_guard import ControlGuard

from petit_replay import OptionError
from tests.services import notes
from tests.support import http, save

ONE = {"collections": {"/notes": [{"id": 5, "text": "five"}]}}
ROUTES = [
    ("POST", "reset"),
    ("GET", "requests"),
    ("GET", "state"),
    ("PUT", "state"),
    ("GET", "faults"),
    ("PUT", "faults"),
    ("GET", "page/document"),
]


@pytest.fixture
def api():
    return save("api.json", notes.document(servers=[{"url": "/v1"}]))


@pytest.fixture
def url(api, petit_mock):
    return petit_mock(api, data=save("data.json", ONE))


def control(url, method, route, **options):
    return http(method, f"{url.removesuffix('/v1')}/__petit/{route}", **options)


def test_state_is_replaced_whole_and_reset_goes_back_to_the_start(url):
    assert control(url, "PUT", "state", json={"notes": [{"id": 9, "text": "nine"}]}).status_code == 200
    assert http("POST", f"{url}/notes", json={"text": "ten"}).json()["id"] == 10
    state = control(url, "GET", "state").json()
    assert [each["id"] for each in state["collections"]["/notes"]] == [9, 10]
    control(url, "PUT", "faults", json=["500:GET /notes"])
    assert http("POST", f"{url}/__petit/reset").status_code == 200
    assert (url.requests(), url.faults(), url.state()["collections"]) == ([], [], ONE["collections"])
    assert http("POST", f"{url}/notes", json={"text": "six"}).json()["id"] == 6
    assert control(url, "PUT", "state", json=state).json() == state


def test_faults_are_switched_while_the_data_stays(url):
    assert control(url, "PUT", "faults", json=["500:GET /notes"]).json() == ["500:GET /notes"]
    assert (http("GET", f"{url}/notes").status_code, control(url, "GET", "faults").json()) == (500, ["500:GET /notes"])
    url.set_faults([])
    assert http("GET", f"{url}/notes").json() == ONE["collections"]["/notes"]


@pytest.mark.parametrize(
    ("method", "route", "body", "status", "phrase"),
    [
        ("PUT", "faults", '["500:GET /notes", "500:GET /note"]', 400, "Did you mean 'GET /notes'?"),
        ("PUT", "faults", '{"faults": []}', 400, "expected a JSON list"),
        ("PUT", "state", "{", 400, "line 1"),
        ("PUT", "state", '{"notes": [], "other": []}', 400, "'other' is no collection"),
        ("PUT", "state", '{"collections": {"/notes": [{"id": 1}, {}]}}', 400, "item 2"),
        ("GET", "requests?after=x", "", 400, "after"),
        ("GET", "reset", "", 405, "takes POST"),
        ("GET", "fault", "", 404, "Did you mean 'faults'?"),
    ],
    ids=range(8),
)
def test_a_bad_control_request_changes_nothing(url, method, route, body, status, phrase):
    answer = control(url, method, route, data=body)
    assert (answer.status_code, phrase in answer.json()["message"]) == (status, True), answer.text
    assert (url.faults(), url.state()["collections"]) == ([], ONE["collections"])


def test_requests_are_listed_without_their_secrets(url):
    headers = {"Authorization": "Bearer s3cr3t-bearer-1", "Cookie": "session=s3cr3t-cookie-2"}
    body = {"text": "my s3cr3t-bearer-1", "password": "s3cr3t-word-4"}
    http("POST", f"{url}/notes?api_key=s3cr3t-key-3&page=2", json=body, headers=headers)
    http("POST", f"{url}/nowhere", json={"password": "s3cr3t" * 20_000})
    answer = control(url, "GET", "requests")
    first, second = answer.json()
    assert "s3cr3t" not in answer.text
    assert [first[name] for name in ("method", "path", "operation", "status")] == [
        "POST",
        "/v1/notes",
        "POST /notes",
        201,
    ]
    assert (first["url"].endswith("&page=2"), first["body"]["text"][:12], first["response"]["body"]["id"]) == (
        True,
        "my redacted-",
        6,
    )
    assert (second["operation"], second["status"], second["omitted"]) == (None, 404, "larger than 64 KiB")
    assert control(url, "GET", f"requests?after={first['id']}").json() == [second]


def test_only_the_latest_requests_are_kept(api, petit_mock, monkeypatch):
    monkeypatch.setattr(history, "MOST_REQUESTS", 2)
    url = petit_mock(api)
    for number in range(3):
        http("GET", f"{url}/notes/{number}")
    assert [each["path"] for each in url.requests()] == ["/v1/notes/1", "/v1/notes/2"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://localhost:1", "Content-Type": "text/plain"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.example"},
    ],
    ids=range(5),
)
def test_a_page_of_another_origin_cannot_use_the_controls(url, headers):
    http("DELETE", f"{url}/notes/5")
    asking = {"Access-Control-Request-Method": "PUT"}
    answers = [control(url, method, route, headers=headers, data=json.dumps(ONE)) for method, route in ROUTES]
    answers.append(control(url, "OPTIONS", "state", headers=headers | asking))
    assert {each.status_code for each in answers} == {403}
    assert not [name for each in answers for name in each.headers if name.lower().startswith("access-control")]
    assert http("GET", f"{url}/notes", headers=headers).json() == []


def test_with_a_token_every_control_needs_it_and_the_api_does_not(api, petit_mock):
    url = petit_mock(api, control_token="t0ken")
    for headers in ({}, {"Authorization": "Bearer t0ke"}, {"Authorization": "Bearer t\xe9"}):
        assert {control(url, *each, headers=headers).status_code for each in ROUTES} == {401}
    headers = {"Authorization": "Bearer t0ken", "Host": "mock:9000"}
    assert control(url, "POST", "reset", headers=headers).status_code == 200
    assert control(url, "POST", "reset", headers=headers | {"Origin": "http://other:9000"}).status_code == 403
    assert http("GET", f"{url}/notes").status_code == 200


@pytest.mark.parametrize(
    ("address", "needs_one"),
    [("127.0.0.1", False), ("::1", False), ("0.0.0.0", True), ("::", True), ("192.0.2.1", True)],
)
def test_any_address_but_loopback_gets_a_token(address, needs_one):
    assert bool(ControlGuard.listening_on(address, "name", None).token) is needs_one


def test_the_fixture_still_gives_a_url(url):
    assert (isinstance(url, str), json.loads(json.dumps(url)), type(copy.deepcopy(url))) == (True, url, str)
    url.state()["collections"]["/notes"][0]["text"] = "changed outside"
    assert url.state()["collections"] == ONE["collections"]
    with pytest.raises(OptionError, match="JSON values"):
        url.set_state({"notes": [{"id": object()}]})
