"""Stale writes, repeats, duplicates, races and other users: found where they are faults, and nowhere else."""

from pathlib import Path

import pytest

import petit_replay
from petit_replay.promises.kit.registry import all_promises
from tests.services import wiki
from tests.services.wiki import ALICE, BOB, Wiki
from tests.support import EXAMPLE, lines_of, petit, save, serve, verdicts

USERS = {"headers": {"Authorization": ALICE}, "other_user": {"Authorization": BOB}}
AS_USERS = ["-H", f"Authorization: {ALICE}", "--other-user", f"Authorization: {BOB}"]
CREATE, READ, UPDATE, DELETE = "POST /pages", "GET /pages/{id}", "PATCH /pages/{id}", "DELETE /pages/{id}"
BY_TITLE = {"key": "title"}


def wide(*values):
    return pytest.param(*values, marks=pytest.mark.acceptance)


def broken(result):
    return {
        (step.operation, each.promise)
        for step in result.failures
        for each in step.findings
        if each.formula in step.failed
    }


def record(service, include=(), shape=None, **options):
    """The result, once a replay has agreed with it and the service is as it was."""
    api = save("api.json", wiki.document(**shape or {}))
    with serve(service) as served:
        options = {"seed": 1, "allow": "races", "include": include, "cassette": "c.jsonl"} | USERS | options
        result = petit_replay.record(api, served.url, **options)
    assert verdicts(petit_replay.replay(api, "c.jsonl", include=include).steps) == verdicts(result.steps)
    assert service.pages == service.before
    return result


def situations():
    return [line["situation"]["kind"] for line in lines_of("c.jsonl") if "situation" in line and line["role"] == "test"]


@pytest.mark.parametrize(
    ("quirks", "shape", "operation", "promise"),
    [
        wide(["ignores versions"], {}, DELETE, "stale-write-refused"),
        wide(["ignores versions"], {"carrier": "body"}, UPDATE, "stale-write-refused"),
        wide(["ignores versions", "weak etags"], {}, UPDATE, "stale-write-refused"),
        wide(["ignores versions"], {"carrier": "query"}, DELETE, "stale-write-refused"),
        wide(["ignores keys", "free titles"], {}, CREATE, "repeat-makes-one"),
        (["overwrites"], BY_TITLE, CREATE, "duplicate-refused"),
        wide(["renames freely"], {}, UPDATE, "update-refuses-duplicate"),
        (["renames freely"], BY_TITLE, "PATCH /pages/{title}", "update-refuses-duplicate"),
        wide(["checks too early"], {}, CREATE, "race-makes-one"),
        wide(["checks too early"], BY_TITLE, CREATE, "race-makes-one"),
        (["saves the whole"], {}, UPDATE, "race-keeps-both"),
        wide(["one etag"], {}, UPDATE, "change-shows"),
        wide(["open GET"], {}, READ, "hidden-stays-private"),
        wide(["lists everybody's"], {}, READ, "hidden-stays-private"),
        wide(["open PATCH"], {}, UPDATE, "hidden-stays-private"),
        wide(["open DELETE"], {}, DELETE, "hidden-stays-private"),
    ],
)
def test_a_fault_breaks_its_promise_and_no_other(quirks, shape, operation, promise):
    result = record(Wiki(*quirks, key=shape.get("key", "id")), operation, shape)
    assert broken(result) == {(operation, promise)}


def test_a_sound_service_meets_every_situation_and_keeps_every_promise():
    result = record(Wiki(), strict=True)
    assert (result.exit_code, result.leftovers) == (0, [])
    assert set(situations()) == {"duplicated", "namesake", "stale_version", "first_try", "rival_write", "other_user"}


@pytest.mark.parametrize(
    ("quirks", "shape"),
    [
        (["refuses repeats", "sheds", "quiet deletes", "upserts for bob"], {}),
        (["ignores versions", "free titles", "bob sees a part"], {"carrier": "body", "version_is": "Counts edits."}),
        wide(["ignores versions", "bob may not list"], {"carrier": "query", "version_is": "The client's release."}),
        wide(["weak etags", "shared"], {}),
        wide([], BY_TITLE),
        wide([], {"carrier": "body"}),
        wide([], {"carrier": "query"}),
    ],
)
def test_a_legal_service_raises_no_alarm(quirks, shape):
    result = record(Wiki(*quirks, key=shape.get("key", "id")), shape=shape)
    assert (result.summary.not_ok, result.summary.inconclusive, result.leftovers) == (0, 0, [])


@pytest.mark.acceptance
def test_a_version_that_only_updates_require_needs_no_description():
    document = wiki.document("body", version_is="")
    document["paths"]["/pages/{id}"]["patch"]["requestBody"]["content"]["application/json"]["schema"]["required"] = [
        "version"
    ]
    with serve(Wiki("ignores versions")) as served:
        result = petit_replay.record(save("api.json", document), served.url, include=UPDATE, seed=1, **USERS)
    assert broken(result) == {(UPDATE, "stale-write-refused")}


def test_nothing_races_and_nobody_else_asks_unless_that_is_wanted():
    result = record(Wiki("checks too early", "open GET"), [CREATE, READ], allow=(), other_user=None)
    assert result.ok
    assert set(situations()) == {"duplicated", "first_try"}


