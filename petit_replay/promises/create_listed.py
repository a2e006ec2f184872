from collections.abc import Iterator

from petit_replay.model.fields import hiding_marks, stored_by
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.promises.kit.lists import (
    shows_everything,
)
from petit_replay.promises.kit.phrases import Get, given, only, unless
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

_LEAST_CAP = 3
"""A parent may show only its first few."""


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
            if listing.get.role.is_embedded and not resource.target and not resource.client_assigns_id:
                # Its id may be known only from that list, where an equal line may also have taken it in.
                listed = f"{listing.get.body} != {listing.get.old_body}"
                is_shown = [*is_shown, "response_code(this) != 202", _is_unlike_the_rest(say, listing.get)]
            yield Rule("it is listed", given([*say.stays, *say.has_its_shape(listing), *is_shown], listed))


def _is_unlike_the_rest(say: WritePhrases, lines: Get) -> str:
    paths = stored_by(say.role, say.resource, lines.role.shown)
    is_alike = f"{say.s} keeps {only(say.sent, paths)}" if paths else "T"
    none_is_alike = f"for {say.s} in {lines.old_body} :- !({is_alike})"
    return f"({lines.old_body} == null || {lines.old_body}.length < {_LEAST_CAP} && ({none_is_alike}))"


PROMISE = CreateListed()
