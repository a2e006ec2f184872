import subprocess
from pathlib import Path

import pytest

import petit_replay
from tests.services import notes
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
    assert (result.exit_code, result.conclusion.startswith("Faults found: 1 operation")) == (1, True)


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
