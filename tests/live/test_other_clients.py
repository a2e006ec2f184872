import pytest

from tests.live.crowds import promises_broken, run
from tests.services.crowded import Crowded, second_client
from tests.support import blamed, serve

slow = pytest.mark.acceptance
SEEDS = [1, *(pytest.param(seed, marks=slow) for seed in range(2, 11))]
SETTINGS = [
    pytest.param({"rows": 30}, {}, 0.02, id="short"),
    pytest.param({"rows": 500, "order": "newest"}, {}, 0.02, id="long", marks=slow),
    pytest.param({"rows": 10}, {}, 0.2, id="seldom", marks=slow),
    pytest.param({"rows": 60, "kinds": 3, "latency": 0.01}, {"workers": 3}, 0.02, id="workers", marks=slow),
]


def run_beside_a_second_client(service, seed, pause, **options):
    with serve(service) as served, second_client(served.url, service, seed, pause) as sent:
        result = run(service, served.url, seed, **options)
    assert sent
    return result


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("layout", "options", "pause"), SETTINGS)
def test_what_a_second_client_writes_is_blamed_on_nobody(seed, layout, options, pause):
    service = Crowded(**layout)
    result = run_beside_a_second_client(service, seed, pause, **options)
    assert (promises_broken(result), result.exit_code, result.leftovers) == (set(), 0, [])
    assert result.summary.verified == result.summary.writes
    titles = {row["title"].split()[0] for table in service.tables.values() for row in table.values()}
    assert titles <= {"row", "theirs"}


@pytest.mark.parametrize("seed", SEEDS[:5])
@pytest.mark.parametrize(
    "fault", ["delete-hits-neighbour", *(pytest.param(e, marks=slow) for e in ("patch-hits-neighbour", "patch-lost"))]
)
def test_a_fault_is_still_found_beside_a_second_client(fault, seed):
    result = run_beside_a_second_client(Crowded(30, fault=fault), seed, 0.02)
    assert blamed(result.steps) == {f"{fault.partition('-')[0].upper()} /kind0s/{{id}}"}
