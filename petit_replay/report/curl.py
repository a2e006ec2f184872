"""A request as one shell line."""

import shlex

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


def curl_line(traffic: Traffic) -> str:
    words = ["curl", *(["-I"] if traffic.method == "HEAD" else ["-X", traffic.method])]
    words += ["--globoff"] if any(character in traffic.url for character in "[]{}") else []
    words += ["--url", traffic.url] if traffic.url.startswith("-") else [traffic.url]
    for name, value in traffic.request_headers:
        if not _is_implied(name.lower(), value, traffic.url):
            # curl reads a header that starts with @ from a file.
            words += ["-H", f"{name.lstrip('@')}: {value}"]
    if traffic.is_request_cut:
        return f"{_line([*words, '--data-binary', '@-'])} < BODY  # Its body is not shown whole: save it as BODY first."
    # No argument of a command can hold a zero byte.
    if traffic.request_base64:
        return f"{_line(['echo', traffic.request_base64])} | base64 -d | {_line([*words, '--data-binary', '@-'])}"
    return _line(words + ([] if traffic.request_body is None else ["--data-raw", traffic.request_body]))


def _is_implied(name: str, value: str, url: str) -> bool:
    if name == "host":
        return value.lower() == url.partition("://")[2].partition("/")[0].lower()
    return name in _IMPLIED_HEADERS or (name == "accept" and "*/*" in value)


def _line(words: list[str]) -> str:
    return " ".join(map(shell_word, words))
