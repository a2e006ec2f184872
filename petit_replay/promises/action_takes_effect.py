import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from petit_replay.errors import Unavailable
from petit_replay.model import verbs
from petit_replay.model.actions import Effect, acted_on, effects_of, opposite_of, options_of
from petit_replay.model.envelopes import value_at
from petit_replay.model.instances import Subjects, subjects_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import Phrases, at, given, has_effect, literal
from petit_replay.promises.kit.promise import Promise, Rule
from petit_replay.text import words

_OTHERS_TRIED = 3
_SAYS_NULL = re.compile(r"(?i)\b(null|empty|none)\b (while|unless|when|if)\b(?!.*\bnever\b)")


class ActionTakesEffect(Promise):
    name = "action-takes-effect"
    sentence = "An action whose verb matches a field or a state has that effect, and its opposite undoes it."
    failure = "did not take effect"
    fault = "update-ignored"
    order = 580
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        return bool(effects_of(role))

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role, resource, effects = say.role, acted_on(say.role), effects_of(say.role)
        if not resource or not (item := say.item(resource)):
            return
        # Done twice, it may be a toggle. Done to what has ended, it may do nothing.
        ended = [
            f"!({at(item.old_body, each.place)} in {literal(states)})"
            for each in effects
            if each.is_among and (states := _ended_states(item.role.shown.at(each.place).enum))
        ]
        plain = [f"{at('request_body(this)', [name])} == null" for name in options_of(role)]
        is_due = f"!{has_effect(item.old_body, effects)}"
        premises = ["response_code(this) != 202", item.was_there, item.is_there, is_due, *ended, *plain]
        yield Rule("it has the effect that its verb names", given(premises, has_effect(item.body, effects)))
        for each in effects:
            # `closed_at` may be kept as history, unless it is said to be null outside that state.
            says = str(item.role.shown.at(each.place).get("description", ""))
            if each.values == (None,) and _SAYS_NULL.search(says[:300]):
                yield Rule("its time follows its state", given(premises, has_effect(item.body, [each])))
        is_a_state = any(isinstance(value, str) for each in effects for value in each.values)
        why = item.was_there if is_a_state else has_effect(item.old_body, effects)
        refused = f"response_code(this) in [400, 409, 412, 422] && {why}"
        yield Rule("an action may be refused in the thing's state", refused, Clause.MAY_REFUSE)

    def tests(self, bench: Bench) -> Iterator[Test]:
        if (resource := acted_on(bench.role)) and resource.creators and self.is_in_force(bench):
            yield partial(_from_another_state, bench, resource, effects_of(bench.role))


def _ended_states(choices: list[object]) -> list[object]:
    return [each for each in choices if any(map(verbs.has_ended, words(str(each))))]


def _from_another_state(bench: Bench, resource: Resource, effects: list[Effect]) -> None:
    """A new thing may be in that state already, or may first have to go through another.

    It may also clash with one that refers to the same, as two bookings of a room do.
    """
    opposite = opposite_of(bench.role)
    others = [each for each in resource.actions if each not in (bench.role, opposite) and effects_of(each)]
    referred = _renewable(resource)
    for renewed in [[], referred] if referred else [[]]:
        for first in [*filter(None, [opposite]), None, *others[:_OTHERS_TRIED]]:
            with suppress(Unavailable):
                named = [bench.things.create(each, {}) for each in renewed]
                subjects = subjects_of(bench.things.parent_for(resource), *named)
                thing = bench.things.create(resource, subjects, _undone(resource, effects))
                if first:
                    _send(bench.of(first), subjects_of(thing))
                is_due = first or not any(each.holds_for(value_at(thing.fields, each.place)) for each in effects)
                if is_due and _send(bench, subjects_of(thing)):
                    return
        if bench.has_worked:
            return


def _renewable(resource: Resource) -> list[Resource]:
    creator = resource.creators[0]
    named = dict.fromkeys([*creator.references.values(), *(one.resource for one in creator.other_references.values())])
    return [
        each for each in named if each not in (resource, resource.parent) and each.creators and each.role(Kind.DELETE)
    ]


def _send(bench: Bench, subjects: Subjects) -> bool:
    return bench.send(bench.draft(subjects)).is_accepted


def _undone(resource: Resource, effects: list[Effect]) -> dict[str, object]:
    """Flags for a create that leave the action something to do."""
    takes = resource.creators[0].sent.properties
    flags = (each for each in effects if each.values == (True,) and len(each.place) == 1)
    return {
        each.place[0]: not each.is_among
        for each in flags
        if each.place[0] in takes and not takes[each.place[0]].assigned
    }


PROMISE = ActionTakesEffect()
