"""The values behind a false formula, in words. It goes by where each value came from, and knows no promise."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import IntEnum
from itertools import islice
from typing import Any, NamedTuple

from petit_replay.apostl.compare import differences
from petit_replay.apostl.grounds import Ground, Origin, Side
from petit_replay.apostl.values import ABSENT, LAST_SEGMENT, UrlText, as_json, as_text
from petit_replay.judge.sightings import id_of
from petit_replay.model.envelopes import HOLDERS, Place
from petit_replay.model.situations import Occasion
from petit_replay.text import count

READS = (Origin.READ_BEFORE, Origin.READ)
_SHOWN = (Origin.ANSWER, Origin.READ)
_LIKENESS = ("==", "keeps", "contains")
_OTHER_REQUESTS: dict[str, str] = {Occasion.REPEAT: "the first try", Occasion.RACE: "the other write"}
_MOST_FIELDS = 20
_LONGEST_VALUE = 70
_START_OF_A_WORD = 12
_NAME = re.compile(r'\.([^.\[]+)|\[("(?:[^"\\]|\\.)*")\]')


class Weight(IntEnum):
    """Of the comparisons that a formula fails by, most are ways out that did not apply."""

    NONE = 0
    EXCUSE = 1
    VALUE = 2
    COMPARISON = 3
    STATUS = 4
    DIFFERENCE = 5


class Clue(NamedTuple):
    weight: Weight
    text: str
    field: str = ""
    values: str = ""
    """For a field that is not shown as it was sent: the values alone."""
    is_lost: bool = False
    """The request asked for a change of the field, and it did not come about."""


class Setting(NamedTuple):
    """What the words depend on besides the comparisons."""

    url: str
    own_urls: set[str]
    id_place: Callable[[str], Place]
    """Where the rows of the list at a URL have their ids."""
    as_json: Callable[[Any, Place, str], str]
    """A value, redacted as it would be at this place in a body from this URL."""
    as_url: Callable[[str], str]


def brief(text: str, width: int = _LONGEST_VALUE) -> str:
    """Cut between words, since half a secret would not be recognised if it is learnt later."""
    if len(text) <= width:
        return text
    start = text[:width].rpartition(" ")[0] or text[:_START_OF_A_WORD]
    return f"{start}..."


class Wording:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting

    def best(self, grounds: list[Ground]) -> tuple[Ground | None, list[Clue]]:
        """The comparison that says most, and what it says."""
        worded = [(ground, clues) for ground in grounds if (clues := list(self._clues(ground)))]
        if not worded:
            return None, []
        ground, clues = max(worded, key=lambda each: each[1][0].weight)
        # An answer that shows a change means something only beside the read that does not.
        reads = (
            side for other in grounds if other.truth for side in (other.left, other.right) if side.origin is Origin.READ
        )
        unchanged = next((side for side in reads if side.path[-1:] == (clues[0].field,)), None)
        if unchanged and Origin.ANSWER in (ground.left.origin, ground.right.origin):
            clues[0] = clues[0]._replace(text=f"{clues[0].text}, read back {self._value(unchanged)}")
        return ground, clues

    def _clues(self, ground: Ground) -> Iterator[Clue]:
        left, right = sorted((ground.left, ground.right), key=lambda side: side.origin.value)
        if any(side.is_status or side.status >= 400 for side in (left, right)):
            reads = [
                self._status(side) for side in (left, right) if side.url and (side.is_status or side.status >= 400)
            ]
            yield from [Clue(Weight.STATUS, ", ".join(reads))] if reads else ()
        elif left.origin is Origin.CONSTANT:
            yield from self._against_constant(right)
        elif ground.operator == "in" and isinstance(ground.right.value, list):
            yield from self._membership(ground.left, ground.right, ground.truth)
        elif left.is_count or right.is_count or right.origin in (Origin.CALCULATED, Origin.NAMED):
            yield Clue(Weight.COMPARISON, f"{self._fact(ground.left)}, but {self._fact(ground.right)}")
        elif ground.operator in _LIKENESS and not ground.truth:
            yield from self._differences(ground)
        elif ground.operator in _LIKENESS or (left.origin is Origin.READ_BEFORE and left.value == right.value):
            yield self._sameness(left, right)
        elif left.position is not None and right.position is not None:
            first, second = sorted((left, right), key=lambda side: side.position or 0)
            order = f"{self._value(first, _field(first))} comes before {self._value(second)}"
            yield Clue(Weight.COMPARISON, order, _field(first))
        else:
            name = _field(right) if _field(right) != _field(left) else ""
            pair = f"{self._part(left, right, _field(left))}, {self._part(right, left, name)}"
            yield Clue(Weight.COMPARISON, pair + self._where(right))

    def _against_constant(self, side: Side) -> Iterator[Clue]:
        if side.origin is not Origin.CONSTANT:
            is_excuse = side.value is ABSENT or side.origin in (Origin.NAMED, Origin.SENT)
            field = "" if side.is_count or side.value is ABSENT else _field(side)
            yield Clue(Weight.EXCUSE if is_excuse else Weight.VALUE, self._fact(side), field)

    def _differences(self, ground: Ground) -> Iterator[Clue]:
        found = differences(ground.left.value, ground.operator, ground.right.value)
        for path, *values in islice(found, _MOST_FIELDS):
            names = _names(path)
            sides = (
                replace(side, value=value, path=(*side.path, *names))
                for side, value in zip((ground.left, ground.right), values, strict=True)
            )
            first, second = sorted(sides, key=lambda side: side.origin.value)
            field = (
                ".".join(names[1:] if names[1:] and names[0] in HOLDERS else names) or _field(second) or _field(first)
            )
            later = self._part(second, first)
            is_lost = first.origin is Origin.SENT and second.origin in _SHOWN
            where = "" if is_lost or first.origin in _SHOWN else self._where(second)
            text = f"{self._part(first, second, field)}, {later}{where}"
            yield Clue(
                Weight.DIFFERENCE, text, field, f"{self._part(first, second)}, {later}" if is_lost else "", is_lost
            )

    def _part(self, side: Side, other: Side, name: str = "") -> str:
        """A value by its part in the step."""
        value = self._value(side, name)
        match side.origin:
            case Origin.SENT:
                return f"sent {value}"
            case Origin.NAMED if side.path[1:] and side.path[0] in _OTHER_REQUESTS:
                return f"{_OTHER_REQUESTS[side.path[0]]} had {value}"
            case Origin.NAMED:
                return f"asked for {value}"
            case Origin.ANSWER:
                return f"{'answered' if side.row is ABSENT else 'listed'} {value}"
            case Origin.READ_BEFORE:
                return f"{name or 'it'} was {self._value(side)}"
            case Origin.READ if other.origin is Origin.READ_BEFORE and other.url == side.url:
                return f"now {value}"
        if side.row is ABSENT and side.url in self._setting.own_urls and other.origin is not Origin.READ:
            return f"read back {value}"
        return f"{self._get(side)} {'shows' if side.row is ABSENT else 'lists'} {value}"

    def _sameness(self, first: Side, second: Side) -> Clue:
        """Two values that should differ."""
        if first.origin is not Origin.READ_BEFORE or second.origin is not Origin.READ:
            return Clue(Weight.COMPARISON, self._fact(second))
        if second.row is not ABSENT:
            return self._kept(second, replace(second, value=second.row))
        text = f"{_field(second) or 'it'} is still {self._value(second)}{self._where(second)}"
        return Clue(Weight.COMPARISON, text, _field(second), is_lost=True)

    def _kept(self, members: Side, item: Side) -> Clue:
        field = "" if self._is_whole_list(members) or isinstance(members.row, dict) else _field(members)
        holder = self._list(members) if field else self._source(members)
        return Clue(Weight.COMPARISON, f"{holder} still has {self._member(item, members)}", field, is_lost=bool(field))

    def _membership(self, item: Side, members: Side, is_there: bool) -> Iterator[Clue]:
        identity = self._id(item.value, members.url)
        twin = next((each for each in members.value if identity and self._id(each, members.url) == identity), None)
        what, holder = self._member(item, members), self._list(members)
        if twin and not is_there:
            row = replace(members, value=twin, row=twin, path=())
            yield from self._differences(Ground(replace(item, path=()), "==", row, False))
        elif members.origin in (Origin.SENT, Origin.NAMED):
            if item.origin is Origin.READ and not is_there:
                yield self._kept(item, item)
            elif item.origin is Origin.ANSWER:
                yield Clue(Weight.VALUE, self._fact(item), _field(item))
            else:
                yield Clue(Weight.EXCUSE, f"{what} is {'' if is_there else 'not '}in {holder}")
        elif is_there:
            yield (
                self._kept(members, item)
                if item.origin is Origin.READ_BEFORE
                else Clue(Weight.COMPARISON, f"{holder} has {what}")
            )
        elif members.origin is Origin.READ_BEFORE and item.origin is Origin.READ:
            yield Clue(Weight.COMPARISON, f"{what} is new in {holder}")
        else:
            state = "gone" if item.origin is Origin.READ_BEFORE else "missing"
            yield Clue(Weight.COMPARISON, f"{what} is {state} from {holder}")

    def _member(self, item: Side, members: Side) -> str:
        is_an_id = item.origin is Origin.NAMED and self._is_whole_list(members)
        return self._row_name(item.value, members.url) or self._value(item, "row" if is_an_id else "")

    def _status(self, side: Side) -> str:
        if side.origin is Origin.READ_BEFORE:
            return f"{self._get(side)} answered {side.status} just before"
        return f"{self._get(side)} answers {side.status}"

    def _fact(self, side: Side) -> str:
        """One value, by where it is."""
        name = _field(side)
        if side.is_count:
            return self._counted(side)
        if side.origin is Origin.NAMED and side.path[1:] and side.path[0] in _OTHER_REQUESTS:
            return self._part(side, side, name)
        if side.origin in (Origin.NAMED, Origin.CALCULATED):
            return f"{'.'.join(side.path) or 'the query'} is {self._value(side)}"
        if side.origin is Origin.SENT:
            return self._part(side, side, name)
        if row := self._row_name(side.row, side.url):
            is_id = side.path in ((), self._id_place(side.url))
            return f"{self._source(side)} has {row}" + ("" if is_id else f" with {self._value(side, name)}")
        if side.value is ABSENT or (side.value is None and not name):
            lack = "is not a list" if name == "length" else f"has no {name}" if name else "is empty or null"
            return f"{self._source(side)} {lack}"
        verb = "showed" if side.origin is Origin.READ_BEFORE else "shows"
        return f"{self._source(side)} {verb} {self._value(side, name)}"

    def _counted(self, side: Side) -> str:
        holder = self._list(side)
        if side.counted is ABSENT:
            return f"{holder} has {count(side.value, 'row' if self._is_whole_list(side) else 'member')}"
        what = self._member(replace(side, value=side.counted), side)
        return (
            f"{what} is {count(side.value, 'time')} in {holder}" if side.value else f"{what} is missing from {holder}"
        )

    def _get(self, side: Side) -> str:
        return f"GET {self._setting.as_url(side.url)}"

    def _source(self, side: Side) -> str:
        return self._get(side) if side.url else "the answer" if side.origin is Origin.ANSWER else "the request"

    def _is_whole_list(self, side: Side) -> bool:
        return not side.path or (side.row is ABSENT and bool(self._setting.id_place(side.url)))

    def _list(self, side: Side) -> str:
        if side.is_paged:
            return f"the pages of {self._source(side)}"
        return self._source(side) if self._is_whole_list(side) else f"{_field(side)} in {self._source(side)}"

    def _where(self, side: Side) -> str:
        if row := self._row_name(side.row, side.url):
            return f" (in {row} of {self._get(side)})" if side.url else f" (in {row})"
        return "" if side.url in self._setting.own_urls else f" (in {self._setting.as_url(side.url)})"

    def _id_place(self, url: str) -> Place:
        return self._setting.id_place(url) or ("id",)

    def _id(self, row: Any, url: str) -> str:
        return id_of(row, self._id_place(url)) if isinstance(row, dict) else ""

    def _row_name(self, row: Any, url: str) -> str:
        identity, place = self._id(row, url), self._id_place(url)
        return identity and f"row {self._value(Side(Origin.READ, UrlText(identity), url, place))}"

    def _value(self, side: Side, name: str = "") -> str:
        if name:
            return f"no {name}" if side.value is ABSENT else f"{name} {self._value(side)}"
        if side.value is ABSENT:
            return "nothing"
        text = self._setting.as_json(as_json(side.value), side.path, side.url or self._setting.url)
        if type(side.value) is UrlText and re.fullmatch(r'"[\w.-]+"', text):
            text = text[1:-1]
        if len(text) > _LONGEST_VALUE and isinstance(side.value, str):
            return f'{brief(text, _LONGEST_VALUE // 2)}" ({count(len(as_text(side.value)), "character")})'
        return brief(text)


def _field(side: Side) -> str:
    return next((name for name in reversed(side.path) if name != LAST_SEGMENT), "")


def _names(path: str) -> Place:
    return tuple(plain or json.loads(quoted) for plain, quoted in _NAME.findall(path))
