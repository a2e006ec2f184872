"""`--include`, `--exclude` and `--allow`."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from petit_replay.errors import OptionError
from petit_replay.openapi.operations import Operation
from petit_replay.text import did_you_mean

ALLOWANCES = ("actions", "settings", "bulk", "races", "all")


def _names(operation: Operation) -> list[str]:
    names = (operation.label, operation.written_path, operation.operation_id, operation.api, *operation.tags)
    return [name for name in names if name]


def normal_label(text: str) -> str:
    """`get  /a` names `GET /a`."""
    method, _, path = text.strip().partition(" ")
    return f"{method.upper()} {path.strip()}" if path.strip().startswith(("/", "*")) else text


def _matches(pattern: str, operation: Operation) -> bool:
    return any(name == pattern or fnmatchcase(name, normal_label(pattern)) for name in _names(operation))


@dataclass(frozen=True)
class Selection:
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    allow: Sequence[str] = ()
    signs_in: bool = False
    """Whether the run has `--login`, and so depends on its user's name and password staying as they are."""

    def __post_init__(self) -> None:
        for kind in self.allow:
            if kind not in ALLOWANCES:
                raise OptionError(f"allow: expected one of {', '.join(ALLOWANCES)}, got '{kind}'.")

    def allows(self, kind: str) -> bool:
        return kind in self.allow or "all" in self.allow

    def check(self, operations: list[Operation]) -> list[str]:
        """An `--include` that selects nothing is an error. Returns warnings for such an `--exclude`."""

        def unmatched(option: str, patterns: Sequence[str]) -> list[str]:
            names = (name for operation in operations for name in _names(operation))
            idle = [pattern for pattern in patterns if not any(_matches(pattern, each) for each in operations)]
            return [f"{option} '{pattern}' matches no operation.{did_you_mean(pattern, names)}" for pattern in idle]

        for message in unmatched("--include", self.include):
            raise OptionError(message)
        return unmatched("--exclude", self.exclude)

    def excludes(self, operation: Operation) -> bool:
        return any(_matches(pattern, operation) for pattern in self.exclude)

    def selects(self, operation: Operation) -> bool:
        included = not self.include or any(_matches(pattern, operation) for pattern in self.include)
        return included and not self.excludes(operation)

    def names_exactly(self, operation: Operation) -> bool:
        """A tag or a wildcard is not consent to a bulk write."""
        return any(normal_label(pattern) in (operation.label, operation.operation_id) for pattern in self.include)
