"""A finding as people read it: the sentence, the promise, and the lines that reproduce it. Each is safe to print."""

from petit_replay.apostl.values import PLACEHOLDER
from petit_replay.report.causes import is_echo
from petit_replay.report.events import Breach, Cause, FindingSummary, Known, Symptom
from petit_replay.report.script import script_lines
from petit_replay.text import printable

_MOST_FIELDS = 3
_MOST_EFFECTS = 5


def label_of(cause: Cause) -> str:
    return "KNOWN" if cause.is_known else "NOT OK"


def lead_of(cause: Cause) -> Symptom:
    """What is new is told first."""
    return min(cause.symptoms, key=lambda each: each.is_known)


def detail_lines(cause: Cause) -> list[str]:
    """Its other fields, and what else it does that is more than the same values seen elsewhere."""
    lead = lead_of(cause)
    fields = [name for name in lead.clues if name != lead.field]
    lines = [f"Likewise: {lead.clues[name]}" for name in fields[:_MOST_FIELDS]]
    lines += [f"Likewise: {', '.join(fields[_MOST_FIELDS:])}"] if fields[_MOST_FIELDS:] else []
    told = [lead]
    for symptom in cause.symptoms:
        if not any(each is symptom or is_echo(symptom, each) for each in told):
            told.append(symptom)
    for each in told[1 : _MOST_EFFECTS + 1]:
        is_same_step = (each.operation, each.step.url) == (lead.operation, lead.step.url)
        lines.append(f"It also {each.deed}" if is_same_step else f"Also: {each.sentence}")
    return list(map(printable, lines))


def promise_lines(cause: Cause) -> list[str]:
    lead = lead_of(cause)
    step = lead.step
    others = dict.fromkeys(
        each.promise for each in cause.symptoms if not each.is_written and each.promise != lead.promise
    )
    name = "written contract" if lead.is_written else f"promise {lead.promise}"
    name += f" (also {', '.join(others)})" if others else ""
    place = ("the clean-up" if step.role == "cleanup" else f"step {step.step}") + (
        f" of {step.recording}" if step.recording else ""
    )
    steps = f"{cause.steps} steps, such as {place}" if cause.steps > 1 else place
    written = dict.fromkeys(each.promise for each in (lead, *cause.symptoms) if each.is_written)
    return list(
        map(
            printable,
            [f"{name}, broken by {', '.join(cause.operations)} in {steps}", *(f"  {each}" for each in written)],
        )
    )


def reproduction_title(cause: Cause) -> str:
    reproduction = lead_of(cause).reproduction
    headers = (value for each in reproduction.requests for _, value in each.request.request_headers)
    notes = ["with your credentials in place of redacted-..."] if any(map(PLACEHOLDER.search, headers)) else []
    if needs := reproduction.needs:
        notes.append(f"where {', '.join(needs[:_MOST_FIELDS])} {'exists' if len(needs) == 1 else 'exist'}")
    return printable(f"To reproduce it{''.join(f', {each}' for each in notes)}:")


def reproduction_lines(cause: Cause) -> list[str]:
    return script_lines(lead_of(cause).reproduction)


def cause_lines(cause: Cause, with_reproduction: bool = True) -> list[str]:
    """All but the sentence."""
    script = reproduction_lines(cause) if with_reproduction else []
    lines = [*detail_lines(cause), *promise_lines(cause)]
    return lines + ([reproduction_title(cause), *(f"  {line}" for line in script)] if script else [])


def headline(cause: Cause) -> str:
    return printable(lead_of(cause).sentence)


def gone_line(entry: Known) -> str:
    what = f"the written contract {entry.contract}" if entry.contract else entry.promise
    return printable(f"{entry.operation} no longer breaks {what}")


def summary_of(cause: Cause) -> FindingSummary:
    lead = lead_of(cause)
    return FindingSummary(
        sentence=lead.sentence,
        operation=lead.operation,
        promise=None if lead.is_written else lead.promise,
        known=cause.is_known,
        steps=cause.steps,
        step=lead.step.step,
        recording=lead.step.recording,
        fields=list(lead.clues),
        details=detail_lines(cause),
        reproduce=reproduction_lines(cause),
        broken=list(map(_breach, cause.symptoms)),
    )


def _breach(symptom: Symptom) -> Breach:
    own = (
        each for each in symptom.step.findings if each.sentence and (each.promise or each.formula) == symptom.promise
    )
    promise = None if symptom.is_written else symptom.promise
    return Breach(symptom.operation, promise, symptom.sentence, [each.formula for each in own], symptom.is_known)
