"""A collection with filters, sorts and pages, in several spellings. Each quirk bends one thing about it."""

import random
import threading
from decimal import Decimal
from itertools import count
from urllib.parse import parse_qsl

from tests.services.notes import as_json

TEXT, NUMBER, FLAG = {"type": "string"}, {"type": "integer"}, {"type": "boolean"}
KIND = TEXT | {"enum": ["BOOK", "FILM", "GAME"]}
ITEM = {
    "type": "object",
    "required": ["name", "price", "kind"],
    "properties": {
        "id": NUMBER | {"readOnly": True},
        "name": TEXT,
        "price": TEXT | {"pattern": r"^\d{1,4}\.\d\d$"},
        "stock": NUMBER,
        "kind": KIND,
        "featured": FLAG,
    },
}
FILTERS = {
    "plain": {"kind": KIND, "featured": FLAG, "name": TEXT, "stock__gte": NUMBER},
    "brackets": {"filter[kind]": KIND, "filter[featured]": FLAG},
    "search": {"kind": KIND, "q": TEXT | {"description": "Finds a part of the name."}},
    "aip": {"filter": TEXT | {"description": "An AIP-160 filter on `kind`."}},
    "odata": {"$filter": TEXT | {"description": "Such as kind eq 'BOOK'."}},
}
SORTS = {
    "minus": {"sort": TEXT | {"enum": ["name", "-name", "price", "-price"]}},
    "comma": {"sort": {"type": "array", "items": TEXT, "description": "In the format: property,(asc|desc)."}},
    "ordering": {"ordering": TEXT},
    "direction": {"order_by": TEXT | {"enum": ["name", "price"]}, "direction": TEXT | {"enum": ["asc", "desc"]}},
    "space": {"orderBy": TEXT | {"description": 'By `price` or `name`, each also with " desc".'}},
}
PAGING = {
    "offset": {"offset": NUMBER},
    "page": {"page": NUMBER},
    "token": {"pageToken": TEXT},
    "after": {"starting_after": TEXT},
    "link": {"cursor": TEXT},
}


