"""`--login`, on services that each sign in another way."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import parse_qsl

import pytest

import petit_replay
from petit_replay import Connection
from petit_replay.model.sessions import lockout_risk, login_operations
from petit_replay.transport.login.login import Login
from tests.services import notes
from tests.services.notes import Notes, as_json
from tests.support import cases, petit, save, serve

USER, PASSWORD = "ada@example.org", 'p&ss:"wörd" 1'
LOGIN = f"{USER}:{PASSWORD}"
BEARER = {"type": "http", "scheme": "bearer"}
COOKIE = {"type": "apiKey", "in": "cookie", "name": "sid"}
FORM = "application/x-www-form-urlencoded"
PAGE = b"""<form method="post" action="%s"><input type="hidden" name="_csrf" value="from&amp;page">
<input type="email" name="who"><input type="password" name="secret"></form>"""
HTML = {"Content-Type": "text/html"}


def fields(*names, **more):
    properties = {name: {"type": "string"} for name in names} | more
    return {"type": "object", "required": list(properties), "properties": properties}


def posting(schema, media_type="application/json"):
    return {"post": {"requestBody": {"content": {media_type: {"schema": schema}}}, "responses": {"200": {}}}}


def flow(url):
    return {"type": "oauth2", "flows": {"password": {"tokenUrl": url, "scopes": {}}}}


def carried_as(name, prefix=""):
    return lambda asked, token: asked.headers[name] == prefix + token


def has_session(asked, token):
    is_safe = asked.method == "GET" or asked.headers["X-XSRF-TOKEN"] == f"x={token}"
    return f"sid={token}" in (asked.headers["Cookie"] or "") and is_safe


def session(token):
    return [("Set-Cookie", f"sid={token}; HttpOnly"), ("Set-Cookie", f"XSRF-TOKEN=x%3D{token}")]


class Guarded:
    """Notes behind a login. A token lasts for `uses` requests."""

    path, scheme, operation, options = "/login", BEARER, posting(fields("username", "password")), None
    expected, is_form, refusal = {"username": USER, "password": PASSWORD}, False, 401
    admits = staticmethod(carried_as("Authorization", "Bearer "))

    def __init__(self, uses=10**6, **traits):
        self.service, self.tokens, self.uses, self.left, self.lock = Notes(), [], uses, 0, threading.Lock()
        vars(self).update(traits)

    def grant(self, token):
        return 200, {"token": token}

    def document(self):
        paths = {self.path: self.operation} if self.operation else {}
        return notes.document(paths, security=[{"main": []}], components={"securitySchemes": {"main": self.scheme}})

    def __call__(self, asked):
        with self.lock:
            if asked.path == "/openapi.json":
                return 200, self.document()
            if asked.path == self.path:
                return self.sign_in(asked) if asked.method == "POST" else (200, PAGE % self.path.encode(), HTML)
            if not asked.path.startswith("/notes"):
                return 404, {}
            if not self.left or not self.admits(asked, self.tokens[-1]):
                return self.refusal, {}
            self.left -= 1
        return self.service(asked)

    def sign_in(self, asked):
        if (asked.headers["Content-Type"] == FORM) != self.is_form:
            return 415, {}
        sent = dict(parse_qsl(asked.body.decode())) if self.is_form else asked.json
        if sent != self.expected:
            return 401, {"detail": f"Wrong: {sent.get('password')}", "input": sent}
        self.tokens.append(f"issued-{len(self.tokens)}-0123456789abcdef")
        self.left = self.uses
        return self.grant(self.tokens[-1])


SHAPES = {
    "password flow": {
        "scheme": flow("login"), "operation": None, "is_form": True,
        "expected": {"grant_type": "password", "username": USER, "password": PASSWORD},
        "grant": lambda token: (200, {"access_token": token, "token_type": "bearer"}),
    },
    "JWT pair": {
        "path": "/auth/jwt/create/",
        "grant": lambda token: (200, {"refresh": "not-this-one-0123", "access": token}),
    },
    "wrapped, by email, with a prefix that no scheme tells": {
        "path": "/users/login", "operation": posting(fields(user=fields("email", "password"))),
        "scheme": {"type": "apiKey", "in": "header", "name": "Authorization"},
        "expected": {"user": {"email": USER, "password": PASSWORD}},
        "grant": lambda token: (200, {"user": {"email": USER, "token": token}}),
        "admits": carried_as("Authorization", "Token "),
    },
    "nested token and a constant": {
        "path": "/authentication", "operation": posting(fields("email", "password", strategy={"enum": ["local"]})),
        "expected": {"email": USER, "password": PASSWORD, "strategy": "local"},
        "grant": lambda token: (201, {"data": {"tokens": {"refresh": {"token": "other-0123"}, "access": {"token": token}}}}),
    },
    "form, and a token in a header": {
        "operation": posting(fields("username", "password"), FORM), "is_form": True,
        "scheme": {"type": "apiKey", "in": "header", "name": "X-Ticket"},
        "grant": lambda token: (204, None, {"X-Ticket": token}), "admits": carried_as("X-Ticket"),
    },
    "Authorization in the answer": {"grant": lambda token: (200, {}, {"Authorization": f"Bearer {token}"})},
    "bare token, in the query": {
        "scheme": {"type": "apiKey", "in": "query", "name": "t"},
        "grant": lambda token: (200, token), "admits": lambda asked, token: f"t={token}" in asked.target,
    },
    "session from an operation": {
        "scheme": COOKIE, "grant": lambda token: (200, {"id": 1}, session(token)), "admits": has_session,
    },
    "session from a page, which ends with 403": {
        "scheme": COOKIE, "operation": None, "is_form": True, "refusal": 403,
        "expected": {"_csrf": "from&page", "who": USER, "secret": PASSWORD},
        "grant": lambda token: (302, {}, [("Location", "/home"), *session(token)]), "admits": has_session,
    },
    "all given": {
        "path": "/enter", "operation": None, "expected": {"realm": "x", "u": USER, "p": PASSWORD},
        "grant": lambda token: (200, {"result": {"t": token}}), "admits": carried_as("X-Who", "t="),
        "options": {
            "login_url": "/enter", "login_body": '{"realm": "x", "u": "{user}", "p": "{password}"}',
            "login_token": "result.t", "login_header": "X-Who: t={token}",
        },
    },
}  # fmt: skip


@pytest.mark.parametrize(
    ("shape",), cases(SHAPES, quick={("password flow",), ("session from a page, which ends with 403",), ("all given",)})
)
def test_it_signs_in_and_again_when_that_has_run_out(shape):
    service = Guarded(uses=6, **SHAPES[shape])
    with serve(service) as served:
        connection = Connection(login=LOGIN, **service.options or {})
        result = petit_replay.record(
            served.url, connection=connection, include="DELETE /notes/{id}", cassette="c.jsonl", strict=True
        )
    assert (result.ok, result.operations["DELETE /notes/{id}"].verified, service.service.notes) == (
        True,
        True,
        service.service.before,
    )
    assert len(service.tokens) > 1
    assert "issued-" not in Path("c.jsonl").read_text()
    assert petit_replay.replay(service.document(), "c.jsonl", strict=True).ok


@pytest.mark.acceptance
def test_every_command_signs_in_and_writes_no_secret():
    service = Guarded(**SHAPES["session from an operation"])
    service.service.put = service.service.get
    save("petit-replay.toml", f"login = {json.dumps(USER + ':${PASS}')}")
    reports = ("--report-html", "r.html", "--report-junit", "r.xml", "-v")
    with serve(service) as served:
        runs = [
            petit(*words, env={"PASS": PASSWORD})
            for words in (
                ("record", served.url, "--no-cleanup", "--report-json", "r.json", *reports),
                ("rerun", served.url, "petit-cassette.jsonl", "--cassette", "again.jsonl"),
                ("clean", "petit-cassette.jsonl", "--url", served.url),
            )
        ]
    assert ([run.code for run in runs], service.service.notes) == ([1, 1, 0], service.service.before)
    written = "".join([*(run.out + run.err for run in runs), *(path.read_text() for path in Path().iterdir())])
    assert [secret for secret in ("issued-", "p&ss", "p%26ss", "p&amp;ss") if secret in written] == []
    assert served.requests("POST").count(("POST", "/login")) == 3


def test_a_wrong_password_is_sent_once_and_never_shown():
    with serve(Guarded()) as served, pytest.raises(petit_replay.ServiceError) as raised:
        petit_replay.record(served.url, login="ada:hunter2")
    assert "/login answered 401 (Wrong: (hidden)). Check the user and password." in str(raised.value)
    assert served.requests("POST") == [("POST", "/login")]
    assert "hunter2" not in repr(Connection(login="ada:hunter2"))


@pytest.mark.parametrize("lure", ["token URL", "form", "redirect", "option"])
def test_the_password_goes_to_no_other_origin(lure):
    with serve(lambda asked: (200, {"token": "0123456789"})) as other:
        service = Guarded(operation=None, scheme=flow(f"{other.url}/token") if lure == "token URL" else COOKIE)
        service.sign_in = lambda asked: (307, {}, {"Location": other.url})

        def answer(asked):
            return (
                (200, PAGE % other.url.encode(), HTML) if (lure, asked.path) == ("form", "/login") else service(asked)
            )

        connection = Connection(login=LOGIN, login_url=other.url if lure == "option" else None)
        with serve(answer) as served, pytest.raises(petit_replay.PetitError, match="origin"):
            petit_replay.record(served.url, connection=connection)
    assert other.log == []


def test_a_document_behind_the_login_is_found():
    service = Guarded(**SHAPES["session from a page, which ends with 403"])

    def answer(asked):
        is_locked = asked.path == "/openapi.json" and "sid=" not in (asked.headers["Cookie"] or "")
        return (302, {}, {"Location": "/login"}) if is_locked else service(asked)

    with serve(answer) as served:
        assert len(petit_replay.load(served.url, connection=Connection(login=LOGIN)).operations) == 5
        with pytest.raises(petit_replay.DocumentError, match="is a login page"):
            petit_replay.load(f"{served.url}/openapi.json")


def test_threads_that_all_meet_a_401_sign_in_once():
    service, together = Guarded(), threading.Barrier(6)
    with serve(service) as served:
        login = Login(Connection(login=LOGIN), petit_replay.load(service.document()), served.url, [], str)

        def refused(_):
            login.current()
            login.note(200, [])
            together.wait()
            return login.renews_after(401), login.current().headers

        with ThreadPoolExecutor(6) as pool:
            seen = list(pool.map(refused, range(6)))
    assert len(service.tokens) == 2
    assert seen == [(True, [("Authorization", f"Bearer {service.tokens[1]}")])] * 6


def test_only_what_signs_in_is_taken_for_a_login():
    body = posting(fields("username", "password"))
    others = ("/users", "/auth/register", "/auth/users/", "/auth/password/reset", "/signup", "/connections")
    spec = petit_replay.load(notes.document(dict.fromkeys((*others, "/admin/login", "/api/sessions"), body)))
    assert [each.path for each in login_operations(spec.operations)] == ["/api/sessions", "/admin/login"]


def test_a_run_neither_signs_itself_out_nor_changes_its_password():
    account = as_json(fields("email", "bio"))
    risky = {
        "/auth/logout-all": {"get": {}},
        "/session": {"delete": {}},
        "/auth/token/revoke": {"post": {"responses": {"201": {}}}},
        "/users/set_password": {"post": {"responses": {"201": {}}}},
        "/credentials": {
            "post": {"requestBody": as_json(fields("oldPassword", "newPassword")), "responses": {"201": {}}}
        },
        "/me": {"patch": {"requestBody": account}},
    }
    service = Guarded()
    document = service.document()
    document["paths"] |= risky | {"/me": risky["/me"] | {"get": {"responses": {"200": account}}}}
    spec = petit_replay.load(document)
    assert {each.path for each, role in spec.model.roles.items() if lockout_risk(role, True)} == {*risky, "/login"}
    with serve(service) as served:
        petit_replay.record(spec, served.url, login=LOGIN, allow="all", include=[*risky, "/login", "GET /notes"])
    assert {(each.method, each.path) for each in served.log if each.path in risky} <= {("GET", "/me")}
    assert served.requests("POST").count(("POST", "/login")) == 1
