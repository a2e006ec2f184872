"""The latest accepted writes, from which a failure can be reproduced. Its size does not grow with a run."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator

from petit_replay.cassette.format import Exchange, Message
from petit_replay.model.situations import RACE
from petit_replay.openapi.operations import SAFE_METHODS

_MOST_WRITES = 2000
_MOST_BYTES = 4 * 1024 * 1024


def _size(message: Message | None) -> int:
    return len(message.json) + len(message.text or message.base64 or "") if message else 0


class Trail:
    def __init__(self) -> None:
        self._writes: OrderedDict[object, tuple[Exchange, int]] = OrderedDict()
        self._bytes = 0

    def note(self, exchange: Exchange) -> None:
        """A write may be told twice: as it passes, and with its verdict. Not every one gets a verdict."""
        if exchange.request.method in SAFE_METHODS or not (exchange.succeeded or exchange.situation == RACE):
            return
        key, writes = (exchange.started, exchange.step, exchange.request.url), self._writes
        if key not in writes:
            writes[key] = (exchange, size := _size(exchange.request) + _size(exchange.response))
            self._bytes += size
            while self._bytes > _MOST_BYTES or len(writes) > _MOST_WRITES:
                self._bytes -= writes.popitem(last=False)[1][1]

    def noting(self, exchanges: Iterable[Exchange]) -> Iterator[Exchange]:
        for exchange in exchanges:
            if exchange.request.method != "GET":
                self.note(exchange)
            yield exchange

    def before(self, exchange: Exchange) -> list[Exchange]:
        """Oldest first. Where clocks are coarse, the order in which they were told decides."""
        earlier = []
        for each, _ in sorted(self._writes.values(), key=lambda entry: entry[0].started):
            if each.request is exchange.request or each.started > exchange.started:
                break
            if each.succeeded and not self._is_rival(each, exchange):
                earlier.append(each)
        return earlier

    def rival_of(self, exchange: Exchange) -> Exchange | None:
        return next((each for each, _ in self._writes.values() if self._is_rival(each, exchange)), None)

    def _is_rival(self, one: Exchange, other: Exchange) -> bool:
        return one.situation == other.situation == RACE and one.step == other.step and one.request is not other.request
