"""Removing what a run created."""

import time
from collections.abc import Callable, Container
from contextlib import suppress

from petit_replay.apostl.values import Unknown
from petit_replay.cassette.bodies import value_of
from petit_replay.cassette.format import Exchange, Purpose, header_of
from petit_replay.check.evidence import Span
from petit_replay.check.ledger import Ledger, Owned, PendingClaims, is_marked_deleted
from petit_replay.check.ownership import distinctive_strings, find_claimed
from petit_replay.live.client import Client
from petit_replay.live.wire import Ticket
from petit_replay.spec.document import Spec
from petit_replay.spec.model import GONE

_TICKET = Ticket(0, Purpose.CLEANUP)
_PAUSE = 0.1


class Cleaner:
    """`spec` may be one with no operations: `clean` has only a cassette to go by."""

    def __init__(self, client: Client, spec: Spec, ledger: Ledger, pending: PendingClaims) -> None:
        self._client, self._spec, self._ledger, self._pending = client, spec, ledger, pending
        self.on_read: Callable[[Exchange], None] = lambda exchange: None
        self.on_delete: Callable[[Exchange], None] = lambda exchange: None
        self.removed = 0
        self.spared: list[str] = []
        """URLs that now show something else than what was created there."""
        self._stuck: dict[str, str] = {}

    def _get(self, url: str) -> Exchange:
        self.on_read(exchange := self._client.bare("GET", url, _TICKET))
        return exchange

    def _can_read(self, url: str) -> bool:
        return not self._spec.operations or self._spec.role_at("GET", url) is not None

    def find_lost(self) -> None:
        """Look for what creates made whose answers never came."""
        for claim in list(self._pending.claims):
            if claim.updates:
                self._ledger.mark(claim.updates, claim.marks)
            if url := find_claimed(claim, Span(self._spec, self._client.base_url, self._get)):
                self._ledger.add(url, claim.marks)
            if url or claim.is_decidable:
                self._pending.remove(claim)

    def sweep(self, keep: Container[str] = (), verify_first: bool = False) -> None:
        """Delete everything in the ledger except `keep`. What resists is not tried again until `finish`."""
        for owned in self._ledger.newest_first():
            if owned.url in self._ledger and owned.url not in keep and owned.url not in self._stuck:
                if verify_first and not self._is_still_ours(owned):
                    self._ledger.release(owned.url)
                else:
                    self.remove(owned.url)

    def remove(self, url: str) -> None:
        exchange = self._client.bare("DELETE", url, _TICKET)
        self.on_delete(exchange)
        if exchange.status in (412, 428) and (read := self._get(url).response) and (etag := header_of(read, "etag")):
            self.on_delete(exchange := self._client.bare("DELETE", url, _TICKET, etag))
        if exchange.status in (404, 410) or (
            self._is_gone(url, exchange) if self._can_read(url) else exchange.succeeded
        ):
            self.removed += exchange.succeeded
            self._ledger.release(url)
        else:
            self._ledger.add(url)
            answer = f"answered {exchange.status}" if exchange.response else f"got no response: {exchange.error}"
            self._stuck[url] = f"DELETE {answer}" + (", but it is still there" if exchange.succeeded else "")

    def _is_gone(self, url: str, deletion: Exchange) -> bool:
        settle = self._client.connection.settle
        deadline = time.monotonic() + ((5 if deletion.status == 202 else 0) if settle is None else settle)
        while True:
            read = self._get(url)
            if not read.response or not read.succeeded:
                return deletion.succeeded or (read.status in GONE and deletion.status == read.status)
            if is_marked_deleted(read.response):
                return True
            if not deletion.succeeded or time.monotonic() >= deadline:
                return False
            time.sleep(_PAUSE)

    def _is_still_ours(self, owned: Owned) -> bool:
        """Long after a run, an id may belong to something else. What we made still holds a string that we sent."""
        read = self._get(owned.url)
        if read.response and read.succeeded and owned.marks:
            with suppress(Unknown):
                shown = distinctive_strings(value_of(read.response))
                if shown and {mark.lower() for mark in owned.marks}.isdisjoint(map(str.lower, shown)):
                    self.spared.append(owned.url)
                    return False
        return read.status not in (404, 410)

    def finish(self, verify_first: bool = False) -> None:
        self.find_lost()
        self.sweep(verify_first=verify_first)
        # A refusal may have come from something that referred to it and is gone by now.
        self._stuck = {url: why for url, why in self._stuck.items() if "answered 2" in why}
        self.sweep()

    def leftovers(self) -> list[str]:
        left = [f"{owned.url} ({self._stuck.get(owned.url, 'not deleted')})" for owned in self._ledger.newest_first()]
        return left + [f"whatever {claim.request} created (its answer gave no id)" for claim in self._pending.claims]
