"""The fields of a list's rows that a query may filter or sort by, and what the document says of a parameter."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from petit_replay import naming, secret_names
from petit_replay.apostl.functions import FUNCTIONS
from petit_replay.apostl.values import ABSENT
from petit_replay.model.envelopes import Place
from petit_replay.model.resources import Role
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import fits
from petit_replay.text import squash, word_set, words

_HOLDERS = ("attributes", "properties", "fields", "spec")
_AMOUNT_FORMATS = word_set("decimal int64 uint64 double float money")
MONEY_WORDS = word_set("price amount total subtotal cost balance fee salary quantity cents")
_ABOUT_ANY_FIELD = re.compile(
    r"(?i)<[^>]*>|https?://\S+"
    r"|\b(field|property|attribute|column|parameter|key)s?('s)? (names?|types?|paths?|values?)\b"
    r"|\b(name|value|number|type)s? of\b"
    r"|(?<![`'\"])\b(order|sort|field|key|default|value|text|query|format|direction)\b"
)
_TIME_ENDINGS = ("at", "time", "on", "date", "datetime")


class Scale(Enum):
    FLAG = auto()
    CHOICE = auto()
    AMOUNT = auto()
    TIME = auto()
    TEXT = auto()


class Column(NamedTuple):
    place: Place
    schema: Schema
    scale: Scale

    @property
    def name(self) -> str:
        return self.place[-1]


def _is_decimal_text(name: str, schema: Schema) -> bool:
    if schema.format in _AMOUNT_FORMATS:
        return True
    if not schema.has("pattern") or fits(schema, "a.bc") or "version" in words(name):
        return False
    is_money = not MONEY_WORDS.isdisjoint(words(name))
    return (fits(schema, "9.50") and fits(schema, "10.50")) or (is_money and fits(schema, "9") and fits(schema, "10"))


def scale_of(name: str, schema: Schema) -> Scale | None:
    if schema.write_only or secret_names.is_secret(name):
        return None
    if schema.type == "boolean":
        return Scale.FLAG
    if schema.enum:
        return Scale.CHOICE if len(schema.enum) > 1 and schema.type not in ("array", "object") else None
    if schema.type in ("integer", "number") or (schema.type == "string" and _is_decimal_text(name, schema)):
        return Scale.AMOUNT
    if schema.format in ("date", "date-time"):
        return Scale.TIME
    return Scale.TEXT if schema.type == "string" and schema.format in ("", "email", "uuid") else None


@lru_cache(maxsize=4096)
def columns(listing: Role) -> dict[str, Column]:
    """By their squashed names."""
    fields = listing.shown.properties or (listing.resource.schema.properties if listing.resource else {})
    places: dict[Place, Schema] = {(name,): schema for name, schema in fields.items()}
    for holder in (each for each in _HOLDERS if each in fields):
        places |= {(holder, name): schema for name, schema in fields[holder].properties.items()}
    found: dict[str, Column] = {}
    for place, schema in places.items():
        if scale := scale_of(place[-1], schema):
            found.setdefault(squash(place[-1]), Column(place, schema, scale))
    return found


def column_named(listing: Role, name: str) -> Column | None:
    """`created` also finds a time called `created_at`."""
    known = columns(listing)
    times = (known.get(squash(name) + ending) for ending in _TIME_ENDINGS)
    return known.get(squash(name)) or next((each for each in times if each and each.scale is Scale.TIME), None)


def named_in(listing: Role, text: str) -> dict[Column, str]:
    """The columns that a description speaks of, each as it is spelled there."""
    said = re.findall(r"\w+", _ABOUT_ANY_FIELD.sub(" ", text))
    return {column: word for word in reversed(said) if (column := columns(listing).get(squash(word)))}


def inner_column(listing: Role, noun: str, key: str) -> tuple[Column, Place | None] | None:
    """Of a list such as `tags`, with the place of `key` in its members; or the id of an object such as `author`."""
    for name, field in listing.shown.properties.items():
        holds_ids = noun in naming.referred_nouns(name)[:1]
        if naming.noun(name) != noun and not holds_ids:
            continue
        member = field.items if field.type == "array" else field
        place = (key,) if member.properties else ()
        # Bare values are ids if they are named so, or numbers. Then a parameter that takes names finds nothing.
        is_meant = key in member.properties if place else (key == "id") == (holds_ids or member.type == "integer")
        if is_meant and member.at(place).type in ("string", "integer"):
            scale = scale_of(key or name, member.at(place))
            if scale and field.type == "array":
                return Column((name,), member.at(place), scale), place
            if scale and place == ("id",):
                return Column((name, *place), member.at(place), scale), None
    return None


def comparable(column: Column, value: Any) -> Any:
    """ABSENT for what has no place in the column's order."""
    if column.scale in (Scale.AMOUNT, Scale.TIME):
        return FUNCTIONS["time" if column.scale is Scale.TIME else "number"](value)
    return value.lower() if isinstance(value, str) else ABSENT


def names_a_thing(listing: Role, column: Column) -> bool:
    return naming.is_id(column.name) or bool(listing.resource and column.name in listing.resource.references)


def query_parameters(listing: Role) -> list[Parameter]:
    """The optional ones that do not page, with each object taken apart."""
    optional = (each for each in listing.operation.located("query") if not each.required or each.needs_no_member)
    found = (member for each in optional if not each.as_json for member in each.members.values() or [each])
    return [each for each in found if each.name not in listing.paging.names and each not in listing.filters]


def one_value(parameter: Parameter) -> Schema:
    return parameter.schema.items if parameter.schema.type == "array" else parameter.schema


def description_of(listing: Role, parameter: Parameter) -> str:
    nodes = map(parameter.schema.schemas.references.follow, sequence(listing.operation.node.get("parameters")))
    own = (node.get("description") for node in map(mapping, nodes) if node.get("name") == parameter.name)
    said = str(next(own, None) or parameter.schema.get("description", ""))
    if not said and squash(parameter.name) == "search":  # Some generators describe only the operation.
        return ". ".join(each for each in listing.operation.sentences() if "search" in words(each))
    return said
