"""From a judgement to the redacted data that reporters get."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from petit_replay.apostl.explain import Explanation
from petit_replay.apostl.grounds import Ground
from petit_replay.apostl.samples import Uncovered
from petit_replay.apostl.values import ABSENT, Unknown
from petit_replay.cassette.format import Exchange, Message, headers_of
from petit_replay.cassette.redaction import Redactor
from petit_replay.judge.addresses import written_url
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.timeline import sound_route
from petit_replay.judge.verdicts import Judgement, Verdict
from petit_replay.model.envelopes import Place
from petit_replay.promises.kit.contracts import Clause, Contract
from petit_replay.report.clues import Clue, Setting, Wording, brief
from petit_replay.report.events import Change, Finding, Step, Traffic
from petit_replay.report.sentences import Sentence, sentence
from petit_replay.spec import Spec
from petit_replay.text import shorten

BEFORE_ANY_STEP = "(invariants)"
_LONGEST_VALUE = 4000
_LONGEST_BODY = 100_000
_LONGEST_URL = 300
_MOST_READS = 25
_READ_URL = re.compile(r"GET (/[^\s)]*)")
_LAST_FIELDS = re.compile(r'(?:\.\w+|\[\d+\]|\["[^"]*"\])+$')
_FIELD = re.compile(r'\.(\w+)|\["([^"]*)"\]')


class Told(NamedTuple):
    """One broken contract in words."""

    sentence: Sentence
    ground: Ground | None
    clues: list[Clue]


def call_of(spec: Spec, exchange: Exchange | None, after: Span | None = None) -> Call | None:
    route = sound_route(spec, exchange.request) if exchange else None
    if not exchange or not route:
        return None
    call = Call(spec, route, exchange.request, exchange.response)
    call.after, call.situation = after, exchange.situation
    return call


class Describer:
    def __init__(self, redactor: Redactor) -> None:
        self.redactor = redactor
        self.recording: str | None = None
        self._last_told: tuple[Judgement | None, dict[Contract, Told]] = (None, {})

    def step(self, result: Judgement, with_traffic: bool, with_reads: bool) -> Step:
        exchange, operation = result.exchange, result.operation
        step = Step(
            step=result.number,
            operation=operation.label if operation else BEFORE_ANY_STEP,
            api=operation.api if operation else BEFORE_ANY_STEP,
            role=exchange.role.value if exchange else "probe",
            url=self.redactor.url(exchange.request.url) if exchange else None,
            status=exchange.status if exchange else None,
            verdict=result.verdict.value,
            reason=self.redactor.text(result.reason),
            failed=[contract.text for contract in result.failures or ()],
            findings=self._findings(result),
            warnings=[self.redactor.text(result.warning)] if result.warning else [],
            started=exchange.started if exchange else 0,
            seconds=round(exchange.ended - exchange.started, 6) if exchange else 0,
            recording=self.recording,
        )
        if exchange and with_traffic:
            step.traffic = self.traffic(exchange, result.after, with_request=True)
        if with_reads:
            step.after = self._reads(result.after, exchange)
            step.before = self._reads(result.before, exchange) if result.before is not result.after else []
        return step

    def told(self, result: Judgement) -> dict[Contract, Told]:
        if self._last_told[0] is not result:
            self._last_told = (result, dict(self._tell(result)))
        return self._last_told[1]

    def request_line(self, exchange: Exchange | None) -> str:
        return (
            f"{exchange.request.method} {brief(self.redactor.url(exchange.request.url), _LONGEST_URL)}"
            if exchange
            else ""
        )

    def _tell(self, result: Judgement) -> Iterator[tuple[Contract, Told]]:
        spec, exchange = result.after.spec, result.exchange
        url, call = exchange.request.url if exchange else "", call_of(spec, exchange, result.after.closed_copy())

        def id_place(read: str) -> Place:
            role = spec.role_at("GET", read) if read else call and call.role
            return role.member_id_at if role and role.lists else ()

        own_urls = {"", url, url.partition("?")[0]}
        with suppress(Unknown):
            own_urls.add((call and written_url(call)) or "")
        wording = Wording(Setting(url, own_urls, id_place, self._as_json, self.redactor.url))
        for contract, explanation in (result.failures or {}).items():
            ground, clues = wording.best(explanation.grounds)
            clues = [
                clue._replace(field=self.redactor.text(clue.field), text=self.redactor.text(clue.text))
                for clue in clues
            ]
            said = sentence(
                self.request_line(exchange), exchange.status if exchange else None, contract, next(iter(clues), None)
            )
            yield contract, Told(Sentence(*map(self.redactor.text, said)), ground, clues)

    def _findings(self, result: Judgement) -> list[Finding]:
        findings = []
        for contract, truth in result.checks:
            if (
                truth is True
                or isinstance(truth, Uncovered)
                or (contract.clause is Clause.MAY_REFUSE and truth is False)
            ):
                continue
            finding = Finding(contract.text, contract.clause.value, False if truth is False else None, contract.purpose)
            finding.promise = contract.promise
            if truth is not False:
                finding.reason = self.redactor.text(str(truth))
            elif result.failures and contract in result.failures:
                self._explain(finding, result.failures[contract], result.exchange)
                finding.sentence = self.told(result)[contract].sentence.whole
            elif contract.clause is Clause.INVARIANT or (result.verdict is Verdict.NOT_OK and result.failures):
                continue
            findings.append(finding)
        return findings

    def _explain(self, finding: Finding, explanation: Explanation, exchange: Exchange | None) -> None:
        url = exchange.request.url if exchange else ""
        finding.values = {
            self.redactor.text(label): self._shown(value, label, url) for label, value in explanation.values.items()
        }
        finding.diff = [
            Change(self.redactor.text(path), self._shown(left, path, url), self._shown(right, path, url))
            for path, left, right in explanation.differences
        ]

    def _shown(self, value: Any, label: str, url: str) -> str:
        if value is ABSENT:
            return repr(ABSENT)
        # The value has left its body, so the names and the URL that may mark it as a secret are in the label.
        read = _READ_URL.search(label)
        return shorten(self._as_json(value, _field_names(label), read[1] if read else url), _LONGEST_VALUE)

    def _as_json(self, value: Any, names: Sequence[str], url: str) -> str:
        try:
            for name in reversed(names):
                value = {name: value}
            value = self.redactor.value(value, url)
            for _ in names:
                value = value.popitem()[1]
            return json.dumps(value, ensure_ascii=False, default=repr)
        except RecursionError:
            return "(nested too deeply to show)"

    def _reads(self, span: Span, own: Exchange | None) -> list[Traffic]:
        """Those nearest to the step's own URL, in the order in which they were made."""
        reads = [reading.exchange for reading in span.readings.values() if reading.exchange is not own]
        path = own.request.url.partition("?")[0] if own else ""
        nearest = sorted(
            reads, key=lambda read: not (read.request.url.startswith(path) or path.startswith(read.request.url))
        )
        kept = set(map(id, nearest[:_MOST_READS]))
        return [self.traffic(read, span, with_request=False) for read in reads if id(read) in kept]

    def traffic(self, raw: Exchange, span: Span, with_request: bool) -> Traffic:
        exchange = self.redactor.exchange(raw)
        request, response = exchange.request, exchange.response
        url = request.url if "://" in request.url[:8] else (exchange.server or span.base_url) + request.url
        is_cut = (
            bool(request.omitted) or len(request.base64 or _body_text(request, _LONGEST_BODY + 1) or "") > _LONGEST_BODY
        )
        return Traffic(
            method=request.method,
            url=url,
            status=exchange.status,
            request_headers=headers_of(request) if with_request else [],
            request_body=_body_text(request, _LONGEST_BODY),
            response_body=_body_text(response, _LONGEST_BODY if with_request else _LONGEST_VALUE) if response else None,
            error=exchange.error,
            request_base64=None if is_cut else request.base64,
            is_request_cut=is_cut,
        )


def _field_names(label: str) -> list[str]:
    """The fields that a term ends with, or the parameter that it is."""
    if path := _LAST_FIELDS.search(shorten(label, _LONGEST_VALUE).rstrip(")")):
        return [plain or quoted for plain, quoted in _FIELD.findall(path[0])]
    return [] if "(" in label else [label]


def _body_text(message: Message, longest: int) -> str | None:
    if message.omitted or message.base64:
        return f"(omitted: {message.omitted})" if message.omitted else "(binary)"
    text = str(message.json, "utf-8", "replace") if message.json else message.text
    return text and shorten(text, longest)
