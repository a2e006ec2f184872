"""The requests that show a failure again from nothing. What the service assigns becomes a variable."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import count
from typing import Any
from urllib.parse import quote, unquote

import msgspec

from petit_replay.apostl.grounds import Ground, Origin
from petit_replay.apostl.values import ABSENT, as_text, last_segment_of
from petit_replay.cassette.format import Exchange, header_of
from petit_replay.judge.addresses import written_url
from petit_replay.judge.evidence import Span
from petit_replay.judge.verdicts import Judgement
from petit_replay.judge.versions import sent_version
from petit_replay.model.conflicts import idempotency_key, version_of
from petit_replay.model.envelopes import whole_fields
from petit_replay.model.resources import Kind
from petit_replay.model.situations import STALE
from petit_replay.openapi.urls import fill
from petit_replay.report.describe import call_of
from petit_replay.report.events import Capture, Reproduction, Resend, Traffic
from petit_replay.report.mentions import Key, Mention, Route, distinctive, leaves
from petit_replay.report.prelude import Prelude, Request, needs_of
from petit_replay.report.trail import Trail
from petit_replay.text import words

_MOST_READS = 3
_CLOCK_DIGITS = 8
_decode = msgspec.json.Decoder(float_hook=Decimal).decode
_encode = msgspec.json.Encoder(decimal_format="number").encode


class Reproducer:
    def __init__(self, trail: Trail, traffic: Callable[[Exchange, Span], Traffic]) -> None:
        self._trail, self._traffic = trail, traffic
        self._requests: dict[int, Request | None] = {}

    def of(self, result: Judgement, grounds: list[Ground], fields: Iterable[str]) -> Reproduction:
        spec, before, after = result.after.spec, result.before, result.after.closed_copy()

        def request(exchange: Exchange | None, span: Span | None = None) -> Request | None:
            call = call_of(spec, exchange, span)
            return Request(exchange, call) if call and exchange else None

        def reads(origin: Origin, span: Span) -> list[Request]:
            urls = dict.fromkeys(
                side.url for each in grounds for side in (each.left, each.right) if side.origin is origin
            )
            exchanges = [reading.exchange for url in urls if (reading := span.known(url))]
            return [
                each for each in map(request, exchanges[:_MOST_READS]) if each and each.exchange is not result.exchange
            ]

        first, last = reads(Origin.READ_BEFORE, before), reads(Origin.READ, after)
        failed = request(result.exchange, after)
        script = _Script(lambda exchange: self._traffic(exchange, after), (before, after))
        if not failed:
            return script.of([], last, {*last})
        earlier = list(filter(None, map(request, self._trail.before(failed.exchange))))
        rival = request(self._trail.rival_of(failed.exchange))
        every = [each for explanation in (result.failures or {}).values() for each in explanation.grounds]
        prelude = Prelude(
            earlier, failed, needs_of(failed, [*first, *last, *filter(None, [rival])], every if grounds else [], fields)
        )
        statuses = {
            side.url for each in grounds for side in (each.left, each.right) if side.is_status or side.status >= 400
        }
        shown = {each for each in (*first, *last) if each.exchange.request.url in statuses} | (
            {failed} if not last or first or rival else set()
        )
        found = script.of(prelude.requests, [*first, *filter(None, [rival]), failed, *last], shown, rival)
        # An id that nothing made may be one that was meant to be absent.
        absent = {
            unquote(part)
            for each in before.readings.values()
            if each.status >= 400
            for part in each.exchange.request.url.split("/")
        }
        there = (
            key for key in prelude.unmade if key.text not in absent and not (failed.creates and key == failed.subject)
        )
        found.needs = sorted(f"{key.resource.noun} {key.text}" for key in there if key.resource)
        return found


class _Script:
    def __init__(self, traffic: Callable[[Exchange], Traffic], spans: tuple[Span, Span]) -> None:
        self._traffic, self._spans = traffic, spans
        self._found = Reproduction()
        self._sent: list[tuple[Request, Resend]] = []
        self._names: set[str] = set()
        self._keys: dict[str, str] = {}
        self._text = ""

    def of(
        self, prelude: list[Request], main: list[Request], with_status: set[Request], racing: Request | None = None
    ) -> Reproduction:
        resends = [(each, Resend(self._traffic(each.exchange))) for each in (*prelude, *main)]
        self._text = msgspec.json.encode([resend for _, resend in resends]).decode()
        for request, resend in resends:
            resend.shows_status, resend.is_racing = request in with_status, request is racing
            self._use_ids(request, resend.request)
            self._use_version(request, resend.request)
            self._use_fresh_key(request, resend.request)
            self._sent.append((request, resend))
            self._found.requests.append(resend)
        return self._found

    def _name(self, wish: str) -> str:
        """One that no request holds already, so that a service's own text is never taken for it."""
        parts = words(wish)
        # With an underscore, it is no name that a shell gives a meaning to.
        stem = "_".join(parts if parts[1:] and parts[0].isalpha() else ["new", *(parts or ["value"])])
        names = (stem if number == 1 else f"{stem}{number}" for number in count(1))
        name = next(each for each in names if each not in self._names and f"${{{each}}}" not in self._text)
        self._names.add(name)
        return name

    def _variable(self, key: Key) -> str | None:
        """For what an earlier request was answered, but did not send."""
        makers = [pair for pair in self._sent if pair[0].creates and pair[0].subject == key] if key.resource else []
        holders = (pair for pair in self._sent if key.text in pair[0].texts and pair[0].call.role.writes)
        maker, resend = makers[-1] if makers else next(holders, (None, None))
        if (
            not maker
            or not resend
            or key.text in maker.sent_texts
            or (maker.call.role.names_its_thing and not distinctive(key.text))
        ):
            return None
        if not (capture := _where(maker, key.text)):
            return None
        same = (each for each in resend.captures if (each.place, each.header) == (capture.place, capture.header))
        if known := next(same, None):
            return known.variable
        noun = maker.call.role.resource.noun if maker.call.role.resource else "thing"
        is_id = maker.subject is not None and maker.subject.text == key.text
        capture.variable = self._name(f"{noun} {'id' if is_id or not capture.place else capture.place[-1]}")
        resend.captures.append(capture)
        return capture.variable

    def _use_ids(self, request: Request, traffic: Traffic) -> None:
        changes = [(each, f"${{{name}}}") for each in request.mentions if (name := self._variable(each.key))]
        _change_url(request, traffic, [pair for pair in changes if pair[0].location != "body"])
        _change_body(traffic, [(each.at, each.key.text, new) for each, new in changes if isinstance(each.at, tuple)])

    def _use_version(self, request: Request, traffic: Traffic) -> None:
        """The recorded one was that of another thing, so it is read again: for a stale write, one update earlier."""
        role, version, old = request.call.role, version_of(request.call.role), sent_version(request.call)
        reader = role.resource.role(Kind.READ) if role.resource else None
        url = written_url(request.call) if version and old is not None and reader else None
        readings = (span.known(url or "") for span in self._spans)
        reading = next(filter(None, readings), None)
        own = [resend for each, resend in self._sent if each.subject == request.subject and each.call.role.writes]
        if (
            not version
            or not reader
            or not reading
            or not own
            or not (call := call_of(request.call.spec, reading.exchange))
        ):
            return
        place = [*reader.address.shown_at, *version.place] if version.place else []
        capture = Capture(self._name("version tag"), list(place), "" if place else "etag")
        read = Resend(self._traffic(reading.exchange), [capture])
        self._use_ids(Request(reading.exchange, call), read.request)
        requests, is_stale = self._found.requests, request.exchange.situation == STALE and len(own) > 1
        position = next(at for at, each in enumerate(requests) if each is own[-1])
        requests.insert(position if is_stale else position + 1, read)
        new = f"${{{capture.variable}}}"
        if not version.parameter:
            _change_body(traffic, [((*role.address.sent_at, *version.place), as_text(old), new)])
        else:
            _change_parameter(traffic, version.parameter.name, as_text(old), new)

    def _use_fresh_key(self, request: Request, traffic: Traffic) -> None:
        """The service remembers the recorded one. The new one keeps its length and form."""
        key = idempotency_key(request.call.role)
        if key and (old := request.call.argument(key)) is not ABSENT:
            if not self._found.fresh:
                self._found.fresh.append(self._name("run mark"))
            _change_parameter(
                traffic, key.name, as_text(old), f"${{{self._found.fresh[0]}}}{as_text(old)[_CLOCK_DIGITS:]}"
            )


