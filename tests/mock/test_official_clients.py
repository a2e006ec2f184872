"""Official clients against the mock of their API's own document, with no overlay. They reach loopback only."""

import subprocess
from urllib.parse import urlsplit

import pytest

from tests.support import PETIT, ROOT, Background

pytestmark = pytest.mark.real_service


def script(name, argument):
    done = subprocess.run(
        [ROOT / "tests/services/real" / f"{name}.sh", str(argument)], capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.parametrize("client", ["octokit", "kubernetes"])
def test_it_creates_reads_lists_updates_and_deletes(client):
    with Background(PETIT, "mock", script(client, "document")) as mock:
        assert script(client, urlsplit(mock.url).port) == "done"
