"""Data that a user gives: in the state format, or as json-server's `db.json`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from petit_mock import snapshots
from petit_mock.backend import Backend
from petit_mock.filler import matches
from petit_mock.identity import Places, as_declared, id_of, is_key
from petit_mock.store import Record
from petit_mock.world import World
from petit_replay import limits, naming
from petit_replay.apostl.values import as_text
from petit_replay.errors import RecordingError
from petit_replay.files import decode, read_bytes
from petit_replay.model.resources import Model, Resource
from petit_replay.openapi.source import parse_data
from petit_replay.openapi.urls import segments, shape
from petit_replay.text import did_you_mean, squash


def read_data_file(path: Path) -> Any:
    text = decode(read_bytes(path, limits.FOREIGN_RECORDING_BYTES, RecordingError), str(path), RecordingError)
    return parse_data(text, str(path), RecordingError)


def is_snapshot(data: Any) -> bool:
    """A `db.json` may have a list called `collections`, but no object of them."""
    return isinstance(data, dict) and (
        isinstance(data.get("collections"), dict) or data.get("format") == snapshots.FORMAT
    )


def load_data(data: Any, source: str, backend: Backend) -> list[str]:
    """Returns a sentence for each part of a `db.json` that the document has no place for."""
    if is_snapshot(data):
        snapshots.load(data, source, backend.world)
        return []
    if not isinstance(data, dict):
        raise RecordingError(f'{source}: expected {{"name": [...]}} or {{"collections": {{"/path": [...]}}}}.')
    return _load_tables({name: rows for name, rows in data.items() if name != "$schema"}, source, backend)


def misfits(world: World) -> Iterator[str]:
    """The stored values that their schemas forbid. They are served all the same: a client may have to cope with one."""
    for table in world.store.tables():
        fields = located[0].schema.properties if (located := world.locate(table)) else {}
        for key, record in world.store.items(table):
            for name, value in record.items():
                if value is not None and name in fields and not matches(fields[name], value):
                    yield f"{name} of {table}/{key}"


def _last_name(path: str) -> str:
    return next(reversed(segments(path)), "")


def _resource_named(name: str, model: Model) -> Resource | None:
    """By its path, or else by the end of it. The outermost one has the things, and the others link to them."""
    if name.startswith("/"):
        return model.collections.get(shape(name))
    noun = naming.noun(name)
    fitting = [each for each in model.resources if noun in (each.noun, naming.noun(_last_name(each.collection)))]
    return min(fitting, key=lambda each: (each.collection.count("{"), bool(each.target)), default=None)


def _singleton_named(name: str, model: Model) -> str | None:
    shapes = (role.shape for role in model.roles.values() if role.address.is_singleton and "{" not in role.shape)
    return next((each for each in shapes if squash(_last_name(each)) == squash(name)), None)


def _load_tables(tables: dict[str, Any], source: str, backend: Backend) -> list[str]:
    model, placed, strays = backend.world.model, [], []
    for name, rows in tables.items():
        if isinstance(rows, dict) and (setting := _singleton_named(name, model)):
            backend.world.change_setting(setting, rows)
        elif not (resource := _resource_named(name, model)):
            known = [_last_name(each.collection) for each in model.resources]
            strays.append(f"{source}: '{name}' is no collection or setting of the document.{did_you_mean(name, known)}")
        elif not isinstance(rows, list):
            raise RecordingError(f"{source}, {name}: expected a list of objects.")
        else:
            placed.append((resource, name, rows))
    if strays and len(strays) == len(tables):
        raise RecordingError(strays[0])
    for resource, name, rows in sorted(placed, key=lambda table: table[0].collection.count("{")):
        # Those without an id come last, so that none is given an id that a later row has.
        for number, row in sorted(enumerate(rows, 1), key=lambda pair: _own_id(resource, pair[1]) is None):
            _add_row(resource, row, f"{source}, {name}, item {number}", backend)
    return strays


def _own_id(resource: Resource, row: Any) -> Any:
    given = id_of(resource, row)
    return row.get("id") if given is None and isinstance(row, dict) else given


def _add_row(resource: Resource, row: Any, place: str, backend: Backend) -> None:
    if not isinstance(row, dict):
        raise RecordingError(f"{place}: expected an object.")
    places, identity = _places_of(resource, row, place, backend), _own_id(resource, row)
    if identity is not None:
        if not is_key(identity):
            raise RecordingError(f"{place}: expected text or a number as its id.")
        if not resource.outer_keys and backend.world.find(resource, places, as_text(identity)):
            raise RecordingError(f"{place}: the id {identity} is used twice.")
        identity = as_declared(resource, resource.id_at, as_text(identity))
    # json-server writes ids as text, whatever the document says.
    ids = (name for name in (*resource.references, resource.id_field) if is_key(row.get(name)))
    typed = {
        name: as_declared(resource, (name,), as_text(row[name])) for name in ids if resource.schema.at([name]).type
    }
    backend.writes.create(resource, places, row | typed, identity=identity)


def _places_of(resource: Resource, row: Record, place: str, backend: Backend) -> Places:
    """A flat row names its parent in a field, as `postId` does."""
    if not (parent := resource.parent):
        if "{" in resource.collection and not resource.outer_keys:
            raise RecordingError(f"{place}: its place in {resource.collection} is not known. Use the state format.")
        return {}
    names = [
        name for name in row if resource.references.get(name) is parent or parent.noun in naming.referred_nouns(name)
    ]
    names.sort(key=lambda name: not squash(name).startswith(parent.noun))
    if not names:
        raise RecordingError(f"{place}: expected a field such as '{parent.noun}Id', which names its {parent.noun}.")
    text, world = as_text(row[names[0]]), backend.world
    found = world.anywhere(parent, text) or [each for each in world.everywhere(parent) if each.id_text == text]
    if not found:
        raise RecordingError(f"{place}: {names[0]} names the {parent.noun} {text}, which is not in the data.")
    return found[0].inside
