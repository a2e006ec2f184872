from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.text import count, printable

_EXAMPLES = """\b
Example:
  petit-replay infer openapi.json -o contracts.yaml
  petit-replay record openapi.json --overlay contracts.yaml --infer none
  petit-replay infer openapi.json --from petit-cassette.jsonl -o contracts.yaml
"""


@click.command("infer", epilog=_EXAMPLES)
@shared.document
@click.option(
    "-o",
    "--output",
    type=shared.FILE,
    help="Write here, as JSON if it ends in .json. [default: YAML on standard output]",
)
@click.option(
    "--from", type=shared.FILE, metavar="CASSETTE", help="Also write the facts that this run found, and follow them."
)
@shared.contracts
@shared.access
def command(**options: Any) -> None:
    """Write the inferred contracts as an OpenAPI Overlay, to edit and commit."""
    from petit_replay.cli import common
    from petit_replay.files import replacing
    from petit_replay.jobs.infer import inferred_by_operation, overlay_json, overlay_yaml
    from petit_replay.jobs.surveyed import findings_to_state, surveyed
    from petit_replay.report.console import say
    from petit_replay.report.files import check_distinct

    spec, selection, output = common.spec_of(options), common.selection_of(options), options["output"]
    selection.check(spec.operations)
    if cassette := options["from"]:
        spec = surveyed(spec, cassette)
    inferred = inferred_by_operation(spec, selection)
    findings = findings_to_state(spec, list(filter(selection.selects, spec.model.roles))) if cassette else []
    text = (overlay_json if output and output.suffix.lower() == ".json" else overlay_yaml)(spec, inferred, findings)
    if not output:
        say(text.rstrip("\n"))
        return
    check_distinct([output], options["spec"], cassette, *options["overlay"])
    with replacing(output) as file:
        file.write(text.encode())
    contracts = count(sum(map(len, inferred.values())), "contract")
    hint = (
        " Operations with written contracts get more with --infer all."
        if not inferred and any(spec.written.values())
        else ""
    )
    guesses = sum(each.is_guess for each in findings)
    facts = f"{count(len(findings), 'fact')} ({guesses} guessed), and " if cassette else ""
    say(printable(f"Wrote {facts}{contracts} for {count(len(inferred), 'operation')} to {output}.{hint}"))
