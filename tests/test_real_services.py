"""Real services and frameworks, as a new user would point the tool at them."""

from functools import partial

import pytest

from tests.services.real.drivers import Heroes, Kinto, Prefect, WireMock
from tests.support import PREFECT_DOCUMENT, blamed, needs, petit

pytestmark = pytest.mark.real_service
SEED = 1


@pytest.fixture(scope="module", params=[Kinto, pytest.param(Prefect, marks=needs(PREFECT_DOCUMENT))])
def service(request):
    with request.param.started() as started:
        yield started


@pytest.mark.parametrize("seed", range(10), ids=lambda seed: f"{'first' if seed < 1 else 'further'}{seed}")
def test_every_resource_is_created_read_updated_and_deleted_and_nothing_is_left(service, seed):
    before = service.data()
    run = service.record(service.origin, "--seed", seed)
    assert (run.code, run.report["summary"]["inconclusive"], run.report["leftovers"]) == (0, 0, []), run.out
    assert service.required <= {each["operation"] for each in run.report["operations"] if each["succeeded"]}
    assert service.data() == before


@pytest.mark.parametrize("method", ["PATCH", "DELETE"])
def test_a_write_that_a_proxy_swallows_is_found(service, method):
    with service.relay(lambda asked: asked.method == method) as origin:
        run = service.record(origin, "--seed", 20 + len(method), "--include", f"{method} *")
    assert run.code == 1
    assert {each for each in service.required if each.startswith(method)} <= blamed(run.report["steps"])
    assert {each.split()[0] for each in blamed(run.report["steps"])} == {method}


def verified_changes(kind, *options):
    with kind.started() as service:
        run = service.record(service.origin, "--seed", SEED, *options)
    assert run.code == 0, run.out
    verified = [each["operation"] for each in run.report["operations"] if each["verified"]]
    return [operation for operation in verified if operation.startswith(("PUT ", "PATCH ", "DELETE "))]


def loss_is_found(kind, operation, *options):
    """A read must show it: a fault in the relay's own answer does not count."""
    with kind.started() as service, service.relay(partial(service.is_for, operation)) as origin:
        run = service.record(origin, "--seed", SEED, *options)
    failed = [formula for step in run.report["steps"] if step["operation"] == operation for formula in step["failed"]]
    return run.code == 1 and operation in blamed(run.report["steps"]) and any("(GET " in each for each in failed)


@pytest.mark.parametrize("kind", [Kinto, WireMock, Heroes])
def test_every_verified_write_is_not_ok_once_it_is_lost(kind):
    verified = verified_changes(kind)
    assert verified
    assert [operation for operation in verified if not loss_is_found(kind, operation)] == []


def test_a_verified_put_on_kinto_is_not_ok_once_it_is_lost():
    """The part of the test above that `make kinto` runs."""
    operation = "PUT /buckets/{bucket_id}/collections/{collection_id}/records/{id}"
    assert operation in verified_changes(Kinto, "--include", operation)
    assert loss_is_found(Kinto, operation, "--include", operation)


@pytest.mark.parametrize("seed", range(10))
def test_a_delete_that_heroes_never_commits_is_found_live_and_in_replay(seed):
    with Heroes.started(BUG="nocommit") as service:
        live = service.record(service.origin, "--seed", seed)
        found_live = blamed(live.report["steps"])
        offline = petit("replay", service.document, "petit-cassette.jsonl", report=True)
    assert (live.code, found_live) == (1, {"DELETE /heroes/{hero_id}"}), live.out
    assert (offline.code, blamed(offline.report["steps"])) == (1, found_live), offline.out
