import base64
import ssl
import subprocess
import time
from pathlib import Path
from urllib.parse import parse_qs

import pytest

from tests.services import notes
from tests.services.notes import Notes
from tests.support import lines_of, petit, save, serve

KEY = "k3y-for-the-tests"
OAUTH = {"type": "oauth2", "flows": {"clientCredentials": {"tokenUrl": "/token", "scopes": {}}}}


def secured(scheme):
    return save("api.json", notes.document(security=[{"main": []}], components={"securitySchemes": {"main": scheme}}))


def guarded(admits):
    service = Notes()
    return lambda asked: service(asked) if admits(asked) else (401, {})


@pytest.mark.parametrize(
    ("scheme", "options", "admits"),
    [
        (
            {"type": "apiKey", "in": "header", "name": "X-Tenant"},
            ["--api-key", "${KEY}"],
            lambda asked: asked.headers["X-Tenant"] == KEY,
        ),
        (
            {"type": "apiKey", "in": "query", "name": "k"},
            ["--api-key", f"main={KEY}"],
            lambda asked: asked.target.endswith(f"?k={KEY}"),
        ),
        (
            {"type": "apiKey", "in": "cookie", "name": "c"},
            ["--api-key", KEY],
            lambda asked: asked.headers["Cookie"] == f"c={KEY}",
        ),
        (
            {"type": "http", "scheme": "bearer"},
            ["-H", "Authorization: Bearer ${KEY}"],
            lambda asked: asked.headers["Authorization"] == f"Bearer {KEY}",
        ),
        (
            {"type": "http", "scheme": "basic"},
            ["--auth", f"ada:{KEY}"],
            lambda asked: base64.b64decode(asked.headers["Authorization"][6:]).decode() == f"ada:{KEY}",
        ),
    ],
    ids=["header", "query", "cookie", "bearer", "basic"],
)
def test_credentials_are_placed_as_the_scheme_says_and_never_written(scheme, options, admits):
    with serve(guarded(admits)) as served:
        run = petit(
            "record", secured(scheme), "--url", served.url, "--strict", "-v", *options, env={"KEY": KEY}, report=True
        )
    assert run.code == 0
    assert KEY not in run.out + Path("petit-cassette.jsonl").read_text() + Path("report.json").read_text()


def test_a_run_that_only_got_401_names_the_scheme():
    with serve(guarded(lambda asked: False)) as served:
        petit("record", secured({"type": "apiKey", "in": "header", "name": "X-Key"}), "--url", served.url).refused(
            "401", "'main'", "X-Key", "--api-key"
        )


def test_an_oauth_token_is_renewed_when_it_stops_working():
    service, tokens, uses = Notes(), [], []

    def answer(asked):
        if asked.path == "/token":
            if parse_qs(asked.body.decode()).get("client_secret") != [KEY]:
                return 401, {}
            tokens.append(f"issued-token-{len(tokens)}")
            return 200, {"access_token": tokens[-1], "expires_in": 3600}
        uses.append(asked.headers["Authorization"])
        return service(asked) if uses.count(f"Bearer {tokens[-1]}") <= 20 else (401, {})

    with serve(answer) as served:
        run = petit(
            "record",
            secured(OAUTH),
            "--url",
            served.url,
            "--strict",
            "--client-id",
            "app",
            env={"PETIT_REPLAY_CLIENT_SECRET": KEY},
        )
        petit("record", "api.json", "--url", served.url, "--client-id", "app", "--client-secret", "wrong").refused(
            "/token", "401"
        )
    assert run.code == 0
    assert len(tokens) > 2
    assert "issued-token" not in Path("petit-cassette.jsonl").read_text()


