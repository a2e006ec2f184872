"""Legal values that services often fail to keep, and the fields that are sure to be meant for them."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

from petit_replay import naming
from petit_replay.model.envelopes import field_of
from petit_replay.model.fields import Path, stored_by
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import fits
from petit_replay.text import word_set, words

OTHER_SCRIPTS = "Zoë Ødegård 東京 🙂"
# As a float it is just under 19.99, so cutting it to whole cents loses one.
CENTS = "19.99"
PAST_A_DOUBLE = 2**53 + 1
ZONE = timezone(timedelta(hours=5, minutes=30))
SHORTEST_LONG = 24
_PAST_A_VARCHAR = 300
_LONGEST = 70_000
_OUR_WORD = re.compile(r"[a-z]+\d{5}").fullmatch
_LONG_PROSE = word_set("description text body content note comment message summary bio biography remark detail about")
_SHORT_PROSE = word_set("title subtitle subject caption headline street city company reason question excerpt")
_OF_NAMES = word_set("first last full display given family middle company store shop friendly")
_MONEY = word_set("price amount cost fee balance salary budget fare subtotal")
# A service may act on these, or cap them.
_DOSES = word_set(
    "count replica instance worker thread shard partition slot size limit max min retry attempt concurrency ttl "
    "timeout duration interval period second minute hour day month year ms port quantity percent priority weight "
    "time timestamp at date offset length"
)


class Field(NamedTuple):
    path: Path
    schema: Schema
    may_be_a_key: bool
    """Whether the service may make the thing's address of it."""

    @property
    def words(self) -> list[str]:
        return [naming.singular(word) for word in words(self.path[-1])] or [""]

    @property
    def is_free_text(self) -> bool:
        schema = self.schema
        has_a_form = schema.format or schema.enum or schema.has("pattern") or schema.has("x-regex")
        return schema.type == "string" and not has_a_form and not self.may_be_a_key

    @property
    def is_prose(self) -> bool:
        *kind, last = self.words
        is_a_name = last == "name" and _OF_NAMES.issuperset(kind)
        return self.is_free_text and (is_a_name or last in _LONG_PROSE or last in _SHORT_PROSE)


def _other_scripts(field: Field, plain: Any) -> Any:
    return f"{OTHER_SCRIPTS} {plain}" if _OUR_WORD(str(plain)) else None


def _longest_of(field: Field) -> int:
    fallback = _PAST_A_VARCHAR if field.words[-1] in _LONG_PROSE else 0
    return int(min(*field.schema.numbers("maxLength") or [fallback], _LONGEST)) if field.is_free_text else 0


def _longest(field: Field, plain: Any) -> Any:
    return f"{plain}-".ljust(_longest_of(field) - 1, "x") + "z" if _OUR_WORD(str(plain)) else None


def _holds_money(field: Field) -> bool:
    if field.schema.type == "number":
        return field.words[-1] in _MONEY or field.schema.get("multipleOf") == 0.01
    is_a_decimal = field.schema.has("pattern") and not fits(field.schema, "19.ab") and not fits(field.schema, "19.9.9")
    return field.schema.type == "string" and (is_a_decimal or field.schema.format == "decimal")


def _holds_64_bits(field: Field) -> bool:
    is_wide = field.schema.format in ("int64", "uint64") or any(
        each > 2**53 for each in field.schema.numbers("maximum")
    )
    return is_wide and _DOSES.isdisjoint(field.words) and not naming.is_id(field.path[-1])


def _like(plain: Any, text: str, kind: Callable[[str], Any]) -> Any:
    return text if isinstance(plain, str) else kind(text)


def _in_another_zone(field: Field, plain: Any) -> Any:
    """The same moment, so that a start stays before its end."""
    try:
        moment = datetime.fromisoformat(str(plain))
    except ValueError:
        return None
    return moment.astimezone(ZONE).isoformat() if moment.tzinfo else None


class Hardship(NamedTuple):
    suits: Callable[[Field], bool]
    value: Callable[[Field, Any], Any]
    """From the plain one. None where that shows the field to need a form of its own."""
    test: str
    """APOSTL that holds after such a value."""


SCRIPTS = Hardship(lambda field: field.is_prose, _other_scripts, 'matches "[^ -~]"')
LENGTH = Hardship(lambda field: _longest_of(field) >= SHORTEST_LONG, _longest, 'matches "-x{9,}z$"')
MONEY = Hardship(_holds_money, lambda field, plain: _like(plain, CENTS, float), f'in [{CENTS}, "{CENTS}"]')
WIDTH = Hardship(
    _holds_64_bits,
    lambda field, plain: _like(plain, str(PAST_A_DOUBLE), int),
    f'in [{PAST_A_DOUBLE}, "{PAST_A_DOUBLE}"]',
)
ZONES = Hardship(lambda field: field.schema.format == "date-time", _in_another_zone, 'matches "[+]05:30$"')


def fields_of(role: Role, resource: Resource) -> Iterator[Field]:
    """Those that the operation must store, but none that names anything."""
    keys = {field_of(each.address.key_at) for each in resource.roles}
    goes_by_a_name = not naming.is_id(field_of(resource.id_at))
    for path in stored_by(role, resource, resource.schema):
        name = path[-1]
        if path[0] not in role.referring and path not in role.other_references and name not in keys:
            is_an_id = naming.is_id(name) or naming.is_usually_unique(name) or naming.is_address(name)
            may_be_a_key = is_an_id or naming.names_a_host(name) or (goes_by_a_name and name in ("name", "title"))
            yield Field(path, role.sent_fields.at(path), may_be_a_key)
