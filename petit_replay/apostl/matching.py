"""Regular expressions, bounded so that neither compiling nor searching can hang."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from petit_replay.apostl.values import PLACEHOLDER, TooMuchWork, Unknown

if TYPE_CHECKING:
    import regex

SECONDS_PER_FORMULA = 1.0
_LARGEST_UNROLLED = 100_000
_PIECE = re.compile(r"(?s)\\.|\[\^?\]?(?:\\.|[^\]\\])*+\]|\{(\d{1,12})(?:,\d*)?\}|.")
_HIDES_STRUCTURE = re.compile(r"\(\?(?:#|[\w-]*(?:x|V1))")


@lru_cache(maxsize=256)
def compiled(pattern: str) -> "regex.Pattern[str]":
    """Raises `Unknown`, with the reason, for one that cannot be used."""
    import regex  # Few formulas need it, and it is slow to load.

    if _HIDES_STRUCTURE.search(pattern):
        raise Unknown("a pattern cannot have comments or nested sets")
    if _unrolled_size(pattern) > _LARGEST_UNROLLED:
        raise Unknown(f"the pattern's repeats pass the limit of {_LARGEST_UNROLLED} characters")
    try:
        return regex.compile(pattern)
    except (regex.error, RecursionError, OverflowError, ValueError, KeyError) as error:
        raise Unknown(f"the pattern is not a regular expression: {error}") from None


def _unrolled_size(pattern: str) -> int:
    """The compiler writes out the least count of each repeat, and no timeout covers that."""
    groups, last = [0], 0
    for piece in _PIECE.finditer(pattern):
        if piece[0] == "(":
            groups.append(0)
            continue
        if piece[0] == ")" and len(groups) > 1:
            last = added = groups.pop()
        elif piece[1] or piece[0] == "+":
            added = last * max(int(piece[1] or 2) - 1, 0)
            last += added
        else:
            last = added = 1
        groups[-1] += added
        if groups[-1] > _LARGEST_UNROLLED:
            break
    return sum(groups)


def matches(text: Any, pattern: Any, seconds: float = SECONDS_PER_FORMULA) -> bool:
    if not isinstance(pattern, str):
        raise Unknown("the pattern is not a string")
    if not isinstance(text, str):
        return False
    if PLACEHOLDER.search(text):
        raise Unknown("a redacted value cannot be matched")
    try:
        if seconds > 0:
            return compiled(str(pattern)).search(text, timeout=seconds) is not None
    except TimeoutError:
        pass
    raise TooMuchWork(f"its patterns take longer than the limit of {SECONDS_PER_FORMULA:g} s")
