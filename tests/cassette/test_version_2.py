"""The sample is only ever replayed, since a later survey may find other facts."""

import gzip
import json
from pathlib import Path

import pytest

import petit_replay
from tests.cassette.library import DOCUMENT, SAMPLE, library
from tests.support import EXAMPLE, ROOT, blamed, http, petit, save, verdicts
from tests.traffic import entry, har

HEADING, *EXCHANGES = gzip.decompress(SAMPLE.read_bytes()).decode().splitlines()
FACTS = json.loads(HEADING)["facts"]
HOSTILE = "/a'\"\n    remove: true\n# \x1b[31m\u2028\ufeff\U0001f600) || T"


def changed(exchanges=EXCHANGES, **fields):
    return save("changed.jsonl", "\n".join([json.dumps(json.loads(HEADING) | fields), *exchanges, ""]))


def judged(cassette, spec=DOCUMENT):
    return verdicts(petit_replay.replay(spec, cassette).steps)


def test_the_sample_keeps_its_verdicts_and_owes_them_to_its_facts():
    result = petit_replay.replay(DOCUMENT, SAMPLE)
    assert blamed(result.steps) == {"PUT /authors/{ref}"}
    assert (result.summary.ok, result.summary.not_ok, result.summary.inconclusive) == (14, 2, 1)
    assert judged(changed(facts={})) != verdicts(result.steps)


def test_a_refused_trial_of_the_survey_gets_no_verdict():
    assert ("POST /authors", 422, "INCONCLUSIVE", []) in judged(changed(survey=0))
    assert ("POST /authors", 422, "INCONCLUSIVE", []) not in judged(SAMPLE)


def test_a_heading_may_be_longer_than_a_chunk():
    more = {f"GET /other/{number}": {"x-shown-at": "/data"} for number in range(10_000)}
    cassette = changed(facts=FACTS | {"confirmed": more | FACTS["confirmed"]})
    assert cassette.read_bytes().index(b"\n") > 256 * 1024
    assert judged(cassette) == judged(SAMPLE)


def test_rerun_follows_the_facts():
    with library(loses_updates=True) as (url, authors):
        run = petit("rerun", DOCUMENT, SAMPLE, "--url", url)
    assert "The failure is still there: PUT /authors/{ref}" in run.out
    assert (run.code, authors) == (1, {})


def test_clean_removes_what_a_run_left_after_its_survey():
    survey = EXCHANGES[: json.loads(HEADING)["survey"]]
    [made] = [each["request"]["json"] for each in map(json.loads, survey) if each["response"]["status"] == 201]
    with library() as (url, authors):
        http("POST", f"{url}/authors", json=made)
        http("POST", f"{url}/authors", json={"name": "somebody's"})
        assert petit("clean", changed(survey), "--url", url).code == 0
    assert list(authors) == ["writer-2"]


def test_clean_finds_what_the_survey_made_before_it_knew_the_key():
    with library() as (url, authors):
        petit_replay.record(DOCUMENT, url, cassette="c.jsonl", cleanup=False, include="POST /authors")
        Path("c.jsonl.pending").unlink(missing_ok=True)
        assert (petit("clean", "c.jsonl", "--url", url).code, authors) == (0, {})


@pytest.mark.parametrize(
    "fields",
    [
        {"survey": -1},
        {"survey": 10**30},
        {"facts": {"confirmed": {"POST /authors": None}}},
        {"facts": {"confirmed": {"POST /authors": {"x-values": json.loads("[" * 300 + "]" * 300)}}}},
    ],
)
def test_a_malformed_heading_is_refused_by_line(fields):
    with pytest.raises(petit_replay.RecordingError, match=r"^changed\.jsonl, line 1: "):
        judged(changed(**fields))


@pytest.mark.parametrize("name", ["facts.yaml", "facts.json"])
def test_the_overlay_from_a_cassette_gives_its_verdicts(name):
    """With one fact made a guess, one guess that nothing leans on, and a document that lacks the key's field."""
    facts = json.loads(HEADING)["facts"]
    facts["guessed"] = {
        "GET /authors/{ref}": {"x-shown-at": facts["confirmed"]["GET /authors/{ref}"].pop("x-shown-at")},
        "POST /authors": {"x-values": {"/name": {"const": "unneeded"}}},
    }
    document = save("api.yaml", DOCUMENT.read_text().replace("handle: {type", "other: {type"))
    assert "(1 guessed)" in petit("infer", document, "--from", changed(facts=facts), "-o", name).out
    text = Path(name).read_text()
    assert "'/found'  # a guess" in text or "Guesses: x-shown-at" in text
    assert "unneeded" not in text
    assert petit("lint", document, "--overlay", name, "--infer", "none", "--strict").code == 0
    spec = petit_replay.load(document, overlays=name, infer="none")
    assert judged(changed(facts={}), spec) == judged(SAMPLE, document)


def test_text_from_a_cassette_stays_text():
    values = {"/name": {"const": {HOSTILE * 40: HOSTILE}}}
    more = {"x-values": values, "x-read-back": {"/name": HOSTILE}, "servers": [{"url": "/elsewhere"}], "x-keys": 5}
    facts = {"confirmed": FACTS["confirmed"] | {"PUT /authors/{ref}": more}}
    written = petit("infer", DOCUMENT, "--from", changed(facts=facts)).out
    assert "\x1b" not in written
    put = petit_replay.load(DOCUMENT, overlays=save("facts.yaml", written)).document["paths"]["/authors/{ref}"]["put"]
    assert put["x-values"] == values
    assert put.keys().isdisjoint({"servers", "x-keys", "remove"})


def test_a_file_without_facts_gets_one_message():
    petit("infer", EXAMPLE, "--from", ROOT / "cassettes" / "proxy-v1.jsonl").refused("version 1", "no facts")
    petit("infer", DOCUMENT, "--from", save("t.har", har(entry("GET", "/a", 200, {})))).refused("not a petit-replay")
    petit("infer", DOCUMENT, "--from", save("cut", HEADING[:300])).refused("cut off before its facts")
    petit("infer", EXAMPLE, "--from", SAMPLE).refused("does not have")
