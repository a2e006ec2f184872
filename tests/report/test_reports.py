import base64
import json
import os
import pty
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from petit_replay.report.curl import curl_line
from petit_replay.report.events import Traffic
from tests.services import notes
from tests.support import EXAMPLE, PETIT, environment, petit, save, serve
from tests.traffic import entry, har

HOSTILE = "</script><img src=x onerror=\"document.title='hit'\">\x1b[31m\x1b]0;x\x07\x00\x9b\r\n::error::$(touch hit)`touch hit`'\u202e]]>"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
REPORTS = ("--report-html", "r.html", "--report-junit", "r.xml")


def hostile_run(*options, **more):
    document = notes.document(
        {"/notes/{id}": {"put": {"tags": [HOSTILE], "x-ensures": "response_body(this) == request_body(this)"}}}
    )
    traffic = har(
        entry("PUT", "/notes/1", 200, {HOSTILE: HOSTILE}, {"text": HOSTILE}),
        entry("GET", "/notes/1", 200, {"text": "a"}),
    )
    return petit("replay", save("api.json", document), save("t.har", traffic), *options, **more)


def test_hostile_text_stays_text_in_the_terminal_junit_and_github():
    run = hostile_run("-v", *REPORTS, env={"GITHUB_ACTIONS": "true", "GITHUB_STEP_SUMMARY": "summary.md"})
    assert run.code == 1
    assert all(line.isprintable() for line in run.out.split("\n"))
    [annotation] = [line for line in run.out.split("\n") if line.strip().startswith("::")]
    assert annotation.startswith("::error file=api.json,line=1,title=NOT OK%3A PUT /notes/{id}::")
    assert not [
        line for line in Path("summary.md").read_text().split("\n") if "<img" in line and not line.startswith("    ")
    ]
    root = ElementTree.parse("r.xml").getroot()
    assert "</script>" in root.find(".//failure").text
    assert [root.get(name) for name in ("tests", "failures", "errors")] == ["5", "1", "0"]
    assert sum(int(suite.get("skipped")) for suite in root) == 3


@pytest.mark.parametrize("body", [HOSTILE.replace("\x00", ""), "@/etc/hostname", json.dumps(HOSTILE)])
def test_the_curl_line_sends_the_same_request_and_does_nothing_else(body):
    with serve(lambda asked: (200, {})) as served:
        line = curl_line(
            Traffic(
                "PUT", f"{served.url}/a?b[]=$(c)&d='", request_headers=[("X-A", "'; touch hit; '")], request_body=body
            )
        )
        subprocess.run(["bash", "-c", line], check=True, capture_output=True, env=environment({"no_proxy": "*"}))
    [asked] = served.log
    assert (asked.target, asked.headers["X-A"], asked.body.decode()) == ("/a?b[]=$(c)&d='", "'; touch hit; '", body)
    assert line.isprintable()
    assert not Path("hit").exists()


@pytest.mark.parametrize("body", [bytes(range(256)), b"x" * 200_000], ids=["binary", "long"])
def test_the_curl_line_keeps_the_host_and_never_sends_another_body(body):
    with serve(lambda asked: (500, {})) as served:
        traffic = entry("PUT", "/notes/1", 500, {})
        traffic["request"]["url"] = f"{served.url}/notes/1"
        traffic["request"]["headers"] = [{"name": "Host", "value": "api.test"}]
        traffic["request"]["postData"] = {"text": base64.b64encode(body).decode(), "encoding": "base64"}
        out = petit("replay", save("api.json", notes.document()), save("t.har", har(traffic))).out
        [line] = [each for each in out.split("\n") if "curl " in each]
        done = subprocess.run(["bash", "-c", line], capture_output=True, env=environment({"no_proxy": "*"}))
    sent = [(asked.headers["Host"], asked.body) for asked in served.log]
    assert (done.returncode == 0, sent) == ((True, [("api.test", body)]) if len(body) == 256 else (False, []))


def on_a_terminal(*arguments, **variables):
    reader, writer = pty.openpty()
    with subprocess.Popen(
        [PETIT, *arguments], stdout=writer, env=environment({"TERM": "xterm", "NO_COLOR": "", **variables})
    ):
        os.close(writer)
        output = b""
        try:
            while chunk := os.read(reader, 65536):
                output += chunk
        except OSError:
            os.close(reader)
    return output.decode()


@pytest.mark.acceptance
def test_colour_and_the_progress_bar_appear_only_on_a_terminal():
    record = ["record", save("api.json", notes.document()), "--mock"]
    shown = on_a_terminal(*record)
    assert "\x1b[32mOK" in shown
    assert "/5" in shown
    assert "\x1b[32m" not in on_a_terminal(*record, NO_COLOR="1")
    assert "\x1b" not in petit(*record).out


def test_verbose_prints_at_most_the_given_number_of_resources():
    traffic = save("t.har", har(entry("GET", "/notes", 200, [{"text": f"note {number}"} for number in range(5)])))
    out = petit("replay", save("api.json", notes.document()), traffic, "-v", "--max-resources", 2).out
    assert ("note 1" in out, "note 2" in out, "3 more" in out) == (True, False, True)


@pytest.fixture
def page():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page, problems = browser.new_page(), []
        page.on("pageerror", problems.append)
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda request: request.url.startswith("file:") or problems.append(request.url))
        yield page
        browser.close()
    assert problems == []


