"""JSON:API: a thing is named by `{"type": "authors", "id": "7"}`."""

from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.envelopes import Place
from petit_replay.model.idioms import Idiom
from petit_replay.model.resources import Role
from petit_replay.openapi.schema import Schema


class JsonApi(Idiom):
    addresses = (("links", "self"),)

    def referred_nouns(self, holder: Schema, place: Place) -> Iterator[str]:
        if place[-1] == "id" and len(place) > 1:
            kind = holder.at(["type"])
            yield from (naming.noun(each) for each in kind.enum or kind.examples if isinstance(each, str))

    def sort_forms(self, listing: Role, parameter: str) -> tuple[str, str] | None:
        is_used = "vnd.api" in (listing.operation.accept or "") or "attributes" in listing.shown.properties
        return ("{}", "-{}") if is_used and parameter == "sort" else None


IDIOM = JsonApi()
