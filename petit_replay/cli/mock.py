from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.errors import OutputError
from petit_replay.text import printable

_EXAMPLES = """\b
Examples:
  petit-replay mock openapi.json --port 8080 --state data.json
  petit-replay mock openapi.json --list-faults
  petit-replay mock openapi.json --port 8080 --fault 'write-not-stored:POST /items'
  petit-replay mock openapi.json --port 8080 --cassette petit-cassette.jsonl
"""
_POLL_SECONDS = 0.2


@click.command("mock", epilog=_EXAMPLES)
@shared.document
@shared.listening
@shared.faults
@click.option("--list-faults", is_flag=True, help="List the faults that apply, and exit.")
@click.option("--state", type=shared.FILE, help="Keep the data in this JSON file. An existing one is seed data.")
@click.option("--cassette", type=shared.FILE, help="Answer from this recording instead of from state.")
@shared.access
def command(**options: Any) -> None:
    """Serve a stateful backend made from the document alone."""
    from petit_mock.faults import Catalogue

    from petit_replay.cli import common
    from petit_replay.report.console import say

    spec = common.spec_of(options)
    if options["list_faults"]:
        catalogue = Catalogue(spec)
        named = [f"{name}  ({catalogue.parse(name)})" for name in catalogue.named()]
        say(*map(printable, [*named, *map(str, catalogue.applicable())]))
        return
    from petit_replay.jobs.mocking import running_mock

    failures: list[OutputError] = []
    listen = (options["host"], options["port"])
    with (
        common.stop_signal() as stop,
        running_mock(spec, options["fault"], options["state"], options["cassette"], listen, failures.append) as url,
    ):
        say(printable(url))
        while not stop.wait(_POLL_SECONDS):
            if failures:
                raise failures[0]
