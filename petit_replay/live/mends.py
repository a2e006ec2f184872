"""Other values to try in a field that a service refused, best first."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from petit_replay import naming, secret_names
from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.generate.spelled import described_values
from petit_replay.live.recipes import FROM_PATH, NEW
from petit_replay.model.candidates.references import Referrals
from petit_replay.model.envelopes import Place, field_of
from petit_replay.model.idioms import all_idioms
from petit_replay.model.references import PATH, URL
from petit_replay.model.resources import UPDATES, Role
from petit_replay.model.walking import values_in
from petit_replay.openapi.schema import EACH, Schema
from petit_replay.openapi.validation import fits
from petit_replay.text import word_set, words

_KINDS_OF_TEXT: list[tuple[frozenset[str], dict[str, str]]] = [
    (word_set("timestamp timestamptz datetime at time"), {"format": "date-time"}),
    (word_set("date born birthday dob on"), {"format": "date"}),
    (word_set("numeric decimal price amount cost float"), {"format": "decimal"}),
    (word_set("integer int bigint digits"), {"pattern": "^[1-9][0-9]{8}$"}),
    (word_set("uuid guid"), {"format": "uuid"}),
    (word_set("email mail"), {"format": "email"}),
    (word_set("json jsonb"), {"format": "json"}),
    (word_set("base64"), {"format": "byte"}),
    (word_set("url uri link homepage"), {"format": "uri"}),
    (word_set("ip ipv4 inet"), {"format": "ipv4"}),
    (word_set("hostname domain fqdn host nameserver"), {"format": "hostname"}),
    (word_set("color colour"), {"pattern": "^#[0-9a-f]{6}$"}),
    (word_set("phone mobile tel"), {"pattern": r"^\+120255501[0-9]{2}$"}),
    (word_set("timezone tz"), {"const": "UTC"}),
    (word_set("currency"), {"const": "USD"}),
    (word_set("country"), {"const": "US"}),
    (word_set("language locale lang"), {"const": "en"}),
    (word_set("cron crontab"), {"const": "0 0 1 1 *"}),
    (word_set("semver"), {"pattern": r"^1\.[1-9][0-9]\.[1-9][0-9]$"}),
    (word_set("letters alphabetic"), {"pattern": "^[a-z]{12}$"}),
    (word_set("uppercase"), {"pattern": "^[A-Z]{5}[1-9][0-9]{4}$"}),
]
_SUGGESTED = re.compile(
    r"""(?i)(?:e\.g\.|for example|such as|example:|defaults? to)[,:]?\s*["'`\u201c]([^"'`\u201d]{1,80})"""
)
_OFFERED = re.compile(r"(?i)(?:one of|(?:valid|allowed|available|supported) \w+|should be|must be)\b(.{1,300})")
_QUOTED_WORD = re.compile(r"""["'`]([A-Za-z][\w-]{0,39})["'`,]""")
_RESERVED_HOST = re.compile(r"([a-z0-9-]+\.)*example\.(com|org|net)\.?")
_SAYS_TAKEN = re.compile(r"(?i)unique|already|duplicate|taken")
_SAYS_ABSENT = re.compile(r"(?i)exist|found|\b(pk|id|foreign|unknown|no such)\b")
_SAYS_ADDRESS = re.compile(r"(?i)\b(url|uri|iri|hyperlink)\b")
_SAYS_SHORT = re.compile(r"(?i)(?:minimum (?:length )?(?:is|of)|at least) '?(\d{1,3})'? char")
_PLAIN_WORD = re.compile(r"[A-Za-z][\w-]{0,39}")
_NAMING_WORDS = word_set("name key slug title code owner user account host")
_MOST_CHOICES = 3


