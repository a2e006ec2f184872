"""Finding a body that a service accepts, with as many fields in it as it takes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from petit_replay import naming
from petit_replay.apostl.values import Unknown
from petit_replay.errors import Unavailable
from petit_replay.live.complaints import Complaint, read_complaint
from petit_replay.live.mends import mends
from petit_replay.live.recipes import LEFT_OUT, NEW, Choices, is_reference
from petit_replay.live.steps import Sent
from petit_replay.model.candidates.references import Referrals
from petit_replay.model.envelopes import Place, is_required, unwrap
from petit_replay.model.instances import Draft
from petit_replay.model.resources import Kind, Role
from petit_replay.model.walking import values_in
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import EACH
from petit_replay.openapi.validation import fits

ABOUT_THE_BODY = (400, 403, 404, 409, 422, 500)
"""Services answer a bad field with any of these."""
_MOST_TRIALS = 40
_MOST_BLIND_TRIALS = 5
_MOST_PUT_BACK = 10
_MOST_PUT_BACK_FOR_GOOD = 2
_NAMES = ("name", "title", "key", "slug")
_USUALLY_NEEDED = (*_NAMES, "kind", "type")


class Trial(NamedTuple):
    choices: Choices
    draft: Draft
    sent: Sent


@dataclass
class Blocker:
    """The refusal that stood in the way when nothing was left to try."""

    sent: Sent
    places: list[Place]


class _Over(Exception):
    pass


class BodySearch:
    """Everything; then without what each refusal names; the examples; the smallest; then put back what it can."""

    def __init__(
        self, role: Role, stated: Choices, attempt: Callable[[Choices], Trial], referrals: Referrals, rows: list[Any]
    ) -> None:
        self._rows = rows
        self._role, self._stated, self._attempt, self._referrals = role, stated, attempt, referrals
        self._trials: list[Trial] = []
        self._mended: Choices = {}
        """What refusals have led to. It holds whatever else is tried."""
        self._tried: dict[Place, list[tuple[Place, Any]]] = {}
        self._needed: set[Place] = set()
        self._doubtful: dict[Place, None] = {}
        self._budget, self._has_worked = _MOST_TRIALS, False
        self.blocker: Blocker | None = None

    def run(self, refused: Trial, as_accepted: Choices | None) -> Trial:
        """The best accepted trial, or else the first refusal. `as_accepted` has the enums of a body that worked."""
        self._trials, self._has_worked, best = [refused], as_accepted is not None, None
        self._mended = {place: choice for place, choice in refused.choices.items() if place not in self._stated}
        try:
            if as_accepted and (trial := self._send(as_accepted)) and trial.sent.exchange.succeeded:
                return trial
            base, best = next(((base, found) for base in self._bases() if (found := self._mending(base))), ({}, None))
            for fuller in self._putting_back(base) if best else ():
                best = fuller
        except _Over:
            pass
        self.blocker = None if best else self.blocker or Blocker(refused.sent, [])
        return best or refused

    def _mends(self, place: Place, said: str) -> list[tuple[Place, Any]]:
        return mends(self._role, place, said, self._referrals, self._rows)

    def _bases(self) -> Iterator[Choices]:
        role = self._role
        yield {}
        if self._has_worked and (referring := [*((name,) for name in role.references), *role.other_references]):
            yield dict.fromkeys(referring, NEW)  # What it refers to may be used up, as stock is.
        optional: list[Place] = [(name,) for name in role.sent_fields.properties if not self._is_needed((name,))]
        optional = [place for place in optional if not role.sent_fields.at(place).assigned]
        smallest: Choices = dict.fromkeys(optional, LEFT_OUT)
        for example in self._examples():
            given: Choices = {
                (name,): {"const": value} for name, value in example.items() if not self._is_filled_by_us(name)
            }
            yield {place: LEFT_OUT for place in optional if place[0] not in example} | given
        usual = {place: LEFT_OUT for place in optional if place[0].lower() not in _USUALLY_NEEDED}
        yield {place: LEFT_OUT for place in usual if not self._is_filled_by_us(place[0])}
        yield usual
        yield smallest | self._smallest_inside()
        yield from self._blind(smallest)

    def _smallest_inside(self) -> Choices:
        fields = self._role.sent_fields
        inside = [(name, EACH) if each.type == "array" else (name,) for name, each in fields.properties.items()]
        places = [(*outer, name) for outer in inside for name in fields.at(outer).properties]
        return {place: LEFT_OUT for place in places if self._is_needed(place[:1]) and not self._is_needed(place)}

    def _blind(self, smallest: Choices) -> Iterator[Choices]:
        """The refusals name nothing, so each field that must be sent is given what else it might hold."""
        needed = [(name,) for name in self._role.sent_fields.properties if self._is_needed((name,))]
        options = [found for place in needed if (found := self._mends(place, ""))]
        for turn in range(min(max(map(len, options), default=0), _MOST_BLIND_TRIALS)):
            yield smallest | dict(each[turn] for each in options if turn < len(each))

    def _examples(self) -> list[dict[str, Any]]:
        role, content = self._role, self._role.operation.body
        whole = (
            [each for each in (*content.examples, *content.schema.examples) if fits(content.schema, each)]
            if content
            else []
        )
        found = [mapping(unwrap(each, role.address.sent_at)) for each in whole[:1]]
        return [
            {name: value for name, value in each.items() if not role.sent_fields.at([name]).assigned}
            for each in found
            if each
        ]

    def _is_filled_by_us(self, name: str) -> bool:
        """An example's id, name or reference may be somebody's."""
        role = self._role
        refers = name in role.references or any(place[0] == name for place in role.other_references)
        return (
            refers
            or name.lower() in _NAMES
            or (role.resource is not None and name == role.resource.id_at[0])
            or naming.is_id(name)
        )

    def _is_needed(self, place: Place) -> bool:
        role = self._role
        is_key = role.names_its_thing or role.address.is_in_body
        if place in self._needed or (is_key and role.resource and role.resource.id_at[: len(place)] == place):
            return True
        return is_required(role.sent_fields, place)

    def _send(self, base: Choices) -> Trial | None:
        """None if it could not be made."""
        kept = {place: choice for place, choice in base.items() if not (choice is LEFT_OUT and place in self._needed)}
        mended = {place: choice for place, choice in self._mended.items() if kept.get(place[:1]) is not LEFT_OUT}
        mended = {place: choice for place, choice in mended.items() if len(place) == 1 or place[:1] not in kept}
        choices = kept | mended | self._stated
        if earlier := next((each for each in self._trials if each.choices == choices), None):
            return earlier
        if (budget := self._budget) <= 0:
            raise _Over
        self._budget = budget - 1
        try:
            self._trials.append(trial := self._attempt(choices))
        except Unavailable:
            return None
        if not trial.sent.exchange.succeeded and trial.sent.exchange.status not in ABOUT_THE_BODY:
            raise _Over
        return trial

    def _mending(self, base: Choices) -> Trial | None:
        """Goes on for as long as each refusal names something that there is another way to send."""
        complaint: Complaint | None = None
        while True:
            trial = self._send(base)
            if trial and trial.sent.exchange.succeeded:
                return trial
            last = trial or self._trials[-1]
            complaint = self._complaint(last) if trial or not complaint else complaint
            fields = unwrap(last.draft.body, self._role.address.sent_at)
            self._doubtful |= dict.fromkeys(complaint.about if complaint.is_vague else ())
            if not any([self._mend(place, complaint, fields) for place in complaint.about]):  # noqa: C419
                if stuck := [place for place in complaint.about if values_in(fields, place)]:
                    self.blocker = self.blocker or Blocker(last.sent, stuck)
                return None

    def _complaint(self, trial: Trial) -> Complaint:
        try:
            answer = trial.sent.call.body()
        except Unknown:
            answer = None
        return read_complaint(answer, unwrap(trial.draft.body, self._role.address.sent_at), self._role.sent_fields)

    def _mend(self, place: Place, complaint: Complaint, fields: Any) -> bool:
        if place in self._stated:
            return False
        if not values_in(fields, place):
            if complaint.misses(place) and self._put_in(place):
                return True
            # It may not be left out after all, but what it is in may.
            was_tried = self._mended.get(place) is LEFT_OUT and values_in(fields, place[:-1] or place)
            return bool(was_tried) and self._leave_out(place, self._tried.setdefault(place, []))
        tried = self._tried.setdefault(place, [])
        for each in (place, (*place, EACH)):
            self._mended.pop(each, None)
        found = self._mends(place, complaint.about[place])
        # An optional field is worth a few tries; one that must be sent is worth all.
        if mend := next((each for each in found[: None if self._is_needed(place) else 3] if each not in tried), None):
            tried.append(mend)
            self._mended[mend[0]] = mend[1]
            return True
        return self._leave_out(place, tried)

    def _leave_out(self, place: Place, tried: list[tuple[Place, Any]]) -> bool:
        """The field, or the nearest optional thing around it."""
        for depth in range(len(place), 0, -1):
            outer = place[:depth]
            is_list = self._role.sent_fields.at(outer).type == "array"
            is_all_there_is = len(outer) > 1 and len(self._role.sent_fields.at(outer[:-1]).properties) == 1
            if is_all_there_is or outer[-1] == EACH:
                continue
            if not self._is_needed(outer) and (outer, LEFT_OUT) not in tried:
                mend: tuple[Place, Any] = (outer, LEFT_OUT)
            elif is_list and fits(self._role.sent_fields.at(outer), []) and (outer, {"const": []}) not in tried:
                mend = (outer, {"const": []})
            else:
                continue
            tried.append(mend)
            self._mended[outer] = mend[1]
            return True
        return False

    def _put_in(self, place: Place) -> bool:
        outers = {place[:depth] for depth in range(1, len(place) + 1)} - self._needed
        self._needed |= outers
        for outer in (each for each in outers if self._mended.get(each) is LEFT_OUT):
            del self._mended[outer]
        if outers and naming.referred_nouns(place[-1]) and not self._is_a_reference(place):
            self._mended.setdefault(place, {})  # Such a field is not sent unless it is asked for.
        return bool(outers)

    def _is_a_reference(self, place: Place) -> bool:
        role = self._role
        return place[0] in role.references or place in role.other_references or is_reference(self._mended.get(place))

    def _putting_back(self, base: Choices) -> Iterator[Trial]:
        """The fields that no refusal named, in halves. What cannot be deleted is not made many times for that."""
        role = self._role
        is_undone = role.kind is not Kind.CREATE or (role.resource and role.resource.role(Kind.DELETE))
        groups = [[place for place, choice in base.items() if choice != NEW and (choice or place not in self._needed)]]
        groups += [[place] for place in self._doubtful if place in self._mended]
        made = 0
        for _ in range(_MOST_PUT_BACK):
            while groups and not groups[0]:
                del groups[0]
            if not groups or (made >= _MOST_PUT_BACK_FOR_GOOD and not is_undone):
                return
            group, mended = groups.pop(0), dict(self._mended)
            fuller = {place: base[place] for place in base if place not in group}
            is_a_retrial = group[0] not in base
            if is_a_retrial:
                self._mended.pop(group[0], None)
            trial = self._send(fuller) if is_a_retrial else self._mending(fuller)
            if trial and trial.sent.exchange.succeeded:
                base, made = fuller, made + 1
                yield trial
                continue
            self._mended = mended
            if len(group) > 1:
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]
            elif not is_a_retrial and (mend := self._first_reference(group[0])):
                self._mended[mend[0]] = mend[1]
                groups.append(group)

    def _first_reference(self, place: Place) -> tuple[Place, Any] | None:
        """For a field that is refused, though no refusal names it."""
        tried = self._tried.setdefault(place, [])
        mend = next(iter(self._mends(place, "")), None)
        if not mend or mend in tried or not is_reference(mend[1]):
            return None
        tried.append(mend)
        return mend
