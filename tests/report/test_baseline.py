import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import petit_replay
from petit_replay.report.baseline import open_baseline
from petit_replay.report.events import Damage, Harm
from tests.report.test_findings import ONE, TWO, get, lost_stars, put
from tests.services import notes
from tests.support import petit, save
from tests.traffic import entry, har, judged

FILE = Path("known.json")
NOT_DELETED = [entry("DELETE", "/notes/1", 204), get(ONE)]
STORED = [put({"text": "a", "stars": 0}), get(ONE | {"stars": 0})]
UPDATE = {"operation": "PUT /notes/{id}", "promise": "update-stored"}
DELETE = {"operation": "DELETE /notes/{id}", "promise": "delete-removes"}


def known(*entries):
    return save(FILE, {"format": "petit-replay baseline", "version": 1, "known": entries})


def entries():
    return json.loads(FILE.read_text())["known"]


def replay(*traffic, paths=None, **options):
    return judged(notes.document(paths), *traffic, infer="missing", baseline=FILE, **options)


def test_the_command_accepts_and_still_shows_a_finding_and_fails_on_a_new_one():
    command = ["replay", save("api.json", notes.document()), save("t.har", har(*lost_stars(0))), "--baseline", FILE]
    assert replay(*lost_stars(0), update_baseline=True).ok
    assert FILE.read_text().splitlines()[4:-2] == [f"    {json.dumps(UPDATE)}"]
    run = petit(*command, "--report-junit", "r.xml", report=True)
    assert (run.code, run.report["exit_code"], run.report["summary"]["not_ok"]) == (0, 0, 1)
    assert "KNOWN PUT /notes/1 answered 200 but did not store stars" in run.out
    assert run.out.splitlines()[-1].startswith("No new fault found (1 known finding);")
    assert ElementTree.parse("r.xml").getroot().get("failures") == "0"
    result = replay(*lost_stars(0), *NOT_DELETED)
    assert (result.exit_code, [each.known for each in result.findings]) == (1, [True, False])


@pytest.mark.acceptance
def test_a_baseline_from_one_seed_fits_another_and_is_not_rewritten():
    api = save("api.json", notes.document())
    record = ["record", api, "--mock", "--fault", "falsy-ignored:PUT /notes/{id}", "--baseline", FILE]
    assert petit(*record, "--seed", 1, "--update-baseline").code == 0
    first = FILE.read_bytes()
    assert [petit(*record, "--seed", 2, *more).code for more in ([], ["--update-baseline"])] == [0, 0]
    assert (FILE.read_bytes(), entries()) == (first, [UPDATE])
    assert (
        "Gone: PUT /notes/{id} no longer breaks update-stored" in petit("record", api, "--mock", "--baseline", FILE).out
    )


def test_another_promise_of_a_known_operation_is_new():
    known(UPDATE)
    hits_two = [get([ONE, TWO], "/notes"), put({"text": "a", "stars": 0}), get(ONE), get([ONE], "/notes")]
    assert replay(*hits_two).exit_code == 1


def test_a_known_stale_list_does_not_cover_a_field_that_is_lost():
    known({"operation": "PUT /notes/{id}", "promise": "list-current"})
    assert replay(*lost_stars(0)).exit_code == 1


def test_what_has_gone_is_named_and_an_update_keeps_what_was_not_checked():
    known(UPDATE, DELETE | {"note": "ticket 7"})
    assert [each.promise for each in replay(*STORED).gone] == ["update-stored"]
    assert len(entries()) == 2
    replay(*STORED, update_baseline=True)
    assert entries() == [DELETE | {"note": "ticket 7"}]


@pytest.mark.parametrize(
    "traffic",
    [[STORED[0]], [STORED[0], entry("GET", "/notes/1", 403, {})], [get(ONE)]],
    ids=["not read back", "premise false", "not sent"],
)
def test_what_was_not_really_checked_has_not_gone(traffic):
    known(UPDATE)
    assert replay(*traffic, update_baseline=True).gone == []
    assert UPDATE in entries()


def test_a_written_contract_and_a_server_error_can_be_known_and_go():
    paths = {"/notes/{id}": {"put": {"x-ensures": "response_body(this).stars != 3"}}}
    failing = [put({"text": "a"}), entry("GET", "/notes", 500, {}), get(ONE)]
    replay(*failing, paths=paths, update_baseline=True)
    assert entries() == [
        {"operation": "GET /notes", "promise": "no-server-error"},
        {"operation": "PUT /notes/{id}", "contract": "response_body(this).stars != 3"},
    ]
    assert replay(*failing, paths=paths).ok
    assert len(replay(STORED[0], get([], "/notes"), paths=paths).gone) == 2


def test_a_run_that_failed_leaves_the_file_alone():
    before = known(UPDATE).read_bytes()
    with pytest.raises(petit_replay.ServiceError):
        replay(entry("GET", "/other", 200, {}), update_baseline=True)
    assert FILE.read_bytes() == before


def test_harm_is_never_accepted():
    known()
    outcome = judged(notes.document(), *lost_stars(0), infer="missing")._outcome
    outcome.harm = [Harm(UPDATE["operation"], 1, [Damage("/notes/2", TWO, ["text"])], is_fault=True)]
    open_baseline(FILE, updates=True).apply(outcome)
    assert (outcome.exit_code, entries()) == (1, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it_is_read(encoding):
    FILE.write_bytes(json.dumps(json.loads(known(UPDATE).read_text()), indent=2).replace("\n", "\r\n").encode(encoding))
    assert replay(*lost_stars(0)).ok


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{\n<<<<<<< HEAD", "line 2: is not valid JSON"),
        ('{"openapi": "3.1.0"}', "is not a baseline"),
        ('{"format": "petit-replay baseline", "version": 2}', "needs a later petit-replay"),
        ('{"format": "petit-replay baseline", "version": 1, "known": [{"operation": "GET /"}]}', "entry 1"),
        ('{"format": "petit-replay baseline", "version": 1, "known": [{"promis": ""}]}', r"promis.*known\[0\]"),
    ],
)
def test_a_bad_file_is_refused_and_not_overwritten(content, cause):
    save(FILE, content)
    with pytest.raises(petit_replay.OptionError, match=f"known.json.*{cause}"):
        replay(get(ONE), update_baseline=True)
    assert FILE.read_text() == content


def test_a_missing_file_is_refused():
    with pytest.raises(petit_replay.OptionError, match="Add --update-baseline"):
        replay(get(ONE))
