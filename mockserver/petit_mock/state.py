"""`--state FILE`: a JSON snapshot that people can write by hand, and for large states a journal beside it."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from petit_mock.identity import id_of, key_of, outer_texts
from petit_mock.store import Change, Record
from petit_mock.world import SETTINGS, World
from petit_replay import limits
from petit_replay.errors import RecordingError
from petit_replay.files import check_writable, decode, read_bytes, replacing, writing
from petit_replay.model.facts import Annotations, Fact, Facts
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.source import parse_json
from petit_replay.spec import Spec
from petit_replay.text import did_you_mean

FORMAT = "petit-replay mock state"
VERSION = 1
# Rewriting a snapshot this small costs no more than appending to a journal.
_ALWAYS_REWRITE_BYTES = 16 * 1024
_ABOUT_PLACES = (Fact.STANDS_FOR, Fact.KEYS, Fact.SENT_AT)


def _snapshot(path: Path) -> bytes:
    return read_bytes(path, limits.FOREIGN_RECORDING_BYTES, RecordingError) if path.exists() else b""


def _parsed(snapshot: bytes, path: Path) -> Any:
    return parse_json(decode(snapshot, str(path), RecordingError), str(path), RecordingError)


def _digest(snapshot: bytes) -> bytes:
    return hashlib.sha256(snapshot).hexdigest().encode()


def _journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.journal")


def _journalled(path: Path, digest: bytes) -> list[tuple[str, str, Record | None]] | None:
    """None for no journal, or one of another snapshot: the file was rewritten, or edited, since."""
    if not path.exists():
        return None
    first, *lines = read_bytes(path, 2 * limits.FOREIGN_RECORDING_BYTES, RecordingError).split(b"\n")
    if first != digest:
        return None
    changes = []
    # What follows the last newline is a write that was cut off, and so never answered.
    for number, line in enumerate(lines[:-1], 2):
        try:
            changes += msgspec.json.decode(line, type=list[tuple[str, str, Record | None]])
        except ValueError as error:
            raise RecordingError(f"{path}, line {number}: is damaged: {error}.") from None
    return changes


def _load(state: Any, path: Path, world: World) -> None:
    version = state.get("version", VERSION) if isinstance(state, dict) else VERSION
    if version != VERSION:
        raise RecordingError(f"{path}: is a version {version!r} state file; this release reads version {VERSION}.")
    if not isinstance(state, dict) or not isinstance(state.get("collections"), dict):
        raise RecordingError(f'{path}: not a mock state file: expected {{"collections": {{"/path": [...]}}}}.')
    for setting, record in mapping(state.get(SETTINGS)).items():
        if not isinstance(record, dict):
            raise RecordingError(f"{path}, setting {setting}: expected an object.")
        world.change_setting(setting, record)
    for name, records in state["collections"].items():
        table = name.rstrip("/") or "/"
        if not (located := world.locate(table)):
            known = [resource.collection for resource in world.model.resources]
            raise RecordingError(f"{path}: '{name}' is not a collection of the document.{did_you_mean(name, known)}")
        if not isinstance(records, list):
            raise RecordingError(f"{path}, collection {name}: expected a list of objects.")
        resource, places = located
        table = world.table(resource, places)
        for number, record in enumerate(records, 1):
            identity = id_of(resource, record)
            place = f"{path}, collection {name}, item {number}"
            if not isinstance(identity, str | int | float):
                raise RecordingError(f"{place}: expected an object with its id in '{resource.id_field}'.")
            key = key_of(resource, identity, outer_texts(resource, record))
            if world.store.get(table, key) is not None:
                raise RecordingError(f"{place}: the id {identity} is used twice.")
            world.store.put(table, key, record)


def _guesses(spec: Spec) -> Annotations:
    """Those that decide under which path and id a thing is stored."""
    kept = {
        label: {name: value for name, value in facts.items() if name in _ABOUT_PLACES}
        for label, facts in spec.facts.guessed.items()
    }
    return {label: facts for label, facts in kept.items() if facts}


def _has_expanded_paths(spec: Spec) -> bool:
    return any(operation.expanded_path for operation in spec.operations)


def _earlier_reading(spec: Spec, guesses: Any) -> Spec | None:
    """The one that a file with these guesses was written with, unless that is `spec`. The first release wrote none."""
    if not isinstance(guesses, dict) or not all(isinstance(each, dict) for each in guesses.values()):
        if _has_expanded_paths(spec):
            return spec.as_first_released()
        guesses = {}
    return None if guesses == _guesses(spec) else spec.knowing(Facts(guesses))


def _addresses(world: World, tables: list[str]) -> Iterator[object]:
    for located in map(world.locate, tables):
        yield located and (located[0].own_path[0], located[0].id_at, located[0].outer_keys)


def reading_for(spec: Spec, path: Path) -> Spec:
    """`spec`, or the reading of its document under which each thing in the file stays at the URL that it had."""
    state = _parsed(snapshot, path) if (snapshot := _snapshot(path)) else None
    if not isinstance(state, dict) or not (earlier := _earlier_reading(spec, state.get("guesses"))):
        return spec
    worlds, opening = {each: World(each.model) for each in (spec, earlier)}, []
    for reading, world in worlds.items():
        with suppress(RecordingError):
            _load(state, path, world)
            opening.append(reading)
    if len(opening) < 2 or "format" not in state:  # One without it was written by hand.
        return opening[0] if opening else spec
    journalled = _journalled(_journal_of(path), _digest(snapshot)) or ()
    tables = list({*worlds[earlier].store.tables(), *(table for table, _, _ in journalled)})
    return spec if list(_addresses(worlds[spec], tables)) == list(_addresses(worlds[earlier], tables)) else earlier


class StateFile:
    """A write is on disk before it is answered. The snapshot is rewritten once the journal outgrows it."""

    def __init__(self, path: Path, world: World, spec: Spec) -> None:
        self._path, self._world = path, world
        self._heading: dict[str, Any] = {"format": FORMAT, "version": VERSION}
        if (guesses := _guesses(spec)) or _has_expanded_paths(spec):
            self._heading["guesses"] = guesses
        self._journal_path = _journal_of(path)
        self._journal: BinaryIO | None = None
        self._journal_bytes = 0
        self._remember(snapshot := _snapshot(path))
        if snapshot:
            _load(_parsed(snapshot, path), path, world)
        check_writable(path)
        if (changes := _journalled(self._journal_path, self._digest)) is not None:
            for table, key, record in changes:
                world.store.put(table, key, record)
            self._rewrite()
        world.store.commit()

    def _remember(self, snapshot: bytes) -> None:
        self._snapshot_bytes = len(snapshot)
        self._digest = _digest(snapshot)

    def save(self, changes: list[Change]) -> None:
        if self._snapshot_bytes < max(_ALWAYS_REWRITE_BYTES, self._journal_bytes):
            self._rewrite()
            return
        line = msgspec.json.encode([(change.table, change.key, change.new) for change in changes]) + b"\n"
        with writing(self._journal_path):
            if not self._journal:
                self._journal, line = self._journal_path.open("wb", buffering=0), self._digest + b"\n" + line
            if self._journal.write(line) != len(line):
                raise OSError("no space left on device")
        self._journal_bytes += len(line)

    def _rewrite(self) -> None:
        store = self._world.store
        tables = [table for table in store.tables() if table != SETTINGS]
        state = self._heading | {"collections": {table: [each for _, each in store.items(table)] for table in tables}}
        state |= {SETTINGS: settings} if (settings := dict(store.items(SETTINGS))) else {}
        snapshot = msgspec.json.format(msgspec.json.encode(state)) + b"\n"
        with replacing(self._path) as file:
            file.write(snapshot)
        self._remember(snapshot)
        if self._journal:
            self._journal.close()
        self._journal, self._journal_bytes = None, 0
        with writing(self._journal_path):
            self._journal_path.unlink(missing_ok=True)

    def close(self) -> None:
        if self._journal:
            self._rewrite()
