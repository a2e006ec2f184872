from collections.abc import Iterator

from petit_replay.model.counters import Counter, counters_of
from petit_replay.model.fields import hiding_marks
from petit_replay.model.resources import Kind
from petit_replay.promises.kit.phrases import at, given, unless
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

_SHORT_LIST = 10


class CounterFollows(WritePromise):
    name = "counter-follows"
    sentence = "A field such as `comments_count` goes up when a comment is made, and down when one is deleted."
    failure = "left the count in its parent as it was"
    fault = "counter-stale"
    order = 660
    kinds = (Kind.CREATE, Kind.DELETE)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item, creates = say.own_item, say.role.kind is Kind.CREATE
        # A hidden child may not count.
        fields = say.sent if not item else item.body if creates else item.old_body
        is_shown = " && ".join(unless(fields, hiding_marks(say.resource)))
        if not (is_one_more_or_less := _changes_their_number(say)):
            return
        for counter in counters_of(say.resource):
            named = at(say.sent if creates else fields, [counter.reference]) if counter.reference else None
            named = say.id_in_path(counter.holder) or (named if creates or item else None)
            if named and (holder := say.item(counter.holder, named)):
                now, before = (f"number({at(body, [counter.name])})" for body in (holder.body, holder.old_body))
                follows = f"!({now} <= {before})" if creates else f"!({before} > 0 && {now} >= {before})"
                premises = ["response_code(this) != 202", _is_counted(say, counter, is_shown, before)]
                formula = given([f"{named} != null", *premises, *is_one_more_or_less], follows)
                yield Rule(f"{counter.name} follows", formula)


def _is_counted(say: WritePhrases, counter: Counter, is_shown: str, count: str) -> str:
    """A hidden one is too, if the count was no less than the length of a list which had it."""
    listing = next((each for each in say.listings if not each.get.role.address.via), None)
    if not is_shown or not listing or counter.reference or say.role.kind is Kind.CREATE:
        return is_shown
    rows = listing.get.old_body
    was_listed = f"exists {say.s} in {rows} :- {say.is_it(listing)}"
    return f"({is_shown} || {count} < {_SHORT_LIST} && {count} >= {rows}.length && ({was_listed}))"


def _changes_their_number(say: WritePhrases) -> list[str]:
    """The premises. A link that is there already may be made again, and what is absent deleted again."""
    item, listing = say.own_item, next((each for each in say.listings if not each.get.role.address.via), None)
    if say.role.kind is Kind.CREATE and not say.resource.target:
        return [*say.is_new, item.is_there] if item else []
    if item:
        return [item.was_gone, item.is_there] if say.role.kind is Kind.CREATE else [item.was_there, item.is_gone]
    if not listing:
        return []
    was, is_now = (
        f"(exists {say.s} in {rows} :- {say.is_it(listing)})" for rows in (listing.get.old_body, listing.get.body)
    )
    return [listing.get.was_there, *([f"!{was}", is_now] if say.role.kind is Kind.CREATE else [was, f"!{is_now}"])]


PROMISE = CounterFollows()
