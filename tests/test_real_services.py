"""Kinto and Prefect, as a new user would point the tool at them."""

import socket
import subprocess
from contextlib import contextmanager, suppress

import pytest

from tests.support import SHARED, blamed, http, needs_shared, petit, serve, wait_until

pytestmark = [needs_shared, pytest.mark.real_service]
USER = ("tester", "kinto-pass-1")
INSTALL_SECONDS = 420


@contextmanager
def started(name, ready_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    origin = f"http://127.0.0.1:{port}"
    with subprocess.Popen(
        ["bash", SHARED / "services" / f"{name}.sh", str(port)], stdout=subprocess.DEVNULL
    ) as process:

        def is_ready():
            assert process.poll() is None, f"{name} did not start"
            with suppress(OSError):
                return http("GET", origin + ready_path).ok
            return False

        try:
            wait_until(is_ready, INSTALL_SECONDS)
            yield origin
        finally:
            process.terminate()


class Kinto:
    collections = (
        "/buckets",
        "/buckets/{bucket_id}/collections",
        "/buckets/{bucket_id}/groups",
        "/buckets/{bucket_id}/collections/{collection_id}/records",
    )

    def __init__(self, origin):
        self.origin = origin
        self.paths = ["/buckets/theirs", "/buckets/theirs/collections/c", "/buckets/theirs/collections/c/records/r"]
        for path in self.paths:
            assert http("PUT", f"{origin}/v1{path}", json={"data": {"kept": True}}, auth=USER).ok
        self.required = {
            each
            for path in self.collections
            for each in (f"POST {path}", *(f"{method} {path}/{{id}}" for method in ("GET", "PUT", "PATCH", "DELETE")))
        }

    def data(self):
        return [
            http("GET", f"{self.origin}/v1{path}", auth=USER).json()
            for path in ("/buckets", "/buckets/theirs/collections", "/buckets/theirs/groups", *self.paths)
        ]

    def record(self, origin, *options):
        return petit(
            "record",
            f"{self.origin}/v1/__api__",
            "--url",
            f"{origin}/v1",
            "--auth",
            ":".join(USER),
            "--exclude",
            "/__*",
            *options,
            report=True,
        )

    def as_if_done(self, asked):
        return 200, http("GET", self.origin + asked.target, auth=USER).json()


class Prefect:
    def __init__(self, origin):
        self.origin = origin
        theirs = {
            "flows": {"name": "my-flow"},
            "variables": {"name": "my_variable", "value": 1},
            "artifacts": {"key": "theirs"},
        }
        for kind, body in theirs.items():
            assert http("POST", f"{origin}/api/{kind}/", json=body).ok
        self.kinds = list(theirs)
        self.required = {
            each
            for kind in theirs
            for each in (f"POST /{kind}/", *(f"{method} /{kind}/{{id}}" for method in ("GET", "PATCH", "DELETE")))
        }

    def data(self):
        return [http("POST", f"{self.origin}/api/{kind}/filter", json={}).json() for kind in self.kinds]

    def record(self, origin, *options):
        return petit(
            "record", SHARED / "services" / "prefect-openapi.json", "--url", f"{origin}/api", *options, report=True
        )

    def as_if_done(self, asked):
        return 204, None


@pytest.fixture(scope="module", params=["kinto", "prefect"])
def service(request):
    kind, ready_path = {"kinto": (Kinto, "/v1/"), "prefect": (Prefect, "/api/health")}[request.param]
    with started(request.param, ready_path) as origin:
        yield kind(origin)


@pytest.mark.parametrize("seed", range(10))
def test_every_resource_is_created_read_updated_and_deleted_and_nothing_is_left(service, seed):
    before = service.data()
    run = service.record(service.origin, "--seed", seed)
    assert (run.code, run.report["summary"]["inconclusive"], run.report["leftovers"]) == (0, 0, []), run.out
    assert service.required <= {each["operation"] for each in run.report["operations"] if each["succeeded"]}
    assert service.data() == before


@pytest.mark.parametrize("method", ["PATCH", "DELETE"])
def test_a_write_that_a_proxy_swallows_is_found(service, method):
    def forward(asked):
        headers = {
            name: value for name, value in asked.headers.items() if name in ("Authorization", "Content-Type", "Host")
        }
        if asked.method == method and http("GET", service.origin + asked.target, headers=headers).ok:
            return service.as_if_done(asked)
        answer = http(asked.method, service.origin + asked.target, data=asked.body, headers=headers)
        return answer.status_code, answer.content

    with serve(forward) as served:
        run = service.record(served.url, "--seed", 20 + len(method), "--include", f"{method} *")
    assert run.code == 1
    assert {each for each in service.required if each.startswith(method)} <= blamed(run.report["steps"])
    assert {each.split()[0] for each in blamed(run.report["steps"])} == {method}
