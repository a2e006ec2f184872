import pytest

from petit_replay import OptionError
from tests.services import notes
from tests.support import http, save
from tests.traffic import entry, har

OLD, NEW = {"id": 1, "text": "old"}, {"id": 1, "text": "new"}


@pytest.fixture
def play(petit_mock):
    def start(*entries, base="", **options):
        api = save("api.json", notes.document(servers=[{"url": base or "/"}]))
        return petit_mock(api, cassette=save("t.har", har(*entries)), **options)

    return start


def test_a_304_answers_only_a_client_that_has_that_copy(play):
    tagged = {"ETag": '"a"'}
    url = play(
        entry("GET", "/notes/1", 200, OLD, answer_headers=tagged),
        *[entry("GET", "/notes/1", 304, headers={"If-None-Match": '"a"'}, answer_headers=tagged)] * 3,
        entry("PUT", "/notes/1", 200, NEW, NEW),
        entry("GET", "/notes/1", 200, NEW),
    )
    answers = [http("GET", f"{url}/notes/1", headers={"If-None-Match": tag}) for tag in (None, None, '"b"', '"a"')]
    assert [each.json() for each in answers[:3]] == [OLD] * 3
    assert answers[3].status_code == 304


def test_a_lone_304_gives_the_copy_that_the_browser_saved_or_a_miss(play):
    url = play(entry("GET", "/notes/1", 304, OLD), entry("GET", "/notes/2", 304))
    assert (http("GET", f"{url}/notes/1").json(), http("GET", f"{url}/notes/2").status_code) == (OLD, 501)


def test_links_under_the_recorded_base_lead_to_the_mock_and_may_be_sent_back(play):
    host = "https://api.example.test"
    others = [f"{host}/v10/a", f"{host}.other.test/v1/a", f"{host}:8443/v1/a"]
    page = {"next": f"{host}/v1/notes?page=2", "plain": "http://api.example.test/v1", "others": others}
    url = play(
        entry("GET", "/v1/notes", 200, page, answer_headers={"Link": f'<{page["next"]}>; rel="next"'}, origin=host),
        entry("POST", "/v1/notes", 201, OLD, {"text": page["next"]}, origin=host),
        base="/v1",
    )
    answer = http("GET", f"{url}/notes")
    assert answer.json() == {"next": f"{url}/notes?page=2", "plain": url, "others": others}
    assert answer.links["next"]["url"] == f"{url}/notes?page=2"
    assert http("POST", f"{url}/notes", json={"text": answer.json()["next"]}).status_code == 201


def test_a_changing_parameter_is_named_and_can_be_ignored(play):
    traffic = (
        entry("GET", "/notes?since=1&_=1", 200, [OLD]),
        entry("POST", "/notes", 201, NEW, {"text": "new", "since": 1}),
    )
    url = play(*traffic)
    assert http("GET", f"{url}/notes?since=1&_=2").json() == [OLD]
    assert "It differs in since, which --ignore-param" in http("GET", f"{url}/notes?since=2").json()["message"]
    url = play(*traffic, ignore_params="since")
    assert http("GET", f"{url}/notes?since=2").json() == [OLD]
    assert http("POST", f"{url}/notes", json={"text": "other", "since": 2}).status_code == 501
    assert http("POST", f"{url}/notes", json={"text": "new", "since": 2}).json() == NEW


def test_reset_rewinds_the_recording(play):
    url = play(entry("POST", "/notes", 201, NEW, NEW))
    assert [http("POST", f"{url}/notes", json=NEW).status_code for _ in range(2)] == [201, 501]
    url.reset()
    assert (http("POST", f"{url}/notes", json=NEW).status_code, len(url.requests())) == (201, 1)
    with pytest.raises(OptionError, match="from a recording"):
        url.state()
