import json
import resource
import signal
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest
from waitress.trigger import trigger

import petit_replay
from tests.services import notes
from tests.support import EXAMPLE, PETIT, Background, http, petit, save, wait_until

SAMPLE = Path(__file__).with_name("state-v1.json")


def test_the_released_sample_opens_whole_and_ids_go_on_from_it(petit_mock):
    url = petit_mock(EXAMPLE, state=save("state.json", SAMPLE.read_bytes()))
    assert http("GET", f"{url}/players/123456789").json()["tournaments"] == [
        {"tournamentId": 7, "tournamentName": "Open", "capacity": 8, "players": []}
    ]
    assert Path("state.json").read_bytes() == SAMPLE.read_bytes()
    assert (
        http("POST", f"{url}/tournaments", json={"tournamentName": "Next", "capacity": 1}).json()["tournamentId"] == 8
    )


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (SAMPLE.read_text()[:-30], "not valid JSON"),
        ("[]", "not a mock state file"),
        ('{"version": 2}', "version 2"),
        ('{"collections": {"/player": []}}', "Did you mean '/players'?"),
        ('{"collections": {"/players": [{}]}}', "item 1: expected an object with its id in 'playerNIF'"),
    ],
    ids=range(5),
)
def test_a_damaged_file_is_refused_and_left_as_it_is(content, phrase):
    petit("mock", EXAMPLE, "--state", save("state.json", content)).refused("state.json", phrase)
    assert Path("state.json").read_text() == content


@pytest.mark.parametrize("seeded", [0, 2000], ids=["snapshot", "journal"])
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_every_answered_write_survives_a_stop_at_any_moment(petit_mock, seeded, how):
    api, answered = save("api.json", notes.document()), []
    save("state.json", {"collections": {"/notes": [{"id": number + 1, "text": "seed"} for number in range(seeded)]}})

    def write(url):
        with suppress(OSError):
            for number in count():
                answered.append(http("POST", f"{url}/notes", json={"text": str(number)}).json())

    with Background(PETIT, "mock", api, "--state", "state.json") as mock:
        writer = threading.Thread(target=write, args=[mock.url])
        writer.start()
        wait_until(lambda: len(answered) > 40)
        assert mock.stop(how).code == (0 if how == signal.SIGTERM else -how)
        writer.join()
    assert Path("state.json.journal").exists() == bool(seeded and how == signal.SIGKILL)
    assert json.loads(Path("state.json").read_text())["collections"]
    assert http("GET", f"{petit_mock(api, state='state.json')}/notes").json()[seeded:][: len(answered)] == answered


def test_the_mock_stops_cleanly_when_its_loop_is_awake_already(monkeypatch):
    pull = trigger._physical_pull

    def pull_late(self):
        pull(self)  # As the end of a request does.
        time.sleep(0.1)
        pull(self)

    with petit_replay.mock(EXAMPLE):
        monkeypatch.setattr(trigger, "_physical_pull", pull_late)


def test_a_write_that_cannot_be_saved_is_refused_and_stops_the_mock():
    command = [PETIT, "mock", save("api.json", notes.document()), "--state", "state.json"]
    with Background(*command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))) as mock:
        assert [http("POST", f"{mock.url}/notes", json={"text": text}).status_code for text in ("a", "b" * 3000)] == [
            201,
            507,
        ]
        mock.stop(None).refused("state.json", "cannot be written")
    assert json.loads(Path("state.json").read_text())["collections"] == {"/notes": [{"id": 1, "text": "a"}]}


def test_a_small_state_file_needs_little_memory():
    save("state.json", {"collections": {"/notes": [{"id": 1, "text": "a"}]}})
    save("state.json.journal", "of another snapshot\n")
    command = [PETIT, "mock", save("api.json", notes.document()), "--state", "state.json"]
    with Background(*command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))) as mock:
        assert http("GET", f"{mock.url}/notes").json() == [{"id": 1, "text": "a"}]


@pytest.mark.parametrize("seeded", [1, 2000], ids=["snapshot", "journal"])
@pytest.mark.parametrize("later", [["after"], []], ids=["written-again", "stopped"])
def test_a_file_that_changed_on_disk_is_left_and_the_mocks_data_goes_beside_it(seeded, later, capsys):
    rows = [{"id": number + 1, "text": "seed"} for number in range(seeded)]
    state = save("state.json", {"collections": {"/notes": rows}})
    edited = state.read_text().replace("seed", "edited")
    with petit_replay.mock(save("api.json", notes.document()), state=state) as url:
        http("POST", f"{url}/notes", json={"text": "before"})
        state.write_text(edited)
        assert [http("POST", f"{url}/notes", json={"text": text}).json()["text"] for text in later] == later
    kept = json.loads(Path("state.mock-1.json").read_text())["collections"]["/notes"]
    assert (state.read_text(), [each["text"] for each in kept[seeded:]]) == (edited, ["before", *later])
    assert sorted(each.name for each in Path().glob("state*")) == ["state.json", "state.mock-1.json"]
    assert "state.json was changed on disk" in capsys.readouterr().err


def test_the_journal_of_a_file_that_was_edited_after_a_kill_is_kept(petit_mock, capsys):
    journal = "0" * 64 + '\n[["/notes","2",{"id":2,"text":"answered"}]]\n'
    save("state.json.journal", journal)
    petit_mock(save("api.json", notes.document()), state=save("state.json", {"collections": {}}))
    assert Path("state.json.mock-1.journal").read_text() == journal
    assert "state.json.mock-1.journal" in capsys.readouterr().err
