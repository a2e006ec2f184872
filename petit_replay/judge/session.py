"""Judging steps as they happen: the reads before a request, and the reads after it."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice

from petit_replay.apostl.rounds import in_rounds
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import Unknown
from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.judge.addresses import subject_of, written_url
from petit_replay.judge.call import Call
from petit_replay.judge.cleanup import CleanupJudge
from petit_replay.judge.evidence import Span, wildcard_text
from petit_replay.judge.jobs import is_at_work
from petit_replay.judge.judge import Judge, check_all
from petit_replay.judge.sampler import Sampler
from petit_replay.judge.samples import item_pattern
from petit_replay.judge.verdicts import Check, Judgement
from petit_replay.model.resources import Kind
from petit_replay.promises.kit.contracts import Clause, Contract

# 202 says that the work is not done yet, so it is given time even without --settle.
_ACCEPTED_SECONDS = 5.0
_NEIGHBOURS = 4
_REMEMBERED_URLS = 500
_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 1.0


def patience(settle: float | None, write: Exchange) -> float:
    """How many seconds reads may lag behind this write."""
    return settle if settle is not None else _ACCEPTED_SECONDS if write.status == 202 else 0


class Session:
    """`get` sends a GET as part of the step with that number, and returns the exchange."""

    def __init__(
        self,
        judge: Judge,
        base_url: str,
        get: Callable[[str, int], Exchange],
        emit: Callable[[Judgement], None],
        settle: float | None = None,
        get_together: Callable[[list[str], int], list[Exchange]] | None = None,
        pause: Callable[[float], None] = time.sleep,
        numbers: Iterator[int] | None = None,
    ) -> None:
        self.judge = judge
        self.numbers = numbers or count(1)
        self._number: int | None = None
        self._base_url = base_url
        self._get, self._get_together, self._pause = get, get_together, pause
        self._beyond_reach: set[str] = set()
        self._emit = emit
        self._settle = settle
        self._recent: dict[str, None] = {}
        self.span = self._new_span()
        self.cleanup = CleanupJudge(judge, base_url, emit)

    @property
    def number(self) -> int:
        """Of the step in hand, or of the next one. Workers draw theirs from one series."""
        self._number = self._number or next(self.numbers)
        return self._number

    def hand_over(self, judge: Judge, emit: Callable[[Judgement], None], skips_a_number: bool = False) -> None:
        """The steps from here on are this judge's."""
        self.judge, self._emit = judge, emit
        self.cleanup = CleanupJudge(judge, self._base_url, emit)
        self._number = None if skips_a_number else self._number
        self.forget()

    def _new_span(self) -> Span:
        span = Span(self.judge.spec, self._base_url, lambda url: self._noted(self._get(url, self.number)))
        span.beyond_reach = self._beyond_reach
        if together := self._get_together:
            span.send_together = lambda urls: list(map(self._noted, together(urls, self.number)))
        return span

    def _noted(self, exchange: Exchange) -> Exchange:
        url = exchange.request.url
        self.judge.note_probe(exchange)
        self._recent.pop(url, None)
        if exchange.succeeded:
            self._recent[url] = None
            if len(self._recent) > _REMEMBERED_URLS:
                del self._recent[next(iter(self._recent))]
        return exchange

    def note(self, exchange: Exchange) -> None:
        """Told every exchange, since those of the clean-up change and show the state too."""
        self.cleanup.note(exchange)
        if exchange.role is Purpose.CLEANUP and exchange.request.method == "GET":
            self.span.add_tested(exchange)
        elif exchange.role is Purpose.CLEANUP:
            self.forget(exchange)

    def forget(self, changed_by: Exchange | None = None) -> None:
        """The state may have changed outside any step."""
        self.span.close()
        self.span = self._new_span()
        self.judge.state_changed(changed_by)

    def preconditions(self, call: Call) -> list[Check]:
        return check_all(call.contracts.requires, self.judge.scope(self.span, self.span, call))

    def prepare(self, call: Call) -> None:
        """Make every read of the state before the request that its verdict may need."""
        scope = self.judge.scope(self.span, self.span, call)
        contracts = call.contracts
        check_all(self.judge.invariants_due(call), scope)
        self.preconditions(call)
        if call.role.writes:
            self._read_written(call)
            afterwards = (*contracts.ensures, *contracts.may_refuse, *contracts.on_refusal)
            for contract in afterwards:
                for pattern in contract.seen_patterns:
                    with suppress(Unknown, KeyError):  # A pattern under a quantifier has no value here.
                        self._read_neighbours(*contract.compiler.url(pattern)(scope).split("*"))
            self._prefetch(afterwards, scope)
            if isinstance(scope.sampler, Sampler) and scope.sampler.lost_sight and (thing := subject_of(call)):
                if len(pattern_parts := item_pattern(thing)) == 2:
                    self._read_neighbours(*pattern_parts)

    def _prefetch(self, contracts: Sequence[Contract], scope: Scope) -> None:
        if self._get_together:
            in_rounds([contract.prefetch for contract in contracts], scope, self.span)
        else:
            for contract in contracts:
                contract.prefetch(scope)

    def _read_neighbours(self, prefix: str, suffix: str) -> None:
        """Give `seen` something to see: read again the latest resources that fitted its pattern."""
        fitting = [url for url in reversed(self._recent) if wildcard_text(self.judge.spec, url, prefix, suffix)]
        self.span.read_together(fitting[:_NEIGHBOURS])
        present = (url for url in fitting[: 3 * _NEIGHBOURS] if (self.span.status(url) or 999) < 300)
        list(islice(present, _NEIGHBOURS))

    def _read_written(self, call: Call) -> None:
        """Contracts that are written later will find this evidence in the cassette."""
        with suppress(Unknown):
            if (url := written_url(call)) and self.judge.spec.role_at("GET", url):
                self.span.answer(url)

    def finish(self, call: Call, exchange: Exchange) -> Judgement:
        before = self.span
        if call.role.writes:
            before.close()
            self.span = self._new_span()
        elif exchange.request.method == "GET":
            before.add_tested(exchange)
        if opening := self.judge.opening(call, self.number, before):
            self._emit(opening)
        call = call.answered(exchange.response)
        result = self._settled(call, exchange, before)
        call = call.answered(exchange.response, self.span)
        if call.role.writes and exchange.response and exchange.status not in (401, 429):
            self._read_written(call)
        self._number = None
        for judgement in self.judge.conclude(call, result):
            self._emit(judgement)
        return result

    def _settled(self, call: Call, exchange: Exchange, before: Span) -> Judgement:
        deadline, pause = time.monotonic() + patience(self._settle, exchange), _FIRST_PAUSE
        while True:
            asked = len(self.span.readings)
            call = call.answered(exchange.response, self.span)
            is_pending = call.role.kind is Kind.CREATE and exchange.status == 202 and is_at_work(call)
            result = self.judge.assess(call, exchange, self.number, before, self.span)
            may_change = call.role.writes and len(self.span.readings) > asked
            lags = may_change and any(contract.clause is not Clause.REQUIRES for contract in result.failures or ())
            if not (lags or is_pending) or (left := deadline - time.monotonic()) <= 0:
                return result
            self._pause(min(pause, left))
            pause = min(pause * 2, _LONGEST_PAUSE)
            self.span = self._new_span()
