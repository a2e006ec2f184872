"""Recognising the thing that one request made, wherever it comes back."""

from contextlib import suppress
from typing import Any

from petit_replay.apostl.values import Unknown
from petit_replay.judge.addresses import subject_of
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import sight_at
from petit_replay.live.steps import Sent
from petit_replay.model.facts import Origin
from petit_replay.model.resources import Kind
from petit_replay.model.walking import values_in
from petit_replay.safety.marks import Fingerprint, Likeness, marks_in, own_values


class Signs:
    def __init__(self, sent: Sent) -> None:
        call, role = sent.call, sent.call.role
        self.fields = call.sent_fields()
        # A reference holds the marks of another thing, and so does the path.
        theirs = [call.request.url.partition("?")[0], *(self.fields.get(name) for name in role.references)]
        theirs += [value for place in role.other_references for value in values_in(self.fields, place)]
        texts = [value for _, value in own_values(self.fields) if isinstance(value, str)]
        if role.id_from and role.id_from.origin is Origin.QUERY:
            texts.append(call.request.url.partition("?")[2])
        self.marks = marks_in(" ".join(texts)) - marks_in(repr(theirs))
        self._fingerprint = Fingerprint((), self.fields)

    def are_in(self, body: Any) -> bool:
        """With no mark to go by, every value that it shows must be the one that was sent."""
        if not self.marks.isdisjoint(marks_in(repr(body))):
            return True
        return not self.marks and self._fingerprint.likeness(body) is Likeness.ALIKE


def answer_of(sent: Sent) -> Any:
    with suppress(Unknown):
        return sent.call.body()
    return None


def read_of(sent: Sent, span: Span) -> Any:
    """The body of the thing's own URL, if that shows it."""
    thing = subject_of(sent.call)
    sighting = sight_at(span, thing.url(Kind.READ) if thing else None)
    return sighting.body if sighting.is_present and Signs(sent).are_in(sighting.body) else None
