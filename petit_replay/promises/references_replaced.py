from collections.abc import Iterator

from petit_replay.model.fields import left_alone
from petit_replay.model.resources import UPDATES
from petit_replay.promises.kit.phrases import at, given
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class ReferencesReplaced(WritePromise):
    name = "references-replaced"
    sentence = "An update replaces a list of references, and does not add to it."
    failure = "kept references that the update left out"
    fault = "list-appended"
    order = 160
    kinds = UPDATES

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        role, item = say.role, say.own_item
        if not item or item.role.subject is not say.resource:
            return
        paths = left_alone(say.resource, item.role.shown)
        for name in (name for name in role.references if (name,) in paths and role.sent.at([name]).type == "array"):
            sent, held = at(say.sent, [name]), at(item.body, [name])
            replaced = given([f"{sent} != null", f"{held} != null"], f"for {say.s} in {held} :- {say.s} in {sent}")
            yield Rule("an update replaces a list of references", replaced)


PROMISE = ReferencesReplaced()
