"""`mutate`: run the tests against each seeded fault, in process, and see which they miss."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from petit_mock.faults import Catalogue, Fault, FaultKind
from petit_mock.reach import is_there

from petit_replay.cassette.redaction import Redactor
from petit_replay.errors import ServiceError
from petit_replay.jobs.record import LiveService
from petit_replay.jobs.twins import ORIGIN, Message, Twins, strikes
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.live.plan import Plan
from petit_replay.live.runner import Progress, Runner
from petit_replay.openapi.operations import Operation
from petit_replay.report.events import Mutant, Mutation, RunInfo
from petit_replay.spec import Spec
from petit_replay.transport.connection import Connection

_USERS = ("Authorization: Bearer first-user", "Authorization: Bearer second-user")


class _Found(Exception):
    pass


@dataclass
class Trial:
    """One run against one fault."""

    failures: list[Judgement] = field(default_factory=list)
    reached: set[Operation | None] = field(default_factory=set)
    observable: bool = False
    messages: list[Message] = field(default_factory=list)


def _needs_users(fault: Fault) -> bool:
    """Only this one makes the mock tell users apart."""
    return fault.kind is FaultKind.OWNER_IGNORED


def run_trial(
    spec: Spec, plan: Plan, fault: Fault | None, only: Operation | None = None, to_the_end: bool = False
) -> Trial:
    """Ends at the first NOT OK on the faulty operation, unless `to_the_end`."""
    trial, transport = Trial(), Twins(spec, fault)

    def emit(result: Judgement) -> None:
        if result.exchange and result.exchange.succeeded:
            trial.reached.add(result.operation)
        if result.verdict is Verdict.NOT_OK:
            trial.failures.append(result)
            if not to_the_end and (not fault or result.operation is fault.operation):
                raise _Found

    users = _USERS if fault and _needs_users(fault) else ()
    connection = Connection(ORIGIN + spec.base_paths[0], users[:1], settle=0, other_user=users[1:])
    service = LiveService(spec.knowing(spec.facts), connection, plan.selection, Redactor(), plan.seed)
    with suppress(_Found):
        Runner(service.stepper(transport, emit, None, None), plan, service.generator, service.parameters).run(only=only)
    trial.observable, trial.messages = transport.differ, transport.messages
    return trial


def _culprit(trial: Trial, fault: Fault) -> tuple[str, str]:
    """The operation blamed, the faulty one if it is among them, and the contract that was false."""
    result = min(trial.failures, key=lambda each: each.operation is not fault.operation)
    contract = next(iter(result.failures or ()), None)
    return (
        result.operation.label if result.operation else "",
        f"{contract.clause}: {contract.text}" if contract else result.reason,
    )


@dataclass
class _Trials:
    """All that a worker needs to judge any fault."""

    spec: Spec
    plan: Plan
    healthy_run: list[Message]

    @cached_property
    def _strongest(self) -> Spec:
        spec = self.spec
        return spec if spec.infer == "all" else Spec(spec.name, spec.document, "all", facts=spec.facts)

    @cached_property
    def _has_stronger_contracts(self) -> bool:
        own, strongest = (
            [[contract.text for contract in spec.contracts(each).all] for each in spec.model.roles]
            for spec in (self.spec, self._strongest)
        )
        return own != strongest

    def judge(self, named: tuple[FaultKind, str]) -> Mutant:
        """By its kind and its operation's label, since a worker may have loaded the document again."""
        spec, plan, fault = self.spec, self.plan, _fault_in(self.spec, *named)
        mutant = Mutant(str(fault), fault.kind.value, fault.operation.label, "left out")
        # The operation's own tests catch most faults, and are a small part of the whole run.
        trial = run_trial(spec, plan, fault, only=fault.operation)
        is_observable = trial.observable or is_there(fault, spec.model)
        if not trial.failures and (trial.observable or _needs_users(fault) or strikes(spec, fault, self.healthy_run)):
            trial = run_trial(spec, plan, fault)
        if trial.failures:
            mutant.result, (mutant.blamed, mutant.contract) = "caught", _culprit(trial, fault)
            return mutant
        twin = _fault_in(self._strongest, *named)
        is_the_same = not plan.classic and not self._has_stronger_contracts
        stronger = (
            trial if is_the_same else run_trial(self._strongest, replace(plan, classic=False), twin, twin.operation)
        )
        if stronger.failures:
            mutant.contract = _culprit(stronger, twin)[1]
        if is_observable or trial.observable or stronger.observable:
            mutant.result = "missed"
        return mutant

    def judge_all(self, faults: list[Fault], jobs: int) -> Iterator[Mutant]:
        named = [(fault.kind, fault.operation.label) for fault in faults]
        if jobs == 1 or len(named) < 2:
            yield from map(self.judge, named)
            return
        from petit_replay.jobs.workers import in_processes

        with closing(in_processes(self.judge, named, jobs)) as mutants:
            yield from mutants


def _fault_in(spec: Spec, kind: FaultKind, label: str) -> Fault:
    return Fault(kind, next(each for each in spec.operations if each.label == label))


def _faults(spec: Spec, all_faults: bool) -> Iterator[Fault]:
    """Written contracts face the listed faults only, so that a gate on them keeps its score as promises are added."""
    catalogue = Catalogue(spec)
    listed = set(catalogue.applicable())
    for fault in catalogue.every():
        is_inferred = spec.infer == "all" or (spec.infer == "missing" and not spec.written[fault.operation])
        if fault in listed or ((all_faults or is_inferred) and is_there(fault, spec.model) is not False):
            yield fault


def mutate(
    spec: Spec,
    plan: Plan,
    progress: Progress = lambda label, done, total: None,
    jobs: int = 1,
    all_faults: bool = False,
) -> Mutation:
    plan.selection.check(spec.operations)
    # There is nothing to harm, so every test is allowed unless the plan says which.
    plan = replace(plan, selection=replace(plan.selection, allow=plan.selection.allow or ("all",)))
    healthy = run_trial(spec, plan, None)
    if healthy.failures:
        result = healthy.failures[0]
        formula = next((f": {contract.text}" for contract in result.failures or ()), "")
        raise ServiceError(
            f"{spec.name}: the tests fail on the healthy mock, so no score would mean anything. "
            f"{result.operation.label if result.operation else 'At the start'}: {result.reason}{formula}. "
            "If the mock cannot model that operation, leave it out with --exclude."
        )
    selected = [each for each in spec.operations if plan.selection.selects(each)]
    faults = [
        each for each in _faults(spec, all_faults) if each.operation in healthy.reached and each.operation in selected
    ]
    mutation = Mutation(
        RunInfo("mutate", spec.name, seed=plan.seed, strategy=plan.strategy),
        [kind.value for kind in FaultKind],
    )
    mutation.untested = [each.label for each in selected if each not in healthy.reached]
    for done, mutant in enumerate(_Trials(spec, plan, healthy.messages).judge_all(faults, jobs), 1):
        progress(mutant.fault, done, len(faults))
        mutation.mutants.append(mutant)
    if not mutation.scored:
        raise ServiceError(f"nothing could be tested: no operation of {spec.name} has a fault that a run can observe.")
    return mutation
