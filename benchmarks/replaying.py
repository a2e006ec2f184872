"""`replay` beside `json.loads`, vcrpy, itself at a tenth of the size, and itself on one core."""

import json
import sys
from collections.abc import Iterator
from functools import cache
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import yaml

from benchmarks.harness import DOCUMENT, PETIT, Command, Row, python_peer, run, timed, tournaments

_JSON_LOADS = "import json, sys\nfor line in open(sys.argv[1], encoding='utf-8'): json.loads(line)"
_VCR_LOAD = "import sys, vcr\nassert len(vcr.cassette.Cassette.load(path=sys.argv[1])) == 100_000"


@cache
def recorded(folder: Path) -> Path:
    """A real default run, with its probes, set-up and clean-up."""
    with tournaments() as url:
        run([PETIT, "record", DOCUMENT, "--url", url, "--seed", "1", "--cassette", "real.jsonl"], folder)
    return folder / "real.jsonl"


def _repeated(folder: Path, name: str, exchanges: int) -> Path:
    """That run over and over. It leaves the service as it found it, so the repetition is consistent."""
    heading, *lines = recorded(folder).read_bytes().splitlines(keepends=True)
    with (folder / name).open("wb") as file:
        file.write(heading)
        file.writelines(islice(cycle(lines), exchanges))
    return folder / name


def _interaction(exchange: dict[str, Any]) -> str:
    request, response = exchange["request"], exchange["response"]
    sent = {
        "method": request["method"],
        "uri": f"http://localhost{request['url']}",
        "headers": {name: [value] for name, value in request["headers"]},
        "body": json.dumps(request["json"]) if "json" in request else None,
    }
    received = {
        "status": {"code": response["status"], "message": "OK"},
        "headers": {name: [value] for name, value in response["headers"]},
        "body": {"string": json.dumps(response.get("json"))},
    }
    return yaml.safe_dump([{"request": sent, "response": received}])


def _replay(*arguments: str | Path) -> Command:
    return [PETIT, "replay", DOCUMENT, *arguments]


def throughput(folder: Path) -> Iterator[Row]:
    cassette = _repeated(folder, "100k.jsonl", 100_000)
    ours, loads = timed(5, folder, _replay(cassette), [sys.executable, "-c", _JSON_LOADS, cassette])
    yield Row("`replay` of 100,000 exchanges", f"{ours:.2f} s", f"`json.loads` {loads:.2f} s", ours / loads, 5)
    interactions = [_interaction(json.loads(line)) for line in recorded(folder).read_text().splitlines()[1:]]
    (folder / "100k.yaml").write_text("version: 1\ninteractions:\n" + "".join(islice(cycle(interactions), 100_000)))
    theirs = run([python_peer("python"), "-c", _VCR_LOAD, "100k.yaml"], folder).seconds
    yield Row("The same, times faster", f"{ours:.2f} s", f"vcrpy loading {theirs:.1f} s", theirs / ours, 10, True)


def scale(folder: Path) -> Iterator[Row]:
    small, large = _repeated(folder, "100k.jsonl", 100_000), _repeated(folder, "1m.jsonl", 1_000_000)
    costs = [run(_replay(path), folder) for path in (small, large, small, small)]
    big = costs.pop(1)
    usual = sorted(costs, key=lambda cost: cost.seconds)[1]
    large.unlink()
    yield Row(
        "`replay` of 1,000,000: time",
        f"{big.seconds:.1f} s",
        f"100,000: {usual.seconds:.2f} s",
        big.seconds / usual.seconds,
        11,
    )
    yield Row(
        "The same: peak memory",
        f"{big.peak_mib:.0f} MiB",
        f"100,000: {usual.peak_mib:.0f} MiB",
        big.peak_mib / usual.peak_mib,
        1.3,
    )


def jobs(folder: Path) -> Iterator[Row]:
    (folder / "many").mkdir()
    for number in range(40):
        _repeated(folder, f"many/{number}.jsonl", 15_000)
    one, two = timed(3, folder, _replay("many", "--jobs", "1"), _replay("many", "--jobs", "2"))
    yield Row("`replay --jobs 2`, times faster", f"{two:.1f} s", f"`--jobs 1` {one:.1f} s", one / two, 1.6, True)
