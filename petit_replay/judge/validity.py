"""Whether another client's request breaks the document, so that the service is right to refuse it."""

from contextlib import suppress

from petit_replay.apostl.values import ABSENT, PLACEHOLDER, Unknown
from petit_replay.cassette.bodies import is_broken_json
from petit_replay.cassette.format import header_of
from petit_replay.judge.call import Call
from petit_replay.openapi.media import is_form
from petit_replay.openapi.operations import Parameter, bare_media_type, is_json
from petit_replay.openapi.validation import Direction, mismatch


def is_rightly_refused(call: Call, status: int) -> bool:
    """Our own requests are meant to be valid: when one is refused, something was left untested."""
    if (header_of(call.request, "user-agent") or "").startswith("petit-replay/"):
        return False
    if status in (301, 307, 308):
        return call.request.url.partition("?")[0].endswith("/") != call.operation.path.endswith("/")
    if status not in (400, 404, 415, 422):
        return False
    if status == 404:
        return any(_is_wrong(call, each) for each in call.operation.located("path"))
    return any(_is_wrong(call, each) for each in call.operation.parameters) or _has_wrong_body(call)


def _is_wrong(call: Call, parameter: Parameter) -> bool:
    value = call.argument(parameter)
    if value is ABSENT:
        return parameter.required and not parameter.needs_no_member
    return not PLACEHOLDER.search(str(value)) and bool(mismatch(parameter.schema, value, Direction.REQUEST))


def _has_wrong_body(call: Call) -> bool:
    request, operation = call.request, call.operation
    if not operation.bodies or request.omitted:
        return False
    if not (request.json or request.text or request.base64):
        return operation.body_required
    given = bare_media_type(header_of(request, "content-type") or "")
    content = next((each for each in operation.bodies if bare_media_type(each.media_type) == given), None)
    if not content:
        return not any("*" in each.media_type for each in operation.bodies)
    if is_json(given) and not request.json and is_broken_json(request):
        return True
    with suppress(Unknown):
        if is_json(given) or is_form(given):
            return bool(mismatch(content.schema, call.request_body(), Direction.REQUEST))
    return False
