from collections.abc import Iterator

from petit_replay.model.resources import Kind
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class UnlinkKeepsTarget(WritePromise):
    name = "unlink-keeps-target"
    sentence = "Removing a link keeps what it linked to."
    failure = "deleted the link's target too"
    fault = "target-also-deleted"
    order = 220
    kinds = (Kind.DELETE,)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        target = say.resource.target
        # Under its own name, the path may be just another way to the target itself.
        if target and target.noun != say.resource.noun and target.role(Kind.DELETE):
            if get := say.item(target, say.own):
                yield Rule("removing a link keeps its target", f"{get.was_there} => {get.is_there}")


PROMISE = UnlinkKeepsTarget()
