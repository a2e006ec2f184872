"""Finding the refusals that left operations of a live run untested."""

import re
from collections.abc import Mapping

from petit_replay.cassette.bodies import bytes_of
from petit_replay.cassette.redaction import Redactor
from petit_replay.live.acceptance import Blocker as Refusal
from petit_replay.live.drafts import INVALID
from petit_replay.model.envelopes import Place
from petit_replay.model.facts import pointer
from petit_replay.openapi.operations import Operation
from petit_replay.report.events import Blocker, OperationTotals
from petit_replay.report.gist import gist
from petit_replay.report.overlays import target_of
from petit_replay.spec import Spec

_NEED = re.compile(r"it needs an? .*?, but ", re.DOTALL)
_ENDINGS = (" answered ", " got no response", " made none ")
_LONGEST_REFUSAL = 2000
_MOST_FIELDS = 5


def find_blockers(
    spec: Spec, refusals: Mapping[Operation, Refusal], operations: Mapping[str, OperationTotals], redactor: Redactor
) -> list[Blocker]:
    """The operations that never succeeded, if no body was accepted or others needed them. The worst come first."""
    failing = {label: totals for label, totals in operations.items() if not totals.succeeded}
    causes = {
        label: totals.skipped[need.end() :]
        for label, totals in failing.items()
        if totals.skipped and (need := _NEED.match(totals.skipped))
    }
    found = []
    for operation in (each for each in spec.operations if each.label in failing):
        label, refusal = operation.label, refusals.get(operation)
        openings = tuple(label + ending for ending in _ENDINGS)
        caused = [other for other, cause in causes.items() if cause.startswith(openings)]
        if refusal or caused:
            reason = _reason(refusal, redactor) if refusal else causes[caused[0]].removeprefix(f"{label} ")
            fields = list(map(pointer, _suspects(refusal))) if refusal else []
            blocks = [other for other in caused if other != label]
            blocker = Blocker(label, reason, blocks, fields, target_of(spec, operation))
            found.append(redactor.struct(blocker))
    return sorted(found, key=lambda each: -len(each.blocks))


def _reason(refusal: Refusal, redactor: Redactor) -> str:
    """Redacted before it is cut, since half a secret would not be recognised."""
    exchange = redactor.exchange(refusal.sent.exchange)
    said = " ".join(bytes_of(exchange.response).decode(errors="replace").split()) if exchange.response else ""
    return f"answered {exchange.status}{f': {gist(said, _LONGEST_REFUSAL)}' if said else ''}"


def _suspects(refusal: Refusal) -> list[Place]:
    """Where an invalid body's refusal names no field, the rule is about one that cannot be left out."""
    role = refusal.sent.call.role
    if refusal.places or refusal.sent.exchange.status not in INVALID:
        return refusal.places[:_MOST_FIELDS]
    fields = role.sent_fields
    sendable = (name for name, schema in fields.properties.items() if not schema.assigned)
    needed = [name for name in sendable if name in fields.ever_required and name not in role.referring]
    return [(name,) for name in needed[:_MOST_FIELDS]]
