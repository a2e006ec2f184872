from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.cli import plan_options, report_options

_EXAMPLES = """\b
Examples:
  petit-replay mutate openapi.json
  petit-replay mutate openapi.json --infer all --min-score 90 --report-html faults.html
"""


@click.command("mutate", epilog=_EXAMPLES)
@shared.document
@plan_options.planning
@click.option(
    "--min-score", type=click.FloatRange(0, 100), default=0, metavar="PERCENT", help="Exit 1 if the score is lower."
)
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True, help="Test this many faults at once.")
@click.option(
    "--allow",
    multiple=True,
    type=click.Choice(["actions", "settings", "bulk", "races", "all"]),
    help="Send only these further kinds of write, as record would. Repeatable. [default: all]",
)
@click.option("--all-faults", is_flag=True, help="Seed every kind of fault, also where no contract is inferred.")
@shared.contracts
@shared.access
@report_options.report_json
@report_options.report_html
def command(**options: Any) -> None:
    """Find the seeded faults that these contracts miss."""
    import msgspec

    from petit_replay.cli import common
    from petit_replay.cli.plans import plan_of
    from petit_replay.files import replacing
    from petit_replay.jobs.mutate import mutate
    from petit_replay.report.console import progress_bar, say
    from petit_replay.report.files import ReportFiles
    from petit_replay.report.html import write_mutation_html
    from petit_replay.report.mutation import mutation_data, print_mutation

    # A gate in CI must give the same score for the same document.
    plan, spec = plan_of({**options, "seed": options["seed"] or 0}), common.spec_of(options)
    files = ReportFiles(json=options["report_json"], html=options["report_html"])
    files.check(options["spec"], *options["overlay"])
    say(f"Testing each fault in order {plan.strategy} with seed {plan.seed}")
    with progress_bar() as progress:
        mutation = mutate(spec, plan, progress, options["jobs"], options["all_faults"])
    print_mutation(mutation)
    if files.json:
        with replacing(files.json) as file:
            file.write(msgspec.json.format(msgspec.json.encode(mutation_data(mutation))) + b"\n")
    if files.html:
        with replacing(files.html) as file:
            write_mutation_html(mutation, file)
    if mutation.score < options["min_score"]:
        say(f"That is below --min-score {options['min_score']:g}.")
        click.get_current_context().exit(1)
