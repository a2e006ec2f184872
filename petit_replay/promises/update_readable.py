from collections.abc import Iterator

from petit_replay.model.fields import deletion_marks
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.promises.kit.phrases import braced, given, unless
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class UpdateReadable(WritePromise):
    name = "update-readable"
    sentence = "What was updated can still be read."
    failure = "left nothing that can be read"
    fault = "update-loses-it"
    order = 110
    kinds = UPDATES

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        role, item = say.role, say.own_item
        if item:
            marks = [mark for mark in deletion_marks(say.resource) if mark[0] in role.sent_fields.properties]
            found = [] if role.operation.declares(404) or role.kind is Kind.REPLACE else [item.was_there]
            if role.may_upsert and role.operation.declares(201):
                # A PUT to an absent id may make the thing under another, and say so.
                location = 'response_header(this, "Location")'
                found = [f"({item.was_there} || {location} == null || {location}.last_segment == {braced(say.own)})"]
            premises = [*say.stays, *found, *unless(say.sent, marks)]
            yield Rule("an updated resource can be read", given(premises, item.is_there))


PROMISE = UpdateReadable()
