from collections.abc import Iterator

from petit_replay.model.fields import deletion_marks
from petit_replay.model.resources import Kind
from petit_replay.promises.kit.phrases import at, given
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class DeleteUnlisted(WritePromise):
    name = "delete-unlisted"
    sentence = "What was deleted has left its lists."
    failure = "left the thing in a list"
    fault = "stale-list"
    order = 210
    kinds = (Kind.DELETE,)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        marks = [] if say.resource.target else deletion_marks(say.resource)
        marked = "".join(f" || {at(say.s, [name])} {test}" for name, test in marks)
        for listing in say.listings:
            get = listing.get
            readable = [get.is_there] if get.role.operation.located("path") else []
            shaped = [] if get.role.lists else [f"{get.body}[0] != null"]
            absent = f"for {say.s} in {get.body} :- {say.is_it(listing, '!=')}{marked}"
            yield Rule("a deleted resource is not listed", given(readable + shaped, absent))


PROMISE = DeleteUnlisted()
