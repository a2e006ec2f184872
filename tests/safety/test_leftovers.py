import time
from pathlib import Path

import pytest

import petit_replay
from petit_replay import Connection
from tests.services import awkward, notes
from tests.services.awkward import Awkward, Habits
from tests.services.notes import Notes
from tests.support import blamed, petit, save, serve, verdicts


@pytest.mark.parametrize(
    "habits",
    [
        Habits(ids="name"),
        Habits(ids="name", item_update="put", upsert="update", children="numbered by parent"),
        Habits(upsert="update"),
        Habits(upsert="parent", children="numbered globally"),
        Habits(has_tags=True),
        Habits(has_lock=True),
        Habits(answer="202 job"),
        Habits(answer="empty"),
    ],
    ids=["renamed", "renamed by PUT", "made by PATCH", "made as a parent", "side effect", "locked", "job", "no id"],
)
def test_what_can_be_found_is_removed(record, habits):
    result, _ = record(awkward.document(habits), service := Awkward(habits), connection=Connection(settle=0))
    assert (service.rows, result.leftovers) == (service.before, [])


@pytest.mark.parametrize("answer", ["202 job", "303 job"])
def test_a_jobs_id_raises_no_alarm_and_what_it_made_is_listed_by_its_marks(answer):
    habits = Habits(answer=answer, listing="none")
    with serve(service := Awkward(habits)) as served:
        run = petit("record", save("api.json", awkward.document(habits)), "--url", served.url, "--settle", 0)
    names = [row["name"] for path, row in service.rows.items() if path not in service.before]
    assert (run.code, bool(names), [name for name in names if name not in run.out]) == (0, True, [])
    assert "petit-replay clean" not in run.out


def test_a_thing_is_emptied_of_what_the_service_put_there(record):
    class Furnishes(Awkward):
        def create(self, body):
            answer = super().create(body)
            self.add(f"/things/{answer[1]['id']}/parts", {"label": "General"})
            return answer

        def on_item(self, method, path, body):
            is_in_use = method == "DELETE" and self.members(f"{path}/parts")
            return (409, {}) if is_in_use else super().on_item(method, path, body)

    habits = Habits(children="numbered globally")
    result, _ = record(awkward.document(habits), service := Furnishes(habits), include="POST /things")
    assert (service.rows, result.leftovers) == (service.before, [])


def test_a_thing_is_unlocked_by_an_action(record):
    class Locks(Notes):
        unlocked = frozenset()

        def __call__(self, asked):
            if asked.path.endswith("/unlock"):
                self.unlocked |= {int(asked.path.split("/")[2])}
                return 204, None
            return super().__call__(asked)

        def delete(self, number, asked):
            return super().delete(number, asked) if number in self.unlocked else (423, {})

    document = notes.document({"/notes/{id}/unlock": {"post": {}}})
    result, _ = record(document, service := Locks(), include="POST /notes")
    assert (service.notes, result.leftovers, 1 in service.unlocked) == (service.before, [], False)


@pytest.mark.parametrize("is_readable", [True, False])
def test_a_404_from_the_delete_does_not_show_that_it_is_gone(record, is_readable):
    class HasAnotherUrl(Notes):
        def delete(self, number, asked):
            return 404, {}

    document = notes.document()
    if not is_readable:
        del document["paths"]["/notes"]["get"], document["paths"]["/notes/{id}"]["get"]
    result, _ = record(document, service := HasAnotherUrl(), include="POST /notes")
    made = [f"/notes/{number}" for number in range(service.last, 1, -1)]
    assert made
    assert [each.partition(" (DELETE answered 404")[0] for each in result.leftovers] == made


def test_a_first_create_that_timed_out_is_listed():
    service, document = Notes(), notes.document()
    del document["paths"]["/notes"]["get"]

    def stores_and_hangs(asked):
        service(asked)
        time.sleep(1)

    with serve(stores_and_hangs) as served:
        run = petit("record", save("api.json", document), "--url", served.url, "--timeout", 0.3, "--include", "POST *")
    assert [note["text"] for number, note in service.notes.items() if number > 1 and note["text"] not in run.out] == []
    assert (run.code, service.last > 1) == (2, True)


