"""Finding the promises, switching some off, and turning the rest into contracts."""

import pkgutil
from collections.abc import Sequence
from functools import cache
from importlib import import_module

from petit_replay import promises
from petit_replay.apostl.parser import FormulaError, parse
from petit_replay.apostl.rules import Moment, violations
from petit_replay.errors import OptionError
from petit_replay.model.resources import Kind, Role
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import Operation
from petit_replay.promises.kit.contracts import Clause, Contract, bound_names
from petit_replay.promises.kit.promise import Promise
from petit_replay.promises.kit.writes import phrases_for
from petit_replay.text import did_you_mean


@cache
def all_promises() -> dict[str, Promise]:
    """Each module of the package has one, as `PROMISE`."""
    modules = (each.name for each in pkgutil.iter_modules(promises.__path__) if not each.ispkg)
    found = (import_module(f"{promises.__name__}.{name}").PROMISE for name in modules)
    return {promise.name: promise for promise in sorted(found, key=lambda promise: promise.order)}


class Skips:
    """`--skip-promise NAME[:OPERATION]`, where OPERATION is whatever `--include` takes."""

    def __init__(self, texts: Sequence[str], operations: list[Operation]) -> None:
        self._skipped: set[tuple[str, Operation]] = set()
        for text in texts:
            name, _, pattern = (part.strip() for part in text.partition(":"))
            if name not in all_promises():
                hint = did_you_mean(name, all_promises()) or f" The promises: {', '.join(all_promises())}."
                raise OptionError(f"--skip-promise '{text}': no such promise.{hint}")
            selection = Selection([pattern] if pattern else ())
            if not (selected := list(filter(selection.selects, operations))) and pattern:
                hint = did_you_mean(pattern, (each.label for each in operations))
                raise OptionError(f"--skip-promise '{text}': '{pattern}' matches no operation.{hint}")
            self._skipped.update((name, operation) for operation in selected)

    def cover(self, promise: Promise, operation: Operation) -> bool:
        return (promise.name, operation) in self._skipped


def promises_of(role: Role) -> list[Promise]:
    return [promise for promise in all_promises().values() if promise.applies(role)]


def infer_contracts(role: Role, skips: Skips) -> list[Contract]:
    say, contracts, names = phrases_for(role), {}, bound_names(role)
    for promise in promises_of(role):
        for purpose, text, clause in promise.rules(say):
            # A reason to refuse demands nothing, and other promises' tests may need it.
            if clause is not Clause.MAY_REFUSE and skips.cover(promise, role.operation):
                continue
            try:
                formula = parse(text)
            except FormulaError:
                continue  # A parameter has a name that APOSTL cannot spell.
            if not any(violations(formula, Moment.AFTER_WRITE, names)):
                # Older cassettes have no reads for what had no inferred contract then.
                is_optional = promise.may_lack_evidence or role.kind in (Kind.ACTION, Kind.BULK)
                is_optional = is_optional or any(read in text for read in say.optional_reads)
                contracts[clause, text] = Contract(
                    role.operation.label, clause, text, formula, purpose, promise.name, is_optional
                )
    return list(contracts.values())
