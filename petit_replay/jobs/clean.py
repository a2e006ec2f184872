"""`clean`: delete what a recording created and did not remove."""

import json
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from petit_replay.cassette.reader import Cassette
from petit_replay.cassette.redaction import Redactor
from petit_replay.model.selection import Selection
from petit_replay.openapi.urls import base_url
from petit_replay.safety.claims import PendingClaims
from petit_replay.safety.cleanup import Cleaner
from petit_replay.safety.recorded import read_into_ledger
from petit_replay.safety.safeguards import Safeguards
from petit_replay.spec import Spec
from petit_replay.transport.client import Client
from petit_replay.transport.connection import Connection
from petit_replay.transport.credentials import Credentials
from petit_replay.transport.http import DirectTransport, Http


@dataclass
class Cleaned:
    removed: int
    leftovers: list[str]
    warnings: list[str]


def clean(path: Path, url: str, connection: Connection, spec: Spec | None = None) -> Cleaned:
    """The document is needed only for credentials."""
    cassette, no_document = Cassette(path), Spec(str(path), {"openapi": "3.1.0"})
    safeguards = Safeguards(no_document, Selection(), PendingClaims(path, Redactor()), [])
    read_into_ledger(cassette, safeguards.ledger)
    base = base_url(url)
    with closing(Http.of(connection)) as http:
        client = Client(
            DirectTransport(base, http, lambda exchange: None),
            base,
            connection,
            Credentials(connection, spec, base, str),
        )
        cleaner = Cleaner(client, no_document, Selection(), safeguards)
        cleaner.finish()
    spared = [f"{each} was left alone: {why}" for each, why in cleaner.spared.items()]
    lost = [
        f"{each} was somebody's, and went with a DELETE of ours; it held {json.dumps(Redactor().value(row, each))}"
        for each, row in cleaner.lost.items()
    ]
    return Cleaned(cleaner.removed, lost + cleaner.leftovers.lines(), cassette.warnings + spared)
