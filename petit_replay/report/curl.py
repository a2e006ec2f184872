"""A request as one shell line."""

import re
import shlex
from collections.abc import Sequence

from petit_replay.report.events import Traffic
from petit_replay.text import printable

_IMPLIED_HEADERS = (
    "content-length",
    "connection",
    "accept-encoding",
    "user-agent",
    "transfer-encoding",
    "content-encoding",
)


def shell_word(text: str) -> str:
    """Quoted so that a shell passes it on unchanged, with nothing in it that a terminal acts on."""
    if printable(text) == text:
        return shlex.quote(text)
    data = text.encode(errors="replace")
    return (
        "$'"
        + "".join(chr(byte) if 32 <= byte < 127 and chr(byte) not in "'\\!" else f"\\x{byte:02x}" for byte in data)
        + "'"
    )


def curl_line(traffic: Traffic, options: Sequence[str] = (), variables: Sequence[str] = ()) -> str:
    """The shell fills in `${name}` for the `variables` alone."""
    method = {"HEAD": ["-I"], "GET": [] if traffic.request_body is None else ["-X", "GET"]}
    words = ["curl", *options, *method.get(traffic.method, ["-X", traffic.method])]
    words += (
        ["--globoff"] if any(character in "".join(_pieces(traffic.url, variables)[::2]) for character in "[]{}") else []
    )
    words += ["--url", traffic.url] if traffic.url.startswith("-") else [traffic.url]
    for name, value in traffic.request_headers:
        if not _is_implied(name.lower(), value, traffic.url):
            # curl reads a header that starts with @ from a file.
            words += ["-H", f"{name.lstrip('@')}: {value}"]
    if traffic.is_request_cut:
        line = _line([*words, "--data-binary", "@-"], variables)
        return f"{line} < BODY  # Its body is not shown whole: save it as BODY first."
    # No argument of a command can hold a zero byte.
    if traffic.request_base64:
        line = _line([*words, "--data-binary", "@-"], variables)
        return f"echo {shell_word(traffic.request_base64)} | base64 -d | {line}"
    return _line(words + ([] if traffic.request_body is None else ["--data-raw", traffic.request_body]), variables)


def _is_implied(name: str, value: str, url: str) -> bool:
    if name == "host":
        return value.lower() == url.partition("://")[2].partition("/")[0].lower()
    return name in _IMPLIED_HEADERS or (name == "accept" and "*/*" in value)


def _pieces(text: str, variables: Sequence[str]) -> list[str]:
    """Plain text, and between it the names of variables."""
    return re.split(rf"\$\{{({'|'.join(variables)})\}}", text) if variables else [text]


def _word(text: str, variables: Sequence[str]) -> str:
    pieces = _pieces(text, variables)
    quoted = (f'"${piece}"' if at % 2 else shell_word(piece) for at, piece in enumerate(pieces) if piece)
    return "".join(quoted) or "''"


def _line(words: list[str], variables: Sequence[str]) -> str:
    return " ".join(_word(word, variables) for word in words)
