"""Services that already hold rows and combine awkward but legal habits. Each comes with its own document."""

import copy
import threading
from dataclasses import dataclass, fields
from random import Random
from urllib.parse import parse_qs, unquote

from tests.services.notes import as_json

TEXT = {"type": "string"}
NUMBER = {"type": "integer"}
CHOICES = {
    "ids": ["count", "highest plus one", "lowest free", "name"],
    "answer": ["201", "200", "202 job", "200 job", "303 job", "201 other id", "201 echo and other id", "empty"],
    "listing": ["whole", "none", "oldest few", "newest few", "paged"],
    "has_read": [True, True, True, False],
    "item_update": ["put", "patch", "none"],
    "update_all": [None, "patch", "put"],
    "update_all_looks": ["filters", "list", "count", "plain"],
    "delete_all": [False, True],
    "upsert": [None, "update", "create by name", "parent"],
    "children": [None, "numbered by parent", "numbered globally"],
    "has_tags": [False, True],
    "has_lock": [False, True],
    "has_strings": [True, True, True, False],
}


@dataclass(frozen=True)
class Habits:
    ids: str = "count"
    answer: str = "201"
    listing: str = "whole"
    has_read: bool = True
    item_update: str = "patch"
    update_all: str | None = None
    update_all_looks: str = "plain"
    delete_all: bool = False
    upsert: str | None = None
    children: str | None = None
    has_tags: bool = False
    has_lock: bool = False
    has_strings: bool = True

    @classmethod
    def drawn(cls, seed):
        random = Random(seed)
        drawn = {each.name: random.choice(CHOICES[each.name]) for each in fields(cls)}
        needs_names = drawn["ids"] == "name" or drawn["upsert"] == "create by name"
        return cls(**drawn | {"has_strings": drawn["has_strings"] or needs_names})


def document(habits):
    key = TEXT if habits.ids == "name" else NUMBER
    own = {"size": NUMBER, "state": {"type": "string", "enum": ["opened", "closed"]}}
    own |= {"name": TEXT | {"example": "kept-1"}} if habits.has_strings else {}
    own |= {"tags": {"type": "array", "items": TEXT}} if habits.has_tags else {}
    own |= {"locked": {"type": "boolean"}} if habits.has_lock else {}
    sent = {"type": "object", "required": ["name"] if habits.has_strings else [], "properties": own}
    thing = as_json({"type": "object", "properties": {"id": key, **own}})
    job = as_json({"type": "object", "properties": {"id": NUMBER, "progress": TEXT}})
    in_path = [{"name": "id", "in": "path", "required": True, "schema": key}]
    status = {"empty": "201"}.get(habits.answer, habits.answer[:3])
    created = thing if habits.answer in ("201", "200") else job if habits.answer == "202 job" else {}
    collection = {"post": {"requestBody": as_json(sent), "responses": {status: created}}}
    item = {"parameters": in_path, "delete": {"responses": {"204": {}, "404": {}}}}
    many = as_json({"type": "array", "items": thing["content"]["application/json"]["schema"]})
    if habits.listing != "none":
        paging = [{"name": name, "in": "query", "schema": NUMBER} for name in ("limit", "offset")]
        collection["get"] = {"parameters": paging if habits.listing == "paged" else [], "responses": {"200": many}}
    if habits.has_read:
        item["get"] = {"responses": {"200": thing, "404": {}}}
    if habits.item_update != "none":
        item[habits.item_update] = {"requestBody": as_json(sent), "responses": {"200": thing}}
    if habits.update_all:
        looks = habits.update_all_looks
        answer = {"list": many, "count": as_json({"properties": {"count": NUMBER}})}.get(looks, {})
        filters = [{"name": "size", "in": "query", "schema": NUMBER}] if looks == "filters" else []
        collection[habits.update_all] = {"parameters": filters, "requestBody": thing, "responses": {"200": answer}}
    if habits.delete_all:
        collection["delete"] = {"responses": {"204": {}}}
    paths = {"/things": collection, "/things/{id}": item, "/jobs/{job}": {"get": {"responses": {"200": job}}}}
    if habits.children:
        paths |= _family("/things/{id}/parts", "part_id", "label", in_path)
    if habits.has_tags:
        paths |= _family("/tags", "tag_id", "text", [])
    return copy.deepcopy({"openapi": "3.0.3", "info": {"title": "Things", "version": "1"}, "paths": paths})


def _family(path, key, field, above):
    schema = {"type": "object", "required": [field], "properties": {"id": NUMBER | {"readOnly": True}, field: TEXT}}
    one, many = as_json(schema), as_json({"type": "array", "items": schema})
    return {
        path: {
            "parameters": above,
            "get": {"responses": {"200": many}},
            "post": {"requestBody": one, "responses": {"201": one}},
        },
        f"{path}/{{{key}}}": {
            "parameters": [*above, {"name": key, "in": "path", "required": True, "schema": NUMBER}],
            "get": {"responses": {"200": one, "404": {}}},
            "delete": {"responses": {"204": {}, "404": {}}},
        },
    }


