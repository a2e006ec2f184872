"""Refusals that only the user can get past: each once, with what it blocks and an overlay to fill in."""

from petit_replay.model.facts import Fact
from petit_replay.report.events import Blocker
from petit_replay.report.gist import gist
from petit_replay.report.overlays import action_lines, head_lines, part_line
from petit_replay.text import count, listed, printable

BLANK = "FILL IN"
OVERLAY_HINT = (
    f"If the document leaves a rule out, save this as values.yaml, put an accepted value for each '{BLANK}', "
    "and add --overlay values.yaml. Where values must differ, give a schema such as {pattern: ...} in place of const."
)
_LONGEST_LINE = 400
_MOST_NAMED = 8


def overlay_for(blockers: list[Blocker]) -> str | None:
    lines = []
    for blocker in (each for each in blockers if each.fields):
        lines += [*action_lines(blocker.target), f"      {Fact.VALUES}:"]
        lines += [part_line(field, {"const": BLANK}) for field in blocker.fields]
    return "\n".join([*head_lines("Values that the service accepts"), *lines, ""]) if lines else None


def blocker_lines(blocker: Blocker) -> list[str]:
    lines = [f"{blocker.operation}: {gist(blocker.reason, _LONGEST_LINE)}"]
    if blocks := blocker.blocks:
        lines.append(f"  That blocks {count(len(blocks), 'operation')}: {listed(blocks, _MOST_NAMED)}")
    return list(map(printable, lines))
