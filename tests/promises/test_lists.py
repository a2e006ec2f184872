"""Filters, sorts, pages and totals: each fault is found, and each legal oddity is let pass."""

import json

import pytest

import petit_replay
from petit_replay.promises.kit.registry import all_promises
from tests.promises.test_promises import CARDS, boards, broken
from tests.services.catalogue import FILTERS, PAGING, SORTS, Catalogue
from tests.support import save, serve, verdicts

LIST_PROMISES = ["sort-ordered", "filter-applied", "pages-complete", "total-agrees"]
SPELLINGS = [
    {kind: name} for kind, names in (("filters", FILTERS), ("sorts", SORTS), ("paging", PAGING)) for name in names
]
slow = pytest.mark.acceptance


def recorded(service, skipped=(), include="GET /items", **options):
    spec = petit_replay.load(save("api.json", service.document()), skip_promises=skipped)
    with serve(service) as served:
        result = petit_replay.record(spec, served.url, include=include, seed=1, **options)
    return result, served


def is_quiet(result):
    return (broken(result), result.ok, result.summary.inconclusive) == (set(), True, 0)


@pytest.mark.parametrize("name", LIST_PROMISES)
def test_its_fault_in_the_mock_breaks_it(name, petit_mock):
    spec = petit_replay.load(save("api.json", Catalogue().document()))
    url = petit_mock(spec, faults=f"{all_promises()[name].fault}:GET /items")
    assert name in broken(petit_replay.record(spec, url, include="GET /items", seed=1))


@pytest.mark.parametrize(
    "spelling",
    [
        {"filters": "aip", "sorts": "direction", "paging": "after"},
        *(pytest.param(each, marks=slow) for each in SPELLINGS),
    ],
    ids=str,
)
def test_the_healthy_mock_and_a_healthy_service_keep_them(spelling, petit_mock):
    service = Catalogue(old=5, **spelling)
    assert is_quiet(recorded(service)[0])
    spec = petit_replay.load("api.json")
    assert is_quiet(petit_replay.record(spec, petit_mock(spec), seed=1))


@pytest.mark.parametrize(
    ("quirk", "spelling", "promise"),
    [
        ("kind-ignored", {"filters": "aip"}, "filter-applied"),
        pytest.param("flag-inverted", {}, "filter-applied", marks=slow),
        pytest.param("name-ignored", {}, "filter-applied", marks=slow),
        pytest.param("search-ignored", {"filters": "search"}, "filter-applied", marks=slow),
        ("bound-left-out", {}, "filter-applied"),
        ("filter-shows-deleted", {}, "filter-applied"),
        pytest.param("false-is-no-filter", {"filters": "brackets"}, "filter-applied", marks=slow),
        ("as-text", {"sorts": "ordering"}, "sort-ordered"),
        ("sorts-each-page", {}, "sort-ordered"),
        ("skips", {"paging": "page"}, "pages-complete"),
        ("repeats", {"paging": "link"}, "pages-complete"),
        ("counts-deleted", {}, "total-agrees"),
        pytest.param("counts-the-page", {}, "total-agrees", marks=slow),
        *(pytest.param("kind-ignored", {"filters": each}, "filter-applied", marks=slow) for each in FILTERS),
        *(
            pytest.param(quirk, {"sorts": each}, "sort-ordered", marks=slow)
            for quirk in ("as-text", "never-descends")
            for each in SORTS
        ),
        *(
            pytest.param(quirk, {"paging": each}, "pages-complete", marks=slow)
            for quirk in ("skips", "repeats")
            for each in PAGING
        ),
    ],
    ids=str,
)
def test_a_fault_breaks_its_own_promise(quirk, spelling, promise):
    assert broken(recorded(Catalogue(quirk, **spelling))[0]) == {promise}


@pytest.mark.parametrize(
    ("quirks", "spelling"),
    [
        (["case-sensitive", "false-is-no-filter", "unfiltered-total", "small-cap"], {}),
        (["from-zero", "estimated-total"], {"paging": "page"}),
        (["falls-back-to-id"], {"sorts": "ordering", "paging": "token"}),
        (["busy"], {}),
        (["refuses-queries"], {}),
    ],
    ids=str,
)
def test_what_is_odd_but_legal_raises_no_alarm(quirks, spelling):
    assert is_quiet(recorded(Catalogue(*quirks, old=5, **spelling))[0])


@slow
def test_a_list_in_random_order_is_blamed_at_most_for_the_rows_that_its_pages_lose():
    assert broken(recorded(Catalogue("shuffled", old=5))[0]) <= {"pages-complete"}


def test_an_operation_that_counts_agrees_with_the_list():
    assert is_quiet(recorded(Catalogue("counter", old=2), include="GET /items/count")[0])
    assert broken(recorded(Catalogue("counter", "counts-deleted"), include="GET /items/count")[0]) == {"total-agrees"}


def test_few_rows_are_left_where_none_can_be_deleted():
    service = Catalogue("no-delete", "skips")
    assert broken(recorded(service)[0]) == {"pages-complete"}
    assert len(service.rows) <= 3


@slow
def test_pages_of_a_long_list_are_checked_with_few_requests():
    result, served = recorded(Catalogue("skips", old=300), skipped=["create-listed", "sort-ordered", "filter-applied"])
    assert "pages-complete" in broken(result)
    assert sum("limit=2" in target for _, target in served.requests("GET")) <= 9


def test_a_replay_gives_the_same_verdicts():
    live, _ = recorded(Catalogue("skips", "as-text"), cassette="run.jsonl")
    assert broken(live) == {"pages-complete", "sort-ordered"}
    assert verdicts(petit_replay.replay("api.json", "run.jsonl").steps) == verdicts(live.steps)


def test_a_recording_that_never_exercised_them_stays_conclusive():
    recorded(Catalogue(), skipped=LIST_PROMISES, cassette="run.jsonl")
    assert is_quiet(petit_replay.replay("api.json", "run.jsonl"))


def test_a_row_that_does_not_name_its_parent_is_looked_for_under_the_others(petit_mock):
    document = json.dumps(boards()).replace('"board_id": {', '"shade": {')
    spec = petit_replay.load(save("api.json", document))
    assert is_quiet(petit_replay.record(spec, petit_mock(spec), include=f"GET {CARDS}", seed=1))
    url = petit_mock(spec, faults=f"list-ignores-parent:GET {CARDS}")
    assert broken(petit_replay.record(spec, url, include=f"GET {CARDS}", seed=1)) == {"own-children-only"}
