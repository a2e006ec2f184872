import subprocess
from pathlib import Path

import pytest

import petit_replay
from tests.services import awkward, notes
from tests.services.awkward import Awkward, Habits
from tests.services.notes import Notes
from tests.support import blamed, environment, petit, save, serve, verdicts

PATCH = "PATCH /notes/{id}"


def with_patch(**keys):
    document = notes.document()
    item = document["paths"]["/notes/{id}"]
    item["patch"] = item["put"] | keys
    return document


class PatchesEveryRow(Notes):
    def patch(self, number, asked):
        for note in self.notes.values():
            note.update(asked.json)
        return self.get(number, asked)


def test_a_patch_that_hits_every_row_is_sent_once_and_the_report_opens_with_how_to_undo_it():
    with serve(service := PatchesEveryRow(already=3)) as served:
        run = petit("record", save("api.json", with_patch()), "--url", served.url, "--seed", 1, report=True)
        assert service.notes != service.before
        lines = run.out.split("\n")
        assert lines[2].startswith(f"HARM: {PATCH} changed 3 rows that the run did not create")
        for repair in (line for line in lines[:9] if "curl -X PUT" in line):
            subprocess.run(["bash", "-c", repair], check=True, capture_output=True, env=environment({"no_proxy": "*"}))
    assert len(served.requests("PATCH")) == 1
    assert service.notes == service.before
    [harm] = run.report["harm"]
    assert [row["old"] for row in harm["rows"]] == list(service.before.values())
    assert (run.code, blamed(run.report["steps"])) == (1, {PATCH})


@pytest.mark.parametrize("has_list", [True, False])
def test_it_needs_no_contract_and_no_list(record, has_list):
    document = with_patch(**{"x-ensures": "T"})
    if not has_list:
        del document["paths"]["/notes"]["get"]
    result, served = record(document, PatchesEveryRow(already=2), include=PATCH)
    assert len(served.requests("PATCH")) == 1
    assert [row.old["text"] for row in result.harm[0].rows] == ["somebody's 1", "somebody's 2"]
    assert (result.exit_code, result.conclusion.startswith("Faults found: 1 operation harmful")) == (1, True)


def test_a_delete_that_hits_a_stranger_is_not_even_sent_to_clean_up(record):
    class TakesTheOldestToo(Notes):
        def delete(self, number, asked):
            del self.notes[min(self.notes)]
            return super().delete(number, asked)

    result, served = record(notes.document(), service := TakesTheOldestToo(already=3))
    assert len(served.requests("DELETE")) == 1
    assert (result.harm[0].rows[0].repair.method, blamed(result.steps)) == ("POST", {"DELETE /notes/{id}"})
    assert {each.partition(" ")[0] for each in result.leftovers} == {
        f"/notes/{each}" for each in service.notes if each > 3
    }
    assert verdicts(petit_replay.replay("api.json", "c.jsonl").steps) == verdicts(result.steps)


def test_old_values_keep_their_secrets():
    document = with_patch()
    document["components"]["schemas"]["Note"]["properties"]["api_key"] = {"type": "string", "readOnly": True}
    service = PatchesEveryRow()
    service.notes[1]["api_key"] = "their-s3cret-key"
    with serve(service) as served:
        run = petit("record", save("api.json", document), "--url", served.url, "--report-html", "r.html", report=True)
    assert run.report["harm"]
    assert "s3cret" not in run.out + Path("report.json").read_text() + Path("r.html").read_text()


def test_what_moves_by_itself_is_no_harm(record):
    class Counts(Notes):
        def listing(self, asked):
            for note in self.notes.values():
                note["views"] = note.get("views", 0) + 1
            return 200, list(self.notes.values())[-4:]

    result, _ = record(notes.document(), Counts(already=6))
    assert result.harm == []


def test_a_value_that_differs_on_every_read_and_a_list_in_any_order_are_no_harm(record):
    class Signs(Notes):
        reads = 0

        def listing(self, asked):
            self.reads += 1
            tags = ["a", "b"][:: 1 if self.reads % 3 else -1]
            return 200, [note | {"photo": f"/p?sig={self.reads}", "tags": tags} for note in self.notes.values()]

    document = notes.document()
    fields = {"photo": {"type": "string"}, "tags": {"type": "array", "items": {"type": "string"}}}
    document["components"]["schemas"]["Note"]["properties"] |= fields
    result, _ = record(document, service := Signs(already=2))
    assert (result.harm, service.notes) == ([], service.before)


def test_a_field_that_the_list_leaves_out_is_watched_row_by_row(record):
    class Summarises(PatchesEveryRow):
        def listing(self, asked):
            return 200, [{"id": number} for number in self.notes]

    result, served = record(with_patch(), Summarises(already=4), include=PATCH)
    assert (len(served.requests("PATCH")), len(result.harm[0].rows)) == (1, 4)


def test_a_delete_that_cascades_too_far_is_stopped_and_clean_does_not_send_it_either():
    class TakesAllParts(Awkward):
        def on_item(self, method, path, body):
            if method == "DELETE":
                self.rows = {each: row for each, row in self.rows.items() if "/parts/" not in each}
            return super().on_item(method, path, body)

    habits = Habits(children="numbered globally")
    with serve(TakesAllParts(habits)) as served:
        api = save("api.json", awkward.document(habits))
        result = petit_replay.record(api, served.url, include="POST /things", cassette="c.jsonl")
        petit("clean", "c.jsonl", "--url", served.url).refused("changed somebody else's data")
    assert [(each.operation, each.rows[0].url) for each in result.harm] == [
        ("DELETE /things/{id}", "/things/1/parts/1")
    ]
    assert len(served.requests("DELETE")) == 1


def test_clean_stops_when_a_delete_of_its_own_hits_a_stranger():
    class TakesTheOldestToo(Notes):
        def delete(self, number, asked):
            del self.notes[min(self.notes)]
            return super().delete(number, asked)

    with serve(TakesTheOldestToo(already=3)) as served:
        api = save("api.json", notes.document())
        petit_replay.record(api, served.url, include="POST *", cleanup=False, cassette="c.jsonl")
        petit("clean", "c.jsonl", "--url", served.url).refused("/notes/1 was somebody's", "somebody's 1")
    assert len(served.requests("DELETE")) == 1
