"""The job behind a 202: where to ask about it, and whether it is over."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from petit_replay import naming
from petit_replay.apostl.values import Unknown, as_text, last_segment_of, url_text
from petit_replay.cassette.format import header_of
from petit_replay.judge.evidence import Reading, Span
from petit_replay.model.discovery import likeness
from petit_replay.model.envelopes import unwrap
from petit_replay.model.idioms import all_idioms
from petit_replay.model.resources import Kind
from petit_replay.model.things import url_of
from petit_replay.model.walking import walk
from petit_replay.openapi.urls import redirect_target
from petit_replay.text import squash, word_set

if TYPE_CHECKING:
    from petit_replay.judge.call import Call

_JOB_NOUNS = ("job", "operation", "task", "request", "status")
_UNFINISHED = word_set(
    "pending queued running accepted inprogress processing started notstarted scheduled waiting submitted new "
    "creating provisioning"
)


def job_of(call: Call) -> Reading:
    url = next(_job_urls(call, call.after), None) if call.after else None
    if not url or not call.after:
        raise Unknown("the response leads to no job")
    return call.after.answer(url)


def is_at_work(call: Call) -> bool:
    with suppress(Unknown):
        job = job_of(call)
        return job.status == 202 or any(_says_unfinished(at[-1], value) for at, value in walk(job.body(), 2) if at)
    return False


def _says_unfinished(name: str, value: Any) -> bool:
    if squash(name) in ("done", "finished", "completed", "complete"):
        return value is False
    return squash(name).endswith(("status", "state", "phase")) and squash(as_text(value)) in _UNFINISHED


def _job_urls(call: Call, span: Span) -> Iterator[str]:
    """Only GETs that the document describes, and none about the new thing itself."""
    if not call.response:
        return
    names = [*(name for idiom in all_idioms() for name in idiom.job_headers), "location", "content-location"]
    links = [header_of(call.response, name) for name in names]
    body = None
    with suppress(Unknown):
        body = call.body()
    links += [value for at, value in walk(body, 3) if at and naming.is_address(at[-1]) and isinstance(value, str)]
    for link in links:
        url = redirect_target(span.base_url, call.request.url, link)
        role = call.spec.role_at("GET", url) if url else None
        if url and role and (role.resource is None or role.resource is not call.role.resource):
            yield url
    yield from _urls_by_id(call, body)


def _urls_by_id(call: Call, body: Any) -> Iterator[str]:
    texts = {place: call.texts[name] for name, place in call.role.places.items()}
    for resource in call.spec.model.resources:
        is_job = resource.noun.endswith(_JOB_NOUNS) or likeness(call.role.shown, resource.schema) == 1
        if resource is call.role.resource or not is_job:
            continue
        names = (f"{resource.noun}id", squash(resource.id_parameter), squash(resource.id_field))
        ids = [value for name in names for at, value in walk(body, 2) if at and squash(at[-1]) == name]
        with suppress(Unknown):
            text = url_text(last_segment_of(next(iter(ids), unwrap(body, resource.id_at))))
            if url := url_of(resource.role(Kind.READ), texts | {resource.item_shape: text}):
                yield url
