"""Records that look like somebody's data. The schema decides what is valid, and a field's name what it looks like."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cached_property
from math import inf
from random import Random
from typing import Any

from faker import Faker

from petit_mock.filler import matches
from petit_replay import naming
from petit_replay.generate.values import Generator, Style
from petit_replay.openapi.refs import Flaw
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import Direction
from petit_replay.text import squash, word_set, words

# Fixed, so that a seed gives the same data on any day.
_EPOCH = datetime(2024, 1, 1)
_PEOPLE = word_set(
    "user person customer employee author owner member player contact student teacher patient client driver guest "
    "profile assignee creator manager admin actor artist staff hero subscriber buyer seller recipient sender "
    "passenger follower collaborator contributor reviewer reporter maintainer agent"
)
_FIRMS = word_set("company organization organisation org vendor supplier publisher brand tenant merchant manufacturer")
_LABELS = word_set("tag label category topic genre role kind")
_ANIMALS = word_set("pet dog cat animal horse")
_PLACES = word_set("city location place venue destination origin station warehouse office branch")
# Faker's own nouns and adjectives include some that nobody wants in a demonstration.
_QUALITIES = sorted(
    word_set(
        "autumn bright central classic coastal daily eastern golden grand green modern northern open quiet rapid "
        "royal silver spring summer urban western winter"
    )
)
_TOPICS = sorted(
    word_set(
        "archive atlas beacon bridge canvas circuit compass design forest garden harbor horizon journey market meadow "
        "music orchard river science signal studio summit travel valley"
    )
)
_ENDS = word_set("end ends until due expires expiry expiration deadline closed completed finished arrival")
_BIRTHS = word_set("birth birthday birthdate born dob")
_FREE_FORMATS = ("", "string", "text", "email", "idn-email", "uri", "url", "phone", "date", "date-time", "datetime")
_OF_PEOPLE = word_set("firstname lastname givenname login username")
_DEEPEST = 3
_FEW_FIELDS = 6


def _table(entries: dict[str, Any]) -> dict[str, Any]:
    return {name: value for names, value in entries.items() for name in names.split()}


class _Subject:
    """What the fields of one object have in common, so that an e-mail address fits the name beside it."""

    def __init__(self, fake: Faker, noun: str) -> None:
        self.fake, self.noun = fake, noun

    @cached_property
    def first(self) -> str:
        return self.fake.first_name()

    @cached_property
    def last(self) -> str:
        return self.fake.last_name()

    @cached_property
    def login(self) -> str:
        return f"{self.first}{self.last}".lower()

    @cached_property
    def name(self) -> str:
        return self.name_of(self.noun)

    @cached_property
    def created(self) -> datetime:
        return _EPOCH + timedelta(seconds=self.fake.random_int(0, 500 * 86_400))

    def name_of(self, noun: str) -> str:
        fake = self.fake
        if noun in _PEOPLE:
            return f"{self.first} {self.last}" if noun == self.noun else f"{fake.first_name()} {fake.last_name()}"
        for nouns, make in ((_FIRMS, fake.company), (_ANIMALS, fake.first_name), (_PLACES, fake.city)):
            if noun in nouns:
                return make()
        if noun in _LABELS:
            return fake.random_element(_TOPICS)
        return f"{fake.random_element(_QUALITIES)} {fake.random_element(_TOPICS)}".title()

    def slug(self) -> str:
        return self.login if self.noun in _PEOPLE else "-".join(words(self.name))

    def moment(self, name: str) -> datetime:
        said = set(words(name))
        if said & _BIRTHS:
            return _EPOCH - timedelta(days=self.fake.random_int(18 * 365, 70 * 365))
        days = (60, 120) if said & _ENDS else (1, 30) if not said & {"created", "creation", "create"} else (0, 0)
        return self.created + timedelta(seconds=self.fake.random_int(*(day * 86_400 for day in days)))


_TEXTS: dict[str, Callable[[_Subject], str]] = _table(
    {
        "firstname givenname forename": lambda it: it.first,
        "lastname surname familyname": lambda it: it.last,
        "username login handle nickname screenname": lambda it: it.slug() if it.noun in _FIRMS else it.login,
        "name fullname displayname label": lambda it: it.name,
        "slug key": lambda it: it.slug(),
        "email emailaddress mail": lambda it: f"{it.first}.{it.last}@{it.fake.safe_domain_name()}".lower(),
        "phone phonenumber mobile telephone tel fax": lambda it: it.fake.numerify("+1-2#2-555-01##"),
        "title subtitle subject headline": lambda it: it.fake.catch_phrase(),
        "summary text message comment note notes caption reason": lambda it: it.fake.sentence(9),
        "description body content bio about details": lambda it: it.fake.paragraph(3),
        "address street streetaddress line1 addressline1": lambda it: it.fake.street_address(),
        "city town location": lambda it: it.fake.city(),
        "country": lambda it: it.fake.country(),
        "countrycode": lambda it: it.fake.country_code(),
        "province region": lambda it: it.fake.state(),
        "zip zipcode postcode postalcode": lambda it: it.fake.postcode(),
        "company organization organisation employer": lambda it: it.fake.company(),
        "job jobtitle occupation": lambda it: it.fake.job(),
        "currency currencycode": lambda it: it.fake.random_element(("USD", "EUR", "GBP", "JPY")),
        "language lang locale": lambda it: it.fake.random_element(("en", "de", "fr", "pt", "ja")),
        "status state": lambda it: it.fake.random_element(("active", "active", "pending")),
        "password secret token": lambda it: it.fake.password(16, special_chars=False),
        "etag sha hash checksum digest": lambda it: it.fake.sha1(),
        "timezone": lambda it: it.fake.timezone(),
        "color colour": lambda it: it.fake.hex_color(),
        "isbn": lambda it: it.fake.isbn13(),
        "iban": lambda it: it.fake.iban(),
        "sku code": lambda it: it.fake.bothify("???-####").upper(),
        "version": lambda it: it.fake.numerify("%.#.#"),
        "filename": lambda it: it.fake.file_name(),
        "price amount cost total subtotal balance fee": lambda it: f"{it.fake.random_int(199, 19_999) / 100:.2f}",
        "url uri link website homepage href self": lambda it: f"https://{it.fake.safe_domain_name()}/{it.slug()}",
        "avatar image photo picture logo thumbnail": lambda it: f"https://example.com/images/{it.slug()}.png",
    }
)
_RANGES: dict[str, tuple[int, int]] = _table(
    {
        "age": (18, 80),
        "year": (1980, 2024),
        "price amount cost total balance fee": (2, 500),
        "salary": (30_000, 120_000),
        "rating stars priority": (1, 5),
        "quantity qty": (1, 10),
        "capacity limit seats": (8, 64),
        "latitude lat": (-60, 70),
        "longitude lng lon": (-170, 170),
    }
)


def _named_in(table: dict[str, Any], name: str) -> Any:
    """By the whole name, or by its longest ending: `billingPostalCode` is a `postalcode`."""
    found = words(name)
    endings = ("".join(found[start:]) for start in range(len(found)))
    return next((table[key] for ending in endings for key in (ending, naming.singular(ending)) if key in table), None)


class Believable:
    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self._generator = Generator(self.random, Direction.RESPONSE)
        self._fake = Faker("en_US", use_weighting=False)
        self._fake.seed_instance(self.random.random())
        self._last_ids: Counter[str] = Counter()

    def record(self, schema: Schema, noun: str) -> dict[str, Any]:
        value = self._value(schema, noun, _Subject(self._fake, noun), 0)
        return value if isinstance(value, dict) else {}

    def field(self, schema: Schema, name: str, noun: str) -> Any:
        return self._value(schema, name, _Subject(self._fake, noun), 1)

    def _value(self, schema: Schema, name: str, subject: _Subject, depth: int) -> Any:
        if schema.nullable and naming.marks_deletion(name) and schema.type != "boolean":
            return None
        value = self._candidate(self.random.choice(schema.alternatives or [schema]), name, subject, depth)
        return value if value is not None and matches(schema, value) else self._plain(schema, name, depth)

    def _plain(self, schema: Schema, name: str, depth: int) -> Any:
        try:
            return self._generator.value(schema, name, Style.REQUIRED if depth else Style.FULL)
        except Flaw:
            return None

    def _candidate(self, schema: Schema, name: str, subject: _Subject, depth: int) -> Any:
        if schema.enum:
            usual = [each for each in schema.enum if not naming.means_nothing(each)]
            return self.random.choice([each for each in usual if not naming.marks_deletion(str(each))] or schema.enum)
        match schema.type:
            case "object" if depth <= _DEEPEST and not schema.has("discriminator"):
                return self._object(schema, name, subject, depth)
            case "array" if depth <= _DEEPEST:
                size = 1 if depth > 1 and schema.items.properties else self.random.randint(1, 3)
                others = (_Subject(self._fake, subject.noun) for _ in range(size))
                items = [self._value(schema.items, naming.singular(name), each, depth + 1) for each in others]
                return [item for number, item in enumerate(items) if item not in items[:number]]
            case "boolean":
                hiding = naming.hiding_value(name)
                return self.random.random() < 0.5 if hiding is None else not hiding
            case "integer" | "number":
                return self._number(schema, name, subject)
            case "string" | None if schema.format in _FREE_FORMATS:
                return self._text(schema, name, subject)
        return None

    def _object(self, schema: Schema, name: str, around: _Subject, depth: int) -> dict[str, Any]:
        fields = schema.own_properties
        is_part = not depth or squash(name) in ("attributes", "data", "metadata", "properties", "spec")
        noun = around.noun if is_part else naming.noun(next(reversed(words(name)), ""))
        is_person = any(squash(each) in _OF_PEOPLE for each in fields) and noun not in _FIRMS | _PEOPLE
        subject = around if is_part and not is_person else _Subject(self._fake, "person" if is_person else noun)
        is_whole = depth < 2 or len(fields) <= _FEW_FIELDS
        wanted = [key for key, field in fields.items() if (is_whole or key in schema.required) and not field.write_only]
        values = {key: self._value(fields[key], key, subject, depth + 1) for key in wanted}
        if "city" in values and "state" in values and matches(fields["state"], state := self._fake.state()):
            values["state"] = state
        return {key: value for key, value in values.items() if key in schema.required or matches(fields[key], value)}

    def _number(self, schema: Schema, name: str, subject: _Subject) -> int | float | None:
        if naming.is_revision(name):
            return 1
        if naming.is_bare_id(name):
            self._last_ids[subject.noun] += 1
            return self._last_ids[subject.noun]
        if naming.is_kept_by_service(name) and _is_time(name):
            return int((subject.moment(name) - datetime(1970, 1, 1)).total_seconds())
        low, high = _named_in(_RANGES, name) or (1, 100)
        floor, ceiling = max(schema.numbers("minimum"), default=-inf), min(schema.numbers("maximum"), default=inf)
        least, most = max(low, floor), min(high, ceiling)
        if least > most:  # The schema allows nothing usual, so take what is nearest.
            least, most = (floor, min(ceiling, floor + high)) if floor > high else (max(floor, ceiling / 2), ceiling)
        if max(abs(least), abs(most)) > 2**53:
            return None
        value = self.random.uniform(least, most)
        return round(value) if schema.type == "integer" or naming.is_id(name) else round(value, 2)

    def _text(self, schema: Schema, name: str, subject: _Subject) -> str | None:
        if schema.format.startswith("date") or (not schema.format and _is_time(name)):
            moment = subject.moment(name)
            is_day = schema.format == "date" or (not schema.format and words(name)[-1] in ("date", *_BIRTHS))
            return moment.date().isoformat() if is_day else f"{moment.isoformat()}Z"
        found = words(name) or [""]
        if naming.is_id(name):
            return self._fake.uuid4()
        make = _TEXTS.get(schema.format.removeprefix("idn-")) if schema.format != "text" else None
        make = make or _named_in(_TEXTS, name)
        if make is _TEXTS["url"] and naming.names_an_image(" ".join(found[:-1])):
            make = _TEXTS["image"]
        if make is _TEXTS["status"] and schema.examples:
            make = None
        if make is _TEXTS["name"] and len(found) > 1 and found[-2] in _PEOPLE | _FIRMS | _PLACES:
            return subject.name if found[-2] == subject.noun else subject.name_of(found[-2])
        if not make:
            stated = [each for each in (*schema.examples, schema.get("default")) if isinstance(each, str)]
            is_named = found[-1] in _PEOPLE | _FIRMS | _PLACES
            return (
                subject.name_of(found[-1]) if is_named else stated[0] if stated else self._fake.random_element(_TOPICS)
            )
        longest = int(min(schema.numbers("maxLength"), default=1000))
        text = make(subject)
        text = text if len(text) <= longest else text[: longest + 1].rpartition(" ")[0] or text[:longest]
        return text if matches(schema, text) else "-".join(words(text))


def _is_time(name: str) -> bool:
    found = words(name)
    return len(found) > 0 and found[-1] in (
        "at",
        "date",
        "time",
        "timestamp",
        "created",
        "updated",
        "modified",
        *_BIRTHS,
    )
