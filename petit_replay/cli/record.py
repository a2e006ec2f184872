from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import click

from petit_replay.cli import options as shared
from petit_replay.cli import plan_options, report_options, startup
from petit_replay.errors import OptionError

_EXAMPLES = """\b
Examples:
  petit-replay record openapi.json CMO --url http://localhost:8080
  petit-replay record openapi.json --url http://localhost:8080 -H 'Authorization: Bearer ${TOKEN}'
  petit-replay record openapi.json --mock --fault 'update-ignored:PUT /items/{id}'
"""


@click.command("record", epilog=_EXAMPLES)
@shared.document
@plan_options.planning
@shared.url
@click.option("--mock", is_flag=True, help="Test the document's own mock instead of a service.")
@shared.faults
@shared.cassette
@shared.consent
@shared.contracts
@shared.service
@report_options.reporting
def command(**options: Any) -> None:
    """Test a live service and write a cassette.

    SPEC is an OpenAPI document, as a file or URL. STRATEGY orders constructors (C), mutators (M) and
    observers (O), or is RND; the default is CMO.
    """
    with startup.lasting_objects():
        # The largest of the imports, which the job would otherwise make as it starts.
        import petit_addons.proxied  # noqa: F401

        from petit_replay.cli import common
        from petit_replay.cli.plans import plan_of
        from petit_replay.cli.reporting import Reporting
        from petit_replay.jobs.record import record
        from petit_replay.report.console import progress_bar, say
        from petit_replay.report.files import check_distinct
        from petit_replay.text import printable

    from_flags = {
        name
        for name in ("url", "mock")
        if click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
    }
    if len(from_flags) == 2:
        raise OptionError("give --url or --mock, not both.")
    mocks = options["mock"] and "url" not in from_flags
    if options["fault"] and not mocks:
        raise OptionError("--fault seeds a fault in the mock, so it needs --mock.")
    plan, spec, connection = plan_of(options), common.spec_of(options), common.connection_of(options)
    check_distinct([options["cassette"]], options["spec"], *options["overlay"])
    reporting = Reporting(options, options["cassette"])
    with ExitStack() as stack:
        if mocks:
            from petit_replay.jobs.mocking import running_mock

            url = stack.enter_context(running_mock(spec, options["fault"]))
            # The service's credentials are no business of the mock, and its token URL is not to be called.
            connection = replace(connection, url=url, client_id=None, client_secret=None)
        target = "its mock" if mocks else connection.base_for(spec)
        say(
            printable(
                f"Testing {target} in order {plan.strategy} with seed {plan.seed}; cassette {options['cassette']}"
            )
        )
        stop = stack.enter_context(common.stop_signal())
        progress = stack.enter_context(progress_bar(not reporting.traces))
        outcome = record(spec, plan, connection, options["cassette"], reporting.options, progress, stop)
    reporting.finish(outcome)
