"""What every promise has."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from petit_replay.model.instances import Subjects
from petit_replay.model.resources import Kind, Role
from petit_replay.promises.kit.bench import Bench, PlainTest, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import Phrases
from petit_replay.promises.kit.writes import WritePhrases, phrases_for


class Rule(NamedTuple):
    purpose: str
    """What the formula stands for, in words."""
    formula: str
    clause: Clause = Clause.ENSURES


class Promise:
    """One named thing that an API is taken to guarantee. A legal service must never break it."""

    name: ClassVar[str]
    sentence: ClassVar[str]
    """For the manual."""
    failure: ClassVar[str]
    """What the operation did, when the promise is broken."""
    fault: ClassVar[str]
    """The kind of fault by which the mock breaks it."""
    order: ClassVar[int]
    """Lower ones have their reads and tests made first. A seed gives the same run only while this stays."""
    may_lack_evidence: ClassVar[bool] = False
    """Set where older cassettes do not have its reads. A step whose reads for it are missing keeps its verdict."""

    def applies(self, role: Role) -> bool:
        return True

    def rules(self, say: Phrases) -> Iterator[Rule]:
        """Its APOSTL for one operation."""
        yield from ()

    def is_in_force(self, bench: Bench) -> bool:
        """Whether its own contracts judge the operation, as they do not where others are written."""
        texts = {contract.text for contract in bench.contracts.all}
        formulas = [rule.formula for rule in self.rules(phrases_for(bench.role))]
        return bool(formulas) and texts.issuperset(formulas)

    def before_plain(self, bench: Bench, subjects: Subjects) -> None:
        """A test on the thing that the plain update is about to change."""

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        """A test that goes on from the plain one, if that was accepted."""

    def tests(self, bench: Bench) -> Iterator[Test]:
        """Those that set themselves up. One that cannot does not stop the others."""
        yield from ()


class WritePromise(Promise):
    """About the whole of one thing that is created, updated or deleted."""

    kinds: ClassVar[tuple[Kind, ...]]

    def applies(self, role: Role) -> bool:
        return role.kind in self.kinds

    def rules(self, say: Phrases) -> Iterator[Rule]:
        if isinstance(say, WritePhrases):
            yield from self.write_rules(say)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        yield from ()
