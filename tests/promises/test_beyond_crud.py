"""Hard values, patches, renames, actions, memberships, settings and bulk writes, on a service of their own."""

import json

import pytest

import petit_replay
from petit_replay import Connection
from petit_replay.promises.kit.registry import all_promises
from tests.services import desk
from tests.services.desk import ONE, Desk
from tests.support import blamed, lines_of, petit, save, serve, verdicts

PAGE, DRAFT, WATCHER = "PATCH /pages/{name}", "PATCH /drafts/{id}", f"{ONE}/watchers/{{username}}"
FAULTS = {
    "emoji lost": ("POST /tickets", "create-stored"),
    "text cut": ("POST /tickets", "create-stored"),
    "cent lost": ("POST /tickets", "create-stored"),
    "integer rounded": ("POST /tickets", "create-stored"),
    "zone dropped": ("POST /tickets", "create-stored"),
    "null ignored": (f"PATCH {ONE}", "null-clears"),
    "mask ignored": (f"PATCH {ONE}", "mask-respected"),
    "list appended": (f"PATCH {ONE}", "references-replaced"),
    "remove ignored": (DRAFT, "patch-applied"),
    "first step only": (DRAFT, "patch-applied"),
    "test ignored": (DRAFT, "patch-applied"),
    "old name answers": (PAGE, "rename-moves"),
    "replies kept": (f"DELETE {ONE}", "children-removed"),
    "POST drops the rest": (f"POST {ONE}/tags", "members-changed"),
    "DELETE drops the rest": (f"DELETE {ONE}/tags", "members-changed"),
    "labels appended": (f"PUT {ONE}/labels", "members-changed"),
    "empty labels ignored": (f"PUT {ONE}/labels", "members-changed"),
    "watcher PUT lost": (f"PUT {WATCHER}", "create-listed"),
    "watcher DELETE lost": (f"DELETE {WATCHER}", "delete-removes"),
    "close does nothing": (f"POST {ONE}/close", "action-takes-effect"),
    "reopen does nothing": (f"POST {ONE}/reopen", "action-takes-effect"),
    "unarchive only echoed": (f"POST {ONE}/unarchive", "action-stored"),
    "bump only echoed": (f"POST {ONE}/bump", "action-stored"),
    "archive hits the one before": (f"POST {ONE}/archive", "siblings-untouched"),
    "settings reset": ("PATCH /settings", "setting-stored"),
    "last target skipped": ("POST /tickets:batchDelete", "bulk-applied"),
}
QUICK = ("emoji lost", "test ignored", "old name answers", "reopen does nothing", "watcher DELETE lost")
LEGAL = {
    "refuses hard values": "POST /tickets",
    "old name redirects": PAGE,
    "name is fixed": PAGE,
    "closes slowly": f"POST {ONE}/*",
    "refuses a repeat": f"POST {ONE}/*",
    "keeps its own label": f"PUT {ONE}/labels",
}
IN_THE_MOCK = {
    "values-kept": "POST /tickets",
    "null-clears": f"PATCH {ONE}",
    "mask-respected": f"PATCH {ONE}",
    "patch-applied": DRAFT,
    "answer-agrees": f"PATCH {ONE}",
    "rename-moves": PAGE,
    "children-removed": f"DELETE {ONE}",
    "members-changed": f"PUT {ONE}/labels",
    "action-takes-effect": f"POST {ONE}/close",
    "action-stored": f"POST {ONE}/archive",
    "copy-keeps-original": f"POST {ONE}/copy",
    "setting-stored": "PATCH /settings",
    "bulk-applied": "POST /tickets:batchDelete",
}


def record(service, **options):
    with serve(service) as served:
        api, connection = save("api.json", desk.document()), Connection(settle=0)
        result = petit_replay.record(api, served.url, seed=1, cassette="c.jsonl", connection=connection, **options)
    return result, served


def broken(result, operation):
    steps = (step for step in result.failures if step.operation == operation)
    return {each.promise for step in steps for each in step.findings if each.formula in step.failed}


