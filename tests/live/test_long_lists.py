import pytest

from tests.live.crowds import promises_broken, run
from tests.services.crowded import Crowded
from tests.support import blamed, serve

slow = pytest.mark.acceptance
PATCH, DELETE = "PATCH /kind0s/{id}", "DELETE /kind0s/{id}"
LAYOUTS = [
    pytest.param({}, id="offset"),
    pytest.param({"order": "newest"}, id="newest-first", marks=slow),
    pytest.param({"paging": "number"}, id="number", marks=slow),
    pytest.param({"paging": "links"}, id="last-link", marks=slow),
    pytest.param({"paging": "cursor", "offers": ["sort"]}, id="cursor-and-sort", marks=slow),
    pytest.param({"paging": "cursor"}, id="cursor", marks=slow),
    pytest.param({"order": "scattered", "offers": ["title"]}, id="scattered-with-filter", marks=slow),
    pytest.param({"order": "scattered"}, id="scattered", marks=slow),
]


def requests_and_result(service, **options):
    with serve(service) as served:
        result = run(service, served.url, **options)
        return len(served.log), result


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_long_list_costs_few_requests_and_leaves_nothing_inconclusive(layout):
    when_empty, _ = requests_and_result(Crowded(0, **layout))
    when_full, result = requests_and_result(service := Crowded(3000, **layout))
    assert (result.summary.not_ok, result.summary.inconclusive, result.summary.verified) == (0, 0, 3)
    assert when_full < when_empty * (2.5 if "order" not in layout or layout["order"] == "newest" else 4)
    assert (service.tables, result.harm, result.leftovers) == (service.before, [], [])
    assert "GET /kind0s" in str(result.operations[PATCH].partly_checked)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("fault", "operation"), [("delete-hits-neighbour", DELETE), pytest.param("patch-hits-neighbour", PATCH, marks=slow)]
)
def test_a_neighbour_in_a_long_list_is_watched(layout, fault, operation):
    _, result = requests_and_result(Crowded(3000, fault=fault, **layout))
    assert (operation, "siblings-untouched") in promises_broken(result)


@pytest.mark.parametrize("order", ["scattered", pytest.param("oldest", marks=slow)])
def test_a_row_that_is_not_at_either_end_is_looked_for_in_the_whole_list(order):
    only = {"include": ["POST *"]}
    assert requests_and_result(Crowded(300, order=order), **only)[1].ok
    _, result = requests_and_result(Crowded(300, order=order, fault="create-unlisted"), **only)
    assert promises_broken(result) == {("POST /kind0s", "create-listed")}


def test_a_written_contract_still_reads_every_row():
    service = Crowded(300)
    document = service.document()
    document["paths"]["/kind0s"]["post"]["x-ensures"] = "for row in response_body(GET /kind0s).items :- row.size != 150"
    assert blamed(requests_and_result(service, document=document, include=["POST *"])[1].steps) == {"POST /kind0s"}
