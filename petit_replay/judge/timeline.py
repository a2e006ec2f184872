"""Judging recorded exchanges: rebuilding, for each step, the state before and after it."""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from petit_replay.apostl.values import Unknown
from petit_replay.cassette.format import Exchange, Heading, Mode, Purpose, Request, answered_by
from petit_replay.judge.call import Call
from petit_replay.judge.cleanup import CleanupJudge
from petit_replay.judge.evidence import NOT_RECORDED, Span
from petit_replay.judge.hindsight import Hindsight
from petit_replay.judge.history import in_judging_order
from petit_replay.judge.judge import Judge
from petit_replay.judge.ordering import InOrder
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.model.selection import Selection
from petit_replay.model.situations import RACE
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.openapi.routing import Route
from petit_replay.spec import Spec
from petit_replay.text import shorten

_LOOKAHEAD = 1000
_SAMPLING_SINCE = 3
_MOST_UNMATCHED_KINDS = 200
# HAR files round times to milliseconds.
_CLOCK_SLACK = 0.001


def sound_route(spec: Spec, request: Request) -> Route | None:
    route = spec.router.match(request.method, request.url)
    return route if route and not route.operation.flaw else None


def judge_of(heading: Heading, spec: Spec, selection: Selection) -> Judge:
    """One that asks for the reads which such a recording has."""
    samples = heading.version >= _SAMPLING_SINCE and heading.mode is not Mode.PASSIVE
    return Judge(spec, selection, samples, Hindsight(heading.disturbances))


def count_unmatched(unmatched: Counter[str], request: Request) -> None:
    label = f"{request.method} {shorten(request.url.partition('?')[0], 120)}"
    unmatched[label if label in unmatched or len(unmatched) < _MOST_UNMATCHED_KINDS else "others"] += 1


def _was_only_a_trial(result: Judgement, accepted: set[Operation]) -> bool:
    """A refusal that led to a body which is accepted, or a step that was sent before it was known what to read."""
    status = result.exchange.status if result.exchange else None
    if result.verdict is not Verdict.INCONCLUSIVE or not status or status in (401, 429):
        return False
    if status >= 400:
        return result.operation in accepted
    return any(isinstance(truth, Unknown) and str(truth).endswith(NOT_RECORDED) for _, truth in result.checks)


_Lane = Generator[None, Exchange | None, None]
"""It is sent each exchange, and then None."""


def _started(lane: _Lane) -> _Lane:
    next(lane)
    return lane


def _end(*lanes: _Lane) -> None:
    for lane in lanes:
        with suppress(StopIteration):
            lane.send(None)


@dataclass(slots=True)
class _Step:
    exchange: Exchange
    route: Route
    number: int
    before: Span
    after: Span
    rival: Exchange | None = None


