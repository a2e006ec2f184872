from collections.abc import Iterator

from petit_replay.model.fields import stored_by
from petit_replay.model.patches import is_json_patch
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.promises.kit.phrases import given, names_list, only
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class AnswerAgrees(WritePromise):
    name = "answer-agrees"
    sentence = "A write's own answer agrees with what was sent. It needs no read."
    failure = "answered with other values than were sent"
    fault = "update-ignored"
    order = 540
    kinds = (Kind.CREATE, *UPDATES)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        role, resource, f = say.role, say.resource, say.f
        if role.subject is not resource or resource.target or not role.shown.properties or is_json_patch(role):
            return
        read = resource.role(Kind.READ)
        stored = stored_by(role, resource, read.shown) if read else None
        paths = [
            path
            for path in stored_by(role, resource, role.shown)
            if path != role.address.key_at and (stored is None or path in stored)
        ]
        if not paths:
            return
        # Only a 201 says, with no read, that a create did not answer with an older thing.
        may_be_old = role.kind is Kind.CREATE and bool(say.is_new)
        premises = ["response_code(this) == 201" if may_be_old else "response_code(this) != 202", *say.is_unmasked]
        same = f"{say.answer}[{f}] != null => {say.answer}[{f}] keeps {only(say.sent, paths)}[{f}]"
        yield Rule("the answer agrees with what was sent", given(premises, f"for {f} in {names_list(paths)} :- {same}"))


PROMISE = AnswerAgrees()
