"""The Python API. Its names are importable from `petit_replay`."""

import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path

from petit_replay.errors import OptionError, ServiceError
from petit_replay.jobs.apps import App, serving_app
from petit_replay.jobs.loading import Source, base_url_of, load_spec
from petit_replay.jobs.mock_url import MockUrl as MockUrl
from petit_replay.jobs.reporting import ReportOptions
from petit_replay.live.plan import Plan, parse_strategy
from petit_replay.model.selection import Selection
from petit_replay.report.baseline import Baseline, open_baseline
from petit_replay.report.collector import Detail
from petit_replay.report.events import FindingSummary, Harm, Known, OperationTotals, Step, Summary
from petit_replay.report.files import ReportFiles, check_distinct
from petit_replay.report.findings import summary_of
from petit_replay.report.harm import harm_lines
from petit_replay.report.outcome import Outcome
from petit_replay.report.wording import verdict_line
from petit_replay.spec import Infer, Spec
from petit_replay.transport.connection import Connection

Location = str | PathLike[str]


class Result:
    """What a run found."""

    def __init__(self, outcome: Outcome, min_verified: float = 0, baseline: Baseline | None = None) -> None:
        if outcome.error:
            raise ServiceError("\n".join([outcome.error, *harm_lines(outcome.harm)]))
        outcome.min_verified = min_verified
        if baseline:
            baseline.apply(outcome)
        self._outcome = outcome
        self.exit_code: int = outcome.exit_code
        self.seed: int | None = outcome.info.seed
        self.summary: Summary = outcome.tally.counts
        self.operations: dict[str, OperationTotals] = outcome.tally.operations
        self.leftovers: list[str] = outcome.leftovers or []
        self.harm: list[Harm] = outcome.harm
        self.conclusion: str = verdict_line(outcome)
        self.verified_too_few: bool = outcome.verified_too_few
        self.findings: list[FindingSummary] = list(map(summary_of, outcome.causes))
        self.gone: list[Known] = outcome.gone

    @property
    def ok(self) -> bool:
        return self.exit_code == 0

    @cached_property
    def steps(self) -> list[Step]:
        return list(self._outcome.steps or ())

    @property
    def failures(self) -> list[Step]:
        return [step for step in self.steps if step.verdict == "NOT OK"]

    def write_reports(
        self, *, json: Location | None = None, junit: Location | None = None, html: Location | None = None
    ) -> None:
        ReportFiles(_path(json), _path(junit), _path(html)).write(self._outcome)

    def __repr__(self) -> str:
        return f"Result({self.summary})"


def _path(location: Location | None) -> Path | None:
    return None if location is None else Path(location)


def _many(given: Location | Sequence[Location]) -> list[str]:
    """One string is one value, not a sequence of letters."""
    return [str(each) for each in ([given] if isinstance(given, str | PathLike) else given)]


def _header_lines(lines: Sequence[str], more: Mapping[str, str] | None) -> list[str]:
    if not isinstance(more, Mapping | None):
        raise OptionError("headers and other_user: expected a mapping from names to values.")
    return [*_many(lines), *(f"{name}: {value}" for name, value in (more or {}).items())]


def connection_of(
    connection: Connection | None,
    headers: Mapping[str, str] | None,
    login: str | None,
    other_user: Mapping[str, str] | None = None,
    url: str | None = None,
) -> Connection:
    given = connection or Connection()
    if not isinstance(login, str | None):
        raise OptionError("login: expected a string, 'user:password'.")
    lines, others = _header_lines(given.headers, headers), _header_lines(given.other_user, other_user)
    return replace(given, url=url or given.url, headers=lines, other_user=others, login=login or given.login)


def selection_of(
    include: Sequence[str], exclude: Sequence[str], allow: Sequence[str] = (), signs_in: bool = False
) -> Selection:
    return Selection(_many(include), _many(exclude), _many(allow), signs_in)


def _check_share(min_verified: float) -> None:
    if not 0 <= min_verified <= 100:
        raise OptionError("min_verified: expected a percentage from 0 to 100.")


def _loaded(spec: Spec | Source | App, connection: Connection | None = None) -> Spec:
    return spec if isinstance(spec, Spec) else load(spec, connection=connection)


@contextmanager
def _reached(
    spec: Spec | Source | App, service: str | App | None, connection: Connection
) -> Iterator[tuple[Spec, Connection]]:
    """The document and the way to the service. An app is served meanwhile."""
    app = service if callable(service) else spec if callable(spec) and not service else None
    if not app:
        if not isinstance(service, str | None):
            raise OptionError(f"url: expected a URL or an ASGI or WSGI application, got {type(service).__name__}.")
        connection = replace(connection, url=service or connection.url)
        yield _loaded(spec, connection), connection
        return
    with serving_app(app) as url:
        connection = replace(connection, url=url)
        loaded = _loaded(url if spec is app else spec, connection)
        yield loaded, replace(connection, url=base_url_of(loaded, url, connection))


