import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support import EXAMPLE, ROOT, petit


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_the_source():
    shutil.copytree(
        ROOT, "source", symlinks=True, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    )
    return Path("source").resolve()


def built_wheel():
    run(sys.executable, "-m", "build", "--outdir", "dist", copy_of_the_source())
    return next(Path("dist").glob("*.whl"))


def git_url():
    source = copy_of_the_source()
    for words in (
        ["init", "-q"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Test"],
    ):
        run("git", "-C", source, *words)
    return f"git+{source.as_uri()}"


def test_the_wheel_holds_only_petit_names_and_all_their_data():
    names = zipfile.ZipFile(built_wheel()).namelist()
    assert {name.partition("/")[0].partition("-")[0] for name in names} == {
        "petit_replay",
        "petit_addons",
        "petit_mock",
    }
    data = ("tournaments.yaml", "apostl/grammar.lark", "report/assets/run.js", "py.typed")
    assert {f"petit_replay/{name}" for name in data} <= set(names)


def test_the_example_file_is_a_plain_copy_of_the_built_in_one():
    assert not EXAMPLE.is_symlink(), "a clone on Windows would hold the link's text instead"
    assert EXAMPLE.read_text() == petit("example").out, "run: petit-replay example > examples/tournaments.yaml"


@pytest.mark.acceptance
@pytest.mark.parametrize("package", [built_wheel, git_url])
def test_a_fresh_install_records_against_its_mock_and_replays(package):
    run(sys.executable, "-m", "venv", "fresh")
    run("fresh/bin/pip", "install", "-q", package())
    shutil.rmtree("source")
    Path("api.yaml").write_text(run("fresh/bin/petit-replay", "example"))
    assert "16 of 16 operations succeeded" in run("fresh/bin/petit-replay", "record", "api.yaml", "--mock")
    assert "16 of 16 operations succeeded" in run(
        "fresh/bin/petit-replay", "replay", "api.yaml", "petit-cassette.jsonl", "--report-html", "r.html"
    )
