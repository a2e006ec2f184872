"""A Flask project tracker that shares no code with the mock, with a switch for each kind of fault."""

import copy
import logging
import threading
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime

from flask import Flask, abort, jsonify, request
from werkzeug.serving import make_server

TOKEN = "tracker-token-5f2c91d7"
TASKS = "/projects/{project_id}/tasks"
FAULTS = {
    "create-not-stored": "POST /users",
    "create-drops-field": f"POST {TASKS}",
    "create-not-listed": "POST /projects",
    "update-not-stored": "PATCH /projects/{project_id}",
    "update-skips-false": f"PATCH {TASKS}/{{task_id}}",
    "update-skips-zero": f"PATCH {TASKS}/{{task_id}}",
    "update-skips-empty": f"PATCH {TASKS}/{{task_id}}",
    "update-loses-date": f"PATCH {TASKS}/{{task_id}}",
    "patch-resets-others": f"PATCH {TASKS}/{{task_id}}",
    "delete-not-stored": f"DELETE {TASKS}/{{task_id}}",
    "delete-stays-listed": "DELETE /projects/{project_id}",
    "update-hits-sibling": f"PATCH {TASKS}/{{task_id}}",
    "delete-hits-sibling": f"DELETE {TASKS}/{{task_id}}",
    "delete-hits-cousin": f"DELETE {TASKS}/{{task_id}}",
    "refused-but-stored": "PATCH /projects/{project_id}",
    "duplicate-refused-but-stored": "POST /users",
    "read-under-any-parent": f"GET {TASKS}/{{task_id}}",
    "delete-under-any-parent": f"DELETE {TASKS}/{{task_id}}",
    "absent-owner-accepted": "POST /projects",
}
PAGE = 3
FIELDS = {
    "User": {"email": {"type": "string", "format": "email"}, "name": {"type": "string"}},
    "Project": {"name": {"type": "string"}, "owner_id": {"type": "string", "format": "uuid"}},
    "Task": {
        "title": {"type": "string", "minLength": 1},
        "notes": {"type": "string"},
        "done": {"type": "boolean"},
        "points": {"type": "integer", "minimum": 0},
        "due": {"type": "string", "format": "date-time"},
        "labels": {"type": "array", "items": {"type": "string"}},
    },
}
REQUIRED = {"User": ["email"], "Project": ["name", "owner_id"], "Task": ["title"]}


def document():
    def content(schema):
        return {"description": "", "content": {"application/json": {"schema": schema}}}

    paths = {}
    for kind, collection, key in (
        ("User", "/users", "user_id"),
        ("Project", "/projects", "project_id"),
        ("Task", TASKS, "task_id"),
    ):
        stamps = {name: {"type": "string", "format": "date-time"} for name in ("created_at", "touched")}
        shown = {
            "type": "object",
            "properties": {
                "id": {"type": "string", "format": "uuid"},
                **FIELDS[kind],
                **stamps,
                "reads": {"type": "integer"},
            },
        }
        page = {
            "type": "object",
            "properties": {"items": {"type": "array", "items": shown}, "total": {"type": "integer"}},
        }
        refusals = {
            "User": {"409": {"description": "Email taken"}},
            "Project": {"422": {"description": "Unknown owner"}},
            "Task": {},
        }[kind]
        absent = {"404": {"description": "Not found"}}
        nested = absent if kind == "Task" else {}
        paging = [{"name": name, "in": "query", "schema": {"type": "integer"}} for name in ("offset", "limit")]
        paths[collection] = {
            "get": {"parameters": paging, "responses": {"200": content(page), **nested}},
            "post": {
                "requestBody": content({"type": "object", "required": REQUIRED[kind], "properties": FIELDS[kind]}),
                "responses": {"201": content(shown), **refusals, **nested},
            },
        }
        paths[f"{collection}/{{{key}}}"] = {
            "get": {"responses": {"200": content(shown), **absent}},
            "patch": {
                "requestBody": content({"type": "object", "properties": FIELDS[kind]}),
                "responses": {"200": content(shown), **absent, **refusals},
            },
            "delete": {"responses": {"204": {"description": ""}, **absent}},
        }
    for path, item in paths.items():
        names = [part[1:-1] for part in path.split("/") if part.startswith("{")]
        item["parameters"] = [
            {"name": name, "in": "path", "required": True, "schema": {"type": "string", "format": "uuid"}}
            for name in names
        ]
    schemes = {"bearer": {"type": "http", "scheme": "bearer"}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Ada's tracker \U0001f680", "version": "1"},
        "paths": paths,
        "security": [{"bearer": []}],
        "components": {"securitySchemes": schemes},
    }


