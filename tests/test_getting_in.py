"""From a service's URL, an app or a dict to a run."""

import copy
import datetime
import json
import threading
from types import SimpleNamespace

import pytest

import petit_replay
from petit_replay.jobs.lint import lint
from petit_replay.model.selection import Selection
from tests.services import notes
from tests.services.notes import Notes, as_json
from tests.support import ROOT, petit, save, serve
from tests.test_api import run_pytest

READS = "GET /notes"


def publishing(document, at="/openapi.json", base="", pages=None):
    service = Notes()

    def answer(asked):
        if asked.path == at:
            return 200, document
        if asked.path in (pages or {}):
            return pages[asked.path]
        if not asked.path.startswith(f"{base}/notes"):
            return 404, {}
        asked.target = asked.target.removeprefix(base)
        return service(asked)

    return answer


def page(text):
    return 200, text.encode(), {"Content-Type": "text/html"}


@pytest.mark.parametrize(
    ("given", "at", "base", "server", "pages"),
    [
        ("", "/v3/api-docs", "", None, {"/": (200, {"hello": "world"}), "/openapi.json": page("<!doctype html>")}),
        ("/", "/swagger.json", "/v1", "OTHER/v1", None),
        ("", "/api/openapi.json", "/api", None, None),
        ("/shop", "/shop/openapi.json", "/shop", None, None),
        ("/ui", "/odd/spec", "", None, {"/ui": page("<script>a({url: 'OTHER/spec'}); a({url: '/odd/spec'})</script>")}),
        ("", "/swagger.json", "", None, {"/openapi.json": (302, {}, {"Location": "OTHER/openapi.json"})}),
    ],
)
def test_a_url_is_enough_and_no_other_origin_is_asked(given, at, base, server, pages):
    def filled(value):
        if isinstance(value, dict):
            return {key: filled(each) for key, each in value.items()}
        if isinstance(value, bytes):
            return value.replace(b"OTHER", other.url.encode())
        return (
            tuple(map(filled, value))
            if isinstance(value, tuple)
            else value.replace("OTHER", other.url)
            if isinstance(value, str)
            else value
        )

    with serve(publishing(notes.document())) as other:
        document = notes.document(**({"servers": [{"url": filled(server)}]} if server else {}))
        with serve(publishing(document, at, base, filled(pages))) as served:
            spec = petit_replay.load(served.url + given)
    assert (spec.name, petit_replay.Connection().base_for(spec), other.log) == (served.url + at, served.url + base, [])


@pytest.mark.parametrize(
    ("answer", "path", "phrase"),
    [
        ((404, {}), "", "found no OpenAPI document at /openapi.json"),
        ((401, {}), "", "/openapi.json asks for credentials"),
        ((404, {}), "/typo.json", "answered 404"),
        (page("<html><input type=password name=p>: a: b"), "/api/schema/", "is a login page"),
        (page("<!DOCTYPE html>"), "/docs", "is a web page"),
    ],
)
def test_what_is_not_the_document_is_called_by_its_name(answer, path, phrase):
    with serve(lambda asked: answer) as served, pytest.raises(petit_replay.DocumentError, match=phrase):
        petit_replay.load(served.url + path)


@pytest.mark.acceptance
def test_the_url_that_is_typed_wins_over_the_configured_one_and_an_api_is_included_by_its_name():
    with serve(Notes()) as configured, serve(publishing(notes.document())) as typed:
        save("petit-replay.toml", f'url = "{configured.url}"')
        run = petit("record", typed.url, "--include", "notes")
    assert (run.code, configured.log) == (0, [])
    assert f"Testing {typed.url} by /openapi.json" in run.out


def test_an_api_is_selected_by_the_name_that_the_output_prints():
    assert all(map(Selection(["notes"]).selects, petit_replay.load(notes.document()).operations))


def test_on_another_machine_a_mistyped_document_is_not_consent_to_test_its_host(monkeypatch):
    monkeypatch.setattr("petit_replay.jobs.loading.is_loopback", lambda url: False)
    monkeypatch.setattr("petit_replay.transport.connection.is_loopback", lambda url: False)
    with serve(publishing(notes.document())) as served:
        assert petit_replay.load(served.url).found_at == served.url
        with pytest.raises(petit_replay.OptionError, match="not on this machine"):
            petit_replay.record(f"{served.url}/api/shema")
    assert served.requests("POST") == []


def test_a_base_path_that_the_paths_hold_already_is_noticed():
    document = notes.document()
    document["paths"] = {f"/api{path}": item for path, item in document["paths"].items()}
    with serve(publishing(document, base="/api")) as served, pytest.raises(petit_replay.ServiceError) as raised:
        petit_replay.record(document, f"{served.url}/api", include="GET /api/notes")
    assert str(raised.value).endswith(f"went to /api/api/. Give --url {served.url}")


def test_the_hint_after_401_gives_each_way_once_with_its_description():
    scheme = {"type": "http", "scheme": "bearer"}
    schemes = {"one": scheme | {"description": "From the admin page"}, "two": scheme}
    with serve(lambda asked: (401, {})) as served, pytest.raises(petit_replay.ServiceError) as raised:
        petit_replay.record(notes.document(components={"securitySchemes": schemes}), served.url, include=READS)
    assert str(raised.value).count("Bearer TOKEN") == 1
    assert "From the admin page" in str(raised.value)


