"""What a write that names its targets does to each of them."""

from functools import lru_cache
from typing import NamedTuple

from petit_replay.model.actions import Effect, effects_on, verb_of
from petit_replay.model.confinement import Targets, targets_of
from petit_replay.model.fields import Path, compared
from petit_replay.model.resources import Kind, Role

_DELETING = ("delete", "remove", "destroy", "purge")


class BulkWrite(NamedTuple):
    targets: Targets
    deletes: bool
    effects: list[Effect]
    stored: list[Path]
    """The fields that it sets, where each target comes with its own values."""
    shared: tuple[Path, ...] = ()
    """Those that it sets to the same value in all."""


@lru_cache(maxsize=4096)
def bulk_write_of(role: Role) -> BulkWrite | None:
    targets = targets_of(role) if role.kind in (Kind.ACTION, Kind.BULK) else None
    if not targets or not (read := targets.resource.role(Kind.READ)):
        return None
    resource, method = targets.resource, role.operation.method
    verb = verb_of(role, resource)
    is_bare = not verb.word and method == "DELETE"
    if is_bare or (verb.word.removeprefix("un" if method == "DELETE" else "") in _DELETING and not verb.about):
        return BulkWrite(targets, True, [], [])
    updates = targets.id_field and (verb.word in ("update", "edit") or (not verb.word and method in ("PUT", "PATCH")))
    stored = compared(resource, targets.schema.items.properties, read.shown) if updates else []
    if not targets.id_field and (verb.word in ("update", "edit") or (not verb.word and method == "PATCH")):
        beside = {name: each for name, each in role.request_schema.properties.items() if (name,) != targets.place}
        paths = compared(resource, {name: beside[name] for name in beside if name in resource.writable}, read.shown)
        shared = tuple(path for path in paths if beside[path[0]].type not in ("array", "object"))
        return BulkWrite(targets, False, [], [], shared) if shared else None
    has_options = any((name,) != targets.place for name in role.request_schema.ever_required)
    effects = [] if has_options else effects_on(resource, verb)
    return BulkWrite(targets, False, effects, stored) if effects or stored else None
