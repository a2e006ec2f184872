"""The mocks of documents in the Stripe, Google, JSON:API and GitHub styles."""

import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
import requests

from tests.support import SHARED, http, needs, petit, save, wait_until

STYLES = SHARED / "styles"
pytestmark = [
    pytest.mark.acceptance,
    needs(STYLES),
    pytest.mark.parametrize("name", ["fleet", "press", "shop", "teams"]),
]


@contextmanager
def running(name):
    """Gives its URL, once its document is in api.json."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{(port := listener.getsockname()[1])}"

    def is_saved():
        with suppress(requests.ConnectionError):
            return save("api.json", http("GET", f"{url}/openapi.json").json())

    with subprocess.Popen([sys.executable, "-B", STYLES / f"{name}.py", "--port", str(port)]) as process:
        try:
            wait_until(is_saved)
            yield url
        finally:
            process.terminate()


def test_it_passes_and_scores_90_or_more(name):
    with running(name):
        assert petit("record", "api.json", "--mock", "--allow", "all", "--seed", 1).code == 0
    assert petit("mutate", "api.json", "--min-score", 90, "--jobs", 2).code == 0


def test_it_keeps_the_facts_and_contracts_that_a_run_on_the_service_gave(name):
    options = ["--allow", "all", "--seed", 1]
    with running(name) as url:
        real = petit("record", "api.json", "--url", url, "-H", "Authorization: Bearer alice-token", *options)
    assert (real.code, petit("infer", "api.json", "--from", "petit-cassette.jsonl", "-o", "facts.yaml").code) == (0, 0)
    mocked = petit("record", "api.json", "--mock", "--overlay", "facts.yaml", "--infer", "none", *options)
    assert mocked.code == 0, mocked.out
