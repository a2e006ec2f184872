"""How a list is paged: the parameters that ask for a page, and the fields that tell of the next."""

from dataclasses import dataclass

from petit_replay.openapi.operations import Operation, Parameter
from petit_replay.text import squash, word_set

NEXT_FIELDS = word_set(
    "next nextpage nexturl nextlink nextcursor nextpagetoken nexttoken nextoffset nextpageurl odatanextlink "
    "continuationtoken endcursor"
)
TOTAL_FIELDS = word_set("total totalcount totalitems totalelements totalresults totalrecords totalsize count")
MORE_FIELDS = word_set("hasmore hasnext hasnextpage more")
HOLDERS = word_set("meta metadata links paging pagination page pageinfo cursor responsemetadata")
NEXT_HEADERS = ("next-page", "x-next-page", "x-next", "x-next-cursor")
TOTAL_HEADERS = ("x-total-count", "x-total", "total-records", "total-objects")

_SIZE = word_set("limit perpage pagesize size top maxresults count take first max pagelimit")
_OFFSET = word_set("offset skip start startindex startat pageoffset")
_NUMBER = word_set("page pagenumber pageno pageindex pagenum")
_CURSOR = word_set(
    "cursor token pagetoken nexttoken after startingafter marker continuationtoken next nextcursor pagecursor"
)


@dataclass(frozen=True)
class Paging:
    size: Parameter | None = None
    offset: Parameter | None = None
    number: Parameter | None = None
    cursor: Parameter | None = None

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


def paging_of(operation: Operation) -> Paging:
    def named(names: frozenset[str], *types: str | None) -> Parameter | None:
        found = (each for each in operation.located("query") if squash(each.name) in names)
        return next(
            (
                each
                for each in found
                if "integer" in each.schema.types or each.schema.type in ("integer", "number", *types)
            ),
            None,
        )

    return Paging(named(_SIZE, None), named(_OFFSET, None), named(_NUMBER, None), named(_CURSOR, None, "string"))
