"""The result of judging one step."""

from dataclasses import dataclass, field
from enum import StrEnum

from petit_replay.apostl.evaluate import Truth
from petit_replay.apostl.explain import Explanation
from petit_replay.cassette.format import Exchange
from petit_replay.judge.evidence import Span
from petit_replay.openapi.operations import Operation
from petit_replay.promises.kit.contracts import Contract


class Verdict(StrEnum):
    OK = "OK"
    NOT_OK = "NOT OK"
    INCONCLUSIVE = "INCONCLUSIVE"


Check = tuple[Contract, Truth]


@dataclass(slots=True)
class Judgement:
    number: int
    operation: Operation | None
    """None for an invariant that was false before any step that could be blamed."""
    exchange: Exchange | None
    before: Span
    after: Span
    verdict: Verdict = Verdict.OK
    reason: str = ""
    checks: list[Check] = field(default_factory=list)
    failures: dict[Contract, Explanation] | None = None
    """The contracts that make the verdict NOT OK."""
    warning: str | None = None
    is_idle: bool = False
    """It was accepted, but met only something absent."""
    is_verified: bool = False
    """Had its write been lost, it would be NOT OK."""
    fields: dict[str, bool] | None = None
    """Whether a read is compared with each of these fields of the request."""
