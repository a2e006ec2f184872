from contextlib import ExitStack
from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.cli import report_options

_EXAMPLES = """\b
Examples:
  petit-replay rerun openapi.json petit-cassette.jsonl --url http://localhost:8080
  petit-replay rerun openapi.json petit-cassette.jsonl --url http://localhost:8080 --shrink --cassette short.jsonl
"""


@click.command("rerun", epilog=_EXAMPLES)
@shared.document
@click.argument("recorded", type=shared.FILE, metavar="CASSETTE")
@shared.url
@shared.app
@click.option("--shrink", is_flag=True, help="Cut it to the fewest steps that still break the same contract.")
@click.option("--cassette", type=shared.FILE, help="Record this run. [default with --shrink: NAME.shrunk.jsonl]")
@shared.consent
@shared.contracts
@shared.service
@report_options.reporting
def command(**options: Any) -> None:
    """Send a recording's steps to a live service again, and say whether its failure is still there."""
    from petit_replay.cli import common
    from petit_replay.cli.reporting import Reporting
    from petit_replay.jobs.rerun import rerun
    from petit_replay.report.files import check_distinct

    spec, connection = common.reach(options, click.get_current_context().with_resource(ExitStack()))
    recorded, cassette = options["recorded"], options["cassette"]
    if options["shrink"] and not cassette:
        cassette = recorded.parent / f"{recorded.name.removesuffix('.gz').removesuffix('.jsonl')}.shrunk.jsonl"
    check_distinct([cassette] if cassette else [], recorded, options["spec"], *options["overlay"])
    reporting = Reporting(options, recorded, cassette)
    selection, cleanup = common.selection_of(options), not options["no_cleanup"]
    with common.stop_signal() as stop:
        outcome = rerun(
            spec, recorded, connection, selection, reporting.options, cassette, options["shrink"], cleanup, stop
        )
    reporting.finish(outcome)