def test_a_clean_up_delete_that_does_not_take_is_not_ok_and_so_in_replay(record):
    class ForgetsToCommit(Notes):
        def delete(self, number, asked):
            return 204, None

    result, _ = record(notes.document(), ForgetsToCommit(), include="POST /notes")
    assert (result.exit_code, blamed(result.steps)) == (1, {"DELETE /notes/{id}"})
    assert {step.role for step in result.failures} == {"cleanup"}
    assert verdicts(petit_replay.replay("api.json", "c.jsonl").steps) == verdicts(result.steps)


def test_clean_does_not_take_a_shared_choice_for_a_mark():
    habits = Habits(ids="highest plus one")
    with serve(service := Awkward(habits)) as served:
        api = save("api.json", awkward.document(habits))
        petit_replay.record(api, served.url, include="POST *", cleanup=False, cassette="c.jsonl")
        service.rows["/things/9"]["name"] = "a newcomer's"
        assert "/things/9 was left alone" in petit("clean", "c.jsonl", "--url", served.url).out
    assert service.rows.keys() - service.before.keys() == {"/things/9"}


def test_a_short_value_that_is_redacted_by_name_stays_out_of_the_pending_file():
    document = notes.document()
    document["components"]["schemas"]["Note"]["properties"]["pin"] = {"type": "string", "pattern": "^[a-z]{5}$"}
    service, pending = Notes(), []

    def looks(asked):
        if asked.method == "POST":
            pending.append((asked.json, Path("petit-cassette.jsonl.pending").read_text()))
        return service(asked)

    with serve(looks) as served:
        petit("record", save("api.json", document), "--url", served.url, "--redact", "pin", "--include", "POST *")
    assert {(sent["text"].split()[-1].partition("-")[0] in text, sent["pin"] in text) for sent, text in pending} == {
        (True, False)
    }


def test_what_every_parent_shows_is_not_emptied_out_of_ours(record):
    class SharesOnePart(Awkward):
        def on_other_collection(self, method, path, body):
            return (200, [self.rows["/things/1/parts/1"]]) if method == "GET" else (405, {})

        def on_item(self, method, path, body):
            return (409, {}) if method == "DELETE" and "parts" not in path else super().on_item(method, path, body)

    habits = Habits(children="numbered globally", listing="none")
    _, served = record(awkward.document(habits), SharesOnePart(habits), include="POST /things")
    assert [target for _, target in served.requests("DELETE") if "parts" in target] == []


def test_what_an_action_makes_is_removed_though_no_list_shows_it(record):
    class Clones(Notes):
        def __call__(self, asked):
            if not asked.path.endswith("/clone"):
                return super().__call__(asked)
            if not (original := self.notes.get(int(asked.path.split("/")[2]))):
                return 404, {}
            number = self.next_id()
            self.notes[number] = original | {"id": number}
            return 201, self.notes[self.last]

    document = notes.document({"/notes/{id}/clone": {"post": {}}})
    del document["paths"]["/notes"]["get"]
    result, _ = record(document, service := Clones(), allow="actions", include="*/clone")
    assert (result.operations["POST /notes/{id}/clone"].succeeded, service.notes) == (True, service.before)


def test_clean_spares_an_old_row_that_a_201_named_and_that_happens_to_look_the_same(record):
    habits = Habits(answer="201 other id", listing="newest few", has_strings=False)
    document = awkward.document(habits)
    sent = document["paths"]["/things"]["post"]["requestBody"]["content"]["application/json"]["schema"]
    sent["properties"] = {"size": {"type": "integer", "minimum": 2, "maximum": 2}}
    record(document, service := Awkward(habits), connection=Connection(settle=0))
    with serve(service) as served:
        petit("clean", "c.jsonl", "--url", served.url)
    assert {path: service.rows.get(path) for path in service.before} == service.before
