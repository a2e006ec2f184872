"""The manual's commands are run, and its formulas parsed, on a plain document with a healthy service behind it."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest
import yaml

from petit_replay.apostl.parser import parse
from petit_replay.cassette.format import Exchange
from petit_replay.cli.main import cli
from petit_replay.promises.kit.contracts import Clause
from tests.support import EXAMPLE, PETIT, ROOT, Background, environment, http, mitmdump, petit, save

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG_RUNNING = ("quickstart.md", "traffic.md", "inference.md", "facts.md", "mock.md")
DOCUMENTED_URL = "http://localhost:8080"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(*languages):
    pages = [
        pytest.param(page, id=page.name, marks=[pytest.mark.acceptance] if page.name in LONG_RUNNING else [])
        for page in PAGES
        if any(blocks(page, each) for each in languages)
    ]
    return pytest.mark.parametrize("page", pages)


def plain(node):
    return (
        {key: plain(value) for key, value in node.items() if key not in list(Clause)}
        if isinstance(node, dict)
        else node
    )


@pytest.fixture
def service(petit_mock):
    save("openapi.json", plain(yaml.safe_load(EXAMPLE.read_text())))
    Path("recordings").mkdir()
    for place in ("petit-cassette.jsonl", "recordings/one.jsonl", "recordings/two.jsonl"):
        shutil.copy(ROOT / "cassettes" / "record-v1.jsonl.gz", place)
    return petit_mock(EXAMPLE)


def run_line(line, service):
    words = shlex.split(line.replace(DOCUMENTED_URL, service).replace("--port 9000", "--port 0"), comments=True)
    if words[0] == "mitmdump":
        script = ROOT / "addons" / "petit_addons" / Path(words[2]).name
        with mitmdump(service, "-s", script, *words[words.index("--set") :]) as url:
            assert http("GET", f"{url}/players").status_code == 200
    elif words[1] in ("mock", "proxy") and "--list-faults" not in words:
        with Background(PETIT, *words[1:]) as server:
            assert http("GET", f"{server.url}/players").status_code == 200
            assert server.stop().code == 0
    else:
        run = petit(*words[1 : words.index(">") if ">" in words else None], env={"TOKEN": "a-test-token"})
        assert run.code == line.endswith("# exits 1"), line + run.out + run.err
        if ">" in words:
            save(words[-1], run.out)
        return run.out
    return ""


@pages_with("sh")
def test_the_commands_do_what_the_page_says(page, service):
    text = page.read_text()
    for name, content in re.findall(r"Save this as `(\S+)`:\n\n```yaml\n(.*?)```", text, re.DOTALL):
        save(name, content)
    for state in (block for block in blocks(page, "json") if "collections" in block):
        save("data.json", state)
    lines = [
        line
        for block in blocks(page, "sh")
        for line in block.splitlines()
        if line.startswith(("petit-replay", "mitmdump"))
    ]
    output = "".join(run_line(line, service) for line in lines)
    assert lines
    for shown in blocks(page, "text"):
        assert re.sub(r":\d{4,5}/", "", shown) in re.sub(r":\d{4,5}/", "", output)


@pages_with("python")
def test_the_python_examples_pass(page, service):
    save("test_examples.py", "\n".join(blocks(page, "python")).replace(DOCUMENTED_URL, service))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], capture_output=True, text=True, env=environment(), check=False
    )
    assert done.returncode == 0, done.stdout


@pages_with("toml")
def test_the_configuration_example_works(page, service):
    save("petit-replay.toml", blocks(page, "toml")[0].replace(DOCUMENTED_URL, service))
    assert petit("record", "openapi.json", "--include", "GET /players", env={"TOKEN": "a-test-token"}).code == 0
    assert Path("junit.xml").exists()


def formulas_in(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield from value if key in list(Clause) else formulas_in(value)


def test_every_formula_parses():
    formulas = [line for page in PAGES for block in blocks(page, "apostl") for line in block.splitlines()]
    formulas += [
        formula for page in PAGES for block in blocks(page, "yaml") for formula in formulas_in(yaml.safe_load(block))
    ]
    assert len(list(map(parse, formulas))) >= 9


def test_the_ci_recipes_use_real_options():
    recipes = "\n".join(blocks(ROOT / "docs" / "ci.md", "yaml"))
    calls = [shlex.split(line) for line in re.findall(r"(?:run:|-) petit-replay (.*)", recipes)]
    assert [cli.commands[name].make_context(name, words).params["spec"] for name, *words in calls] == [
        "openapi.json"
    ] * 2


def test_the_sample_exchange_is_one():
    assert msgspec.json.decode(blocks(ROOT / "docs" / "cassettes.md", "json")[0], type=Exchange).status == 200


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        assert not anchor or anchor in [
            title.lower().replace(" ", "-") for title in re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
        ]


def test_the_example_of_a_promise_is_the_real_one():
    files = [
        "petit_replay/promises/unlink_keeps_target.py",
        "mockserver/petit_mock/sabotage.py",
        "tests/promises/test_promises.py",
    ]
    for block, name in zip(blocks(ROOT / "docs" / "architecture.md", "py"), files, strict=True):
        assert block in (ROOT / name).read_text()
