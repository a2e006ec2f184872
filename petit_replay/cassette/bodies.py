"""Bodies from the wire into a cassette, and back."""

import base64
import io
import re
import zlib
from contextlib import suppress
from typing import Any

import msgspec

from petit_replay import limits
from petit_replay.apostl.values import Unknown, UrlText
from petit_replay.cassette.format import Message, Request, Response, header_of, raw_headers, valid_text
from petit_replay.files import encoding_of
from petit_replay.openapi.media import decode_form, is_form
from petit_replay.openapi.operations import Operation, bare_media_type, is_json
from petit_replay.openapi.source import is_too_deep
from petit_replay.openapi.styles import Pairs

TOO_LARGE = f"larger than the limit of {limits.BODY_BYTES // limits.MIB} MiB"
_decode_json = msgspec.json.Decoder().decode


class Omitted(str):
    """Stands in for a body that is not kept. The text is the reason."""

    __slots__ = ()


Body = bytes | Omitted


def make_request(method: str, url: str, headers: Pairs, body: Body) -> Request:
    return Request(
        method=valid_text(method).upper(), url=valid_text(url), headers=raw_headers(headers), **_fields(headers, body)
    )


def make_response(status: int, headers: Pairs, body: Body) -> Response:
    return Response(status=status, headers=raw_headers(headers), **_fields(headers, body))


def _header(headers: Pairs, name: str) -> str:
    return ", ".join(value for key, value in headers if key.lower() == name)


def decompressed(headers: Pairs, body: Body) -> Body:
    """Undo `Content-Encoding`. A body that cannot be undone is omitted: its bytes could hide a secret."""
    for coding in reversed(re.findall(r"[\w-]+", _header(headers, "content-encoding").lower())):
        if isinstance(body, Omitted) or not body:
            break
        try:
            body = _inflate(coding, body)
        except Exception:  # Each codec has its own error types.
            return Omitted(f"its {coding} compression is damaged or cut off")
        if len(body) > limits.BODY_BYTES:
            return Omitted(f"{TOO_LARGE} once decompressed")
    return body


def _inflate(coding: str, data: bytes) -> bytes:
    """Stops soon after the limit, so that a small bomb cannot fill the memory."""
    if coding in ("gzip", "x-gzip", "deflate"):
        has_header = data[:2] == b"\x1f\x8b" or (data[0] & 0x0F == 8 and int.from_bytes(data[:2]) % 31 == 0)
        stream = zlib.decompressobj(32 + zlib.MAX_WBITS if has_header or "gzip" in coding else -zlib.MAX_WBITS)
        result = stream.decompress(data, limits.BODY_BYTES + 1)
        is_whole = stream.eof
    elif coding == "br":
        import brotli

        decoder = brotli.Decompressor()
        # brotli 1.1 has no bound on its output, but a few bytes of input give at most one 16 MiB block.
        pieces, size = [], 0
        for start in range(0, len(data), 8):
            pieces.append(decoder.process(data[start : start + 8]))
            if (size := size + len(pieces[-1])) > limits.BODY_BYTES:
                break
        result, is_whole = b"".join(pieces), decoder.is_finished()
    elif coding == "zstd":
        import zstandard

        with zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data), read_across_frames=True) as reader:
            result = reader.read(limits.BODY_BYTES + 1)
        checker = zstandard.ZstdDecompressor().decompressobj()
        is_whole = len(result) > limits.BODY_BYTES or (checker.decompress(data) is not None and checker.eof)
    else:
        return data
    if not is_whole and len(result) <= limits.BODY_BYTES:
        raise EOFError
    return result


def _fields(headers: Pairs, body: Body) -> dict[str, Any]:
    if isinstance(body, Omitted) or len(body) > limits.BODY_BYTES:
        return {"omitted": str(body) if isinstance(body, Omitted) else TOO_LARGE}
    if not body:
        return {}
    content_type = _header(headers, "content-type")
    text = _text(body, content_type)
    if text is None:
        return {"base64": base64.b64encode(body).decode()}
    # Clients such as `curl -d` send JSON under another type.
    if is_json(content_type) or not content_type or text.lstrip().startswith(("{", "[")):
        try:
            value = _decode_json(text)
            if text.count("[") + text.count("{") > limits.NESTING and is_too_deep(value):
                raise RecursionError
            return {"json": msgspec.Raw(msgspec.json.format(text.encode(), indent=-1))}
        except RecursionError:
            return {"omitted": f"nested deeper than the limit of {limits.NESTING}"}
        except ValueError:
            pass
    return {"text": text}


def _text(body: bytes, content_type: str) -> str | None:
    charset = re.search(r'charset="?([\w-]+)', content_type, re.IGNORECASE)
    encodings = [encoding_of(body) if is_json(content_type) else "utf-8"]
    # Other text is kept as text only if UTF-8 gives the same bytes back.
    for encoding in encodings + ([charset[1]] if charset and is_json(content_type) else []):
        with suppress(UnicodeError, LookupError):
            text = body.decode(encoding)
            return None if "\0" in text else valid_text(text)
    return None


def bytes_of(message: Message) -> bytes:
    if message.json:
        return bytes(message.json)
    if message.base64 is not None:
        with suppress(ValueError):
            return base64.b64decode(message.base64)
    return (message.text or "").encode()


def is_broken_json(message: Message) -> bool:
    has_other_body = message.text is not None or message.base64 is not None
    return has_other_body and is_json(header_of(message, "content-type") or "")


def value_of(message: Message) -> Any:
    """The body as a formula sees it. An empty body is null."""
    if message.json:
        try:
            return _decode_json(message.json)
        except (ValueError, RecursionError):
            raise Unknown("the body is not valid JSON") from None
    if message.omitted:
        raise Unknown(f"the body was omitted: {message.omitted}")
    if is_broken_json(message):
        raise Unknown("the body is not valid JSON")
    if message.base64 is not None:
        raise Unknown("the body is binary")
    return None if message.text is None else UrlText(message.text)


def sent_value(request: Request, operation: Operation | None = None) -> Any:
    """`value_of`, but a form gives its fields, typed as the operation declares them."""
    content_type = "" if request.json or request.omitted else header_of(request, "content-type") or ""
    if not is_form(content_type):
        return value_of(request)
    content = None
    if operation:
        given = bare_media_type(content_type)
        content = next((each for each in operation.bodies if bare_media_type(each.media_type) == given), operation.body)
    return decode_form(content, content_type, bytes_of(request))
