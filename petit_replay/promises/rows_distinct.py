from collections.abc import Iterator
from contextlib import suppress

from petit_replay.errors import Unavailable
from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import Kind, Resource
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.phrases import Phrases, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import MOST_ROWS, ListPhrases, ListPromise
from petit_replay.promises.kit.rows import ask

_MOST_KINDS = 2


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

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        """A join with its children is what repeats a row."""
        resource = bench.role.resource
        kinds = _removable_children(resource) if resource and resource.role(Kind.DELETE) else []
        if not resource or not kinds or not self.is_in_force(bench):
            return
        parents = {each: one for each, one in plain.subjects.items() if each is not resource}
        if bench.bounds or not all(each.owned for each in parents.values()):
            return
        row = bench.things.create(resource, parents)
        for child in kinds * 2:
            with suppress(Unavailable):
                bench.things.create(child, subjects_of(row))
        ask(bench, plain, {})


def _removable_children(resource: Resource) -> list[Resource]:
    """Those that can be deleted, or that have no address of their own and so go with it."""
    children = (each for each in (*resource.children, *resource.owned) if each.creators and not each.target)
    return [each for each in children if each.role(Kind.DELETE) or not each.item][:_MOST_KINDS]


PROMISE = RowsDistinct()
