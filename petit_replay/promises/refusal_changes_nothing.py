from collections.abc import Iterator

from petit_replay.model.resources import UPDATES, Kind
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.lists import (
    members_stay,
    nothing_added,
    unchanged,
)
from petit_replay.promises.kit.phrases import given
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class RefusalChangesNothing(WritePromise):
    name = "refusal-changes-nothing"
    sentence = "A refused write changes nothing."
    failure = "was refused, yet changed something"
    fault = "refused-but-stored"
    order = 240
    kinds = (Kind.CREATE, *UPDATES, Kind.DELETE)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        for formula in _unchanged(say):
            yield Rule("a refused write changes nothing", formula, Clause.ON_REFUSAL)


def _unchanged(say: WritePhrases) -> Iterator[str]:
    role, resource, item = say.role, say.resource, say.own_item
    if role.kind is Kind.CREATE:
        item = say.item(resource, say.sent_id(resource)) if role.names_its_thing else None
    if item:
        has_url = [] if role.address.parameter else [f"{say.sent_id(resource)} != null"]
        yield given([*has_url, item.was_there], unchanged(item, resource))
        yield given([*has_url, item.was_gone], item.is_gone)
    for get, _ in say.listings:
        if not get.role.address.is_from_target and not get.role.filters:
            yield members_stay(get, resource, say)
            yield nothing_added(get, say)


PROMISE = RefusalChangesNothing()
