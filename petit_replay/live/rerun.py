"""Sending a recording's steps again, with the ids that the service assigns this time."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode

from petit_replay.apostl.values import ABSENT, PLACEHOLDER, as_text, last_segment_of, url_text
from petit_replay.cassette.bodies import bytes_of
from petit_replay.cassette.format import Exchange, Purpose, answered_by, headers_of
from petit_replay.errors import Unavailable
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.addresses import subject_of, subject_texts, thing_at
from petit_replay.judge.call import Call
from petit_replay.judge.ordering import in_lane_order
from petit_replay.judge.timeline import sound_route
from petit_replay.judge.versions import sent_version, shown_version
from petit_replay.live.steps import Sent, Stepper
from petit_replay.live.versions import with_field, with_header, with_query, with_version
from petit_replay.model.confinement import Targets, targets_of
from petit_replay.model.conflicts import idempotency_key, version_of
from petit_replay.model.envelopes import Place, unwrap, value_at, wrap
from petit_replay.model.instances import lookalike
from petit_replay.model.references import Reference
from petit_replay.model.resources import Kind, Resource
from petit_replay.model.selection import Selection
from petit_replay.model.situations import RACE, Situation
from petit_replay.model.walking import places_in, values_in
from petit_replay.openapi.media import encode_body
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.urls import fill
from petit_replay.promises.kit.situational import unused_key
from petit_replay.safety.consent import UNMODELLED
from petit_replay.spec import Spec
from petit_replay.text import word_set

_NOT_RESENT = word_set(
    "host content-length content-encoding transfer-encoding connection accept-encoding expect if-match "
    "if-none-match if-modified-since if-unmodified-since idempotency-key proxy-connection"
)
Key = tuple[Resource, str]


@dataclass(eq=False)
class Move:
    """One recorded request."""

    call: Call
    purpose: Purpose
    step: int
    makes: Key | None
    uses: set[Key]
    situation: Situation | None = None
    rival: "Move | None" = None
    """The write that was sent at the same moment."""


def moves_of(spec: Spec, exchanges: Iterable[Exchange]) -> list[Move]:
    steps: list[Exchange] = []
    for exchange in in_lane_order(exchanges):
        if (
            exchange.role in (Purpose.TEST, Purpose.SETUP)
            and steps
            and exchange.step
            and steps[-1].step == exchange.step
            and exchange.situation != RACE
        ):
            steps[-1] = answered_by(steps[-1], exchange)
        elif exchange.role in (Purpose.TEST, Purpose.SETUP) or (
            exchange.role is Purpose.CLEANUP and exchange.request.method == "DELETE" and not exchange.situation
        ):
            steps.append(exchange)
    routed = [(each, route) for each in steps if (route := sound_route(spec, each.request))]
    moves: list[Move] = []
    for number, (each, route) in enumerate(routed, 1):
        move = _move(Call(spec, route, each.request, each.response), each, number)
        move.situation = each.situation
        if move.situation == RACE and moves and moves[-1].step == move.step:
            moves[-1].rival = move
            moves[-1].uses |= move.uses
        else:
            moves.append(move)
    return moves


def _move(call: Call, exchange: Exchange, position: int) -> Move:
    role, resource = call.role, call.role.resource
    creates = role.kind is Kind.CREATE or (role.kind is Kind.REPLACE and (exchange.created or exchange.status == 201))
    text = subject_texts(call).get(resource.item_shape) if resource and creates and exchange.succeeded else None
    if resource and creates and role.id_from and not text and exchange.created:
        text = url_text(last_segment_of(exchange.created))  # Only a read told it.
    uses = {(source.resource, unquote(call.texts[name])) for name, source in role.sources.items() if not source.field}
    uses |= {(source.target, text) for source, text in uses if source.target}
    for place, referred in _id_places(call).items():
        value = value_at(call.sent_fields(), place)
        uses |= {(referred, as_text(each)) for each in (value if isinstance(value, list) else [value])}
    for place, reference in role.other_references.items():
        if (id_at := reference.id_in_value) is not None:
            uses |= {
                (reference.resource, as_text(value_at(each, id_at))) for each in values_in(call.sent_fields(), place)
            }
    return Move(
        call, exchange.role, exchange.step or position, (resource, unquote(text)) if resource and text else None, uses
    )


def _id_places(call: Call) -> dict[Place, Resource]:
    role = call.role
    own = {role.resource.id_at: role.resource} if role.resource and role.kind is not Kind.CREATE else {}
    return own | {(name,): referred for name, referred in role.references.items()}


class Rerun:
    def __init__(self, stepper: Stepper, selection: Selection, recorded: list[Move]) -> None:
        self.skipped: dict[int, str] = {}
        self._stepper, self._selection = stepper, selection
        self._assigned = {
            move.makes
            for move in recorded
            if move.makes and not move.makes[0].client_assigns_id and move.call.role.kind is Kind.CREATE
        }
        self._ids: dict[Key, str] = {}
        self._keys: dict[str, str] = {}
        """An unused idempotency key for each recorded one."""

    def play(self, move: Move) -> None:
        try:
            self._play(move)
        except Unavailable as unavailable:
            if move.purpose is not Purpose.CLEANUP:
                self.skipped[move.step] = f"{move.call.operation.label}: {unavailable}"

    def _play(self, move: Move) -> None:
        stepper = self._stepper
        if any(key in self._assigned and key not in self._ids and key != move.makes for key in move.uses):
            raise Unavailable("it uses a resource that was not created this time")
        request = self._request(move.call)
        if move.purpose is Purpose.CLEANUP:
            thing = thing_at(stepper.spec, request.method, request.url)
            if thing and (owned := stepper.ledger.at(thing.path)):
                stepper.cleaner.remove(owned)
            return
        if self._selection.excludes(move.call.operation):
            raise Unavailable("it is excluded")
        self._try_with_absent_id(move.call, stepper.call(request))
        for each, sent in self._send(move, self._up_to_date(request, move.call)):
            if sent.created and each.makes:
                self._ids[each.makes] = sent.created.id

    def _send(self, move: Move, request: Outgoing) -> list[tuple[Move, Sent]]:
        if not (rival := move.rival):
            return [(move, self._stepper.send(request, move.purpose, move.situation))]
        other = self._up_to_date(self._request(rival.call), rival.call)
        return list(zip((move, rival), self._stepper.race(request, other, move.purpose), strict=True))

    def _up_to_date(self, request: Outgoing, recorded: Call) -> Outgoing:
        """The recorded idempotency key has been used, and the recorded version was that of another thing."""
        key = idempotency_key(recorded.role)
        if key and (old := recorded.argument(key)) is not ABSENT and (unused := unused_key(key.schema)):
            put = {"header": with_header, "query": with_query, "body": with_field}[key.location]
            request = put(request, key.name, self._keys.setdefault(as_text(old), unused))
        version = version_of(recorded.role)
        is_resent = version and (version.parameter.location == "query" if version.parameter else recorded.request.json)
        if is_resent and sent_version(recorded) is not None and recorded.response and recorded.code() < 300:
            call = self._stepper.call(request)
            if (current := shown_version(call, self._stepper.session.span)) is not None:
                request = with_version(request, call, current)
        return request

    def _try_with_absent_id(self, recorded: Call, call: Call) -> None:
        """An update by an id in its body must first show that it looks that id up."""
        subject, guard = subject_of(call), self._stepper.guard
        if (
            subject
            and call.role.address.is_in_body
            and subject in self._stepper.ledger
            and guard.needs_trial(call.operation)
        ):
            absent = lookalike(subject.id, Random(subject.id))
            self._stepper.ledger.marks.made_up(absent)
            is_number = type(value_at(call.sent_fields(), subject.resource.id_at)) is int
            changes = {subject.resource.id_at: int(absent) if is_number else absent}
            self._stepper.send(self._request(recorded, changes), Purpose.SETUP)

    def _new(self, resource: Resource, old: Any) -> Any:
        if isinstance(old, list):
            return [self._new(resource, each) for each in old]
        new = self._ids.get((resource.target or resource, as_text(old)))
        return old if new is None else int(new) if type(old) is int and new.lstrip("-").isdecimal() else new

    def _renew_others(self, call: Call) -> bool:
        """References at any depth, and those that hold a URL."""
        fields = unwrap(call.request_body(), call.role.address.sent_at)
        was = repr(fields)
        for place, reference in call.role.other_references.items():
            for holder, key in places_in(fields, place) if reference.id_in_value is not None else ():
                holder[key] = self._renewed(reference, holder[key])
        return repr(fields) != was

    def _renewed(self, reference: Reference, old: Any) -> Any:
        if not reference.id_in_value or not isinstance(old, str):
            return self._new(reference.resource, old)
        identity = last_segment_of(old)
        head, found, tail = old.rpartition(url_text(identity, in_path=False))
        return head + url_text(self._new(reference.resource, identity)) + tail if identity and found else old

    def _renew_targets(self, call: Call, targets: Targets) -> bool:
        named, field = sequence(unwrap(call.request_body(), targets.place)), targets.id_field
        named[:] = [
            {**mapping(each), field: self._new(targets.resource, mapping(each).get(field))}
            if field
            else self._new(targets.resource, each)
            for each in named
        ]
        return bool(named)

    def _request(self, call: Call, overrides: dict[Place, Any] | None = None) -> Outgoing:
        role, recorded = call.role, call.request
        if recorded.omitted:
            raise Unavailable("its body was not recorded")

        def segment(name: str) -> str:
            source, old = role.sources.get(name), unquote(call.texts[name])
            reference = role.parameter_references.get(call.operation.named[name])
            new = self._new(source.resource, old) if source and not source.field else old
            new = self._renewed(reference, old) if reference and new == old else new
            return call.texts[name] if new == old else url_text(new)

        url = fill(call.operation.path.partition("?")[0], segment)
        query = [
            pair
            for pair in parse_qsl(recorded.url.partition("?")[2], keep_blank_values=True)
            if not PLACEHOLDER.search(pair[1])
        ]
        targets = targets_of(role) if role.kind in UNMODELLED else None
        if targets and targets.parameter:
            query = [
                (
                    name,
                    ",".join(self._new(targets.resource, text.split(","))) if name == targets.parameter.name else text,
                )
                for name, text in query
            ]
        named = {each.name: reference for each, reference in role.parameter_references.items()}
        query = [(name, self._renewed(named[name], text) if name in named else text) for name, text in query]
        headers = [
            (name, value)
            for name, value in headers_of(recorded)
            if name.lower() not in _NOT_RESENT and not PLACEHOLDER.search(value)
        ]
        request = Outgoing(
            recorded.method, url + (f"?{urlencode(query)}" if query else ""), headers, bytes_of(recorded)
        )
        fresh = call.answered(None)
        fields = fresh.sent_fields()
        changes = {
            place: self._new(referred, value)
            for place, referred in _id_places(call).items()
            if (value := value_at(fields, place)) is not None
        } | (overrides or {})
        has_targets = targets is not None and not targets.parameter and self._renew_targets(fresh, targets)
        has_others = bool(role.other_references and fields) and self._renew_others(fresh)
        if has_targets or has_others or any(unwrap(fields, place) != value for place, value in changes.items()):
            for place, value in changes.items():
                fields |= wrap(value, place, fields)
            if recorded.json:
                request.body = json.dumps(fresh.request_body()).encode()
            elif call.operation.body:
                content_type, request.body = encode_body(call.operation.body, fresh.request_body())
                request.headers = [
                    *(each for each in headers if each[0].lower() != "content-type"),
                    ("Content-Type", content_type),
                ]
        return request
