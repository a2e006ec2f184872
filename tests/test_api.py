import subprocess
import sys
from pathlib import Path

import pytest

import petit_replay
from tests.services import notes
from tests.services.notes import Notes
from tests.support import environment, save, serve


def test_the_public_names():
    expected = "Connection DocumentError MockUrl OptionError OutputError PetitError RecordingError Result ServiceError Spec Step load mock record replay"
    assert petit_replay.__all__ == expected.split()
    assert [getattr(petit_replay, name).__name__ for name in petit_replay.__all__] == petit_replay.__all__


def test_a_result_writes_its_reports(petit_mock):
    api = save("api.json", notes.document())
    result = petit_replay.record(api, petit_mock(api, faults="500:GET /notes"), include="GET /notes")
    result.write_reports(json="r.json", junit="r.xml", html="r.html")
    assert (result.ok, {step.status for step in result.failures}) == (False, {500})
    assert all("GET /notes" in Path(f"r.{kind}").read_text() for kind in ("json", "xml", "html"))


def run_pytest(source, *options):
    save("test_theirs.py", source)
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-rfs", *options],
        capture_output=True,
        text=True,
        env=environment(),
        check=False,
    ).stdout


def test_the_plugin_adds_no_heavy_import_to_unrelated_runs():
    source = "import sys\ndef test_it():\n    assert 'petit_replay.pytest_plugin' in sys.modules\n    assert not {'lark', 'flask', 'mitmproxy', 'msgspec', 'click'} & set(sys.modules)"
    assert "1 passed" in run_pytest(source)


@pytest.mark.parametrize("workers", ["0", pytest.param("2", marks=pytest.mark.acceptance)])
def test_each_operation_is_a_test_and_the_run_happens_once(workers):
    class Forgetful(Notes):
        def put(self, number, asked):
            return self.get(number, asked)

    save("api.json", notes.document({"/reset": {"post": {}}}))
    with serve(Forgetful()) as served:
        source = f"""
import pytest

@pytest.fixture
def service():
    return {served.url!r}

@pytest.mark.petit_record("api.json", url_fixture="service", cassette="c.jsonl")
def test_live(petit_operation):
    petit_operation.check()
"""
        output = run_pytest(source, "-n", workers)
    assert "1 failed, 4 passed, 1 skipped" in output
    assert "test_live[PUT /notes/{id}]" in output
    assert "an update is stored" in output
    assert "petit-replay, test_live: Faults found: 1 operation NOT OK; 3 of 4 writes verified." in output
    assert len(served.log) == Path("c.jsonl").read_text().count("\n") - 1
    recorded = source.replace(
        'petit_record("api.json", url_fixture="service", cassette="c.jsonl")', 'petit_replay("api.json", "c.jsonl")'
    )
    assert "1 failed, 4 passed, 1 skipped" in run_pytest(recorded, "-n", workers)
    result = petit_replay.replay("api.json", "c.jsonl", baseline="known.json", update_baseline=True)
    assert (result.ok, {(each.operation, each.known) for each in result.findings}) == (
        True,
        {("PUT /notes/{id}", True)},
    )
    if workers != "0":
        known = recorded.replace('"c.jsonl")', '"c.jsonl", baseline="known.json")')
        assert "4 passed, 1 skipped, 1 xfailed" in run_pytest(known, "-n", workers)


@pytest.mark.acceptance
def test_min_verified_fails_the_tests_of_the_writes_that_are_not_verified(petit_mock):
    api = save("api.json", notes.document({"/notes/{id}": {"put": {"x-ensures": "T"}}}))
    marker = f'@pytest.mark.petit_record("api.json", url={petit_mock(api)!r}, min_verified=100)'
    output = run_pytest(f"import pytest\n{marker}\ndef test_live(petit_operation):\n    petit_operation.check()")
    assert "1 failed, 4 passed" in output
    assert "Not verified: no read would have shown a lost write" in output
