from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.cli import report_options

_EXAMPLES = """\b
Examples:
  petit-replay replay openapi.json petit-cassette.jsonl
  petit-replay replay openapi.json session.har --url https://staging.example.com/api
  petit-replay replay openapi.json tests/cassettes/ --jobs 4
"""


@click.command("replay", epilog=_EXAMPLES)
@shared.document
@click.argument("recordings", nargs=-1, required=True, type=shared.FILE, metavar="RECORDING...")
@click.option("--url", metavar="URL", help="The base URL under which other tools' recordings are matched.")
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True, help="Judge this many files at once.")
@shared.contracts
@shared.access
@report_options.reporting
def command(**options: Any) -> None:
    """Judge recordings offline, with the document as it is now.

    A RECORDING is a cassette, a HAR file, a mitmproxy flow file, a vcrpy cassette, or a folder of them.
    """
    from petit_replay.cli import common
    from petit_replay.cli.reporting import Reporting
    from petit_replay.jobs.replay import replay

    spec = common.spec_of(options)
    reporting = Reporting(options, *options["recordings"])
    outcome = replay(
        spec, options["recordings"], options["url"], common.selection_of(options), reporting.options, options["jobs"]
    )
    reporting.finish(outcome, with_contracts=options["verbose"])