def mends(role: Role, place: Place, said: str, referrals: Referrals, rows: Sequence[Any]) -> list[tuple[Place, Any]]:
    """Each is a choice for this field, or for the members of its list. `rows` are those that the service holds."""
    schema = role.sent_fields.at(place)
    inner = (*place, EACH) if schema.type == "array" else place
    known = role.other_references.get(inner)
    if (known or place[0] in role.references) and _SAYS_TAKEN.search(said):
        return [(place, NEW)]
    if place[0] in role.references:
        return []
    candidates = [each.reference for each in referrals.for_field(role, inner) if each.reference != known]
    may_be_address = known or _SAYS_ADDRESS.search(said)
    if _SAYS_ADDRESS.search(said):
        candidates.sort(key=lambda each: each.id_in_value != (LAST_SEGMENT,))
    references = [(inner, str(each)) for each in candidates if may_be_address or each.holds not in (URL, PATH)]
    if known:
        return references
    # A value that is not the run's own would tie somebody's thing to the parent.
    is_a_link = role.sources and role.resource and naming.noun(place[-1]) == role.resource.noun
    found = [*_from_path(role, place), *(() if is_a_link else _values(schema, field_of(place), said))]
    found += [] if is_a_link else _in_use(role, place, rows)
    unique = [choice for position, choice in enumerate(found) if choice not in found[:position]]
    return [*references[:2], *((place, choice) for choice in unique), *references[2:]]


def _in_use(role: Role, place: Place, rows: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """A word that other rows have there, such as a region. Never one by which a row or a person might be named."""
    name = field_of(place)
    is_a_name = naming.is_id(name) or naming.is_usually_unique(name) or not _NAMING_WORDS.isdisjoint(words(name))
    if not is_a_name and place[0] not in role.address.key_fields and not secret_names.is_secret(name):
        shown = (value for row in rows for value in values_in(row, place) if isinstance(value, str))
        yield from ({"const": value} for value in islice(filter(_PLAIN_WORD.fullmatch, shown), 1))


def _from_path(role: Role, place: Place) -> Iterator[str]:
    """`pool` or `name` may have to repeat `{pool_name}`."""
    for name in role.places if len(place) == 1 else ():
        is_own = role.kind in UPDATES and name == role.address.parameter
        is_part_of_it = set(words(place[0])) <= set(words(name)) and (
            is_own or naming.noun(place[0]) in words(name)[:1]
        )
        if is_part_of_it or (is_own and place[0] in ("name", "key", "slug")):
            yield FROM_PATH + name


def _values(schema: Schema, name: str, said: str) -> Iterator[dict[str, Any]]:
    if schema.type == "string" and (short := _SAYS_SHORT.search(said)):
        yield {"minLength": int(short[1])}
    for idiom in all_idioms():
        yield from idiom.values(schema, name)
    for value in _offered(schema, name, said):
        if isinstance(value, str) and _RESERVED_HOST.fullmatch(value):
            yield {"pattern": f"^[a-z]{{5}}[1-9][0-9]{{4}}{re.escape('.' + value)}$"}
        elif fits(schema, value) and value is not None:
            yield {"const": value}
    if schema.type in ("string", None) and not schema.enum and not schema.has("pattern"):
        for hints in (set(words(said)) - {"at", "on", "time"}, set(words(name)[-1:])):
            yield from (dict(choice) for known, choice in _KINDS_OF_TEXT if known & hints)
    plain: dict[str | None, list[Any]] = {"boolean": [False], "integer": [1], "number": [1], None: [{}, []]}
    others = schema.enum[:_MOST_CHOICES] or plain.get(schema.type, [])
    if schema.enum or not (naming.is_id(name) or _SAYS_ABSENT.search(said)):  # 1 is somebody's id.
        yield from ({"const": value} for value in others if fits(schema, value))


def _offered(schema: Schema, name: str, said: str) -> list[Any]:
    """By the document or by the refusal. Prose may name a real host, so from there only reserved ones are taken."""
    in_prose = _SUGGESTED.findall(str(schema.get("description", ""))[:1000])
    in_prose += [word for text in _OFFERED.findall(said) for word in _QUOTED_WORD.findall(text)][:_MOST_CHOICES]
    harmless = [each for each in in_prose if _RESERVED_HOST.fullmatch(each) or not re.search(r"\w\.[a-z]|//", each)]
    harmless = [each for each in harmless if _RESERVED_HOST.fullmatch(each) or not naming.names_a_host(name)]
    return [*schema.examples[:2], *described_values(schema, name)[:2], *harmless, schema.get("default")]
