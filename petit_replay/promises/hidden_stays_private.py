import json
from collections.abc import Iterator
from typing import Any

from petit_replay.model.fields import deletion_marks, left_alone
from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import ON_ITEM, Kind, Resource, Role
from petit_replay.model.situations import OTHER_USER, Occasion
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.lists import is_usable, unchanged
from petit_replay.promises.kit.phrases import Get, Phrases, at, braced, given, only
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import SituationalPromise, own_thing
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import word_set, words

_OPENING = word_set("public shared unlisted published visible anonymous")
_CLOSING = word_set("private")


class HiddenStaysPrivate(SituationalPromise):
    name = "hidden-stays-private"
    sentence = "What another user's list hides, that user cannot read, change or delete by its id."
    failure = "let another user reach what their list hides"
    fault = "owner-ignored"
    order = 460
    kinds = ON_ITEM
    occasion = Occasion.OTHER_USER

    def applies(self, role: Role) -> bool:
        listing = role.resource.role(Kind.LIST) if role.resource else None
        has_a_list = listing is not None and is_usable(listing) and not listing.filters
        return super().applies(role) and has_a_list and role.address.is_plain and bool(role.address.parameter)

    def rules(self, say: Phrases) -> Iterator[Rule]:
        resource = say.role.resource
        if not resource or not (item := say.own_item if isinstance(say, WritePhrases) else say.item(resource)):
            return
        listed = f"{self.occasion}.listed"
        is_hidden = [f"{listed} != null", f"!({braced(say.own_id(resource))} in {listed})", item.was_there]
        is_hidden += [
            f"{at(item.old_body, [name])} in [null, {json.dumps(value)}]" for name, value in _closed(resource).items()
        ]
        if not say.role.writes:
            yield Rule("another user cannot read it", given(is_hidden, _shows_another(say, item, resource)))
            return
        marks = dict.fromkeys(name for name, _ in deletion_marks(resource))
        same = [f"{at(item.body, [name])} == {at(item.old_body, [name])}" for name in marks]
        untouched = given(is_hidden, " && ".join([unchanged(item, resource), *same]))
        for clause in (Clause.ENSURES, Clause.ON_REFUSAL):
            yield Rule("another user cannot change or delete it", untouched, clause)

    def test(self, bench: Bench, resource: Resource) -> None:
        writable = resource.creators[0].sent.properties if resource.creators else {}
        closed = {name: value for name, value in _closed(resource).items() if name in writable and value is not None}
        bench.send(bench.draft(subjects_of(own_thing(bench, resource, closed))), OTHER_USER)


def _closed(resource: Resource) -> dict[str, Any]:
    """The values with which it is not open to whoever has its address."""
    closed: dict[str, Any] = {}
    for name, schema in resource.schema.properties.items():
        choices = {each.lower(): each for each in schema.enum if isinstance(each, str)}
        if schema.type == "boolean" and not (_OPENING | _CLOSING).isdisjoint(words(name)):
            closed[name] = _OPENING.isdisjoint(words(name))
        elif "private" in choices or not choices.keys().isdisjoint(("public", "unlisted")):
            closed[name] = choices.get("private")
    return closed


def _shows_another(say: Phrases, item: Get, resource: Resource) -> str:
    """An empty answer is a refusal too, and with ids of their own the other user may have a thing there."""
    if fields := left_alone(resource, item.role.shown) if item.role.subject is resource else []:
        return f"{only(say.answer, [resource.id_at, *fields])} != {only(item.body, [resource.id_at, *fields])}"
    return f"{say.answer} != {item.body}"


PROMISE = HiddenStaysPrivate()