@pytest.mark.parametrize(("share", "code", "gate"), [(60, 0, ""), (100, 1, ", below the 100% asked for")])
def test_every_report_ends_with_the_same_honest_line(page, share, code, gate):
    api = save("api.json", notes.document({"/notes/{id}": {"put": {"x-ensures": "response_body(this) != null"}}}))
    under_actions = {"GITHUB_ACTIONS": "true", "GITHUB_STEP_SUMMARY": "summary.md"}
    run = petit("record", api, "--mock", "--min-verified", share, *REPORTS, env=under_actions, report=True)
    line = f"No fault found; 2 of 3 writes verified{gate}."
    assert (run.code, run.out.splitlines()[-1], run.report["conclusion"]) == (code, line, line)
    assert "no read would have shown a lost write: PUT /notes/{id}" in run.out
    assert Path("summary.md").read_text().strip().endswith(f"**{line}**")
    junit = ElementTree.parse("r.xml").getroot()
    assert (junit[-1].find("system-out").text, junit.get("failures")) == (line, str(code))
    page.goto(Path("r.html").resolve().as_uri())
    assert page.locator("h1").inner_text() == line


def test_hostile_text_stays_text_in_the_browser(page):
    hostile_run(*REPORTS)
    page.goto(Path("r.html").resolve().as_uri())
    assert page.title() == "1 operation NOT OK - petit-replay"
    assert page.locator("img").count() == 0
    shown = page.locator("#failures").inner_text()
    assert "</script><img" in shown
    assert "\x1b" not in shown
    assert "\u202e" not in shown


@pytest.mark.acceptance
def test_the_report_puts_failures_first_and_works_by_keyboard_in_both_themes(page):
    petit(
        "record",
        EXAMPLE,
        "--mock",
        "--fault",
        "tournament-update",
        "--include",
        "/tournaments/{tournamentId}",
        *REPORTS,
    )
    page.goto(Path("r.html").resolve().as_uri())
    page.get_by_text("The formulas, their values and the traffic").click()
    page.get_by_text("Reads after").wait_for()
    first = page.locator("section").first.inner_text()
    assert all(
        part in first
        for part in (
            "Findings",
            "contains request_body(this)",
            "Differs at",
            "Reads before",
            "Reads after",
            "curl -X PUT",
        )
    )
    assert page.locator("#operations .unreached").first.inner_text() == "400"

    def background():
        return page.evaluate("getComputedStyle(document.body).backgroundColor")

    light = background()
    page.emulate_media(color_scheme="dark")
    assert background() != light
    page.get_by_role("button", name="Light / dark").focus()
    page.keyboard.press("Enter")
    assert background() == light
    page.locator(".timeline button").first.focus()
    for key in ("ArrowRight", "Enter"):
        page.keyboard.press(key)
    assert "step 2 " in page.evaluate("document.activeElement.textContent")
    page.get_by_label("Verdict").select_option("NOT OK")
    assert set(page.locator("#steps .step .badge").all_inner_texts()) == {"NOT OK"}


@pytest.mark.acceptance
def test_the_map_marks_each_operation_in_words_and_gives_its_reason_on_a_click(page):
    traffic = har(
        entry("POST", "/notes", 201, {"id": 1, "text": "a"}, {"text": "a"}),
        entry("GET", "/notes/1", 200, {"id": 1, "text": "a"}),
        entry("PUT", "/notes/1", 200, {"id": 1, "text": "b"}, {"text": "b"}),
        entry("GET", "/notes/1", 200, {"id": 1, "text": "a"}),
        entry("DELETE", "/notes/1", 204),
    )
    petit("replay", save("api.json", notes.document()), save("t.har", traffic), *REPORTS)
    page.goto(Path("r.html").resolve().as_uri())
    assert page.locator("section h2").all_inner_texts()[:2] == ["Findings", "Map of the API"]
    cells = [each.strip() for each in page.locator("#map tbody tr").first.locator("th, td").all_inner_texts()]
    assert cells == ["/notes", "✓ verified", "✓ verified", "✗ failed", "? not verified", "\u2013 not reached", ""]
    page.get_by_label("GET /notes: not reached").click()
    assert "No request to it was made" in page.locator("#map .reason").inner_text()
    page.get_by_label("PUT /notes/{id}: failed").click()
    page.get_by_text("Go to the finding").click()
    assert 'did not store text: sent "b", read back "a"' in page.locator(":target h3").inner_text()


@pytest.mark.acceptance
def test_10000_steps_put_only_one_page_into_the_document(page):
    traffic = har(
        *(entry("GET", f"/notes/{number}", 200 if number % 3 else 500, {"text": "a"}) for number in range(10_000))
    )
    petit("replay", save("api.json", notes.document()), save("t.har", traffic), *REPORTS)
    page.goto(Path("r.html").resolve().as_uri())
    assert page.evaluate("document.querySelectorAll('*').length") < 2000
    page.get_by_label("Search steps").fill("/notes/9998")
    assert page.get_by_role("status").inner_text() == "1 to 1 of 1 step"


@pytest.mark.acceptance
def test_mutate_shows_a_grid_of_faults_by_operation(page):
    petit("mutate", save("api.json", notes.document()), "--infer", "none", "--report-html", "r.html")
    page.goto(Path("r.html").resolve().as_uri())
    assert page.locator(".grid tbody tr").count() == 5
    page.get_by_label("update-only-echoed:PUT /notes/{id}: missed").click()
    assert "keeps request_body(this)" in page.locator(":target").inner_text()
