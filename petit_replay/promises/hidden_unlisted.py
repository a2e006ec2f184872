from collections.abc import Iterator
from contextlib import suppress

from petit_replay.errors import Unavailable
from petit_replay.model.actions import effects_of
from petit_replay.model.hiding import Hiding, hidings_of
from petit_replay.model.instances import subjects_of
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.filter_values import tested_filters
from petit_replay.promises.kit.phrases import Phrases, at, given, literal
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import MOST_ROWS, ListPhrases, ListPromise, may_refuse
from petit_replay.promises.kit.rows import ask, rows_of


class HiddenUnlisted(ListPromise):
    name = "hidden-unlisted"
    sentence = "Without a flag such as `include_archived` a list has no such rows, and with it the others stay."
    failure = "did not keep to its flag for archived or deleted rows"
    fault = "filter-ignored"
    order = 315

    def rules(self, say: Phrases) -> Iterator[Rule]:
        phrases = ListPhrases(say)
        page, rows, found = map(phrases.variable, ("page", "rows", "found"))
        for each in hidings_of(say.role):
            name, held = each.parameter.name, at(say.s, each.column.place)
            is_shown = f"{held} == null" if each.value is None else f"{held} != {literal(each.value)}"
            searches = (one.parameter.name for one in tested_filters(say.role) if one.is_partial)
            is_off = f"({phrases.asks_only(*searches)} || {phrases.asks({name: 'false'})})"
            none = f"for {page} in available({say.answer}), {say.s} in {page} :- {is_shown}"
            yield Rule(f"without {name} such rows stay out", given([is_off], none))
            lists = f"{found} in available({phrases.get({name: 'true'}).body}), {say.s} in {rows}"
            stay = f"{rows}.length <= {MOST_ROWS} => for {lists} :- {phrases.is_among_or_gone(found)}"
            stay = f"for {rows} in available({phrases.get().body}) :- {stay}"
            yield Rule(f"with {name} the other rows stay", given([phrases.asks({name: "true"})], stay))
            yield may_refuse([phrases.asks({name: None})])

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        for each in hidings_of(bench.role) if self.is_in_force(bench) else ():
            with suppress(Unavailable):
                _add_one(bench, plain, each)
            for query in ({}, {each.parameter: False}, {each.parameter: True}):
                if not ask(bench, plain, query):
                    break


def _add_one(bench: Bench, plain: PlainTest, hiding: Hiding) -> None:
    """By an action, by a create that says so, or else by a delete."""
    made, resource, column = rows_of(bench, plain), bench.role.resource, hiding.column
    for action in resource.actions if resource else ():
        effects = (each for each in effects_of(action) if each.place == column.place)
        if any(each.holds_for("2000-01-01" if hiding.value is None else hiding.value) for each in effects):
            acting = bench.of(action)
            if row := made.add_with(bench, {}):
                acting.send(acting.draft(subjects_of(row)))
            return
    is_writable = resource and column.name in resource.creators[0].sent.properties and column.name in resource.writable
    if is_writable and hiding.value is not None and not hiding.is_of_deleted:
        made.add_with(bench, {column.name: hiding.value})
    else:
        made.delete_one(bench)


PROMISE = HiddenUnlisted()
