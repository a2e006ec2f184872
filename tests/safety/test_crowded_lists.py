"""Reading less of a list, and allowing for other clients, must hide no harm."""

import pytest

from tests.live.crowds import run
from tests.services.crowded import Crowded
from tests.support import blamed, petit, serve


class Archives(Crowded):
    def answer(self, asked, name, key):
        for row in self.tables[name].values() if asked.method == "PATCH" else ():
            row["title"] = "archived"
        return super().answer(asked, name, key)


def test_a_word_that_a_write_puts_on_other_rows_trips_the_wire():
    with serve(service := Archives(5)) as served:
        result = run(service, served.url, include=["PATCH *"])
    assert ([each.operation for each in result.harm], len(served.requests("PATCH"))) == (["PATCH /kind0s/{id}"], 1)


class Upserts(Crowded):
    def answer(self, asked, name, key):
        if asked.method != "POST":
            return super().answer(asked, name, key)
        self.tables[name][150] |= {"title": asked.json["title"]}
        return 201, self.tables[name][150]


@pytest.mark.acceptance
def test_a_row_in_the_middle_that_a_create_answers_with_is_not_cleaned_away():
    with serve(service := Upserts(300)) as served:
        run(service, served.url, include=["POST *"])
        petit("clean", "c.jsonl", "--url", served.url)
    assert 150 in service.tables["kind0s"]


class FailsOnAField(Crowded):
    def answer(self, asked, name, key):
        if asked.method == "POST" and name == "kind0s" and "size" in asked.json:
            return 500, {"error": "size"}
        return super().answer(asked, name, key)


@pytest.mark.acceptance
def test_workers_report_a_crash_over_one_field():
    with serve(service := FailsOnAField(kinds=2)) as served:
        assert blamed(run(service, served.url, workers=2, include=["POST *"]).steps) == {"POST /kind0s"}
