"""Starting a mock for the length of a `with` block."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from petit_mock.history import Described
from petit_mock.notices import tell
from petit_mock.options import MockOptions
from petit_mock.playback import Playback, Recorded
from petit_mock.security import choices_of
from petit_mock.server import serving
from petit_mock.stateful import Stateful
from petit_mock.steering import Mock

from petit_replay.cassette.redaction import Redactor
from petit_replay.errors import OutputError, RecordingError
from petit_replay.jobs.mock_url import MockUrl
from petit_replay.jobs.watching import Watch, watching
from petit_replay.model.situations import OTHER_USER
from petit_replay.spec import Spec


def _recorded(cassette: Path, spec: Spec) -> Recorded:
    from petit_replay.cassette.recordings import open_recording
    from petit_replay.jobs.replay import service_traffic

    base, recorded = service_traffic(spec, open_recording(cassette), None, Redactor(spec), Counter())
    exchanges = [each for each in recorded if each.situation != OTHER_USER]
    if not exchanges:
        raise RecordingError(f"{cassette}: holds no request to an operation of {spec.name}.")
    return base, exchanges


@contextmanager
def serving_mock(
    spec: Spec,
    options: MockOptions,
    watch: Watch | None = None,
    on_failure: Callable[[OutputError], None] = lambda error: None,
    on_request: Callable[[Described], None] | None = None,
) -> Iterator[MockUrl]:
    service = (
        Playback(spec, partial(_recorded, options.cassette), options.ignore_params)
        if options.cassette
        else Stateful(spec, options, on_failure)
    )
    if options.require_auth and not any(choices_of(spec, each) for each in spec.operations):
        tell(f"--require-auth changes nothing: no operation of {spec.name} has `security` that asks for any.")
    with ExitStack() as stack:
        mock = stack.enter_context(closing(Mock(service, options.require_auth, on_request)))
        if watch:
            stack.enter_context(watching(watch, mock))
        yield MockUrl.of(mock, stack.enter_context(serving(mock, options)))
