from collections.abc import Iterator

from petit_replay.apostl.values import FOLLOWED_PAGES
from petit_replay.model.paging import small_size, wide_size
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.phrases import Phrases, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import ListPhrases, ListPromise, may_refuse
from petit_replay.promises.kit.rows import ask, rows_of

_ROWS_FOR_THREE_PAGES = 5


class PagesComplete(ListPromise):
    name = "pages-complete"
    sentence = "Small pages give each row once."
    failure = "skipped or repeated a row between pages"
    fault = "page-skips-a-row"
    order = 330

    def rules(self, say: Phrases) -> Iterator[Rule]:
        phrases, paging = ListPhrases(say), say.role.paging
        if not paging.size or not (small := small_size(paging)):
            return
        name, wide = paging.size.name, wide_size(paging, small * FOLLOWED_PAGES)
        before, paged, after, pair = map(phrases.variable, ("before", "paged", "after", "pair"))
        # The two wide pages have sizes of their own so that each is really read: one before the small ones, one after.
        lists = {
            before: phrases.get({name: str(wide)}).body,
            paged: f"first_pages({phrases.get({name: str(small)}).body})",
            after: phrases.get({name: str(wide - 1)}).body,
        }
        bindings = ", ".join(f"{each} in available({phrases.ids(rows)})" for each, rows in lists.items())
        is_steady = [f"{after}[0] == {before}[0]", f"(for {pair} in pairs({after}) :- {pair} in pairs({before}))"]
        is_once = f"count({say.other} in {paged} :- {say.other} == {say.s}) == 1"
        each_once = f"for {say.s} in {after} :- {phrases.key(say.s)} != null => {is_once}"
        premise = phrases.asks({name: small})
        yield Rule(
            "small pages give each row once", given([premise], f"for {bindings} :- {given(is_steady, each_once)}")
        )
        yield may_refuse([premise])

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        paging = bench.role.paging
        if paging.size and self.is_in_force(bench):
            rows_of(bench, plain).fill(bench, _ROWS_FOR_THREE_PAGES)
            ask(bench, plain, {paging.size: small_size(paging)})


PROMISE = PagesComplete()
