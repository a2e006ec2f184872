"""Which certificate authorities are trusted, on every path to a service."""

import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

import petit_replay
from petit_replay import Connection
from petit_replay.transport.http import Http, NoResponse
from tests.services import notes
from tests.services.notes import Notes
from tests.support import PETIT, Background, http, petit, save, serve

FILES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")


def self_signed(name):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(["openssl", "req", "-x509", *key, *names, "-out", f"{name}.pem"], check=True, capture_output=True)


@pytest.fixture
def url(monkeypatch):
    """A service under `own.pem` that also serves its document and tokens. `other.pem` has nothing to do with it."""
    for name in (*FILES, "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    self_signed("own")
    self_signed("other")
    Path("folder").mkdir()
    shutil.copy("own.pem", "folder")
    subprocess.run(["openssl", "rehash", "folder"], check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("own.pem", "own.key")
    service, fixed = Notes(), {"/api.json": notes.document(), "/token": {"access_token": "a-token-for-tests"}}
    with serve(lambda asked: (200, fixed[asked.path]) if asked.path in fixed else service(asked), tls) as served:
        yield served.url


def record(url, **options):
    connection = Connection(client_id="app", client_secret="its-secret", token_url=f"{url}/token", **options)
    return petit_replay.record(f"{url}/api.json", url, include="GET /notes", connection=connection)


@pytest.mark.parametrize(
    "variables",
    [
        *({name: "own.pem"} for name in FILES),
        {"SSL_CERT_DIR": "folder"},
        {"REQUESTS_CA_BUNDLE": "folder"},
        {"REQUESTS_CA_BUNDLE": "other.pem", "SSL_CERT_FILE": "own.pem", "SSL_CERT_DIR": "absent"},
        {"REQUESTS_CA_BUNDLE": "own.pem", "SSL_CERT_FILE": "other.pem", "CURL_CA_BUNDLE": ""},
    ],
    ids=str,
)
def test_the_document_the_token_and_the_run_trust_what_the_environment_names(url, variables, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert record(url).ok


def test_the_proxy_and_its_probes_trust_it_too(url, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "own.pem")
    with Background(PETIT, "proxy", f"{url}/api.json", "--url", url, "--report-json", "report.json") as proxy:
        assert http("POST", f"{proxy.url}/notes", json={"text": "a"}).status_code == 201
        assert [step["verdict"] for step in proxy.stop().report["steps"]] == ["OK"]


@pytest.mark.parametrize(("variable", "ca_cert"), [("other.pem", None), ("own.pem", Path("other.pem"))])
def test_no_other_authority_is_trusted(url, variable, ca_cert, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", variable)
    connection = Connection(ca_cert=ca_cert)
    with pytest.raises(petit_replay.DocumentError, match="certificate"):
        petit_replay.load(f"{url}/api.json", connection=connection)
    with pytest.raises(petit_replay.ServiceError, match="certificate"):
        petit_replay.record(save("api.json", notes.document()), url, connection=connection)
    with pytest.raises(NoResponse, match="certificate"):
        Http.of(connection).transfer("GET", url, [], b"")


def test_a_variable_that_names_no_certificates_is_refused_only_where_it_is_needed(url, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "absent.pem")
    for document in (save("api.json", notes.document()), f"{url}/api.json"):
        petit("record", document, "--url", url).refused("SSL_CERT_FILE", "absent.pem", "PEM")
    assert record(url, ca_cert=Path("own.pem")).ok
    assert record(url, insecure=True).ok
    with serve(Notes()) as plain:
        assert petit_replay.record("api.json", plain.url, include="GET /notes").ok
