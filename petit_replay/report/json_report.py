"""`--report-json`."""

from typing import Any, BinaryIO

import msgspec

from petit_replay import __version__
from petit_replay.report.blockers import overlay_for
from petit_replay.report.findings import summary_of
from petit_replay.report.outcome import Outcome
from petit_replay.report.wording import verdict_line

_OPERATION_FIELDS = (
    *("operation", "api", "verdict", "counts", "statuses", "declared", "succeeded", "skipped"),
    *("verified", "compared", "not_compared", "resource", "kind"),
)


def overview(outcome: Outcome) -> dict[str, Any]:
    """Everything in the report but the steps."""
    tally = outcome.tally
    operations = [
        {name: getattr(each, name) for name in _OPERATION_FIELDS} | {"partly_checked": list(each.partly_checked)}
        for each in tally.operations.values()
    ]
    return {
        "version": __version__,
        **msgspec.structs.asdict(outcome.info),
        "findings": list(map(summary_of, outcome.causes)),
        "gone": outcome.gone,
        "summary": tally.counts,
        "exit_code": outcome.exit_code,
        "conclusion": verdict_line(outcome),
        "error": outcome.error,
        "operations": operations,
        "contracts": list(tally.contracts.values()),
        "unmatched": dict(tally.unmatched),
        "warnings": list(dict.fromkeys(tally.notes)),
        "step_warnings": list(tally.warnings.values()),
        "remarks": outcome.remarks,
        "leftovers": outcome.leftovers or [],
        "harm": outcome.harm,
        "blockers": [msgspec.structs.asdict(each) | {"overlay": overlay_for([each])} for each in outcome.blockers],
    }


def write_json(outcome: Outcome, file: BinaryIO) -> None:
    """Steps are copied from their log one line at a time, so a long run needs no more memory."""
    file.write(msgspec.json.format(msgspec.json.encode(overview(outcome))).removesuffix(b"\n}") + b',\n  "steps": [')
    for position, line in enumerate(outcome.steps.lines() if outcome.steps else ()):
        file.write((b",\n    " if position else b"\n    ") + line.rstrip())
    file.write(b"\n  ]\n}\n")
