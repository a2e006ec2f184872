"""Calculating in decimals, so that `0.1 + 0.2 == 0.3`, and the functions that turn text into numbers."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Context, Decimal, DecimalException
from itertools import pairwise
from typing import Any

from petit_replay.apostl.amounts import exact
from petit_replay.apostl.values import ABSENT, PLACEHOLDER, Partial, PartialList, Unknown

# Far more digits than any amount has. Only a quotient may have no end.
_EXACT, _ROUNDED = Context(prec=1000, Emax=2000, Emin=-2000), Context(prec=34, Emax=2000, Emin=-2000)
_OPERATIONS = {"+": _EXACT.add, "-": _EXACT.subtract, "*": _EXACT.multiply, "/": _ROUNDED.divide}
_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def amount(value: Any, source: str) -> Decimal:
    """`source` is the term that gave the value."""
    if (found := exact(value)) is None:
        raise Unknown(f"{source} is not a number")
    return found


def calculate(left: Decimal, operator: str, right: Decimal) -> Decimal:
    try:
        return _OPERATIONS[operator](left, right)
    except DecimalException:
        raise Unknown("a result is too large" if right else "it divides by zero") from None


def _require_shown(value: Any) -> None:
    if isinstance(value, str) and PLACEHOLDER.search(value):
        raise Unknown("a redacted value is no number or time")


def _number(value: Any) -> Any:
    _require_shown(value)
    return ABSENT if (found := exact(value)) is None else found


def _time(value: Any) -> Any:
    _require_shown(value)
    if not isinstance(value, str) or not _TIME.fullmatch(value):
        return ABSENT
    try:
        moment = datetime.fromisoformat(value.upper())
    except ValueError:
        return ABSENT
    microseconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)
    return Decimal(microseconds).scaleb(-6, _EXACT)


def whole_list(value: Any, source: str) -> list[Any]:
    if not isinstance(value, list):
        raise Unknown(f"{source} is not a list")
    if type(value) is PartialList:
        raise Unknown(value.reason)
    return value


def _sum(value: Any) -> Decimal:
    total = Decimal(0)
    for element in whole_list(value, "what is summed"):
        total = calculate(total, "+", amount(element, "an element of the sum"))
    return total


def _pairs(value: Any) -> Any:
    if not isinstance(value, list):
        return ABSENT
    pairs = [list(pair) for pair in pairwise(value)]
    return PartialList(pairs) if isinstance(value, Partial) else pairs


FUNCTIONS: dict[str, Callable[[Any], Any]] = {"number": _number, "time": _time, "sum": _sum, "pairs": _pairs}
