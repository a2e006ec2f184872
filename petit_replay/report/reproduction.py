"""The requests that show a failure again from nothing."""

from collections.abc import Callable, Iterable
from urllib.parse import parse_qsl, unquote

from petit_replay.apostl.grounds import Ground, Origin
from petit_replay.apostl.values import Unknown
from petit_replay.cassette.format import Exchange
from petit_replay.judge.evidence import Span
from petit_replay.judge.verdicts import Judgement
from petit_replay.model.resources import UPDATES
from petit_replay.report.describe import call_of
from petit_replay.report.events import Reproduction, Resend, Traffic
from petit_replay.report.prelude import Prelude, Request, needs_of
from petit_replay.report.trail import Trail
from petit_replay.report.variables import Variables

_MOST_READS = 3


class Reproducer:
    def __init__(self, trail: Trail, traffic: Callable[[Exchange, Span], Traffic]) -> None:
        self._trail, self._traffic = trail, traffic

    def of(self, result: Judgement, ground: Ground | None, fields: Iterable[str]) -> Reproduction:
        """`ground` is the comparison that the finding is told by, and `fields` those that it names."""
        try:
            return self._from_nothing(result, ground, fields)
        except (Unknown, RecursionError):  # A body cannot be read, so what it depends on is not known.
            alone = [self._traffic(result.exchange, result.after)] if result.exchange else []
            return Reproduction([Resend(each, shows_status=True) for each in alone])

    def _from_nothing(self, result: Judgement, ground: Ground | None, fields: Iterable[str]) -> Reproduction:
        before, after = result.before, result.after.closed_copy()
        sides = [ground.left, ground.right] if ground else []
        first = _reads([side.url for side in sides if side.origin is Origin.READ_BEFORE], before, result)
        last = _reads([side.url for side in sides if side.origin is Origin.READ], after, result)
        variables = Variables(lambda exchange: self._traffic(exchange, after), (before, after))
        if not (failed := _request(result.exchange, after, is_latest=True)):
            return variables.applied_to(last, set(last))
        earlier = [each for exchange in self._trail.before(failed.exchange) if (each := _request(exchange, after))]
        rival = _request(self._trail.rival_of(failed.exchange), after)
        rivals = [rival] if rival else []
        grounds = [each for explanation in (result.failures or {}).values() for each in explanation.grounds]
        prelude = Prelude(
            earlier, failed, needs_of(failed, [*first, *last, *rivals], grounds if ground else [], fields)
        )
        if not first and any(each.call.role.kind in UPDATES for each in prelude.requests):
            # A cache goes stale only once it has been read.
            first = _reads([each.exchange.request.url for each in last], before, result)
        paged = next((side.url for side in sides if side.is_paged), None)
        requests = [*prelude.requests, *first, *rivals, failed, *last]
        by_status = {side.url for side in sides if side.is_status or side.status >= 400}
        with_status = {each for each in (*first, *last) if each.exchange.request.url in by_status}
        with_status |= {failed} if not last or first or rival else set()
        found = variables.applied_to(requests, with_status, rival)
        if paged and (second := _second_page(paged, after)):
            variables.add_next_page(second)
        found.needs = _needed(prelude, failed, before)
        return found


def _request(exchange: Exchange | None, span: Span, is_latest: bool = False) -> Request | None:
    call = call_of(span.spec, exchange, span if is_latest else None)
    return Request(exchange, call) if call and exchange else None


def _reads(urls: list[str], span: Span, result: Judgement) -> list[Request]:
    exchanges = (reading.exchange for url in list(dict.fromkeys(urls))[:_MOST_READS] if (reading := span.known(url)))
    return [each for exchange in exchanges if exchange is not result.exchange and (each := _request(exchange, span))]


def _second_page(url: str, span: Span) -> Request | None:
    """The first read after this one that asks the same, and something more."""
    path, asked = url.partition("?")[0], set(parse_qsl(url.partition("?")[2]))
    for reading in span.readings.values():
        other, _, query = reading.exchange.request.url.partition("?")
        if other == path and asked < set(parse_qsl(query)):
            return _request(reading.exchange, span)
    return None


def _needed(prelude: Prelude, failed: Request, before: Span) -> list[str]:
    """An id that nothing made may be one that was meant to be absent."""
    refused = (each.exchange.request.url for each in before.readings.values() if each.status >= 400)
    absent = {unquote(part) for url in refused for part in url.split("/")}
    there = (key for key in prelude.unmade if key.text not in absent and not (failed.creates and key == failed.subject))
    return sorted(f"{key.resource.noun} {key.text}" for key in there if key.resource)
