"""Reading a cassette as a stream, so that memory does not grow with its length."""

import codecs
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec

from petit_replay import limits
from petit_replay.cassette.format import FORMAT, VERSION, Exchange, Heading
from petit_replay.errors import RecordingError
from petit_replay.files import cause, encoding_of, text_before, wrong_encoding
from petit_replay.openapi.source import is_too_deep

_CHUNK = 256 * 1024
_decoder = msgspec.json.Decoder(Exchange)
_OPENING = f'{{"format":"{FORMAT}"'.encode()


def chunks(path: Path) -> Iterator[bytes]:
    """A file's content, with gzip undone. Compression that is cut off gives what came before the cut."""
    try:
        with path.open("rb") as file:
            pieces = iter(lambda: file.read(_CHUNK), b"")
            first = next(pieces, b"")
            whole = chain([first], pieces)
            yield from _gunzipped(whole) if first[:2] in (b"\x1f\x8b", b"\x1f") else whole
    except OSError as error:
        raise RecordingError(f"{path}: cannot be read: {cause(error)}.") from None
    except zlib.error as error:
        raise RecordingError(f"{path}: its gzip compression is damaged: {error}.") from None


def _gunzipped(pieces: Iterator[bytes]) -> Iterator[bytes]:
    stream = zlib.decompressobj(16 + zlib.MAX_WBITS)
    output = bytearray()
    for piece in pieces:
        # Small bites, because zlib copies all unused input at the end of each gzip member.
        for start in range(0, len(piece), 4096):
            data = piece[start : start + 4096]
            while data:
                output += stream.decompress(data)
                data = stream.unused_data
                stream = zlib.decompressobj(16 + zlib.MAX_WBITS) if stream.eof else stream
            if len(output) >= _CHUNK:
                yield bytes(output)
                output.clear()
    yield bytes(output)


def utf8_chunks(path: Path) -> Iterator[bytes]:
    pieces = chunks(path)
    first = next(pieces, b"")
    encoding = encoding_of(first)
    if encoding == "utf-8-sig":
        pieces = chain([first.removeprefix(codecs.BOM_UTF8)], pieces)
    else:
        pieces = _transcoded(path, chain([first], pieces), encoding)
    ends_lines_with_cr = b"\r" in first.rstrip() and b"\n" not in first
    return (piece.replace(b"\r", b"\n") for piece in pieces) if ends_lines_with_cr else pieces


def _transcoded(path: Path, pieces: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    """What precedes a bad byte comes first, so that looking at the start of any file cannot fail."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for piece in pieces:
        try:
            text = decoder.decode(piece)
        except UnicodeDecodeError as error:
            text = text_before(error).removeprefix("\ufeff")
            yield text.encode()
            line += text.count("\n")
            raise RecordingError(f"{path}, line {line}: {wrong_encoding(error)}") from None
        line += text.count("\n")
        yield text.encode()


def _check_utf8(lines: bytes) -> bytes:
    """msgspec does not look inside the bodies that it leaves unparsed. A cut in the last character is let through."""
    if not lines.isascii():
        codecs.getincrementaldecoder("utf-8")().decode(lines.rstrip())
    return lines


def _is_cut_off(error: Exception, was_ended: bool) -> bool:
    """An editor may end a cut line with a newline, but then all that is wrong with it is that it stops early."""
    return "truncated" in str(error) if was_ended else not isinstance(error, msgspec.ValidationError)


def is_cassette(start: bytes) -> bool:
    line = start.lstrip().partition(b"\n")[0]
    return _OPENING.startswith(start.strip()) or (b'"format"' in line and f'"{FORMAT}"'.encode() in line[:2000])


class Cassette:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.heading = self._read_heading()

    def _read_heading(self) -> Heading:
        start = next(utf8_chunks(self.path), b"").lstrip()
        if not is_cassette(start):
            raise RecordingError(f"{self.path}, line 1: not a petit-replay cassette.")
        # The facts about a large API can fill more than one chunk.
        line, newline, rest = (start if b"\n" in start else next(self.blocks()).lstrip()).partition(b"\n")
        try:
            fields: Any = msgspec.json.decode(_check_utf8(line))
            version = fields["version"]
            if type(version) is int and version > VERSION:
                raise RecordingError(
                    f"{self.path}: is a version {version} cassette; this release reads up to version {VERSION}. "
                    "Upgrade petit-replay."
                )
            if is_too_deep(fields):
                raise RecordingError(f"{self.path}, line 1: nested deeper than the limit of {limits.NESTING}.")
            return msgspec.convert(fields, Heading)
        except UnicodeDecodeError as error:
            raise RecordingError(f"{self.path}, line 1: {wrong_encoding(error)}") from None
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            if not newline and not rest:
                self.warnings.append(f"{self.path}: is cut off before its first exchange")
                return Heading()
            raise RecordingError(f"{self.path}, line 1: not a valid cassette heading: {error}.") from None

    def blocks(self) -> Iterator[bytes]:
        """Runs of whole lines, and at the end whatever follows the last newline."""
        held: list[bytes] = []
        for chunk in utf8_chunks(self.path):
            end = chunk.rfind(b"\n") + 1
            if end:
                yield b"".join([*held, chunk[:end]])
                held.clear()
            held.append(chunk[end:])
            if sum(map(len, held)) > limits.CASSETTE_LINE_BYTES:
                limit = limits.CASSETTE_LINE_BYTES // limits.MIB
                raise RecordingError(f"{self.path}: has a line longer than the limit of {limit} MiB.")
        yield b"".join(held).rstrip(b"\x1a\x00")

    def __iter__(self) -> Iterator[Exchange]:
        return chain.from_iterable(self._batches())

    def _batches(self) -> Iterator[list[Exchange]]:
        blocks = enumerate(self.blocks())
        for index, block in blocks:
            body = block.lstrip().partition(b"\n")[2] if index == 0 else block
            try:
                yield _decoder.decode_lines(_check_utf8(body))
            except (ValueError, RecursionError):
                lines = body.split(b"\n")
                good: list[Exchange] = []
                for position, line in enumerate(lines):
                    try:
                        good += _decoder.decode_lines(_check_utf8(line.rstrip()))
                    except (ValueError, RecursionError) as error:
                        follows = any(map(bytes.strip, chain(lines[position + 1 :], (later for _, later in blocks))))
                        number = self._lines_through(index) - (len(lines) - 1 - position) + 1
                        if isinstance(error, UnicodeDecodeError):
                            raise RecordingError(f"{self.path}, line {number}: {wrong_encoding(error)}") from None
                        if follows or not _is_cut_off(error, was_ended=position < len(lines) - 1):
                            raise RecordingError(
                                f"{self.path}, line {number}: not a valid exchange: {error}."
                            ) from None
                        self.warnings.append(
                            f"{self.path}, line {number}: the last exchange is cut off and was left out"
                        )
                        break
                yield good

    def _lines_through(self, index: int) -> int:
        return sum(block.count(b"\n") for _, block in zip(range(index + 1), self.blocks(), strict=False))
