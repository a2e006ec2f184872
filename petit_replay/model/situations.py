"""Steps that mean something only beside another request, such as a repeat or one of two racing writes."""

from enum import StrEnum

from msgspec import Struct


class Occasion(StrEnum):
    """Each value is also the name by which formulas know that other request."""

    DUPLICATE = "duplicated"
    """An ordinary write that may be refused, since it has the id or values of an earlier one."""
    NAMESAKE = "namesake"
    """A write that copies some fields of another thing of the run's, to see whether they must be unique."""
    STALE = "stale_version"
    REPEAT = "first_try"
    RACE = "rival_write"
    OTHER_USER = "other_user"
    INVALID = "invalid_value"
    """A write with one field outside what its schema allows, or naming something absent."""


class Situation(Struct, frozen=True, omit_defaults=True):
    kind: Occasion
    fields: tuple[str, ...] = ()
    """Those that are invalid, or that a namesake copies. None are named if it copies all."""


DUPLICATE = Situation(Occasion.DUPLICATE)
COPY = Situation(Occasion.NAMESAKE)
STALE = Situation(Occasion.STALE)
REPEAT = Situation(Occasion.REPEAT)
RACE = Situation(Occasion.RACE)
OTHER_USER = Situation(Occasion.OTHER_USER)
