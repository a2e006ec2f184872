"""One small service, as different frameworks would lay it out. Each already holds somebody's gadget."""

import copy
import itertools
import threading
from typing import ClassVar
from urllib.parse import parse_qsl, unquote

from tests.services.notes import as_json

TEXT, NUMBER = {"type": "string"}, {"type": "integer"}
SET = {"readOnly": True}


def fields(required=(), **properties):
    return {"type": "object", "properties": properties, **({"required": list(required)} if required else {})}


def many(schema):
    return {"type": "array", "items": schema}


def in_query(name, schema=TEXT, required=False):
    return {"name": name, "in": "query", "required": required, "schema": schema}


class Plain:
    """`fault` is `create-lost`, `field-dropped`, `update-lost` or `list-stale`, each there from the first request."""

    collection, item, key = "/gadgets", "/gadgets/{id}", "id"
    sent = fields(["title"], title=TEXT, colour=TEXT)
    shown = fields(id=NUMBER | SET, title=TEXT, colour=TEXT)
    created_status = 201

    def __init__(self, fault=None):
        self.fault, self.rows, self.lock, self.ids = None, {}, threading.Lock(), itertools.count(1)
        self.store(self.new_row({"title": "Theirs", "colour": "red", **self.theirs()}, {"gadgetId": "theirs"}))
        self.before, self.fault = copy.deepcopy(self.rows), fault

    def theirs(self):
        return {}

    def paths(self):
        body, one = as_json(self.sent), as_json(self.shown)
        return {
            self.collection: {
                "get": {"responses": {"200": as_json(many(self.shown))}},
                "post": {"requestBody": body, "responses": {str(self.created_status): one}},
            },
            self.item: {
                "get": {"responses": {"200": one, "404": {}}},
                "patch": {"requestBody": body, "responses": {"200": one, "404": {}}},
                "delete": {"responses": {"204": {}, "404": {}}},
            },
        }

    def document(self):
        return copy.deepcopy({"openapi": "3.0.3", "info": {"title": "Gadgets", "version": "1"}, "paths": self.paths()})

    def __call__(self, asked):
        with self.lock:
            self.origin = f"http://{asked.headers['Host']}"
            query = dict(parse_qsl(asked.target.partition("?")[2]))
            return self.elsewhere(asked) or self.route(asked, query)

    def elsewhere(self, asked):
        return None

    def route(self, asked, query):
        body = self.taken(asked.json) if asked.body else None
        if body is not None and (refusal := self.refusal(body)):
            return refusal
        if asked.path == self.collection:
            return self.create(body, query) if asked.method == "POST" else (200, self.listing(query))
        row = next((each for each in self.rows.values() if self.path_of(each) == unquote(asked.path)), None)
        if row is None:
            return 404, {"message": "Not found"}
        if asked.method == "DELETE":
            del self.rows[row["id"]]
            return 204, None
        if asked.method == "PATCH":
            row = self.updated(row, body)
            self.rows |= {} if self.fault == "update-lost" else {row["id"]: row}
        return 200, self.one(row)

    def taken(self, body):
        return body

    def refusal(self, body):
        return None

    def path_of(self, row):
        return f"{self.collection}/{row[self.key]}"

    def new_row(self, body, query):
        return {**body, "id": next(self.ids)}

    def updated(self, row, body):
        return {**row, **body, "id": row["id"]}

    def store(self, row):
        if self.fault != "create-lost":
            self.rows[row["id"]] = {**row, "colour": None} if self.fault == "field-dropped" else row

    def create(self, body, query):
        self.store(row := self.new_row(body, query))
        return self.created(row)

    def created(self, row):
        return self.created_status, self.one(row)

    def view(self, row):
        return row

    def one(self, row):
        return self.view(row)

    def listing(self, query):
        return [self.view(row) for row in (self.before if self.fault == "list-stale" else self.rows).values()]


class KeyedByHandle(Plain):
    item, key = "/gadgets/{gadget}", "moniker"
    shown = fields(id=NUMBER | SET, moniker=TEXT | SET, title=TEXT, colour=TEXT)

    def new_row(self, body, query):
        row = super().new_row(body, query)
        return {**row, "moniker": f"g-{row['id']}"}


class RenamedByTitle(Plain):
    item, key = "/gadgets/{slug}", "slug"
    shown = fields(id=NUMBER | SET, slug=TEXT | SET, title=TEXT, colour=TEXT)

    def new_row(self, body, query):
        return {**super().new_row(body, query), "slug": f"the-{body['title'].lower()}"}

    def updated(self, row, body):
        row = super().updated(row, body)
        return {**row, "slug": f"the-{row['title'].lower()}"}


class Hyperlinked(Plain):
    shown = fields(url={"type": "string", "format": "uri"} | SET, title=TEXT, colour=TEXT)

    def view(self, row):
        return {"url": f"{self.origin}/gadgets/{row['id']}", "title": row["title"], "colour": row.get("colour")}


