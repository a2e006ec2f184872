"""Finding the document's service among the absolute URLs of other people's traffic."""

from collections import Counter

from msgspec.structs import replace

from petit_replay.cassette.format import Exchange
from petit_replay.judge.timeline import count_unmatched
from petit_replay.openapi.urls import base_path, below, origin, request_target
from petit_replay.spec import Spec


def under_base(spec: Spec, method: str, url: str, prefixes: list[str]) -> tuple[str | None, bool]:
    """The URL below the first base path at which it matches an operation, and whether it does."""
    candidates = [rest for prefix in prefixes if (rest := below(request_target(url), prefix)) is not None]
    matching = next((rest for rest in candidates if spec.router.match(method, rest)), None)
    return matching or next(iter(candidates), None), matching is not None


def locate(
    spec: Spec, exchanges: list[Exchange], url: str | None, elsewhere: Counter[str]
) -> tuple[str, list[Exchange]]:
    """The base URL, and the exchanges under it with relative URLs. The rest are counted in `elsewhere`."""
    prefixes = [base_path(url)] if url else spec.base_paths
    placed = [
        (each, origin(each.request.url), *under_base(spec, each.request.method, each.request.url, prefixes))
        for each in exchanges
    ]
    matches = Counter(host for _, host, _, is_match in placed if is_match)
    named = [origin(each) for each in ([url] if url else spec.servers)]
    # Tests often run on a port or host that the document does not name.
    chosen = next(
        (host for host in named if host and host in matches), max(matches, key=matches.__getitem__, default=None)
    )
    base, located = "", []
    for exchange, host, rest, is_match in placed:
        if matches and host == chosen and rest is not None:
            if is_match and not base:
                base = exchange.request.url.partition("#")[0].removesuffix(rest)
            located.append(replace(exchange, request=replace(exchange.request, url=rest)))
        else:
            count_unmatched(elsewhere, exchange.request)
    return base, located
