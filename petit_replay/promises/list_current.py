from collections.abc import Iterator

from petit_replay.model.resources import UPDATES, Kind
from petit_replay.promises.kit.phrases import given
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class ListCurrent(WritePromise):
    name = "list-current"
    sentence = "A list shows the values that were last sent."
    failure = "left its list with other values than were sent"
    fault = "stale-list"
    order = 180
    kinds = (Kind.CREATE, *UPDATES)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        if say.role.kind is Kind.CREATE and say.own_item:
            return
        for listing in say.listings:
            get = listing.get
            if current := say.holds_what_was_sent(get.role, say.s, [say.is_it(listing)]):
                readable = say.has_its_shape(listing) or ([get.is_there] if get.role.operation.located("path") else [])
                shown = given([*say.is_new, *readable], f"for {say.s} in {get.body} :- {current}")
                yield Rule("its list shows what was sent", shown)


PROMISE = ListCurrent()