class Awkward:
    """`rows` maps each row's path to its content."""

    def __init__(self, habits):
        self.habits, self.rows, self.jobs, self.counts = habits, {}, 0, {}
        self.lock = threading.Lock()
        for number in (1, 2, 3, 5, 6, 8):
            key = f"kept-{number}" if habits.ids == "name" else number
            name = {"name": f"kept-{number}"} if habits.has_strings else {}
            self.rows[f"/things/{key}"] = {"id": key, "size": number + 1, "state": "opened", **name}
            if habits.children:
                self.add(f"/things/{key}/parts", {"label": f"part of {number}"})
        self.counts["/things"] = 8
        if habits.has_tags:
            self.add("/tags", {"text": "kept"})
        self.before = copy.deepcopy(self.rows)

    def members(self, collection):
        return [row for path, row in self.rows.items() if path.rpartition("/")[0] == collection]

    def add(self, collection, body):
        counter = "parts" if self.habits.children == "numbered globally" and "parts" in collection else collection
        key = self.counts[counter] = self.counts.get(counter, 0) + 1
        if collection == "/things":
            taken = [row["id"] for row in self.members(collection)]
            if self.habits.ids == "name":
                key = body["name"]
            elif self.habits.ids == "lowest free":
                key = min(set(range(1, len(taken) + 2)) - set(taken))
            elif self.habits.ids == "highest plus one":
                key = max(taken) + 1
        self.rows[f"{collection}/{key}"] = {**body, "id": key}
        return self.rows[f"{collection}/{key}"]

    def __call__(self, asked):
        with self.lock:
            path, body = unquote(asked.path), asked.json if asked.body else {}
            if path.startswith("/jobs/"):
                return 200, {"id": int(path.rpartition("/")[2]), "progress": "done"}
            if path == "/things":
                return self.on_things(asked, body)
            if path.count("/") % 2:
                return self.on_other_collection(asked.method, path, body)
            return self.on_item(asked.method, path, body)

    def on_things(self, asked, body):
        rows, habits = self.members("/things"), self.habits
        if asked.method == "GET":
            query = {name: int(values[0]) for name, values in parse_qs(asked.target.partition("?")[2]).items()}
            page = rows[query.get("offset", 0) :][: query.get("limit", 4)]
            return 200, {"oldest few": rows[:4], "newest few": rows[-4:], "paged": page}.get(habits.listing, rows)
        if asked.method == "POST":
            return self.create(body)
        for row in rows:
            row.update({name: value for name, value in body.items() if name != "id"})
        if asked.method == "DELETE":
            self.rows = {path: row for path, row in self.rows.items() if not path.startswith("/things/")}
        return 200, {"list": rows, "count": {"count": len(rows)}}.get(habits.update_all_looks, {})

    def create(self, body):
        habits = self.habits
        twin = next((row for row in self.members("/things") if "name" in body and row["name"] == body["name"]), None)
        if twin and habits.upsert == "create by name":
            twin.update(body)
            return 200, twin
        if twin and habits.ids == "name":
            return 409, {}
        row = self.add("/things", body)
        self.make_tags(body)
        self.jobs += 1
        job = {"id": self.jobs, "progress": "started"}
        return {
            "201": (201, row),
            "200": (200, row),
            "202 job": (202, job, {"Location": f"/jobs/{self.jobs}"}),
            "200 job": (200, job),
            "303 job": (303, {}, {"Location": f"/jobs/{self.jobs}"}),
            # With nothing to read, nothing could speak against a 201.
            "201 other id": (201, job if habits.has_read or habits.listing == "whole" else {}),
            "201 echo and other id": (201, body | job if habits.has_read or habits.listing == "whole" else {}),
            "empty": (201, None),
        }[habits.answer]

    def make_tags(self, body):
        for text in body.get("tags", ()):
            if all(tag["text"] != text for tag in self.members("/tags")):
                self.add("/tags", {"text": text})

    def on_other_collection(self, method, path, body):
        parent = path.rpartition("/")[0]
        if parent and parent not in self.rows:
            if method == "GET" or self.habits.upsert != "parent":
                return 404, {}
            self.make_at(parent, {})
        return (200, self.members(path)) if method == "GET" else (201, self.add(path, body))

    def make_at(self, path, body):
        key = path.rpartition("/")[2]
        name = {"name": f"made for {key}"} if self.habits.has_strings else {}
        self.rows[path] = {**name, **body, "id": key if self.habits.ids == "name" else int(key)}

    def on_item(self, method, path, body):
        if method == "GET" and path.count("/") == 2 and path.startswith("/things") and not self.habits.has_read:
            return 405, {}
        if path not in self.rows:
            if method not in ("PUT", "PATCH") or self.habits.upsert != "update":
                return 404, {}
            self.make_at(path, body)
        row = self.rows[path]
        if method == "DELETE":
            if row.get("locked"):
                return 423, {}
            self.rows = {each: row for each, row in self.rows.items() if not f"{each}/".startswith(f"{path}/")}
            return 204, None
        if method != "GET":
            renames = self.habits.ids == "name" and body.get("name", row["id"]) != row["id"]
            if renames and f"/things/{body['name']}" in self.rows:
                return 409, {}
            row.update(body)
            self.make_tags(body)
            if renames:
                row["id"], new = body["name"], f"/things/{body['name']}"
                moved = {each: new + each[len(path) :] for each in self.rows if f"{each}/".startswith(f"{path}/")}
                self.rows = {moved.get(each, each): content for each, content in self.rows.items()}
        return 200, row
