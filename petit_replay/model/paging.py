"""How a list is paged: the parameters that ask for a page, and the fields that tell of the next."""

from dataclasses import dataclass

from petit_replay import naming
from petit_replay.openapi.operations import Operation, Parameter
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import fits
from petit_replay.text import squash, word_set

NEXT_FIELDS = word_set(
    "next nextpage nexturl nextlink nextcursor nextpagetoken nexttoken nextoffset nextpageurl odatanextlink "
    "continuationtoken endcursor hydranext"
)
TOTAL_FIELDS = word_set(
    "total totalcount totalitems totalelements totalresults totalrecords totalsize totalentries odatacount count "
    "hydratotalitems totaldocs totalrows totalobjects totalitemcount"
)
MORE_FIELDS = word_set("hasmore hasnext hasnextpage more")
HOLDERS = word_set("meta metadata links paging pagination page pageinfo cursor responsemetadata")
NEXT_HEADERS = ("next-page", "x-next-page", "x-next", "x-next-cursor")
TOTAL_HEADERS = ("x-total-count", "x-total", "total-records", "total-objects")


@dataclass(frozen=True)
class Paging:
    size: Parameter | None = None
    offset: Parameter | None = None
    number: Parameter | None = None
    cursor: Parameter | None = None
    may_start_at_zero: bool = False
    """Paging objects count from 0 about as often as from 1, and this one does not say."""

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in (self.size, self.offset, self.number, self.cursor) if parameter]

    @property
    def default_size(self) -> int | None:
        size = self.size.schema.get("default") if self.size else None
        return size if type(size) is int and size > 0 else None

    @property
    def first_number(self) -> int:
        schema = self.number.schema if self.number else None
        return 0 if schema and schema.get("default", schema.get("minimum")) == 0 else 1

    @property
    def states_first_number(self) -> bool:
        return bool(self.number) and 1 in _stated_starts(self.number)

    @property
    def first_offset(self) -> int | None:
        """None where it may be 1, as a `startIndex` often is."""
        starts = _stated_starts(self.offset)
        if self.offset and squash(self.offset.name) in ("offset", "skip", "pageoffset"):
            starts.append(0)
        return next((each for each in starts if each in (0, 1)), None)

    @property
    def continues_after_an_id(self) -> bool:
        return self.cursor is not None and "after" in self.cursor.name.lower()


def _stated_starts(parameter: Parameter | None) -> list[int]:
    return [*parameter.schema.numbers("default"), *parameter.schema.numbers("minimum")][:1] if parameter else []


def small_size(paging: Paging) -> int | None:
    """The size at which few rows make several pages. None if the list offers no such pages, or no wider ones."""
    if not paging.size or paging.size.schema.enum or not (paging.offset or paging.number or paging.cursor):
        return None
    if any(each.required for each in (paging.offset, paging.number, paging.cursor) if each):
        return None
    size = int(max([2, *paging.size.schema.numbers("minimum")]))
    return size if fits(paging.size.schema, size) and wide_size(paging, size + 3) == size + 3 else None


def wide_size(paging: Paging, wanted: int) -> int:
    return int(min([wanted, *(paging.size.schema.numbers("maximum") if paging.size else [])]))


def _can_be(part: str, schema: Schema) -> bool:
    is_number = "integer" in schema.types or schema.type in ("integer", "number", None)
    return is_number or (part == "cursor" and schema.type == "string")


def paging_of(operation: Operation) -> Paging:
    query = operation.located("query")
    plain = [(naming.paging_part(each.name), each) for each in query]
    inner = [pair for each in query for pair in each.paging_members]
    found: dict[str, Parameter] = {}
    for part, parameter in (*plain, *inner):
        if part and _can_be(part, parameter.schema):
            found.setdefault(part, parameter)
    number = found.get("number")
    is_open = number is not None and number not in query and not any(map(number.schema.has, ("default", "minimum")))
    return Paging(found.get("size"), found.get("offset"), number, found.get("cursor"), is_open)