def test_a_refused_token_request_shows_the_reason_without_the_secret():
    def answer(asked):
        quoted = f"{asked.headers['Authorization']} {asked.body.decode()}"
        return 400, {"error": "invalid_scope", "error_description": f"No\r\nsuch \x1b[2Jscope: {quoted} {'x' * 5000}"}

    with serve(answer) as served:
        run = petit("record", secured(OAUTH), "--url", served.url, "--client-id", "app", "--client-secret", "p/w 1")
    run.refused("answered 400", "invalid_scope: No such \\x1b[2Jscope", "Basic (the secret)", "secret=(the secret)")
    assert len(run.err) < 1000


def test_a_token_url_on_another_origin_must_be_given():
    with serve(lambda asked: (200, {})) as other, serve(Notes()) as served:
        scheme = {"type": "oauth2", "flows": {"clientCredentials": {"tokenUrl": f"{other.url}/token"}}}
        petit("record", secured(scheme), "--url", served.url, "--client-id", "a", "--client-secret", KEY).refused(
            "--token-url"
        )
    assert other.log == []


def test_a_proxy_in_the_environment_diverts_nothing():
    service = Notes()
    with (
        serve(lambda asked: (502, {})) as trap,
        serve(lambda asked: (200, notes.document()) if asked.path == "/api.json" else service(asked)) as served,
    ):
        diverted = dict.fromkeys(("HTTP_PROXY", "http_proxy", "ALL_PROXY"), trap.url) | {"NO_PROXY": "", "no_proxy": ""}
        assert petit("record", f"{served.url}/api.json", env=diverted).code == 0
    assert trap.log == []


@pytest.mark.parametrize("value", ["close", "TE, close"])
def test_a_header_that_closes_each_connection_costs_no_request(value):
    with serve(Notes()) as served:
        run = petit(
            "record", save("api.json", notes.document()), "--url", served.url, "-H", f"Connection: {value}", "--strict"
        )
    assert run.code == 0
    assert [line["error"] for line in lines_of("petit-cassette.jsonl") if "error" in line] == []
    assert {each.headers["Connection"] for each in served.log} == {value}


def test_the_rate_limit_spaces_requests():
    times = []
    service = Notes()
    with serve(lambda asked: times.append(time.monotonic()) or service(asked)) as served:
        petit(
            "record", save("api.json", notes.document()), "--url", served.url, "--rate-limit", 20, "--include", "POST *"
        )
    assert times[-1] - times[1] >= (len(times) - 3) / 20


@pytest.fixture
def tls():
    def openssl(*words):
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", *words],
            check=True,
            capture_output=True,
        )

    openssl("-subj", "/CN=Test CA", "-keyout", "ca.key", "-out", "ca.pem")
    signed = [
        "-CA",
        "ca.pem",
        "-CAkey",
        "ca.key",
        "-addext",
        "basicConstraints=CA:FALSE",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
    ]
    openssl("-subj", "/CN=leaf", "-keyout", "leaf.key", "-out", "leaf.crt", *signed)
    save("leaf.pem", Path("leaf.crt").read_text() + Path("leaf.key").read_text())
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("leaf.pem")
    context.load_verify_locations("ca.pem")
    return context


def test_https_is_verified_unless_told_otherwise(tls):
    with serve(service := Notes(), tls) as served:
        record = ["record", save("api.json", notes.document()), "--url", served.url, "--include", "POST *"]
        petit(*record).refused("certificate", "--ca-cert")
        assert served.log == []
        assert petit(*record, "--insecure").code == 0
        assert petit(*record, "--ca-cert", "ca.pem", "--no-cleanup").code == 0
        assert petit("clean", "petit-cassette.jsonl", "--url", served.url, "--ca-cert", "ca.pem").code == 0
    assert service.notes == service.before


def test_a_client_certificate_is_presented(tls):
    tls.verify_mode = ssl.CERT_REQUIRED
    with serve(Notes(), tls) as served:
        record = [
            "record",
            save("api.json", notes.document()),
            "--url",
            served.url,
            "--include",
            "POST *",
            "--ca-cert",
            "ca.pem",
        ]
        petit(*record, "--timeout", 1).refused("--cert")
        assert petit(*record, "--cert", "leaf.pem").code == 0
