"""From an outcome to output, report files and an exit code."""

from collections.abc import Sequence
from pathlib import Path

import click

from petit_replay.cli.common import Options
from petit_replay.errors import PetitError
from petit_replay.jobs.reporting import ReportOptions
from petit_replay.report.baseline import open_baseline
from petit_replay.report.collector import Detail, Listener
from petit_replay.report.files import ReportFiles, check_distinct
from petit_replay.report.github import annotate, write_summary
from petit_replay.report.outcome import Outcome
from petit_replay.report.terminal import print_outcome
from petit_replay.report.trace import Trace, print_api_results


class Reporting:
    def __init__(self, options: Options, *in_use: Path | str | None, listeners: Sequence[Listener] = ()) -> None:
        self.files = ReportFiles(options["report_json"], options["report_junit"], options["report_html"])
        self.files.check(options["spec"], *options["overlay"], *in_use)
        if options["baseline"]:
            check_distinct([options["baseline"]], *self.files.paths, options["spec"], *options["overlay"], *in_use)
        self._baseline = open_baseline(options["baseline"], options["update_baseline"])
        self._is_verbose = options["verbose"]
        self._min_verified = options["min_verified"]
        self.traces = options["verbose"] or options.get("classic", False)
        listeners = [Trace(options["verbose"], options["max_resources"])] if self.traces else listeners
        detail = Detail.TRAFFIC if self.traces else self.files.detail
        self.options = ReportOptions(
            listeners, self.files.needs_steps, detail, options["strict"], options["redact"], self._baseline
        )

    def finish(self, outcome: Outcome, with_contracts: bool = False) -> None:
        outcome.min_verified = self._min_verified
        if self._baseline:
            self._baseline.apply(outcome)
        if self.traces:
            print_api_results(outcome)
        annotate(outcome)
        print_outcome(outcome, self._is_verbose, with_contracts and self._is_verbose)
        self.files.write(outcome)
        write_summary(outcome)
        if outcome.error:
            raise PetitError(outcome.error)
        click.get_current_context().exit(outcome.exit_code)
