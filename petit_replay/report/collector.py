"""Takes judgements as they come; gives totals, and steps to whoever listens."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum

from petit_replay.apostl.evaluate import Truth
from petit_replay.apostl.grounds import Tracer
from petit_replay.apostl.samples import Uncovered
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import Unknown
from petit_replay.cassette.redaction import Redactor
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.model.resources import UPDATES, Kind, Role
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.promises.kit.contracts import Clause, Contract
from petit_replay.report.describe import BEFORE_ANY_STEP, Describer, call_of
from petit_replay.report.events import ContractTotals, Counts, OperationTotals, Step, StepWarning
from petit_replay.report.symptoms import SymptomFinder, name_of
from petit_replay.report.tally import Tally, without_positions
from petit_replay.report.trail import Trail
from petit_replay.spec import Spec

Listener = Callable[[Step], None]
_MOST_KINDS = 8
_COLUMNS = {
    Kind.CREATE: "create",
    **dict.fromkeys((Kind.READ, Kind.READ_PART, Kind.QUERY), "read"),
    **dict.fromkeys((*UPDATES, Kind.WRITE_PART), "update"),
    Kind.DELETE: "delete",
    **dict.fromkeys((Kind.LIST, Kind.SEARCH), "list"),
}


class Detail(IntEnum):
    """How much of each step listeners get. Describing costs more than judging, so it is done on demand."""

    VERDICTS = 0
    TRAFFIC = 1


def kept_by_refusing(result: Judgement) -> list[Contract]:
    """What is demanded of an accepted stale write, say, is met by turning it down."""
    situation = result.exchange.situation if result.exchange and not result.exchange.succeeded else None
    if not situation or not result.operation or result.verdict is not Verdict.OK:
        return []
    contracts = result.after.spec.contracts(result.operation)
    return [each for each in contracts.all if contracts.occasion_of(each) is situation.kind]


def _has_held(contract: Contract, truth: Truth, result: Judgement) -> bool:
    """Whether it demanded something of the step, and got it. A precondition does so by being false."""
    if contract.clause is Clause.REQUIRES:
        return truth is False and result.verdict is Verdict.OK
    if truth is not True or contract.clause is Clause.MAY_REFUSE:
        return False
    before, after = result.before.closed_copy(), result.after.closed_copy()
    call = call_of(after.spec, result.exchange, after)
    if call and call.contracts.occasion_of(contract):
        return True  # It is judged only in the steps that were made for it.
    with suppress(Unknown, RecursionError):
        return Tracer(contract.compiler, Scope(before, after, call)).is_exercised(contract.formula)
    return False


def _place_on_the_map(role: Role) -> tuple[str | None, str]:
    innermost = next(reversed(role.sources.values()), None)
    resource = role.resource or role.beside or (innermost.resource if innermost else role.subject)
    return resource.collection if resource else None, _COLUMNS.get(role.kind, "actions")


class Collector:
    def __init__(
        self,
        spec: Spec,
        selection: Selection,
        redactor: Redactor,
        listeners: Sequence[Listener] = (),
        detail: Detail = Detail.VERDICTS,
        watched: frozenset[tuple[str, str]] = frozenset(),
    ) -> None:
        """`watched` are the operations and promises of a baseline."""
        self.describer = Describer(redactor)
        self.trail = Trail()
        self._finder = SymptomFinder(self.describer, self.trail)
        self._watched = watched
        self._watched_operations = {operation for operation, _ in watched}
        self._spec = spec
        self._listeners = listeners
        self._detail = detail
        self._tally = Tally(symptoms=self._finder.symptoms)
        self._totals: dict[Operation | None, OperationTotals] = {}
        self._truths: dict[Contract, list[int]] = {}
        self._shown: dict[tuple[Operation | None, Verdict], set[object]] = {}
        for operation in spec.operations:
            if selection.selects(operation):
                self.totals(operation).skipped = operation.flaw

    def totals(self, operation: Operation | None) -> OperationTotals:
        if operation not in self._totals:
            label, api = (operation.label, operation.api) if operation else (BEFORE_ANY_STEP, BEFORE_ANY_STEP)
            totals = OperationTotals(label, api, Counts(), declared=list(operation.responses) if operation else [])
            if operation:
                self._expect_write(operation, totals)
            self._totals[operation] = self._tally.operations[label] = totals
        return self._totals[operation]

    def _expect_write(self, operation: Operation, totals: OperationTotals) -> None:
        role = self._spec.model.roles.get(operation)
        if role.writes if role else operation.method not in SAFE_METHODS:
            totals.verified = False
            declared = role.sent_fields.properties if role else {}
            totals.fields = {name: False for name, schema in declared.items() if not schema.assigned}

    def add(self, result: Judgement) -> None:
        totals = self._totals.get(result.operation) or self.totals(result.operation)
        verdict, counts = result.verdict, totals.counts
        exchange = result.exchange
        response = exchange.response if exchange else None
        totals.seconds += exchange.ended - exchange.started if exchange else 0
        status = str(response.status) if response else "none"
        totals.statuses[status] = totals.statuses.get(status, 0) + 1
        has_worked = status[0] == "2" and not result.is_idle
        if has_worked:
            totals.succeeded = True
        if result.is_verified:
            totals.verified = True
        if result.fields:
            totals.note_fields(result.fields)
        if verdict is Verdict.OK:
            counts.ok += 1
            totals.refusals += not has_worked
        elif verdict is Verdict.NOT_OK:
            counts.not_ok += 1
            self._finder.note(result)
        else:
            counts.inconclusive += 1
        truths = self._truths
        for contract, truth in result.checks:
            tallies = truths.get(contract) or truths.setdefault(contract, [0, 0, 0, 0])
            if truth is True:
                tallies[0] += 1
                continue
            tallies[1 if truth is False else 2] += 1
            if isinstance(truth, Uncovered):
                tallies[3] += 1
                totals.note_partly_checked(str(truth), truth.subject)
        if exchange and totals.verified is not None:
            self.trail.note(exchange)
        if totals.operation in self._watched_operations:
            self._note_held(result, totals.operation)
        if result.warning:
            counts.warnings += 1
            message = without_positions(result.warning)
            self._tally.warn(StepWarning(totals.operation, message, result.number, self.describer.recording))
        is_notable = verdict is not Verdict.OK or result.warning
        if is_notable or self._listeners:
            self._describe(result, totals, is_example=bool(is_notable) and self._is_new_kind(result, status))

    def _note_held(self, result: Judgement, label: str) -> None:
        for contract in kept_by_refusing(result):
            self._tally.held.add((label, name_of(contract), contract.purpose))
        for contract, truth in result.checks:
            key = (label, name_of(contract), contract.purpose)
            if key[:2] in self._watched and key not in self._tally.held and _has_held(contract, truth, result):
                self._tally.held.add(key)

    def _is_new_kind(self, result: Judgement, status: str) -> bool:
        shown = self._shown.setdefault((result.operation, result.verdict), set())
        kind = (
            status,
            result.warning and without_positions(result.warning),
            *(result.failures or [contract for contract, truth in result.checks if type(truth) is not bool]),
        )
        is_new = kind not in shown and len(shown) < _MOST_KINDS
        if is_new:
            shown.add(kind)
        return is_new

    def _describe(self, result: Judgement, totals: OperationTotals, is_example: bool) -> None:
        if not is_example and not self._listeners:
            return
        failed, wants_traffic = result.verdict is Verdict.NOT_OK, self._detail is Detail.TRAFFIC
        with_reads = wants_traffic and (is_example or (failed and totals.counts.not_ok <= 50))
        step = self.describer.step(result, is_example or failed or wants_traffic, with_reads)
        if is_example:
            totals.examples.append(step)
        for listener in self._listeners:
            listener(step)

    def tally(self) -> Tally:
        """The totals so far, with every contract of the selected operations, decided or not."""
        spec = self._spec
        known = [
            each
            for contracts in (spec.contracts(operation) for operation in self._totals if operation in spec.written)
            for each in contracts.all
            # An inferred one for a race, say, has no part in a run that had none.
            if each in self._truths or not (each.inferred and contracts.occasion_of(each))
        ]
        for operation, totals in self._totals.items():
            if operation and (role := spec.model.roles.get(operation)):
                totals.resource, totals.kind = _place_on_the_map(role)
        for contract in (*spec.invariants, *known):
            if not contract.trivial:
                key = (contract.owner, contract.clause.value, contract.text)
                true, false, unknown, partly = self._truths.get(contract, (0, 0, 0, 0))
                self._tally.contracts[key] = ContractTotals(
                    *key, contract.inferred, true, false, unknown, contract.promise or None, partly
                )
                if contract.promise and contract.clause is not Clause.MAY_REFUSE:
                    self._tally.rules.setdefault((contract.owner, contract.promise), set()).add(contract.purpose)
        return self._tally
