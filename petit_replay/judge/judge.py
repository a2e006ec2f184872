"""The one judge. It sends nothing itself, so `record`, `replay` and `proxy` cannot disagree."""

from collections.abc import Iterator
from functools import partial

from petit_replay.apostl.evaluate import evaluate
from petit_replay.apostl.explain import explain
from petit_replay.apostl.rounds import in_rounds
from petit_replay.apostl.samples import Uncovered
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import is_broken_json
from petit_replay.cassette.format import Exchange, Response
from petit_replay.judge.addresses import things_in_path
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import NOT_RECORDED, Span
from petit_replay.judge.hindsight import Hindsight
from petit_replay.judge.history import History
from petit_replay.judge.sampler import Sampler, sampling_scope
from petit_replay.judge.validity import is_rightly_refused
from petit_replay.judge.verdicts import Check, Judgement, Verdict
from petit_replay.judge.verification import Verifier
from petit_replay.model.refusals import answers_a_list
from petit_replay.model.resources import GONE, Kind
from petit_replay.model.selection import Selection
from petit_replay.model.situations import Occasion
from petit_replay.openapi.operations import Operation, is_json
from petit_replay.openapi.validation import Direction, mismatch
from petit_replay.promises.kit.contracts import Clause, Contract, occasions_of
from petit_replay.spec import Spec

_REMEMBERED_WRITES = 10_000
_NOT_JUDGED = {401: "the service asked for credentials (401)", 429: "the service limited the rate (429)"}
_FAILED = {
    Clause.REQUIRES: "it was accepted though a precondition is false",
    Clause.ENSURES: "a postcondition is false",
    Clause.ON_REFUSAL: "it was refused, yet something changed",
    Clause.INVARIANT: "it broke an invariant",
}
_CIRCUMSTANCES = {
    Occasion.NAMESAKE: "sent with the values of another thing",
    Occasion.INVALID: "sent with an invalid value",
    Occasion.STALE: "sent with an outdated version",
    Occasion.REPEAT: "sent again with the same idempotency key",
    Occasion.RACE: "sent at the same moment as another write",
    Occasion.OTHER_USER: "sent as the other user",
}


def check_all(contracts: list[Contract], scope: Scope) -> list[Check]:
    span = scope.after
    if isinstance(span, Span) and span.send and span.send_together:
        tests = [partial(evaluate, contract.test) for contract in contracts]
        return list(zip(contracts, in_rounds(tests, scope, span), strict=True))
    return [(contract, evaluate(contract.test, scope)) for contract in contracts]


def _is_unread(contract: Contract, truth: object) -> bool:
    """A cassette from before this contract could be inferred is judged as it was then."""
    return contract.may_lack_evidence and isinstance(truth, Unknown) and str(truth).endswith(NOT_RECORDED)


def _is_turned_down(call: Call, status: int) -> bool:
    """A step with a situation is sent in the hope of a refusal. A service may also shed one of two racing writes."""
    is_shed = call.rival is not None and (status == 503 or 300 <= status < 400)
    return call.situation is not None and (400 <= status < 500 or is_shed)


def _is_unjudged(call: Call, status: int) -> bool:
    """Some services say 401 where they mean 403."""
    is_other_user = call.situation is not None and call.situation.kind is Occasion.OTHER_USER
    return status in _NOT_JUDGED and not (status == 401 and is_other_user)


