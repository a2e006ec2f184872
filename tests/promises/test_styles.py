"""Services in the styles of twelve frameworks, whose faults were written without sight of the promises."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

import petit_replay
from petit_replay import Connection
from tests.support import ROOT, blamed, verdicts, wait_until

pytestmark = pytest.mark.acceptance
STYLES = ROOT / "tests" / "services" / "styles"
SERVICES = (
    "helpdesk",
    "todo",
    "gardens",
    "courses",
    "rails_podcasts",
    "spring_fleet",
    "aspnet_lettings",
    "nestjs_recipes",
    "gin_signage",
    "phoenix_birding",
    "express_climbing",
    "symfony_museum",
)
NOT_FOUND_YET = {
    "bulk_edit_skips_auto_now",
    "delta_omits_removals",
    "put_merges",
    "soft_deleted_row_holds_unique_key",
    "new_reference_replaces_others",
    "nested-chapter-attributes-add-a-copy-instead-of-updating",
    "chapters-outlive-their-deleted-episode",
    "update_overwrites_nested_object",
}


@contextmanager
def running(name, *options):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        return False

    with subprocess.Popen([sys.executable, "-B", STYLES / f"{name}.py", "--port", str(port), *options]) as process:
        try:
            wait_until(listens)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def record(url, seed=1):
    users = Connection(headers=["Authorization: Bearer alice-token"], other_user=["Authorization: Bearer bob-token"])
    api = petit_replay.load(f"{url}/openapi.json")
    return api, petit_replay.record(api, url, seed=seed, allow="all", connection=users, cassette="c.jsonl")


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", SERVICES)
def test_a_healthy_one_raises_no_alarm_and_replays(name, seed):
    with running(name) as url:
        api, result = record(url, seed)
    assert (blamed(result.steps), result.harm) == (set(), [])
    assert verdicts(petit_replay.replay(api, "c.jsonl").steps) == verdicts(result.steps)


@pytest.mark.parametrize("name", SERVICES)
def test_the_faults_that_are_found_stay_found(name):
    faults = json.loads(subprocess.check_output([sys.executable, "-B", STYLES / f"{name}.py", "--list-faults"]))
    missed = []
    for fault in sorted(faults.keys() - NOT_FOUND_YET):
        with running(name, "--fault", fault) as url:
            missed += [] if blamed(record(url)[1].steps) else [fault]
    assert missed == []
