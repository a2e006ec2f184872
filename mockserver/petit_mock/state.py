"""`--state FILE`: a JSON snapshot, and for large states a journal beside it."""

import hashlib
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from petit_mock import snapshots
from petit_mock.notices import tell
from petit_mock.store import Change, Record
from petit_mock.world import World
from petit_replay import limits
from petit_replay.errors import RecordingError
from petit_replay.files import check_writable, decode, read_bytes, replacing, writing
from petit_replay.openapi.source import parse_json
from petit_replay.spec import Spec

# Rewriting a snapshot this small costs no more than appending to a journal.
_ALWAYS_REWRITE_BYTES = 16 * 1024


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


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """Differs after an edit, and is cheaper to get than the content."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _free_name_beside(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.mock-{number}{path.suffix}") for number in count(1))
    return next(name for name in names if not name.exists())


def _encoded(state: snapshots.Snapshot) -> bytes:
    return msgspec.json.format(msgspec.json.encode(state)) + b"\n"


def reading_for(spec: Spec, path: Path) -> Spec:
    """The reading of the document under which each thing in the file stays at the URL that it had."""
    if not (snapshot := _snapshot(path)):
        return spec
    journalled = _journalled(_journal_of(path), _digest(snapshot)) or ()
    return snapshots.reading_for(spec, _parsed(snapshot, path), (table for table, _, _ in journalled))


class StateFile:
    """A write is on disk before it is answered. The snapshot is rewritten once the journal outgrows it."""

    def __init__(self, path: Path, world: World, spec: Spec) -> None:
        self._path, self._world, self._spec = path, world, spec
        self._journal: BinaryIO | None = None
        self._journal_bytes = 0
        self._has_written = False
        self._remember(snapshot := _snapshot(path))
        self.was_there = bool(snapshot)
        if snapshot:
            snapshots.load(_parsed(snapshot, path), str(path), world)
        check_writable(path)
        if (changes := _journalled(_journal_of(path), self._digest)) is not None:
            for table, key, record in changes:
                world.store.put(table, key, record)
            self._rewrite()
        else:
            self._keep_stray_journal()
        world.store.commit()

    def _keep_stray_journal(self) -> None:
        """A mock was killed and the file edited afterwards, so the journal may hold writes that the file lacks."""
        journal = _journal_of(self._path)
        if journal.is_file() and journal.stat().st_size > len(self._digest) + 1:
            with writing(journal):
                kept = journal.rename(_free_name_beside(journal))
            tell(f"{self._path} has changed since its journal was written. The journal is kept as {kept}.")

    def _remember(self, snapshot: bytes) -> None:
        self._snapshot_bytes = len(snapshot)
        self._digest, self._stamp = _digest(snapshot), _stamp(self._path)

    def follow(self, world: World, spec: Spec) -> None:
        """Hold this data from now on. If it cannot be written, the old data stays."""
        old = self._world, self._spec
        self._world, self._spec = world, spec
        try:
            self._rewrite()
        except BaseException:
            self._world, self._spec = old
            raise

    def copy(self) -> Path:
        """Write the data as it is now to a new file beside this one."""
        with replacing(path := _free_name_beside(self._path)) as file:
            file.write(_encoded(snapshots.dump(self._world, self._spec)))
        return path

    def save(self, changes: list[Change]) -> None:
        is_small = self._snapshot_bytes < max(_ALWAYS_REWRITE_BYTES, self._journal_bytes)
        if is_small or _stamp(self._path) != self._stamp:
            self._rewrite()
            return
        line = msgspec.json.encode([(change.table, change.key, change.new) for change in changes]) + b"\n"
        with writing(journal := _journal_of(self._path)):
            if not self._journal:
                self._journal, line = journal.open("wb", buffering=0), self._digest + b"\n" + line
            if self._journal.write(line) != len(line):
                raise OSError("no space left on device")
        self._journal_bytes += len(line)

    def _was_edited(self) -> bool:
        try:
            return self._path.is_file() and _digest(_snapshot(self._path)) != self._digest
        except RecordingError:
            return True

    def _rewrite(self) -> None:
        snapshot, old = _encoded(snapshots.dump(self._world, self._spec)), self._path
        path = _free_name_beside(old) if self._was_edited() else old
        with replacing(path) as file:
            file.write(snapshot)
        if path != old:
            tell(f"{old} was changed on disk, and is left as it is. The mock now keeps its data in {path}.")
        self._path, self._has_written = path, True
        self._remember(snapshot)
        if self._journal:
            self._journal.close()
        self._journal, self._journal_bytes = None, 0
        with writing(_journal_of(old)):
            _journal_of(old).unlink(missing_ok=True)

    def close(self) -> None:
        """An editor may have saved an older text over what the mock wrote."""
        if self._journal or (self._has_written and self._was_edited()):
            self._rewrite()
