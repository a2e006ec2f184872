"""A request as one shell line."""

import shlex

from petit_replay.check.events import Traffic
from petit_replay.text import printable

_IMPLIED_HEADERS = (
    "host",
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


def curl_line(traffic: Traffic) -> str:
    words = ["curl", *(["-I"] if traffic.method == "HEAD" else ["-X", traffic.method])]
    words += ["--globoff"] if any(character in traffic.url for character in "[]{}") else []
    words += ["--url", traffic.url] if traffic.url.startswith("-") else [traffic.url]
    for name, value in traffic.request_headers:
        if name.lower() not in _IMPLIED_HEADERS and not (name.lower() == "accept" and "*/*" in value):
            # curl reads a header that starts with @ from a file.
            words += ["-H", f"{name.lstrip('@')}: {value}"]
    if traffic.request_body is not None:
        words += ["--data-raw", traffic.request_body]
    return " ".join(map(shell_word, words))
