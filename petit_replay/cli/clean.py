from contextlib import ExitStack, suppress
from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.errors import DocumentError, OptionError, ServiceError
from petit_replay.text import count, printable

_EXAMPLES = """\b
Example:
  petit-replay clean petit-cassette.jsonl --url http://localhost:8080
"""


@click.command("clean", epilog=_EXAMPLES)
@click.argument("recorded", type=shared.FILE, metavar="CASSETTE")
@click.option("--url", metavar="URL", help="The service's base URL, base path included.")
@shared.app
@click.option(
    "--spec", type=click.Path(), help="The document; needed only to place --api-key, or to find the token URL or login."
)
@shared.config
@shared.service
def command(**options: Any) -> None:
    """Delete what a recording created and did not remove."""
    from petit_replay.cli import common
    from petit_replay.jobs.clean import clean
    from petit_replay.report.console import say

    options["overlay"], spec = (), None
    if not options["url"] and not options["app"]:
        raise OptionError("give the service's base URL with --url.")
    with ExitStack() as stack:
        if common.is_flag("app") or (options["app"] and not common.is_flag("url")):
            spec, _ = common.reach(options, stack, allow_problems=True)
        elif options["spec"]:
            spec = common.spec_of(options, allow_problems=True)
        elif options["login"]:
            with suppress(DocumentError):  # A login page, or --login-url, may do without it.
                spec = common.spec_of(options | {"spec": options["url"]}, allow_problems=True)
        cleaned = clean(options["recorded"], options["url"], common.connection_of(options), spec)
    say(
        *(printable(f"warning: {warning}") for warning in cleaned.warnings),
        f"Removed {count(cleaned.removed, 'resource')}.",
    )
    if cleaned.leftovers:
        raise ServiceError("\n  ".join([f"{options['url']}: some could not be removed:", *cleaned.leftovers]))
