"""From parsed options to the plan of a run."""

import random

from petit_replay.cli.common import Options, selection_of
from petit_replay.live.plan import Plan, parse_strategy


def plan_of(options: Options) -> Plan:
    seed = random.randrange(1_000_000) if options["seed"] is None else options["seed"]
    strategy, cleanup = parse_strategy(options["strategy"]), not options.get("no_cleanup")
    return Plan(
        seed,
        strategy,
        options["rounds"],
        options["classic"],
        options["random_apis"],
        cleanup,
        selection_of(options),
        options.get("workers", 1),
        options.get("max_time"),
    )
