"""Getting into a FastAPI app and a Django app: by URL, in process, and through the proxy."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from tests.services.real.drivers import Drf, Heroes
from tests.support import PETIT, ROOT, Background, blamed, environment, petit, save

pytestmark = pytest.mark.real_service
APPS = ROOT / "tests" / "services" / "real"
LOGIN = ("--login", "alice:wonderland1")
BY_SESSION = ("--login-url", "/api-auth/login/")
FRAMEWORKS = "fastapi==0.168.3 sqlmodel==0.0.51 python-multipart django==5.2.20 djangorestframework==3.18.3 drf-spectacular==0.30.0 pytest-django"
PRICE_UPDATES = {"PUT /api/books/{id}/", "PATCH /api/books/{id}/"}


@pytest.mark.parametrize(
    ("kind", "bug", "options", "carried", "faulty"),
    [
        (Heroes, "falsy", (), "Bearer redacted", {"PATCH /heroes/{hero_id}"}),
        (Heroes, "", (), "Bearer redacted", set()),
        (Drf, "price", (), "Token redacted", PRICE_UPDATES),
        (Drf, "price", BY_SESSION, "sessionid=redacted", PRICE_UPDATES),
        (Drf, "", BY_SESSION, "sessionid=redacted", set()),
    ],
)
def test_a_url_and_a_login_are_enough(kind, bug, options, carried, faulty):
    with kind.started(BUG=bug) as service:
        run = petit("record", service.origin, *LOGIN, *options, "--seed", 1, report=True)
    assert (run.code, blamed(run.report["steps"]), run.report["leftovers"]) == (int(bool(faulty)), faulty, []), run.out
    assert run.report["summary"]["verified"] >= 8
    assert len(run.out.splitlines()) <= 60
    written = run.out + run.err + "".join(path.read_text() for path in Path().iterdir())
    assert carried in written
    assert not re.search(r"wonderland1|demo0123456789|\b[0-9a-f]{40}\b|(sessionid|csrftoken)=(?!redacted)", written)


@pytest.fixture(scope="module")
def frameworks():
    """Beside our own environment, which stays as it is."""
    folder = Path(
        os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"),
        "petit-services",
        f"frameworks-{sys.implementation.cache_tag}",
    )
    if not (folder / "ready").exists():
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "-q", "--upgrade", "--target", folder, *FRAMEWORKS.split()],
            check=True,
        )
        (folder / "ready").touch()
    return {"PYTHONPATH": os.pathsep.join(map(str, (folder, APPS, APPS / "drf"))), "PYTHONDONTWRITEBYTECODE": "1"}


def failed_tests(source, variables):
    save("test_theirs.py", source)
    command = [sys.executable, "-m", "pytest", "-q", "-rfE", "--tb=short"]
    output = subprocess.run(command, capture_output=True, text=True, env=environment(variables), check=False).stdout
    assert int(re.search(r"(\d+) passed|$", output)[1] or 0) >= 14, output
    return set(re.findall(r"^(?:FAILED|ERROR) .*?\[(.*?)\]", output, re.MULTILINE))


def test_fastapi_in_process(frameworks):
    source = """
import pytest
from heroes import app

@pytest.mark.petit_record(app, login="alice:wonderland1", seed=1)
def test_api(petit_operation):
    petit_operation.check()
"""
    variables = frameworks | {"BUG": "falsy"}
    assert failed_tests(source, variables) == {"PATCH /heroes/{hero_id}"}
    run = petit("record", "--app", "heroes:app", *LOGIN, "--seed", 1, env=variables | {"DB": "other.db"}, report=True)
    assert (run.code, blamed(run.report["steps"]), run.err) == (1, {"PATCH /heroes/{hero_id}"}, "")


@pytest.mark.parametrize(
    "service", ["application", "'schema.yaml', url_fixture='live_server'", "'schema.yaml', url_fixture='theirs'"]
)
def test_django_in_process_with_its_test_database(frameworks, service):
    source = f"""
