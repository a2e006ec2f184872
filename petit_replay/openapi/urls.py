"""Origins, base URLs and path templates."""

import ipaddress
import re
from collections.abc import Callable
from functools import lru_cache
from urllib.parse import urljoin, urlsplit

from petit_replay.errors import OptionError

TEMPLATE_NAME = re.compile(r"\{([^{}/]+)\}")
_DEFAULT_PORTS = {"http": 80, "https": 443}

Origin = tuple[str, str, int]


def is_url(text: str) -> bool:
    return text[:8].lower().startswith(("http://", "https://"))


@lru_cache(maxsize=256)
def origin(url: str) -> Origin | None:
    try:
        parts = urlsplit(url)
        if parts.scheme not in _DEFAULT_PORTS or not parts.hostname:
            return None
        parts.hostname.encode("idna")
        return parts.scheme, parts.hostname, parts.port or _DEFAULT_PORTS[parts.scheme]
    except ValueError:
        return None


def origin_url(url: str) -> str:
    """An absolute URL's scheme, host and port, as written."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def is_loopback(url: str) -> bool:
    host = found[1] if (found := origin(url)) else ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def base_url(url: str, option: str = "--url") -> str:
    """A base URL as the user gave it, checked, without its final slash."""
    if not origin(url) or re.search(r"[\s?#]", url):
        raise OptionError(f"{option}: expected a base URL such as http://localhost:8080/api, with no query.")
    if "@" in urlsplit(url).netloc:
        raise OptionError(f"{option}: give the user and password with --auth, not inside the URL.")
    return url.rstrip("/")


@lru_cache(maxsize=256)
def base_path(url: str) -> str:
    """The path of an absolute or relative server URL: empty, or `/v1` with no final slash."""
    path = re.sub(r"^([^/]*:)?//[^/]*|^\.(?=/|$)", "", url).strip("/")
    return f"/{path}" if path else ""


def request_target(url: str) -> str:
    """The path and query of a URL, exactly as written."""
    target = re.sub(r"^[A-Za-z][\w+.-]*://[^/?#]*", "", url).partition("#")[0]
    return target if target.startswith("/") else f"/{target}"


def below(target: str, prefix: str) -> str | None:
    """What is left of `target` under the base path `prefix`."""
    rest = target[len(prefix) :]
    if not target.startswith(prefix) or rest[:1] not in ("", "/", "?"):
        return None
    return rest if rest.startswith("/") else f"/{rest}"


def redirect_target(base: str, url: str, location: str | None) -> str | None:
    """Where a `Location` leads, as a path under the base URL; None if it leads anywhere else."""
    try:
        absolute = urljoin(base + url, location) if location else ""
    except ValueError:
        return None
    return below(request_target(absolute), base_path(base)) if absolute and origin(absolute) == origin(base) else None


@lru_cache(maxsize=256)
def host_header(url: str) -> str:
    """mitmproxy's own leaves the brackets off an IPv6 address."""
    return urlsplit(url).netloc.encode("idna").decode()


def http_url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def segments(template: str) -> list[str]:
    return [segment for segment in re.split("[?#]", template)[0].split("/") if segment]


def shape(template: str) -> str:
    """A template without its names, so that `/a/{x}/` and `/a/{y}.json` are one place."""
    return "".join(f"/{TEMPLATE_NAME.sub('{}', segment).removesuffix('.json')}" for segment in segments(template))


def fill(template: str, text_of: Callable[[str], str]) -> str:
    return TEMPLATE_NAME.sub(lambda match: text_of(match[1]), template.partition("#")[0])