class Catalogue:
    def __init__(self, *quirks, filters="plain", sorts="minus", paging="offset", old=0):
        self.quirks, self.paging = set(quirks), paging
        self.parameters = FILTERS[filters] | SORTS[sorts] | PAGING[paging] | {"limit": NUMBER}
        self.rows, self.deleted, self._ids = {}, [], count(1)
        self._lock, self._random = threading.Lock(), random.Random(1)
        for number in range(old):
            self._add_foreign(["Zoe", "adam", "Émile", "de Vries", "Bob"][number % 5])

    def _add_foreign(self, name):
        return self._add({"name": name, "price": "5.00", "stock": 3, "kind": "GAME", "featured": False})

    def _add(self, fields):
        row = fields | {"id": next(self._ids)}
        self.rows[row["id"]] = row
        return row

    def document(self):
        one, key = as_json(ITEM), [{"name": "id", "in": "path", "required": True, "schema": NUMBER}]
        total = NUMBER | ({"description": "An estimate."} if "estimated-total" in self.quirks else {})
        page = as_json({"type": "object", "properties": {"items": {"type": "array", "items": ITEM}, "total": total}})
        query = [{"name": name, "in": "query", "schema": schema} for name, schema in self.parameters.items()]
        item = {"parameters": key, "get": {"responses": {"200": one, "404": {}}}}
        if "no-delete" not in self.quirks:
            item["delete"] = {"responses": {"204": {}, "404": {}}}
        collection = {
            "get": {"parameters": query, "responses": {"200": page}},
            "post": {"requestBody": one, "responses": {"201": one}},
        }
        paths = {"/items": collection, "/items/{id}": item}
        if "counter" in self.quirks:
            counted = as_json({"type": "object", "properties": {"count": NUMBER}})
            paths["/items/count"] = {"get": {"responses": {"200": counted}}}
        return {"openapi": "3.0.3", "paths": paths}

    def __call__(self, asked):
        with self._lock:
            if asked.path == "/items":
                query = dict(parse_qsl(asked.target.partition("?")[2]))
                return (201, self._add(asked.json)) if asked.method == "POST" else self._list(query)
            if asked.path == "/items/count":
                return 200, {"count": len(self.rows) + len(self.deleted) * ("counts-deleted" in self.quirks)}
            if not (row := self.rows.get(int(asked.path.rpartition("/")[2]))):
                return 404, {}
            if asked.method == "DELETE":
                self.deleted.append(self.rows.pop(row["id"]))
                return 204, None
            return 200, row

    def _list(self, query):
        if query and "refuses-queries" in self.quirks:
            return 400, {"error": "not supported"}
        if "busy" in self.quirks:
            self._add_foreign("Somebody")
        rows = self._filtered(list(reversed(self.rows.values())), query)
        if "shuffled" in self.quirks:
            self._random.shuffle(rows)
        if "sorts-each-page" not in self.quirks:
            rows = self._sorted(rows, query)
        size = min(int(query.get("limit", 50)), 3 if "small-cap" in self.quirks else 50)
        start = self._start(rows, query, size)
        start += bool(start) * (("skips" in self.quirks) - ("repeats" in self.quirks))
        page, has_more = self._sorted(rows[start : start + size], query), start + size < len(rows)
        total = len(rows) + len(self.deleted) * ("counts-deleted" in self.quirks)
        total = len(page) if "counts-the-page" in self.quirks else total
        total = len(self.rows) if "unfiltered-total" in self.quirks else total
        body = {"items": page, "total": total + 7 * ("estimated-total" in self.quirks)}
        body |= {"has_more": has_more} if self.paging == "after" or "estimated-total" in self.quirks else {}
        body |= {"nextPageToken": f"t{start + size}"} if self.paging == "token" and has_more else {}
        link = "&".join(f"{name}={text}" for name, text in (query | {"cursor": f"t{start + size}"}).items())
        return 200, body, {"Link": f'</items?{link}>; rel="next"'} if self.paging == "link" and has_more else {}

    def _start(self, rows, query, size):
        if "page" in query:
            return max(0, int(query["page"]) - ("from-zero" not in self.quirks)) * size
        if "starting_after" in query:
            return [str(row["id"]) for row in rows].index(query["starting_after"]) + 1
        return int(query.get("offset") or query.get("pageToken", query.get("cursor", "t0"))[1:])

    def _filtered(self, rows, query):
        wanted = {name.removeprefix("filter[").removesuffix("]"): text for name, text in query.items()}
        if condition := query.get("filter") or query.get("$filter"):
            name, _, text = condition.split()
            wanted[name] = text.strip("'")
        if "kind" in wanted and "filter-shows-deleted" in self.quirks:
            rows += self.deleted
        if "kind" in wanted and "kind-ignored" not in self.quirks:
            rows = [row for row in rows if row["kind"] == wanted["kind"]]
        if "featured" in wanted and (wanted["featured"] == "true" or "false-is-no-filter" not in self.quirks):
            flag = (wanted["featured"] == "true") != ("flag-inverted" in self.quirks)
            rows = [row for row in rows if row.get("featured", False) == flag]
        if "name" in wanted and "name-ignored" not in self.quirks:
            rows = [row for row in rows if wanted["name"].lower() in row["name"].lower()]
        if "q" in wanted and "search-ignored" not in self.quirks:
            rows = [row for row in rows if wanted["q"] in row["name"]]
        if "stock__gte" in wanted:
            least = int(wanted["stock__gte"]) + ("bound-left-out" in self.quirks)
            rows = [row for row in rows if row.get("stock", -1) >= least]
        return rows

    def _sorted(self, rows, query):
        text = next((query[name] for name in ("sort", "ordering", "order_by", "orderBy") if name in query), "")
        name = text.replace(",", " ").lstrip("-").partition(" ")[0]
        if not name:
            return rows
        if "falls-back-to-id" in self.quirks:
            name = "id"
        descends = text.startswith("-") or text.endswith("desc") or query.get("direction") == "desc"
        key = {"name": str if "case-sensitive" in self.quirks else str.casefold, "price": Decimal}.get(name, int)
        key = str if "as-text" in self.quirks else key
        return sorted(rows, key=lambda row: key(row[name]), reverse=descends and "never-descends" not in self.quirks)
