"""What each operation broke, however often. Its size depends on the document, not on the number of steps."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from petit_replay.apostl.grounds import Origin
from petit_replay.judge.verdicts import Judgement
from petit_replay.promises.kit.contracts import Clause, Contract
from petit_replay.report.clues import READS
from petit_replay.report.describe import BEFORE_ANY_STEP, Describer, Told
from petit_replay.report.events import Reproduction, Symptom
from petit_replay.report.gist import gist
from petit_replay.report.reproduction import Reproducer
from petit_replay.report.trail import Trail

NO_SERVER_ERROR = "no-server-error"
_MOST_FIELDS = 50
_TRIED_EXAMPLES = 3
_SHORT = 8
_WORDED_STEPS = 200
_LONGEST_MESSAGE = 160
_ROOTS = ("answer-matches",)


def name_of(contract: Contract) -> str:
    return contract.promise or contract.text


@dataclass
class Symptoms:
    found: dict[tuple[str, str], Symptom] = field(default_factory=dict)
    """By operation and promise."""
    steps: Counter[tuple[str, frozenset[str]]] = field(default_factory=Counter)
    """How many steps of an operation broke just these promises."""

    def add(self, new: Symptom) -> None:
        old = self.found.setdefault((new.operation, new.promise), new)
        if old is new:
            return
        kept, other = (new, old) if _effort(new) < _effort(old) else (old, new)
        kept.clues |= {
            name: text
            for name, text in other.clues.items()
            if name not in kept.clues and len(kept.clues) < _MOST_FIELDS
        }
        kept.rules = sorted({*kept.rules, *other.rules})
        kept.readers = sorted({*kept.readers, *other.readers})
        kept.loses_values &= other.loses_values
        self.found[new.operation, new.promise] = kept

    def merge(self, other: "Symptoms") -> None:
        for symptom in other.found.values():
            self.add(symptom)
        self.steps += other.steps


def _effort(symptom: Symptom) -> tuple[bool, bool, int]:
    """That of reproducing it. Among short ones the first is kept, since the plain test comes before the odd ones."""
    reproduction = symptom.reproduction
    return not reproduction.requests, bool(reproduction.needs), len(reproduction.requests) // _SHORT


class SymptomFinder:
    def __init__(self, describer: Describer, trail: Trail) -> None:
        self.symptoms = Symptoms()
        self._describer = describer
        self._reproducer = Reproducer(
            trail, lambda exchange, span: describer.traffic(exchange, span, with_request=True)
        )
        self._seen: Counter[tuple[str, str]] = Counter()

    def note(self, result: Judgement) -> None:
        """Words and reproductions cost far more than a verdict, so only the first steps of a kind get them."""
        label = result.operation.label if result.operation else BEFORE_ANY_STEP
        is_error = (
            result.exchange is not None
            and (result.exchange.status or 0) >= 500
            and result.reason.startswith("the service answered")
        )
        names = dict.fromkeys(
            [*([NO_SERVER_ERROR] if is_error or not result.failures else []), *map(name_of, result.failures or ())]
        )
        self.symptoms.steps[label, frozenset(names)] += 1
        self._seen.update((label, name) for name in names)
        if any(self._seen[label, name] <= _WORDED_STEPS for name in names):
            for symptom in self._symptoms(result, label, NO_SERVER_ERROR in names):
                self.symptoms.add(symptom)

    def _symptoms(self, result: Judgement, label: str, is_error: bool) -> Iterator[Symptom]:
        if is_error:
            yield self._server_error(result, label)
        for contract, told in self._describer.told(result).items():
            yield self._broken(result, label, contract, told)

    def _server_error(self, result: Judgement, label: str) -> Symptom:
        step = self._describer.step(result, with_traffic=True, with_reads=False)
        said = gist((step.traffic and step.traffic.response_body) or "", _LONGEST_MESSAGE)
        deed = f"answered {step.status}" + (f": {said}" if said else "")
        is_tried = self._seen[label, NO_SERVER_ERROR] <= _TRIED_EXAMPLES
        return Symptom(
            operation=label,
            promise=NO_SERVER_ERROR,
            sentence=f"{self._describer.request_line(result.exchange)} {deed}",
            deed=deed,
            step=step,
            reproduction=self._reproducer.of(result, None, ()) if is_tried else Reproduction(),
            is_root=True,
        )

    def _broken(self, result: Judgement, label: str, contract: Contract, told: Told) -> Symptom:
        spec, grounds = result.after.spec, [told.ground] if told.ground else []
        sides = [side for each in grounds for side in (each.left, each.right)]
        clues = {clue.field: clue.text for clue in reversed(told.clues) if clue.field}
        is_lost = bool(clues) and all(clue.is_lost for clue in told.clues)
        role = spec.model.roles.get(result.operation) if result.operation else None
        readers = (spec.role_at("GET", side.url) for side in sides if side.origin in READS)
        is_tried = self._seen[label, name_of(contract)] <= _TRIED_EXAMPLES
        return Symptom(
            operation=label,
            promise=self._describer.redactor.text(name_of(contract)),
            is_written=not contract.promise,
            rules=[contract.purpose] if contract.purpose else [],
            sentence=told.sentence.whole,
            deed=told.sentence.deed,
            step=self._describer.step(result, with_traffic=is_tried, with_reads=False),
            reproduction=self._reproducer.of(result, told.ground, list(clues)[-1:]) if is_tried else Reproduction(),
            clues=dict(reversed(clues.items())),
            field=told.clues[0].field if told.clues else "",
            loses_values=is_lost,
            is_in_state=any(side.origin is Origin.READ for side in sides),
            is_root=contract.clause is Clause.REQUIRES or contract.promise in _ROOTS,
            readers=sorted({each.operation.label for each in readers if each}),
            resource=role.resource.collection if role and role.resource else "",
        )
