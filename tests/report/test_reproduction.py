"""The curl lines are pasted into a shell, against a service that gives other ids than it did in the run."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

import petit_replay
from tests.report.test_findings import ONE, Forgetful, findings, get
from tests.services import notes
from tests.support import environment, save, serve
from tests.traffic import entry

pytestmark = pytest.mark.skipif(not shutil.which("jq"), reason="jq is not installed")


def paste(lines):
    script = "\n".join(lines)
    return subprocess.run(
        ["bash", "-ec", script], check=True, capture_output=True, text=True, env=environment({"no_proxy": "*"})
    ).stdout


def recorded(url, document, **options):
    petit_replay.record(save("api.json", document), url, seed=1, **options).write_reports(json="r.json")
    [finding] = json.loads(Path("r.json").read_text())["findings"]
    return finding["reproduce"]


def test_a_lost_update_shows_again_and_the_token_is_left_as_a_placeholder():
    service = Forgetful()
    with serve(service) as served:
        lines = recorded(served.url, notes.document(), headers={"Authorization": "Bearer t0ken-0f-mine"})
        served.log.clear()
        paste(lines)
    *_, update, read = served.log
    assert (update.json["stars"], update.target, read.target) == (0, f"/notes/{service.last}", update.target)
    assert service.notes[service.last]["stars"] != 0
    assert read.headers["Authorization"].startswith("Bearer redacted-")
    assert len(lines) <= 5


class Clumsy(notes.Notes):
    def delete(self, number, asked):
        if number in self.notes and number - 1 > 1:
            self.notes.pop(number - 1, None)
        return super().delete(number, asked)


@pytest.mark.acceptance
def test_the_neighbour_that_a_delete_hits_is_created_too():
    service = Clumsy()
    with serve(service) as served:
        lines = recorded(served.url, notes.document(), include="DELETE *")
        served.log.clear()
        paste(lines)
    assert [each.method for each in served.log] == ["POST", "POST", "GET", "DELETE", "GET"]
    assert service.notes == service.before


def test_an_id_is_replaced_where_it_names_the_thing_and_other_text_stays_text():
    text = "1 ${note_id} $(touch hit) '\"`touch hit`"
    service = notes.Notes(already=7)
    with serve(service) as served:
        sent = {"id": 1, "text": text, "stars": 1}
        entries = [
            entry("POST", "/notes", 201, ONE, {"text": "a"}, origin=served.url),
            entry("PUT", "/notes/1", 200, sent, sent, origin=served.url),
            entry("GET", "/notes/1", 200, ONE, origin=served.url),
        ]
        [finding] = findings(*entries)
        paste(finding["reproduce"])
    assert (served.log[1].target, served.log[1].json) == ("/notes/8", sent | {"id": 8})
    assert not Path("hit").exists()


def test_an_id_that_only_the_location_gives_is_taken_from_there():
    with serve(lambda asked: (201, None, {"Location": "/notes/44"})) as served:
        create = entry(
            "POST", "/notes", 201, None, {"text": "b"}, answer_headers={"Location": "/notes/1"}, origin=served.url
        )
        found = findings(create, entry("GET", "/notes/1", 200, ONE, origin=served.url))
        paste(next(each for each in found if each["promise"] == "create-stored")["reproduce"])
    assert served.requests("GET") == [("GET", "/notes/44")]


def test_a_thing_that_the_traffic_did_not_make_keeps_its_id():
    [finding] = findings(entry("DELETE", "/notes/1", 204), get(ONE))
    assert finding["reproduce"] == ["curl -X DELETE http://h/notes/1", "curl -i http://h/notes/1"]
