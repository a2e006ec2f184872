"""What a cassette's survey found, and which of it an overlay must state."""

import json
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from petit_replay.apostl.values import PLACEHOLDER
from petit_replay.cassette.reader import Cassette
from petit_replay.cassette.recordings import heading_of
from petit_replay.errors import RecordingError
from petit_replay.jobs.fact_checks import idle_parts
from petit_replay.model.facts import Annotations, Fact, Facts, about, joined
from petit_replay.openapi.operations import Operation
from petit_replay.spec import Spec

_RECORD_AGAIN = "Make one with `petit-replay record`."
_MOST_TRIALS = 60
"""Each builds the model again."""


class Finding(NamedTuple):
    """One fact, or one part of a fact that has several."""

    operation: Operation
    fact: Fact
    part: str | None
    value: Any
    is_guess: bool

    @property
    def annotations(self) -> Annotations:
        return about(self.operation, self.fact, self.value if self.part is None else {self.part: self.value})


def surveyed(spec: Spec, path: Path) -> Spec:
    """The document as that run understood it."""
    if not heading_of(path):
        raise RecordingError(f"{path}: not a petit-replay cassette, so it carries no facts. {_RECORD_AGAIN}")
    cassette = Cassette(path)
    deque(cassette, maxlen=0)  # Damage further down would be a reason to doubt the heading too.
    heading = cassette.heading
    if heading.version == 1:
        raise RecordingError(f"{path}: is a version 1 cassette, which carries no facts. {_RECORD_AGAIN}")
    if heading.facts is None:
        why = "is cut off before its facts" if cassette.warnings else "was recorded with no document, and has no facts"
        raise RecordingError(f"{path}: {why}. {_RECORD_AGAIN}")
    labels = {*heading.facts.confirmed, *heading.facts.guessed}
    if labels and labels.isdisjoint(operation.label for operation in spec.operations):
        raise RecordingError(f"{path}: its facts are about {min(labels)} and others that {spec.name} does not have.")
    return spec.knowing(heading.facts)


def findings_to_state(spec: Spec, operations: list[Operation]) -> list[Finding]:
    """All that is confirmed and has an effect, and whatever else the contracts of these operations lean on.

    A survey leaves alone what is stated, so a guess that nothing leans on is better left out.
    """
    findings = list(_findings(spec))
    optional = [number for number, each in enumerate(findings) if each.is_guess or not _is_of_use(spec, each)]

    def contracts_without(dropped: set[int]) -> list[list[str]]:
        kept = joined(*(each.annotations for number, each in enumerate(findings) if number not in dropped))
        other = spec.knowing(Facts({}, kept))
        return [[each.text for each in other.contracts(operation).all] for operation in operations]

    wanted, dropped, groups = contracts_without(set()), set[int](), deque([optional] if optional else [])
    for _ in range(_MOST_TRIALS):
        if not groups:
            break
        group = groups.popleft()
        if contracts_without(dropped.union(group)) == wanted:
            dropped.update(group)
        elif len(group) > 1:
            groups += [group[: len(group) // 2], group[len(group) // 2 :]]
    return [each for number, each in enumerate(findings) if number not in dropped]


def _findings(spec: Spec) -> Iterator[Finding]:
    """Only names that are facts are taken, whatever else a cassette holds."""
    facts = spec.facts
    for operation in spec.model.roles:
        for fact in Fact:
            whole = facts.one(operation, fact)
            parts: dict[str | None, Any] = {} if whole is None else {None: whole}
            for part, value in (facts.parts(operation, fact) if isinstance(whole, dict) else parts).items():
                # An overlay would merge a second value into a stated one.
                if (standing := facts.standing(operation, fact, part)) != "stated":
                    yield Finding(operation, fact, part, value, standing == "guessed")


def _is_of_use(spec: Spec, finding: Finding) -> bool:
    """A value that was redacted would be sent as its placeholder."""
    operation, fact = finding.operation, finding.fact
    idle = idle_parts(spec.model, spec.model.roles[operation], fact, finding.annotations[operation.label][fact])
    return not any(idle) and not PLACEHOLDER.search(json.dumps(finding.value))