import pytest
from wsgi import application

@pytest.fixture
def theirs(live_server):
    return live_server.url

@pytest.fixture
def alice(django_user_model):
    django_user_model.objects.create_user("alice", password="wonderland1")

@pytest.mark.petit_record({service}, login="alice:wonderland1", seed=1)
def test_api(alice, petit_operation):
    petit_operation.check()
"""
    variables = frameworks | {"BUG": "price", "DJANGO_SETTINGS_MODULE": "settings"}
    subprocess.run(
        [sys.executable, "-m", "django", "spectacular", "--file", "schema.yaml"], env=environment(variables), check=True
    )
    assert failed_tests(source, variables) == PRICE_UPDATES
    assert not Path("shop.sqlite3").exists() or not Path("shop.sqlite3").stat().st_size


def django_suite(client, url, name):
    """As a browser's script would: by session, with an Origin, and following every link."""
    client.headers["Origin"] = url
    client.get(f"{url}/api-auth/login/")
    form = {
        "username": "alice",
        "password": "wonderland1",
        "csrfmiddlewaretoken": client.cookies["csrftoken"],
        "next": "/api/",
    }
    links = client.post(f"{url}/api-auth/login/", data=form).json()
    assert links["authors"] == f"{url}/api/authors/"
    assert client.post(links["tags"], json={"name": name}).status_code == 403
    client.headers["X-CSRFToken"] = client.cookies["csrftoken"]
    made = client.post(links["authors"], json={"name": name, "email": f"{name}@example.org"})
    author = made.json()
    assert made.headers["Location"] == author["url"] == f"{url}/api/authors/{author['id']}/"
    book = client.post(links["books"], json={"title": name, "author": author["url"], "price": "9.50"}).json()
    assert client.patch(book["url"], json={"price": "7.00"}).json()["author"] == author["url"]
    assert client.post(links["books"], json={"title": name}).status_code == 400
    assert client.delete(author["url"]).status_code == 204
    assert client.get(book["url"]).status_code == 404


def fastapi_suite(client, url, name):
    token = client.post(f"{url}/token", data={"username": "alice", "password": "wonderland1"}).json()["access_token"]
    client.headers["Authorization"] = f"Bearer {token}"
    made = client.post(f"{url}/heroes", json={"name": name, "secret_name": "Ada"})
    assert (made.status_code, made.url, len(made.history)) == (200, f"{url}/heroes/", 1)
    hero = f"{url}/heroes/{made.json()['id']}"
    assert client.patch(hero, json={"on_duty": False}).json()["on_duty"] is False
    for wrong in (
        client.patch(hero, json={"age": "old"}),
        client.get(f"{url}/heroes/x"),
        client.get(f"{url}/heroes/?limit=101"),
    ):
        assert wrong.status_code == 422
    assert client.delete(hero).ok


@pytest.mark.parametrize(
    ("kind", "suite", "doubts", "followed"),
    [(Drf, django_suite, [403], "PATCH /api/books/{id}/"), (Heroes, fastapi_suite, [], "POST /heroes/")],
)
def test_a_suite_that_passes_directly_passes_through_the_proxy(kind, suite, doubts, followed):
    def passes(url, name):
        with requests.Session() as client:
            client.trust_env = False
            suite(client, url, name)

    with kind.started() as service, Background(PETIT, "proxy", service.origin, "--report-json", "report.json") as proxy:
        passes(service.origin, "direct")
        passes(proxy.url, "proxied")
        run = proxy.stop()
    steps = run.report["steps"]
    assert (run.code, [step["status"] for step in steps if step["verdict"] != "OK"]) == (0, doubts), run.out
    assert followed in [step["operation"] for step in steps if step["status"] == 200]
    assert "wonderland1" not in json.dumps(run.report) + Path("petit-cassette.jsonl").read_text()
