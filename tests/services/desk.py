"""A help desk with the writes that lie beyond plain CRUD. Each quirk is a fault, or else odd but legal."""

import copy
import re
import threading
from urllib.parse import parse_qs

from tests.services.notes import as_json

TEXT, NUMBER, FLAG = {"type": "string"}, {"type": "integer"}, {"type": "boolean"}
TEXTS, ASSIGNED = {"type": "array", "items": TEXT}, {"readOnly": True}
ABSENT = {"404": {"description": "Not found"}}


def shape(required=(), **fields):
    return {"type": "object", "required": list(required), "properties": fields}


def many(schema):
    return {"responses": {"200": as_json({"type": "array", "items": schema}), **ABSENT}}


def write(body, answer=None, status="200", **more):
    sent = {"requestBody": as_json(body) | {"required": True}} if body else {}
    return {**sent, "responses": {status: as_json(answer) if answer else {}, **ABSENT}, **more}


def family(path, key, schema, **update):
    item = {"get": write(None, schema), "patch": write(schema, schema) | update, "delete": write(None, status="204")}
    return {path: {"get": many(schema), "post": write(schema, schema, "201")}, f"{path}/{{{key}}}": item}


TICKET = shape(
    ["title"],
    id=NUMBER | ASSIGNED,
    title=TEXT,
    body=TEXT | {"maxLength": 4000},
    remark=TEXT | {"nullable": True},
    price={"type": "number"},
    serial=NUMBER | {"format": "int64"},
    due=TEXT | {"format": "date-time"},
    tags=TEXTS,
    status=TEXT | ASSIGNED | {"enum": ["open", "closing", "closed", "sent"]},
    archived=FLAG | ASSIGNED,
    stars=NUMBER | ASSIGNED,
)
REPLY = shape(["text"], id=NUMBER | ASSIGNED, text=TEXT, ticket_id=NUMBER | ASSIGNED)
AGENT = shape(id=NUMBER, login=TEXT)
SETTINGS = shape(greeting=TEXT, footer=TEXT, retention=NUMBER, public=FLAG)
ONE = "/tickets/{id}"


def document():
    mask = [{"name": "updateMask", "in": "query", "schema": TEXT}]
    steps = {"type": "array", "items": shape(["op", "path"], op=TEXT, path=TEXT, value={})}
    patch = {"requestBody": {"content": {"application/json-patch+json": {"schema": steps}}}}
    paths = family("/tickets", "id", TICKET, parameters=mask)
    paths |= family("/pages", "name", shape(["name"], name=TEXT, text=TEXT))
    paths |= family(
        "/drafts", "id", shape(["title"], id=NUMBER | ASSIGNED, title=TEXT, text=TEXT, words=TEXTS), **patch
    )
    for verb in ("close", "reopen", "archive", "unarchive", "bump", "send", "copy"):
        paths[f"{ONE}/{verb}"] = {"post": write(None, TICKET)}
    paths |= {
        f"{ONE}/tags": {
            "post": write(shape(["tags"], tags=TEXTS), status="204", summary="Add tags"),
            "delete": write(shape(["tags"], tags=TEXTS), status="204"),
        },
        f"{ONE}/labels": {"get": many(TEXT), "put": write(TEXTS, status="204")},
        f"{ONE}/replies": {"get": many(REPLY), "post": write(REPLY, REPLY, "201")},
        "/replies/{id}": {"get": write(None, REPLY), "delete": write(None, status="204")},
        "/agents": {"get": many(AGENT)},
        f"{ONE}/watchers": {"get": many(AGENT)},
        f"{ONE}/watchers/{{username}}": {each: write(None, status="204") for each in ("get", "put", "delete")},
        "/tickets:batchDelete": {"post": write(shape(["ids"], ids={"type": "array", "items": NUMBER}), status="204")},
        "/settings": {"get": write(None, SETTINGS), "patch": write(shape(["settings"], settings=SETTINGS), SETTINGS)},
    }
    return copy.deepcopy({"openapi": "3.0.3", "info": {"title": "Desk", "version": "1"}, "paths": paths})


