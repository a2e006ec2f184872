"""YAML with 1.2 core values and string keys. PyYAML's C parser gives the events; its own values follow 1.1."""

import copy
import math
import re
from dataclasses import dataclass
from typing import Any

import yaml

from petit_replay import limits
from petit_replay.errors import PetitError
from petit_replay.openapi.sizes import Copies, PastLimit

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS: dict[str, bool | None] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,4000}")
_RADIX = re.compile(r"0x[0-9a-fA-F]{1,3000}|0o[0-7]{1,3000}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_CORE_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null")}
BINARY_TAG = "tag:yaml.org,2002:binary"


class Binary(str):
    """The base64 text of a `!!binary` scalar."""

    __slots__ = ()


@dataclass
class _Open:
    value: Any
    anchor: str | None
    key: str | None = None


class _Refusal(Exception):
    pass


def parse_yaml(text: str, name: str, failure: type[PetitError]) -> Any:
    builder = _Builder()
    event = None
    try:
        for event in yaml.parse(text, Loader=_LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, and may meet its own limit first.
            raise failure(f"{name}: nested deeper than the limit of {limits.NESTING}.") from None
        raise failure(f"{name}{_place(error.problem_mark)}: not valid YAML: {error.problem}.") from None
    except yaml.YAMLError as error:
        raise failure(f"{name}: not valid YAML: {' '.join(str(error).split())}.") from None
    except (_Refusal, PastLimit) as refusal:
        place = _place(event.start_mark if event else None)
        raise failure(f"{name}{place}: {str(refusal).removesuffix('.')}.") from None
    return builder.root


def _place(mark: Any) -> str:
    return f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = event.value
    if event.tag == BINARY_TAG:
        return Binary(text)
    if event.tag not in _CORE_TAGS and (event.style or event.tag):
        return text
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _RADIX.fullmatch(text):
        return int(text, 0)
    return float(text) if _FLOAT.fullmatch(text) and math.isfinite(float(text)) else text


class _Builder:
    """Builds without recursion, and counts what aliases expand to before it copies them."""

    def __init__(self) -> None:
        self.root: Any = None
        self._open: list[_Open] = []
        self._anchors: dict[str, Any] = {}
        self._copies = Copies()

    def take(self, event: yaml.Event) -> None:
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if self._wants_key() else _scalar(event)
            if event.anchor:
                self._anchors[event.anchor] = value
            self._add(value)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) >= limits.NESTING:
                raise _Refusal(f"nested deeper than the limit of {limits.NESTING}")
            self._open.append(_Open({} if isinstance(event, yaml.MappingStartEvent) else [], event.anchor))
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = self._open.pop()
            value = _merged(closed.value)
            if closed.anchor:
                self._anchors[closed.anchor] = value
            self._add(value)
        elif isinstance(event, yaml.AliasEvent):
            self._add(self._expand(event.anchor or ""))

    def _expand(self, anchor: str) -> Any:
        if anchor not in self._anchors:
            raise _Refusal(f"the alias *{anchor} has no finished anchor before it")
        value = self._anchors[anchor]
        self._copies.count(value, "aliases")
        try:
            return copy.deepcopy(value)
        except RecursionError:
            raise _Refusal(f"aliases nest deeper than the limit of {limits.NESTING}") from None

    def _wants_key(self) -> bool:
        return bool(self._open) and isinstance(self._open[-1].value, dict) and self._open[-1].key is None

    def _add(self, value: Any) -> None:
        if not self._open:
            if self.root is not None and value is not None:
                raise _Refusal("a second YAML document ends here; expected one")
            self.root = self.root if value is None else value
            return
        top = self._open[-1]
        if isinstance(top.value, list):
            top.value.append(value)
        elif top.key is not None:
            top.value[top.key], top.key = value, None
        elif isinstance(value, dict | list):
            raise _Refusal("a key must be text; put it in quotes")
        elif value in top.value and value != "<<":
            raise _Refusal(f"the key '{value}' appears twice in one mapping")
        else:
            top.key = str(value)


def _merged(value: Any) -> Any:
    if not isinstance(value, dict) or not isinstance(value.get("<<"), dict | list):
        return value
    sources = value.pop("<<")
    merged: dict[str, Any] = {}
    for source in reversed(sources) if isinstance(sources, list) else [sources]:
        merged.update(source if isinstance(source, dict) else {})
    return merged | value
