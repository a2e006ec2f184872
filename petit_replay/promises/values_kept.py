from collections.abc import Iterator
from typing import Any

from petit_replay.model.envelopes import Place, value_at
from petit_replay.model.patches import is_json_patch
from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.drafts import sent_in, with_values
from petit_replay.promises.kit.hard_values import LENGTH, MONEY, SCRIPTS, WIDTH, ZONES, Hardship, fields_of
from petit_replay.promises.kit.phrases import at, refused_as_invalid
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

_TOGETHER = (SCRIPTS, MONEY, WIDTH, ZONES)


class ValuesKept(WritePromise):
    name = "values-kept"
    sentence = "Other scripts and emoji, the longest text, cents, 64-bit integers and time zones are stored or refused."
    failure = "did not store what was sent"
    fault = "value-mangled"
    order = 500
    kinds = (Kind.CREATE, *UPDATES)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        """What is accepted is judged by the promises that it is stored."""
        can_be_read = say.own_item or say.listings
        fields = list(fields_of(say.role, say.resource)) if can_be_read and not is_json_patch(say.role) else []
        reasons = [
            f"(exists {say.s} in [{terms}] :- {say.s} {hardship.test})"
            for hardship in (*_TOGETHER, LENGTH)
            if (terms := ", ".join(at(say.sent, field.path) for field in fields if hardship.suits(field)))
        ]
        if reasons and not say.resource.target:
            formula = refused_as_invalid(f"({' || '.join(reasons)})")
            yield Rule("an unusual value may be refused", formula, Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        resource = bench.role.resource
        if not resource or not self.is_in_force(bench):
            return
        present = [each for each in _TOGETHER if _values(bench, resource, plain.fields, each)]
        if not _is_accepted(bench, resource, plain, *present) and len(present) > 1:
            for hardship in present:
                _is_accepted(bench, resource, plain, hardship)
        _is_accepted(bench, resource, plain, LENGTH)


def _values(bench: Bench, resource: Resource, sent: Any, *hardships: Hardship) -> dict[Place, Any]:
    values = {}
    for field in fields_of(bench.role, resource):
        plain = value_at(sent, field.path)
        for hardship in (each for each in hardships if plain is not None and each.suits(field)):
            if (value := hardship.value(field, plain)) is not None and fits(field.schema, value):
                values[field.path] = value
    return values


def _is_accepted(bench: Bench, resource: Resource, plain: PlainTest, *hardships: Hardship) -> bool:
    if not _values(bench, resource, plain.fields, *hardships):
        return False
    creates = bench.role.kind is Kind.CREATE
    draft = bench.satisfying(bench.draft(bench.subjects() if creates else plain.subjects))
    values = _values(bench, resource, sent_in(draft), *hardships)
    return bool(values) and bench.send(with_values(draft, values)).is_accepted


PROMISE = ValuesKept()
