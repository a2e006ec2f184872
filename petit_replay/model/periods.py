"""The two times between which a thing lasts, such as `starts_on` and `ends_on`."""

from datetime import date, timedelta
from typing import NamedTuple

from petit_replay.openapi.schema import Schema
from petit_replay.text import words

_ENDS = {"start": "end", "starts": "ends", "begin": "end", "begins": "ends", "from": "to", "in": "out"}


class Period(NamedTuple):
    start: str
    end: str


def period_in(fields: Schema) -> Period | None:
    times = {tuple(words(name)): name for name, each in fields.properties.items() if each.format.startswith("date")}
    for said, start in times.items():
        end = times.get(tuple(_ENDS.get(word, word) for word in said))
        if end and end != start and fields.at([start]).format == fields.at([end]).format:
            return Period(start, end)
    return None


def days_before(moment: object, days: int) -> str | None:
    """Written as that one is."""
    try:
        return (date.fromisoformat(str(moment)[:10]) - timedelta(days)).isoformat() + str(moment)[10:]
    except (ValueError, OverflowError):
        return None
