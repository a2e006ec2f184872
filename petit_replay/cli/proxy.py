from contextlib import ExitStack
from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.cli import report_options

_EXAMPLES = """\b
Examples:
  petit-replay proxy openapi.json --url http://localhost:8080 --port 9000
  petit-replay proxy openapi.json --url http://localhost:8080 --port 9000 --passive
"""


@click.command("proxy", epilog=_EXAMPLES)
@shared.document
@shared.url
@shared.listening
@shared.cassette
@click.option("--passive", is_flag=True, help="Record without sending any request of our own.")
@shared.contracts
@shared.service
@report_options.reporting
def command(**options: Any) -> None:
    """Check another client's traffic as it passes.

    Point the client at the URL that is printed; /x goes to URL/x. Stop with Ctrl-C to get the reports.
    Credentials given here are used for the probes only, in place of the client's.
    """
    from petit_replay.cli import common
    from petit_replay.cli.reporting import Reporting
    from petit_replay.jobs.proxy import proxy
    from petit_replay.report.console import say
    from petit_replay.report.files import check_distinct
    from petit_replay.report.terminal import print_step

    (spec, connection), cassette = common.reach(options, ExitStack()), options["cassette"]
    check_distinct([cassette], options["spec"], *options["overlay"])
    reporting = Reporting(options, cassette, listeners=[print_step])
    listen, passive = (options["host"], options["port"]), options["passive"]
    with common.stop_signal() as stop:
        outcome = proxy(
            spec, connection, common.selection_of(options), cassette, reporting.options, listen, passive, say, stop
        )
    reporting.finish(outcome, with_contracts=passive)
