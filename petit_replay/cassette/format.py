"""The lines of a cassette. docs/cassettes.md describes each field."""

from enum import StrEnum
from typing import Annotated

from msgspec import Meta, Raw, Struct, json, structs

from petit_replay import limits
from petit_replay.model.facts import Facts
from petit_replay.model.situations import Situation
from petit_replay.openapi.styles import Pairs

FORMAT = "petit-replay cassette"
VERSION = 3
NO_JSON = Raw()
_Time = Annotated[float, Meta(ge=-1e12, le=1e12)]
_NO_HEADERS = Raw(b"[]")
_read_headers = json.Decoder(list[tuple[str, str]]).decode


class Mode(StrEnum):
    RECORD = "record"
    """We were the only client, so reads stay evidence until our next write."""
    PROXY = "proxy"
    """Each step has its own reads, made with its client's credentials."""
    PASSIVE = "passive"
    """Other clients' traffic, with no reads of ours."""


class Purpose(StrEnum):
    TEST = "test"
    SETUP = "setup"
    PROBE = "probe"
    CLEANUP = "cleanup"
    PASSED = "passed"
    """Never evidence: forwarded by the proxy unjudged, or read to see whether other clients are writing."""


class Disturbance(Struct, omit_defaults=True):
    """What else went on during one request."""

    step: int
    started: _Time
    rows: dict[str, list[str]] = {}
    """By the operation that lists them, the ids of the rows that other clients added, changed or removed."""
    repeated: bool = False
    """Its test was made again, and the later one counts."""


class Heading(Struct, kw_only=True):
    format: str = FORMAT
    version: int = VERSION
    mode: Mode = Mode.PASSIVE
    base_url: str | None = None
    seed: int | None = None
    strategy: str | None = None
    document: str | None = None
    facts: Facts | None = None
    """Those that it is judged with. None where its maker knew no document."""
    survey: Annotated[int, Meta(ge=0, le=2**31 - 1)] = 0
    """How many of its first exchanges are the survey's."""
    disturbances: list[Disturbance] = []


class Request(Struct, kw_only=True, omit_defaults=True, gc=False):
    """Headers and JSON stay unparsed until something asks for them; most of a cassette's are never needed."""

    method: str
    url: str
    headers: Raw = _NO_HEADERS
    json: Raw = NO_JSON
    text: str | None = None
    base64: str | None = None
    omitted: str | None = None


class Response(Struct, kw_only=True, omit_defaults=True, gc=False):
    status: int
    headers: Raw = _NO_HEADERS
    json: Raw = NO_JSON
    text: str | None = None
    base64: str | None = None
    omitted: str | None = None


Message = Request | Response


class Exchange(Struct, kw_only=True, omit_defaults=True, gc=False):
    step: int
    role: Purpose
    started: _Time
    ended: _Time
    request: Request
    response: Response | None = None
    error: str | None = None
    server: str | None = None
    created: str | None = None
    situation: Situation | None = None
    lane: Annotated[int, Meta(ge=0, le=limits.WORKERS)] = 0
    """The worker that sent it; 0 while nothing else ran."""

    @property
    def status(self) -> int | None:
        return self.response.status if self.response else None

    @property
    def succeeded(self) -> bool:
        return self.response is not None and 200 <= self.response.status < 300


def headers_of(message: Message) -> Pairs:
    try:
        return _read_headers(message.headers)
    except (ValueError, RecursionError):
        return []


def header_of(message: Message, name: str) -> str | None:
    values = [value for key, value in headers_of(message) if key.lower() == name.lower()]
    return ", ".join(values) if values else None


def raw_headers(headers: Pairs) -> Raw:
    return Raw(json.encode([(valid_text(name), valid_text(value)) for name, value in headers]))


def valid_text(text: str) -> str:
    """Without the lone surrogates that stand for undecodable bytes, which JSON cannot hold."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def answered_by(first: Exchange, later: Exchange) -> Exchange:
    """One step's request with the answer of its last retry or redirect. A 303 still says where that came from."""
    response = later.response
    if response and first.response and first.status == 303 and not header_of(response, "location"):
        location = [pair for pair in headers_of(first.response) if pair[0].lower() == "location"]
        response = structs.replace(response, headers=raw_headers(headers_of(response) + location))
    return Exchange(
        step=first.step,
        role=first.role,
        started=first.started,
        ended=later.ended,
        request=first.request,
        response=response,
        error=later.error,
        server=first.server,
        created=later.created or first.created,
        situation=first.situation,
        lane=first.lane,
    )