def test_a_dict_is_read_as_its_json_and_left_as_it_was():
    document = notes.document({"/notes": {"post": {"responses": {201: {}}, "x-since": datetime.date(2030, 1, 2)}}})
    before = copy.deepcopy(document)
    overlay = save("o.json", {"overlay": "1.0.0", "actions": [{"target": "$.info", "update": {"title": "New"}}]})
    spec = petit_replay.load(document, overlays=overlay)
    assert (spec.operations[1].successes, spec.operations[1].node["x-since"], document) == ([201], "2030-01-02", before)
    for wrong, phrase in (({"paths": {}}, "not an OpenAPI document"), (7, "a path, a URL or a dict")):
        with pytest.raises(petit_replay.PetitError, match=phrase):
            petit_replay.load(wrong)


def test_lint_notices_a_rule_over_a_page():
    paged = {"type": "object", "properties": {"count": {"type": "integer"}, "results": {"type": "array"}}}
    rules = [f"for n in response_body(GET /notes){rows} :- n.stars >= 0" for rows in ("", ".results")]
    document = notes.document({"/notes": {"get": {"responses": {"200": as_json(paged)}}}}, **{"x-invariants": rules})
    [warning] = lint(petit_replay.load(document))
    assert "not a list. Write response_body(GET /notes).results" in warning


def answering():
    answer = publishing(notes.document())

    def respond(method, path, body):
        status, value = answer(SimpleNamespace(method=method, path=path, target=path, json=json.loads(body or "null")))
        return status, b"" if status == 204 else json.dumps(value).encode()

    return respond


def wsgi_app():
    respond = answering()

    def app(environ, start_response):
        body = environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        status, data = respond(environ["REQUEST_METHOD"], environ["PATH_INFO"], body)
        start_response(f"{status} -", [("Content-Type", "application/json")])
        return [data]

    return app


class AsgiApp:
    def __init__(self, fails=False):
        self.respond, self.events, self.fails = answering(), [], fails

    async def __call__(self, scope, receive, send):
        while scope["type"] == "lifespan":
            self.events.append(event := (await receive())["type"])
            await send({"type": f"{event}.{'failed' if self.fails else 'complete'}", "message": "no database"})
            if self.fails or event == "lifespan.shutdown":
                return
        body, message = b"", {"more_body": True}
        while message.get("more_body"):
            body += (message := await receive()).get("body", b"")
        status, data = self.respond(scope["method"], scope["path"], body)
        await send(
            {"type": "http.response.start", "status": status, "headers": [(b"content-type", b"application/json")]}
        )
        await send({"type": "http.response.body", "body": data})


def test_an_app_is_served_with_its_lifespan_and_stopped():
    app = AsgiApp()
    assert (len(petit_replay.load(app).operations), app.events) == (5, [])
    assert petit_replay.record(app, include="POST /notes").summary.verified == 1
    assert app.events == ["lifespan.startup", "lifespan.shutdown"]
    assert petit_replay.record(notes.document(), wsgi_app(), include="POST /notes").summary.verified == 1
    assert "petit-app" not in [each.name for each in threading.enumerate()]


@pytest.mark.parametrize(
    ("app", "phrase"),
    [(AsgiApp(fails=True), "start-up failed: no database"), (lambda: 1, "ASGI or WSGI"), (object(), "ASGI or WSGI")],
)
def test_an_app_that_cannot_be_served_is_refused(app, phrase):
    with pytest.raises(petit_replay.PetitError, match=phrase):
        petit_replay.record(notes.document(), app)


THEIRS = f"import sys\nsys.path.append({str(ROOT)!r})\nfrom tests.test_getting_in import AsgiApp, wsgi_app\napp = AsgiApp()\n"


@pytest.mark.acceptance
def test_the_command_imports_an_app_or_says_why_not():
    save("main.py", THEIRS)
    assert petit("record", "--app", "main:app", "moc").code == 0
    assert petit("record", save("api.json", notes.document()), "--app", "main:wsgi_app").code == 0
    assert petit("rerun", "api.json", "petit-cassette.jsonl", "--app", "main:app").code == 0
    left = petit("record", "--app", "main:app", "--include", "POST /notes", "--no-cleanup")
    assert "petit-replay clean petit-cassette.jsonl --app main:app" in left.out
    assert petit("clean", "petit-cassette.jsonl", "--app", "main:app").code == 0
    save("needy.py", "import a_module_that_is_absent")
    save("broken.py", "\n1 / 0")
    for name, phrase in {
        "main": "expected module:attribute",
        "mian:app": "from the folder that holds it",
        "main:ap": "no attribute 'ap'",
        "main:sys": "got module",
        "needy:app": "in the app's environment",
        "broken:app": "broken.py, line 2",
    }.items():
        petit("record", "--app", name).refused(phrase)
    petit("record", "--app", "main:app", "--mock").refused("not both")


@pytest.mark.acceptance
def test_the_marker_takes_an_app():
    save("main.py", THEIRS)
    save("api.json", notes.document())
    ways = ["app", "'api.json', app", "app=wsgi_app()", "app='main:app'", "'api.json', url_fixture='made'"]
    source = f"{THEIRS}import pytest\n@pytest.fixture\ndef made():\n    return wsgi_app()\n" + "".join(
        f"@pytest.mark.petit_record({way})\ndef test_{number}(petit_operation):\n    petit_operation.check()\n"
        for number, way in enumerate(ways)
    )
    assert "25 passed" in run_pytest(source)
