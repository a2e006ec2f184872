"""Whether a service has kept a number, which it may write another way."""

import math
import re
import struct
from decimal import Decimal
from typing import Any

from petit_replay.apostl.values import is_number

DECIMAL_TEXT = re.compile(r"-?[0-9]{1,300}(\.[0-9]+)?")
_SINGLE_DIGITS = 7
_DOUBLE_DIGITS = 17
_CALCULATION_ERROR = 1e-12


def same_amount(stored: Any, sent: Any) -> bool:
    """Strings and whole numbers are how exact amounts travel, so only a JSON fraction may have been rounded."""
    if (amount := exact(stored)) is not None and amount == exact(sent):
        return True
    if type(sent) is Decimal and sent:
        # The service may have calculated in binary fractions.
        return type(stored) is float and math.isclose(stored, sent, rel_tol=_CALCULATION_ERROR)
    return is_number(stored) and type(sent) is float and not sent.is_integer() and stored in _single_printings(sent)


def exact(value: Any) -> Decimal | None:
    """The amount that a number or a decimal string stands for."""
    if type(value) is Decimal or type(value) is int:
        return Decimal(value)
    is_text = isinstance(value, str) and DECIMAL_TEXT.fullmatch(value)
    is_amount = is_text or (type(value) is float and math.isfinite(value))
    return Decimal(str(value)) if is_amount else None


def _single(number: float) -> float:
    return float(struct.unpack("f", struct.pack("f", number))[0])


def _single_printings(number: float) -> set[float]:
    """The nearest 32-bit float, printed with all the digits that it has or with as few as tell it from the next."""
    single = _single(number)
    printed = {digits: float(f"{single:.{digits}g}") for digits in range(1, _DOUBLE_DIGITS + 1)}
    return {each for digits, each in printed.items() if digits >= _SINGLE_DIGITS or _single(each) == single}
