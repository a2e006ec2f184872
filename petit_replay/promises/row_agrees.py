from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.columns import Scale, columns
from petit_replay.model.paging import wide_size
from petit_replay.model.resources import Kind, Role
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.phrases import Phrases, at, given, only
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import ListPhrases, ListPromise
from petit_replay.promises.kit.rows import ask, rows_of
from petit_replay.text import word_set, words

_ROWS_LOOKED_UP = (0, 1, 2, -2, -1)
_WIDE_PAGE = 99
# Reading changes these, or time does, or they are about the row's place in this list.
_FLEETING = word_set(
    "view hit visit read seen download access request time timestamp age second ms millisecond uptime ttl elapsed "
    "duration remaining progress percent score rank position index order relevance distance usage used rate load at"
)


class RowAgrees(ListPromise):
    name = "row-agrees"
    sentence = "A count or sum that the service works out is the same in a list's row and in the thing's own read."
    failure = "showed another count or sum than the thing's own read"
    fault = "row-differs"
    order = 360

    def rules(self, say: Phrases) -> Iterator[Rule]:
        phrases, names, size = ListPhrases(say), _worked_out(say.role), say.role.paging.size
        if not names or not say.role.resource or not (item := say.item(say.role.resource, phrases.key(say.s))):
            return
        page, again = phrases.variable("page"), phrases.variable("again")
        # A list may leave out what is costly to work out, or put 0 in its place.
        pairs = [(f"number({at(say.s, [name])})", f"number({at(item.body, [name])})") for name in names]
        agrees = " && ".join(f"({row} in [null, 0] || {own} in [null, 0, {row}])" for row, own in pairs)
        changes = [(name,) for name in say.role.shown.properties if naming.is_change_time(name)]
        excuses = [f"{only(say.s, changes)} != {only(item.body, changes)}"] if changes else []
        if size:
            later = phrases.get({size.name: str(wide_size(say.role.paging, _WIDE_PAGE))})
            fields = [say.role.member_id_at, *((name,) for name in names)]
            excuses.append(
                f"(for {again} in available({later.body}) :- !({only(say.s, fields)} in {only(again, fields)}))"
            )
        some = ", ".join(f"{page}[{position}]" for position in _ROWS_LOOKED_UP)
        each = given([f"{phrases.key(say.s)} != null", item.is_there], " || ".join([f"({agrees})", *excuses]))
        rows = f"for {page} in available({say.answer}), {say.s} in [{some}] :- {each}"
        yield Rule("a row agrees with its own read", given([phrases.asks({})], rows))

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        if self.is_in_force(bench) and rows_of(bench, plain).add_joined(bench):
            ask(bench, plain, {})


def _worked_out(listing: Role) -> list[str]:
    resource = listing.resource
    if not resource or not (read := resource.role(Kind.READ)) or read.subject is not resource:
        return []
    return [
        each.name
        for each in columns(listing).values()
        if each.scale is Scale.AMOUNT and len(each.place) == 1 and each.name in read.shown.properties
        if each.name not in (*resource.writable, *resource.references) and not naming.is_id(each.name)
        if not naming.is_kept_by_service(each.name) and not naming.is_revision(each.name)
        if _FLEETING.isdisjoint(map(naming.singular, words(each.name)))
    ]


PROMISE = RowAgrees()
