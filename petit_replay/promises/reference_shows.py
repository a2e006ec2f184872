from collections.abc import Iterator
from uuid import UUID

from petit_replay.model.patches import is_json_patch
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.model.shown_references import ShownReference, shown_references
from petit_replay.promises.kit.phrases import at, given, literal
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

_NOT_LOADED = literal([None, 0, "", str(UUID(int=0))])
"""What the id of an object reads as that a service has left unfilled."""


class ReferenceShows(WritePromise):
    name = "reference-shows"
    sentence = "Where `team_id` or `tag_ids` is sent, the `team` or `tags` that the answer and the read show are those."
    failure = "showed other things than its references name"
    fault = "update-ignored"
    order = 545
    kinds = (Kind.CREATE, *UPDATES)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        role, item = say.role, say.own_item
        bodies = {say.answer: list[str]()} if role.subject is say.resource else {}
        bodies |= {item.body: [item.is_there]} if item and item.role.subject is say.resource else {}
        for each in shown_references(say.resource) if not is_json_patch(role) else ():
            for body, is_there in bodies.items() if each.sent in role.free_references else ():
                premises = ["response_code(this) != 202", *say.is_new, *say.is_unmasked, *is_there]
                yield Rule(f"{each.shown} is what {each.sent} names", given(premises, _agrees(say, each, body)))


def _agrees(say: WritePhrases, reference: ShownReference, body: str) -> str:
    sent, shown, key = at(say.sent, [reference.sent]), at(body, [reference.shown]), [reference.referred.id_field]
    if not reference.is_list:
        return f"{at(shown, key)} in {_NOT_LOADED} || {sent} in {_NOT_LOADED} || {at(shown, key)} keeps {sent}"
    is_it = f"{at(say.s, key)} keeps {say.other}"
    is_shown = f"(exists {say.s} in {shown} :- {is_it})"
    named = say.item(reference.referred, say.other)
    demands = [f"(for {say.other} in {sent} :- {is_shown} || {named.is_gone})"] if named else []
    if say.role.kind is not Kind.CREATE:  # A new thing may be given members of the service's own.
        demands.append(f"(for {say.s} in {shown} :- exists {say.other} in {sent} :- {is_it})")
    return given([f"{sent} != null", f"{shown} != null", f"{shown} != []"], " && ".join(demands) or "T")


PROMISE = ReferenceShows()
