"""Annotations and a job summary, under GitHub Actions."""

import os
import re
from pathlib import Path

from petit_replay.check.outcome import Outcome
from petit_replay.files import writing
from petit_replay.report.console import say_verbatim
from petit_replay.report.wording import closing_lines, counts_text, failure_lines, step_title
from petit_replay.text import printable, shorten

_MOST_ROWS = 300


def _escaped(text: str, special: str = "%\r\n") -> str:
    return "".join(f"%{ord(character):02X}" if character in special else character for character in text)


def _markdown(text: str) -> str:
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", printable(text)).replace("\\<", "&lt;").replace("\\>", "&gt;")


def _line_of(document: Path, path: str) -> int:
    """Where the path stands in the document, so that the annotation shows beside it."""
    pattern = re.compile(rf"""["']?{re.escape(path)}["']?\s*:""")
    lines = document.read_text(encoding="utf-8", errors="replace").split("\n")
    return next((number for number, line in enumerate(lines, 1) if pattern.match(line.strip())), 1)


def _in_workspace(document: str) -> str | None:
    """The document's name in the repository, if it is a file there."""
    if "://" in document or not Path(document).is_file():
        return None
    path, workspace = Path(document).resolve(), Path(os.environ.get("GITHUB_WORKSPACE", "")).resolve()
    return path.relative_to(workspace).as_posix() if path.is_relative_to(workspace) else None


def report_to_github(outcome: Outcome) -> None:
    if os.environ.get("GITHUB_ACTIONS") != "true":
        return
    operations = list(outcome.tally.operations.values())
    failures = [step for totals in operations for step in totals.examples if step.verdict == "NOT OK"]
    document, file_name = Path(outcome.info.document), _in_workspace(outcome.info.document)
    for step in failures:
        properties = {"title": f"NOT OK: {printable(step.operation)}"}
        if file_name:
            properties = {
                "file": file_name,
                "line": str(_line_of(document, step.operation.partition(" ")[2])),
                **properties,
            }
        listed = ",".join(f"{name}={_escaped(value, '%:,' + chr(13) + chr(10))}" for name, value in properties.items())
        say_verbatim(f"::error {listed}::{_escaped(chr(10).join([printable(step.reason), *failure_lines(step)]))}")
    if not (target := os.environ.get("GITHUB_STEP_SUMMARY")):
        return
    lines = [f"## petit-replay: {counts_text(outcome.tally.counts)}", ""]
    lines += [f"**Not done:** {_markdown(outcome.error)}", ""] if outcome.error else []
    for step in failures[:20]:
        lines += [f"### NOT OK: {_markdown(step_title(step))}", "", f"{_markdown(step.reason)}", ""]
        lines += [*(f"    {shorten(line, 1000)}" for line in failure_lines(step)), ""]
    lines += ["| Verdict | Operation | OK | NOT OK | INCONCLUSIVE |", "|---|---|--:|--:|--:|"]
    for each in sorted(operations, key=lambda totals: totals.verdict != "NOT OK")[:_MOST_ROWS]:
        counts = each.counts
        lines.append(
            f"| {each.verdict} | {_markdown(each.operation)} | {counts.ok} | {counts.not_ok} | {counts.inconclusive} |"
        )
    lines += ["", *(f"- {_markdown(line.strip())}" for line in closing_lines(outcome)), ""]
    with writing(Path(target)), Path(target).open("a", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")
