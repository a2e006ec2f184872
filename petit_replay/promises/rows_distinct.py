from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.columns import query_parameters
from petit_replay.model.discovery import field_named
from petit_replay.model.filter_names import CONTAINS, readings_of
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.phrases import Phrases, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import MOST_ROWS, ListPhrases, ListPromise, may_refuse
from petit_replay.promises.kit.rows import ask, rows_of


class RowsDistinct(ListPromise):
    name = "rows-distinct"
    sentence = "A page shows no row twice, also one that has several children."
    failure = "listed a row twice"
    fault = "row-repeated"
    order = 350

    def rules(self, say: Phrases) -> Iterator[Rule]:
        phrases = ListPhrases(say)
        page, is_known = phrases.variable("page"), f"{phrases.key(say.s)} != null"
        once = given([is_known], f"count({say.other} in {page} :- {say.other} == {say.s}) == 1")
        each = f"{page}.length <= {MOST_ROWS} => for {say.s} in {page} :- {once}"
        yield Rule("no row is listed twice", f"for {page} in available({say.answer}) :- {each}")
        joining = [*_searches_of_members(say.role), *_filters_by_children(say.role)]
        if searches := [phrases.asks({each.name: None}) for each, _, _ in joining]:
            yield may_refuse(searches)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        if not self.is_in_force(bench):
            return
        if rows_of(bench, plain).add_joined(bench):
            ask(bench, plain, {})
        for parameter, child, field in _filters_by_children(bench.role):
            for row in rows_of(bench, plain).own(bench):
                held = [each.fields.get(field) for each in bench.things.members(child, row)]
                if len(held) > 1 and held[0] == held[1] and fits(parameter.schema, held[0]):
                    ask(bench, plain, {parameter: held[0]})
                    break
        for parameter, target, field in _searches_of_members(bench.role):
            texts = [str(each.fields.get(field, "")) for each in bench.things.members(target, None) if each.shared]
            # The first two are those that the row has.
            if shared := sorted(set(texts[0]) & set(texts[1])) if len(texts) > 1 else []:
                ask(bench, plain, {parameter: shared[-1]})


def _searches_of_members(listing: Role) -> Iterator[tuple[Parameter, Resource, str]]:
    """As `tags__name__icontains` is, which finds a row once for each tag unless the service minds."""
    references = listing.resource.references if listing.resource else {}
    for parameter in (each for each in query_parameters(listing) if each.schema.type == "string"):
        for said in (each.field for each in readings_of(parameter.name) if each.operator == CONTAINS):
            for target in dict.fromkeys(references.values()):
                field = field_named("_".join(said[1:]), target.schema.properties) if len(said) > 1 else None
                yield from [(parameter, target, field)] if field and naming.noun(said[0]) == target.noun else []


def _filters_by_children(listing: Role) -> Iterator[tuple[Parameter, Resource, str]]:
    """As `product_id` is for orders, which finds an order once for each line unless the service minds."""
    resource = listing.resource
    for parameter in query_parameters(listing) if resource else ():
        for child in (
            resource.children if resource and not field_named(parameter.name, resource.schema.properties) else ()
        ):
            if (field := field_named(parameter.name, child.writable)) and field in child.references:
                yield parameter, child, field


PROMISE = RowsDistinct()
