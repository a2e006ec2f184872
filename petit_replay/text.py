"""Small helpers for text that people read and write."""

import os
import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from petit_replay.errors import OptionError

# Controls, line separators, bidirectional overrides, and code points that UTF-8 or XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# A CI runner takes `##[name]` anywhere in a line for a command, and `::name::` at the start of one.
_RUNNER_COMMAND = re.compile(r"(?<=##)\[|(?<=##vso)\[|^[^\S\n]*:(?=:.*::)", re.MULTILINE)
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")


def printable(text: str) -> str:
    """One line that no terminal, CI runner or XML reader acts on."""
    return without_runner_commands(_UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text))


def without_runner_commands(text: str) -> str:
    """Wherever we run: in a container, nothing tells us that a runner reads our output."""
    if "##" not in text and "::" not in text:
        return text
    return _RUNNER_COMMAND.sub(lambda match: f"{match[0][:-1]}\\x{ord(match[0][-1]):02x}", text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def shorten(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."


def count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def words(name: str) -> list[str]:
    """`ownerID`, `owner_id` and `Owner-Id` all give `["owner", "id"]`."""
    return [word.lower() for word in _WORD.findall(name)]


@lru_cache(maxsize=8192)
def squash(name: str) -> str:
    """A name without its letter case and separators."""
    return "".join(words(name)) or name


def did_you_mean(given: str, known: Iterable[str]) -> str:
    """A sentence to append to an error, or nothing when no name is close."""
    from difflib import get_close_matches

    close = get_close_matches(given, list(known), n=1)
    return f" Did you mean '{close[0]}'?" if close else ""


def expand_variables(text: str, place: str, learn: Callable[[str], object] = str) -> str:
    """Replace each `${NAME}` from the environment, and tell `learn` its value."""

    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise OptionError(f"{place}: the environment variable {match[1]} is not set.")
        learn(os.environ[match[1]].strip())
        return os.environ[match[1]].strip()

    return _VARIABLE.sub(value, text)


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def listed(names: list[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
