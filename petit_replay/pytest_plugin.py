"""The pytest plugin. It imports nothing heavy until a test asks for it."""

from __future__ import annotations

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

import petit_replay

if TYPE_CHECKING:
    from petit_replay.report.events import Digest, OperationTotals

_CONCLUSION = "petit-replay"
_MARKERS = ("petit_record", "petit_replay")
_LOAD_OPTIONS = ("overlays", "infer", "skip_promises")
_RUNS = pytest.StashKey[dict[str, "Digest | str"]]()
_SPECS = pytest.StashKey[dict[str, "petit_replay.Spec"]]()


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "petit_record(spec, url=, url_fixture=, ...): test each operation of a live service"
    )
    config.addinivalue_line("markers", "petit_replay(spec, *recordings, ...): judge each operation from recordings")


@pytest.fixture
def petit_mock() -> Iterator[Callable[..., petit_replay.MockUrl]]:
    """`petit_mock(spec, faults=[...])` starts a mock and returns its base URL, which has the controls.

    It stops when the test ends.
    """
    with ExitStack() as stack:
        yield lambda spec, **options: stack.enter_context(petit_replay.mock(spec, **options))


def _marker(node: pytest.Item) -> pytest.Mark:
    marker = next((mark for mark in node.iter_markers() if mark.name in _MARKERS), None)
    if not marker or not (marker.args or marker.kwargs.get("app")):
        pytest.fail(
            "petit_operation needs @pytest.mark.petit_record(SPEC, ...) or .petit_replay(SPEC, ...)", pytrace=False
        )
    return marker


def _app(marker: pytest.Mark) -> Any:
    from petit_replay.jobs.apps import import_app

    app = marker.kwargs.get("app") or next(filter(callable, (*marker.args[:2], marker.kwargs.get("url"))), None)
    return import_app(app) if isinstance(app, str) else app


def _connection_to(source: object, marker: pytest.Mark) -> petit_replay.Connection | None:
    """For a document behind the service's credentials. They go nowhere while the service's URL is still unknown."""
    from petit_replay.api import connection_of

    url = marker.kwargs.get("url") or next(iter(marker.args[1:]), None)
    starts_later = callable(url) or "url_fixture" in marker.kwargs or "app" in marker.kwargs
    if marker.name != "petit_record" or (starts_later and not callable(source)):
        return None
    given = {name: marker.kwargs.get(name) for name in ("connection", "headers", "login")}
    return connection_of(**given, url=url if isinstance(url, str) else None)


def _spec(node: pytest.Item, marker: pytest.Mark) -> petit_replay.Spec:
    if marker.args and isinstance(marker.args[0], petit_replay.Spec):
        return marker.args[0]
    options = {name: marker.kwargs[name] for name in _LOAD_OPTIONS if name in marker.kwargs}
    source = marker.args[0] if marker.args else marker.kwargs["app"]
    specs = node.config.stash.setdefault(_SPECS, {})
    key = repr((source if isinstance(source, str) else id(source), options))
    if key not in specs:
        source = source if marker.args else _app(marker)
        specs[key] = petit_replay.load(source, connection=_connection_to(source, marker), **options)
    return specs[key]


def _uses_django(config: pytest.Config) -> bool:
    conf = sys.modules.get("django.conf")
    return config.pluginmanager.hasplugin("django") and conf is not None and bool(conf.settings.configured)


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makeitem(collector: pytest.Collector, obj: object) -> None:
    """pytest-django makes a database only for tests that ask for one as they are collected."""
    if not _uses_django(collector.config) or not inspect.isfunction(obj):
        return
    if "petit_operation" not in inspect.signature(obj).parameters:
        return
    marks = [*getattr(obj, "pytestmark", ()), *collector.iter_markers()]
    marker = next((mark for mark in marks if mark.name == "petit_record"), None)
    if marker and "url_fixture" in marker.kwargs:
        pytest.mark.usefixtures(marker.kwargs["url_fixture"])(obj)
    elif marker and ("app" in marker.kwargs or any(map(callable, (*marker.args, marker.kwargs.get("url"))))):
        # The app answers on other threads, which see only what is committed.
        given = next((mark.kwargs for mark in marks if mark.name == "django_db"), {})
        own = pytest.mark.django_db(**{**given, "transaction": True}).mark
        vars(obj)["pytestmark"] = [own, *getattr(obj, "pytestmark", ())]


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """The tests come from the document alone, so every xdist worker collects the same ones."""
    if "petit_operation" not in metafunc.fixturenames:
        return
    from petit_replay.api import selection_of

    marker = _marker(metafunc.definition)
    try:
        spec = _spec(metafunc.definition, marker)
        selection = selection_of(marker.kwargs.get("include", ()), marker.kwargs.get("exclude", ()))
        selection.check(spec.operations)
    except petit_replay.PetitError as error:
        raise pytest.Collector.CollectError(str(error)) from None
    labels = [operation.label for operation in spec.operations if selection.selects(operation)]
    metafunc.parametrize("petit_operation", labels, indirect=True, ids=labels)


