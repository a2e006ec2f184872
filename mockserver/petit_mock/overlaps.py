"""The faults of a race. The mock answers in turn, so a write with no request since the last one counts as its rival."""

from dataclasses import replace

from petit_mock.faults import Fault, FaultKind
from petit_mock.messages import Order
from petit_mock.sabotage import Active
from petit_mock.world import Entry
from petit_replay.openapi.operations import Operation

_CHECKS = (FaultKind.DUPLICATE_ACCEPTED, FaultKind.INVARIANT_IGNORED)


class Overlaps:
    def __init__(self) -> None:
        self._last: Operation | None = None
        self._is_second = False
        self._loaded: Entry | None = None
        """The first one's thing, as that found it."""

    def begin(self, operation: Operation, active: Active) -> Active:
        """The second one has made its checks before the first one was stored."""
        self._is_second = operation is self._last and not self._is_second
        self._last = operation
        if self._is_second and FaultKind.CHECKED_TOO_EARLY in active:
            return active | {kind: Fault(kind, operation) for kind in _CHECKS}
        return active

    def bend(self, order: Order, active: Active) -> Order:
        """The second one saves the whole thing as it was before the first one."""
        loaded, target = self._loaded, order.target
        self._loaded = target
        is_same = loaded and target and (loaded.places, loaded.key) == (target.places, target.key)
        is_lost = self._is_second and is_same and FaultKind.CONCURRENT_UPDATE_LOST in active
        return replace(order, target=loaded) if is_lost else order
