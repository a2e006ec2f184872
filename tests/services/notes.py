"""The smallest CRUD service, for tests that bend one thing about it."""

import copy
import threading

NOTE = {
    "type": "object",
    "required": ["text"],
    "properties": {
        "id": {"type": "integer", "readOnly": True},
        "text": {"type": "string"},
        "stars": {"type": "integer"},
    },
}


def as_json(schema):
    return {"description": "", "content": {"application/json": {"schema": schema}}}


def document(paths=None, **top):
    """`paths` are merged over the plain ones, down to each operation's own keys."""
    one = as_json({"$ref": "#/components/schemas/Note"})
    identity = [{"name": "id", "in": "path", "required": True, "schema": {"type": "integer"}}]
    plain = {
        "/notes": {
            "get": {"responses": {"200": as_json({"type": "array", "items": {"$ref": "#/components/schemas/Note"}})}},
            "post": {"requestBody": one, "responses": {"201": one}},
        },
        "/notes/{id}": {
            "get": {"parameters": identity, "responses": {"200": one, "404": {}}},
            "put": {"parameters": identity, "requestBody": one, "responses": {"200": one, "404": {}}},
            "delete": {"parameters": identity, "responses": {"204": {}, "404": {}}},
        },
    }
    for path, item in (paths or {}).items():
        for method, keys in item.items():
            plain.setdefault(path, {}).setdefault(method, {}).update(keys)
    components = {"schemas": {"Note": NOTE}, **top.pop("components", {})}
    return copy.deepcopy(
        {
            "openapi": "3.0.3",
            "info": {"title": "Notes", "version": "1"},
            "paths": plain,
            "components": components,
            **top,
        }
    )


class Notes:
    def __init__(self, already=1):
        self.notes = {number: {"id": number, "text": f"somebody's {number}"} for number in range(1, already + 1)}
        self.before = copy.deepcopy(self.notes)
        self.last = already
        self.lock = threading.Lock()

    def __call__(self, asked):
        with self.lock:
            parts = asked.path.strip("/").split("/")
            if parts == ["notes"]:
                return self.create(asked) if asked.method == "POST" else self.listing(asked)
            if len(parts) != 2 or parts[0] != "notes" or not parts[1].isdigit():
                return 404, {}
            return getattr(self, asked.method.lower())(int(parts[1]), asked)

    def listing(self, asked):
        return 200, list(self.notes.values())

    def next_id(self):
        self.last += 1
        return self.last

    def create(self, asked):
        number = self.next_id()
        self.notes[number] = {**asked.json, "id": number}
        return 201, self.notes[number]

    def get(self, number, asked):
        return (200, self.notes[number]) if number in self.notes else (404, {})

    def put(self, number, asked):
        if number in self.notes:
            self.notes[number] = {**asked.json, "id": number}
        return self.get(number, asked)

    def delete(self, number, asked):
        return (204, None) if self.notes.pop(number, None) else (404, {})
