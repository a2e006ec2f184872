from collections.abc import Iterator

from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import ON_ITEM, Kind, Resource, Role
from petit_replay.model.situations import OTHER_USER, Occasion
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.lists import is_untouched
from petit_replay.promises.kit.phrases import Phrases, braced, given
from petit_replay.promises.kit.privacy import has_a_plain_list, is_hidden, private_thing, shows_another
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import SituationalPromise
from petit_replay.promises.kit.writes import WritePhrases


class HiddenStaysPrivate(SituationalPromise):
    name = "hidden-stays-private"
    sentence = (
        "What another user's list hides, that user cannot read, change or delete; what they cannot read, it hides."
    )
    failure = "let another user reach what should be hidden from them"
    fault = "owner-ignored"
    order = 460
    kinds = ON_ITEM
    occasion = Occasion.OTHER_USER

    def applies(self, role: Role) -> bool:
        has_a_list = has_a_plain_list(role.resource)
        return super().applies(role) and has_a_list and role.address.is_plain and bool(role.address.parameter)

    def rules(self, say: Phrases) -> Iterator[Rule]:
        resource = say.role.resource
        if not resource or not (item := say.own_item if isinstance(say, WritePhrases) else say.item(resource)):
            return
        hidden = is_hidden(resource, item, say.own_id(resource), f"{self.occasion}.listed")
        if not say.role.writes:
            yield Rule("another user cannot read it", given(hidden, shows_another(say, item, resource)))
            listing = resource.role(Kind.LIST)
            # A list may give everybody a summary.
            if (
                listing
                and item.role.shown.properties
                and listing.shown.properties.keys() >= item.role.shown.properties.keys()
            ):
                is_refused = [item.was_there, "response_code(this) in [403, 404]", f"{self.occasion}.listed != null"]
                unlisted = f"!({braced(say.own_id(resource))} in {self.occasion}.listed)"
                yield Rule(
                    "what another user may not read, their list hides", given(is_refused, unlisted), Clause.ON_REFUSAL
                )
            return
        untouched = given(hidden, is_untouched(item, resource))
        for clause in (Clause.ENSURES, Clause.ON_REFUSAL):
            yield Rule("another user cannot change or delete it", untouched, clause)

    def test(self, bench: Bench, resource: Resource) -> None:
        bench.send(bench.draft(subjects_of(private_thing(bench, resource))), OTHER_USER)


PROMISE = HiddenStaysPrivate()
