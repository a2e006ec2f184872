from collections.abc import Iterator

from petit_replay.model.bulk import BulkWrite, bulk_write_of
from petit_replay.model.fields import deletion_marks, left_alone
from petit_replay.model.resources import Role
from petit_replay.promises.kit.phrases import Get, Phrases, at, given, has_effect, only
from petit_replay.promises.kit.promise import Promise, Rule
from petit_replay.text import word_set, words

_TROUBLE = word_set("error errors failed failure failures skipped rejected")


class BulkApplied(Promise):
    name = "bulk-applied"
    sentence = "A bulk delete, update or action reaches each thing that it names, and no other."
    failure = "missed a thing that it named, or reached another"
    fault = "last-target-skipped"
    order = 610
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        return bulk_write_of(role) is not None

    def rules(self, say: Phrases) -> Iterator[Rule]:
        if not (bulk := bulk_write_of(say.role)):
            return
        targets, resource, s = bulk.targets, bulk.targets.resource, say.s
        named = f"{{{targets.parameter.name}}}" if targets.parameter else at("request_body(this)", targets.place)
        item, other, pattern = (say.item(resource, term) for term in (at(s, targets.id_at), say.other, "*"))
        if not item or not other or not pattern:
            return
        # Such a write may succeed for some, and say so.
        reported = [name for name in say.role.response_schema.properties if _TROUBLE.intersection(words(name))]
        is_whole = [at("response_body(this)", [name]) + ' in [null, 0, false, [], ""]' for name in reported]
        premises = ["!(response_code(this) in [202, 207])", f"{named}.length > 0"]
        reached = f"for {s} in {named} :- {item.was_there} => {_outcome(bulk, item, s)}"
        yield Rule("each thing that it names is reached", given([*premises, *is_whole], reached))
        paths = [*left_alone(resource, other.role.shown), *(each.place for each in bulk.effects)]
        paths = [path for path in paths if resource.references.get(path[0]) is not resource]
        same = f" && {only(other.body, paths)} == {only(other.old_body, paths)}" if paths else ""
        is_named = f"(exists {s} in {named} :- {at(s, targets.id_at)} == {say.other})"
        if resource not in resource.references.values():
            untouched = f"for {say.other} in seen(GET {pattern.url}) :- {is_named} || {other.is_there}{same}"
            yield Rule("other resources are untouched", given(premises, untouched))


def _outcome(bulk: BulkWrite, item: Get, target: str) -> str:
    if bulk.deletes:
        marks = [f"{at(item.body, [name])} {test}" for name, test in deletion_marks(bulk.targets.resource)]
        return " || ".join([item.is_gone, *marks])
    if bulk.shared:
        return f"{item.body} keeps {only('request_body(this)', bulk.shared)}"
    if bulk.stored:
        return f"{item.body} keeps {only(target, bulk.stored)}"
    return f"{item.is_gone} || {has_effect(item.body, bulk.effects)}"


PROMISE = BulkApplied()
