"""Strings and numbers that look like what people enter."""

import base64
import math
import uuid
from datetime import datetime, timedelta
from fractions import Fraction
from random import Random

from petit_replay import limits, naming
from petit_replay.generate.patterns import matching
from petit_replay.openapi.images import image, image_type
from petit_replay.openapi.media import is_base64
from petit_replay.openapi.operations import is_json
from petit_replay.openapi.refs import Flaw
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import INTEGER_BITS
from petit_replay.text import word_set, words

_WORDS = sorted(word_set("amber birch cedar delta ember fjord grove heron iris jade kelp lotus maple nova pearl"))
_FORMATS_BY_NAME = {"email": "email", "url": "uri", "website": "uri", "uuid": "uuid", "password": "password"}
_LATER_WORDS = frozenset(("end", "ends", "to", "until", "due", "expires", "expiry", "deadline", "out", "arrival"))
_PAST_WORDS = frozenset(("birth", "birthday", "birthdate", "born", "dob", "created", "published", "founded"))
_LONGEST_EDGE = 300
_SUPPLIES = word_set("stock inventory balance")
_PLENTY = 900


class Scalars:
    def __init__(self, random: Random) -> None:
        self.random = random
        self._turns: dict[str, int] = {}

    def turn(self, name: str) -> int:
        """Counts up for each name, so that neighbouring resources get different values."""
        self._turns[name] = self._turns.get(name, self.random.randrange(100)) + 1
        return self._turns[name]

    def word(self) -> str:
        # Lower-case letters and digits also pass most rules that a schema leaves out.
        return f"{self.random.choice(_WORDS)}{self.random.randrange(10_000, 100_000)}"

    def string(self, schema: Schema, name: str, at_edge: bool = False) -> str:
        shortest = int(max(schema.numbers("minLength"), default=0))
        longest = int(min(schema.numbers("maxLength"), default=limits.GENERATED_CHARACTERS))
        if shortest > limits.GENERATED_CHARACTERS:
            raise Flaw(f"minLength {shortest} is past the limit of {limits.GENERATED_CHARACTERS} characters")
        formatted = self._embedded(schema) or self._formatted(schema.format, name)
        pattern = schema.get("x-regex", schema.get("pattern"))
        if isinstance(pattern, str) and not (
            formatted and "x-regex" not in schema.parts[0] and self.random.random() < 0.7
        ):
            return matching(pattern, shortest, longest, self.random)
        if formatted is None and not schema.format:
            formatted = self._formatted(_FORMATS_BY_NAME.get(next(reversed(words(name)), ""), ""), name)
        if formatted is not None and shortest <= len(formatted) <= longest:
            return formatted
        if schema.format == "email" and 6 <= longest < len(formatted or ""):
            return f"{self.word()[5 - longest :]}@a.co"
        text = self.word()
        if at_edge:
            size = self.random.choice([max(shortest, 1), *([longest] if longest <= _LONGEST_EDGE else [])])
            shortest = longest = min(size, longest)
        return (text if len(text) <= longest else text[0] + text[:0:-1])[:longest].ljust(shortest, "x")

    def _embedded(self, schema: Schema) -> str | None:
        """The JSON or the image that a string is declared to hold."""
        media_type = str(schema.get("contentMediaType", ""))
        if is_base64(schema):
            picture = image_type(media_type)
            return base64.b64encode(image(picture, self.word())).decode() if picture else None
        return self._formatted("json", "") if is_json(media_type) else None

    def _formatted(self, kind: str, name: str) -> str | None:
        random = self.random
        match kind:
            case "date" | "date-time" | "datetime":
                moment = self._moment(name)
                return moment.date().isoformat() if kind == "date" else f"{moment.isoformat()}Z"
            case "time":
                return f"{random.randrange(24):02}:{random.randrange(60):02}:00Z"
            case "duration":
                return f"PT{random.randrange(1, 60)}M"
            case "uuid" | "uuid4" | "guid":
                return str(uuid.UUID(int=random.getrandbits(128), version=4))
            case "email" | "idn-email":
                return f"{self.word()}@example.com"
            case "uri" | "url" | "iri" | "uri-reference" | "iri-reference" | "uri-template":
                return f"https://example.com/{self.word()}"
            case "hostname" | "idn-hostname":
                return f"{self.word()}.example.com"
            case "ipv4":
                return f"192.0.2.{random.randrange(1, 255)}"
            case "ipv6":
                return f"2001:db8::{random.randrange(1, 0xFFFF):x}"
            case "byte" | "base64":
                return base64.b64encode(self.word().encode()).decode()
            case "password":
                return f"{self.word().capitalize()}-{self.word()}"
            case "json-pointer":
                return f"/{self.word()}"
            case "relative-json-pointer":
                return f"0/{self.word()}"
            case "json":
                return f'{{"note":"{self.word()}"}}'
            case "int64" | "uint64":
                return str(random.randrange(10**8, 10**9))
            case "decimal":
                return f"{random.randrange(2, 50)}.50"
        return None

    def _moment(self, name: str) -> datetime:
        """Fixed years keep a seed's data the same on any day; an end comes after any start."""
        said = set(words(name))
        year = 1990 if said & _PAST_WORDS else 2036 if said & _LATER_WORDS else 2035
        return datetime(year, 1, 1, self.random.randrange(8, 18)) + timedelta(days=self.turn(name) * 3 % 360)

    def number(self, schema: Schema, name: str, at_edge: bool = False) -> int | float:
        steps = [Fraction(str(step)) for step in schema.numbers("multipleOf") if step > 0]
        is_whole = schema.type == "integer" or naming.is_id(name) or naming.referred_nouns(name)
        step = steps[0] if steps else Fraction(1) if is_whole else Fraction(1, 2)
        step *= step.denominator if schema.type == "integer" else 1
        low, high = _bounds(schema, step)
        while low > high and not steps and schema.type != "integer" and step > 1e-12:
            step /= 16
            low, high = _bounds(schema, step)
        if at_edge:
            edges = [edge for edge in (low, high) if abs(edge) < 2**31] or [0]
            multiple = int(self.random.choice([*edges, min(max(0, low), high)]))
        else:
            # A small id that we made up would be somebody's.
            is_id = naming.is_id(name) or (
                schema.type == "integer" and naming.speaks_of_an_id(str(schema.get("description", "")))
            )
            start, width = (10_000_000, 90_000_000) if is_id else (2, 8 if step >= 1 else 16)
            # Orders and payments use these up.
            start = _PLENTY if not is_id and _SUPPLIES.intersection(words(name)[-1:]) else start
            first = max(low, min(math.ceil(start / step) if step <= start else 1, high - width + 1))
            first = max(first, 1) if high >= 1 and low <= 0 else first
            width = int(max(1, min(width, high - first + 1)))
            multiple = int(first) + (self.random.randrange(width) if is_id else self.turn(name) % width)
        value = multiple * step
        return int(value) if value.denominator == 1 else float(value)


def _bounds(schema: Schema, step: Fraction) -> tuple[float, float]:
    """The lowest and highest allowed multiple of `step`."""
    half = 2 ** (INTEGER_BITS[schema.format] - 1) if schema.format in INTEGER_BITS else None
    lows: list[float] = [math.ceil(-half / step) if half else -math.inf]
    highs: list[float] = [math.floor((half - 1) / step) if half else math.inf]
    for keyword, strict, bounds, sign in (
        ("minimum", "exclusiveMinimum", lows, 1),
        ("maximum", "exclusiveMaximum", highs, -1),
    ):
        flagged = schema.numbers(keyword) if schema.get(strict) is True else []
        bounds += [sign * math.ceil(sign * Fraction(str(bound)) / step) for bound in schema.numbers(keyword)]
        bounds += [
            sign * (math.floor(sign * Fraction(str(bound)) / step) + 1) for bound in schema.numbers(strict) + flagged
        ]
    return max(lows), min(highs)