def test_the_healthy_service_has_its_writes_verified_is_left_as_it_was_and_replays():
    result, _ = record(service := Desk(), allow=["all"])
    assert [step for step in verdicts(result.steps) if step[2] != "OK"] == []
    unverified = [label for label, each in result.operations.items() if each.verified is False]
    assert (unverified, service.state()) == ([f"POST {ONE}/copy"], service.before)
    assert verdicts(petit_replay.replay("api.json", "c.jsonl").steps) == verdicts(result.steps)


def test_unasked_only_actions_that_stay_inside_are_sent():
    _, served = record(Desk(), include=[f"* {ONE}/*", "* /settings*", "POST /tickets:*"])
    last_words = {target.replace(":", "/").rpartition("/")[2] for _, target in served.requests("POST", "PATCH")}
    assert last_words == {"tickets", "replies", "tags", "close", "reopen", "archive", "unarchive"}


def test_infer_gives_no_consent_to_an_action_that_needs_it():
    overlay = petit("infer", save("api.json", desk.document())).out
    assert [verb for verb in ("close", "bump", "send") if f"/{verb}" in overlay] == ["close"]


@pytest.mark.parametrize(
    "fault", [pytest.param(each, marks=[] if each in QUICK else [pytest.mark.acceptance]) for each in FAULTS]
)
def test_a_fault_breaks_its_promise(fault):
    operation, promise = FAULTS[fault]
    result, _ = record(Desk(fault), include=operation, allow=["all"])
    assert promise in broken(result, operation)


@pytest.mark.parametrize("quirk", LEGAL)
def test_what_is_legal_raises_no_alarm(quirk):
    result, _ = record(service := Desk(quirk), include=LEGAL[quirk])
    assert [step for step in verdicts(result.steps) if step[2] != "OK"] == []
    assert service.state() == service.before


def test_an_answer_that_differs_from_what_was_sent_is_found_in_a_recording_with_no_reads():
    record(Desk("text cut"), include="POST /tickets")
    heading, *exchanges = lines_of("c.jsonl")
    writes = [each | {"role": "test", "step": 0} for each in exchanges if each["request"]["method"] == "POST"]
    save("writes.jsonl", "".join(f"{json.dumps(each)}\n" for each in [heading | {"survey": 0}, *writes]))
    assert broken(petit_replay.replay("api.json", "writes.jsonl"), "POST /tickets") == {"answer-agrees"}


def renaming_document():
    document = desk.document()
    document["paths"]["/pages/{name}"]["patch"]["x-id-from"] = "$request.body#/name"
    return petit_replay.load(save("api.json", document))


def test_the_healthy_mock_keeps_them_all(petit_mock):
    spec = renaming_document()
    result = petit_replay.record(spec, petit_mock(spec), seed=1, allow=["all"])
    assert (blamed(result.steps), result.summary.inconclusive) == (set(), 0)


@pytest.mark.parametrize("name", IN_THE_MOCK)
def test_its_fault_in_the_mock_breaks_it(name, petit_mock):
    spec, operation = renaming_document(), IN_THE_MOCK[name]
    url = petit_mock(spec, faults=f"{all_promises()[name].fault}:{operation}")
    result = petit_replay.record(spec, url, include=operation, seed=1, allow=["all"])
    assert {"values-kept": "create-stored"}.get(name, name) in broken(result, operation)


@pytest.mark.parametrize("operation", [f"GET {ONE}/replies", f"POST {ONE}/replies"])
def test_another_user_is_kept_from_what_lies_under_a_hidden_thing(operation, petit_mock):
    spec, name = renaming_document(), "children-stay-private"
    url = petit_mock(spec, faults=f"{all_promises()[name].fault}:{operation}")
    users = Connection(headers=["Authorization: Bearer ada"], other_user=["Authorization: Bearer grace"])
    result = petit_replay.record(spec, url, include=f"* {ONE}/replies", seed=1, connection=users)
    assert (blamed(result.steps), broken(result, operation), result.leftovers) == ({operation}, {name}, [])
