"""Images of one grey pixel, for services that look inside an upload. A comment makes each one different."""

import struct
import zlib
from collections.abc import Callable

_LONGEST_COMMENT = 200


def _png(comment: bytes) -> bytes:
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0),
        b"tEXtComment\0" + comment,
        b"IDAT" + zlib.compress(b"\0\x80"),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def _jpeg(comment: bytes) -> bytes:
    """Its one block is all zeros, so each Huffman table needs only the one-bit code for 0."""
    only_zero = b"\1" + bytes(16)
    segments = (
        (0xE0, b"JFIF\0" + struct.pack(">BBBHHBB", 1, 1, 0, 1, 1, 0, 0)),
        (0xFE, comment),
        (0xDB, b"\0" + b"\1" * 64),
        (0xC0, struct.pack(">BHHBBBB", 8, 1, 1, 1, 1, 0x11, 0)),
        (0xC4, b"\x00" + only_zero),
        (0xC4, b"\x10" + only_zero),
        (0xDA, bytes((1, 1, 0, 0, 63, 0))),
    )
    framed = (struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data for marker, data in segments)
    return b"\xff\xd8" + b"".join(framed) + b"\x3f\xff\xd9"


def _gif(comment: bytes) -> bytes:
    screen = struct.pack("<HHBBB", 1, 1, 0x80, 0, 0) + b"\x80" * 6
    clear, pixel, end = 4, 0, 5
    frame = b"," + struct.pack("<HHHHBBBHB", 0, 0, 1, 1, 0, 2, 2, clear | pixel << 3 | end << 6, 0)
    return b"GIF89a" + screen + b"!\xfe" + bytes([len(comment)]) + comment + b"\0" + frame + b";"


_MAKERS: dict[str, Callable[[bytes], bytes]] = {"image/png": _png, "image/jpeg": _jpeg, "image/gif": _gif}
_OTHER_NAMES = {"image/*": "image/png", "image/jpg": "image/jpeg"}


def image_type(media_types: str) -> str | None:
    """The first in a comma-separated list that can be made."""
    names = (name.strip().lower() for name in media_types.split(","))
    return next((name for name in (_OTHER_NAMES.get(name, name) for name in names) if name in _MAKERS), None)


def image(media_type: str, comment: str) -> bytes:
    printable = "".join(letter for letter in comment if " " <= letter <= "~")
    return _MAKERS[media_type](printable[:_LONGEST_COMMENT].encode() or b" ")
