"""`--state FILE`: a JSON snapshot that people can write by hand, and for large states a journal beside it."""

import hashlib
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from petit_mock.store import Change
from petit_mock.world import World
from petit_replay import limits
from petit_replay.apostl.values import as_text
from petit_replay.errors import RecordingError
from petit_replay.files import check_writable, decode, read_bytes, replacing, writing
from petit_replay.model.envelopes import value_at
from petit_replay.openapi.source import parse_json
from petit_replay.text import did_you_mean

FORMAT = "petit-replay mock state"
VERSION = 1
# Rewriting a snapshot this small costs no more than appending to a journal.
_ALWAYS_REWRITE_BYTES = 16 * 1024


class StateFile:
    """A write is on disk before it is answered. The snapshot is rewritten once the journal outgrows it."""

    def __init__(self, path: Path, world: World) -> None:
        self._path, self._world = path, world
        self._journal_path = path.with_name(f"{path.name}.journal")
        self._journal: BinaryIO | None = None
        self._journal_bytes = 0
        snapshot = read_bytes(path, limits.FOREIGN_RECORDING_BYTES, RecordingError) if path.exists() else b""
        self._remember(snapshot)
        if snapshot:
            self._load(parse_json(decode(snapshot, str(path), RecordingError), str(path), RecordingError))
        check_writable(path)
        if self._journal_path.exists() and self._load_journal():
            self._rewrite()
        world.store.commit()

    def _remember(self, snapshot: bytes) -> None:
        self._snapshot_bytes = len(snapshot)
        self._digest = hashlib.sha256(snapshot).hexdigest().encode()

    def _load(self, state: Any) -> None:
        path = self._path
        version = state.get("version", VERSION) if isinstance(state, dict) else VERSION
        if version != VERSION:
            raise RecordingError(f"{path}: is a version {version!r} state file; this release reads version {VERSION}.")
        if not isinstance(state, dict) or not isinstance(state.get("collections"), dict):
            raise RecordingError(f'{path}: not a mock state file: expected {{"collections": {{"/path": [...]}}}}.')
        for name, records in state["collections"].items():
            table = name.rstrip("/") or "/"
            if not (located := self._world.locate(table)):
                known = [resource.collection for resource in self._world.model.resources]
                raise RecordingError(
                    f"{path}: '{name}' is not a collection of the document.{did_you_mean(name, known)}"
                )
            if not isinstance(records, list):
                raise RecordingError(f"{path}, collection {name}: expected a list of objects.")
            resource, places = located
            table = self._world.table(resource, places)
            for number, record in enumerate(records, 1):
                identity = value_at(record, resource.id_at)
                place = f"{path}, collection {name}, item {number}"
                if not isinstance(identity, str | int | float):
                    raise RecordingError(f"{place}: expected an object with its id in '{resource.id_field}'.")
                if self._world.store.get(table, as_text(identity)) is not None:
                    raise RecordingError(f"{place}: the id {identity} is used twice.")
                self._world.store.put(table, as_text(identity), record)

    def _load_journal(self) -> bool:
        """False for a journal of another snapshot: the file was rewritten, or edited, since."""
        digest, *lines = read_bytes(self._journal_path, 2 * limits.FOREIGN_RECORDING_BYTES, RecordingError).split(b"\n")
        if digest != self._digest:
            return False
        # What follows the last newline is a write that was cut off, and so never answered.
        for number, line in enumerate(lines[:-1], 2):
            try:
                changes = msgspec.json.decode(line, type=list[tuple[str, str, dict[str, Any] | None]])
            except ValueError as error:
                raise RecordingError(f"{self._journal_path}, line {number}: is damaged: {error}.") from None
            for table, key, record in changes:
                self._world.store.put(table, key, record)
        return True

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
        collections = {table: [record for _, record in store.items(table)] for table in store.tables()}
        state = {"format": FORMAT, "version": VERSION, "collections": collections}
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
