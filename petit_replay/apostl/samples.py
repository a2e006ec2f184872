"""Lists that are too long to read at every step. Of these an inferred contract gets some rows, and more on demand."""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, Protocol

from petit_replay.apostl.compare import OPERATORS
from petit_replay.apostl.values import PartialList, PickTree, Unknown, pick


class Uncovered(Unknown):
    """It held wherever it was looked at, and the rest was left out on purpose. That makes no verdict inconclusive."""

    def __init__(self, reason: str, subject: str | None = None) -> None:
        super().__init__(reason)
        self.subject = subject
        """The read of which only a part was made."""


class SampleSource(Protocol):
    def uncovered(self) -> Uncovered: ...

    def whole(self) -> list[Any]:
        """Raises `Uncovered` if the list is too long."""

    def rules_out(self, row: Any) -> bool:
        """Whether a row that the sample lacks cannot be in the rest either."""


class Sample(PartialList):
    def __init__(self, rows: Iterable[Any], source: SampleSource, picks: tuple[PickTree, ...] = ()) -> None:
        super().__init__(rows)
        self.source, self._picks = source, picks

    def picked(self, tree: PickTree) -> "Sample":
        return Sample((pick(row, tree) for row in self), self.source, (*self._picks, tree))

    def whole(self) -> Any:
        return reduce(pick, self._picks, self.source.whole())


def widened(value: Any) -> Any:
    """For whatever needs all of a list."""
    return value.whole() if type(value) is Sample else value


def comparing_samples(operator: str) -> Callable[[Any, Any], bool]:
    compare = OPERATORS[operator]

    def compared(left: Any, right: Any) -> bool:
        if type(left) is not Sample and type(right) is not Sample:
            return compare(left, right)
        if operator == "in" and type(left) is not Sample:
            try:
                return compare(left, right)
            except Unknown:
                if right.source.rules_out(left):
                    return False
                raise right.source.uncovered() from None
        if operator in ("==", "!=") and right == []:
            return compare(list(left), right)
        return compare(widened(left), widened(right))

    return compared
