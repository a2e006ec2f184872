import json
import sys
from datetime import datetime
from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.errors import OutputError
from petit_replay.text import printable, shorten

_EXAMPLES = """\b
Examples:
  petit-replay mock openapi.json --port 8080 --fill 20 --watch
  petit-replay mock openapi.json --port 8080 --data db.json --delay 100-500
  petit-replay mock openapi.json --port 8080 --state data.json
  petit-replay mock openapi.json --list-faults
  petit-replay mock openapi.json --port 8080 --fault 'write-not-stored:POST /items'
  petit-replay mock openapi.json --port 8080 --cassette petit-cassette.jsonl
"""
_POLL_SECONDS = 0.2
_AS_GIVEN = ("state", "data", "fill", "seed", "lenient", "require_auth", "cassette", "host", "port", "control_token")
_LONGEST_URL, _LONGEST_REASON = 200, 160


def _request_line(request: dict[str, Any]) -> str:
    """A refusal comes with its body, which says why."""
    status, body = request["status"], request["response"]["body"]
    reason = f"  {json.dumps(body, ensure_ascii=False)}" if status >= 400 and body else ""
    moment = datetime.fromisoformat(request["time"]).astimezone()
    asked = f"{request['method']} {shorten(request['url'], _LONGEST_URL)}"
    return printable(f"{moment:%H:%M:%S} {status} {asked}{shorten(reason, _LONGEST_REASON)}")


@click.command("mock", epilog=_EXAMPLES)
@shared.document
@shared.listening
@click.option(
    "--data", type=shared.FILE, help="Start with this state file or json-server db.json. It is never written."
)
@click.option("--fill", type=int, default=0, metavar="N", help="Start with N made-up rows of each resource.")
@click.option("--seed", type=int, default=0, show_default=True, help="Decides the rows of --fill, and the delays.")
@click.option("--state", type=shared.FILE, help="Keep the data in this JSON file. An existing one is seed data.")
@click.option("--lenient", is_flag=True, help="Supply an absent parent instead of answering 404.")
@click.option("--delay", metavar="MS[-MS]", help="Wait this long before each answer, or a random time in the range.")
@click.option("--require-auth", is_flag=True, help="Answer 401 without the credentials that the document asks for.")
@click.option("--watch", is_flag=True, help="Reload the document and overlays when they change. The data stays.")
@shared.faults
@click.option("--list-faults", is_flag=True, help="List the faults that apply, and exit.")
@click.option("--cassette", type=shared.FILE, help="Answer from this recording instead of from state.")
@click.option(
    "--ignore-param",
    multiple=True,
    metavar="NAME",
    help="Match recorded requests without this query parameter or body field. Repeatable.",
)
@click.option(
    "--control-token",
    envvar="PETIT_REPLAY_CONTROL_TOKEN",
    metavar="TOKEN",
    help="Ask for this at /__petit/. [default: none on loopback, else a random one; env: PETIT_REPLAY_CONTROL_TOKEN]",
)
@shared.access
def command(**options: Any) -> None:
    """Serve a stateful backend made from the document alone."""
    from petit_mock.faults import Catalogue
    from petit_mock.options import Delay, MockOptions

    from petit_replay.cli import common
    from petit_replay.report.console import say

    spec = common.spec_of(options)
    if options["list_faults"]:
        catalogue = Catalogue(spec)
        named = [f"{name}  ({catalogue.parse(name)})" for name in catalogue.named()]
        say(*map(printable, [*named, *map(str, catalogue.applicable())]))
        return
    from petit_replay.jobs.mocking import serving_mock
    from petit_replay.jobs.watching import Watch

    chosen = MockOptions(
        faults=options["fault"],
        delay=Delay.parse(options["delay"]),
        ignore_params=options["ignore_param"],
        **{name: options[name] for name in _AS_GIVEN},
    )
    context = click.get_current_context()

    def load_again() -> Any:
        with context.scope(cleanup=False):  # It runs on another thread.
            return common.spec_of(options)

    watch = Watch([options["spec"], *options["overlay"]], load_again) if options["watch"] else None
    # A pipe that is read only for the URL would fill up, and stop the mock.
    on_request = (lambda request: say(_request_line(request))) if sys.stdout.isatty() else None
    failures: list[OutputError] = []
    with common.stop_signal() as stop, serving_mock(spec, chosen, watch, failures.append, on_request) as url:
        say(printable(url))
        page = url.page.partition("#")[0] if chosen.control_token else url.page
        if on_request or "#" in page:
            click.echo(printable(f"Its page: {page}"), err=True)
        while not stop.wait(_POLL_SECONDS):
            if failures:
                raise failures[0]
