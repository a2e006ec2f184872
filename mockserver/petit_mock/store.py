"""The mock's data in TinyDB: one table for each collection path, keyed by id, with transactions."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from tinydb import TinyDB
from tinydb.storages import MemoryStorage
from tinydb.table import Document, Table

from petit_replay.apostl.values import as_text

Record = dict[str, Any]


class _KeyedTable(Table):
    """TinyDB copies a table on every write to convert its integer ids. With text ids it can be changed in place."""

    document_id_class = str  # type: ignore[assignment]

    def _update_table(self, updater: Callable[[dict[Any, Mapping[str, Any]]], None]) -> None:
        tables = self.storage.read() or {}
        updater(tables.setdefault(self.name, {}))
        self.storage.write(tables)
        self.clear_cache()


class _Database(TinyDB):
    table_class = _KeyedTable
    default_storage_class = MemoryStorage  # type: ignore[assignment]


class Change(NamedTuple):
    table: str
    key: str
    old: Record | None
    new: Record | None


class Store:
    """Records are replaced whole and never changed in place, so a change can be undone by putting the old one back."""

    def __init__(self, indexed_fields: Callable[[str], Iterable[str]]) -> None:
        self._database = _Database()
        self._tables: dict[str, Any] = {}
        self._indexed_fields = indexed_fields
        self._by_value: dict[tuple[str, str, str], dict[str, None]] = {}
        self._by_key: dict[str, dict[str, None]] = {}
        self._changes: list[Change] = []

    def tables(self) -> list[str]:
        return list(self._tables)

    def get(self, table: str, key: str) -> Record | None:
        record: Record | None = self._tables[table].get(doc_id=key) if table in self._tables else None
        return record

    def items(self, table: str) -> Iterator[tuple[str, Record]]:
        return ((document.doc_id, document) for document in self._tables.get(table, ()))

    def size(self, table: str) -> int:
        return len(self._tables.get(table, ()))

    def keys_where(self, table: str, field: str, text: str) -> list[str]:
        """For one of the table's indexed fields."""
        return list(self._by_value.get((table, field, text), ()))

    def tables_holding(self, key: str) -> list[str]:
        return list(self._by_key.get(key, ()))

    def put(self, table: str, key: str, record: Record | None) -> None:
        """None removes the record."""
        self._changes.append(Change(table, key, self.get(table, key), record))
        self._apply(self._changes[-1])

    def _apply(self, change: Change) -> None:
        name, key, old, new = change
        if name not in self._tables:
            self._tables[name] = self._database.table(name)
        table = self._tables[name]
        if new is None:
            table.remove(doc_ids=[key] if old is not None else [])
        elif old is None:
            table.insert(Document(new, doc_id=key))  # type: ignore[arg-type]
        else:
            table.update(partial(_replace_fields, new), doc_ids=[key])
        if not len(table):
            self._database.drop_table(name)
            del self._tables[name]
        if (old is None) != (new is None):
            _index(self._by_key, key, name, new is not None)
        for field in self._indexed_fields(name):
            before, after = (None if record is None else as_text(record.get(field)) for record in (old, new))
            for text, is_present in ((before, False), (after, True)) if before != after else ():
                if text is not None:
                    _index(self._by_value, (name, field, text), key, is_present)

    def commit(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

    def undo(self, changes: list[Change]) -> None:
        for table, key, old, new in reversed(changes):
            self._apply(Change(table, key, new, old))

    def rollback(self) -> list[Change]:
        self.undo(changes := self.commit())
        return changes

    def redo(self, changes: list[Change]) -> None:
        for change in changes:
            self.put(change.table, change.key, change.new)


def _replace_fields(new: Record, stored: Record) -> None:
    stored.clear()
    stored.update(new)


def _index(index: dict[Any, dict[str, None]], under: Any, entry: str, is_present: bool) -> None:
    if is_present:
        index.setdefault(under, {})[entry] = None
    elif under in index:
        index[under].pop(entry, None)
        if not index[under]:
            del index[under]
