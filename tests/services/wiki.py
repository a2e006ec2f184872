"""Pages with unique titles, versions, idempotency keys and owners. Each quirk bends one thing, legally or not."""

import threading
from contextlib import suppress

from tests.services.notes import as_json

ALICE, BOB = "Bearer alice-secret-4711", "Bearer bob-secret-0815"
TEXT = {"type": "string"}
LOCK = "If sent, it must match the current one."


def document(carrier="header", key="id", version_is=LOCK):
    """`carrier` says where a write names a version, and `key` by which field a path names a page."""
    fields = {"title": TEXT, "text": TEXT, "footer": TEXT}
    version = {"version": {"type": "integer", "description": version_is}}
    shown = {"id": {"type": "integer", "readOnly": True}, **fields, **version}
    page = {"type": "object", "properties": shown}
    changes = {"type": "object", "properties": fields | (version if carrier == "body" else {})}
    named = [{"name": key, "in": "path", "required": True, "schema": shown[key]}]
    carried = {
        "header": [{"name": "If-Match", "in": "header", "schema": TEXT}],
        "query": [{"name": "version", "in": "query", "schema": {"type": "integer"}, "description": version_is}],
        "body": [],
    }[carrier]
    refusals = {"404": {"description": "Not found"}, "409": {"description": "Conflict"}}
    new = {"type": "object", "required": ["title"], "properties": fields}
    return {
        "openapi": "3.0.3",
        "info": {"title": "Wiki", "version": "1"},
        "paths": {
            "/pages": {
                "get": {"responses": {"200": as_json({"type": "array", "items": page})}},
                "post": {
                    "parameters": [{"name": "Idempotency-Key", "in": "header", "schema": TEXT}],
                    "requestBody": as_json(new),
                    "responses": {"201": as_json(page), "409": {"description": "Conflict"}},
                },
            },
            f"/pages/{{{key}}}": {
                "get": {"parameters": named, "responses": {"200": as_json(page), "404": {}}},
                "patch": {
                    "parameters": named + carried,
                    "requestBody": as_json(changes),
                    "responses": {"200": as_json(page), **refusals},
                },
                "delete": {"parameters": named + carried, "responses": {"204": {}, **refusals}},
            },
        },
    }


class Wiki:
    def __init__(self, *quirks, key="id"):
        self.quirks, self.key = set(quirks), key
        self.pages = [
            {"id": 1, "title": "Home", "text": "Alice's", "version": 1, "owner": ALICE},
            {"id": 2, "title": "Diary", "text": "Bob's", "version": 1, "owner": BOB},
        ]
        self.before = [dict(page) for page in self.pages]
        self.last, self.answers = 2, {}
        self.lock, self.meeting = threading.Lock(), threading.Barrier(2)
        self.ports, self.racing = set(), False

    def __call__(self, asked):
        # Only a racing write comes on a connection of its own.
        port = asked.handler.client_address[1]
        racing = asked.method != "GET" and port not in self.ports
        self.ports.add(port)
        user = asked.headers.get("Authorization")
        if user not in (ALICE, BOB):
            return 401, {}
        with self.lock:
            if racing and "sheds" in self.quirks:
                self.racing = not self.racing
                if self.racing:
                    return 503, {}
            if asked.path == "/pages":
                return self.list(user) if asked.method == "GET" else self.create(asked, user, racing)
            return self.item(asked, user, racing)

    def wait_for_the_rival(self):
        self.lock.release()
        with suppress(threading.BrokenBarrierError):
            self.meeting.wait(5)
        self.lock.acquire()

    def shown(self, page):
        return {name: value for name, value in page.items() if name != "owner"}

    def etag(self, page):
        if "one etag" in self.quirks:
            return '"same"'
        return f'{"W/" if "weak etags" in self.quirks else ""}"{page["id"]}-{page["version"]}"'

    def list(self, user):
        if user == BOB and "bob may not list" in self.quirks:
            return 403, {}
        lists_all = not self.quirks.isdisjoint(("shared", "lists everybody's"))
        pages = [self.shown(each) for each in self.pages if each["owner"] == user or lists_all]
        is_cut = user == BOB and "bob sees a part" in self.quirks
        return 200, pages, {"X-Total-Count": "99"} if is_cut else {}

    def is_taken(self, title, page=None):
        return any(each["title"] == title and each is not page for each in self.pages)

    def create(self, asked, user, racing):
        key = asked.headers.get("Idempotency-Key")
        if key in self.answers and "ignores keys" not in self.quirks:
            return (409, {}) if "refuses repeats" in self.quirks else self.answers[key]
        if self.is_taken(asked.json["title"]) and "free titles" not in self.quirks:
            page = next(each for each in self.pages if each["title"] == asked.json["title"])
            if "overwrites" not in self.quirks:
                return 409, {}
            page.update(asked.json)
            return 201, self.shown(page)
        if racing and "checks too early" in self.quirks:
            self.wait_for_the_rival()
        self.last += 1
        self.pages.append(page := {"id": self.last, **asked.json, "version": 1, "owner": user})
        if key:
            self.answers[key] = (201, self.shown(page))
        return 201, self.shown(page)

    def item(self, asked, user, racing):
        is_open = not self.quirks.isdisjoint(("shared", "bob may not list", "bob sees a part", f"open {asked.method}"))
        named = [each for each in self.pages if str(each[self.key]) == asked.path.rpartition("/")[2]]
        page = next((each for each in named if each["owner"] == user or is_open), None)
        if not page and asked.method == "PATCH" and user == BOB and "upserts for bob" in self.quirks:
            self.pages.append(page := {"id": named[0]["id"], "title": "", "version": 0, "owner": BOB})
        if not page:
            return (204 if asked.method == "DELETE" and "quiet deletes" in self.quirks else 404), {}
        if asked.method == "GET":
            return 200, self.shown(page), {"ETag": self.etag(page)}
        sent = asked.json if asked.body else {}
        version = sent.pop("version", None) or asked.target.partition("version=")[2] or page["version"]
        is_stale = int(version) != page["version"] or asked.headers.get("If-Match", self.etag(page)) != self.etag(page)
        if is_stale and "ignores versions" not in self.quirks:
            return 409, {}
        if asked.method == "DELETE":
            self.pages.remove(page)
            return 204, {}
        if self.is_taken(sent.get("title"), page) and self.quirks.isdisjoint(("free titles", "renames freely")):
            return 409, {}
        if racing and "saves the whole" in self.quirks:
            sent = page | sent
            self.wait_for_the_rival()
        page.update(sent, version=page["version"] + 1)
        return 200, self.shown(page)
