from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.text import count, printable, printable_lines

_EXAMPLES = """\b
Example:
  petit-replay lint openapi.json --overlay contracts.yaml --strict
  petit-replay lint openapi.json --model --from petit-cassette.jsonl
"""


@click.command("lint", epilog=_EXAMPLES)
@shared.document
@click.option("--strict", is_flag=True, help="Exit 1 for a warning.")
@click.option("--model", is_flag=True, help="Show the resources as understood, and why some writes have no contract.")
@click.option("--from", type=shared.FILE, metavar="CASSETTE", help="Go by the facts that this run found.")
@shared.contracts
@shared.access
def command(**options: Any) -> None:
    """Check the document, its facts and its contracts. Exit 2 lists every error."""
    from petit_replay.cli import common
    from petit_replay.jobs.lint import lint
    from petit_replay.jobs.outline import outline
    from petit_replay.jobs.surveyed import surveyed
    from petit_replay.report.console import say

    spec, selection = common.spec_of(options, allow_problems=True), common.selection_of(options)
    spec = surveyed(spec, options["from"]) if options["from"] else spec
    warnings = lint(spec) + selection.check(spec.operations)
    if options["model"]:
        say(*outline(spec, selection), "")
    for warning in warnings:
        say(f"warning: {printable_lines(warning)}")
    spec.require_sound_contracts()
    selected = [operation for operation in spec.model.roles if selection.selects(operation)]
    contracts = [*spec.invariants, *(contract for operation in selected for contract in spec.contracts(operation).all)]
    inferred = sum(contract.inferred for contract in contracts)
    facts = [count(len(selected), "operation"), count(len(spec.model.resources), "resource")]
    facts += [f"{len(contracts) - inferred} written and {inferred} inferred contracts", count(len(warnings), "warning")]
    say(printable(f"{spec.name}: {', '.join(facts)}."))
    click.get_current_context().exit(1 if warnings and options["strict"] else 0)
