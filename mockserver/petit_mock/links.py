"""URLs in the document's examples, made to lead to the mock."""

from typing import Any
from urllib.parse import quote, urlsplit

from petit_replay.apostl.values import as_text
from petit_replay.model.discovery import noun_of
from petit_replay.openapi.urls import below, fill
from petit_replay.spec import Spec

_JOB_NOUNS = ("job", "operation", "task", "status")


class Links:
    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._servers = tuple(f"{each}/" for each in spec.servers if "://" in each)

    def local(self, link: str, base_url: str) -> str:
        """On any host, and with or without the base path. One that is no GET of the document stays as it is."""
        try:
            parts = urlsplit(link)
        except ValueError:
            return link
        target = parts.path + (f"?{parts.query}" if parts.query else "")
        urls = (*(below(target, base) for base in self._spec.base_paths), target)
        found = next((url for url in urls if url and url[0] == "/" and self._spec.router.match("GET", url)), None)
        return base_url + found if found else link

    def of_a_job(self, base_url: str) -> str:
        """Somewhere to poll, where the document gives no example."""
        reads = (each for each in self._spec.operations if each.method == "GET" and each.shape.endswith("/{}"))
        if not (read := next((each for each in reads if noun_of(each.shape).endswith(_JOB_NOUNS)), None)):
            return f"{base_url}/"
        return base_url + fill(read.path, lambda name: quote(as_text([*read.named[name].suggestions, 1][0]), ""))

    def within(self, value: Any, base_url: str) -> Any:
        """Those on the document's own servers, which a client that follows them would really call."""
        if not self._servers:
            return value
        if isinstance(value, dict):
            return {name: self.within(item, base_url) for name, item in value.items()}
        if isinstance(value, list):
            return [self.within(item, base_url) for item in value]
        return self.local(value, base_url) if isinstance(value, str) and value.startswith(self._servers) else value
