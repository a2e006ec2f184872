"""The words for changes to data that the run did not create. Each line is safe to print."""

import json

from petit_replay.report.curl import curl_line
from petit_replay.report.events import Damage, Harm
from petit_replay.text import count, printable, shorten

_MOST_ROWS = 25
_LONGEST_ROW = 2000


def harm_lines(harm: list[Harm], most_rows: int | None = _MOST_ROWS) -> list[str]:
    lines = []
    for each in harm:
        lines.append(printable(_title(each)))
        lines += [printable(line) for row in each.rows[:most_rows] for line in _row_lines(row)]
        if most_rows and len(each.rows) > most_rows:
            lines.append(f"  ... and {len(each.rows) - most_rows} more; --report-json and --report-html hold them all.")
    return lines


def _title(harm: Harm) -> str:
    rows = f"{count(len(harm.rows), 'row')} that the run did not create"
    if not harm.operation:
        return f"CHANGED: {rows} changed while it ran. No one write was seen to do it; it may have been another client."
    when = f"in step {harm.step}" if harm.step else "during the clean-up"
    repairs = [row.repair for row in harm.rows if row.repair]
    title = f"HARM: {harm.operation} changed {rows}, {when}, and was not sent again."
    if any(harm.operation.startswith(f"{repair.method} ") for repair in repairs):
        return f"{title} Mend it before you put them back with it."
    return f"{title} To put them back, add your credentials to these lines." if repairs else title


def _row_lines(row: Damage) -> list[str]:
    old = {name: row.old.get(name) for name in row.changed} or row.old
    state = "held" if row.changed else "is gone; it held"
    lines = [f"  {row.url} {state} {shorten(json.dumps(old, ensure_ascii=False), _LONGEST_ROW)}"]
    return lines + ([f"    {curl_line(row.repair)}"] if row.repair else [])
