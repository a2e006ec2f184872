"""Loading a document that may stand behind the service's own credentials."""

from collections.abc import Sequence
from os import PathLike, fspath

from petit_replay.openapi.source import Download
from petit_replay.openapi.urls import is_url, origin
from petit_replay.spec import Infer, Spec, read_spec
from petit_replay.transport.connection import Connection


def load_spec(
    source: str | PathLike[str],
    overlays: Sequence[str | PathLike[str]],
    infer: Infer,
    connection: Connection,
    skip_promises: Sequence[str] = (),
) -> Spec:
    location, headers = fspath(source), {}
    if is_url(location) and (not connection.url or origin(connection.url) == origin(location)):
        from petit_replay.transport.credentials import fixed_headers

        headers = dict(fixed_headers(connection))
    cert = str(connection.cert) if connection.cert else None
    return read_spec(
        location, overlays, infer, Download(headers, connection.verify, cert, connection.timeout), skip_promises
    )
