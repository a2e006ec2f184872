"""Telling a user what a write changed that was not the run's, and how to put it back."""

import msgspec

from petit_replay.cassette.bodies import make_request, make_response, value_of
from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.cassette.redaction import Redactor
from petit_replay.generate.requests import Outgoing
from petit_replay.model.envelopes import value_at, wrap
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.refs import mapping
from petit_replay.report.events import Damage, Harm, Traffic
from petit_replay.safety.consent import UNMODELLED
from petit_replay.safety.requests import request_to, writable_part
from petit_replay.safety.tripwire import Change, Trip


def harm_done(
    trips: list[Trip], unexplained: list[Change], selection: Selection, base_url: str, redactor: Redactor
) -> list[Harm]:
    harm = []
    for trip in trips:
        operation = trip.role.operation
        was_asked_for = trip.role.kind in UNMODELLED and selection.names_exactly(operation)
        rows = [_damage(change, operation, base_url, redactor) for change in trip.changes]
        harm.append(Harm(operation.label, trip.step, rows, is_fault=not was_asked_for))
    if unexplained:
        harm.append(Harm(None, None, [_damage(change, None, base_url, redactor) for change in unexplained]))
    return harm


def _damage(change: Change, culprit: Operation | None, base_url: str, redactor: Redactor) -> Damage:
    # Redacted as the read that showed it was, since the URL can say what is secret.
    read = Exchange(
        step=0, role=Purpose.PROBE, started=0, ended=0, request=make_request("GET", change.thing.path, [], b"")
    )
    read.response = make_response(200, [], msgspec.json.encode(change.old))
    public = redactor.exchange(read)
    old = mapping(value_of(public.response or read.response))
    damage = Damage(public.request.url, old, list(change.new))
    if request := _repair(Change(change.thing, old, change.new), culprit):
        url = base_url + redactor.url(request.url)
        damage.repair = Traffic(
            request.method, url, None, request.headers, request.body.decode(errors="replace") or None
        )
    return damage


def _repair(change: Change, culprit: Operation | None) -> Outgoing | None:
    """By another operation than the one that did the harm, where there is one."""
    thing = change.thing
    resource = thing.resource
    roles = list(filter(None, map(resource.role, UPDATES))) if change.new else resource.creators
    role = min(roles, key=lambda each: each.operation is culprit, default=None)
    if not role:
        return None
    fields = {name: change.old.get(name) for name in change.new} if role.kind is Kind.PATCH else change.old
    identity = wrap(value_at(change.old, resource.id_at) or thing.id, resource.id_at) if role.address.is_in_body else {}
    return request_to(
        role, thing.texts, (fields if role.kind is Kind.PATCH else writable_part(role, fields)) | identity
    )
