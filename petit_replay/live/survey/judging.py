"""The survey's steps are set-up, and are judged once the facts are known, just as a replay judges them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from petit_replay.cassette.format import Exchange
from petit_replay.judge.judge import Judge
from petit_replay.judge.timeline import Timeline
from petit_replay.judge.verdicts import Judgement
from petit_replay.live.steps import Stepper


@contextmanager
def judged_afterwards(stepper: Stepper, keep_facts: Callable[[], None]) -> Iterator[None]:
    session, exchanges = stepper.session, list[Exchange]()
    judge = session.judge

    def emit(result: Judgement) -> None:
        stepper.emit(result)
        judge.spec.let_go(result.operation)

    # Meanwhile a judge whose verdicts nobody hears asks for the reads that contracts need.
    session.hand_over(Judge(judge.spec, judge.selection), lambda result: judge.spec.let_go(result.operation))
    stepper.client.observers.append(exchanges.append)
    try:
        yield
    finally:
        stepper.client.observers.remove(exchanges.append)
        session.hand_over(judge, stepper.emit)
        if exchanges:
            Timeline(judge.spec, stepper.client.base_url, judge.selection, emit, judge).judge_survey(exchanges)
        keep_facts()
