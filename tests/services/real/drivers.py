"""Starting each real service, pointing the command at it, and answering a write in its place."""

import re
import socket
import subprocess
from base64 import b64encode
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support import PREFECT_DOCUMENT, environment, http, petit, serve, wait_until

INSTALL_SECONDS = 420
HOP_HEADERS = ("connection", "content-encoding", "content-length", "date", "server", "transfer-encoding")


def end_to_end(headers):
    return {name: value for name, value in headers.items() if name.lower() not in HOP_HEADERS}


class RealService:
    base = ""
    auth = None
    headers = None
    options = ()

    def __init__(self, origin):
        self.origin = origin

    @classmethod
    @contextmanager
    def started(cls, **variables):
        """A new instance, with new data."""
        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = listener.getsockname()[1]
        origin, script = f"http://127.0.0.1:{port}", Path(__file__).with_name(f"{cls.__name__.lower()}.sh")
        with subprocess.Popen(
            ["bash", script, str(port)], stdout=subprocess.DEVNULL, env=environment({"BUG": ""} | variables)
        ) as process:

            def is_ready():
                assert process.poll() is None, f"{script.name} did not start"
                with suppress(OSError):
                    return http("GET", origin + cls.ready_path).ok
                return False

            try:
                wait_until(is_ready, INSTALL_SECONDS)
                yield cls(origin)
            finally:
                process.terminate()

    @property
    def document(self):
        return self.origin + self.document_path

    def get(self, path):
        return http("GET", self.origin + path, auth=self.auth, headers=self.headers)

    def record(self, origin, *options):
        return petit("record", self.document, "--url", origin + self.base, *self.options, *options, report=True)

    def as_if_done(self, asked):
        """What the service would answer to this write. None if it would refuse it, or have nothing to do."""
        raise NotImplementedError

    def is_for(self, operation, asked):
        method, template = operation.split()
        pattern = "[^/]+".join(map(re.escape, re.split(r"\{\w+\}", self.base + template)))
        return asked.method == method and re.fullmatch(pattern, asked.path)

    @contextmanager
    def relay(self, swallows):
        """Gives the origin of a relay that answers the chosen writes itself, and passes on everything else."""

        def answer(asked):
            if swallows(asked) and (pretended := self.as_if_done(asked)):
                return pretended
            real = http(
                asked.method,
                self.origin + asked.target,
                data=asked.body,
                headers=end_to_end(asked.headers),
                allow_redirects=False,
            )
            return real.status_code, real.content, end_to_end(real.headers)

        with serve(answer) as served:
            yield served.url


class Kinto(RealService):
    base = "/v1"
    ready_path = "/v1/"
    document_path = "/v1/__api__"
    auth = ("tester", "kinto-pass-1")
    options = ("--auth", ":".join(auth), "--exclude", "/__*")
    collections = (
        "/buckets",
        "/buckets/{bucket_id}/collections",
        "/buckets/{bucket_id}/groups",
        "/buckets/{bucket_id}/collections/{collection_id}/records",
    )

    def __init__(self, origin):
        super().__init__(origin)
        self.paths = ["/buckets/theirs", "/buckets/theirs/collections/c", "/buckets/theirs/collections/c/records/r"]
        for path in self.paths:
            assert http("PUT", f"{origin}/v1{path}", json={"data": {"kept": True}}, auth=self.auth).ok
        self.required = {
            each
            for path in self.collections
            for each in (f"POST {path}", *(f"{method} {path}/{{id}}" for method in ("GET", "PUT", "PATCH", "DELETE")))
        }

    def data(self):
        lists = ("/buckets", "/buckets/theirs/collections", "/buckets/theirs/groups")
        return [self.get(f"/v1{path}").json() for path in (*lists, *self.paths)]

    def as_if_done(self, asked):
        current = self.get(asked.path)
        if not current.ok:
            return self._as_if_created(asked) if asked.method == "PUT" else None
        stored = current.json()
        identity = {"id": stored["data"]["id"], "last_modified": stored["data"]["last_modified"] + 1}
        if asked.method == "DELETE":
            return 200, {"data": identity | {"deleted": True}}
        kept = stored["data"] if asked.method == "PATCH" else {}
        return 200, {
            "data": kept | asked.json.get("data", {}) | identity,
            "permissions": stored["permissions"] | asked.json.get("permissions", {}),
        }

    def _as_if_created(self, asked):
        collection, _, name = asked.path.rpartition("/")
        if not self.get(collection).ok:
            return None
        data = asked.json.get("data", {}) | {"id": name, "last_modified": 1}
        return 201, {"data": data, "permissions": asked.json.get("permissions", {})}


class Prefect(RealService):
    base = "/api"
    ready_path = "/api/health"
    document = PREFECT_DOCUMENT

    def __init__(self, origin):
        super().__init__(origin)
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

    def as_if_done(self, asked):
        return (204, None) if self.get(asked.path).ok else None


class WireMock(RealService):
    ready_path = document_path = "/__admin/docs/swagger"
    # These would call other hosts, or stop the service.
    options = (
        *("--exclude", "/__admin/recordings/*"),
        *("--exclude", "/__admin/shutdown"),
        *("--exclude", "/__admin/mappings/import"),
    )

    def as_if_done(self, asked):
        if asked.path.startswith("/__admin/files/"):
            return 200, b64encode(asked.body).decode() if asked.method == "PUT" else b""
        if not self.get(asked.path).ok:
            return None
        name = asked.path.rpartition("/")[2]
        return 200, (asked.json | {"id": name, "uuid": name} if asked.method == "PUT" else {})


class Drf(RealService):
    ready_path = document_path = "/api/schema/"


class Heroes(RealService):
    ready_path = document_path = "/openapi.json"
    authorization = "Bearer demo0123456789"
    options = ("-H", f"Authorization: {authorization}")

    def __init__(self, origin):
        super().__init__(origin)
        self.headers = {"Authorization": self.authorization}

    def as_if_done(self, asked):
        owner, power = re.fullmatch(r"(/\w+/[^/]+)(?:/powers/(.+))?", asked.path).groups()
        current = self.get(owner)
        if not current.ok:
            return None
        if power:
            is_granted = power in [str(each["id"]) for each in current.json()["powers"]]
            is_possible = is_granted if asked.method == "DELETE" else self.get(f"/powers/{power}").ok
            return (204, None) if is_possible else None
        if asked.method == "DELETE":
            return 200, {"ok": True}
        if (team := asked.json.get("team_id")) is not None and not self.get(f"/teams/{team}").ok:
            return None
        hidden = ("secret_name", "team", "powers", "heroes")
        return 200, {name: value for name, value in (current.json() | asked.json).items() if name not in hidden}
