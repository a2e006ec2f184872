"""Takes judgements as they come; gives totals, and steps to whoever listens."""

from collections.abc import Callable, Sequence
from enum import IntEnum

from petit_replay.cassette.redaction import Redactor
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.promises.kit.contracts import Contract
from petit_replay.report.describe import BEFORE_ANY_STEP, Describer
from petit_replay.report.events import ContractTotals, Counts, OperationTotals, Step
from petit_replay.report.tally import Tally
from petit_replay.spec import Spec

Listener = Callable[[Step], None]
_MOST_KINDS = 8


class Detail(IntEnum):
    """How much of each step listeners get. Describing costs more than judging, so it is done on demand."""

    VERDICTS = 0
    TRAFFIC = 1


class Collector:
    def __init__(
        self,
        spec: Spec,
        selection: Selection,
        redactor: Redactor,
        listeners: Sequence[Listener] = (),
        detail: Detail = Detail.VERDICTS,
    ) -> None:
        self.describer = Describer(redactor)
        self._spec = spec
        self._listeners = listeners
        self._detail = detail
        self._tally = Tally()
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
        else:
            counts.inconclusive += 1
        truths = self._truths
        for contract, truth in result.checks:
            tallies = truths.get(contract) or truths.setdefault(contract, [0, 0, 0])
            tallies[0 if truth is True else 1 if truth is False else 2] += 1
        if result.warning:
            counts.warnings += 1
        is_notable = verdict is not Verdict.OK or result.warning
        if is_notable or self._listeners:
            self._describe(result, totals, is_example=bool(is_notable) and self._is_new_kind(result, status))

    def _is_new_kind(self, result: Judgement, status: str) -> bool:
        shown = self._shown.setdefault((result.operation, result.verdict), set())
        kind = (
            status,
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
        for contract in (*spec.invariants, *known):
            if not contract.trivial:
                key = (contract.owner, contract.clause.value, contract.text)
                self._tally.contracts[key] = ContractTotals(
                    *key, contract.inferred, *self._truths.get(contract, (0, 0, 0))
                )
                self._tally.contracts[key].promise = contract.promise or None
        return self._tally