class Desk:
    def __init__(self, quirk=""):
        self.quirk, self.last, self.lock = quirk, 10, threading.Lock()
        self.agents = [{"id": 1, "login": "ada"}, {"id": 2, "login": "grace"}]
        self.settings = {"greeting": "Hello", "footer": "Bye", "retention": 30, "public": True}
        self.tables = {"tickets": {}, "pages": {}, "drafts": {}, "replies": {}}
        self.moved = {}
        self.create("tickets", {"title": "Somebody's"})
        self.before = self.state()

    def state(self):
        return copy.deepcopy((self.tables, self.settings))

    def __call__(self, asked):
        with self.lock:
            status, body, *headers = self.route(asked, asked.json if asked.body else None)
            return status, _shown(copy.deepcopy(body)), *headers

    def route(self, asked, body):
        name, key, *rest = [*re.split("[/:]", asked.path)[1:], None]
        if name == "agents":
            return 200, self.agents
        if name == "settings":
            return self.on_settings(body)
        table = self.tables[name]
        if key == "batchDelete":
            for each in body["ids"][: -1 if self.quirk == "last target skipped" else None]:
                self.delete("tickets", str(each))
            return 204, None
        if key is None:
            return (200, list(table.values())) if asked.method == "GET" else self.create(name, body)
        if key in self.moved and asked.method == "GET" and self.quirk == "old name redirects":
            return 301, {}, {"Location": f"/pages/{self.moved[key]}"}
        key = self.moved.get(key, key) if self.quirk == "old name answers" else key
        if key not in table:
            return 404, {}
        if rest[0]:
            return getattr(self, f"on_{rest[0]}", self.on_action)(table[key], asked.method, body, *filter(None, rest))
        if asked.method == "DELETE":
            return self.delete(name, key)
        return (200, table[key]) if asked.method == "GET" else getattr(self, f"patch_{name}")(table[key], body, asked)

    def create(self, name, body):
        self.last += 1
        row = body if name == "pages" else {**body, "id": self.last}
        if (key := str(row.get("name", self.last))) in self.tables[name]:
            return 409, {}
        if name == "tickets":
            if self.quirk == "refuses hard values" and not (str(body).isascii() and len(str(body)) < 999):
                return 422, {}
            row = {"tags": [], **self.stored(row), "status": "open", "archived": False, "stars": 0}
            row |= {"_labels": ["new"] if self.quirk == "keeps its own label" else [], "_watchers": []}
        self.tables[name][key] = row
        return 201, row

    def stored(self, row):
        field, bend = {
            "emoji lost": ("title", lambda text: "".join(each for each in text if ord(each) < 0x10000)),
            "text cut": ("body", lambda text: text[:255]),
            "cent lost": ("price", lambda price: int(price * 100) / 100),
            "integer rounded": ("serial", lambda serial: int(float(serial))),
            "zone dropped": ("due", lambda due: f"{due[:19]}Z"),
        }.get(self.quirk, ("", None))
        return row | ({field: bend(row[field])} if field in row else {})

    def delete(self, name, key):
        self.tables[name].pop(key, None)
        if name == "tickets" and self.quirk != "replies kept":
            self.tables["replies"] = {
                at: row for at, row in self.tables["replies"].items() if str(row["ticket_id"]) != key
            }
        return 204, None

    def patch_tickets(self, row, body, asked):
        mask = parse_qs(asked.target.partition("?")[2]).get("updateMask")
        if mask and self.quirk != "mask ignored":
            body = {name: body.get(name) for name in mask[0].split(",")}
        if self.quirk == "null ignored":
            body = {name: value for name, value in body.items() if value is not None}
        if self.quirk == "list appended" and body.get("tags"):
            body["tags"] += row["tags"]
        row.update({name: value for name, value in body.items() if name not in ("status", "archived", "stars")})
        return 200, row

    def patch_pages(self, row, body, asked):
        if (old := row["name"]) != body.get("name", old):
            if self.quirk == "name is fixed":
                return 400, {}
            if body["name"] in self.tables["pages"]:
                return 409, {}
            self.tables["pages"][body["name"]], self.moved[old] = self.tables["pages"].pop(old), body["name"]
        row.update(body)
        return 200, row

    def patch_drafts(self, row, steps, asked):
        for step in steps[: 1 if self.quirk == "first step only" else None]:
            _, name, *position = step["path"].split("/")
            if step["op"] == "test":
                if row.get(name) != step["value"] and self.quirk != "test ignored":
                    return 409, {}
            elif step["op"] != "remove":
                row[name] = [*row[name], step["value"]] if position else step["value"]
            elif self.quirk != "remove ignored":
                row[name] = row[name][1:] if position else None
        return 200, row

    def on_settings(self, body):
        if body and self.quirk == "settings reset":
            self.settings = {"greeting": "", "footer": "", "retention": 0, "public": False}
        self.settings |= body["settings"] if body else {}
        return 200, self.settings

    def on_action(self, row, method, body, verb):
        change = {
            "close": {"status": "closing" if self.quirk == "closes slowly" else "closed"},
            "reopen": {"status": "open"},
            "archive": {"archived": True},
            "unarchive": {"archived": False},
            "bump": {"stars": row["stars"] + 1},
            "send": {"status": "sent"},
        }[verb]
        if self.quirk == "refuses a repeat" and change.items() <= row.items():
            return 409, {}
        if self.quirk == f"{verb} hits the one before" and str(row["id"] - 1) in self.tables["tickets"]:
            self.tables["tickets"][str(row["id"] - 1)].update(change)
        if self.quirk not in (f"{verb} does nothing", f"{verb} only echoed"):
            row.update(change)
        return 200, row | (change if self.quirk == f"{verb} only echoed" else {})

    def on_copy(self, row, method, body, _):
        return 200, self.create("tickets", row)[1]

    def on_tags(self, row, method, body, _):
        others = [each for each in row["tags"] if each not in body["tags"] and self.quirk != f"{method} drops the rest"]
        row["tags"] = others + (body["tags"] if method == "POST" else [])
        return 204, None

    def on_labels(self, row, method, body, _):
        if method == "GET":
            return 200, row["_labels"]
        kept = {"labels appended": row["_labels"], "keeps its own label": ["new"]}.get(self.quirk, [])
        if body or self.quirk != "empty labels ignored":
            row["_labels"] = kept + body
        return 204, None

    def on_replies(self, row, method, body, _):
        if method == "POST":
            return self.create("replies", body | {"ticket_id": row["id"]})
        return 200, [each for each in self.tables["replies"].values() if each["ticket_id"] == row["id"]]

    def on_watchers(self, row, method, body, _, login=None):
        if login is None:
            return 200, [each for each in self.agents if each["login"] in row["_watchers"]]
        if login not in (row["_watchers"] if method != "PUT" else [each["login"] for each in self.agents]):
            return 404, {}
        if method != "GET" and self.quirk != f"watcher {method} lost":
            row["_watchers"] = [each for each in row["_watchers"] if each != login] + [login] * (method == "PUT")
        return 204, None


def _shown(body):
    if isinstance(body, list):
        return list(map(_shown, body))
    return {name: value for name, value in body.items() if name[0] != "_"} if isinstance(body, dict) else body
