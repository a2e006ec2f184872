from collections.abc import Iterator

from petit_replay import naming
from petit_replay.apostl.values import as_text
from petit_replay.model.conflicts import maybe_unique
from petit_replay.model.instances import Instance, subjects_of
from petit_replay.model.refusals import declared_unique
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.model.situations import DUPLICATE, Occasion, Situation
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.phrases import given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import (
    AS_DUPLICATE,
    SituationalPromise,
    as_a_new_request,
    fields_of,
    not_stored,
    own_thing,
    with_fields,
)
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import squash

_MOST_FIELDS = 2


class UpdateRefusesDuplicate(SituationalPromise):
    name = "update-refuses-duplicate"
    sentence = "A value that a create refuses as taken, an update does not store either."
    failure = "stored a value that a create refuses as taken"
    fault = "duplicate-accepted"
    order = 420
    kinds = UPDATES
    occasion = Occasion.NAMESAKE

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        if (item := say.own_item) and _candidates(say.role, say.resource):
            was_refused = f"{self.occasion}.create_code in {list(AS_DUPLICATE)}"
            is_refused = not_stored(say, item, self.occasion)
            yield Rule(
                "an update refuses what a create refuses as taken",
                given([was_refused], f"{item.is_there} && {is_refused}"),
            )

    def test(self, bench: Bench, resource: Resource) -> None:
        if not (creator := resource.role(Kind.CREATE)):
            return
        creating, holder = bench.of(creator), own_thing(bench, resource)
        for name in _candidates(bench.role, resource):
            if isinstance(value := holder.fields.get(name), str) and value and _stays_unique(bench.role, holder, name):
                _take(bench, creating, holder, name)


def _candidates(role: Role, resource: Resource) -> list[str]:
    """The name by which the path knows it may be one, since an update may be a renaming."""
    creator = resource.role(Kind.CREATE)
    if not creator or not resource.role(Kind.DELETE) or not role.address.is_plain or role.address.is_in_body:
        return []
    sent = role.sent_fields.properties
    return [name for name in maybe_unique(creator) if name in sent and not sent[name].assigned][:_MOST_FIELDS]


def _stays_unique(role: Role, holder: Instance, name: str) -> bool:
    """A create may refuse a name only for the id or slug that it would give, which an update may leave as it is."""
    if role.id_from or name in role.address.key_fields:
        return True
    value = squash(holder.fields[name])
    others = (each for key, each in holder.fields.items() if key != name and isinstance(each, str))
    gives_a_slug = any(value in squash(each) for each in others)
    return value not in squash(as_text(holder.id)) and (role.operation.declares(409) or not gives_a_slug)


def _take(bench: Bench, creating: Bench, holder: Instance, name: str) -> None:
    """Make by an update the very thing that a create has just refused."""
    situation, taken = Situation(Occasion.NAMESAKE, (name,)), {name: holder.fields[name]}
    free = creating.draft(bench.things.complete(creating.role, subjects_of(holder.parent)))
    clashing = as_a_new_request(with_fields(free, fields_of(free) | taken))
    # A written precondition may be meant for creates alone.
    is_declared = name in declared_unique(creating.role) or name in bench.role.address.key_fields
    if name not in fields_of(free) or (creating.false_preconditions(clashing) and not is_declared):
        return
    if creating.send(clashing, situation).status not in AS_DUPLICATE:
        return
    # That value was the reason only if the same create passes with another. Its parent may be full, say.
    if not (target := creating.send(free, DUPLICATE).created):
        return
    update, held = bench.draft(subjects_of(target)), target.fields | fields_of(free)
    schemas = bench.role.sent_fields
    kept = {key: held[key] for key in fields_of(update) if key in held and not naming.is_revision(key)}
    kept = {key: value for key, value in kept.items() if fits(schemas.at([key]), value)}
    bench.send(with_fields(update, fields_of(update) | kept | taken), situation)


PROMISE = UpdateRefusesDuplicate()
