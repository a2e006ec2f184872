"""Finding a service's document, and where its API begins. Only the origin that the user named is asked."""

import re
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple
from urllib.parse import urljoin, urlsplit

from petit_replay.errors import DocumentError
from petit_replay.openapi.source import Download, NoDocument, Unfetchable, read_data
from petit_replay.openapi.urls import base_path, origin, origin_url
from petit_replay.spec import Spec

USUAL_PATHS = (
    "/openapi.json",
    "/openapi.yaml",
    "/swagger.json",
    "/api/schema/",
    "/v3/api-docs",
    "/swagger/v1/swagger.json",
    "/openapi/v1.json",
    "/api-json",
    "/docs-json",
    "/api/docs-json",
    "/api/openapi.json",
    "/api/v1/openapi.json",
    "/api/swagger.json",
    "/api/v1/swagger.json",
    "/api/v1/schema/",
    "/v1/openapi.json",
    "/docs/openapi.json",
    "/docs/json",
    "/documentation/json",
    "/schema/",
    "/schema/openapi.json",
    "/swagger/doc.json",
    "/swagger.yaml",
    "/openapi.yml",
    "/openapi",
    "/q/openapi",
    "/v2/api-docs",
    "/api-docs",
    "/api-docs/v1/swagger.yaml",
    "/api/docs",
    "/apispec_1.json",
    "/docs",
    "/swagger/",
)
_FILE_ENDINGS = (".json", ".yaml", ".yml")
# As Swagger UI, Redoc and their like are told where the document is.
_NAMED_IN_PAGE = re.compile(r"""(?:\burl["']?\s*:|\b(?:spec-?url|data-url|apiDescriptionUrl)\s*=)\s*["']([^"'\s]+)""")
_NAMED_TRIED = 3


class Found(NamedTuple):
    url: str
    data: Any


def is_bare_origin(url: str) -> bool:
    return origin(url) is not None and not any(part.strip("/") for part in urlsplit(url)[2:4])


def _is_document(data: Any) -> bool:
    return isinstance(data, dict) and any(
        isinstance(data.get(key), str | float | int) for key in ("openapi", "swagger")
    )


class Search:
    def __init__(self, given: str, download: Download) -> None:
        self.locked: list[str] = []
        """The URLs that asked for credentials."""
        self._given, self._download = given, download
        self._pages: list[tuple[str, str]] = []

    def run(self) -> Found:
        """What the given URL holds, unless that is no document and the URL may be the service's own."""
        given, is_bare = self._given, is_bare_origin(self._given)
        is_file = not origin(given) or "?" in given or urlsplit(given).path.lower().endswith(_FILE_ENDINGS)
        first: DocumentError | None = None
        try:
            data = self._read(given)
            if is_file or _is_document(data):
                return Found(given, data)
        except DocumentError as error:
            if is_file or isinstance(error, Unfetchable) or not (is_bare or isinstance(error, NoDocument)):
                raise
            first = error
        if found := self._elsewhere():
            return found
        if not is_bare:
            if first:
                raise first
            return Found(given, data)
        if locked := [url for url in self.locked if url != given]:
            raise DocumentError(
                f"{given}: found no OpenAPI document, but {urlsplit(locked[0]).path} asks for credentials. "
                "Give them with --login, -H or --auth, or name the document's file."
            )
        raise DocumentError(
            f"{given}: found no OpenAPI document at {', '.join(USUAL_PATHS[:5])} or the other usual paths. "
            f"Name its file or URL, and the service with --url {origin_url(given)}"
        )

    def _elsewhere(self) -> Found | None:
        asked = {self._given}
        for url in self._candidates():
            if url not in asked and origin(url) == origin(self._given):
                asked.add(url)
                try:
                    if _is_document(data := self._read(url)):
                        return Found(url, data)
                except Unfetchable:
                    raise
                except DocumentError as error:
                    if url.endswith(_FILE_ENDINGS) and not isinstance(error, NoDocument):
                        raise  # It is there, and broken.
        return None

    def _candidates(self) -> Iterator[str]:
        yield from self._named_in_pages()
        for root in dict.fromkeys((self._given.rstrip("/"), origin_url(self._given))):
            yield from (root + path for path in USUAL_PATHS)
        yield from self._named_in_pages()

    def _named_in_pages(self) -> list[str]:
        named = [(url, name) for url, page in self._pages for name in _NAMED_IN_PAGE.findall(page)]
        likely = [(url, name) for url, name in named if re.search(r"(?i)openapi|swagger|schema|spec|docs", name)]
        return [urljoin(url, name) for url, name in likely[:_NAMED_TRIED] if "[" not in name and "]" not in name]

    def _read(self, url: str) -> Any:
        try:
            return read_data(url, self._download)
        except NoDocument as missing:
            self.locked += [url] if missing.is_locked else []
            self._pages.append((url, missing.page))
            raise


def base_url_at(service: str, spec: Spec, download: Download) -> str:
    """On the origin of `service`, whatever host the document names. Where that leaves a choice, a read settles it."""
    from petit_replay.transport.http import Http, NoResponse
    from petit_replay.transport.login.login import plain_reads

    root = origin_url(service)
    paths = [base_path(each) for each in spec.servers]
    folder = urlsplit(spec.name).path.rstrip("/").rpartition("/")[0] if origin(spec.name) else ""
    choices = list(dict.fromkeys(root + path for path in (*paths, base_path(service), "", folder)))
    with closing(Http(download.timeout, download.verify, download.cert)) as http:

        def answers(url: str) -> bool:
            try:
                status, headers, _ = http.transfer(
                    "GET", url, [("Accept", "application/json"), *download.headers.items()], b""
                )
            except NoResponse:
                return False
            is_page = any(name.lower() == "content-type" and "html" in value for name, value in headers)
            return status != 404 and not (status == 200 and is_page)

        reads = plain_reads(spec) if len(choices) > 1 else []
        return next((base for base in choices if any(answers(base + path) for path in reads)), choices[0])
