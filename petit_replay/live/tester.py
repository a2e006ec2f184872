"""Testing one operation after another. A run has one of these, and one more for each worker."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import takewhile
from random import Random
from typing import Any

from petit_replay.errors import Unavailable
from petit_replay.generate.requests import ParameterValues
from petit_replay.generate.values import Generator
from petit_replay.judge.verdicts import Verdict
from petit_replay.live.arguments import ArgumentMaker
from petit_replay.live.bodies import Bodies
from petit_replay.live.classic import Classic
from petit_replay.live.doubts import Doubts
from petit_replay.live.drafts import Drafter, refusal_text
from petit_replay.live.plan import Plan
from petit_replay.live.pool import Pool
from petit_replay.live.references import References
from petit_replay.live.scenarios import Scenario
from petit_replay.live.schedule import Task
from petit_replay.live.steps import Interrupted, Sent, Stepper
from petit_replay.model.instances import Instance
from petit_replay.model.resources import ON_ITEM, Resource, Role
from petit_replay.openapi.operations import Operation
from petit_replay.safety.consent import reason_to_skip
from petit_replay.transport.client import own_server

_MOST_ATTEMPTS = 6


@dataclass
class Notes:
    obstacles: dict[Operation, str] = field(default_factory=dict)
    """Why an operation was skipped, or did not succeed where it ought to."""
    remarks: dict[str, None] = field(default_factory=dict)


class Tester:
    def __init__(
        self,
        stepper: Stepper,
        plan: Plan,
        generator: Generator,
        parameters: ParameterValues,
        beside: "Tester | None" = None,
    ) -> None:
        self.stepper, self._plan, self._generator, self._parameters = stepper, plan, generator, parameters
        self.notes: Notes = beside.notes if beside else Notes()
        hindsight, spec = stepper.session.judge.hindsight, stepper.spec
        self.doubts = hindsight if isinstance(hindsight, Doubts) and not plan.classic else None
        references = References(spec, stepper.client.base_url, self._refer, self._create, self._url_of)
        bodies = Bodies(generator, lambda: [] if plan.classic else spec.bounds, references)
        arguments = ArgumentMaker(spec, generator, parameters, references)
        self.drafter: Drafter = Drafter(stepper, generator, arguments, bodies, beside.drafter if beside else None)
        self.pool: Pool = Pool(self.drafter, parameters, plan.selection, beside.pool if beside else None)
        self._classic = Classic(self.pool)

    def for_worker(self, stepper: Stepper) -> "Tester":
        return Tester(stepper, self._plan, Generator(Random(self._plan.seed)), self._parameters, self)

    def _refer(self, resource: Resource, other_than: Any) -> Instance:
        return self._classic.recycle(resource) if self._plan.classic else self.pool.refer(resource, other_than)

    def _create(self, resource: Resource) -> Instance:
        return self._classic.recycle(resource) if self._plan.classic else self.pool.create(resource, {})

    def _url_of(self, instance: Instance) -> str | None:
        return self.pool.url(instance.resource.role(*ON_ITEM), instance)

    def reason_to_skip(self, role: Role) -> str | None:
        client, spec = self.stepper.client, self.stepper.spec
        server = own_server(role.operation, spec, client.connection, client.base_url)
        if server and not client.may_reach(server):
            return f"its own server {server} is not on this machine; test it with --url and --include"
        return reason_to_skip(role, spec, self._plan.selection)

    def test(self, task: Task, alone: Callable[[], AbstractContextManager[None]] | None = None) -> None:
        """`alone` is given to a worker, and keeps the others still."""
        role = task.role
        self.drafter.spread = task.round_number > 0
        # Seeded for each operation, so that selecting fewer operations leaves the data of the others alone.
        seed = f"{self._plan.seed} {task.round_number} {role.operation.label}"
        if obstacle := self.reason_to_skip(role) or self._until_sure(role, seed, alone):
            self.notes.obstacles.setdefault(role.operation, obstacle)

    def _until_sure(
        self, role: Role, seed: str, alone: Callable[[], AbstractContextManager[None]] | None
    ) -> str | None:
        if not (doubts := self.doubts):
            return self._attempt(role, seed)
        others = self.stepper.safeguards.other_clients
        writes, recipes = others.accepted_writes(role.operation), self.drafter.recipes.saved()

        def is_open() -> bool:
            return doubts.are_open or others.has_followed(role.operation, writes)

        try:
            doubts.is_crowded = alone is not None
            obstacle = self._judged_attempt(role, seed, doubts)
            if is_open():
                with alone() if alone else nullcontext():
                    doubts.is_crowded = False
                    for number in takewhile(lambda _: is_open(), range(1, _MOST_ATTEMPTS)):
                        # A search for an accepted body would have left out the field that it fails on.
                        for operation in doubts.in_question:
                            self.drafter.recipes.go_back(operation, recipes)
                            self.drafter.blockers.pop(operation, None)
                        obstacle = self._judged_attempt(role, f"{seed} again {number}", doubts)
            return obstacle
        except Interrupted:
            doubts.cut_short()
            raise
        finally:
            for result in doubts.close():
                self.stepper.emit(result)

    def _judged_attempt(self, role: Role, seed: str, doubts: Doubts) -> str | None:
        doubts.begin_attempt()
        obstacle = self._attempt(role, seed)
        if self.stepper.client.lane:  # Its next test may be of other things, or there may be none.
            self.stepper.session.cleanup.flush()
        for result in doubts.end_attempt():
            self.stepper.emit(result)
        return obstacle

    def _attempt(self, role: Role, seed: str) -> str | None:
        self._generator.random.seed(seed)
        if self._plan.classic:
            try:
                return _shortfall(self._classic.test(role))
            except Unavailable as unavailable:
                return str(unavailable)
        scenario = Scenario(role, self.pool, self.notes.remarks.setdefault)
        scenario.run()
        if self._plan.cleanup:
            self.pool.trim()
        return _shortfall(scenario.first) if scenario.first else scenario.obstacle


def _shortfall(sent: Sent) -> str | None:
    if sent.exchange.succeeded:
        return None
    as_expected = sent.judgement.verdict is Verdict.OK and any(truth is False for _, truth in sent.judgement.checks)
    return f"its preconditions did not hold: {refusal_text(sent)}" if as_expected else refusal_text(sent)
