"""`clean`: delete what a recording created and did not remove."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from petit_replay.cassette.format import header_of
from petit_replay.cassette.reader import Cassette
from petit_replay.cassette.redaction import Redactor
from petit_replay.check.ledger import Ledger, PendingClaims
from petit_replay.live.cleanup import Cleaner
from petit_replay.live.client import Client
from petit_replay.live.connection import Connection
from petit_replay.live.credentials import Credentials
from petit_replay.live.wire import DirectWire, Http
from petit_replay.spec.document import Spec
from petit_replay.spec.urls import base_url, redirect_target


@dataclass
class Cleaned:
    removed: int
    leftovers: list[str]
    warnings: list[str]


def clean(path: Path, url: str, connection: Connection, spec: Spec | None = None) -> Cleaned:
    """The document is needed only to place an API key."""
    cassette, ledger, pending = Cassette(path), Ledger(), PendingClaims(path, Redactor())
    heading = cassette.heading
    for exchange in cassette:
        # With no document at recording time, only HTTP's own word says what a request created.
        if not heading.document and exchange.status == 201 and exchange.response and heading.base_url:
            exchange.created = redirect_target(
                heading.base_url, exchange.request.url, header_of(exchange.response, "location")
            )
        ledger.note(exchange)
    pending.load()
    base = base_url(url)
    with closing(Http.of(connection)) as http:
        client = Client(
            DirectWire(base, http, lambda exchange: None), base, connection, Credentials(connection, spec, base, str)
        )
        cleaner = Cleaner(client, Spec(str(path), {"openapi": "3.1.0"}), ledger, pending)
        cleaner.finish(verify_first=True)
    spared = [f"{each} was left alone: it shows nothing that the recording sent to it" for each in cleaner.spared]
    return Cleaned(cleaner.removed, cleaner.leftovers(), cassette.warnings + spared)
