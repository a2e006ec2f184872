"""The mock's data as one JSON value, which people can write by hand."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from petit_mock.identity import id_of, key_of, outer_texts
from petit_mock.world import SETTINGS, World
from petit_replay.errors import RecordingError
from petit_replay.model.facts import Annotations, Fact, Facts
from petit_replay.openapi.refs import mapping
from petit_replay.spec import Spec
from petit_replay.text import did_you_mean

FORMAT = "petit-replay mock state"
VERSION = 1
_ABOUT_PLACES = (Fact.STANDS_FOR, Fact.KEYS, Fact.SENT_AT)

Snapshot = dict[str, Any]


def dump(world: World, spec: Spec) -> Snapshot:
    store = world.store
    state: Snapshot = {"format": FORMAT, "version": VERSION}
    if (guesses := _guesses(spec)) or _has_expanded_paths(spec):
        state["guesses"] = guesses
    tables = [table for table in store.tables() if table != SETTINGS]
    state["collections"] = {table: [each for _, each in store.items(table)] for table in tables}
    return state | ({SETTINGS: settings} if (settings := dict(store.items(SETTINGS))) else {})


def load(state: Any, source: str, world: World) -> None:
    version = state.get("version", VERSION) if isinstance(state, dict) else VERSION
    if version != VERSION:
        raise RecordingError(f"{source}: is a version {version!r} state file; this release reads version {VERSION}.")
    if not isinstance(state, dict) or not isinstance(state.get("collections"), dict):
        raise RecordingError(f'{source}: not a mock state file: expected {{"collections": {{"/path": [...]}}}}.')
    for setting, record in mapping(state.get(SETTINGS)).items():
        if not isinstance(record, dict):
            raise RecordingError(f"{source}, setting {setting}: expected an object.")
        world.change_setting(setting, record)
    for name, records in state["collections"].items():
        _load_collection(name, records, source, world)


def load_what_fits(state: Snapshot, world: World) -> dict[str, Any]:
    """For data from under another version of the document. Returns the collections that have no place in this one."""
    load(state | {"collections": {}}, "", world)
    left = {}
    for name, records in state["collections"].items():
        world.store.commit()
        try:
            _load_collection(name, records, "", world)
        except RecordingError:
            world.store.rollback()
            left[name] = records
    return left


def _load_collection(name: str, records: Any, source: str, world: World) -> None:
    table = name.rstrip("/") or "/"
    if not (located := world.locate(table)):
        known = [resource.collection for resource in world.model.resources]
        raise RecordingError(f"{source}: '{name}' is not a collection of the document.{did_you_mean(name, known)}")
    if not isinstance(records, list):
        raise RecordingError(f"{source}, collection {name}: expected a list of objects.")
    resource, places = located
    table = world.table(resource, places)
    for number, record in enumerate(records, 1):
        identity = id_of(resource, record)
        place = f"{source}, collection {name}, item {number}"
        if not isinstance(identity, str | int | float):
            raise RecordingError(f"{place}: expected an object with its id in '{resource.id_field}'.")
        key = key_of(resource, identity, outer_texts(resource, record))
        if world.store.get(table, key) is not None:
            raise RecordingError(f"{place}: the id {identity} is used twice.")
        world.store.put(table, key, record)


def _guesses(spec: Spec) -> Annotations:
    """Those that decide under which path and id a thing is stored."""
    kept = {
        label: {name: value for name, value in facts.items() if name in _ABOUT_PLACES}
        for label, facts in spec.facts.guessed.items()
    }
    return {label: facts for label, facts in kept.items() if facts}


def _has_expanded_paths(spec: Spec) -> bool:
    return any(operation.expanded_path for operation in spec.operations)


def _earlier_reading(spec: Spec, guesses: Any) -> Spec | None:
    """The one that a file with these guesses was written with, unless that is `spec`. The first release wrote none."""
    if not isinstance(guesses, dict) or not all(isinstance(each, dict) for each in guesses.values()):
        if _has_expanded_paths(spec):
            return spec.as_first_released()
        guesses = {}
    return None if guesses == _guesses(spec) else spec.knowing(Facts(guesses))


def _addresses(world: World, tables: list[str]) -> Iterator[object]:
    for located in map(world.locate, tables):
        yield located and (located[0].own_path[0], located[0].id_at, located[0].outer_keys)


def reading_for(spec: Spec, state: Any, more_tables: Iterable[str] = ()) -> Spec:
    """`spec`, or the reading of its document under which each thing in `state` stays at the URL that it had."""
    if not isinstance(state, dict) or not (earlier := _earlier_reading(spec, state.get("guesses"))):
        return spec
    worlds, opening = {each: World(each.model) for each in (spec, earlier)}, []
    for reading, world in worlds.items():
        with suppress(RecordingError):
            load(state, "", world)
            opening.append(reading)
    if len(opening) < 2 or "format" not in state:  # One without it was written by hand.
        return opening[0] if opening else spec
    tables = list({*worlds[earlier].store.tables(), *more_tables})
    return spec if list(_addresses(worlds[spec], tables)) == list(_addresses(worlds[earlier], tables)) else earlier
