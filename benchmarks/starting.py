"""Start-up time, and how loading grows with the document."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.harness import DOCUMENT, PETIT, Row, timed
from benchmarks.replaying import recorded

_PLAN = """
import sys
from petit_replay.live.plan import Plan, ordered
from petit_replay.spec import read_spec
spec = read_spec(sys.argv[1])
spec.bounds
assert all(spec.contracts(role.operation).all for role in ordered(spec, Plan(1), 0))
"""


def start_up(folder: Path) -> Iterator[Row]:
    importing = [sys.executable, "-c", "import mitmproxy.tools.dump"]
    peer, usage, replay = timed(15, folder, importing, [PETIT, "--help"], [PETIT, "replay", DOCUMENT, recorded(folder)])
    for work, seconds, target in (("`--help`", usage, 0.2), ("`replay` of one run", replay, 0.5)):
        yield Row(work, f"{seconds:.2f} s", f"importing mitmproxy {peer:.2f} s", seconds / peer, target)


def _document(operations: int) -> dict[str, Any]:
    """Resources of five operations, each with a reference to the one before."""
    paths: dict[str, Any] = {}
    schemas = {}
    for number in range(operations // 5):
        fields = {"id": {"type": "integer", "readOnly": True}, "name": {"type": "string"}, "open": {"type": "boolean"}}
        schemas[f"Thing{number}"] = {"properties": fields | {f"thing{number - 1}_id": {"type": "integer"}}}
        one = {"$ref": f"#/components/schemas/Thing{number}"}
        item, many = (
            {"content": {"application/json": {"schema": each}}} for each in (one, {"type": "array", "items": one})
        )
        read = {"responses": {"200": item, "404": {}}}
        write = read | {"requestBody": item}
        paths[f"/thing{number}s"] = {"get": {"responses": {"200": many}}, "post": write}
        paths[f"/thing{number}s/{{id}}"] = {"get": read, "patch": write, "delete": read}
    return {"openapi": "3.1.0", "paths": paths, "components": {"schemas": schemas}}


def large_document(folder: Path) -> Iterator[Row]:
    for size in (200, 2000):
        (folder / f"{size}.json").write_text(json.dumps(_document(size)))
    for work, command in (("`lint`", [PETIT, "lint"]), ("Planning", [sys.executable, "-c", _PLAN])):
        small, large = timed(3, folder, [*command, "200.json"], [*command, "2000.json"])
        yield Row(f"{work}, 2,000 operations", f"{large:.2f} s", f"200: {small:.2f} s", large / small, 12)
