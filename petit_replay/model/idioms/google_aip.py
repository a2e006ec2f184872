"""Google's API guidelines and grpc-gateway: a `name` that holds the whole path, and ids chosen in the query."""

import json
import re
from collections.abc import Iterator

from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.envelopes import Place
from petit_replay.model.idioms import Idiom
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.refs import Node
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import fits
from petit_replay.text import word_set, words

_SPANS = word_set("period ttl duration timeout interval retention window")
_THREE_DAYS = "259200s"


class GoogleAip(Idiom):
    keys = (("name", LAST_SEGMENT),)

    def id_parameters(self, create: Role, resource: Resource) -> Iterator[str]:
        yield f"{resource.noun}Id"

    def values(self, schema: Schema, name: str) -> Iterator[Node]:
        """A duration is seconds with an `s`."""
        is_span = schema.has("pattern") or "duration" in schema.format or _SPANS.intersection(words(name))
        if schema.type == "string" and is_span and fits(schema, _THREE_DAYS):
            yield {"const": _THREE_DAYS}

    def condition(self, parameter: str, description: str, place: Place, operator: str, value: object) -> str | None:
        if parameter != "filter" or not re.search(r"(?i)aip(-|\.dev/)160", description):
            return None
        if operator != "==":
            return f"{'.'.join(place)} {operator} {value}" if operator != "!=" and operator in description else None
        is_bare = isinstance(value, str) and re.fullmatch("[A-Z][A-Z0-9_]*", value)
        return f"{'.'.join(place)} = {value if is_bare else json.dumps(value)}"


IDIOM = GoogleAip()
