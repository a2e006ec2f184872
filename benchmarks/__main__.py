"""`python -m benchmarks [NAME...]` prints the table, and exits 1 if a ratio misses its target."""

import sys
import tempfile
from pathlib import Path

from benchmarks import mocking, recording, replaying, starting, waiting
from benchmarks.harness import AUTHORS, DOCUMENT, Row

BENCHMARKS = {
    "record": recording.whole_run,
    "faults": recording.faults_found,
    "exchange": recording.one_exchange,
    "full": waiting.full_collections,
    "workers": waiting.workers,
    "replay": replaying.throughput,
    "replay-scale": replaying.scale,
    "jobs": replaying.jobs,
    "mock": mocking.throughput,
    "mock-scale": mocking.scale,
    "start": starting.start_up,
    "document": starting.large_document,
}


def main(names: list[str]) -> int:
    if unknown := set(names) - BENCHMARKS.keys():
        raise SystemExit(f"No benchmark {', '.join(unknown)}. There are: {', '.join(BENCHMARKS)}.")
    if DOCUMENT != AUTHORS:
        print("On examples/tournaments.yaml. The published figures are on the thesis author's document.\n")
    print("| Work | Ours | Beside | Ratio | Target | Holds |\n|---|---|---|--:|---|---|")
    results: list[Row | str] = []
    with tempfile.TemporaryDirectory() as folder:
        for name in names or BENCHMARKS:
            for result in BENCHMARKS[name](Path(folder)):
                results.append(result)
                if isinstance(result, Row):
                    print(result, flush=True)
    print("", *(result for result in results if isinstance(result, str)), sep="\n")
    return 0 if all(result.holds for result in results if isinstance(result, Row)) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
