"""The options that say what is reported, and what fails a run."""

import click

from petit_replay.cli.options import FILE, group

report_json = click.option("--report-json", type=FILE, help="Write a JSON report.")
report_html = click.option("--report-html", type=FILE, help="Write a self-contained HTML report.")
reporting = group(
    click.option("--strict", is_flag=True, help="Also exit 1 for an INCONCLUSIVE or a warning."),
    click.option(
        "--min-verified",
        type=click.FloatRange(0, 100),
        default=0,
        metavar="PERCENT",
        help="Also exit 1 if a smaller share of the writes is verified.",
    ),
    click.option("--baseline", type=FILE, help="Accept the findings that this file lists, by operation and promise."),
    click.option("--update-baseline", is_flag=True, help="Write this run's findings to the --baseline file."),
    click.option("-v", "--verbose", is_flag=True, help="Trace each step, and show formulas and every operation."),
    click.option(
        "--max-resources",
        type=click.IntRange(0),
        default=3,
        show_default=True,
        help="How many members of a list -v prints.",
    ),
    click.option(
        "--redact", multiple=True, metavar="NAME", help="Also redact this header, parameter or field. Repeatable."
    ),
    report_json,
    click.option("--report-junit", type=FILE, help="Write a JUnit XML report."),
    report_html,
)
