from collections.abc import Iterator
from typing import Any

from petit_replay import naming, secret_names
from petit_replay.apostl.values import is_number
from petit_replay.model.envelopes import HOLDERS, Place, is_required, value_at
from petit_replay.model.fields import stored_by
from petit_replay.model.instances import subjects_of
from petit_replay.model.members import members_of
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.openapi.images import image_type
from petit_replay.openapi.subtypes import subtypes
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.drafts import with_values
from petit_replay.promises.kit.phrases import Phrases, at, only
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.subtypes import other_subtypes
from petit_replay.promises.kit.writes import WritePhrases


class UpdateStored(WritePromise):
    name = "update-stored"
    sentence = "An update is stored, also `false`, `0` and empty values."
    failure = "did not store what was sent"
    fault = "update-only-echoed"
    order = 150
    kinds = (*UPDATES, Kind.WRITE_PART)

    def rules(self, say: Phrases) -> Iterator[Rule]:
        stored = None
        if not isinstance(say, WritePhrases):
            stored = _part_is_stored(say, say.role.resource) if say.role.resource else None
        elif item := say.own_item:
            stored = say.holds_what_was_sent(item.role, item.body, [item.is_there])
        if stored:
            yield Rule("an update is stored", stored)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        role = bench.role
        if not role.resource or role.kind not in UPDATES:
            return
        groups = _emptiable(role, role.resource, plain.fields)
        everything = {place: value for group in groups for place, value in group.items()}
        # The first update may have set a flag or a choice to its default, where losing it does not show.
        has_defaults = any(each.type == "boolean" or each.has("default") for each in role.sent.properties.values())
        if (everything or has_defaults) and not _send_with(bench, plain, everything):
            for group in groups if len(groups) > 1 else ():
                _send_with(bench, plain, group)
        _update_other_subtypes(bench, role.resource, plain)


def _send_with(bench: Bench, plain: PlainTest, values: dict[Place, Any]) -> bool:
    draft = bench.draft(plain.subjects, {place[0]: value for place, value in values.items() if len(place) == 1})
    return bench.send(
        with_values(draft, {place: value for place, value in values.items() if len(place) > 1})
    ).is_accepted


def _update_other_subtypes(bench: Bench, resource: Resource, plain: PlainTest) -> None:
    """Each on a thing that was created as one, since a service need not let a thing change its subtype."""
    creatable = subtypes(resource.creators[0].sent_fields) if resource.creators else {}
    for subtype in other_subtypes(bench.role, resource, plain):
        if creatable.keys() >= set(subtype.values()):
            thing = bench.things.create(resource, subjects_of(bench.things.parent_for(resource)), subtype)
            bench.send(bench.satisfying(bench.draft(subjects_of(thing))))


def _part_is_stored(say: Phrases, resource: Resource) -> str | None:
    role, part, whole = say.role, say.role.address.part, say.item(resource)
    if role.operation.body and image_type(role.operation.body.media_type):
        return None  # Formulas cannot read a binary body, and a service may well convert an image.
    if members_of(role) and not role.sent.properties:
        return None  # A service may keep a member of its own there, which `members-changed` allows for.
    reads = (each for each in resource.roles if each.kind is Kind.READ_PART and each.address.part == part)
    get = say.get(next(reads, None))
    if get and role.sent.properties and get.role.shown.properties:
        named = [at for at in role.other_references if at[0] in get.role.shown.properties and at[-1] == "id"]
        paths = [*stored_by(role, resource, get.role.shown), *named]
        return f"{get.body} keeps {only(say.sent, paths)}" if paths else None
    if get and role.sent.type == get.role.shown.type != "object":
        return f"{get.body} keeps {say.sent}"
    if whole and part in whole.role.shown.properties and role.sent.type == resource.schema.at([part]).type != "object":
        return f"{at(whole.body, [part])} keeps {say.sent}"
    return None


def _emptiable(role: Role, resource: Resource, fields: dict[str, Any]) -> list[dict[Place, Any]]:
    """The zeros, the empty strings and the empty lists that this body may hold, as three groups."""
    creator = resource.role(Kind.CREATE)
    created_with = creator.sent if creator else role.sent_fields
    fixed = {*role.address.key_fields, *resource.references, *resource.related, *role.referring}
    # The thing's own fields may lie one level down, as JSON:API's `attributes` do.
    inner = [path for path in stored_by(role, resource, resource.schema) if len(path) == 2 and path[0] in HOLDERS]
    groups: list[dict[Place, Any]] = [{}, {}, {}]
    for place in (*((name,) for name in fields), *inner):
        name, value, schema = place[-1], value_at(fields, place), role.sent_fields.at(place)
        if place[0] in fixed or naming.is_id(name) or naming.is_revision(name) or secret_names.is_secret(name):
            continue
        is_plain_text = isinstance(value, str) and not schema.format and "@" not in value and "://" not in value
        if is_number(value) and fits(schema, 0):
            groups[0][place] = 0
        elif is_plain_text and not is_required(created_with, place):
            groups[1] |= {place: ""} if fits(schema, "") and not schema.has("x-regex") else {}
        elif isinstance(value, list) and fits(schema, []):
            groups[2][place] = []
    return [group for group in groups if group]


PROMISE = UpdateStored()
