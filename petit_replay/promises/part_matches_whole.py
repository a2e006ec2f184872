from collections.abc import Iterator

from petit_replay.model.fields import left_alone
from petit_replay.model.resources import Kind, Role
from petit_replay.promises.kit.phrases import Phrases, at
from petit_replay.promises.kit.promise import Promise, Rule


class PartMatchesWhole(Promise):
    name = "part-matches-whole"
    sentence = "A part such as `/capacity` agrees with the whole."
    failure = "answered with a value that the whole does not show"
    fault = "wrong-target"
    order = 30

    def applies(self, role: Role) -> bool:
        return role.kind is Kind.READ_PART

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role, resource, part = say.role, say.role.resource, say.role.address.part
        whole = say.item(resource) if resource else None
        if not resource or not whole or part not in whole.role.shown.properties:
            return
        kinds = {role.shown.type, resource.schema.at([part]).type}
        is_one_scalar = len(kinds) == 1 and kinds.isdisjoint(("object", "array", None))
        if is_one_scalar and (part,) in left_alone(resource, whole.role.shown):
            yield Rule("a part agrees with the whole", f"{say.answer} keeps {at(whole.body, [part])}")


PROMISE = PartMatchesWhole()
