"""A live run: every selected operation in the plan's order."""

from collections.abc import Callable
from typing import Any

from petit_replay.errors import Unavailable
from petit_replay.generate.requests import ParameterValues
from petit_replay.generate.values import Generator
from petit_replay.judge.verdicts import Verdict
from petit_replay.live.acceptance import Blocker
from petit_replay.live.arguments import ArgumentMaker
from petit_replay.live.bodies import Bodies
from petit_replay.live.classic import Classic
from petit_replay.live.drafts import Drafter, refusal_text
from petit_replay.live.plan import Plan, ordered
from petit_replay.live.pool import Pool
from petit_replay.live.references import References
from petit_replay.live.scenarios import Scenario
from petit_replay.live.steps import Sent, Stepper
from petit_replay.live.survey.judging import judged_afterwards
from petit_replay.live.survey.survey import Survey
from petit_replay.model.instances import Instance
from petit_replay.model.resources import ON_ITEM, Resource, Role
from petit_replay.openapi.operations import Operation
from petit_replay.safety.consent import reason_to_skip
from petit_replay.transport.client import own_server

Progress = Callable[[str, int, int], None]
"""Told the operation in hand, how many are done, and how many there are."""


class Runner:
    def __init__(
        self,
        stepper: Stepper,
        plan: Plan,
        generator: Generator,
        parameters: ParameterValues,
        after_survey: Callable[[dict[int, str]], None] = lambda created: None,
    ) -> None:
        self.obstacles: dict[Operation, str] = {}
        """Why an operation was skipped, or did not succeed where it ought to."""
        self.remarks: dict[str, None] = {}
        self._stepper, self._plan, self._generator = stepper, plan, generator
        self._after_survey, spec = after_survey, stepper.spec
        references = References(spec, stepper.client.base_url, self._refer, self._create, self._url_of)
        bodies = Bodies(generator, lambda: [] if plan.classic else spec.bounds, references)
        self._drafter = Drafter(stepper, generator, ArgumentMaker(spec, generator, parameters, references), bodies)
        self._pool = Pool(self._drafter, parameters, plan.selection)
        self._classic = Classic(self._pool)

    @property
    def blockers(self) -> dict[Operation, Blocker]:
        return self._drafter.blockers

    def _refer(self, resource: Resource, other_than: Any) -> Instance:
        return self._classic.recycle(resource) if self._plan.classic else self._pool.refer(resource, other_than)

    def _create(self, resource: Resource) -> Instance:
        return self._classic.recycle(resource) if self._plan.classic else self._pool.create(resource, {})

    def _url_of(self, instance: Instance) -> str | None:
        return self._pool.url(instance.resource.role(*ON_ITEM), instance)

    def _survey(self, progress: Progress, only: Operation | None) -> None:
        spec, selection = self._stepper.spec, self._plan.selection
        selected = [only] if only else [each for each in spec.model.roles if selection.selects(each)]
        survey = Survey(self._pool, selection, self._plan.seed, self._reason_to_skip)
        with judged_afterwards(self._stepper, lambda: self._after_survey(survey.created)):
            survey.run(selected, lambda label: progress(f"survey of {label}", 0, len(selected)))
        if self._plan.cleanup:
            self._pool.trim()

    def run(self, progress: Progress = lambda label, done, total: None, only: Operation | None = None) -> None:
        plan = self._plan
        if not plan.classic:
            self._survey(progress, only)
        rounds = [ordered(self._stepper.spec, plan, number) for number in range(plan.rounds)]
        total, done = sum(map(len, rounds)), 0
        for number, roles in enumerate(rounds):
            self._drafter.spread = number > 0
            for role in roles if only is None else [self._stepper.spec.model.roles[only]]:
                progress(role.operation.label, done, total)
                done += 1
                # Seeded for each operation, so that selecting fewer operations leaves the data of the others alone.
                self._generator.random.seed(f"{plan.seed} {number} {role.operation.label}")
                if obstacle := self._reason_to_skip(role) or self._test(role):
                    self.obstacles.setdefault(role.operation, obstacle)
        if remark := self._stepper.other_user.remark:
            self.remarks.setdefault(remark)

    def _reason_to_skip(self, role: Role) -> str | None:
        client, spec = self._stepper.client, self._stepper.spec
        server = own_server(role.operation, spec, client.connection, client.base_url)
        if server and not client.may_reach(server):
            return f"its own server {server} is not on this machine; test it with --url and --include"
        return reason_to_skip(role, spec, self._plan.selection)

    def _test(self, role: Role) -> str | None:
        if self._plan.classic:
            try:
                return _shortfall(self._classic.test(role))
            except Unavailable as unavailable:
                return str(unavailable)
        scenario = Scenario(role, self._pool, self.remarks.setdefault)
        scenario.run()
        if self._plan.cleanup:
            self._pool.trim()
        return _shortfall(scenario.first) if scenario.first else scenario.obstacle


def _shortfall(sent: Sent) -> str | None:
    if sent.exchange.succeeded:
        return None
    as_expected = sent.judgement.verdict is Verdict.OK and any(truth is False for _, truth in sent.judgement.checks)
    return f"its preconditions did not hold: {refusal_text(sent)}" if as_expected else refusal_text(sent)
