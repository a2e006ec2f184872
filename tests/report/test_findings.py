"""The sentence, the grouping by cause, and how much the terminal shows."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from petit_replay.report.gist import gist
from tests.services import notes
from tests.support import petit, save, serve
from tests.traffic import entry, har, judged

ONE, TWO = {"id": 1, "text": "a", "stars": 3}, {"id": 2, "text": "z", "stars": 5}


def get(note, path="/notes/1"):
    return entry("GET", path, 200, note)


def put(sent, answer=None):
    return entry("PUT", "/notes/1", 200, answer or ONE | sent, sent)


def findings(*entries, paths=None):
    result = judged(notes.document(paths), *entries, infer="missing")
    result.write_reports(json="r.json")
    return json.loads(Path("r.json").read_text())["findings"]


SENTENCES = {
    "PUT /notes/1 answered 200 but did not store stars: sent 0, read back 3": [
        put({"text": "a", "stars": 0}),
        get(ONE),
    ],
    'did not store text: sent "xxxxxxxxxxx..." (300 characters), read back "xxxxxxxxxxx..." (255 characters)': [
        put({"text": "x" * 300}),
        get(ONE | {"text": "x" * 255}),
    ],
    'changed another thing: text was "z", now "b" (in row 2 of GET /notes)': [
        get([ONE, TWO], "/notes"),
        put({"text": "b"}),
        get([ONE | {"text": "b"}, TWO | {"text": "b"}], "/notes"),
    ],
    "changed another thing: row 2 is gone from GET /notes": [
        get([ONE, TWO], "/notes"),
        entry("DELETE", "/notes/1", 204),
        get([], "/notes"),
    ],
    ": GET /notes/1 answers 200": [entry("DELETE", "/notes/1", 204), get(ONE)],
    ": row 1 is missing from GET /notes": [entry("POST", "/notes", 201, ONE, {"text": "a"}), get([TWO], "/notes")],
    "GET /notes/1 answered 200 with another thing than was asked for: asked for id 1, answered 2": [get(TWO)],
    ": row 2 is 2 times in the answer": [get([TWO, TWO], "/notes")],
    'GET /notes/1 answered 500: {"error":"no table"}': [entry("GET", "/notes/1", 500, {"error": "no table"})],
}


@pytest.mark.parametrize("ending", SENTENCES)
def test_the_sentence_gives_the_values(ending):
    [finding] = findings(*SENTENCES[ending])
    assert finding["sentence"].endswith(ending)


@pytest.mark.acceptance
def test_a_written_contract_gets_a_sentence_and_is_shown_as_written():
    formula = "response_body(GET /notes/{id}).stars   <=  response_body(GET /notes).length"
    api = save("api.json", notes.document({"/notes/{id}": {"put": {"x-ensures": formula}}}))
    out = petit("replay", api, save("t.har", har(put({"text": "a"}), get(ONE), get([ONE], "/notes")))).out
    assert "broke a written postcondition: GET /notes/1 shows stars 3, but GET /notes has 1 row\n" in out
    assert " ".join(formula.split()) in " ".join(out.split())


def lost_stars(stars):
    return [put({"text": "a", "stars": stars}, ONE), get(ONE), get([ONE, TWO], "/notes")]


def test_one_lost_field_is_one_finding_however_many_promises_and_steps_show_it():
    [finding] = findings(*(each for stars in range(10, 46) for each in lost_stars(stars)))
    assert (finding["steps"], finding["promise"], finding["fields"]) == (36, "update-stored", ["stars"])
    assert {each["promise"] for each in finding["broken"]} == {"update-stored", "list-current", "answer-agrees"}


def test_a_field_that_two_operations_lose_is_one_finding():
    [finding] = findings(entry("POST", "/notes", 201, ONE, {"text": "a", "stars": 9}), get(ONE), *lost_stars(0))
    assert {each["operation"] for each in finding["broken"]} == {"POST /notes", "PUT /notes/{id}"}


def test_two_faults_in_the_same_steps_stay_two():
    after = [ONE | {"text": "b"}, TWO | {"text": "b"}]
    found = findings(get([ONE, TWO], "/notes"), put({"text": "b", "stars": 0}), get(after[0]), get(after, "/notes"))
    assert [each["promise"] for each in found] == ["update-stored", "siblings-untouched"]


class Forgetful(notes.Notes):
    def put(self, number, asked):
        if number in self.notes:
            self.notes[number] |= {name: value for name, value in asked.json.items() if value and name != "id"}
        return self.get(number, asked)


def test_every_output_leads_with_the_sentence_and_has_no_formula():
    api, variables = save("api.json", notes.document()), {"GITHUB_ACTIONS": "true", "GITHUB_STEP_SUMMARY": "s.md"}
    with serve(Forgetful()) as served:
        run = petit("record", api, "--url", served.url, "--report-junit", "r.xml", env=variables, report=True)
    [finding] = run.report["findings"]
    sentence = finding["sentence"]
    assert (run.code, "but did not store stars: sent 0, read back" in sentence) == (1, True)
    assert f"\nNOT OK {sentence}\n" in run.out
    assert (run.out.count("::error "), f"::{sentence}%0A" in run.out) == (1, True)
    assert ElementTree.parse("r.xml").find(".//failure").get("message") == sentence
    assert "but did not store stars" in Path("s.md").read_text().splitlines()[2]
    assert "response_body" not in run.out


@pytest.mark.acceptance
def test_verbose_adds_the_formula():
    run = petit("replay", save("api.json", notes.document()), save("t.har", har(*lost_stars(0))), "-v", report=True)
    [finding] = run.report["findings"]
    assert f"NOT OK {finding['sentence']}" in run.out
    assert finding["broken"][0]["formulas"][0] in run.out


@pytest.mark.acceptance
def test_many_recordings_fit_two_screens_with_every_distinct_warning():
    others = {
        f"/kind{number}s": {"get": {"tags": [f"api{number % 4}"], "responses": {"200": {}}}} for number in range(40)
    }
    wrong = [{"id": 1}, ONE | {"stars": "3"}, ONE | {"text": 4}]
    for number in range(120):
        listing = [TWO | {"id": 10 + each} for each in range(number % 5)] + [wrong[number % 3]]
        entries = [get(wrong[number % 3]), get(listing, "/notes"), get({}, f"/kind{number % 40}s"), *lost_stars(0)[:2]]
        save(f"many/{number}.har", har(*entries))
    run = petit("replay", save("api.json", notes.document(others)), "many")
    lines = run.out.splitlines()
    assert lines[1].startswith("NOT OK PUT /notes/1 answered 200 but did not store stars")
    assert len([line for line in lines if line.startswith("warning: ") and "40 steps" in line]) == 6
    assert "api3: 30 OK, 0 NOT OK, 0 INCONCLUSIVE; 10 of 10 operations OK" in lines
    assert len(lines) < 40


@pytest.mark.parametrize(
    "message",
    [
        json.dumps(
            {"detail": [{"input": {"text": "word " * 200}, "msg": "shelf is full", "url": "http://h/" + "a" * 300}]}
        ),
        "while handling a request " * 50 + "caused by: shelf is full",
        f"<html><style>{'p { color: red } ' * 100}</style><body><h1>shelf is full</h1></body></html>",
    ],
    ids=["echo", "chain", "page"],
)
def test_a_long_message_keeps_its_cause(message):
    assert "shelf is full" in gist(message, 120)
    assert len(gist(message, 120)) <= 120
