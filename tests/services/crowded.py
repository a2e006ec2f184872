"""A service whose collections are full already, paged and ordered in several ways, and a second client for it."""

import copy
import hashlib
import random
import threading
import time
from contextlib import contextmanager
from urllib.parse import parse_qsl

import requests

from tests.services.notes import as_json

FIELDS = {"title": {"type": "string"}, "size": {"type": "integer"}}
ROW = {"type": "object", "properties": {"id": {"type": "integer", "readOnly": True}, **FIELDS}}
PAGE, LARGEST_PAGE = 20, 100
PARAMETERS = {"offset": ("offset", "limit"), "number": ("page",), "cursor": ("cursor", "limit"), "links": ("page",)}
ORDERS = {
    "oldest": lambda row: row["id"],
    "newest": lambda row: -row["id"],
    "scattered": lambda row: hashlib.md5(str(row["id"]).encode()).digest(),
}


class Crowded:
    """`offers` may hold `sort` and `title`, which are further parameters of its lists."""

    def __init__(self, rows=0, kinds=1, paging="offset", order="oldest", offers=(), fault=None, latency=0):
        self.paging, self.order, self.offers, self.fault, self.latency = paging, order, offers, fault, latency
        first = {number: {"id": number, "title": f"row {number}", "size": number} for number in range(1, rows + 1)}
        self.tables = {f"kind{number}s": copy.deepcopy(first) for number in range(kinds)}
        self.before, self.last = copy.deepcopy(self.tables), dict.fromkeys(self.tables, rows)
        self.lock, self.open, self.overlaps = threading.Lock(), [], set()

    def document(self):
        query = {name: {"type": "string" if name == "cursor" else "integer"} for name in PARAMETERS[self.paging]}
        query |= {"limit": {"type": "integer", "default": PAGE, "maximum": LARGEST_PAGE}} if "limit" in query else {}
        query |= {"sort": {"type": "string", "enum": ["id", "-id"]}} if "sort" in self.offers else {}
        query |= {"title": {"type": "string"}} if "title" in self.offers else {}
        listing = {
            "parameters": [{"name": name, "in": "query", "schema": schema} for name, schema in query.items()],
            "responses": {"200": as_json({"type": "object", "properties": {"items": {"type": "array", "items": ROW}}})},
        }
        one, paths = {"200": as_json(ROW), "404": {}}, {}
        for name in self.tables:
            paths[f"/{name}"] = {
                "get": listing,
                "post": {"requestBody": as_json(ROW | {"required": ["title"]}), "responses": {"201": as_json(ROW)}},
            }
            paths[f"/{name}/{{id}}"] = {
                "parameters": [{"name": "id", "in": "path", "required": True, "schema": {"type": "integer"}}],
                "get": {"responses": one},
                "patch": {"requestBody": as_json(ROW), "responses": one},
                "delete": {"responses": {"204": {}, "404": {}}},
            }
        return copy.deepcopy({"openapi": "3.0.3", "info": {"title": "Crowded", "version": "1"}, "paths": paths})

    def __call__(self, asked):
        name, _, key = asked.path.strip("/").partition("/")
        with self.lock:
            self.overlaps.update(frozenset([each, (asked.method, name)]) for each in self.open)
            self.open.append((asked.method, name))
        time.sleep(self.latency)
        with self.lock:
            self.open.remove((asked.method, name))
            return copy.deepcopy(self.answer(asked, name, int(key) if key else None))

    def answer(self, asked, name, key):
        table, fault = self.tables[name], self.fault if name == "kind0s" and "Second" not in asked.headers else None
        if key is None and asked.method == "GET":
            return self.page(name, dict(parse_qsl(asked.target.partition("?")[2])))
        if key is not None and key not in table:
            return 404, {}
        if asked.method == "GET":
            return 200, table[key]
        earlier = max((each for each in table if each < key), default=None) if key else None
        if asked.method == "DELETE":
            del table[key]
            if fault == "delete-hits-neighbour":
                table.pop(earlier, None)
            return 204, None
        sent = {field: value for field, value in asked.json.items() if field in FIELDS}
        if key is None:
            key = self.last[name] = self.last[name] + 1
            table[key] = {"id": key, "size": 0, **sent}
            return 201, table[key]
        if fault == "patch-hits-neighbour" and earlier:
            table[earlier] |= sent
        if fault != "patch-lost":
            table[key] |= sent
        return 200, table[key] | sent

    def page(self, name, query):
        rows = sorted(
            self.tables[name].values(), key=ORDERS[{"id": "oldest", "-id": "newest"}.get(query.get("sort"), self.order)]
        )
        rows = [row for row in rows if query.get("title", row["title"]) == row["title"]]
        if self.fault == "create-unlisted":
            rows = [row for row in rows if row["id"] in self.before[name]]
        size = min(int(query.get("limit", PAGE)), LARGEST_PAGE)
        start = int(query.get("offset", query.get("cursor", (int(query.get("page", 1)) - 1) * size)))
        body, has_more = {"items": rows[start : start + size]}, start + size < len(rows)
        if self.paging == "cursor":
            return 200, body | {"next_cursor": str(start + size) if has_more else None}
        if self.paging == "links":
            pages = {"last": max(1, -(-len(rows) // size))} | ({"next": start // size + 2} if has_more else {})
            return 200, body, {"Link": ", ".join(f'</{name}?page={n}>; rel="{rel}"' for rel, n in pages.items())}
        return 200, body | {"total": len(rows)}


@contextmanager
def second_client(url, service, seed, pause=0.02):
    """It adds rows, and changes and deletes any but the run's. Gives the list of its requests."""
    choose, stop, sent = random.Random(seed), threading.Event(), []
    known = {name: list(table) for name, table in service.tables.items()}

    def write():
        with requests.Session() as session:
            session.trust_env, session.headers["Second"] = False, "client"
            while not stop.wait(choose.uniform(0, 2 * pause)):
                name, method = choose.choice(list(known)), choose.choice(["POST", "POST", "PATCH", "PATCH", "DELETE"])
                fields = {"title": f"theirs {len(sent)}", "size": len(sent)}
                if method == "POST" or not known[name]:
                    known[name].append(session.post(f"{url}/{name}", json=fields).json()["id"])
                else:
                    key = choose.choice(known[name][-20:] if choose.random() < 0.5 else known[name])
                    session.request(method, f"{url}/{name}/{key}", json=dict([choose.choice(list(fields.items()))]))
                    known[name] = [each for each in known[name] if method != "DELETE" or each != key]
                sent.append(method)

    thread = threading.Thread(target=write)
    thread.start()
    try:
        yield sent
    finally:
        stop.set()
        thread.join()
