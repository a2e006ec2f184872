"""Collections whose members live elsewhere, as those of `/user/repos` do at `/repos/{owner}/{repo}`."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from petit_replay.model.addressing import Via
from petit_replay.model.discovery import field_named, likeness
from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.resources import Kind, Model, Resource, Role

MADE_UNDER = "_made_under"
"""The hidden field with the id of the entrance's parent, where the thing's own path lacks it."""
_KEY_NAMES = ("login", "slug", "username", "name", "id")


class Entrance(NamedTuple):
    home: Resource
    create: Role
    """The POST, as if it were the home's."""
    unsaid: dict[str, Place]
    """The places in the home's path that the entrance's lacks, and where the thing has their values."""

    @property
    def under(self) -> Resource | None:
        return via.resource if (via := self.create.address.via) else None


@lru_cache(maxsize=4096)
def path_fields(resource: Resource) -> dict[str, Place]:
    """For each place above a thing, the field that is named like its parameter: at the top, or beside the id."""
    read, found = resource.role(Kind.READ), {}
    for name, place in read.places.items() if read else ():
        source = read.sources.get(name) if read else None
        for holder in dict.fromkeys([(), resource.id_at[:-1]]) if place != resource.item_shape else ():
            fields = resource.schema.at(holder).properties
            if (field := field_named(name, fields)) and (*holder, field) != resource.id_at:
                keys = [*([source.resource.id_at] if source else []), *((each,) for each in _KEY_NAMES)]
                key = next((each for each in keys if declared_at(fields[field], each)), ())
                found[place] = (*holder, field, *key)
    return found


def _above(resource: Resource) -> set[str]:
    shape = resource.item_shape.removesuffix("/{}")
    return {shape[: end + 1] for end, character in enumerate(shape) if character == "}"}


def _entrance(door: Resource, create: Role, home: Resource) -> Entrance | None:
    given, needed = _above(door), _above(home)
    fields, spare = path_fields(home), given - needed
    if not needed - given <= fields.keys() or (spare and not (door.parent and spare == {door.parent.item_shape})):
        return None
    via = Via(door.parent, MADE_UNDER) if door.parent and spare else None
    as_at_home = replace(create, address=replace(create.address, resource=home, via=via), subject=home)
    return Entrance(home, as_at_home, {place: fields[place] for place in sorted(needed - given)})


@lru_cache(maxsize=16)
def _entrances(resources: tuple[Resource, ...]) -> dict[Resource, Entrance]:
    homes: dict[str, list[Resource]] = {}
    for each in resources:
        if each.item and not each.target and each.role(Kind.READ):
            homes.setdefault(each.noun, []).append(each)
    found = {}
    for door in resources:
        if door.item or door.target or not (create := door.role(Kind.CREATE)):
            continue
        alike = {each: likeness(create.shown, each.schema) for each in homes.get(door.noun, ())}
        best = sorted((each for each in alike if alike[each] > 0.8), key=lambda each: -alike[each])
        if entrance := next(filter(None, (_entrance(door, create, each) for each in best)), None):
            found[door] = entrance
    return found


def entrances_of(model: Model) -> dict[Resource, Entrance]:
    return _entrances(tuple(model.resources))
