import re
from collections.abc import Iterator

from petit_replay.model.resources import Kind
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.subtypes import other_subtypes
from petit_replay.promises.kit.writes import WritePhrases


class CreateStored(WritePromise):
    name = "create-stored"
    sentence = "What was created holds what was sent, also `false` and `0`, and in other subtypes."
    failure = "did not store what was sent"
    fault = "field-dropped"
    order = 140
    kinds = (Kind.CREATE,)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item = say.own_item
        if item and (stored := say.holds_what_was_sent(item.role, item.body, [*say.is_new, item.is_there])):
            yield Rule("a created resource holds what was sent", stored)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        sent = bench.role.sent
        flags = {name: False for name, value in plain.fields.items() if value is True and fits(sent.at([name]), False)}
        zeros = {name: 0 for name in plain.fields if _may_lose_zero(sent.at([name]))}
        for values in (
            (flags | zeros, flags if zeros else {}) if plain.created and not plain.created.resource.target else ()
        ):
            if not values or bench.send(bench.satisfying(bench.draft(bench.subjects(), values))).is_accepted:
                break
        for subtype in other_subtypes(bench.role, plain.created.resource, plain) if plain.created else ():
            bench.send(bench.satisfying(bench.draft(bench.subjects(), subtype)))


def _may_lose_zero(schema: Schema) -> bool:
    """`quantity or 1` does. Without a minimum of 0, the service may mean 0 to ask for the default."""
    is_offered = 0 in schema.numbers("minimum") and not re.search(
        r"(?i)\b(0|zero)\b", str(schema.get("description", ""))
    )
    return is_offered and any(schema.numbers("default")) and fits(schema, 0)


PROMISE = CreateStored()
