from collections.abc import Iterator
from urllib.parse import quote

from petit_replay.model import paging as names
from petit_replay.model.fields import deletion_marks, hiding_marks
from petit_replay.model.paging import small_size, wide_size
from petit_replay.model.resources import Kind, Role
from petit_replay.model.totals import Total, beside_the_rows, count_place, counting_flag, page_count_place, total_of
from petit_replay.openapi.operations import Parameter
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.filter_values import tested_filters
from petit_replay.promises.kit.lists import shows_everything
from petit_replay.promises.kit.phrases import Get, Phrases, at, given, literal
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.queries import ListPhrases, ListPromise, asked, may_refuse
from petit_replay.promises.kit.rows import ask, rows_of
from petit_replay.text import squash

_MORE_THAN_A_PAGE = 4
_LOWEST_CAP = 100
"""From here on, a service may stop counting, or estimate."""
_UNCUT_LENGTHS = [0, 1, 2, 3, 4, 6, 7, 8, 9]
"""No service cuts a list at these lengths without a word."""


class TotalAgrees(ListPromise):
    name = "total-agrees"
    sentence = "A list's total or count is the number of its rows, also after a delete."
    failure = "gave a total that is not the number of rows"
    fault = "total-wrong"
    order = 340

    def applies(self, role: Role) -> bool:
        listing = _counted_list(role)
        return super().applies(listing or role)

    def rules(self, say: Phrases) -> Iterator[Rule]:
        yield from _count_rules(say) if _counted_list(say.role) else self._total_rules(say)

    def _total_rules(self, say: Phrases) -> Iterator[Rule]:
        phrases, paging = ListPhrases(say), say.role.paging
        if not (total := total_of(say.role)) or (paging.size and paging.size.required):
            return
        page, rows, said = phrases.variable("page"), phrases.variable("rows"), _said(total, "this")
        # A service that was not asked to count may say 0 or -1.
        is_counted = f"{said} > 0"
        yield Rule("the total counts the rows", given([phrases.asks({}), is_counted], _agrees(phrases, total, {})))
        for name in dict.fromkeys(each.parameter.name for each in tested_filters(say.role)):
            agrees = _agrees(phrases, total, {name: f"{{{asked(name)}}}"})
            yield Rule("the total counts the matches", given([phrases.asks({name: None}), is_counted], agrees))
        lists = f"{page} in available({say.answer}), {rows} in available({phrases.get().body})"
        is_more = f"for {lists} :- {rows}.length > {page}.length + 1 => {said} > {page}.length"
        if paging.size and (small := small_size(paging)) and not total.may_count_the_page:
            yield Rule(
                "the total counts all pages", given([phrases.asks({paging.size.name: small}), is_counted], is_more)
            )
        if (query := _asking_for_it(say.role)) and not total.may_count_the_page:
            premise = phrases.asks({each.name: value for each, value in query.items()})
            yield Rule("the total that was asked for counts all pages", given([premise, is_counted], is_more))
            yield may_refuse([premise])
        if (place := page_count_place(say.role)) and not total.may_count_the_page:
            pages, size = _said(Total(place), "this"), f"{page}.length"
            holds_all = f"{pages} * {size} >= {said} && ({pages} - 1) * {size} < {said}"
            premises = [phrases.asks_only(*phrases.small_pages), is_counted, f"{pages} >= 0"]
            is_enough = f"for {page} in available({say.answer}) :- {size} > 0 => {holds_all}"
            yield Rule("the number of pages fits the total", given(premises, is_enough))
        if not _may_be_paged(say.role):
            is_short = f'{page}.length in {_UNCUT_LENGTHS} && response_header(this, "Link") == null'
            is_length = f"for {page} in available({say.answer}) :- {is_short} => {said} == {page}.length"
            yield Rule("the total of a short list is its length", given([phrases.asks({}), is_counted], is_length))

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        if self.is_in_force(bench):
            rows_of(bench, plain).delete_one(bench)
            ask(bench, plain, {})
            if page_count_place(bench.role) and (size := bench.role.paging.size) and small_size(bench.role.paging):
                # One row more, so that the last page has been both full and not.
                rows_of(bench, plain).add_with(bench, {})
                ask(bench, plain, {size: small_size(bench.role.paging)})
            if query := _asking_for_it(bench.role):
                rows_of(bench, plain).fill(bench, _MORE_THAN_A_PAGE)
                ask(bench, plain, query)


def _asking_for_it(listing: Role) -> dict[Parameter, object]:
    flag, size = counting_flag(listing), listing.paging.size
    return {flag: True, size: small} if flag and size and (small := small_size(listing.paging)) else {}


def _counted_list(role: Role) -> Role | None:
    """For an operation that only counts, the list that must show all the same rows."""
    resource = role.resource
    listing = resource.role(Kind.LIST) if resource and count_place(role) is not None else None
    may_hide = resource and (hiding_marks(resource) or deletion_marks(resource))
    return listing if listing and shows_everything(listing) and not may_hide else None


def _count_rules(say: Phrases) -> Iterator[Rule]:
    if not (listing := say.get(_counted_list(say.role))):
        return
    phrases, paging = ListPhrases(say), listing.role.paging
    rows, said = phrases.variable("rows"), _said(Total(count_place(say.role) or ()), "this")
    agrees = f"{said} == {rows}.length"
    if paging.size and "?" not in listing.url:
        # Somebody may have written between the two reads.
        again = Get(listing.role, f"{listing.url}?{quote(paging.size.name, safe='')}={wide_size(paging, _LOWEST_CAP)}")
        agrees += f" || !({rows} in available({again.body}))"
    is_counted = f"for {rows} in available({listing.body}) :- {rows}.length < {_LOWEST_CAP} => {agrees}"
    yield Rule("the count is the length of the list", given([phrases.asks({}), f"{said} < {_LOWEST_CAP}"], is_counted))


def _said(total: Total, target: str) -> str:
    if total.header:
        return f"number(response_header({target}, {literal(total.header)}))"
    return f"number({at(f'response_body({target})', total.place)})"


def _may_be_paged(listing: Role) -> bool:
    signs = names.NEXT_FIELDS | names.MORE_FIELDS
    fields = (squash(place[-1]) for place, _ in beside_the_rows(listing))
    return bool(listing.paging.names) or any(name in signs or "page" in name or "limit" in name for name in fields)


def _agrees(say: ListPhrases, total: Total, query: dict[str, str]) -> str:
    rows, said, paging = say.variable("rows"), _said(total, "this"), say.role.paging
    readings = [f"{said} == {rows}.length"]
    if total.may_count_the_page:
        readings.append(f"{said} == {say.answer}.length")
    if query and not total.follows_filters:
        readings.append(f"{said} == {_said(total, f'GET {say.get().url}')}")
    if paging.size and small_size(paging):
        # Somebody may have written while the pages were read.
        again = say.get({**query, paging.size.name: str(wide_size(paging, _LOWEST_CAP))})
        readings.append(f"{rows}.length > {say.answer}.length && {said} != {_said(total, f'GET {again.url}')}")
    is_agreed = given([f"{rows}.length < {_LOWEST_CAP}"], " || ".join(readings))
    return f"{said} < {_LOWEST_CAP} => for {rows} in available({say.get(query).body}) :- {is_agreed}"


PROMISE = TotalAgrees()
