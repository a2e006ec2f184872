"""What a client asks of an answer: `Accept`, `Prefer: code=404` and `Prefer: example=NAME`."""

import re
from typing import NamedTuple

from petit_mock import media
from petit_mock.errors import error_body, phrase_of
from petit_mock.filler import Filler
from petit_mock.messages import Refusal, Result
from petit_replay.openapi.operations import Operation, Response
from petit_replay.openapi.styles import Pairs
from petit_replay.text import did_you_mean, shorten

_PREFERENCE = re.compile(r'(?i)(?:^|[,;])\s*(code|example)\s*=\s*(?:"([^"]*)"|([^,;]*))')
_PLACE = ("header", "Prefer")


def _status(operation: Operation, text: str) -> int:
    """Any error can be asked for, since a client must cope with those that the document forgot."""
    status = int(text) if re.fullmatch(r"[2-5][0-9][0-9]", text) else 0
    if status < 400 and not (status and operation.response(status)):
        declared = ", ".join(each for each in operation.responses if each[:1] in "23")
        message = (
            f"Prefer: code={shorten(text, 40)}: expected {declared and f'{declared}, or '}a status from 400 to 599."
        )
        raise Refusal(message, 400, place=_PLACE)
    return status


def _statuses(operation: Operation) -> dict[int, Response]:
    """One for each response, the successes first."""
    texts = {text.replace("XX", "00").replace("default", "500"): each for text, each in operation.responses.items()}
    texts |= operation.responses
    return {int(text): texts[text] for text in sorted(texts) if re.fullmatch(r"[2-5][0-9][0-9]", text)}


def _named(operation: Operation, name: str, status: int | None, accept: str | None) -> Result:
    responses = {status: operation.response(status)} if status else dict(_statuses(operation))
    known: list[str] = []
    for each, response in responses.items():
        contents = response.contents if response else []
        if having := [content for content in contents if name in content.named_examples]:
            content = media.chosen(having, accept) or having[0]
            return Result(each, content.named_examples[name], content=content)
        known += [other for content in contents for other in content.named_examples]
    names = f"These are: {', '.join(dict.fromkeys(known))}." if known else "It has none with a name."
    where = f"the {status} of {operation.label}" if status else operation.label
    message = f"Prefer: example={shorten(name, 80)}: no example of {where}.{did_you_mean(name, known)} {names}"
    raise Refusal(message, 400, place=_PLACE)


def _preferred(operation: Operation, wishes: dict[str, str], accept: str | None, filler: Filler) -> Result:
    status = _status(operation, wishes["code"]) if "code" in wishes else None
    if status is None or "example" in wishes:
        return _named(operation, wishes["example"], status, accept)
    response = operation.response(status)
    content = response.content if response else None
    if content and (status < 400 or content.examples or content.schema.examples):
        return Result(status, filler.example(content), is_example=True)
    if status < 400:
        return Result(status)
    message = response.description if response and operation.declares(status) else ""
    schema = content.schema if content else None
    return Result(status, error_body(schema, Refusal(message or phrase_of(status)), status, filler))


class Wishes(NamedTuple):
    accept: str | None
    prefer: str

    @classmethod
    def of(cls, headers: Pairs) -> "Wishes":
        accept, prefer = [], []
        for name, value in headers:
            if (name := name.lower()) == "accept":
                accept.append(value)
            elif name == "prefer":
                prefer.append(value)
        return cls(", ".join(accept) or None, ", ".join(prefer))

    def granted(self, operation: Operation, filler: Filler) -> Result | None:
        """An answer from the document, which changes nothing. As RFC 7240 says, the first of a name counts."""
        found = reversed(_PREFERENCE.findall(self.prefer)) if self.prefer else ()
        if wishes := {name.lower(): quoted or bare.strip() for name, quoted, bare in found}:
            return _preferred(operation, wishes, self.accept, filler)
        offered = operation.success.contents if operation.success and operation.declares(406) else []
        if offered and not media.chosen(offered, self.accept):
            message = f"This answers {' or '.join(each.media_type for each in offered)}."
            raise Refusal(message, 406, place=("header", "Accept"))
        return None
