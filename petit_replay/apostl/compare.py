"""The comparison operators, and the differences behind a false one."""

import operator
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.json import encode

from petit_replay.apostl.amounts import exact, same_amount
from petit_replay.apostl.matching import matches
from petit_replay.apostl.printer import accessor
from petit_replay.apostl.values import (
    ABSENT,
    PLACEHOLDER,
    UUID,
    Partial,
    PlainText,
    Unknown,
    UrlText,
    as_text,
    is_number,
)

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TIME = re.compile(r"(\d\d:\d\d)(:\d\d)?(\.0+)?(z|[+-]00:?00)?")
_DAY_SECONDS = 86_400


class Difference(NamedTuple):
    path: str
    left: Any
    right: Any


def equal(left: Any, right: Any) -> bool:
    """Equality of JSON values: `1` is `1.0`, but `true` is not `1`."""
    kind = type(left)
    if kind is type(right) and not isinstance(left, (dict, list)):
        return bool(left == right)
    if isinstance(left, dict | list) and isinstance(right, dict | list):
        _require_whole(left, right)
        return _same_encoding(left, right) or not any(differences(left, "==", right))
    if left is None or left is ABSENT:
        return right is None or right is ABSENT
    if kind is Decimal or type(right) is Decimal:
        return exact(left) == exact(right)
    if kind is UrlText or type(right) is UrlText:
        return all(isinstance(side, str | int | float) for side in (left, right)) and _id_text(left) == _id_text(right)
    if kind is PlainText or type(right) is PlainText:
        return bool(left == right)
    return is_number(left) and is_number(right) and bool(left == right)


def _equal_sides(left: Any, right: Any) -> bool:
    """Many services write an amount as `"7.00"`. Two strings stay text, since `"1.10"` may be a version."""
    if equal(left, right):
        return True
    text, number = (left, right) if type(left) is str else (right, left)
    return (
        is_number(number)
        and type(text) is str
        and "." in text
        and exact(text) is not None
        and exact(text) == exact(number)
    )


def _id_text(value: Any) -> str:
    text = as_text(value)
    return text.lower() if UUID.fullmatch(text) else text


def _same_encoding(left: Any, right: Any) -> bool:
    """A shortcut at C speed for the usual case. Python's own `==` would take `true` for `1`."""
    try:
        return encode(left) == encode(right)
    except (TypeError, ValueError):
        return False


def _require_whole(*sides: Any) -> None:
    for side in sides:
        if isinstance(side, Partial):
            raise Unknown(side.reason)


def member(item: Any, collection: Any) -> bool:
    """An element of a list, a field name of an object, or a part of a string."""
    if isinstance(collection, list):
        try:
            if equal(item, collection[collection.index(item)]):
                return True
        except ValueError:
            pass
        if any(equal(item, element) for element in collection):
            return True
        _require_whole(collection)
        return False
    return isinstance(item, str) and isinstance(collection, dict | str) and item in collection


def _ordering(compare: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    def ordered(left: Any, right: Any) -> bool:
        if type(left) is int and type(right) is int:
            return compare(left, right)
        if any(isinstance(side, str) and PLACEHOLDER.fullmatch(side) for side in (left, right)):
            raise Unknown("a redacted value has no order")
        if is_number(left) and is_number(right):
            return compare(left, right)
        one, other = (None if type(side) is PlainText else exact(side) for side in (left, right))
        if one is not None and other is not None:
            return compare(one, other)
        return isinstance(left, str) and isinstance(right, str) and compare(left, right)

    return ordered


def _without_differences(name: str) -> Callable[[Any, Any], bool]:
    def holds(left: Any, right: Any) -> bool:
        _require_whole(left, right)
        return not any(differences(left, name, right))

    return holds


OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "==": _equal_sides,
    "!=": lambda left, right: not _equal_sides(left, right),
    "<": _ordering(operator.lt),
    "<=": _ordering(operator.le),
    ">": _ordering(operator.gt),
    ">=": _ordering(operator.ge),
    "in": member,
    "contains": _without_differences("contains"),
    "keeps": _without_differences("keeps"),
    "matches": matches,
}


def differences(left: Any, name: str, right: Any, path: str = "") -> Iterator[Difference]:
    """The places that make `left == right`, `left contains right` or `left keeps right` false."""
    if name == "keeps":
        yield from _losses(left, right, path)
    elif isinstance(left, dict) and isinstance(right, dict):
        for key in {**left, **right} if name == "==" else right:
            if key not in left or key not in right:
                yield Difference(path + accessor(key), left.get(key, ABSENT), right.get(key, ABSENT))
            elif type(left[key]) is not str or left[key] != right[key]:
                yield from differences(left[key], name, right[key], path + accessor(key))
    elif isinstance(left, list) and isinstance(right, list) and len(left) == len(right):
        for position, pair in enumerate(zip(left, right, strict=True)):
            yield from differences(pair[0], name, pair[1], f"{path}[{position}]")
    elif isinstance(left, dict | list) or not equal(left, right):
        yield Difference(path, left, right)


def _losses(stored: Any, sent: Any, path: str) -> Iterator[Difference]:
    if sent is None or sent is ABSENT or (type(stored) is str and stored == sent):
        return
    missing = stored is None or stored is ABSENT
    if isinstance(sent, dict) and (missing or isinstance(stored, dict)):
        for key, value in sent.items():
            yield from _losses(ABSENT if missing else stored.get(key, ABSENT), value, path + accessor(key))
    elif not (not sent if missing else _is_kept(stored, sent)):
        yield Difference(path, stored, sent)


def _is_kept(stored: Any, sent: Any) -> bool:
    if isinstance(sent, list) and isinstance(stored, list):
        if not sent or stored == sent:
            return stored == sent
        return all(any(not any(_losses(candidate, item, "")) for candidate in stored) for item in sent)
    if equal(stored, sent):
        return True
    if isinstance(stored, str) and isinstance(sent, str):
        if _plain(stored) == _plain(sent) or _same_moment(stored, sent):
            return True
        if "." not in stored + sent:  # "007" and "7" are different codes, but "7.50" and "7.5" are one amount.
            return False
    return same_amount(stored, sent)


def _plain(text: str) -> str:
    text = text.strip().casefold().removesuffix("/")
    time = _TIME.fullmatch(text)
    return time[1] + (time[2] or ":00") if time else text


def _same_moment(one: str, other: str) -> bool:
    if not (_DATE.match(one) and _DATE.match(other)):
        return False
    try:
        moments = [datetime.fromisoformat(text.upper()) for text in (one, other)]
        first, second = (moment.replace(tzinfo=moment.tzinfo or UTC) for moment in moments)
    except ValueError:
        return False
    # When only one side names a zone, the other may be in any.
    slack = _DAY_SECONDS if (moments[0].tzinfo is None) != (moments[1].tzinfo is None) else 1
    return abs((first - second).total_seconds()) < slack
