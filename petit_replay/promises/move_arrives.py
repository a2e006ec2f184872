from collections.abc import Iterator

from petit_replay.model.moves import move_of
from petit_replay.model.resources import Role
from petit_replay.promises.kit.phrases import Phrases, at, braced, given
from petit_replay.promises.kit.promise import Promise, Rule


class MoveArrives(Promise):
    name = "move-arrives"
    sentence = "After an action such as `move` or `assign`, the thing is where its body said, and only there."
    failure = "did not put the thing where it was told to"
    fault = "update-ignored"
    order = 670
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        return move_of(role) is not None

    def rules(self, say: Phrases) -> Iterator[Rule]:
        move = move_of(say.role)
        if not move or not (item := say.item(move.resource)):
            return
        resource, named = move.resource, at(say.sent, [move.sent])
        premises = ["response_code(this) != 202", f"{named} != null", item.was_there]
        if move.field:
            yield Rule(
                "it names its new place",
                given([*premises, item.is_there], f"{at(item.body, [move.field])} keeps {named}"),
            )
            return
        parent, own = resource.parent, say.id_in_path(resource)
        if not parent or not own or not (old_parent := say.id_in_path(parent)):
            return
        premises.append(f"{named} != {braced(old_parent)}")
        # Some give it a new id there, so only its answer can say where to look.
        new_id = at(say.answer, resource.id_at)
        there = say.get(item.role, {parent.item_shape: named, resource.item_shape: new_id})
        if there and say.role.shown.properties.keys() == item.role.shown.properties.keys():
            yield Rule("it is under its new parent", given([*premises, f"{new_id} != null"], there.is_there))
        is_redirected = f'response_header(GET {item.url}, "Location") != null'
        yield Rule("it has left its old parent", given(premises, f"{item.is_gone} || {is_redirected}"))


PROMISE = MoveArrives()
