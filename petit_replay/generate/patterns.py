"""Readable strings that match an ECMA pattern, through rstr."""

import re
import string
import warnings
from functools import lru_cache
from itertools import islice
from random import Random
from typing import Any

import regex
from rstr.xeger import Xeger

from petit_replay import limits
from petit_replay.openapi.refs import Flaw
from petit_replay.openapi.validation import portable_pattern

_PLAIN = string.ascii_lowercase + string.digits
_VISIBLE = string.ascii_letters + string.digits + string.punctuation + " "
_ALPHABETS = _VISIBLE + "áéñüÁÉÑÜαβγδΑΒΓΔабвгАБВГאבגدرس中文字あいうアイウ한글กขค€°٣\u0301"
_TOKEN = re.compile(
    r"\\[pP](?:\{[^}]*\}|\w)|\\u\{[0-9a-fA-F]+\}|\\k<\w+>|\\c[A-Za-z]|\\.|\(\?<\w+>|\[\^\]|.", re.DOTALL
)
_CATEGORIES = {"digit": r"\d", "space": r"\s", "word": r"\w", "not_digit": r"\D", "not_space": r"\S", "not_word": r"\W"}
_ATTEMPTS = 120
_MATCH_SECONDS = 0.1


def _first_members(unicode_class: str) -> str:
    found = regex.finditer(unicode_class, "".join(map(chr, [*range(0xD800), *range(0xE000, 0x20000)])))
    return "".join(match[0] for match in islice(found, 20))


@lru_cache(maxsize=1024)
def _python_pattern(pattern: str) -> str:
    """rstr reads patterns with Python's own parser, which lacks these ECMA forms."""
    pieces, in_class = [], False
    for token in _TOKEN.findall(portable_pattern(pattern)):
        if token[:2] in ("\\p", "\\P"):
            members = re.escape("".join(regex.findall(token, _ALPHABETS)) or _first_members(token))
            token = members if in_class else f"[{members}]"
        elif token.startswith("\\u{"):
            token = re.escape(chr(int(token[3:-1], 16)))
        elif token.startswith("\\k<"):
            token = f"(?P={token[3:-1]})"
        elif token.startswith("\\c") and len(token) == 3:
            token = f"\\x{ord(token[2]) % 32:02x}"
        elif token.startswith("(?<"):
            token = f"(?P{token[2:]}"
        elif token in ("[^]", "\\z"):
            token = "." if token == "[^]" else "\\Z"
        elif token in ("[", "]"):
            token, in_class = "\\[" if token == "[" and in_class else token, token == "["
        pieces.append(token)
    return "".join(pieces)


@lru_cache(maxsize=1024)
def _most_readable(candidates: str, plain: bool) -> list[str]:
    for wanted in (_PLAIN, string.ascii_uppercase, _VISIBLE) if plain else (_VISIBLE,):
        if fitting := [character for character in candidates if character in wanted]:
            return fitting
    return [character for character in candidates if character.isprintable()] or list(candidates)


@lru_cache(maxsize=1024)
def _class_members(parts: tuple[tuple[Any, Any], ...]) -> str:
    """The characters of a parsed `[...]` that are worth choosing from."""
    negated = parts[0][0].name == "NEGATE"
    members = ""
    for opcode, operand in parts[negated:]:
        if opcode.name == "LITERAL":
            members += chr(operand)
        elif opcode.name == "RANGE":
            low, high = operand
            members += "".join(character for character in _ALPHABETS if low <= ord(character) <= high)
            members += "".join(map(chr, range(low, min(high, low + 30) + 1)))
        else:
            members += "".join(re.findall(_CATEGORIES[operand.name.lower().removeprefix("category_")], _VISIBLE))
    return "".join(each for each in _ALPHABETS if each not in members) if negated else members


class _ReadableXeger(Xeger):
    """rstr alone picks control characters, repeats up to 100 times, and orders negated sets by hash."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self.stretch = 6.0
        self.plain = True
        self.writes_lookaheads = False
        self.budget = 0
        lookahead = self._cases["assert"]
        self._cases = {
            **self._cases,
            "any": lambda _: self._choose(_VISIBLE),
            "not_literal": lambda code: self._choose(_VISIBLE.replace(chr(code), "")),
            "assert": lambda value: lookahead(value) if self.writes_lookaheads else "",
        }

    def _choose(self, candidates: str) -> str:
        return self._random.choice(_most_readable(candidates, self.plain))

    def _handle_in(self, value: Any) -> Any:
        return self._choose(_class_members(tuple(value)))

    def _handle_repeat(self, start_range: int, end_range: int, value: str) -> str:
        extra = round(self.stretch * self._random.uniform(0.6, 1.4))
        times = min(start_range + extra, end_range) if end_range > 1 else self._random.randint(start_range, end_range)
        self.budget -= times
        if self.budget < 0:
            raise OverflowError
        pieces = [self._build_string(value) for _ in range(times)]
        if self.plain and not any(map(str.isalnum, "".join(pieces))):
            del pieces[start_range:]  # A run of optional punctuation only makes a value hard to read.
        return "".join(pieces)


def matching(pattern: str, shortest: int, longest: int, random: Random) -> str:
    """A string of that length which the whole pattern matches; failing that, one that the pattern is found in."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _search(_python_pattern(pattern), shortest, longest, random)
    except OverflowError:
        raise Flaw(
            f"the pattern {pattern} expands past the limit of {limits.GENERATED_CHARACTERS} characters"
        ) from None
    except (re.error, regex.error, LookupError, ValueError, TypeError, RecursionError, TimeoutError) as error:
        raise Flaw(f"no value can be made for the pattern {pattern}: {error}") from None


def _search(pattern: str, shortest: int, longest: int, random: Random) -> str:
    xeger = _ReadableXeger(random)
    shortest = max(shortest, min(1, longest))
    fallback = None
    for attempt in range(_ATTEMPTS):
        xeger.plain, xeger.writes_lookaheads = attempt < 10 or attempt % 4 == 0, attempt % 3 == 2
        xeger.budget = limits.GENERATED_CHARACTERS
        try:
            text = xeger.xeger(pattern)
        except KeyError:
            continue  # A reference to a group that was left out this time.
        except OverflowError:
            if xeger.stretch < 0.1:
                raise
            xeger.stretch /= 8
            continue
        # Compiled only now: the regex module unrolls counted repeats, and the budget has just bounded them.
        compiled = regex.compile(pattern)
        if shortest <= len(text) <= longest and compiled.fullmatch(text, timeout=_MATCH_SECONDS):
            return text
        for padded in (text.ljust(shortest, "a"), text.rjust(shortest, "a"), text):
            if fallback is None and len(padded) <= longest and compiled.search(padded, timeout=_MATCH_SECONDS):
                fallback = padded if len(padded) >= shortest or shortest == 1 else None
        if not shortest <= len(text) <= longest:
            goal = shortest if len(text) < shortest else longest
            xeger.stretch = min(max(xeger.stretch * (goal + 1) / (len(text) + 1), 0.3), shortest + 10)
    if fallback is None:
        raise ValueError("none of the required length was found")
    return fallback