def load(
    source: Source | App,
    *,
    overlays: Location | Sequence[Location] = (),
    infer: Infer = "missing",
    connection: Connection | None = None,
    skip_promises: Sequence[str] = (),
) -> Spec:
    """Read a document from a file, URL or dict, or find it at a service's URL or in an ASGI or WSGI app.

    Raises `DocumentError` if it, or any of its formulas, is unusable.
    """
    connection = connection or Connection()
    if not callable(source):
        return load_spec(source, _many(overlays), infer, connection, _many(skip_promises)).require_sound_contracts()
    # Its start-up may touch data, which a caller that only reads the document does not expect.
    with serving_app(source, lifespan=False) as url:
        spec = load(
            url, overlays=overlays, infer=infer, connection=replace(connection, url=url), skip_promises=skip_promises
        )
    spec.found_at, spec.servers = None, spec.base_paths[:1]  # That port is closed now.
    return spec


def record(
    spec: Spec | Source | App,
    url: str | App | None = None,
    *,
    strategy: str = "CMO",
    cassette: Location | None = None,
    seed: int | None = None,
    rounds: int = 1,
    classic: bool = False,
    cleanup: bool = True,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    headers: Mapping[str, str] | None = None,
    connection: Connection | None = None,
    redact: Sequence[str] = (),
    strict: bool = False,
    allow: Sequence[str] = (),
    min_verified: float = 0,
    other_user: Mapping[str, str] | None = None,
    login: str | None = None,
    workers: int = 1,
    max_time: float | None = None,
    baseline: Location | None = None,
    update_baseline: bool = False,
) -> Result:
    """Test a live service, or an ASGI or WSGI app. Either may stand alone if it serves its document.

    Raises `ServiceError` if it cannot be reached or nothing could be tested.
    """
    from petit_replay.jobs.record import record as run

    if rounds < 1:
        raise OptionError("rounds: expected 1 or more.")
    _check_share(min_verified)
    connection = connection_of(connection, headers, login, other_user)
    selection = selection_of(include, exclude, allow, bool(connection.login))
    plan = Plan(
        random.randrange(1_000_000) if seed is None else seed,
        parse_strategy(strategy),
        rounds,
        classic,
        False,
        cleanup,
        selection,
        workers,
        max_time,
    )
    known = open_baseline(_path(baseline), update_baseline)
    reporting = ReportOptions((), True, Detail.TRAFFIC, strict, _many(redact), known)
    with _reached(spec, url, connection) as (loaded, connection):
        check_distinct([Path(each) for each in (cassette, baseline) if each], loaded.name)
        return Result(run(loaded, plan, connection, _path(cassette), reporting), min_verified, known)


def replay(
    spec: Spec | Source | App,
    *recordings: Location,
    url: str | None = None,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    jobs: int = 1,
    redact: Sequence[str] = (),
    strict: bool = False,
    min_verified: float = 0,
    baseline: Location | None = None,
    update_baseline: bool = False,
) -> Result:
    """Judge recordings offline. Raises `RecordingError` for one that cannot be read."""
    from petit_replay.jobs.replay import replay as run

    if not recordings:
        raise OptionError("replay: expected at least one recording.")
    _check_share(min_verified)
    known = open_baseline(_path(baseline), update_baseline)
    reporting = ReportOptions((), True, Detail.TRAFFIC, strict, _many(redact), known)
    outcome = run(_loaded(spec), list(map(Path, recordings)), url, selection_of(include, exclude), reporting, jobs)
    return Result(outcome, min_verified, known)


@contextmanager
def mock(
    spec: Spec | Source | App,
    *,
    faults: Sequence[str] = (),
    state: Location | None = None,
    cassette: Location | None = None,
    host: str = "127.0.0.1",
    port: int = 0,
    data: Location | None = None,
    fill: int = 0,
    seed: int = 0,
    lenient: bool = False,
    delay: int | str | None = None,
    require_auth: bool = False,
    watch: bool = False,
    ignore_params: Sequence[str] = (),
    control_token: str | None = None,
) -> Iterator[MockUrl]:
    """Serve the document's mock for the length of a `with` block. Gives its base URL, which has the controls."""
    from petit_mock.options import Delay, MockOptions

    from petit_replay.jobs.mocking import serving_mock
    from petit_replay.jobs.watching import Watch

    if watch and not isinstance(spec, str | PathLike):
        raise OptionError("watch: expected the document's path, not a loaded document.")
    options = MockOptions(
        faults=_many(faults),
        state=_path(state),
        cassette=_path(cassette),
        host=host,
        port=port,
        data=_path(data),
        fill=fill,
        seed=seed,
        lenient=lenient,
        delay=Delay.parse(delay),
        require_auth=require_auth,
        ignore_params=_many(ignore_params),
        control_token=control_token,
    )
    with serving_mock(_loaded(spec), options, Watch([str(spec)], partial(_loaded, spec)) if watch else None) as url:
        yield url