class Judge:
    def __init__(
        self, spec: Spec, selection: Selection | None = None, samples: bool = True, hindsight: Hindsight | None = None
    ) -> None:
        """Without `samples`, inferred contracts read whole lists, as those of older recordings did."""
        self._samples = samples
        self.hindsight = hindsight or Hindsight()
        self.spec = spec
        self.selection = selection or Selection()
        self._invariants = [invariant for invariant in spec.invariants if not invariant.trivial]
        self._broken: set[Contract] = set()
        self._has_started = False
        self._unjudged: Exchange | None = None
        self._state_is_unchecked = True
        self._writes: dict[str, tuple[int, str]] = {}
        self._failed_probes: dict[str, Exchange] = {}
        self._blamed_for_probes: set[Operation] = set()
        self._ever_false: set[Contract] = set()
        self._verifier = Verifier(sampling_scope if samples else Scope)
        self._history = History()

    def for_worker(self, hindsight: Hindsight) -> "Judge":
        """Workers get only operations that no invariant is about, and must not read what others are writing."""
        other = Judge(self.spec, self.selection, self._samples, hindsight)
        other._invariants = []
        return other

    def scope(self, before: Span, after: Span, call: Call, exchange: Exchange | None = None) -> Scope:
        if not self._samples:
            return Scope(before, after, call)
        return sampling_scope(before, after, call, self.hindsight.rows_of_others(exchange) if exchange else None)

    def _was_disturbed(self, result: Judgement, scope: Scope) -> bool:
        """Whether more of its rows have turned out to be other clients' doing."""
        sampler, exchange = scope.sampler, result.exchange
        if not result.failures or not exchange or not isinstance(sampler, Sampler) or not sampler.call.role.writes:
            return False
        return self.hindsight.finds_more(sampler.call, exchange, sampler.changes)

    def state_changed(self, by: Exchange | None = None) -> None:
        """Something other than a judged step may have written, so invariants are checked before the next write."""
        # A write can be blamed only if it is the one change since the invariants were last checked.
        self._unjudged = None if self._state_is_unchecked else by
        self._state_is_unchecked = True

    def note_probe(self, probe: Exchange) -> None:
        if (probe.status or 0) >= 500:
            self._failed_probes[probe.request.url] = probe
        else:
            self._failed_probes.pop(probe.request.url, None)

    @property
    def has_failed_probes(self) -> bool:
        return bool(self._failed_probes)

    def invariants_due(self, call: Call) -> list[Contract]:
        return self._invariants if self._state_is_unchecked and (call.role.writes or not self._has_started) else []

    def opening(self, call: Call, number: int, before: Span) -> Judgement | None:
        """Check the invariants before a step, if no step has checked this state. A failure is not that step's."""
        if not (due := self.invariants_due(call)):
            return None
        self._has_started, self._state_is_unchecked = True, False
        scope, write = Scope(before, before), self._unjudged
        route = self.spec.router.match(write.request.method, write.request.url) if write else None
        result = Judgement(number, route.operation if route else None, write, before, before)
        result.checks = check_all(due, scope)
        self._find_failures(result, scope)
        self._remember_invariants(result)
        result.reason = _FAILED[Clause.INVARIANT] if write else f"an invariant was false before step {number}"
        return result if result.failures else None

    def assess(self, call: Call, exchange: Exchange, number: int, before: Span, after: Span) -> Judgement:
        """The verdict on the evidence so far. It changes nothing here, so it can be asked again."""
        result = Judgement(number, call.operation, exchange, before, after)
        response = exchange.response
        situation = call.situation
        if situation and situation.kind in occasions_of(call.role):
            call = call.binding(situation.kind, self._history.value(call, situation, before))
        contracts, scope = call.contracts, self.scope(before, after, call, exchange)
        checks = result.checks = check_all(contracts.requires, scope)
        if response is None or _is_unjudged(call, response.status):
            reason = _NOT_JUDGED[response.status] if response else f"no response: {exchange.error}"
            result.verdict, result.reason = Verdict.INCONCLUSIVE, reason
            return result
        status = response.status
        if 200 <= status < 300:
            checks += check_all(contracts.ensures, scope)
        elif 400 <= status < 500 and (call.role.writes or situation):
            checks += check_all(contracts.on_refusal, scope)
        if situation and situation.kind is not Occasion.DUPLICATE:
            # The operation's ordinary steps say so where its ordinary contracts cannot be decided.
            checks[:] = [each for each in checks if type(each[1]) is bool or contracts.occasion_of(each[0])]
        if call.role.writes:
            checks += check_all(self._invariants, scope)
        if not situation or situation.kind is not Occasion.INVALID:  # Its answer may echo the value.
            result.warning = _schema_warning(call, response) or _absent_parent_warning(call, before)
        all_hold = True
        for _, truth in checks:
            if truth is not True:
                all_hold = False
        if not (all_hold and 200 <= status < 300):
            self._decide(result, status, contracts.may_refuse, scope)
            if self._was_disturbed(result, scope):
                return self.assess(call, exchange, number, before, after)
        if result.verdict is Verdict.OK and not response.json and is_broken_json(response):
            result.verdict, result.reason = Verdict.INCONCLUSIVE, "the response is not the JSON that it claims to be"
        if situation and situation.kind in _CIRCUMSTANCES and result.verdict is not Verdict.OK:
            result.reason += f" ({_CIRCUMSTANCES[situation.kind]})"
        return result

    def assess_cleanup(
        self, call: Call, exchange: Exchange, number: int, before: Span, after: Span
    ) -> Judgement | None:
        """A NOT OK for an accepted DELETE of the clean-up, if its reads break a postcondition that no step has."""
        contracts, scope = self.spec.contracts(call.operation), self.scope(before, after, call, exchange)
        is_improper = any(truth is False for _, truth in check_all(contracts.requires, scope))
        if is_improper or self.selection.excludes(call.operation):
            return None
        result = Judgement(number, call.operation, exchange, before, after)
        result.checks = [check for check in check_all(contracts.ensures, scope) if check[1] is False]
        self._find_failures(result, scope)
        if not result.failures or self._ever_false.issuperset(result.failures):
            return None
        if self._was_disturbed(result, scope):
            return self.assess_cleanup(call, exchange, number, before, after)
        if self.hindsight.is_repeated(result):
            return None
        self._ever_false.update(result.failures)
        self._verifier.appraise(call, result, self._broken)
        return result

    def _decide(self, result: Judgement, status: int, may_refuse: list[Contract], scope: Scope) -> None:
        accepted, refused = 200 <= status < 300, 400 <= status < 500
        self._find_failures(result, scope, preconditions_count=accepted)
        is_turned_down = _is_turned_down(scope.this, status)
        if status >= 500 and not is_turned_down:
            result.verdict, result.reason = Verdict.NOT_OK, f"the service answered {status}"
        if result.verdict is Verdict.NOT_OK:
            return
        checks = result.checks
        is_expected = refused and any(truth is False and each.clause is Clause.REQUIRES for each, truth in checks)
        if refused and not is_expected:
            excuses = check_all(may_refuse, scope)
            is_expected = any(truth is True or (status in GONE and _is_unread(each, truth)) for each, truth in excuses)
            checks += [check for check in excuses if check[1] is True or not is_expected]
        is_expected = is_expected or is_turned_down or (not accepted and is_rightly_refused(scope.this, status))
        before_the_call = (Clause.REQUIRES, Clause.MAY_REFUSE) if is_expected else ()
        missing = [
            truth
            for each, truth in checks
            if isinstance(truth, Unknown) and type(truth) is not Uncovered
            if each.clause not in before_the_call and not _is_unread(each, truth)
        ]
        if missing:
            result.verdict, result.reason = Verdict.INCONCLUSIVE, str(missing[0])
        elif is_expected:
            result.reason = "failed as expected"
        elif not accepted:
            result.verdict, result.reason = Verdict.INCONCLUSIVE, self._unexplained(result, status)

    def _find_failures(self, result: Judgement, scope: Scope, preconditions_count: bool = False) -> None:
        failed = [
            contract
            for contract, truth in result.checks
            if truth is False
            and contract not in self._broken
            and (preconditions_count or contract.clause is not Clause.REQUIRES)
        ]
        if failed:
            result.verdict, result.reason = Verdict.NOT_OK, _FAILED[failed[0].clause]
            result.failures = {contract: explain(contract.formula, contract.compiler, scope) for contract in failed}

    def _unexplained(self, result: Judgement, status: int) -> str:
        if not 400 <= status < 500:
            return f"the answer {status} is neither a success nor a refusal"
        reason = f"refused with {status} though no precondition is false"
        path = result.exchange.request.url.partition("?")[0] if result.exchange else ""
        number, method = self._writes.get(path, (0, "DELETE"))
        if status == 409 and method != "DELETE" and self._invariants:
            return f"{reason}; step {number} may have brought an invariant to its limit"
        while path:
            number, method = self._writes.get(path, (0, ""))
            if method == "DELETE":
                return f"{reason}; step {number} deleted {path}"
            path = path.rpartition("/")[0]
        return reason

    def conclude(self, call: Call, result: Judgement) -> Iterator[Judgement]:
        """Take a verdict as final. Gives it back, followed by one for each read that answered a probe with a 5xx."""
        self._has_started = True
        exchange = result.exchange
        counts = not self.hindsight.is_repeated(result)
        if result.failures and counts:
            self._ever_false.update(result.failures)
        self._history.note(call)
        if counts and exchange and exchange.succeeded and call.contracts.occasion in (None, Occasion.DUPLICATE):
            self._verifier.appraise(call, result, self._broken)
        if call.role.writes and exchange:
            if exchange.response is None or _is_unjudged(call, exchange.response.status):
                self.state_changed()
            elif self._broken or result.failures:
                self._remember_invariants(result)
            if exchange.succeeded:
                if len(self._writes) >= _REMEMBERED_WRITES:
                    self._writes.clear()
                self._writes[exchange.request.url.partition("?")[0]] = (result.number, exchange.request.method)
        if counts:
            yield result
        if self._failed_probes:
            yield from self._blame_probes(result)

    def _remember_invariants(self, result: Judgement) -> None:
        for contract, truth in result.checks:
            if contract.clause is Clause.INVARIANT and truth is False:
                self._broken.add(contract)
            elif truth is True:
                self._broken.discard(contract)

    def _blame_probes(self, step: Judgement) -> Iterator[Judgement]:
        """A formula cannot be judged on a 5xx, and the fault is the GET's, not the step's."""
        probes, self._failed_probes = self._failed_probes, {}
        for probe in probes.values():
            route = self.spec.router.match("GET", probe.request.url)
            if (
                route
                and route.operation not in self._blamed_for_probes
                and not self.selection.excludes(route.operation)
            ):
                reason = f"the service answered {probe.status}"
                result = Judgement(step.number, route.operation, probe, step.after, step.after, Verdict.NOT_OK, reason)
                if not self.hindsight.is_repeated(result):
                    self._blamed_for_probes.add(route.operation)
                    yield result


def _absent_parent_warning(call: Call, span: Span) -> str | None:
    if not answers_a_list(call.role) or not call.role.sources or call.code() >= 300 or not call.operation.declares(404):
        return None
    for parent in things_in_path(call):
        reading = span.known(parent.url(Kind.READ) or "")
        if reading and reading.status in (404, 410):
            return f"it answered {call.code()} though {parent.path} is absent, and it declares 404"
    return None


def _schema_warning(call: Call, response: Response) -> str | None:
    declared = call.operation.response(response.status)
    content = declared.content if declared else None
    if not content or not content.schema.nodes or not is_json(content.media_type) or response.omitted:
        return None
    if call.operation.method == "HEAD" or response.status in (204, 304):
        return None
    if response.status < 300 and not call.operation.successes and not response.json:
        return None
    try:
        body = call.body()
        problem = mismatch(content.schema, str(body) if isinstance(body, str) else body, Direction.RESPONSE)
    except Unknown as unknown:
        problem = str(unknown)
    return problem and f"the {response.status} response does not match its schema: {problem}"
