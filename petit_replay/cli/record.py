from contextlib import ExitStack
from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.cli import plan_options, report_options, startup
from petit_replay.errors import OptionError

_EXAMPLES = """\b
Examples:
  petit-replay record http://localhost:8000 --login alice:wonderland1
  petit-replay record --app main:app
  petit-replay record openapi.json CMO --url http://localhost:8080
  petit-replay record openapi.json --url http://localhost:8080 -H 'Authorization: Bearer ${TOKEN}'
  petit-replay record openapi.json --mock --fault 'update-ignored:PUT /items/{id}'
"""


@click.command("record", epilog=_EXAMPLES)
@click.argument("spec", type=click.Path(), required=False)
@shared.overlay
@shared.config
@plan_options.planning
@plan_options.pacing
@shared.url
@shared.app
@click.option("--mock", is_flag=True, help="Test the document's own mock instead of a service.")
@shared.faults
@shared.cassette
@shared.consent
@shared.contracts
@shared.service
@report_options.reporting
def command(**options: Any) -> None:
    """Test a live service and write a cassette.

    SPEC is an OpenAPI document, as a file or URL, or the URL of a service that serves its own. STRATEGY orders
    constructors (C), mutators (M) and observers (O), or is RND; the default is CMO.
    """
    startup.collect_old_cycles()
    if options["workers"] > 1:
        startup.switch_threads_rarely()
    with startup.lasting_objects():
        # The largest of the imports, which the job would otherwise make as it starts.
        import petit_addons.proxied  # noqa: F401

        from petit_replay.cli import common
        from petit_replay.cli.plans import plan_of
        from petit_replay.cli.reporting import Reporting
        from petit_replay.jobs.record import record
        from petit_replay.openapi.urls import request_target
        from petit_replay.report.console import progress_bar, say
        from petit_replay.report.curl import shell_word
        from petit_replay.report.files import check_distinct
        from petit_replay.text import printable

    if options["app"] and _is_strategy(options["spec"]):
        options.update(strategy=options["spec"], spec=None)
    mocks = options["mock"] and not common.is_flag("url") and not common.is_flag("app")
    if options["fault"] and not mocks:
        raise OptionError("--fault seeds a fault in the mock, so it needs --mock.")
    plan, given = plan_of(options), options["spec"]
    with ExitStack() as stack:
        spec, connection = common.reach(options, stack)
        check_distinct([options["cassette"]], options["spec"], *options["overlay"])
        reporting = Reporting(options, options["cassette"])
        if mocks:
            from petit_mock.options import MockOptions

            from petit_replay.jobs.mocking import serving_mock

            served = stack.enter_context(serving_mock(spec, MockOptions(faults=options["fault"])))
            connection = connection.for_mock(str(served))
        target = "its mock" if mocks else options["app"] or connection.base_for(spec)
        if spec.found_at and spec.name != given:
            target += f" by {request_target(spec.name)}"
        say(
            printable(
                f"Testing {target} in order {plan.strategy} with seed {plan.seed}; cassette {options['cassette']}"
            )
        )
        stop = stack.enter_context(common.stop_signal())
        progress = stack.enter_context(progress_bar(not reporting.traces))
        outcome = record(spec, plan, connection, options["cassette"], reporting.options, progress, stop)
    if options["app"]:  # Its URL has gone with it.
        url, app = f"--url {shell_word(options['url'])}", f"--app {shell_word(options['app'])}"
        outcome.remarks = [remark.replace(url, app) for remark in outcome.remarks]
    reporting.finish(outcome)


def _is_strategy(word: str | None) -> bool:
    """With --app there need be no SPEC before it."""
    return word is not None and (sorted(word.upper()) == sorted("CMO") or word.upper() == "RND")
