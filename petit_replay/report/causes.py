"""Grouping what was broken by its likely cause. In doubt two symptoms stay two findings."""

from petit_replay.promises.kit.registry import all_promises
from petit_replay.report.events import Cause, Symptom
from petit_replay.report.symptoms import Symptoms

# A read that breaks one of these shows nothing rightly, so it also fails the writes that it is evidence for.
_OF_A_WRONG_READ = ("body-sent", "answer-matches", "own-children-only")
# These are about the very change that was asked for.
_TOLD_FIRST = ("rename-moves", "members-changed", "create-stored", "update-stored")


def fields_of(symptom: Symptom) -> set[str]:
    """By their own names: one read may show a field inside a wrapper, and another without."""
    return {name.rpartition(".")[2] for name in symptom.clues}


def is_echo(symptom: Symptom, of: Symptom) -> bool:
    """The same lost values, seen in one more place."""
    are_alike = symptom.operation == of.operation and symptom.loses_values and of.loses_values
    return are_alike and fields_of(symptom) <= fields_of(of)


def find_causes(symptoms: Symptoms) -> list[Cause]:
    groups: list[list[Symptom]] = []
    ordered = sorted(symptoms.found.values(), key=_directness)
    for symptom in ordered:
        group = next((each for each in groups if any(_explains(one, symptom, symptoms) for one in each)), None)
        if group:
            group.append(symptom)
        else:
            groups.append([symptom])
    groups.sort(key=lambda group: min((each.step.recording or "", each.step.started) for each in group))
    return [Cause(group, _steps(symptoms, group)) for group in groups]


def _directness(symptom: Symptom) -> tuple[int, ...]:
    """It does not go by which was seen first, so that a baseline fits every seed."""
    promise = all_promises().get(symptom.promise)
    is_wrong_read = symptom.operation.startswith("GET ") and symptom.promise in _OF_A_WRONG_READ
    rank = _TOLD_FIRST.index(symptom.promise) if symptom.promise in _TOLD_FIRST else len(_TOLD_FIRST)
    return not is_wrong_read, not symptom.is_root, not symptom.is_in_state, rank, promise.order if promise else 0


def _explains(first: Symptom, second: Symptom, symptoms: Symptoms) -> bool:
    if first.operation != second.operation:
        is_wrong_read = first.promise in _OF_A_WRONG_READ and second.readers == [first.operation]
        return is_wrong_read or _lose_the_same(first, second)
    if is_echo(second, first):
        return True
    together = _steps(symptoms, [second], also=first.promise)
    if 2 * together <= _steps(symptoms, [second]):
        return False
    own, other = fields_of(first), fields_of(second)
    if first.is_root or (first.is_in_state and not own):
        return first.is_root or second.is_in_state or bool(other)
    is_another_loss = first.loses_values and second.loses_values
    return not is_another_loss and bool(other) and 2 * len(own & other) > len(other)


def _lose_the_same(first: Symptom, second: Symptom) -> bool:
    """Two writes of one resource often share the code that stores a field."""
    if not (first.loses_values and second.loses_values and first.resource and first.resource == second.resource):
        return False
    own, other = fields_of(first), fields_of(second)
    return first.is_in_state == second.is_in_state and 2 * len(own & other) > len(own | other)


def _steps(symptoms: Symptoms, group: list[Symptom], also: str | None = None) -> int:
    """Those that show any of them."""
    return sum(
        number
        for (operation, names), number in symptoms.steps.items()
        if any(each.operation == operation and each.promise in names for each in group) and (not also or also in names)
    )
