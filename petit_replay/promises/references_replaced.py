from collections.abc import Iterator

from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.fields import left_alone, stored_by
from petit_replay.model.resources import UPDATES
from petit_replay.openapi.schema import EACH
from petit_replay.promises.kit.phrases import at, given, only
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class ReferencesReplaced(WritePromise):
    name = "references-replaced"
    sentence = "An update replaces a list of references or of plain values, and does not add to it."
    failure = "kept members that the update left out"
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
            yield Rule("an update replaces a list of references", given(say.is_unmasked, replaced))
        for path in stored_by(role, say.resource, item.role.shown):
            schema = role.sent_fields.at(path)
            if path in paths and path not in lists and schema.type == "array" and schema.items.type == "string":
                sent, held, before = (at(body, path) for body in (say.sent, item.body, item.old_body))
                # A service may keep a member of its own there, so only all of several must not stay.
                dropped = f"{say.s} in {before} :- !({sent} keeps [{say.s}])"
                premises = [item.was_there, f"{sent}.length > 0", f"{before}.length > 1", f"count({dropped}) > 1"]
                replaced = f"exists {dropped} && !({say.s} in {held})"
                yield Rule("an update replaces a list", given([*say.is_unmasked, *premises], replaced))


PROMISE = ReferencesReplaced()
