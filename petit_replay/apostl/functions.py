"""The functions of one argument."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

from petit_replay.apostl.amounts import exact
from petit_replay.apostl.arithmetic import amount, calculate
from petit_replay.apostl.values import (
    ABSENT,
    PLACEHOLDER,
    Paged,
    Partial,
    PartialList,
    PlainText,
    Unknown,
    UrlText,
    as_text,
)

_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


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
    return Decimal(microseconds).scaleb(-6)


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


def _parts(value: Any) -> list[Any]:
    """Like the query that they come from, they do not say whether `7` is a number."""
    texts = [] if value is None or value is ABSENT else value if isinstance(value, list) else [value]
    return [UrlText(part) for text in texts for part in as_text(text).split(",")]


def _lower(value: Any) -> Any:
    return (
        ABSENT
        if value is None or value is ABSENT or isinstance(value, dict | list)
        else PlainText(as_text(value).lower())
    )


def _first_pages(value: Any) -> Any:
    return value.follow() if isinstance(value, Paged) and value.follow else value


FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "number": _number,
    "time": _time,
    "lower": _lower,
    "sum": _sum,
    "pairs": _pairs,
    "parts": _parts,
    "first_pages": _first_pages,
}
