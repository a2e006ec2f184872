"""A service's message on one line. Where it is too long, what gives the cause is kept."""

import html
import json
import re
from contextlib import suppress
from typing import Any

from petit_replay.text import squash, word_set

_NOT_THE_CAUSE = word_set(
    "input ctx url href doc docs documentation documentationurl docurl links instance trace stack stacktrace traceback "
    "request body timestamp requestid traceid"
)
_MARKUP = re.compile(r"<(script|style)\b.*?(?:</\1>|$)|<[^<>]{0,500}>", re.DOTALL | re.IGNORECASE)
_MOST_READ = 100_000


def gist(text: str, width: int) -> str:
    said = " ".join(text[:_MOST_READ].split())
    if said.startswith("<") and (len(said) > width or "<html" in said[:200].lower()):
        said = " ".join(html.unescape(_MARKUP.sub(" ", said)).split())
    if len(said) > width and (start := re.search(r"[{\[]", said)):
        with suppress(ValueError, RecursionError):
            value = _without_noise(json.loads(said[start.start() :]))
            said = said[: start.start()] + json.dumps(value, ensure_ascii=False)
    if len(said) <= width:
        return said
    # Chained errors end with their cause. Cut between words: half a secret would not be recognised.
    head, tail = said[: width // 2].rpartition(" ")[0], said[-(width // 2 - 5) :].partition(" ")[2]
    return f"{head or said[:12]} ... {tail}".rstrip()


def _without_noise(value: Any) -> Any:
    if isinstance(value, dict):
        kept = {
            name: _without_noise(item)
            for name, item in value.items()
            if squash(name) not in _NOT_THE_CAUSE or _is_complaint(item)
        }
        return kept or value
    return [_without_noise(item) for item in value] if isinstance(value, list) else value


def _is_complaint(value: Any) -> bool:
    """A field that happens to be called `url` or `body` may have its own short list of errors."""
    return isinstance(value, list) and 0 < len(value) <= 3 and all(isinstance(each, str) for each in value)
