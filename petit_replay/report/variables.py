"""Turning what a service assigns, such as ids and versions, into variables that later requests use."""

import re
from collections.abc import Callable
from itertools import count
from urllib.parse import parse_qsl

import msgspec

from petit_replay.apostl.values import ABSENT, as_text, last_segment_of
from petit_replay.cassette.format import Exchange, header_of
from petit_replay.judge.addresses import written_url
from petit_replay.judge.evidence import Span
from petit_replay.judge.versions import sent_version
from petit_replay.model.conflicts import idempotency_key, version_of
from petit_replay.model.envelopes import whole_fields
from petit_replay.model.resources import Kind
from petit_replay.model.situations import STALE
from petit_replay.report.describe import call_of
from petit_replay.report.events import Capture, Reproduction, Resend, Traffic
from petit_replay.report.mentions import Key, distinctive, leaves
from petit_replay.report.prelude import Request
from petit_replay.report.substitution import change_body, change_parameter, change_url
from petit_replay.text import words

_CLOCK_DIGITS = 8
_COUNTS = re.compile("(?i)offset|skip|start|page|index")


class Variables:
    def __init__(self, traffic: Callable[[Exchange], Traffic], spans: tuple[Span, Span]) -> None:
        self._traffic, self._spans = traffic, spans
        self._found = Reproduction()
        self._sent: list[tuple[Request, Resend]] = []
        self._names: set[str] = set()
        self._keys: dict[str, str] = {}
        self._text = ""

    def applied_to(
        self, requests: list[Request], with_status: set[Request], racing: Request | None = None
    ) -> Reproduction:
        resends = [(each, Resend(self._traffic(each.exchange))) for each in requests]
        self._text = msgspec.json.encode([resend for _, resend in resends]).decode()
        for request, resend in resends:
            resend.shows_status, resend.is_racing = request in with_status, request is racing
            self._use_ids(request, resend.request)
            self._use_version(request, resend.request)
            self._use_fresh_key(request, resend.request)
            self._sent.append((request, resend))
            self._found.requests.append(resend)
        return self._found

    def add_next_page(self, page: Request) -> None:
        """A cursor comes from the page before, which is asked for once more since it is not shown when captured."""
        (previous, shown), resend = self._sent[-1], Resend(self._traffic(page.exchange))
        asked = parse_qsl(previous.exchange.request.url.partition("?")[2])
        for name, text in parse_qsl(page.exchange.request.url.partition("?")[2]):
            is_cursor = (name, text) not in asked and not (text.isdigit() and _COUNTS.search(name))
            if is_cursor and (capture := _where(previous, text)):
                capture.variable = self._name("next cursor")
                self._found.requests.append(Resend(shown.request, [capture]))
                change_parameter(resend.request, name, text, f"${{{capture.variable}}}")
        self._use_ids(page, resend.request)
        self._found.requests.append(resend)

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
        change_url(request, traffic, [pair for pair in changes if pair[0].location != "body"])
        change_body(traffic, [(each.at, each.key.text, new) for each, new in changes if isinstance(each.at, tuple)])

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
            change_body(traffic, [((*role.address.sent_at, *version.place), as_text(old), new)])
        else:
            change_parameter(traffic, version.parameter.name, as_text(old), new)

    def _use_fresh_key(self, request: Request, traffic: Traffic) -> None:
        """The service remembers the recorded one. The new one keeps its length and form."""
        key = idempotency_key(request.call.role)
        if key and (old := request.call.argument(key)) is not ABSENT:
            if not self._found.fresh:
                self._found.fresh.append(self._name("run mark"))
            change_parameter(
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
