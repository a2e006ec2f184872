import pytest

import petit_replay
from tests.support import save, serve


@pytest.fixture
def record():
    """Runs a document against a service, and gives the result and the requests that it got."""

    def run(document, service, **options):
        with serve(service) as served:
            options = {"seed": 1, "cassette": "c.jsonl"} | options
            return petit_replay.record(save("api.json", document), served.url, **options), served

    return run
