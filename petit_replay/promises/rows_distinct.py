from collections.abc import Iterator

from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.phrases import Phrases, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import MOST_ROWS, ListPhrases, ListPromise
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

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        if self.is_in_force(bench) and rows_of(bench, plain).add_joined(bench):
            ask(bench, plain, {})


PROMISE = RowsDistinct()