class AnswersNull(Plain):
    def paths(self):
        paths = super().paths()
        paths[self.collection]["post"]["responses"] = {"201": {}}
        return paths

    def created(self, row):
        return 201, None


class AnswersInAList(AnswersNull):
    def created(self, row):
        return 201, {"data": [row]}


class UndeclaredWrappers(Plain):
    def one(self, row):
        return {"gadget": row}

    def listing(self, query):
        return {"gadgets": super().listing(query), "version": 1}


class PageOrArray(Plain):
    def paths(self):
        paths = super().paths()
        paths[self.collection]["get"]["responses"]["200"] = as_json(
            {"oneOf": [fields(data=many(self.shown)), many(self.shown)]}
        )
        paths[self.collection]["post"]["requestBody"] = as_json({"oneOf": [many(self.sent), self.sent]})
        return paths


class OneLevelDown(Plain):
    shown = fields(id=NUMBER | SET, title=TEXT, look=fields(colour=TEXT))

    def view(self, row):
        return {"id": row["id"], "title": row["title"], "look": {"colour": row.get("colour")}}


class Metadata(Plain):
    item, key = "/gadgets/{name}", "name"
    sent = shown = fields(
        kind=TEXT,
        metadata=fields(
            name=TEXT, uid=TEXT, resourceVersion=TEXT, creationTimestamp={"type": "string", "format": "date-time"}
        ),
        spec=fields(title=TEXT, colour=TEXT),
    )

    def theirs(self):
        return {"name": "theirs"}

    def taken(self, body):
        metadata = body.get("metadata", {})
        return {
            **body.get("spec", {}),
            **{name: metadata[name] for name in ("name", "resourceVersion") if name in metadata},
        }

    def create(self, body, query):
        if "resourceVersion" in body:
            return 500, {"kind": "Status", "message": "resourceVersion should not be set on objects to be created"}
        if any(row["name"] == body.get("name") for row in self.rows.values()):
            return 409, {"kind": "Status", "message": "already exists"}
        return super().create(body, query) if "name" in body else (422, {"message": "metadata.name: Required value"})

    def view(self, row):
        metadata = {
            "name": row["name"],
            "uid": f"u{row['id']}",
            "resourceVersion": "1",
            "creationTimestamp": "2020-01-01T00:00:00Z",
        }
        return {"kind": "Gadget", "metadata": metadata, "spec": {name: row.get(name) for name in ("title", "colour")}}

    def paths(self):
        self.sent = self.shown = self.sent | {"x-kubernetes-group-version-kind": [{"kind": "Gadget", "version": "v1"}]}
        return super().paths()


class IdInQuery(Plain):
    item, key, created_status = "/gadgets/{gadget}", "short", 200
    shown = fields(name=TEXT | SET, title=TEXT, colour=TEXT)

    def paths(self):
        paths = super().paths()
        paths[self.collection]["post"]["parameters"] = [in_query("gadgetId", required=True)]
        return paths

    def create(self, body, query):
        is_taken = any(row["short"] == query["gadgetId"] for row in self.rows.values())
        return (409, {"message": "taken"}) if is_taken else super().create(body, query)

    def new_row(self, body, query):
        return {**super().new_row(body, query), "short": query["gadgetId"]}

    def view(self, row):
        return {"name": f"gadgets/{row['short']}", "title": row["title"], "colour": row.get("colour")}


class MadeElsewhere(Plain):
    collection, item = "/me/gadgets", "/gadgets/{owner}/{id}"
    shown = fields(id=NUMBER | SET, owner=TEXT | SET, title=TEXT, colour=TEXT)

    def new_row(self, body, query):
        return {**super().new_row(body, query), "owner": "me"}

    def path_of(self, row):
        return f"/gadgets/me/{row['id']}"


class ByAJob(Plain):
    """The gadget is there only once its job has been asked about twice. Jobs count from 1, as gadgets do."""

    job = fields(id=NUMBER, status=TEXT, result=fields(gadgetId=NUMBER))

    def __init__(self, fault=None):
        self.jobs = []
        super().__init__(fault)

    def paths(self):
        paths = super().paths()
        del paths[self.collection]["get"]
        paths[self.collection]["post"]["responses"] = {"202": as_json(self.job)}
        return paths | {"/jobs/{id}": {"get": {"responses": {"200": as_json(self.job), "404": {}}}}}

    def create(self, body, query):
        self.jobs.append([self.new_row(body, query), 0])
        return 202, {"id": len(self.jobs), "status": "queued"}, {"Location": f"/jobs/{len(self.jobs)}"}

    def elsewhere(self, asked):
        if not asked.path.startswith("/jobs/"):
            return None
        number = asked.path.rpartition("/")[2]
        if not number.isdecimal() or not 0 < int(number) <= len(self.jobs):
            return 404, {}
        job = self.jobs[int(number) - 1]
        job[1] += 1
        if job[1] < 2:
            return 200, {"id": int(number), "status": "running"}
        if job[1] == 2:
            self.store(job[0])
        return self.finished(int(number), job[0])

    def finished(self, number, row):
        return 200, {"id": number, "status": "done", "result": {"gadgetId": row["id"]}}


