"""`--report-html`: one file, with its data as JSON that a script turns into text nodes, never into markup."""

import base64
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from petit_replay.report.api_map import COLUMNS, api_map
from petit_replay.report.blockers import OVERLAY_HINT, overlay_for
from petit_replay.report.curl import curl_line
from petit_replay.report.events import Cause, Mutation, Step
from petit_replay.report.findings import lead_of, promise_lines, reproduction_title
from petit_replay.report.harm import harm_lines
from petit_replay.report.json_report import overview
from petit_replay.report.mutation import mutation_data
from petit_replay.report.outcome import Outcome
from petit_replay.report.wording import CLAUSE_NAMES, INFERRED_HINT, closing_lines, fault_count
from petit_replay.text import shorten

_ASSETS = Path(__file__).with_name("assets")
_PASSING_BODY = 600


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _embedded(value: Any) -> bytes:
    return msgspec.json.encode(value).replace(b"<", b"\\u003c").replace(b">", b"\\u003e").replace(b"\x7f", b"\\u007f")


def _write_page(file: BinaryIO, script_name: str, data: dict[str, Any], rows: Iterable[Any]) -> None:
    script = _asset("common.js") + _asset(script_name)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = (
        _asset("page.html")
        .replace("@STYLE@", _asset("report.css"))
        .replace("@DIGEST@", digest)
        .replace("@SCRIPT@", script)
    )
    head, _, tail = page.partition("@DATA@")
    file.write(head.encode() + b'{"run":' + _embedded(data) + b',"rows":[')
    for position, row in enumerate(rows):
        file.write((b",\n" if position else b"") + _embedded(row))
    file.write(b"]}" + tail.encode())


def _row(step: Step) -> dict[str, Any]:
    row = msgspec.structs.asdict(step)
    if step.traffic and step.verdict == "OK":
        # Passing steps are most of a long run, so they keep only the start of their bodies.
        traffic = step.traffic
        traffic.request_headers, traffic.request_base64 = [], None
        traffic.request_body = traffic.request_body and shorten(traffic.request_body, _PASSING_BODY)
        traffic.response_body = traffic.response_body and shorten(traffic.response_body, _PASSING_BODY)
    elif step.traffic:
        row["curl"] = curl_line(step.traffic)
    return row


def _card(cause: Cause) -> dict[str, Any]:
    """What the page shows of a finding besides its data."""
    lead, (promise, *_) = lead_of(cause), promise_lines(cause)
    written = list(dict.fromkeys(each.promise for each in cause.symptoms if each.is_written))
    return {"promise": promise, "written": written, "title": reproduction_title(cause), "step": _row(lead.step)}


def write_html(outcome: Outcome, file: BinaryIO) -> None:
    data = overview(outcome) | {"closing": closing_lines(outcome), "clauses": CLAUSE_NAMES, "hint": INFERRED_HINT}
    data |= {"harm": harm_lines(outcome.harm, most_rows=None), "title": fault_count(outcome) or data["conclusion"]}
    data |= {"overlay": overlay_for(outcome.blockers), "overlay_hint": OVERLAY_HINT}
    data |= {"map": api_map(outcome), "columns": COLUMNS, "cards": list(map(_card, outcome.causes))}
    _write_page(file, "run.js", data, map(_row, outcome.steps or ()))


def write_mutation_html(mutation: Mutation, file: BinaryIO) -> None:
    _write_page(file, "mutation.js", mutation_data(mutation), ())
