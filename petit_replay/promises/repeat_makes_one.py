from collections.abc import Iterator
from dataclasses import replace

from petit_replay.model.conflicts import idempotency_key
from petit_replay.model.resources import Kind, Resource
from petit_replay.model.situations import REPEAT, Occasion
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.lists import nothing_added
from petit_replay.promises.kit.phrases import braced, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import SituationalPromise, unused_key
from petit_replay.promises.kit.writes import WritePhrases


class RepeatMakesOne(SituationalPromise):
    name = "repeat-makes-one"
    sentence = "A create that is sent again with the same idempotency key makes no second thing."
    failure = "made a second thing for one idempotency key"
    fault = "idempotency-key-ignored"
    order = 410
    kinds = (Kind.CREATE,)
    occasion = Occasion.REPEAT

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        if not idempotency_key(say.role):
            return
        first, purpose = self.occasion, "a repeated idempotency key makes one thing"
        # A repeat may be answered with nothing at all, which names no second thing.
        names_one = '(response_body(this) != null || response_header(this, "Location") != null)'
        yield Rule(purpose, given([f"{first}.id != null", names_one], f"{braced(say.own)} in [null, {first}.id]"))
        for get in (each.get for each in say.listings[:1] if each.get.role.lists):
            yield Rule(purpose, given([f"{first}.code in [200, 201, 204]"], nothing_added(get, say)))

    def test(self, bench: Bench, resource: Resource) -> None:
        key = idempotency_key(bench.role)
        if key and (text := unused_key(key.schema)):
            draft = bench.satisfying(bench.draft(bench.subjects()))
            draft = replace(draft, arguments=draft.arguments | {key: text})
            if bench.send(draft).created:
                bench.send(draft, REPEAT)


PROMISE = RepeatMakesOne()