class OperationCheck:
    """One operation's part of a run."""

    def __init__(self, totals: OperationTotals, strays: list[OperationTotals], strict: bool, run: Digest) -> None:
        self.totals = totals
        self._run = run
        self._strays = strays
        self._strict = strict

    def check(self) -> None:
        """Fail for a NOT OK. Skip, with the reason, if the run shows nothing about this operation."""
        __tracebackhide__ = True
        from petit_replay.report.findings import headline
        from petit_replay.report.harm import harm_lines
        from petit_replay.report.wording import operation_details, shortfall, why_unverified

        own = [self.totals, *self._strays]
        labels = {totals.operation for totals in own} | ({None} if self._strict else set())
        harm = [each for each in self._run.harm if each.operation in labels and (each.is_fault or self._strict)]
        problems = ["\n".join(harm_lines(harm))] if harm else []
        problems += [operation_details(totals) for totals in own if totals.fails(self._strict)]
        if self._run.verified_too_few and self.totals.verified is False:
            problems.append(f"Not verified: {why_unverified(self.totals)}\n{self._run.conclusion}")
        if problems:
            pytest.fail("\n\n".join(problems), pytrace=False)
        if self.totals.is_known_to_fail:
            pytest.xfail(f"KNOWN: {headline(self.totals.findings[0])}")
        if self.totals.verdict != "OK":
            pytest.skip(f"{self.totals.verdict}: {shortfall(self.totals)}")


@pytest.fixture
def petit_operation(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> OperationCheck:
    """Makes one test of each operation. The run behind them happens once, also across xdist workers."""
    marker = _marker(request.node)
    key = hashlib.sha256(f"{request.node.path} {request.node.originalname} {request.cls}".encode()).hexdigest()[:16]
    runs = request.config.stash.setdefault(_RUNS, {})
    if key not in runs:
        is_worker = hasattr(request.config, "workerinput")
        runs[key] = (
            _shared(tmp_path_factory.getbasetemp().parent / key, request, marker)
            if is_worker
            else _run(request, marker)
        )
    run = runs[key]
    if isinstance(run, str):
        pytest.fail(run, pytrace=False)
    # A test's properties reach the process that prints the summary, also from an xdist worker.
    request.node.user_properties.append((_CONCLUSION, f"{request.node.originalname}: {run.conclusion}"))
    from petit_replay.api import selection_of

    spec, selection = (
        _spec(request.node, marker),
        selection_of(marker.kwargs.get("include", ()), marker.kwargs.get("exclude", ())),
    )
    selected = {operation.label for operation in spec.operations if selection.selects(operation)}
    # A broken invariant or set-up step may belong to no selected operation, and must still fail something.
    strays = [totals for label, totals in run.operations.items() if label not in selected]
    return OperationCheck(run.operations[request.param], strays, bool(marker.kwargs.get("strict")), run)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    reports = (report for group in terminalreporter.stats.values() for report in group)
    properties = (each for report in reports for each in getattr(report, "user_properties", ()))
    for line in dict.fromkeys(value for name, value in properties if name == _CONCLUSION):
        terminalreporter.write_line(f"petit-replay, {line}")


def _run(request: pytest.FixtureRequest, marker: pytest.Mark) -> Digest | str:
    from petit_replay.report.events import Digest
    from petit_replay.report.findings import gone_line

    options: dict[str, Any] = {name: value for name, value in marker.kwargs.items() if name not in _LOAD_OPTIONS}
    if fixture := options.pop("url_fixture", None):
        service = request.getfixturevalue(fixture)
        options["url"] = service if callable(service) else str(getattr(service, "url", service))
    run: Callable[..., petit_replay.Result] = (
        petit_replay.record if marker.name == "petit_record" else petit_replay.replay
    )
    try:
        if not fixture and not marker.args[1:] and not options.get("url") and (app := _app(marker)):
            options["url"] = app
        options.pop("app", None)
        result = run(_spec(request.node, marker), *marker.args[1:], **options)
    except petit_replay.PetitError as error:
        return str(error)
    for totals in result.operations.values():
        for step in totals.examples if marker.name == "petit_record" else ():
            step.recording = f"seed {result.seed}"
    conclusion = " ".join([result.conclusion, *(f"Gone: {gone_line(each)}." for each in result.gone)])
    return Digest(result.operations, conclusion, result.harm, result.verified_too_few)


def _shared(stem: Path, request: pytest.FixtureRequest, marker: pytest.Mark) -> Digest | str:
    """Two runs at once would take each other's writes for faults, so workers take turns and share the result."""
    import msgspec
    from filelock import FileLock

    from petit_replay.report.events import Digest

    saved = stem.with_suffix(".petit.json")
    with FileLock(stem.with_name("petit-replay.lock")):
        if not saved.exists():
            saved.write_bytes(msgspec.json.encode(_run(request, marker)))
        run: Digest | str = msgspec.json.decode(saved.read_bytes(), type=Digest | str)
    return run