def _where(maker: Request, text: str) -> Capture | None:
    role = maker.call.role
    usual = whole_fields((*role.address.shown_at, *role.resource.id_at)) if role.resource else ()
    places = sorted(
        leaves(maker.answer), key=lambda leaf: tuple(name for name in leaf[0] if isinstance(name, str)) != usual
    )
    for route, value in places:
        if as_text(value) == text or ("/" in as_text(value) and last_segment_of(value) == text):
            return Capture("", list(route), is_last_segment=as_text(value) != text)
    location = header_of(maker.exchange.response, "location") if maker.exchange.response else None
    return Capture("", header="location", is_last_segment=True) if last_segment_of(location) == text else None


def _swapped(text: str, old: str, new: str) -> str:
    """Its last appearance as a whole segment, or as one of several values."""
    spellings = "|".join(map(re.escape, {old, quote(old, safe="")}))
    found = list(re.finditer(rf"(?:^|(?<=[/,])|(?<=%2[CF]))(?:{spellings})(?=$|[/,?]|%2[CF])", text))
    return text[: found[-1].start()] + new + text[found[-1].end() :] if found else text


def _change_url(request: Request, traffic: Traffic, changes: list[tuple[Mention, str]]) -> None:
    texts, path = dict(request.call.texts), request.exchange.request.url.partition("?")[0]
    for mention, new in changes:
        if mention.location == "path":
            texts[str(mention.at)] = _swapped(texts[str(mention.at)], mention.key.text, new)
        else:
            _change_parameter(traffic, str(mention.at), mention.key.text, new)
    address, mark, query = traffic.url.partition("?")
    if texts != request.call.texts and address.endswith(path):
        filled = fill(request.call.operation.path.partition("?")[0], texts.__getitem__).rstrip("/")
        traffic.url = f"{address.removesuffix(path)}{filled}{'/' * path.endswith('/')}{mark}{query}"


