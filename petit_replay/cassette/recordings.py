"""Opening any recording, recognised by its content."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from petit_replay import limits
from petit_replay.cassette.format import Exchange, Heading
from petit_replay.cassette.har import har_exchange
from petit_replay.cassette.reader import Cassette, chunks, is_cassette, utf8_chunks
from petit_replay.errors import RecordingError
from petit_replay.files import decode
from petit_replay.openapi.refs import Node, mapping
from petit_replay.openapi.source import parse_data

_FLOW_START = re.compile(rb"\d{1,12}:\d{1,3}:")
_FOREIGN_MARK = re.compile(rb'^"?interactions"?\s*:|"interactions"\s*:|"log"\s*:\s*\{', re.MULTILINE)
_FORMATS = "a petit-replay cassette, a HAR file, a mitmproxy flow file or a vcrpy cassette"


@dataclass
class Recording:
    path: Path
    heading: Heading
    exchanges: Iterable[Exchange]
    is_ours: bool
    """Our own cassettes are streamed and already redacted. Others are in memory, with absolute URLs."""
    warnings: list[str] = field(default_factory=list)


def open_recording(path: Path) -> Recording:
    start = next(utf8_chunks(path), b"")
    if not start.strip() and not path.stat().st_size:
        raise RecordingError(f"{path}: is empty.")
    if is_cassette(start):
        cassette = Cassette(path)
        return Recording(path, cassette.heading, cassette, True, cassette.warnings)
    warnings: list[str] = []
    exchanges = _foreign(_whole(path), str(path), warnings)
    return Recording(path, Heading(), sorted(exchanges, key=lambda exchange: exchange.ended), False, warnings)


def heading_of(path: Path) -> Heading | None:
    return Cassette(path).heading if is_cassette(next(utf8_chunks(path), b"")) else None


def _whole(path: Path) -> bytes:
    refusal = RecordingError(f"{path}: is larger than the limit of {limits.FOREIGN_RECORDING_BYTES // limits.MIB} MiB.")
    if path.stat().st_size > limits.FOREIGN_RECORDING_BYTES:
        raise refusal
    data = bytearray()
    for chunk in chunks(path):
        data += chunk
        if len(data) > limits.FOREIGN_RECORDING_BYTES:
            raise refusal
    return bytes(data)


def _foreign(data: bytes, name: str, warnings: list[str]) -> list[Exchange]:
    if _FLOW_START.match(data):
        from petit_replay.cassette.flows import read_flows

        return read_flows(data, name, warnings)
    text = decode(data, name, RecordingError)
    content = mapping(parse_data(text, name, RecordingError)) if re.search(r"interactions|\"log\"", text) else {}
    log = mapping(content.get("log"))
    if isinstance(log.get("entries"), list):
        creator = str(mapping(log.get("creator")).get("name"))
        return _each(log["entries"], lambda entry: har_exchange(entry, creator), f"{name}, entry")
    if isinstance(content.get("interactions"), list):
        from petit_replay.cassette.vcr import vcr_exchange

        return _each(content["interactions"], vcr_exchange, f"{name}, interaction")
    raise RecordingError(f"{name}: not a recording: expected {_FORMATS}.")


def _each(entries: list[Any], convert: Callable[[Node], Exchange | None], place: str) -> list[Exchange]:
    """A bad entry is refused, not skipped: it may be a write that explains the reads after it."""
    exchanges = []
    for number, entry in enumerate(entries, 1):
        try:
            exchanges.append(convert(entry))
        except KeyError as error:
            raise RecordingError(f"{place} {number}: the field {error} is missing.") from None
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise RecordingError(f"{place} {number}: a field has the wrong form: {error}.") from None
    return [exchange for exchange in exchanges if exchange]


def find_recordings(paths: Sequence[Path]) -> list[Path]:
    """Files as given, and in folders the files whose content looks like a recording."""
    found: list[Path] = []
    for path in paths:
        inside = [each for each in sorted(path.rglob("*")) if _looks_recorded(each, path)] if path.is_dir() else [path]
        if not inside:
            raise RecordingError(f"{path}: holds no recording: expected {_FORMATS}.")
        found += inside
    return list(dict.fromkeys(found))


def _looks_recorded(path: Path, folder: Path) -> bool:
    if not path.is_file() or any(part.startswith(".") for part in path.relative_to(folder).parts):
        return False
    start = next(utf8_chunks(path), b"")[:4096]
    return len(start.strip()) > 12 and bool(
        is_cassette(start) or _FLOW_START.match(start) or _FOREIGN_MARK.search(start)
    )
