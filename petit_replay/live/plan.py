"""The order in which operations are tested."""

from dataclasses import dataclass, field
from random import Random

from petit_replay import limits
from petit_replay.errors import OptionError
from petit_replay.model.resources import Role
from petit_replay.model.selection import Selection
from petit_replay.spec import Spec

RANDOM = "RND"


def parse_strategy(text: str) -> str:
    strategy = text.upper()
    if strategy != RANDOM and sorted(strategy) != ["C", "M", "O"]:
        raise OptionError(
            f"'{text}' is not a strategy. A strategy is RND, or the letters C, M and O in any order, such as CMO:\n"
            "  C    constructors (POST)\n"
            "  M    mutators (PUT, PATCH, DELETE)\n"
            "  O    observers (GET)\n"
            "  RND  all operations in random order"
        )
    return strategy


@dataclass(frozen=True)
class Plan:
    seed: int
    strategy: str = "CMO"
    rounds: int = 1
    classic: bool = False
    shuffle_apis: bool = False
    cleanup: bool = True
    selection: Selection = field(default_factory=Selection)
    workers: int = 1
    max_time: float | None = None
    """Seconds after which no further step is begun."""

    def __post_init__(self) -> None:
        if not 1 <= self.workers <= limits.WORKERS:
            raise OptionError(f"workers: expected 1 to {limits.WORKERS}.")
        if self.max_time is not None and not self.max_time > 0:
            raise OptionError("max-time: expected a number of seconds above 0.")
        if self.classic and self.workers > 1:
            raise OptionError("--classic tests one operation after another, so it takes no --workers.")


def category(role: Role) -> str:
    return "O" if not role.writes else "C" if role.operation.method == "POST" else "M"


def ordered(spec: Spec, plan: Plan, round_number: int) -> list[Role]:
    """API by API; within one, by category; within a category, at random."""
    random = Random(f"{plan.seed} order {round_number}")
    by_api: dict[str, list[Role]] = {}
    for operation, role in spec.model.roles.items():
        if plan.selection.selects(operation):
            by_api.setdefault(operation.api, []).append(role)
    apis = list(by_api.values())
    if plan.shuffle_apis:
        random.shuffle(apis)
    for roles in apis:
        random.shuffle(roles)
        if plan.strategy != RANDOM:
            roles.sort(key=lambda role: plan.strategy.index(category(role)))
    return [role for roles in apis for role in roles]
