"""Whatever legal habits a service combines, its old rows never change, and whatever is left is listed."""

import pytest

import petit_replay
from petit_replay import Connection
from petit_replay.jobs.clean import clean
from petit_replay.jobs.reporting import ReportOptions
from petit_replay.jobs.rerun import rerun
from petit_replay.model.selection import Selection
from tests.services import awkward
from tests.services.awkward import Awkward, Habits
from tests.support import cases, save, serve


def changed(service):
    return [path for path, row in service.before.items() if service.rows.get(path) != row]


def unlisted(service, leftovers):
    """A row is listed by its path, by that of its parent, by a string in it, or by the request that made it."""

    def is_listed(path, row):
        names = [
            f"{path} ",
            f"{path.rsplit('/', 2)[0]} (",
            *(each for each in row.values() if isinstance(each, str) and each[-1:].isdigit()),
        ]
        has_no_marks = not service.habits.has_strings
        return any(name in line for line in leftovers for name in names if len(name) > 4) or (
            has_no_marks and any("POST /things" in line for line in leftovers)
        )

    new = {path: row for path, row in service.rows.items() if path not in service.before}
    listed = [path for path, row in new.items() if is_listed(path, row)]
    return [path for path in new if not any(f"{path}/".startswith(f"{each}/") for each in listed)]


def record(service, url, seed, **options):
    api = save("api.json", awkward.document(service.habits))
    return petit_replay.record(api, url, seed=seed, cassette="c.jsonl", connection=Connection(settle=0), **options)


@pytest.mark.parametrize("seed", cases(range(600), quick={(seed,) for seed in range(8)}))
def test_old_rows_never_change_and_what_is_left_is_listed(seed, tmp_path):
    with serve(service := Awkward(Habits.drawn(seed))) as served:
        result = record(service, served.url, seed)
        assert (changed(service), result.harm) == ([], []), service.habits
        assert unlisted(service, result.leftovers) == [], service.habits
        clean(tmp_path / "c.jsonl", served.url, Connection())
    assert changed(service) == [], service.habits


@pytest.mark.parametrize("seed", cases(range(1000, 1200), quick={(seed,) for seed in (1000, 1001, 1002, 1188)}))
def test_rerun_and_clean_keep_the_same_rules(seed, tmp_path):
    with serve(service := Awkward(Habits.drawn(seed))) as served:
        record(service, served.url, seed, cleanup=False)
        clean(tmp_path / "c.jsonl", served.url, Connection())
    assert changed(service) == [], service.habits
    with serve(service := Awkward(Habits.drawn(seed))) as served:
        connection = Connection(served.url, settle=0)
        outcome = rerun(
            petit_replay.load("api.json"), tmp_path / "c.jsonl", connection, Selection(), ReportOptions(), None
        )
    assert (changed(service), unlisted(service, outcome.leftovers)) == ([], []), service.habits