class ByAJobThatRedirects(ByAJob):
    def finished(self, number, row):
        return 303, {}, {"Location": self.path_of(row)}


class InABox(Plain):
    """A gadget names its box by the box's name, and the list shows those of one box at a time."""

    sent = fields(["title", "box"], title=TEXT, colour=TEXT, box=TEXT)
    shown = fields(id=NUMBER | SET, title=TEXT, colour=TEXT, box=TEXT)
    boxes = ({"id": 1, "name": "inbox"}, {"id": 2, "name": "attic"})

    def theirs(self):
        return {"box": "attic"}

    def paths(self):
        paths, box = super().paths(), fields(id=NUMBER, name=TEXT)
        paths[self.collection]["get"]["parameters"] = [in_query("box")]
        return paths | {
            "/boxes": {"get": {"responses": {"200": as_json(many(box))}}},
            "/boxes/{id}": {"get": {"responses": {"200": as_json(box), "404": {}}}},
        }

    def elsewhere(self, asked):
        if asked.path == "/boxes":
            return 200, self.boxes
        if asked.path.startswith("/boxes/"):
            return next(((200, box) for box in self.boxes if asked.path == f"/boxes/{box['id']}"), (404, {}))
        return None

    def refusal(self, body):
        return None if body.get("box", "inbox") in ("inbox", "attic") else (400, {"box": ["No box has that name."]})

    def listing(self, query):
        return [row for row in super().listing(query) if row["box"] == query.get("box", "attic")]


class OfParts(Plain):
    """A gadget names its maker by URL, and its parts by ids inside a list."""

    part, maker = fields(id=NUMBER | SET, label=TEXT), fields(id=NUMBER | SET, motto=TEXT)
    references: ClassVar = {
        "maker": {"type": "string", "format": "uri"},
        "lines": many(fields(["part_id"], part_id=NUMBER)),
    }
    sent = fields(["title", "maker", "lines"], title=TEXT, colour=TEXT, **references)
    shown = fields(id=NUMBER | SET, title=TEXT, colour=TEXT, **references)

    def __init__(self, fault=None):
        self.others, self.other_ids = {}, itertools.count(1)
        super().__init__(fault)

    def paths(self):
        paths = super().paths()
        for path, schema in (("/parts", self.part), ("/makers", self.maker)):
            paths[path] = {"post": {"requestBody": as_json(schema), "responses": {"201": as_json(schema)}}}
            paths[f"{path}/{{id}}"] = {
                "get": {"responses": {"200": as_json(schema), "404": {}}},
                "delete": {"responses": {"204": {}}},
            }
        return paths

    def elsewhere(self, asked):
        if asked.path.startswith(self.collection):
            return None
        if asked.method == "POST":
            row = {**asked.json, "id": next(self.other_ids)}
            self.others[f"{asked.path}/{row['id']}"] = row
            return 201, row
        if asked.path not in self.others:
            return 404, {}
        return (200, self.others[asked.path]) if asked.method == "GET" else (204, self.others.pop(asked.path))

    def refusal(self, body):
        named = [f"/parts/{line['part_id']}" for line in body["lines"]] + [body["maker"].removeprefix(self.origin)]
        return None if set(named) <= self.others.keys() else (400, {"message": "Unknown reference"})


class Fussy(Plain):
    """Three of its optional fields have rules that the schema does not state, and only one refusal says which."""

    extras = dict.fromkeys(("born", "policy", "region", "note", "maker"), TEXT)
    sent = fields(title=TEXT, colour=TEXT, **extras)
    shown = fields(id=NUMBER | SET, title=TEXT, colour=TEXT, **extras)

    def refusal(self, body):
        if len(body.get("born", "2000-01-01").split("-")) != 3:
            return 422, {"detail": [{"loc": ["body", "born"], "msg": "Input should be a valid date", "input": body}]}
        return (403, {"message": "Forbidden"}) if "policy" in body else (404, {}) if "region" in body else None

    def create(self, body, query):
        return super().create(body, query) if "title" in body else (400, {"title": ["This field is required."]})


CONVENTIONS = [
    KeyedByHandle,
    RenamedByTitle,
    Hyperlinked,
    AnswersNull,
    AnswersInAList,
    UndeclaredWrappers,
    PageOrArray,
    OneLevelDown,
    Metadata,
    IdInQuery,
    MadeElsewhere,
    ByAJob,
    ByAJobThatRedirects,
    InABox,
    OfParts,
    Fussy,
]
