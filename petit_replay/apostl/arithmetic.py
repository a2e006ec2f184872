"""Calculating in decimals, so that `0.1 + 0.2 == 0.3`."""

from decimal import Context, Decimal, DecimalException
from typing import Any

from petit_replay.apostl.amounts import exact
from petit_replay.apostl.values import Unknown

# Far more digits than any amount has. Only a quotient may have no end.
_EXACT, _ROUNDED = Context(prec=1000, Emax=2000, Emin=-2000), Context(prec=34, Emax=2000, Emin=-2000)
_OPERATIONS = {"+": _EXACT.add, "-": _EXACT.subtract, "*": _EXACT.multiply, "/": _ROUNDED.divide}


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
