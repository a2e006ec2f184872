"""The report files that a command was asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from petit_replay.errors import OptionError
from petit_replay.files import check_writable, replacing
from petit_replay.report.collector import Detail
from petit_replay.report.outcome import Outcome


@dataclass(frozen=True)
class ReportFiles:
    json: Path | None = None
    junit: Path | None = None
    html: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.json, self.junit, self.html) if path]

    @property
    def needs_steps(self) -> bool:
        return bool(self.json or self.html)

    @property
    def detail(self) -> Detail:
        return Detail.TRAFFIC if self.html else Detail.VERDICTS

    def check(self, *in_use: Path | str | None) -> None:
        """Before the run: each can be written, and none is a file that the run reads or writes already."""
        check_distinct(self.paths, *in_use)
        for path in self.paths:
            check_writable(path)

    def write(self, outcome: Outcome) -> None:
        if self.json:
            from petit_replay.report.json_report import write_json

            _write(self.json, write_json, outcome)
        if self.junit:
            from petit_replay.report.junit import write_junit

            _write(self.junit, write_junit, outcome)
        if self.html:
            from petit_replay.report.html import write_html

            _write(self.html, write_html, outcome)


def _write(path: Path, writer: Callable[[Outcome, BinaryIO], None], outcome: Outcome) -> None:
    with replacing(path) as file:
        writer(outcome, file)


def check_distinct(outputs: list[Path], *in_use: Path | str | None) -> None:
    taken = {Path(path).resolve() for path in in_use if path}
    for path in outputs:
        if path.resolve() in taken and not path.is_char_device():
            raise OptionError(
                f"{path}: is named twice, and writing it would destroy the other file. Choose another path."
            )
        taken.add(path.resolve())