def _change_parameter(traffic: Traffic, name: str, old: str, new: str) -> None:
    plain = name.lower().replace("_", "-")
    traffic.request_headers = [
        (each, new if each.lower() == plain and value == old else value) for each, value in traffic.request_headers
    ]
    address, mark, query = traffic.url.partition("?")
    traffic.url = address + mark + _changed_pairs(query, name, old, new)


def _changed_pairs(encoded: str, name: str, old: str, new: str) -> str:
    pairs = (pair.partition("=") for pair in encoded.split("&"))
    return "&".join(
        key + sign + (_swapped(text, old, new) if unquote(key).partition("[")[0] == name.partition("[")[0] else text)
        for key, sign, text in pairs
    )


def _change_body(traffic: Traffic, changes: list[tuple[Route, str, str]]) -> None:
    if not changes or not traffic.request_body or traffic.is_request_cut:
        return
    try:
        body: Any = {"": _decode(traffic.request_body)}
    except ValueError:
        for route, old, new in changes:
            name = str(route[0]) if route else ""
            part = re.compile(rf'(name="{re.escape(name)}"\r\n(?:.+\r\n)*\r\n){re.escape(old)}(?=\r\n)')
            form = _changed_pairs(traffic.request_body, name, old, new)
            traffic.request_body = part.sub(lambda match, new=new: match[1] + new, form)  # type: ignore[misc]
        return
    for route, old, new in changes:
        holder, (*outer, last) = body, ("", *route)
        try:
            for name in outer:
                holder = holder[name]
            value = holder[last]
        except (LookupError, TypeError):
            continue
        if isinstance(value, str):
            holder[last] = _swapped(value, old, new)
        elif type(value) is int:
            holder[last] = msgspec.Raw(new)
    traffic.request_body = _encode(body[""]).decode()
