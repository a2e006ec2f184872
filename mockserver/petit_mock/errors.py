"""Error bodies in the document's own shape, with the real message, status and place in them."""

from http import HTTPStatus
from typing import Any

from petit_mock.filler import Filler, matches
from petit_mock.messages import Refusal
from petit_replay.apostl.values import ABSENT
from petit_replay.model.facts import pointer
from petit_replay.openapi.schema import Schema
from petit_replay.text import squash, word_set, words

_MESSAGES = word_set(
    "message messages detail details error errors description msg reason errormessage errormessages errordescription "
    "errormsg text nonfielderrors developermessage usermessage"
)
_STATUSES = word_set("code status statuscode errorcode httpstatus httpcode")
_KINDS = word_set("type errortype kind name")
_FIELDS = word_set("field fieldname param parameter property attribute path target key location")
_DEEPEST = 6


def phrase_of(status: int) -> str:
    return next((each.phrase for each in HTTPStatus if each == status), "Error")


class _Body:
    def __init__(self, refusal: Refusal, status: int, filler: Filler) -> None:
        self._message, self._status, self._filler = str(refusal), status, filler
        self._place = refusal.place
        self._field = ".".join(map(str, refusal.place[1:]))
        self.has_message = False

    def _facts(self, name: str, siblings: Schema) -> list[Any]:
        """What a field of that name may say, best first."""
        phrase = phrase_of(self._status)
        word = "_".join(words(phrase))
        if name == "title":
            has_more = any(squash(each) in _MESSAGES for each in siblings.properties)
            return [phrase if has_more else self._message]
        if name in _MESSAGES:
            return [self._message]
        if name in _STATUSES or name in _KINDS:
            codes = [self._status, str(self._status)] if name in _STATUSES else []
            return [*codes, word, word.upper()]
        if name in ("ok", "success"):
            return [False]
        if name == "loc":
            return [list(self._place)]
        if name == "pointer" and self._place[:1] == ("body",):
            return [pointer(tuple(map(str, self._place[1:])))]
        is_about_it = name != "parameter" or "pointer" not in siblings.properties or self._place[:1] != ("body",)
        return [self._field] if name in _FIELDS and self._field and is_about_it else []

    def of(self, schema: Schema, name: str, holder: Schema, depth: int = 0) -> Any:
        """ABSENT where there is nothing true to say."""
        if depth > _DEEPEST:
            return ABSENT
        if schema.branches:
            told = (self.of(each, name, holder, depth + 1) for each in schema.alternatives)
            return next((each for each in told if each is not ABSENT), ABSENT)
        if schema.properties:
            return self._object(schema, depth)
        for fact in self._facts(squash(name), holder):
            is_other_kind = schema.type == "object" or schema.format.startswith("uri")
            if not is_other_kind and matches(schema, fact):
                self.has_message |= fact == self._message
                return fact
        if schema.type == "array":
            return ABSENT if (item := self.of(schema.items, name, holder, depth + 1)) is ABSENT else [item]
        if schema.type == "object" and squash(name) in _MESSAGES and (self._field or not depth):
            item = self.of(schema.additional, name, holder, depth + 1)
            return ABSENT if item is ABSENT else {self._field or "message": item}
        return ABSENT

    def _object(self, schema: Schema, depth: int) -> Any:
        told = {name: self.of(each, name, schema, depth + 1) for name, each in schema.properties.items()}
        if len(self._place) > 1 and (field := schema.properties.get(own := str(self._place[-1]))) and not depth:
            # As Django's errors do, it has a field for each of the request's.
            told[own] = self.of(field, "message", schema, depth + 1) if told[own] is ABSENT else told[own]
        if depth and all(each is ABSENT for each in told.values()):
            return ABSENT
        for name in (name for name in schema.required if told.get(name, ABSENT) is ABSENT):
            field = schema.at([name])
            blanks: list[Any] = [] if field.examples else [[], {}, "about:blank" if name == "type" else ""]
            told[name] = next((each for each in blanks if matches(field, each)), self._filler.stable(field, name))
        return {name: value for name, value in told.items() if value is not ABSENT}


def error_body(schema: Schema | None, refusal: Refusal, status: int, filler: Filler) -> Any:
    plain = {"code": status, "message": str(refusal)}
    if not schema or not schema.nodes:
        return plain
    body = _Body(refusal, status, filler)
    told = body.of(schema, "message", schema)
    with_message = told | {"message": str(refusal)} if isinstance(told, dict) and not body.has_message else told
    fitting = (each for each in (with_message, told, plain) if each is not ABSENT and matches(schema, each))
    return next(fitting, None) or filler.stable(schema)
