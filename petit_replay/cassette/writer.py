"""The one place that writes cassettes, and so the one place that redacts them."""

import gzip
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import BinaryIO

from msgspec import structs
from msgspec.json import encode

from petit_replay.cassette.format import Disturbance, Exchange, Heading, Purpose
from petit_replay.cassette.reader import Cassette
from petit_replay.cassette.redaction import Redactor
from petit_replay.errors import OutputError
from petit_replay.files import check_writable, replacing, writing
from petit_replay.model.facts import Facts


class CassetteWriter:
    """Appends and flushes each exchange. A file at the path stays until the service has answered once."""

    def __init__(self, path: Path, heading: Heading, redactor: Redactor) -> None:
        check_writable(path)
        self.path = path
        self.count = 0
        self._heading = heading
        self._redactor = redactor
        self._held: list[bytes] = []
        self._file: BinaryIO | None = None
        self._first_revision: int | None = None
        self._failure: OutputError | None = None
        self._lock = threading.Lock()

    def __enter__(self) -> "CassetteWriter":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def _packed(self, data: bytes) -> bytes:
        # One gzip member for each flush: the file is a valid .gz at every moment.
        return gzip.compress(data, compresslevel=6, mtime=0) if self.path.suffix == ".gz" else data

    def write(self, exchange: Exchange) -> None:
        with self._lock:
            if self._failure:
                raise self._failure
            self._held.append(encode(self._redactor.exchange(exchange)) + b"\n")
            if self._first_revision is None:
                self._first_revision = self._redactor.revision
            try:
                if self._file or exchange.response:
                    self._flush()
            except OutputError as failure:
                self._failure = failure
                raise

    def _flush(self) -> None:
        lines = b"".join(self._held)
        with writing(self.path):
            if self._file:
                self._file.write(self._packed(lines))
                self._file.flush()
            else:
                with replacing(self.path) as file:
                    file.write(self._packed(self._heading_line() + lines))
                self._file = self.path.open("ab")
        self.count += len(self._held)
        self._held.clear()

    def end_survey(self, facts: Facts, created: dict[int, str]) -> None:
        """All exchanges so far are the survey's. The heading is the first line, so the file is written again."""

        def corrected(exchange: Exchange) -> Exchange:
            url = created.get(exchange.step) if exchange.role is Purpose.SETUP and exchange.succeeded else None
            return self._redactor.exchange(structs.replace(exchange, created=url)) if url else exchange

        with self._lock:
            if self._failure:
                raise self._failure
            self._heading = structs.replace(self._heading, facts=facts, survey=self.count + len(self._held))
            if self._file and self.path.is_file():
                self._write_again(corrected)

    def end_run(self, disturbances: list[Disturbance]) -> None:
        with self._lock:
            if disturbances and self._file and not self._failure and self.path.is_file():
                self._heading = structs.replace(self._heading, disturbances=disturbances)
                self._write_again(lambda exchange: exchange)

    def _write_again(self, revised: Callable[[Exchange], Exchange]) -> None:
        self._rewrite(revised)
        with writing(self.path):
            earlier, self._file = self._file, self.path.open("ab")
            if earlier:
                earlier.close()

    def _heading_line(self) -> bytes:
        facts = self._heading.facts
        known = facts and Facts(facts.guessed, self._redactor.known(facts.confirmed))
        disturbances = [
            structs.replace(each, rows={label: list(map(self._redactor.text, ids)) for label, ids in each.rows.items()})
            for each in self._heading.disturbances
        ]
        return encode(structs.replace(self._heading, facts=known, disturbances=disturbances)) + b"\n"

    def _rewrite(self, revised: Callable[[Exchange], Exchange]) -> None:
        with replacing(self.path) as file:
            file.write(self._packed(self._heading_line()))
            for exchange in Cassette(self.path):
                file.write(self._packed(encode(revised(exchange)) + b"\n"))

    def close(self) -> None:
        with self._lock:
            file, self._file = self._file, None
            failed, self._failure = self._failure, self._failure or OutputError(f"{self.path}: is already closed.")
            if file:
                with suppress(OSError):
                    file.close()
                if not failed and self._redactor.revision != self._first_revision and self.path.is_file():
                    self._redact_again()

    def _redact_again(self) -> None:
        """A value can pass under a harmless name before a later exchange shows it to be a secret, and the reverse."""
        if any(self._redactor.is_outdated(block.decode(errors="replace")) for block in Cassette(self.path).blocks()):
            self._rewrite(self._redactor.revised)
