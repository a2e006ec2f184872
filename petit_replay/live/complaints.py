"""Which fields of a request a refusal is about."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from petit_replay import naming
from petit_replay.model.envelopes import Place, field_of, whole_fields
from petit_replay.model.walking import declared_places, values_in
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import EACH, Schema
from petit_replay.safety.marks import marks_in
from petit_replay.text import squash, word_set, words

_LOCATORS = word_set(
    "loc field fields path pointer param parameter property propertypath instancepath datapath attribute target "
    "missingproperty"
)
_BESIDE = ("source", "params")
_ECHOES = word_set("input received body request payload stack trace stacktrace traceback excinfo url instance")
_ABOUT_THE_ERROR = word_set(
    "id name type title code status error errors message messages msg detail details description version reason kind"
)
_SAYS_MISSING = re.compile(
    r"(?i)required|missing|not (present|set|provided|specified|given)|(blank|empty|null)\b|must (be )?(provide|specif)"
    r"|mandatory|must exist|not-null"
)
_QUOTED = re.compile(r"""["'`\[]([\w./\[\]-]{1,100})["'`\]]""")
_TOKEN = re.compile(r"[\w./\[\]-]+")
_SHORTEST_ECHO = 4
_LONGEST_TEXT = 4000


@dataclass
class Complaint:
    text: str = ""
    about: dict[Place, str] = field(default_factory=dict)
    """Each field that it names, with what it says there."""
    is_vague: bool = False
    """It has several names in its sentences, and may mean any of them."""

    def misses(self, place: Place) -> bool:
        return bool(_SAYS_MISSING.search(self.about[place]))


@dataclass
class _Remark:
    text: str
    names: list[str]
    """The path that the structure around it gives."""


def _remarks(node: Any, names: list[str], sent: Any) -> Iterator[_Remark]:
    if isinstance(node, str):
        yield _Remark(node[:_LONGEST_TEXT], names)
    elif isinstance(node, list):
        for item in node:
            yield from _remarks(item, names, sent)
    elif isinstance(node, dict) and node != sent:
        beside = (pair for each in (node, *map(mapping, map(node.get, _BESIDE))) for pair in each.items())
        located = [name for key, value in beside if squash(key) in _LOCATORS for name in _names_in(value)]
        for key, value in node.items():
            # Frameworks list the messages about a field under its name, whatever that is.
            is_a_list = isinstance(value, list) and all(isinstance(each, str) for each in value)
            is_field = squash(key) not in _ABOUT_THE_ERROR or (is_a_list and not squash(key).startswith(("err", "mes")))
            if squash(key) not in _LOCATORS | _ECHOES or (is_a_list and squash(key) in _ECHOES):
                yield from _remarks(value, [*names, *located, *(_names_in(key) if is_field else [])], sent)
            elif isinstance(value, dict) and squash(key) in _LOCATORS:
                yield from _remarks(value, names, sent)


def _names_in(value: Any) -> list[str]:
    texts = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
    return [name for text in texts for name in re.findall(r"[^\W\d][\w-]*", text[:300])]


def _place_named(names: list[str], places: list[Place]) -> Place | None:
    """The deepest field whose whole path is among the names; else the outermost one that has the last of them."""
    said = [squash(name) for name in names]
    whole = [place for place in places if all(squash(name) in said for name in whole_fields(place))]
    if whole:
        return max(whole, key=len)
    near = (place for name in said[-1:] for place in places if squash(field_of(place)) in (name, f"{name}id"))
    return next(near, None)


def read_complaint(answer: Any, fields: Any, schema: Schema) -> Complaint:
    """By its structure or by the values that it repeats; failing those by the names that it quotes, or has at all."""
    places = [place for place, _ in declared_places(schema) if place[-1] != EACH]
    places.sort(key=lambda place: not values_in(fields, place))
    remarks = list(_remarks(answer, [], fields))
    complaint = Complaint(" ".join(remark.text for remark in remarks))
    for find in (_by_structure, _by_value, _by_quotes, _by_words):
        for remark in remarks:
            for place in find(remark, places, fields):
                complaint.about[place] = f"{complaint.about.get(place, '')} {remark.text}"
        if complaint.about:
            complaint.is_vague = find in (_by_quotes, _by_words) and len(complaint.about) > 1
            break
    return complaint


def _by_structure(remark: _Remark, places: list[Place], fields: Any) -> list[Place]:
    place = _place_named(remark.names, places) if remark.names else None
    below = [each for each in places if place and len(each) > len(place) and each[: len(place)] == place]
    return _by_quotes(remark, below, fields) or [place] if place else []


def _by_value(remark: _Remark, places: list[Place], fields: Any) -> list[Place]:
    marks, found = marks_in(remark.text), []
    for place in places:
        values = [*values_in(fields, place), *values_in(fields, (*place, EACH))]
        texts = [str(each) for each in values if type(each) in (str, int) and len(str(each)) >= _SHORTEST_ECHO]
        found += [place] if any(marks & marks_in(text) for text in texts) else []
    # A message that repeats most of the request, as a failed SQL statement does, singles nothing out.
    return found if len(found) <= 2 else []


def _by_quotes(remark: _Remark, places: list[Place], fields: Any) -> list[Place]:
    found = [_place_named(_names_in(text), places) for text in _QUOTED.findall(remark.text)]
    named = list(dict.fromkeys(filter(None, found)))
    return named if len(named) <= 3 else []


def _by_words(remark: _Remark, places: list[Place], fields: Any) -> list[Place]:
    if " " not in remark.text:
        return []
    found = [_place_named(_names_in(text), places) for text in _TOKEN.findall(remark.text)]
    said = set(map(naming.singular, words(remark.text)))
    # "A valid retention period is not set" is about `workflowRetentionPeriod`.
    spelled = [place for place in places if len(name := words(place[-1])) > 1 and said.issuperset(name[-2:])]
    # `value` may be just a word, but `team_name` is not.
    named = spelled or list(dict.fromkeys(filter(None, found)))
    return named if len(named) <= 3 else []
