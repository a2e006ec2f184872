"""What a run tells its reporters: plain data, with secrets already replaced."""

from typing import Any

from msgspec import Struct

_MOST_PARTLY_CHECKED = 5


class RunInfo(Struct):
    command: str
    document: str
    base_url: str | None = None
    seed: int | None = None
    strategy: str | None = None
    cassette: str | None = None


class Traffic(Struct, omit_defaults=True):
    """One exchange, with its bodies as text."""

    method: str
    url: str
    status: int | None = None
    request_headers: list[tuple[str, str]] = []
    request_body: str | None = None
    response_body: str | None = None
    error: str | None = None
    request_base64: str | None = None
    """The request's body, if it is binary and not too long."""
    is_request_cut: bool = False
    """Whether neither `request_body` nor `request_base64` holds all of the body."""


class Change(Struct):
    """One place where the two sides of a comparison differ. The values are JSON text."""

    path: str
    left: str
    right: str


class Finding(Struct, omit_defaults=True):
    """A contract that was false or unknown."""

    formula: str
    clause: str
    truth: bool | None
    inferred: str = ""
    """What an inferred contract stands for. Empty for a written one."""
    reason: str = ""
    values: dict[str, str] = {}
    diff: list[Change] = []
    promise: str = ""
    """The name of the one that it was inferred from."""
    sentence: str = ""
    """What happened, in words and values, if it made the step NOT OK."""


class Step(Struct, kw_only=True):
    """One judged request."""

    step: int
    operation: str
    api: str
    role: str
    url: str | None
    status: int | None
    verdict: str
    reason: str
    failed: list[str]
    """The formulas that make the verdict NOT OK."""
    findings: list[Finding]
    warnings: list[str]
    started: float
    seconds: float
    recording: str | None = None
    traffic: Traffic | None = None
    before: list[Traffic] = []
    after: list[Traffic] = []


class Capture(Struct):
    """A value that the service assigns, and that later requests hold as `${variable}`."""

    variable: str
    place: list[str | int] = []
    header: str = ""
    """Where it is, if not in the body."""
    is_last_segment: bool = False


class Resend(Struct, omit_defaults=True):
    """One request of a reproduction."""

    request: Traffic
    captures: list[Capture] = []
    shows_status: bool = False
    is_racing: bool = False
    """It is sent at the same moment as the next."""


class Reproduction(Struct):
    requests: list[Resend] = []
    needs: list[str] = []
    """Things that it uses and cannot create, since the traffic does not show how they were made."""
    fresh: list[str] = []
    """Variables that get a new value each time, for idempotency keys."""


class Symptom(Struct, kw_only=True):
    """One promise or written contract, as one operation broke it."""

    operation: str
    promise: str
    """Its name, a written formula, or `no-server-error`."""
    is_written: bool = False
    rules: list[str] = []
    """What each of the promise's broken contracts stands for."""
    sentence: str
    deed: str
    """The sentence from its verb on."""
    step: Step
    reproduction: Reproduction
    clues: dict[str, str] = {}
    """The values of each field that was ever wrong."""
    field: str = ""
    """The one that the sentence names."""
    loses_values: bool = False
    """What is shown is not what was sent. One such fault breaks several promises."""
    is_in_state: bool = False
    """A read shows it, and not just the operation's own answer."""
    is_root: bool = False
    """It explains whatever else is wrong in the same steps, as a request does that should have been refused."""
    readers: list[str] = []
    """The operations whose answers show it."""
    resource: str = ""
    is_known: bool = False


class Cause(Struct):
    """What a user is told as one finding. The first symptom is the one that it is told by."""

    symptoms: list[Symptom]
    steps: int

    @property
    def is_known(self) -> bool:
        return all(each.is_known for each in self.symptoms)

    @property
    def operations(self) -> list[str]:
        return list(dict.fromkeys(each.operation for each in self.symptoms))


class Breach(Struct):
    operation: str
    promise: str | None
    """None for a written contract."""
    sentence: str
    formulas: list[str]
    known: bool


class FindingSummary(Struct, kw_only=True):
    """A finding as the JSON report and the Python API give it. docs/verdicts.md describes the fields."""

    sentence: str
    operation: str
    promise: str | None
    known: bool
    steps: int
    step: int
    recording: str | None
    fields: list[str]
    details: list[str]
    reproduce: list[str]
    broken: list[Breach]


class Known(Struct, omit_defaults=True, forbid_unknown_fields=True):
    """One line of a baseline."""

    operation: str
    promise: str = ""
    contract: str = ""
    """In place of a promise, a written formula."""
    rules: list[str] = []
    """Of a promise with several contracts, those that must hold before it has gone."""
    note: str = ""
    """The team's own."""

    @property
    def key(self) -> tuple[str, str]:
        return self.operation, self.promise or self.contract


class StepWarning(Struct):
    """One warning of one operation, with the first step that had it."""

    operation: str
    message: str
    step: int
    recording: str | None
    steps: int = 0


class Damage(Struct):
    """One row of somebody's that a write changed."""

    url: str
    old: dict[str, Any]
    """All that it showed before."""
    changed: list[str]
    """Empty if it is gone."""
    repair: Traffic | None = None


