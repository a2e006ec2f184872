from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.errors import ServiceError
from petit_replay.text import count, printable

_EXAMPLES = """\b
Example:
  petit-replay clean petit-cassette.jsonl --url http://localhost:8080
"""


@click.command("clean", epilog=_EXAMPLES)
@click.argument("recorded", type=shared.FILE, metavar="CASSETTE")
@click.option("--url", required=True, metavar="URL", help="The service's base URL, base path included.")
@click.option("--spec", type=click.Path(), help="The document; needed only to place --api-key or find the token URL.")
@shared.config
@shared.service
def command(**options: Any) -> None:
    """Delete what a recording created and did not remove."""
    from petit_replay.cli import common
    from petit_replay.jobs.clean import clean
    from petit_replay.report.console import say

    spec = common.spec_of({**options, "overlay": ()}, allow_problems=True) if options["spec"] else None
    cleaned = clean(options["recorded"], options["url"], common.connection_of(options), spec)
    say(
        *(printable(f"warning: {warning}") for warning in cleaned.warnings),
        f"Removed {count(cleaned.removed, 'resource')}.",
    )
    if cleaned.leftovers:
        raise ServiceError("\n  ".join([f"{options['url']}: some could not be removed:", *cleaned.leftovers]))
