"""`mutate`: run the tests against each seeded fault, in process, and see which they miss."""

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from petit_mock.backend import Backend
from petit_mock.faults import UNSCORED, Catalogue, Fault, FaultKind

from petit_replay.apostl.values import url_text
from petit_replay.cassette.bodies import make_response
from petit_replay.cassette.format import Exchange
from petit_replay.cassette.redaction import Redactor
from petit_replay.errors import ServiceError
from petit_replay.generate.requests import Outgoing
from petit_replay.jobs.record import LiveService
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.live.plan import Plan
from petit_replay.live.runner import Progress, Runner
from petit_replay.model.resources import Kind
from petit_replay.model.things import url_of
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.report.events import Mutant, Mutation, RunInfo
from petit_replay.spec import Spec
from petit_replay.transport.connection import Connection
from petit_replay.transport.http import Ticket, exchange_for

_ORIGIN = "http://localhost"
_READS = (Kind.READ, Kind.READ_PART, Kind.LIST)


def _fixed_time() -> datetime:
    return datetime(2030, 1, 1, tzinfo=UTC)


class _TwinTransport:
    """Sends each request to the faulty mock and to a healthy twin. Observable is whatever tells them apart."""

    def __init__(self, spec: Spec, fault: Fault | None) -> None:
        self.differs = False
        self._spec, self._fault = spec, fault
        self._faulty = Backend(spec, [fault] if fault else [], clock=_fixed_time)
        self._healthy = Backend(spec, clock=_fixed_time)

    def send(self, request: Outgoing, ticket: Ticket) -> Exchange:
        started = time.time()
        message = (request.method, self._spec.base_paths[0] + request.url, request.headers, request.body, _ORIGIN)
        reply = self._faulty.handle(*message)
        if self._fault and not self.differs:
            route = self._spec.router.match(request.method, request.url)
            may_have_struck = request.method not in SAFE_METHODS and route and route.operation is self._fault.operation
            self.differs = reply != self._healthy.handle(*message) or bool(may_have_struck and self._shows_other_data())
        return exchange_for(request, ticket, started, make_response(*reply))

    def _shows_other_data(self) -> bool:
        """Whether any read of what is stored would differ, whether or not the tests make it."""
        urls = set()
        for world in (self._faulty.world, self._healthy.world):
            for resource, places in filter(None, map(world.locate, world.store.tables())):
                for entry in world.members(resource, places):
                    texts = {place: url_text(text) for place, text in entry.inside.items()}
                    urls |= {url_of(role, texts) for role in resource.roles if role.kind in _READS}
        targets = [self._spec.base_paths[0] + url for url in urls if url]
        return any(
            self._faulty.handle("GET", each, [], b"") != self._healthy.handle("GET", each, [], b"") for each in targets
        )


class _Found(Exception):
    pass


@dataclass
class Trial:
    """One run against one fault."""

    failures: list[Judgement] = field(default_factory=list)
    reached: set[Operation | None] = field(default_factory=set)
    observable: bool = False


def run_trial(
    spec: Spec, plan: Plan, fault: Fault | None, only: Operation | None = None, to_the_end: bool = False
) -> Trial:
    """Ends at the first NOT OK on the faulty operation, unless `to_the_end`."""
    trial, transport = Trial(), _TwinTransport(spec, fault)

    def emit(result: Judgement) -> None:
        if result.exchange and result.exchange.succeeded:
            trial.reached.add(result.operation)
        if result.verdict is Verdict.NOT_OK:
            trial.failures.append(result)
            if not to_the_end and (not fault or result.operation is fault.operation):
                raise _Found

    service = LiveService(
        spec.knowing(spec.facts),
        Connection(_ORIGIN + spec.base_paths[0], settle=0),
        plan.selection,
        Redactor(),
        plan.seed,
    )
    with suppress(_Found):
        Runner(service.stepper(transport, emit, None, None), plan, service.generator, service.parameters).run(only=only)
    trial.observable = transport.differs
    return trial


def _culprit(trial: Trial, fault: Fault) -> tuple[str, str]:
    """The operation blamed, the faulty one if it is among them, and the contract that was false."""
    result = min(trial.failures, key=lambda each: each.operation is not fault.operation)
    contract = next(iter(result.failures or ()), None)
    return (
        result.operation.label if result.operation else "",
        f"{contract.clause}: {contract.text}" if contract else result.reason,
    )


def _judge_fault(spec: Spec, strongest: Spec, plan: Plan, fault: Fault) -> Mutant:
    mutant = Mutant(str(fault), fault.kind.value, fault.operation.label, "left out")
    # The operation's own tests catch most faults, and are a small part of the whole run.
    trial = run_trial(spec, plan, fault, only=fault.operation)
    if not trial.failures:
        trial = run_trial(spec, plan, fault)
    if trial.failures:
        mutant.result, (mutant.blamed, mutant.contract) = "caught", _culprit(trial, fault)
        return mutant
    twin = next(each for each in strongest.operations if each.label == fault.operation.label)
    stronger = run_trial(strongest, replace(plan, classic=False), replace(fault, operation=twin), only=twin)
    if stronger.failures:
        mutant.contract = _culprit(stronger, replace(fault, operation=twin))[1]
    if trial.observable or stronger.observable:
        mutant.result = "missed"
    return mutant


def mutate(spec: Spec, plan: Plan, progress: Progress = lambda label, done, total: None) -> Mutation:
    plan.selection.check(spec.operations)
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
        fault
        for fault in Catalogue(spec).applicable()
        if fault.operation in healthy.reached and fault.operation in selected
    ]
    strongest = spec if spec.infer == "all" else Spec(spec.name, spec.document, "all", facts=spec.facts)
    mutation = Mutation(
        RunInfo("mutate", spec.name, seed=plan.seed, strategy=plan.strategy),
        [kind.value for kind in FaultKind if kind not in UNSCORED],
    )
    mutation.untested = [each.label for each in selected if each not in healthy.reached]
    for done, fault in enumerate(faults):
        progress(str(fault), done, len(faults))
        mutation.mutants.append(_judge_fault(spec, strongest, plan, fault))
    if not mutation.scored:
        raise ServiceError(f"nothing could be tested: no operation of {spec.name} has a fault that a run can observe.")
    return mutation
