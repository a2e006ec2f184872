"""Reading files as people save them, and writing files that are never half there."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from petit_replay.errors import OutputError, PetitError
from petit_replay.limits import MIB

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def read_bytes(path: Path, limit: int, failure: type[PetitError]) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else _read_past(file, limit)
    except OSError as error:
        raise failure(f"{path}: cannot be read: {cause(error)}.") from None
    if too_large or len(data) > limit:
        raise failure(f"{path}: is larger than the limit of {limit // MIB} MiB.")
    return data


def _read_past(file: BinaryIO, limit: int) -> bytes:
    """In chunks: `read(limit)` reserves that much memory, however short the file is."""
    content = io.BytesIO()
    while content.tell() <= limit and (chunk := file.read(MIB)):
        content.write(chunk)
    return content.getvalue()


def encoding_of(start: bytes) -> str:
    """The encoding that a byte-order mark, or the zero bytes beside an ASCII first character, declare."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 2 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode(data: bytes, name: str, failure: type[PetitError]) -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = text_before(error).count("\n") + 1
        raise failure(f"{name}, line {line}: {wrong_encoding(error)}") from None
    return text.lstrip("\ufeff").rstrip("\x1a\x00")


def text_before(error: UnicodeDecodeError) -> str:
    return error.object[: error.start].decode(error.encoding)


def wrong_encoding(error: UnicodeDecodeError) -> str:
    return f"byte 0x{error.object[error.start]:02x} is not valid {error.encoding.upper()}. Save the file as UTF-8."


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message that names the file."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {cause(error)}.") from None


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.tmp")


def check_writable(path: Path) -> None:
    """Fail before the work is done, and leave an existing file as it is."""
    with writing(path):
        if _is_device(path):
            return
        if path.exists():
            path.open("ab").close()
        path.parent.mkdir(parents=True, exist_ok=True)
        trial = _beside(path.resolve())
        trial.touch()
        trial.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once all of it is written."""
    with writing(path):
        if _is_device(path):
            with path.open("wb") as file:
                yield file
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = _beside(target)
        try:
            with draft.open("wb") as file:
                yield file
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
