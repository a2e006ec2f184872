from collections.abc import Iterator

from petit_replay.model.fields import left_alone, stored_by
from petit_replay.model.instances import Draft, subjects_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.model.situations import Occasion
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.phrases import given, only
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import RACES, SituationalPromise, fields_of, own_thing, with_fields
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import word_set

_MAY_MOVE_IT = word_set("name title slug key code")


class RaceKeepsBoth(SituationalPromise):
    name = "race-keeps-both"
    sentence = "Two PATCHes of different fields at the same moment are both stored, if both are accepted."
    failure = "lost one of two updates at the same moment"
    fault = "concurrent-update-lost"
    order = 440
    kinds = (Kind.PATCH,)
    occasion = Occasion.RACE

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item, rival = say.own_item, self.occasion
        paths = [(name,) for name in _independent(say.role, say.resource)]
        if item and len(paths) > 1:
            are_done = ["response_code(this) != 202", f"{rival}.code in [200, 204]"]
            both = " && ".join(f"{item.body} keeps {only(sent, paths)}" for sent in (say.sent, f"{rival}.sent"))
            yield Rule("two PATCHes at the same moment are both stored", given(are_done, both))

    def test(self, bench: Bench, resource: Resource) -> None:
        target = own_thing(bench, resource)
        subjects = subjects_of(target)
        draft = bench.draft(subjects)
        names = [name for name in _independent(bench.role, resource) if name in fields_of(draft)][:2]
        if len(names) < 2 or not all(fits(bench.role.request_schema, _only(draft, name).body) for name in names):
            return
        # In turn first, in both orders: a field that is ignored, or that resets the other, is no fault of a race.
        sent: dict[str, object] = {}
        for name in (*names, names[0]):
            draft = _only(bench.draft(subjects), name)
            tried, sent[name] = bench.send(draft), fields_of(draft).get(name)
            if tried.is_not_ok or not tried.is_accepted or any(target.fields.get(key) != sent[key] for key in sent):
                return
        for _ in range(RACES):
            draft = bench.draft(subjects)
            if bench.race(_only(draft, names[0]), _only(draft, names[1])).is_not_ok:
                return


def _independent(role: Role, resource: Resource) -> list[str]:
    """Optional fields that a read shows as they were sent. Texts come first, since they can always differ."""
    read = resource.role(Kind.READ)
    if not read or read.subject is not resource or role.sent.type != "object":
        return []
    compared = set(stored_by(role, resource, read.shown)) & set(left_alone(resource, read.shown))
    fixed = {*role.address.key_fields, *role.referring, *role.sent.ever_required}
    fixed |= _MAY_MOVE_IT if role.id_from else set()
    fields = role.sent_fields.properties
    names = [name for name in fields if (name,) in compared and name not in fixed]
    scalars = [name for name in names if fields[name].type in ("string", "integer", "boolean")]
    return sorted(scalars, key=lambda name: (fields[name].type != "string", bool(fields[name].enum)))


def _only(draft: Draft, name: str) -> Draft:
    address = draft.role.address
    kept = {name, *draft.role.sent.ever_required, *(address.key_fields if address.is_in_body else ())}
    return with_fields(draft, {key: value for key, value in fields_of(draft).items() if key in kept})


PROMISE = RaceKeepsBoth()
