"""Loading a document that may have to be looked for, and may stand behind the service's own credentials."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

from petit_replay.errors import DocumentError, OptionError
from petit_replay.jobs.finding import Found, Search, base_url_at, is_bare_origin
from petit_replay.openapi.locations import without_url_secrets
from petit_replay.openapi.source import Download, data_of
from petit_replay.openapi.urls import base_path, base_url, is_loopback, is_url, origin, origin_url
from petit_replay.spec import Infer, Spec, read_spec
from petit_replay.transport.connection import Connection

Source = str | PathLike[str] | Mapping[str, Any]
_GIVEN_AS_DATA = "the document"


def load_spec(
    source: Source,
    overlays: Sequence[str | PathLike[str]],
    infer: Infer,
    connection: Connection,
    skip_promises: Sequence[str] = (),
) -> Spec:
    if isinstance(source, Mapping):
        data = data_of(source, _GIVEN_AS_DATA)
        return read_spec(_GIVEN_AS_DATA, overlays, infer, _download(connection), skip_promises, data)
    if not isinstance(source, str | PathLike):
        raise OptionError(f"expected a document as a path, a URL or a dict, got {type(source).__name__}.")
    if not is_url(location := fspath(source)):
        return read_spec(location, overlays, infer, _download(connection), skip_promises)
    try:
        found, download = _find(location, connection)
    except DocumentError as error:
        raise DocumentError(without_url_secrets(str(error))) from None
    spec = read_spec(found.url, overlays, infer, download, skip_promises, found.data)
    # Elsewhere, a mistyped URL of a document must not turn into consent to write to its host.
    if is_bare_origin(location) or (found.url != location and is_loopback(location)):
        if "@" not in location:
            spec.found_at = base_url(base_url_at(location, spec, download), location)
            for operation in (each for each in spec.operations if each.server):
                operation.server = origin_url(location) + base_path(spec.absolute(operation.server or ""))
    return spec


def base_url_of(spec: Spec, service: str, connection: Connection) -> str:
    """Where the document's API begins on a service that was started for it."""
    return base_url_at(service, spec, _download(replace(connection, url=service), service))


def _download(connection: Connection, url: str | None = None) -> Download:
    headers = {}
    if url and _is_the_services(url, connection):
        from petit_replay.transport.credentials import fixed_headers

        headers = dict(fixed_headers(connection))
    return Download(headers, connection.verify, str(connection.cert) if connection.cert else None, connection.timeout)


def _is_the_services(url: str, connection: Connection) -> bool:
    return not connection.url or origin(connection.url) == origin(url)


def _find(url: str, connection: Connection) -> tuple[Found, Download]:
    download = _download(connection, url)
    search = Search(url, download)
    try:
        return search.run(), download
    except DocumentError:
        # With no --url, a document elsewhere may belong to another host than the service.
        is_named = connection.url or is_bare_origin(url) or is_loopback(url)
        if not (search.locked and connection.login and is_named and _is_the_services(url, connection)):
            raise
    from petit_replay.transport.login.login import Login

    base = base_url(connection.url or origin_url(url))
    shown = Login(connection, None, base, list(download.headers.items()), str, search.locked).current()
    download = replace(download, headers=dict(shown.all_headers(base)) | dict(download.headers))
    return Search(url, download).run(), download
