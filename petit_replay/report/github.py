"""Annotations and a job summary, under GitHub Actions."""

import os
import re
from pathlib import Path

from petit_replay.files import writing
from petit_replay.report.console import say_verbatim
from petit_replay.report.findings import cause_lines, headline, label_of, lead_of
from petit_replay.report.harm import harm_lines
from petit_replay.report.outcome import Outcome
from petit_replay.report.wording import closing_lines, counts_text, verdict_line
from petit_replay.text import printable, shorten

_MOST_ROWS = 300
_MOST_FINDINGS = 20
_LONGEST_LINE = 4000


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


def _is_under_actions() -> bool:
    return os.environ.get("GITHUB_ACTIONS") == "true"


def annotate(outcome: Outcome) -> None:
    if not _is_under_actions():
        return
    document, file_name = Path(outcome.info.document), _in_workspace(outcome.info.document)
    for cause in outcome.causes:
        step = lead_of(cause).step
        properties = {"title": f"{label_of(cause)}: {printable(step.operation)}"}
        if file_name:
            properties = {
                "file": file_name,
                "line": str(_line_of(document, step.operation.partition(" ")[2])),
                **properties,
            }
        listed = ",".join(f"{name}={_escaped(value, '%:,' + chr(13) + chr(10))}" for name, value in properties.items())
        text = "\n".join([headline(cause), *cause_lines(cause)])
        say_verbatim(f"::{'notice' if cause.is_known else 'error'} {listed}::{_escaped(text)}")
    for harm in outcome.harm:
        say_verbatim(f"::{'error' if harm.is_fault else 'warning'}::{_escaped(chr(10).join(harm_lines([harm])))}")


def write_summary(outcome: Outcome) -> None:
    if not _is_under_actions() or not (target := os.environ.get("GITHUB_STEP_SUMMARY")):
        return
    lines = [f"## petit-replay: {counts_text(outcome.tally.counts)}", ""]
    lines += [*(f"    {line}" for line in harm_lines(outcome.harm)), ""] if outcome.harm else []
    lines += [f"**Not done:** {_markdown(outcome.error)}", ""] if outcome.error else []
    for cause in sorted(outcome.causes, key=lambda each: each.is_known)[:_MOST_FINDINGS]:
        lines += [f"### {label_of(cause)}: {_markdown(headline(cause))}", ""]
        lines += [*(f"    {shorten(line, _LONGEST_LINE)}" for line in cause_lines(cause)), ""]
    lines += ["| Verdict | Operation | OK | NOT OK | INCONCLUSIVE |", "|---|---|--:|--:|--:|"]
    for each in sorted(outcome.tally.operations.values(), key=lambda totals: totals.verdict != "NOT OK")[:_MOST_ROWS]:
        counts = each.counts
        lines.append(
            f"| {each.verdict} | {_markdown(each.operation)} | {counts.ok} | {counts.not_ok} | {counts.inconclusive} |"
        )
    lines += [
        "",
        *(f"- {_markdown(line.strip())}" for line in closing_lines(outcome)),
        "",
        f"**{verdict_line(outcome)}**",
        "",
    ]
    with writing(Path(target)), Path(target).open("a", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")
