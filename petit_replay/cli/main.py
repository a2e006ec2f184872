"""The `petit-replay` command. Command modules import their work lazily, so that `--help` is quick."""

import gc
import io
import sys
import traceback
from typing import Any

import click

from petit_replay import __version__
from petit_replay.cli import (
    clean,
    completion,
    example,
    infer,
    lint,
    mock,
    mutate,
    proxy,
    record,
    replay,
    rerun,
    startup,
)
from petit_replay.errors import PetitError
from petit_replay.text import printable_lines

_EXAMPLES = """\b
Examples:
  petit-replay example > api.yaml
  petit-replay record api.yaml --mock --fault tournament-update
  petit-replay record openapi.json CMO --url http://localhost:8080
  petit-replay replay openapi.json petit-cassette.jsonl

Exit 0: no NOT OK. Exit 1: a NOT OK. Exit 2: the job could not be done.
"""


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (PetitError, KeyboardInterrupt) as error:
            click.echo(f"petit-replay: {printable_lines(str(error)) or 'interrupted.'}", err=True)
            ctx.exit(2)


@click.group(
    cls=_Commands, epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="petit-replay", message="%(prog)s %(version)s")
def cli() -> None:
    """Find logic faults in a REST API from its OpenAPI document."""


for _module in (record, replay, proxy, rerun, clean, mock, mutate, infer, lint, example, completion):
    cli.add_command(_module.command)


def main() -> None:
    startup.collect_rarely()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        cli(prog_name="petit-replay")
    except Exception:
        # Python would exit 1, which here means that the service has a fault.
        print(printable_lines(traceback.format_exc()), end="", file=sys.stderr)
        print("petit-replay: internal error; please report it with the lines above.", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # Spares the interpreter one last search as it exits.
