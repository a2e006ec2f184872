import json
import shutil

import pytest

from tests.services import notes
from tests.support import http, save, serve

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MARKUP = '<img src=x onerror="document.title=1"></script><b>bold</b>'
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def playwright():
    from playwright import sync_api

    return sync_api


@pytest.fixture
def page(playwright):
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page, problems = browser.new_page(), []
        page.on("pageerror", problems.append)
        page.on("console", lambda message: "Content Security" in message.text and problems.append(message.text))
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or problems.append(request.url))
        playwright.expect.set_options(timeout=30_000)
        yield page
        browser.close()
    assert problems == []


def test_the_page_tries_shows_breaks_and_resets_by_keyboard_and_data_stays_text(page, playwright, petit_mock):
    expect, keys = playwright.expect, page.keyboard
    document = notes.document(
        {"/notes": {"post": {"summary": MARKUP, "tags": [MARKUP]}}}, info={"title": MARKUP}, servers=[{"url": "/v1"}]
    )
    url = petit_mock(save("api.json", document), data=save("db.json", {"notes": [{"id": 10**21 + 1, "text": "first"}]}))
    page.goto(url.page.rstrip("/"))
    expect(page.locator("h1")).to_have_text(MARKUP)

    keys.type("/post")
    keys.press("Enter")
    page.get_by_role("textbox", name="Body").fill(json.dumps({"text": MARKUP}))
    keys.press("Control+Enter")
    expect(page.locator(".answer")).to_contain_text("<b>bold</b>")
    page.locator("#requests summary", has_text="/v1/notes").press("Enter")
    expect(page.locator("#requests pre").first).to_contain_text("<b>bold</b>")

    page.get_by_role("tab", name="Operations").press("ArrowRight")
    expect(page.locator("tbody tr")).to_contain_text([f"{10**21 + 1}first", "<b>bold</b>"])
    assert page.locator("img, b").count() == 0

    keys.press("ArrowRight")
    page.get_by_role("switch", name="500:GET /notes", exact=True).press("Space")
    expect(page.locator("#tab-faults")).to_contain_text("1 on")
    assert http("GET", f"{url}/notes").status_code == 500
    expect(page.locator("#requests summary").first).to_contain_text("500")

    page.get_by_role("button", name="Reset").press("Enter")
    expect(page.locator("#requests li, :checked[role=switch]")).to_have_count(0)
    assert len(http("GET", f"{url}/notes").json()) == 1


@pytest.mark.acceptance
def test_a_thousand_operations_are_drawn_as_needed_behind_a_token(page, playwright, petit_mock):
    plain = notes.document()
    paths = {
        path.replace("notes", f"n{number}notes"): item for number in range(200) for path, item in plain["paths"].items()
    }
    url = petit_mock(save("api.json", plain | {"paths": paths}), control_token="t0ken")
    page.goto(url.page.partition("#")[0])
    page.get_by_label("token").fill("t0ken")
    page.keyboard.press("Enter")
    playwright.expect(page.locator("#operations button[value]")).to_have_count(100)
    page.get_by_role("button", name="Show more (900 left)").click()
    playwright.expect(page.locator("#operations button[value]")).to_have_count(200)
    page.get_by_label("Find an operation").fill("post n199")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    playwright.expect(page.locator("#operations h2")).to_contain_text("/n199notes")
    page.get_by_role("button", name="Send").click()
    playwright.expect(page.locator(".answer .status")).to_have_text("201")


@pytest.mark.acceptance
def test_a_browser_on_another_origin_reaches_the_api_but_not_the_controls(page, petit_mock):
    url = petit_mock(save("api.json", notes.document()))
    script = """async (url) => {
        const created = await fetch(`${url}/notes`, {method: "POST", body: '{"text": "a"}', headers: {"Content-Type": "application/json"}});
        await fetch(`${url}/__petit/reset`, {method: "POST", mode: "no-cors"}).catch(() => {});
        return [created.status, await fetch(`${url}/__petit/state`).then(() => "read", () => "blocked")];
    }"""
    with serve(lambda asked: (200, b"", {"Content-Type": "text/html"})) as other:
        page.goto(other.url)
        assert page.evaluate(script, str(url)) == [201, "blocked"]
    assert http("GET", f"{url}/notes").json() == [{"id": 1, "text": "a"}]
