from collections.abc import Iterator
from functools import partial

from petit_replay import naming
from petit_replay.model.counters import counters_of
from petit_replay.model.fields import hiding_marks
from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.model.sums import Sum, sums_of
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.phrases import Get, at, given, unless
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class SumFollows(WritePromise):
    name = "sum-follows"
    sentence = "A field such as `total_minutes` or `average_rating` changes with the children that it is made of."
    failure = "left a total or an average in its parent as it was"
    fault = "sum-stale"
    order = 665
    kinds = (Kind.CREATE, *UPDATES, Kind.DELETE)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        for each in sums_of(say.resource):
            if formula := _follows(say, each):
                yield Rule(f"{each.name} follows", formula)

    def tests(self, bench: Bench) -> Iterator[Test]:
        if (resource := bench.role.resource) and bench.has_worked and self.is_in_force(bench):
            for holder in dict.fromkeys(each.holder for each in sums_of(resource)):
                if holder.role(Kind.DELETE):
                    yield partial(_as_its_only_child, bench, resource, holder)


def _follows(say: WritePhrases, total: Sum) -> str | None:
    """Its value is not worked out, since taxes, discounts and rounding go into it."""
    kind, item = say.role.kind, say.own_item
    listing = next((each for each in say.listings if not each.get.role.address.via), None)
    binders, premises = "", ["response_code(this) != 202", *say.is_new]
    if item:
        old, new = item.old_body, item.body
        premises += [] if kind is Kind.CREATE else [item.was_there]
        premises += [item.is_gone if kind is Kind.DELETE else item.is_there]
    elif listing and not total.reference and kind is not Kind.DELETE:
        old, new, get = say.other, say.s, listing.get
        binders = f"for {new} in {get.body}" + ("" if kind is Kind.CREATE else f", {old} in {get.old_body}")
        binders = f"{get.is_there} && {get.was_there} => {binders} :- "
        is_the_same = f"{at(old, get.role.member_id_at)} == {at(new, get.role.member_id_at)}"
        premises += [say.is_it(listing), "" if kind is Kind.CREATE else is_the_same]
    elif listing and not total.reference:
        old, new, get = say.s, "", listing.get
        binders = f"{get.is_there} && {get.was_there} => for {old} in {get.old_body} :- "
        premises += [say.is_it(listing), f"{get.body}.length < {get.old_body}.length"]
    else:
        return None
    states = [new] if kind is Kind.CREATE else [old] if kind is Kind.DELETE else [old, new]
    names = [at(each, [total.reference]) for each in states] if total.reference else []
    if not (holder := say.item(total.holder, names[0] if names else None)):
        return None
    premises += [f"{names[0]} != null", f"{names[0]} == {names[-1]}"] if names else []
    premises += [test for each in states for test in unless(each, hiding_marks(say.resource))]
    premises += [f"{at(each, [name])} > 0" for each in states for name in total.factors]
    values = [" * ".join(at(each, [name]) for name in total.factors) for each in states]
    now, before = (f"number({at(body, [total.name])})" for body in (holder.body, holder.old_body))
    if (counts := _is_counted(say, total, holder, before, values)) is None:
        return None
    is_telling = f"({values[0]} - {values[1]} >= 1 || {values[1]} - {values[0]} >= 1)" if values[1:] else ""
    premises += [is_telling or f"{values[0]} >= 1", holder.was_there, holder.is_there, f"{now} != null", *counts]
    return binders + given(premises, f"{now} != {before}")


def _is_counted(say: WritePhrases, total: Sum, holder: Get, before: str, values: list[str]) -> list[str] | None:
    """The premises. In some states a child may not count, and among many it may not move an average."""
    fields = say.resource.schema.properties.items()
    has_states = any(each.type == "boolean" or (naming.is_workflow_state(name) and each.enum) for name, each in fields)
    if say.role.kind is Kind.CREATE:
        return None if has_states else [f"{before} in [null, 0]"] if total.is_mean else []
    is_all_of_it = f"{before} == number({values[0]})"
    if not total.is_mean:
        return [is_all_of_it if has_states else f"{before} > 0"]
    counter = next((each for each in counters_of(say.resource) if each.holder is total.holder), None)
    siblings = None if total.reference else say.get(say.resource.role(Kind.LIST))
    number = at(holder.old_body, [counter.name]) if counter else f"{siblings.old_body}.length" if siblings else None
    return [is_all_of_it, f"{number} == 1"] if number else None


def _as_its_only_child(bench: Bench, resource: Resource, holder: Resource) -> None:
    subjects = subjects_of(bench.things.create(holder, subjects_of(bench.things.parent_for(holder))))
    if bench.role.kind is Kind.CREATE:
        bench.send(bench.draft(bench.things.complete(bench.role, subjects)))
    else:
        bench.send(bench.draft(subjects | subjects_of(bench.things.create(resource, subjects))))


PROMISE = SumFollows()
