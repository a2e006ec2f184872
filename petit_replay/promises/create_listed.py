from collections.abc import Iterator

from petit_replay.model.fields import hiding_marks
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.promises.kit.lists import (
    shows_everything,
)
from petit_replay.promises.kit.phrases import given, unless
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class CreateListed(WritePromise):
    name = "create-listed"
    sentence = "What was created or linked is in its lists."
    failure = "made something that its list does not show"
    fault = "stale-list"
    order = 170
    kinds = (Kind.CREATE, *UPDATES)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        resource = say.resource
        if say.role.kind is not Kind.CREATE and not resource.target and not say.role.joined_by:
            return
        stored = say.own_item.body if say.own_item else say.sent
        is_shown = [] if resource.target or say.role.joined_by else unless(stored, hiding_marks(resource))
        for listing in (each for each in say.listings if shows_everything(each.get.role)):
            listed = f"exists {say.s} in {listing.get.body} :- {say.is_it(listing)}"
            yield Rule("it is listed", given([*say.stays, *say.has_its_shape(listing), *is_shown], listed))


PROMISE = CreateListed()
