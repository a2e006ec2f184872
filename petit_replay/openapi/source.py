"""Reading JSON or YAML from a file or a URL."""

import json
import math
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

import msgspec

from petit_replay import limits
from petit_replay.errors import DocumentError, PetitError
from petit_replay.files import decode, read_bytes
from petit_replay.openapi.urls import is_url, origin

_MOST_REDIRECTS = 5
_PAGE = re.compile(r"\s*<[!?a-zA-Z]")
_PASSWORD_FIELD = re.compile(r"""(?i)type\s*=\s*["']?password""")
_CREDENTIALS_HINT = "Give credentials with --login, -H or --auth."


class Unfetchable(DocumentError):
    """The server gave no answer."""


class NoDocument(DocumentError):
    """The server answered with something else."""

    def __init__(self, message: str, is_locked: bool = False, page: str = "") -> None:
        super().__init__(f"{message} {_CREDENTIALS_HINT}" if is_locked else message)
        self.is_locked, self.page = is_locked, page


@dataclass(frozen=True)
class Download:
    """How a document behind a URL is asked for."""

    headers: Mapping[str, str] = field(default_factory=dict)
    verify: bool | str = True
    cert: str | None = None
    timeout: float = 30


def read_data(location: str, download: Download | None = None) -> Any:
    if is_url(location):
        data = _download(location, download or Download())
    else:
        data = read_bytes(Path(location), limits.DOCUMENT_BYTES, DocumentError)
    text = decode(data, location, DocumentError)
    if not _PAGE.match(text):
        return parse_data(text, location, DocumentError)
    if _PASSWORD_FIELD.search(text):
        raise NoDocument(f"{location}: is a login page; expected the document.", is_url(location))
    raise NoDocument(f"{location}: is a web page or other markup; expected the document as JSON or YAML.", page=text)


def data_of(given: Mapping[str, Any], name: str) -> Any:
    """A copy as JSON would give it, also of what a YAML library has read: `200` as a key, a date as a value."""
    try:
        text = json.dumps(given, default=lambda value: dict(value) if isinstance(value, Mapping) else _scalar(value))
    except (TypeError, ValueError, RecursionError) as error:
        raise DocumentError(f"{name}: cannot be written as JSON: {error}.") from None
    return parse_json(text, name, DocumentError)


def _scalar(value: object) -> Any:
    return float(value) if isinstance(value, Decimal) else msgspec.to_builtins(value, enc_hook=str)


def parse_data(text: str, name: str, failure: type[PetitError]) -> Any:
    if not text.strip():
        raise failure(f"{name}: is empty.")
    if text.lstrip().startswith(("{", "[")):
        try:
            return parse_json(text, name, failure)
        except PetitError:
            if not name.lower().endswith((".yaml", ".yml")):
                raise
    from petit_replay.openapi.yaml12 import parse_yaml

    return _within_depth(parse_yaml(text, name, failure), name, failure)


def parse_json(text: str, name: str, failure: type[PetitError]) -> Any:
    try:
        try:
            value = msgspec.json.decode(text)
        except msgspec.DecodeError:
            # The standard reader is slower, but knows the line and forgives raw control characters.
            value = json.loads(text, strict=False, parse_constant=str, parse_float=_finite)
            # Lone surrogates, which some tools write for undecodable bytes, cannot be encoded again.
            value = json.loads(json.dumps(value, ensure_ascii=False).encode(errors="replace"))
    except json.JSONDecodeError as error:
        raise failure(f"{name}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise failure(f"{name}: nested deeper than the limit of {limits.NESTING}.") from None
    except ValueError as error:
        raise failure(f"{name}: not valid JSON: {error}.") from None
    return _within_depth(value, name, failure)


def _finite(text: str) -> float | str:
    return float(text) if math.isfinite(float(text)) else text


def is_too_deep(value: Any) -> bool:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(limits.NESTING):
        if not level:
            break
        level = [
            child
            for node in level
            for child in (node.values() if isinstance(node, dict) else node)
            if isinstance(child, dict | list)
        ]
    return bool(level)


def _within_depth(value: Any, name: str, failure: type[PetitError]) -> Any:
    if is_too_deep(value):
        raise failure(f"{name}: nested deeper than the limit of {limits.NESTING}.")
    return value


def network_cause(error: BaseException) -> str:
    """The innermost cause in the chain that requests and urllib3 build."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return str(getattr(error, "strerror", None) or error or type(error).__name__)


def _download(url: str, download: Download) -> bytes:
    import requests
    import urllib3

    from petit_replay.adapter import ServiceAdapter

    deadline = time.monotonic() + download.timeout
    address = url
    try:
        with requests.Session() as session:
            session.trust_env, session.verify, session.cert = False, download.verify, download.cert
            session.mount(url.partition(":")[0] + "://", ServiceAdapter())
            for _ in range(_MOST_REDIRECTS):
                response = session.get(
                    address, headers=download.headers, timeout=download.timeout, stream=True, allow_redirects=False
                )
                if not response.is_redirect:
                    break
                address = urljoin(address, response.headers["Location"])
                if origin(address) != origin(url):
                    raise NoDocument(f"{url}: redirects to another origin. If you trust it, give {address}.")
            if response.status_code != 200:
                status = response.status_code
                raise NoDocument(f"{url}: answered {status}; expected the document.", status in (401, 403))
            data = bytearray()
            while chunk := response.raw.read1(65536, decode_content=True):
                data += chunk
                if len(data) > limits.DOCUMENT_BYTES:
                    raise DocumentError(
                        f"{url}: is larger than the limit of {limits.DOCUMENT_BYTES // limits.MIB} MiB."
                    )
                if time.monotonic() > deadline:
                    raise DocumentError(f"{url}: did not arrive within {download.timeout:g} s.")
            return bytes(data)
    except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
        raise Unfetchable(f"{url}: cannot be fetched: {network_cause(error)}.") from None