@pytest.mark.parametrize(
    ("name", "operation"),
    [
        ("stale-write-refused", UPDATE),
        ("repeat-makes-one", CREATE),
        ("update-refuses-duplicate", UPDATE),
        ("race-makes-one", CREATE),
        ("race-keeps-both", UPDATE),
        ("hidden-stays-private", DELETE),
    ],
)
def test_its_fault_in_the_mock_breaks_it(name, operation, petit_mock):
    document = wiki.document("body")
    if name != "repeat-makes-one":
        document["paths"]["/pages"]["post"]["description"] = "A title that is taken is refused with 409."
    spec = petit_replay.load(save("api.json", document))
    url = petit_mock(spec, faults=f"{all_promises()[name].fault}:{operation}")
    result = petit_replay.record(spec, url, include=operation, seed=1, allow="races", **USERS)
    assert broken(result) == {(operation, name)}


@pytest.mark.acceptance
@pytest.mark.parametrize("carrier", ["header", "body", "query"])
def test_the_healthy_mock_keeps_them(carrier, petit_mock):
    spec = petit_replay.load(save("api.json", wiki.document(carrier)))
    result = petit_replay.record(
        spec, petit_mock(spec), seed=1, allow="races", strict=True, cassette="c.jsonl", **USERS
    )
    assert result.ok
    assert {"stale_version", "first_try", "rival_write"} <= set(situations())


@pytest.mark.parametrize("is_faulty", [True, wide(False)])
def test_two_writes_race_for_the_last_place(is_faulty, petit_mock):
    enroll = "POST /tournaments/{tournamentId}/enrollments"
    url = petit_mock(EXAMPLE, faults=[all_promises()["race-keeps-limit"].fault + f":{enroll}"] if is_faulty else [])
    result = petit_replay.record(EXAMPLE, url, include=enroll, seed=1, allow="races", cassette="c.jsonl")
    reason = "it broke an invariant (sent at the same moment as another write)"
    assert [step.reason for step in result.failures] == [reason] * is_faulty
    assert (situations().count("rival_write"), result.summary.inconclusive, result.leftovers) == (2, 0, [])


def test_the_other_users_secret_is_written_nowhere_and_goes_alone():
    api = save("api.json", wiki.document())
    save("petit-replay.toml", '[other-user]\nAuthorization = "${BOB}"\nX-Desk = "desk-of-bob"')
    main = ["-H", f"Authorization: {ALICE}", "-H", "X-Badge: badge-of-alice", "-H", "Accept-Language: pt"]
    with serve(Wiki("open GET")) as served:
        options = ["--url", served.url, "--include", READ, "--report-html", "r.html", "-v"]
        run = petit("record", api, *options, *main, env={"BOB": BOB}, report=True)
    written = run.out + "".join(Path(name).read_text() for name in ("petit-cassette.jsonl", "report.json", "r.html"))
    assert (run.code, "bob-secret" in written, "desk-of-bob" in written) == (1, False, False)
    names = ("Authorization", "X-Badge", "X-Desk", "Accept-Language")
    assert {tuple(map(asked.headers.get, names)) for asked in served.log} == {
        (ALICE, "badge-of-alice", None, "pt"),
        (BOB, None, "desk-of-bob", "pt"),
    }


def test_credentials_that_are_refused_get_one_remark():
    with serve(Wiki()) as served:
        options = ["--url", served.url, "--include", READ, "--include", DELETE, "--strict", *AS_USERS[:3]]
        run = petit("record", save("api.json", wiki.document()), *options, "Authorization: Bearer expired")
    assert (run.code, " ".join(run.out.split()).count("answered 401 to these credentials")) == (0, 1)


@pytest.mark.parametrize(("given", "message"), [("bob-secret", "expected 'Name: value'"), ("X-User:", "is empty")])
def test_a_header_that_is_none_is_refused(given, message):
    connection = petit_replay.Connection(other_user=[given])
    with pytest.raises(petit_replay.OptionError, match=message) as raised:
        petit_replay.record(save("api.json", wiki.document()), "http://127.0.0.1:9", connection=connection)
    assert "bob-secret" not in str(raised.value)


@pytest.mark.acceptance
@pytest.mark.parametrize(
    ("quirks", "shape", "operation"),
    [
        (["checks too early"], {}, CREATE),
        (["saves the whole"], {}, UPDATE),
        (["ignores versions"], {"carrier": "body"}, UPDATE),
        (["ignores keys", "free titles"], {}, CREATE),
        (["renames freely"], {}, UPDATE),
        (["open DELETE"], {}, DELETE),
    ],
)
def test_a_rerun_tells_whether_it_is_mended(quirks, shape, operation):
    assert not record(Wiki(*quirks), operation, shape).ok
    for service, code, state in ((Wiki(*quirks), 1, "still there"), (Wiki(*quirks[1:]), 0, "gone")):
        service.last = 40
        with serve(service) as served:
            run = petit("rerun", "api.json", "c.jsonl", "--url", served.url, "--allow", "races", *AS_USERS)
        assert (run.code, f"The failure is {state}" in run.out, service.pages) == (code, True, service.before), run.out


@pytest.mark.acceptance
def test_a_rerun_sends_no_race_unasked():
    record(Wiki("checks too early"), CREATE)
    with serve(Wiki("checks too early")) as served:
        run = petit("rerun", "api.json", "c.jsonl", "--url", served.url, *AS_USERS[:2])
    assert (run.code, "give --allow races" in run.out) == (2, True)


@pytest.mark.acceptance
@pytest.mark.parametrize("key", ["id", "title"])
def test_clean_removes_both_things_of_a_race(key):
    service, api = Wiki("checks too early", key=key), save("api.json", wiki.document(key=key))
    with serve(service) as served:
        options = {"include": CREATE, "allow": "races", "cleanup": False, "cassette": "c.jsonl"}
        assert not petit_replay.record(api, served.url, seed=1, **options, **USERS).ok
        run = petit("clean", "c.jsonl", "--url", served.url, *AS_USERS[:2])
    assert (run.code, service.pages) == (0, service.before)
