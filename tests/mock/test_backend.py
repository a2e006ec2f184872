from concurrent.futures import ThreadPoolExecutor

import pytest

import petit_replay
from tests.services import notes, tracker
from tests.support import EXAMPLE, http, on_both_documents, save, tournaments
from tests.traffic import entry, har


def player(number, **more):
    return {"playerNIF": str(200_000_000 + number), "firstName": "Ada", "email": "ada@example.org", **more}


def scripted_client(url):
    statuses = []

    def call(method, path, body=None, **options):
        answer = http(method, url + path, json=body, **options)
        statuses.append((method, answer.status_code))
        return answer

    for body in (
        player(1),
        player(2),
        player(3),
        player(1),
        {"firstName": "x"},
        player(4, email="no"),
        player(4, playerNIF="3"),
        [1],
    ):
        call("POST", "/players", body)
    call("POST", "/players", data="{not json")
    one = (
        f"/tournaments/{call('POST', '/tournaments', {'tournamentName': 'Open', 'capacity': 2}).json()['tournamentId']}"
    )
    call("POST", "/tournaments", {"capacity": "two"})
    for number in (1, 1, 9, 2, 3):
        call("POST", f"{one}/enrollments", player(number))
    call("POST", "/tournaments/999/enrollments", player(1))
    for capacity in (1, 2):
        call("PUT", one, {"tournamentName": "Open", "capacity": capacity})
    for path, body in (("200000001", player(1, lastName="L")), ("200000001", player(2)), ("200000009", player(9))):
        call("PUT", f"/players/{path}", body)
    reads = [
        one,
        f"{one}/capacity",
        f"{one}/enrollments",
        f"{one}/enrollments/200000001",
        f"{one}/enrollments/200000002",
        "/players/200000002/enrollments",
    ]
    for doomed in (
        "/nowhere",
        f"{one}/enrollments/200000001",
        f"{one}/enrollments/200000001",
        "/players/200000002",
        "/players",
        one,
        one,
    ):
        call("DELETE", doomed)
        for path in (*reads, "/tournaments/abc", "/players/x"):
            call("GET", path)
    return statuses


@on_both_documents
def test_a_scripted_client_gets_the_same_statuses_from_the_mock_and_the_independent_service(petit_mock, document):
    with tournaments() as url:
        expected = scripted_client(url)
    assert scripted_client(petit_mock(document)) == expected
    assert {status for _, status in expected} == {200, 400, 404, 405, 409}


def test_a_link_shows_from_both_sides_and_goes_when_either_goes(petit_mock):
    url = petit_mock(EXAMPLE)
    for number in (1, 2):
        http("POST", f"{url}/players", json=player(number))
        http("POST", f"{url}/tournaments", json={"tournamentName": "Open", "capacity": 2})
    for tournament, number in ((1, 1), (1, 2), (2, 1)):
        http("POST", f"{url}/tournaments/{tournament}/enrollments", json=player(number))
    assert [each["tournamentId"] for each in http("GET", f"{url}/players/200000001/enrollments").json()] == [1, 2]
    http("DELETE", f"{url}/tournaments/2")
    http("DELETE", f"{url}/players/200000002")
    assert [each["tournamentId"] for each in http("GET", f"{url}/players/200000001").json()["tournaments"]] == [1]
    assert [each["playerNIF"] for each in http("GET", f"{url}/tournaments/1").json()["players"]] == ["200000001"]


def test_16_parallel_clients_never_overfill_a_tournament_or_lose_a_write(petit_mock):
    url = petit_mock(EXAMPLE, state="state.json")
    http("POST", f"{url}/tournaments", json={"tournamentName": "Open", "capacity": 5})

    def join(number):
        assert http("POST", f"{url}/players", json=player(number)).status_code == 200
        return http("POST", f"{url}/tournaments/1/enrollments", json=player(number))

    with ThreadPoolExecutor(16) as clients:
        answers = list(clients.map(join, range(96)))
    assert sorted(answer.status_code for answer in answers) == [200] * 5 + [409] * 91
    assert "invariant" in next(answer for answer in answers if not answer.ok).json()["message"]
    reopened = petit_mock(EXAMPLE, state="state.json")
    assert [len(http("GET", reopened + path).json()) for path in ("/players", "/tournaments/1/enrollments")] == [96, 5]


