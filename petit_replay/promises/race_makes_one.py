from collections.abc import Iterator

from petit_replay.model.resources import Kind, Resource
from petit_replay.model.situations import COPY, Occasion
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.phrases import given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import (
    AS_DUPLICATE,
    RACES,
    SituationalPromise,
    as_a_new_request,
    fields_of,
)
from petit_replay.promises.kit.writes import WritePhrases


class RaceMakesOne(SituationalPromise):
    name = "race-makes-one"
    sentence = "Where a duplicate is refused, only one of two equal creates at the same moment makes a thing."
    failure = "accepted two equal creates at the same moment"
    fault = "checked-too-early"
    order = 430
    kinds = (Kind.CREATE,)
    occasion = Occasion.RACE

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        rival = self.occasion
        is_unique = [f"{rival}.is_copy == true", f"{rival}.copy_code in {list(AS_DUPLICATE)}"]
        # 202 decides nothing yet, and a 200 beside a 201 is the answer with the existing thing.
        one_wins = f"response_code(this) == 202 || {rival}.code != response_code(this)"
        if say.resource.role(Kind.DELETE):
            yield Rule("only one of two equal creates at the same moment is accepted", given(is_unique, one_wins))

    def test(self, bench: Bench, resource: Resource) -> None:
        first = bench.satisfying(bench.draft(bench.subjects()))
        if not bench.send(first).created or bench.send(as_a_new_request(first), COPY).status not in AS_DUPLICATE:
            return
        # Whether a name must be unique may hang on a flag or a choice.
        schemas = bench.role.sent_fields
        choices = {
            name: each for name, each in fields_of(first).items() if isinstance(each, bool) or schemas.at([name]).enum
        }
        for _ in range(RACES):
            draft = bench.satisfying(bench.draft(bench.subjects(), choices))
            tried = bench.race(draft, as_a_new_request(draft))
            if tried.is_not_ok or not tried.is_accepted:
                return


PROMISE = RaceMakesOne()
