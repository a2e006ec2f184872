"""The life of a mock's data: how it starts, and how it is reset, replaced and carried over to a changed document."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from petit_mock import snapshots, state
from petit_mock.backend import Backend
from petit_mock.faults import Catalogue, Fault
from petit_mock.identity import id_in
from petit_mock.messages import Refusal, Reply
from petit_mock.notices import tell
from petit_mock.options import MockOptions
from petit_mock.snapshots import Snapshot
from petit_mock.starting import is_snapshot, load_data, misfits, read_data_file
from petit_mock.store import Change, Record
from petit_replay.apostl.values import as_text
from petit_replay.errors import OptionError, OutputError, RecordingError
from petit_replay.model.resources import Role
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.styles import Pairs
from petit_replay.spec import Spec

Start = Callable[[Backend], bool]
_NAMED_AT_MOST = 5


def _some_of(names: list[str]) -> str:
    return ", ".join(names[:_NAMED_AT_MOST]) + (" and more" if len(names) > _NAMED_AT_MOST else "")


class Sample(NamedTuple):
    """A stored thing that an operation could be tried on."""

    path_texts: dict[str, str]
    record: Record | None


class Stateful:
    """New data gets a new `Backend`, so nothing of the old is left, and a failure leaves the old one serving."""

    def __init__(self, spec: Spec, options: MockOptions, on_failure: Callable[[OutputError], None]) -> None:
        self._options, self._on_failure = options, on_failure
        self._file: state.StateFile | None = None
        self._made: tuple[Spec, Any, Snapshot] | None = None
        """The starting data, with the document and the given data that it was made from."""
        self._opened: Snapshot | None = None
        """The state file as it was found."""
        self._set_aside: dict[str, Any] = {}
        """Collections that a reloaded document has no place for."""
        self.revision = 0
        given = read_data_file(options.data) if options.data else {}
        if options.state:
            spec = state.reading_for(spec, options.state)
        if is_snapshot(given) and not (options.state and options.state.exists()):
            spec = snapshots.reading_for(spec, given)
        self.fault_names = list(options.faults)
        self.faults = Catalogue(spec).parse_all(self.fault_names)
        self._backend = self._new_backend(spec, self.faults, lambda backend: self._open(backend, given))

    @property
    def spec(self) -> Spec:
        return self._backend.spec

    def handle(self, method: str, target: str, headers: Pairs, body: bytes, origin: str = "") -> Reply:
        return self._backend.handle(method, target, headers, body, origin)

    def refuse(self, operation: Operation, refusal: Refusal) -> Reply:
        return self._backend.refuse(operation, refusal)

    def snapshot(self) -> Snapshot:
        return snapshots.dump(self._backend.world, self.spec)

    def sample_of(self, role: Role) -> Sample:
        world = self._backend.world
        found = (next(world.everywhere(source.resource), None) for source in reversed(role.sources.values()))
        if not (innermost := next(filter(None, found), None)):
            return Sample({}, None)
        places = innermost.inside
        texts = {name: places[place] for name, place in role.places.items() if place in places}
        for name, (resource, field) in role.sources.items():
            if entry := world.get(resource, places):
                texts[name] = as_text(entry.record.get(field)) if field else id_in(resource, entry.key)
        return Sample(texts, innermost.record if innermost.resource is role.resource else None)

    def replace_data(self, data: Any, source: str) -> None:
        def start(backend: Backend) -> bool:
            if strays := load_data(data, source, backend):
                raise RecordingError(strays[0])
            return True

        self._take(self._new_backend(self.spec, self.faults, start))
        self._set_aside = {}

    def set_faults(self, names: Sequence[str]) -> None:
        self.faults, self.fault_names = Catalogue(self.spec).parse_all(names), list(names)
        self._backend.set_faults(self.faults)

    def reset(self) -> None:
        """`--data` is read again, so that an edit to it needs no restart."""
        given = read_data_file(self._options.data) if self._options.data else {}
        faults = self._faults_that_apply(self.spec, self._options.faults)
        self._take(self._new_backend(self.spec, list(faults.values()), lambda backend: self._begin(backend, given)))
        self.fault_names, self.faults, self._set_aside = list(faults), list(faults.values()), {}

    def reload(self, spec: Spec) -> None:
        kept, left = self.snapshot(), dict[str, Any]()
        kept["collections"] = self._set_aside | kept["collections"]

        def start(backend: Backend) -> bool:
            left.update(snapshots.load_what_fits(kept, backend.world))
            return bool(backend.world.store.tables())

        faults = self._faults_that_apply(spec, self.fault_names)
        backend = self._new_backend(spec, list(faults.values()), start)
        if names := [name for name in left if name not in self._set_aside]:
            copy = f" {self._file.copy()} has all the data as it was." if self._file else ""
            tell(f"The data of {_some_of(names)} does not fit the document now. It comes back when it does.{copy}")
        self._take(backend)
        self.fault_names, self.faults, self._set_aside = list(faults), list(faults.values()), left

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _faults_that_apply(self, spec: Spec, names: Sequence[str]) -> dict[str, Fault]:
        catalogue, faults = Catalogue(spec), {}
        for name in names:
            try:
                faults[name] = catalogue.parse(name)
            except OptionError:
                tell(f"The fault {name} does not apply to the document now, and is off.")
        return faults

    def _new_backend(self, spec: Spec, faults: list[Fault], start: Start) -> Backend:
        options = self._options
        supplies = not (options.state or options.data or options.fill)
        backend = Backend(spec, faults, lenient=options.lenient, start=start, supplies=supplies)
        backend.on_failure, backend.on_commit = self._on_failure, self._note
        return backend

    def _take(self, backend: Backend) -> None:
        if self._file:
            self._file.follow(backend.world, backend.spec)
        self._backend = backend
        self.revision += 1

    def _note(self, changes: list[Change]) -> None:
        if self._file:
            self._file.save(changes)
        self.revision += 1

    def _open(self, backend: Backend, given: Any) -> bool:
        if not self._options.state:
            return self._begin(backend, given)
        self._file = state.StateFile(self._options.state, backend.world, backend.spec)
        if self._file.was_there:
            self._opened = snapshots.dump(backend.world, backend.spec)
        elif self._begin(backend, given):
            self._file.follow(backend.world, backend.spec)
        return bool(backend.world.store.tables())

    def _begin(self, backend: Backend, given: Any) -> bool:
        is_given = self._options.data or self._options.fill
        if first := self._first_data(backend.spec, given) if is_given else self._opened:
            snapshots.load_what_fits(first, backend.world)
        return bool(backend.world.store.tables())

    def _first_data(self, spec: Spec, given: Any) -> Snapshot:
        """Made apart and then loaded, so that the mock is the same after a reset as at its start."""
        if not self._made or self._made[:2] != (spec, given):
            workshop = Backend(spec, start=lambda _: True)
            for stray in load_data(given, str(self._options.data), workshop):
                tell(f"{stray} It is left out.")
            if wrong := list(islice(misfits(workshop.world), _NAMED_AT_MOST + 1)):
                tell(f"{self._options.data}: these values do not match their schemas: {_some_of(wrong)}.")
            if self._options.fill:
                from petit_mock.filling import fill

                fill(workshop, self._options.fill, self._options.seed)
            self._made = spec, given, snapshots.dump(workshop.world, spec)
        return self._made[2]
