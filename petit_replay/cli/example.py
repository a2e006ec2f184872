from pathlib import Path

import click


@click.command(
    "example", epilog="\b\nExample:\n  petit-replay example > api.yaml && petit-replay record api.yaml --mock"
)
def command() -> None:
    """Print the example document: a tournaments API with contracts."""
    click.echo((Path(__file__).parents[1] / "tournaments.yaml").read_text(encoding="utf-8"), nl=False)
