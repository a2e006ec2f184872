from collections.abc import Iterator

from petit_replay.model.resources import Kind
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class CreateReadable(WritePromise):
    name = "create-readable"
    sentence = "What was created can be read."
    failure = "created nothing that can be read"
    fault = "write-not-stored"
    order = 100
    kinds = (Kind.CREATE,)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        if say.own_item:
            yield Rule("a created resource can be read", say.own_item.is_there)


PROMISE = CreateReadable()