class Harm(Struct):
    """A write that reached data which the run did not create."""

    operation: str | None
    """None for changes that showed only at the end, and so may be another client's."""
    step: int | None
    """None for a write of the clean-up."""
    rows: list[Damage]
    is_fault: bool = False
    """False too where the user named the bulk write or action."""


class Blocker(Struct):
    """An operation that never succeeded, though bodies were tried or other operations needed it."""

    operation: str
    reason: str
    """Its first useful refusal."""
    blocks: list[str]
    fields: list[str]
    """Pointers to those for which only the user may know a value."""
    target: str
    """The operation's JSONPath, for an overlay."""


class Counts(Struct):
    ok: int = 0
    not_ok: int = 0
    inconclusive: int = 0
    warnings: int = 0


class Summary(Counts, eq=False):
    """The steps of a run by verdict, and its operations that write."""

    writes: int = 0
    verified: int = 0

    def __eq__(self, other: object) -> bool:
        """By the steps alone: a replay has those of its run, but may select more operations."""
        return isinstance(other, Counts) and all(
            getattr(self, name) == getattr(other, name) for name in Counts.__struct_fields__
        )


class OperationTotals(Struct):
    operation: str
    api: str
    counts: Counts
    statuses: dict[str, int] = {}
    declared: list[str] = []
    succeeded: bool = False
    refusals: int = 0
    """How many of the OK steps failed as expected or met nothing. They alone do not show that the operation works."""
    verified: bool | None = None
    """Whether a lost write would have been NOT OK. None for a read."""
    fields: dict[str, bool] = {}
    """Whether a read was compared with each field that the operation takes."""
    skipped: str | None = None
    """Why it was not tried, or could not be brought to succeed."""
    seconds: float = 0
    examples: list[Step] = []
    """The first step of each different failure, doubt or warning."""
    findings: list[Cause] = []
    """Those that it has a part in."""
    partly_checked: dict[str, str | None] = {}
    """Why a contract that held did not cover everything, and the long list if that was the reason."""
    resource: str | None = None
    """The path of the collection that it belongs to."""
    kind: str | None = None
    """`create`, `read`, `update`, `delete`, `list` or `actions`."""

    @property
    def compared(self) -> list[str]:
        return [name for name, is_compared in self.fields.items() if is_compared]

    @property
    def not_compared(self) -> list[str]:
        """With the declared fields that were never sent."""
        opened = {name.partition(".")[0] for name in self.fields if "." in name}
        return [name for name, is_compared in self.fields.items() if not is_compared and name not in opened]

    @property
    def was_answered(self) -> bool:
        """With a 2xx, whatever it met."""
        return any(status[0] == "2" for status in self.statuses)

    def note_partly_checked(self, reason: str, subject: str | None) -> None:
        if len(self.partly_checked) < _MOST_PARTLY_CHECKED:
            self.partly_checked[reason] = subject

    def note_fields(self, fields: dict[str, bool]) -> None:
        self.fields |= {name: is_compared or self.fields.get(name, False) for name, is_compared in fields.items()}

    @property
    def is_known_to_fail(self) -> bool:
        """It is NOT OK, but only as the baseline says."""
        own = [each for cause in self.findings for each in cause.symptoms if each.operation == self.operation]
        return bool(own) and all(each.is_known for each in own)

    def fails(self, strict: bool) -> bool:
        has_doubts = self.counts.inconclusive or self.counts.warnings
        return bool((self.counts.not_ok and not self.is_known_to_fail) or (strict and has_doubts))

    @property
    def verdict(self) -> str:
        counts = self.counts
        if counts.not_ok:
            return "NOT OK"
        if not counts.ok and not counts.inconclusive:
            return "SKIPPED"
        return "OK" if counts.ok > self.refusals else "INCONCLUSIVE"


class ContractTotals(Struct):
    owner: str
    clause: str
    formula: str
    inferred: bool
    true: int = 0
    false: int = 0
    unknown: int = 0
    promise: str | None = None
    partly: int = 0
    """How many of the unknown ones held on all that was read of a long list."""


class Digest(Struct):
    """As much of a run as the pytest plugin needs. It travels between workers."""

    operations: dict[str, OperationTotals]
    conclusion: str
    harm: list[Harm]
    verified_too_few: bool


class Mutant(Struct):
    """One seeded fault, and what the tests made of it."""

    fault: str
    kind: str
    operation: str
    result: str
    """`caught`, `missed`, or `left out` when it changed nothing observable."""
    blamed: str | None = None
    contract: str | None = None
    """The one that caught it; for a missed fault, an inferred one that would."""


class Mutation(Struct):
    info: RunInfo
    kinds: list[str]
    mutants: list[Mutant] = []
    untested: list[str] = []
    """Operations that the tests never got to succeed. Their faults are not scored."""

    def having(self, result: str) -> list[Mutant]:
        return [mutant for mutant in self.mutants if mutant.result == result]

    @property
    def scored(self) -> int:
        return len(self.mutants) - len(self.having("left out"))

    @property
    def score(self) -> float:
        return 100 * len(self.having("caught")) / self.scored
