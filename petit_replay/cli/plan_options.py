"""The options that say which tests run, and in what order."""

import click

from petit_replay import limits
from petit_replay.cli.options import group

planning = group(
    click.argument("strategy", default="CMO"),
    click.option("--seed", type=int, help="Fixes all data and orders. [default: random; for mutate, 0]"),
    click.option(
        "--rounds",
        type=click.IntRange(1),
        default=1,
        show_default=True,
        help="Repeat with boundary values and optional fields.",
    ),
    click.option("--classic", is_flag=True, help="The thesis algorithm: each operation once, with no set-up."),
    click.option("-r", "--random-apis", is_flag=True, help="Test the APIs in random order."),
)
pacing = group(
    click.option(
        "--workers",
        type=click.IntRange(1, limits.WORKERS),
        default=1,
        show_default=True,
        help="Test this many unrelated resources side by side.",
    ),
    click.option("--max-time", type=float, metavar="SECONDS", help="Then begin no more tests, and clean up."),
)
