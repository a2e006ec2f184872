from collections.abc import Iterator
from contextlib import suppress

from petit_replay.errors import Unavailable
from petit_replay.model.conflicts import idempotency_key
from petit_replay.model.instances import Draft, subjects_of
from petit_replay.model.resources import Kind, Resource
from petit_replay.model.situations import REPEAT, Occasion
from petit_replay.model.walking import declared_places, places_in
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.drafts import with_argument
from petit_replay.promises.kit.lists import nothing_added
from petit_replay.promises.kit.phrases import braced, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import SituationalPromise, unused_key
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import word_set, words

_AMOUNTS = word_set("quantity qty amount count units seats tickets guests nights cents")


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
            draft = with_argument(bench.satisfying(_affordable_twice(bench)), key, text)
            if bench.send(draft).created:
                bench.send(draft, REPEAT)


def _affordable_twice(bench: Bench) -> Draft:
    """A create may use up what it refers to, as an order does stock. A second one would then be refused for that."""
    role, subjects = bench.role, bench.subjects()
    for referred in (*role.references.values(), *(each.resource for each in role.other_references.values())):
        if referred not in subjects and referred is not role.resource and referred.role(Kind.DELETE):
            with suppress(Unavailable):
                subjects = subjects_of(bench.things.create(referred, subjects)) | subjects
    draft = bench.draft(subjects)
    for place, schema in declared_places(role.request_schema):
        if schema.type == "integer" and not _AMOUNTS.isdisjoint(words(place[-1])[-1:]) and fits(schema, 1):
            for holder, key in places_in(draft.body, place):
                holder[key] = 1
    return draft


PROMISE = RepeatMakesOne()