def test_envelopes_paging_location_patch_and_server_set_fields(petit_mock):
    url = petit_mock(save("api.json", tracker.document()))
    created = [
        http("POST", f"{url}/users", json={"email": f"u{number}@example.org", "name": "N"}) for number in range(5)
    ]
    location, user = created[0].headers["Location"], created[0].json()
    assert (created[0].status_code, location, user["reads"]) == (201, f"{url}/users/{user['id']}", 0)
    assert http("PATCH", location, json={"name": ""}).json() == user | {"name": ""}
    page = http("GET", f"{url}/users?limit=2&offset=2")
    assert page.json() == {"items": [each.json() for each in created[2:4]], "total": 5}
    assert page.links["next"]["url"] == f"{url}/users?limit=2&offset=4"
    assert http("POST", f"{url}/projects", json={"name": "P", "owner_id": "0" * 8 + user["id"][8:]}).status_code == 422


def test_put_without_the_id_keeps_the_identity_and_an_odd_id_stays_one_segment(petit_mock):
    thing = notes.as_json(
        {
            "properties": {
                "data": {"type": "object", "properties": {"code": {"type": "string"}, "n": {"type": "integer"}}}
            }
        }
    )
    paths = {
        "/things": {"post": {"requestBody": thing, "responses": {"201": thing}}},
        "/things/{code}": {
            "get": {"responses": {"200": thing}},
            "put": {"requestBody": thing, "responses": {"200": thing}},
        },
    }
    url = petit_mock(
        save("api.json", {"openapi": "3.0.0", "servers": [{"url": "https://api.example.invalid/v1"}], "paths": paths})
    )
    location = http("POST", f"{url}/things", json={"data": {"code": "a/b?c", "n": 1}}).headers["Location"]
    assert location.endswith("/v1/things/a%2Fb%3Fc")
    http("PUT", location, json={"data": {"n": 2}})
    assert http("GET", location).json() == {"data": {"code": "a/b?c", "n": 2}}


def test_cors_examples_and_its_own_document(petit_mock):
    ping = {"get": {"responses": {"200": {"content": {"application/json": {"example": {"pong": 1}}}}}}}
    url = petit_mock(save("api.json", notes.document({"/ping": ping})))
    origin = {"Origin": "http://localhost:5173"}
    preflight = http(
        "OPTIONS",
        f"{url}/notes/1",
        headers=origin | {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "x-a"},
    )
    assert (preflight.status_code, preflight.headers["Access-Control-Allow-Headers"]) == (204, "x-a")
    answer = http("GET", f"{url}/ping", headers=origin)
    assert (answer.json(), answer.headers["Access-Control-Allow-Origin"]) == ({"pong": 1}, origin["Origin"])
    assert petit_replay.load(f"{url}/openapi.json").servers == [url]


@pytest.mark.parametrize(
    "body",
    [b"[" * 100_000, b"\xff\xfe{", b'{"text": 1e999}', b'{"text": "\\ud800"}', b"", b"null"],
    ids=lambda body: repr(body[:20]),
)
def test_a_bad_body_is_a_400(petit_mock, body):
    document = notes.document({"/notes": {"post": {"requestBody": notes.as_json(notes.NOTE) | {"required": True}}}})
    assert (
        http(
            "POST",
            f"{petit_mock(save('api.json', document))}/notes",
            data=body,
            headers={"Content-Type": "application/json"},
        ).status_code
        == 400
    )


def test_a_recording_is_answered_in_order_and_a_miss_names_the_nearest(petit_mock):
    old, new = {"id": 1, "text": "old"}, {"id": 1, "text": "new"}
    traffic = har(
        entry("GET", "/notes/1", 200, old),
        entry("PUT", "/notes/1", 200, new, {"text": "new", "password": "hunter-22"}),
        entry("GET", "/notes/1", 200, new),
    )
    url = petit_mock(save("api.json", notes.document()), cassette=save("t.har", traffic))
    assert http("GET", f"{url}/notes/1").json() == old
    assert http("PUT", f"{url}/notes/1", json={"text": "other", "password": "x"}).status_code == 501
    assert http("PUT", f"{url}/notes/1", json={"password": "x", "text": "new"}).json() == new
    assert [http("GET", f"{url}/notes/1").json() for _ in range(2)] == [new, new]
    assert http("GET", f"{url}/notes/2").json()["nearest"] == "GET /notes/1"
