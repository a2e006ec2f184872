import os
import signal
import subprocess
from itertools import groupby

import pytest

import petit_replay
from petit_replay import Connection, OptionError
from tests.live.crowds import run
from tests.services.crowded import Crowded
from tests.support import PETIT, ROOT, blamed, environment, lines_of, petit, save, serve

slow = pytest.mark.acceptance


def overlapping_kinds(service):
    """The pairs of collections of which one was being written to."""
    return {
        frozenset(name for _, name in pair) for pair in service.overlaps if {method for method, _ in pair} != {"GET"}
    }


def test_unrelated_resources_overlap_and_those_with_a_reference_or_an_invariant_do_not():
    service = Crowded(2, kinds=4, latency=0.002)
    document = service.document()
    create = document["paths"]["/kind1s"]["post"]
    create["requestBody"] = {
        "content": {
            "application/json": {
                "schema": {"properties": {"title": {"type": "string"}, "kind0_id": {"type": "integer"}}}
            }
        }
    }
    document["x-invariants"] = ["response_body(GET /kind3s).total < 50"]
    with serve(service) as served:
        result = run(service, served.url, document=document, workers=4, include=["POST *", "GET */{id}"])
    assert set() < overlapping_kinds(service) <= {frozenset(["kind0s", "kind2s"]), frozenset(["kind1s", "kind2s"])}
    assert (service.tables, result.leftovers) == (service.before, [])


@slow
def test_one_api_keeps_the_order_of_its_strategy():
    service = Crowded(kinds=3, latency=0.002)
    document = service.document()
    for operation in (each for item in document["paths"].values() for each in item.values() if isinstance(each, dict)):
        operation["tags"] = ["all"]
    with serve(service) as served:
        assert run(service, served.url, document=document, workers=3, strategy="COM").ok
    tested = [each["request"]["method"] for each in lines_of("c.jsonl")[1:] if each["role"] == "test"]
    assert [kind for kind, _ in groupby(tested, lambda method: {"POST": "C", "GET": "O"}.get(method, "M"))] == [*"COM"]
    assert overlapping_kinds(service)


class FailsUnderLoad(Crowded):
    def answer(self, asked, name, key):
        is_crowded = asked.method == "PATCH" and any(other != name for _, other in self.open)
        return (500, {"error": "database is locked"}) if is_crowded else super().answer(asked, name, key)


def test_a_failure_beside_other_workers_counts_only_if_it_comes_again_alone():
    service = FailsUnderLoad(kinds=3, fault="patch-lost", latency=0.004)
    with serve(service) as served:
        result = run(service, served.url, workers=3, include=["PATCH *"])
    assert 500 in {each["response"]["status"] for each in lines_of("c.jsonl")[1:]}
    assert blamed(result.steps) == {"PATCH /kind0s/{id}"}
    assert 500 not in {step.status for step in result.steps}


class Signals(Crowded):
    def __init__(self, how):
        super().__init__(2, kinds=4, latency=0.002)
        self.how, self.pid, self.creates = how, None, 0

    def answer(self, asked, name, key):
        self.creates += asked.method == "POST"
        if asked.method == "POST" and self.creates == 14:
            os.kill(self.pid, self.how)
        return super().answer(asked, name, key)


@pytest.mark.parametrize("how", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=slow)])
def test_nothing_is_left_after_ctrl_c_or_after_a_kill_and_clean(how):
    with serve(service := Signals(how)) as served:
        command = [PETIT, "record", save("api.json", service.document()), "--url", served.url, "--workers", "4"]
        with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            service.pid = process.pid
            errors = process.communicate(timeout=60)[1]
        if how == signal.SIGKILL:
            assert service.tables != service.before
            assert petit("clean", "petit-cassette.jsonl", "--url", served.url).code == 0
        else:
            assert (process.returncode, b"interrupted" in errors) == (2, True)
    assert service.tables == service.before


@pytest.mark.parametrize("workers", [pytest.param(1, marks=slow), 2])
def test_a_time_limit_ends_the_run_in_order_and_names_what_was_not_reached(workers):
    service = Crowded(2, kinds=3, latency=0.03)
    with serve(service) as served:
        done = petit(
            "record",
            save("api.json", service.document()),
            "--url",
            served.url,
            "--max-time",
            2,
            "--workers",
            workers,
            report=True,
        )
    assert done.code == 0
    assert "--max-time 2 ran out before the tests of" in done.out
    assert "not reached within --max-time 2" in {each["skipped"] for each in done.report["operations"]}
    assert service.tables == service.before


def test_the_reads_of_a_step_go_out_together_within_the_rate_limit():
    service = Crowded(latency=0.03)
    with serve(service) as served:
        run(service, served.url, include=["POST *"], cleanup=False, connection=Connection(rate_limit=50))
    assert service.overlaps == {frozenset([("GET", "kind0s")])}
    times = [each["started"] for each in lines_of("c.jsonl")[1:]]
    assert max(times) - min(times) >= (len(times) - 2) / 50


class OneAtATime(Crowded):
    def answer(self, asked, name, key):
        return (500, {"error": "the connection is in use"}) if self.open else super().answer(asked, name, key)


def test_a_service_that_fails_at_reads_side_by_side_gets_them_one_at_a_time():
    service = OneAtATime(latency=0.02)
    with serve(service) as served:
        result = run(service, served.url, include=["POST *"], cleanup=False)
    assert (result.summary.not_ok, result.summary.inconclusive) == (0, 0)
    assert [each["response"]["status"] for each in lines_of("c.jsonl")[1:]].count(500) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "1 to 64"),
        ({"max_time": float("nan")}, "above 0"),
        ({"workers": 2, "classic": True}, "no --workers"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(OptionError, match=message):
        petit_replay.record(save("api.json", Crowded().document()), "http://127.0.0.1:9", **options)


def test_the_sample_of_version_3_keeps_its_verdicts():
    """It has two workers, long lists, a second client and repeated steps."""
    result = petit_replay.replay(ROOT / "cassettes" / "crowded.json", ROOT / "cassettes" / "workers-v3.jsonl.gz")
    assert (result.summary.ok, result.summary.inconclusive) == (32, 0)
    assert [(step.step, step.operation) for step in result.failures] == [
        (n, "PATCH /kind0s/{id}") for n in range(42, 47)
    ]
