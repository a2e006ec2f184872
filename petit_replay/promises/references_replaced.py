from collections.abc import Iterator

from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.fields import left_alone
from petit_replay.model.resources import UPDATES
from petit_replay.openapi.schema import EACH
from petit_replay.promises.kit.phrases import at, given, only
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
        lists = [(name,) for name in role.references if (name,) in paths and role.sent.at([name]).type == "array"]
        places: list[tuple[Place, Place]] = [(place, ()) for place in lists]
        for place in (each for each in role.other_references if each.count(EACH) == 1):
            outer, inner = place[: place.index(EACH)], place[place.index(EACH) + 1 :]
            if declared_at(item.role.shown, place) and item.role.shown.at(place).type == role.sent.at(place).type:
                places.append((outer, inner))
        for outer, inner in places:
            sent, held = at(say.sent, outer), at(item.body, outer)
            among = f"{only(say.s, [inner])} in {only(sent, [inner])}" if inner else f"{say.s} in {sent}"
            replaced = given([f"{sent} != null", f"{held} != null"], f"for {say.s} in {held} :- {among}")
            yield Rule("an update replaces a list of references", replaced)


PROMISE = ReferencesReplaced()