class Timeline:
    def __init__(
        self,
        spec: Spec,
        base_url: str,
        selection: Selection,
        emit: Callable[[Judgement], None],
        judge: Judge | None = None,
    ) -> None:
        self.spec = spec
        self.unmatched: Counter[str] = Counter()
        self._base_url = base_url
        self._selection = selection
        self._selected = {operation for operation in spec.operations if selection.selects(operation)}
        self._judge = judge or Judge(spec, selection)
        self._emit = emit
        self._surveyed: set[Operation] | None = None
        """While the survey is judged: the operations that it got accepted."""

    def _span(self, gap: str | None = None) -> Span:
        span = Span(self.spec, self._base_url)
        span.gap = gap or span.gap
        return span

    def _settle(self, step: _Step, passive: bool = False) -> None:
        exchange, judge, route, rival = step.exchange, self._judge, step.route, step.rival
        if rival:
            exchange, rival = in_judging_order(exchange, rival)
            route = sound_route(self.spec, exchange.request) or route
        call = Call(self.spec, route, exchange.request, exchange.response)
        call.after, call.situation, call.rival = step.after, exchange.situation, rival
        if opening := judge.opening(call, step.number, step.before):
            self._emit(opening)
        result = judge.assess(call, exchange, step.number, step.before, step.after)
        if self._surveyed is not None and _was_only_a_trial(result, self._surveyed):
            return
        if passive and exchange.status == 202 and result.failures:
            result.verdict, result.failures = Verdict.INCONCLUSIVE, None
            result.reason = "accepted with 202, and no recorded read shows the work done"
        for judgement in judge.conclude(call, result):
            if judgement is not result or call.operation in self._selected or exchange.role is Purpose.SETUP:
                self._emit(judgement)

    def judge_survey(self, exchanges: list[Exchange]) -> None:
        """With the facts that it led to."""
        steps = (each.request for each in exchanges if each.succeeded and each.role is Purpose.SETUP)
        self._surveyed = {route.operation for request in steps if (route := sound_route(self.spec, request))}
        self.judge_probed(exchanges, Mode.RECORD)
        self._surveyed = None
        self._judge.state_changed()

    def judge_probed(self, exchanges: Iterable[Exchange], mode: Mode) -> None:
        """Each worker's exchanges are judged by themselves."""
        in_order, alone = InOrder(self._emit), _started(self._lane(mode))
        workers: dict[int, _Lane] = {}
        for exchange in exchanges:
            if exchange.lane:
                if not workers:
                    _end(alone)
                    self._judge.state_changed()
                    alone = _started(self._lane(mode))
                if exchange.lane not in workers:
                    judge = self._judge.for_worker(self._judge.hindsight)
                    own = Timeline(self.spec, self._base_url, self._selection, in_order.add, judge)
                    own.unmatched = self.unmatched
                    workers[exchange.lane] = _started(own._lane(mode))
                workers[exchange.lane].send(exchange)
                continue
            if workers and exchange.role is not Purpose.PASSED:
                _end(*workers.values())
                workers.clear()
                in_order.flush()
            alone.send(exchange)
        _end(*workers.values())
        in_order.flush()
        _end(alone)

    def _lane(self, mode: Mode) -> _Lane:
        """Each step is judged on exactly the reads that it had live. The survey looks on until its next request."""
        spec, judge, roles = self.spec, self._judge, self.spec.model.roles
        span, step, number = self._span(), None, -1
        probe, is_proxy, is_survey = Purpose.PROBE, mode is Mode.PROXY, self._surveyed is not None
        cleanup, was_cleaning = CleanupJudge(judge, self._base_url, self._emit), False
        while (exchange := (yield)) is not None:
            role = exchange.role
            if exchange.step != number and role is not Purpose.PASSED and not (is_survey and role is probe):
                if step:
                    self._settle(step)
                step, number = None, exchange.step
                if is_proxy:
                    span = self._span()
                    judge.state_changed()
            if role is not Purpose.PASSED and (was_cleaning or role is not probe):
                cleanup.note(exchange)
                was_cleaning = role is Purpose.CLEANUP
            if role is probe:
                if exchange.situation:
                    span.of_other_user().add(exchange)
                elif span.add(exchange).status >= 500 or judge.has_failed_probes:
                    judge.note_probe(exchange)
            elif role is Purpose.PASSED:
                if not sound_route(spec, exchange.request):
                    count_unmatched(self.unmatched, exchange.request)
            elif step and exchange.situation == RACE:
                step.rival = exchange
            elif step:
                step.exchange = answered_by(step.exchange, exchange)
                if step.exchange.request.method == "GET":
                    span.add_tested(step.exchange)
            elif role is Purpose.CLEANUP and exchange.request.method == "GET":
                span.add_tested(exchange)
            elif role is not Purpose.CLEANUP and (route := sound_route(spec, exchange.request)):
                before, span = span, self._span() if roles[route.operation].writes else span
                step = _Step(exchange, route, number, before, span)
                if exchange.request.method == "GET":
                    span.add_tested(exchange)
            else:
                if role is not Purpose.CLEANUP:
                    count_unmatched(self.unmatched, exchange.request)
                if exchange.request.method not in SAFE_METHODS:
                    span = self._span()
                    judge.state_changed(exchange)
        if step:
            self._settle(step)
        cleanup.flush()

    def judge_passive(self, exchanges: Iterable[Exchange], identity: Callable[[Request], object]) -> None:
        """A step waits for the next write, since any read until then shows the state that it left."""
        spans: dict[object, Span] = {}
        waiting: list[_Step] = []
        number = 0
        for exchange, route, writes, overlaps in self._with_overlaps(exchanges):
            if writes or len(waiting) >= _LOOKAHEAD:
                while waiting:
                    self._settle(waiting.pop(0), passive=True)
            user = identity(exchange.request)
            before = after = spans.get(user) or spans.setdefault(user, self._span())
            if writes:
                after = self._span()
                spans = {user: after}
            if overlaps:
                before = after = self._span("cannot be known: a write overlapped this request in time")
            if writes and (overlaps or not route):
                self._judge.state_changed()
            if exchange.request.method == "GET":
                after.add_tested(exchange)
            if route:
                number += 1
                waiting.append(_Step(exchange, route, number, before, after))
            else:
                count_unmatched(self.unmatched, exchange.request)
        for step in waiting:
            self._settle(step, passive=True)

    def _with_overlaps(self, exchanges: Iterable[Exchange]) -> Iterator[tuple[Exchange, Route | None, bool, bool]]:
        """Exchanges come in the order in which they ended, so a slow write is known only after those it overlaps."""
        window: deque[tuple[Exchange, Route | None, bool]] = deque()
        overlapped: set[int] = set()
        last_write_ended = float("-inf")

        def oldest() -> tuple[Exchange, Route | None, bool, bool]:
            entry = window.popleft()
            was_overlapped = id(entry[0]) in overlapped
            overlapped.discard(id(entry[0]))
            return *entry, was_overlapped

        for exchange in exchanges:
            route = sound_route(self.spec, exchange.request)
            writes = (
                self.spec.model.roles[route.operation].writes if route else exchange.request.method not in SAFE_METHODS
            )
            started = exchange.started + _CLOCK_SLACK
            if started < last_write_ended:
                overlapped.add(id(exchange))
            if writes:
                last_write_ended = max(last_write_ended, exchange.ended)
                for earlier, _, _ in reversed(window):
                    if earlier.ended <= started:
                        break
                    overlapped.add(id(earlier))
            window.append((exchange, route, writes))
            if len(window) > _LOOKAHEAD:
                yield oldest()
        while window:
            yield oldest()
