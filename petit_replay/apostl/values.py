"""JSON values as formulas see them: selecting from them and putting them into URLs."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from urllib.parse import parse_qsl, quote, unquote

# What redaction leaves of a secret: a serial number, then the secret's length.
PLACEHOLDER = re.compile(r"redacted-(\d{1,9})x(\d{1,9})")
UUID = re.compile(r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
LAST_SEGMENT = "last_segment"
FOLLOWED_PAGES = 8
_URL_SAFE = re.compile(r"[A-Za-z0-9_~-]+").fullmatch


class Unknown(Exception):
    """The third truth value. Terms raise it and formulas return it; its message is the reason."""


class TooMuchWork(Unknown):
    """Ends the whole formula, where a plain `Unknown` ends one comparison."""


class _Absent:
    def __repr__(self) -> str:
        return "(absent)"


ABSENT: Any = _Absent()
"""A field that is not there. It equals null and differs from it only in explanations."""


class UrlText(str):
    """Text from a URL or a plain-text body, which does not say whether `7` is a number or a string."""

    __slots__ = ()


class PlainText(str):
    """What `lower` gives: text, even if it reads like a number."""

    __slots__ = ()


class Partial:
    """Marks a value of which only some pages are known."""

    reason = "only part of a paged list was read"


class PartialList(Partial, list[Any]):
    pass


class Paged:
    """Marks the page that a URL asked for."""

    follow: Callable[[], list[Any]] | None = None
    """Gives the members of the first `FOLLOWED_PAGES`, if this is the first. Raises `Unknown` rather than guess."""


class OnePage(Paged, PartialList):
    """The page that a URL asked for by size or position, so its own length is known."""


class OnlyPage(Paged, list[Any]):
    """One that shows no sign of another."""


class PartialObject(Partial, dict[str, Any]):
    pass


PickTree = dict[str, "PickTree"]


def is_number(value: Any) -> bool:
    return type(value) is int or type(value) is float


def as_json(value: Any) -> Any:
    """A calculated amount as a JSON number, or as text where a float would lose digits."""
    if type(value) is list:
        return [as_json(element) for element in value]
    if type(value) is not Decimal:
        return value
    if value == value.to_integral_value():
        return int(value)
    return float(value) if Decimal(str(float(value))) == value else f"{value:f}"


def select(value: Any, key: Any) -> Any:
    if type(key) is Decimal:
        key = as_json(key)
    if isinstance(value, dict):
        return value.get(str(key) if type(key) is int else key, ABSENT) if isinstance(key, str | int) else ABSENT
    if key == "length":
        return _length(value)
    if key == LAST_SEGMENT:
        return last_segment_of(value)
    if isinstance(value, list) and type(key) is int:
        if isinstance(value, Partial) and not 0 <= key < len(value):
            raise Unknown(value.reason)
        return value[key] if -len(value) <= key < len(value) else ABSENT
    return ABSENT


def last_segment_of(value: Any) -> Any:
    """The id that a URL, or a name such as `shelves/7/books/3`, ends with."""
    if not isinstance(value, str):
        return value if type(value) is int else ABSENT
    return UrlText(unquote(re.split("[?#{]", value)[0].rstrip("/").rpartition("/")[2]))


def _length(value: Any) -> Any:
    if isinstance(value, list):
        if type(value) is PartialList:
            raise Unknown(value.reason)
        return len(value)
    if isinstance(value, str):
        hidden = sum(int(match[2]) - len(match[0]) for match in PLACEHOLDER.finditer(value))
        return len(value) + hidden
    return ABSENT


def pick_tree(paths: tuple[tuple[str, ...], ...]) -> PickTree:
    tree: PickTree = {}
    for path in paths:
        level = tree
        for name in path:
            level = level.setdefault(name, {})
    return tree


def pick(value: Any, tree: PickTree) -> Any:
    """Only the named fields of an object, or of each object in a list."""
    if isinstance(value, dict):
        return {
            name: pick(value[name], below) if below else value[name] for name, below in tree.items() if name in value
        }
    if isinstance(value, list):
        return type(value)(pick(item, tree) for item in value)
    return value


def as_text(value: Any) -> str:
    """A scalar as it is written in a URL, header or form."""
    if type(value) is Decimal:
        value = as_json(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def query_of(url: str) -> dict[str, Any]:
    """Each parameter's text, or a list of them where it is repeated."""
    found: dict[str, list[UrlText]] = {}
    for name, text in parse_qsl(url.partition("?")[2], keep_blank_values=True):
        found.setdefault(name, []).append(UrlText(text))
    return {name: texts if len(texts) > 1 else texts[0] for name, texts in found.items()}


def url_text(value: Any, in_path: bool = True) -> str:
    """A value as data in a URL: it cannot add a segment, a query or a step up."""
    if type(value) is int:
        return str(value)
    if isinstance(value, str) and _URL_SAFE(value):
        return str(value)
    if value is None or value is ABSENT or isinstance(value, dict | list) or (in_path and value == ""):
        kind = "not a single value" if isinstance(value, dict | list) else "empty" if value == "" else "missing"
        raise Unknown(f"a value for the URL is {kind}")
    text = quote(as_text(value), safe="", errors="replace")
    return text.replace(".", "%2E") if text in (".", "..") else text
