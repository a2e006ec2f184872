"""Judging the clean-up's own DELETEs. It goes by exchanges alone, so a replay comes to the same verdicts."""

from collections.abc import Callable

from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.judge import Judge
from petit_replay.judge.verdicts import Judgement


class CleanupJudge:
    """They are no tests, so only one that is shown to have failed gets a verdict."""

    def __init__(self, judge: Judge, base_url: str, emit: Callable[[Judgement], None]) -> None:
        self._judge, self._base_url, self._emit = judge, base_url, emit
        self._span: Span | None = None
        self._waiting: tuple[Exchange, Span] | None = None
        self._last_step = 0

    def note(self, exchange: Exchange) -> None:
        if exchange.role is Purpose.PASSED:
            return
        if exchange.role is Purpose.CLEANUP and exchange.situation:
            return  # It undoes what a faulty write made, so nothing is promised of it.
        if exchange.role is not Purpose.CLEANUP:
            self.flush()
            self._span = None
            if exchange.role is not Purpose.PROBE:
                self._last_step = exchange.step
            return
        self._span = self._span or Span(self._judge.spec, self._base_url)
        if exchange.request.method == "GET":
            self._span.add(exchange)
            return
        self.flush()
        if exchange.request.method == "DELETE" and exchange.succeeded:
            self._waiting = (exchange, self._span)
        if not 300 <= (exchange.status or 0) < 400:
            self._span = Span(self._judge.spec, self._base_url)

    def flush(self) -> None:
        """No more reads will follow the last DELETE."""
        if not self._waiting or not self._span:
            return
        (exchange, before), self._waiting = self._waiting, None
        spec = self._judge.spec
        route = spec.router.match("DELETE", exchange.request.url)
        if route and not route.operation.flaw:
            call = Call(spec, route, exchange.request, exchange.response)
            if result := self._judge.assess_cleanup(call, exchange, self._last_step, before, self._span):
                self._emit(result)
