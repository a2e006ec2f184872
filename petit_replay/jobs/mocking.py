"""Starting a mock for the length of a `with` block."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from petit_mock.backend import Backend
from petit_mock.faults import Catalogue
from petit_mock.playback import Playback
from petit_mock.server import serving
from petit_mock.state import reading_for

from petit_replay.cassette.recordings import open_recording
from petit_replay.cassette.redaction import Redactor
from petit_replay.errors import OptionError, OutputError, RecordingError
from petit_replay.jobs.replay import service_traffic
from petit_replay.model.situations import OTHER_USER
from petit_replay.spec import Spec


@contextmanager
def running_mock(
    spec: Spec,
    faults: Iterable[str] = (),
    state: Path | None = None,
    cassette: Path | None = None,
    listen: tuple[str, int] = ("127.0.0.1", 0),
    on_failure: Callable[[OutputError], None] = lambda error: None,
) -> Iterator[str]:
    """Gives its base URL."""
    spec = reading_for(spec, state) if state and not cassette else spec
    seeded = Catalogue(spec).parse_all(faults)
    if cassette:
        if seeded or state:
            raise OptionError("--cassette answers from a recording, so it takes neither --fault nor --state.")
        recorded = service_traffic(spec, open_recording(cassette), None, Redactor(spec), Counter())[1]
        exchanges = [each for each in recorded if each.situation != OTHER_USER]
        if not exchanges:
            raise RecordingError(f"{cassette}: holds no request to an operation of {spec.name}.")
        with serving(spec, Playback(spec, exchanges), *listen) as url:
            yield url
        return
    with closing(Backend(spec, seeded, state)) as backend, serving(spec, backend, *listen) as url:
        backend.on_failure = on_failure
        yield url
