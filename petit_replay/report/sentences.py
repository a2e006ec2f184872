"""The sentence that a finding opens with: the request, what it did wrong, and the values."""

from typing import NamedTuple

from petit_replay.promises.kit.contracts import Clause, Contract
from petit_replay.promises.kit.registry import all_promises
from petit_replay.report.clues import Clue

_WHAT_WAS_SENT = "what was sent"
_WRITTEN = {
    Clause.REQUIRES: "accepted what a written precondition forbids",
    Clause.ENSURES: "broke a written postcondition",
    Clause.ON_REFUSAL: "broke a written refusal condition",
    Clause.INVARIANT: "broke an invariant",
}
# After these the status is itself the fault, and so no contrast to it.
_GRANTING = ("accepted ", "let ", "carried out ", "found ", "gave the ")


class Sentence(NamedTuple):
    whole: str
    deed: str
    """From its verb on."""


def sentence(request: str, status: int | None, contract: Contract, clue: Clue | None) -> Sentence:
    """`request` is empty for an invariant that no request broke."""
    promise = all_promises().get(contract.promise)
    deed = _deed(promise.failure if promise else _WRITTEN[contract.clause], clue)
    if not request:
        return Sentence(deed.replace(_WRITTEN[Clause.INVARIANT], "An invariant is false", 1), deed)
    for verb in ("answered ", "was refused, yet "):
        if deed.startswith(verb):
            joint = "" if verb == "answered " else "but "
            return Sentence(f"{request} answered {status} {joint}{deed.removeprefix(verb)}", deed)
    joint = "and" if deed.startswith(_GRANTING) or ", but " in deed.partition(":")[0] else "but"
    return Sentence(f"{request} answered {status} {joint} {deed}", deed)


def _deed(failure: str, clue: Clue | None) -> str:
    if clue and clue.field and clue.values and failure.endswith(f"store {_WHAT_WAS_SENT}"):
        return f"{failure.removesuffix(_WHAT_WAS_SENT)}{clue.field}: {clue.values}"
    return f"{failure}: {clue.text}" if clue else failure
