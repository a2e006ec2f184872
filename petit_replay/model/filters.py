"""One way in which a query chooses rows, and which rows its plainest reading lets in."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from petit_replay import naming
from petit_replay.apostl.compare import OPERATORS
from petit_replay.apostl.values import ABSENT, as_text
from petit_replay.model.columns import Column, Scale, comparable, one_value
from petit_replay.model.envelopes import Place, value_at
from petit_replay.openapi.operations import Parameter
from petit_replay.text import word_set

BOUNDS = (">=", ">", "<=", "<")
IS_NULL, IS_SET, HAS = "is null", "is set", "has"
_NO_CHOICE = word_set("all any none default")
_DAY = len("2000-01-01")


@dataclass(frozen=True, eq=False)
class Filter:
    parameter: Parameter
    column: Column
    operator: str = "=="
    """Or `!=`, a bound, `IS_NULL` and `IS_SET` with a flag, or `HAS` for a list that holds the value."""
    is_exact: bool = False
    """Its spelling or description leaves one reading: `price__gte`, `filter[featured]`."""
    may_widen: bool = False
    """It may let in other rows too, as a search does, or `archived=true`."""
    is_partial: bool = False
    """It looks for a part of the text."""
    expression: tuple[str, Any] | None = None
    """For a parameter that takes a condition: one such text, and the value that it asks for."""
    description: str = ""
    member: Place = ()
    """Where each member of a list has the value."""
    other_columns: tuple[Column, ...] = ()
    """Those that a search looks at too."""
    finds_any_part: bool = False
    ignores_case: bool = False
    separator: str = ""
    """Between several values: `&` where the parameter is repeated, or a comma. Empty if it takes one."""

    @property
    def choices(self) -> list[Any]:
        """The values of an enum that mean the same in the query and in a row."""
        offered = one_value(self.parameter).enum if not self.expression else []
        known = self.column.schema.enum or offered if self.operator not in (IS_NULL, IS_SET) else []
        return [each for each in known if each in (offered or known) and is_a_choice(each)]

    @property
    def is_by_day(self) -> bool:
        """It takes a date, where rows have a time."""
        return self.column.schema.format == "date-time" and one_value(self.parameter).format == "date"

    def held_by(self, row: Any) -> list[Any]:
        """The values of a row that it looks at, as a query would give them."""
        held = [value_at(row, each.place) for each in (self.column, *self.other_columns)]
        if self.operator == HAS:
            held = [value_at(each, self.member) for each in held[0]] if isinstance(held[0], list) else []
        return [as_text(each)[:_DAY] if self.is_by_day else each for each in held if each is not None]

    def admits(self, row: Any, texts: Collection[str]) -> bool:
        held = self.held_by(row)
        if self.operator in (IS_NULL, IS_SET):
            return bool(held) == (("true" in texts) == (self.operator == IS_SET))
        if self.operator == "!=":
            return not any(self._matches(each, "==", text) for each in held for text in texts)
        operator = "==" if self.operator == HAS else self.operator
        return any(self._matches(each, operator, text) for each in held for text in texts)

    def _matches(self, held: Any, operator: str, text: str) -> bool:
        if self.is_partial:
            return text.lower() in as_text(held).lower()
        if operator == "==" and as_text(held) == text:
            return True
        own = comparable(self.column, held) if self.column.scale in (Scale.AMOUNT, Scale.TIME) else ABSENT
        return own is not ABSENT and OPERATORS[operator](own, comparable(self.column, text))


def is_a_choice(value: Any) -> bool:
    is_unset = naming.means_nothing(value) or value == 0
    return type(value) in (str, int) and not (str(value).lower() in _NO_CHOICE or is_unset)