class Tracker:
    def __init__(self, fault=None):
        self.fault = fault
        self.rows = {"User": {}, "Project": {}, "Task": {}}
        self.ghosts = []
        self.unlisted = set()
        for number in range(4):
            owner = self.insert("User", {"email": f"old{number}@example.org"})
        self.insert(
            "Task", {"title": "Old task"}, self.insert("Project", {"name": "Old", "owner_id": owner["id"]})["id"]
        )
        self.before = self.snapshot()

    def snapshot(self):
        return {
            kind: [{name: value for name, value in row.items() if name != "reads"} for row in rows.values()]
            for kind, rows in copy.deepcopy(self.rows).items()
        }

    @staticmethod
    def normalised(kind, body):
        fields = {name: value for name, value in body.items() if name in FIELDS[kind]}
        if "due" in fields:
            fields["due"] = datetime.fromisoformat(fields["due"]).isoformat(timespec="microseconds")
        if "labels" in fields:
            fields["labels"] = sorted(fields["labels"], reverse=True)
        return fields | {"touched": datetime.now(UTC).isoformat()}

    def insert(self, kind, body, project=None):
        row = {"id": str(uuid.uuid4()), "created_at": datetime.now(UTC).isoformat(), "reads": 0, "project": project}
        self.rows[kind][row["id"]] = row = row | self.normalised(kind, body)
        return row

    def members(self, kind, project):
        if project and project not in self.rows["Project"]:
            abort(404)
        return [row for row in self.rows[kind].values() if row["project"] == project]

    def find(self, kind, key, project, careless=False):
        rows = self.rows[kind].values() if careless else self.members(kind, project)
        return next((row for row in rows if row["id"] == key), None) or abort(404)

    def refusal(self, kind, body, key=None):
        if kind == "User" and any(
            row["email"] == body.get("email") and row["id"] != key for row in self.rows[kind].values()
        ):
            return 409
        return 422 if "owner_id" in body and body["owner_id"] not in self.rows["User"] else None

    def listing(self, kind, project=None):
        rows = [
            row
            for row in self.members(kind, project) + (self.ghosts if kind == "Project" else [])
            if row["id"] not in self.unlisted
        ]
        start = request.args.get("offset", 0, int)
        return {"items": rows[start : start + request.args.get("limit", PAGE, int)], "total": len(rows)}

    def create(self, kind, project=None):
        self.members(kind, project)
        body = dict(request.json)
        status = None if self.fault == "absent-owner-accepted" and kind == "Project" else self.refusal(kind, body)
        if status == 409 and self.fault == "duplicate-refused-but-stored":
            self.insert(kind, body)
        if status:
            abort(status)
        if self.fault == "create-drops-field":
            body.pop("points", None)
        row = self.insert(kind, body, project)
        if self.fault == "create-not-stored" and kind == "User":
            del self.rows[kind][row["id"]]
        if self.fault == "create-not-listed" and kind == "Project":
            self.unlisted.add(row["id"])
        return row, 201

    def read(self, kind, key, project=None):
        row = self.find(kind, key, project, careless=self.fault == "read-under-any-parent")
        row["reads"] += 1
        return row

    def update(self, kind, key, project=None):
        row, changes = self.find(kind, key, project), self.normalised(kind, request.json)
        if status := self.refusal(kind, changes, key):
            if self.fault == "refused-but-stored" and kind == "Project":
                row.update(name=changes.get("name", row["name"]))
            abort(status)
        answer, fault = row | changes, self.fault if kind == "Task" else None
        skipped = {"update-skips-false": "done", "update-skips-zero": "points", "update-skips-empty": "notes"}.get(
            fault
        )
        changes = {
            name: value
            for name, value in changes.items()
            if (value or name != skipped) and (name, fault) != ("due", "update-loses-date")
        }
        if fault == "patch-resets-others":
            row.update(notes="", done=False)
        if fault == "update-hits-sibling":
            self.members(kind, project)[0].update(changes)
        if self.fault != "update-not-stored" or kind != "Project":
            row.update(changes)
        return answer

    def delete(self, kind, key, project=None):
        row, fault = (
            self.find(kind, key, project, careless=self.fault == "delete-under-any-parent"),
            self.fault if kind == "Task" else None,
        )
        tasks = list(self.rows["Task"].values())
        doomed = [each for each in tasks if each["project"] == key]
        if fault == "delete-hits-sibling":
            doomed += [each for each in tasks if each["project"] == project and each is not row][-1:]
        if fault == "delete-hits-cousin":
            doomed += [each for each in tasks if each["project"] != project][-1:]
        for each in doomed:
            del self.rows["Task"][each["id"]]
        if fault != "delete-not-stored":
            del self.rows[kind][key]
        if self.fault == "delete-stays-listed" and kind == "Project":
            self.ghosts.append(row)
        return "", 204


@contextmanager
def running(tracker):
    app = Flask(__name__)
    app.before_request(lambda: None if request.headers.get("Authorization") == f"Bearer {TOKEN}" else abort(401))
    for status in (401, 404, 409, 422):
        app.register_error_handler(status, lambda error: (jsonify(detail=error.name), error.code))
    for kind, path in (("User", "/users"), ("Project", "/projects"), ("Task", "/projects/<project>/tasks")):
        routes = [
            ("GET", path, tracker.listing),
            ("POST", path, tracker.create),
            ("GET", f"{path}/<key>", tracker.read),
        ]
        for method, rule, view in [
            *routes,
            ("PATCH", f"{path}/<key>", tracker.update),
            ("DELETE", f"{path}/<key>", tracker.delete),
        ]:
            app.add_url_rule(rule, f"{method} {rule}", view, methods=[method], defaults={"kind": kind})
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, app)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
