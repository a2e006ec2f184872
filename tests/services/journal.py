"""Posts with topics, tags and comments. Each quirk is a fault that services often have, or a legal oddity."""

import re
import threading
from datetime import UTC, datetime
from itertools import count
from urllib.parse import parse_qs, urlencode

from tests.services.notes import as_json

TEXT, NUMBER, FLAG = {"type": "string"}, {"type": "integer"}, {"type": "boolean"}
OWN, TIME = {"readOnly": True}, {"type": "string", "format": "date-time"}
NAMED = {"type": "object", "required": ["name"], "properties": {"id": NUMBER | OWN, "name": TEXT}}
WRITABLE = {
    "title": TEXT | {"minLength": 1},
    "summary": TEXT | {"nullable": True},
    "kind": TEXT | {"enum": ["essay", "review"], "default": "essay"},
    "stars": NUMBER | {"minimum": 0, "default": 3},
    "featured": FLAG | {"default": False},
    "archived": FLAG | {"default": False},
    "topic_id": NUMBER,
    "tag_ids": {"type": "array", "items": NUMBER},
}
KEPT = {"id": NUMBER, "created_at": TIME, "updated_at": TIME, "comments_count": NUMBER, "etag": TEXT}
POST = {
    "type": "object",
    "required": ["title", "topic_id"],
    "properties": WRITABLE | {name: schema | OWN for name, schema in KEPT.items()},
}
EMPTY = {"summary": None, "kind": "essay", "stars": 3, "featured": False, "archived": False, "tag_ids": []}
QUERY = {
    "q": TEXT | {"description": "Posts whose title or summary contains this text, in any case."},
    "kind": {"type": "array", "items": WRITABLE["kind"]},
    "tag_id": NUMBER,
    "featured": FLAG,
    "stars_ne": NUMBER,
    "min_stars": NUMBER,
    "max_stars": NUMBER | {"minimum": 0},
    "summary__isnull": FLAG,
    "created_to": TEXT | {"format": "date", "description": "Inclusive, in UTC."},
    "include_archived": FLAG | {"default": False},
    "sort": TEXT | {"enum": ["stars", "-stars"]},
    "page": NUMBER | {"minimum": 1},
    "per_page": NUMBER,
}
PAGE = {"items": {"type": "array", "items": POST}, "total": NUMBER, "pages": NUMBER, "next": TEXT | {"nullable": True}}


def _list_of(schema):
    return {"responses": {"200": as_json({"type": "array", "items": schema}), "404": {}}}


def taking(schema, answer, status="200", **more):
    return {"requestBody": as_json(schema), "responses": {status: as_json(answer), "404": {}, "422": {}}, **more}


def at(path, **operations):
    names = re.findall(r"{(\w+)}", path)
    keys = [{"name": name, "in": "path", "required": True, "schema": NUMBER} for name in names]
    return {path: {"parameters": keys, **operations}}


def family(path, key, schema, **on_item):
    read, delete = {"responses": {"200": as_json(schema), "404": {}}}, {"responses": {"204": {}, "404": {}}}
    collection = at(path, get=_list_of(schema), post=taking(schema, schema, "201"))
    return collection | at(f"{path}/{{{key}}}", get=read, delete=delete, **on_item)


class Journal:
    def __init__(self, *quirks):
        self.quirks, self._ids, self._lock = set(quirks), count(1), threading.Lock()
        self.tables = {name: {} for name in ("topics", "tags", "posts", "comments", "bin")}
        self._made_by_key = {}

    def document(self):
        if_match = [{"name": "If-Match", "in": "header", "schema": TEXT}]
        put = taking(POST, POST, description="Fields that are left out take their defaults.")
        patch = taking(POST | {"required": []}, POST, parameters=if_match)
        paths = family("/topics", "topic_id", NAMED) | family("/tags", "tag_id", NAMED)
        paths |= family("/posts", "post_id", POST, put=put, patch=patch)
        paths |= family("/posts/{post_id}/comments", "comment_id", NAMED)
        paths |= at("/topics/{topic_id}/posts", get=_list_of(POST))
        done = {"responses": {"204": {}, "404": {}}}
        paths |= at("/posts/{post_id}/tags/{tag_id}", post=done, delete=done)
        destination = {"type": "object", "required": ["topic_id"], "properties": {"topic_id": NUMBER}}
        paths |= at("/posts/{post_id}/move", post=taking(destination, POST))
        names = QUERY.keys() - ({"per_page"} if "fixed pages" in self.quirks else set())
        query = [{"name": name, "in": "query", "schema": schema} for name, schema in QUERY.items() if name in names]
        page = as_json({"type": "object", "properties": PAGE})
        paths["/posts"]["get"] = {"summary": "Posts, newest first", "parameters": query, "responses": {"200": page}}
        keyed = NAMED | {"properties": NAMED["properties"] | {"idempotency_key": TEXT | {"writeOnly": True}}}
        paths["/tags"]["post"]["requestBody"] = as_json(keyed)
        masked = {"type": "object", "properties": {"name": TEXT, "colour": TEXT, "update_mask": TEXT}}
        coloured = NAMED | {"properties": NAMED["properties"] | {"colour": TEXT}}
        paths |= family("/topics", "topic_id", coloured, patch=taking(masked, coloured))
        return {"openapi": "3.0.3", "paths": paths}

    def __call__(self, asked):
        with self._lock:
            table, *rest = asked.path.strip("/").split("/")
            if not rest:
                query = parse_qs(asked.target.partition("?")[2])
                return self._create(table, asked.json) if asked.method == "POST" else self._list(table, query)
            if not (row := self.tables[table].get(int(rest[0]))):
                return 404, {}
            return self._below(row, rest[1:], asked) if rest[1:] else self._on_item(table, row, asked)

    def _has(self, quirk):
        return quirk in self.quirks

    def _is_invalid(self, fields):
        is_forbidden = fields.get("title") == "" or fields.get("stars", 0) < 0
        topics, tags = ([fields["topic_id"]] if "topic_id" in fields else []), fields.get("tag_ids", [])
        is_dangling = {*topics} - self.tables["topics"].keys() or {*tags} - self.tables["tags"].keys()
        return is_forbidden or is_dangling or fields.get("kind", "essay") not in WRITABLE["kind"]["enum"]

    def _create(self, table, fields, **more):
        if table == "posts" and self._is_invalid(fields):
            return 422, {}
        if (key := fields.pop("idempotency_key", None)) in self._made_by_key and not self._has("key ignored"):
            return 201, self._made_by_key[key]
        row = fields | more | {"id": next(self._ids)}
        if table == "posts":
            row = EMPTY | row | {"comments_count": 0, "created_at": datetime.now(UTC).isoformat()}
            row |= {name: fields[name] for name in KEPT if name in fields and self._has("read-only stored")}
            row["stars"] = (row["stars"] or 3) if self._has("zero takes the default") else row["stars"]
            self._touch(row)
        self._made_by_key |= {key: row} if key else {}
        self.tables[table][row["id"]] = row
        return 201, row

    def _touch(self, post):
        post["updated_at"] = datetime.now(UTC).isoformat()
        post["etag"] = post.get("etag") if "etag" in post and self._has("version kept") else str(next(self._ids))

    def _on_item(self, table, row, asked):
        if asked.method == "DELETE":
            for key, post in list(self.tables["posts"].items()):
                post["tag_ids"] = [each for each in post["tag_ids"] if each != row["id"]]
                if post["topic_id"] == row["id"]:
                    del self.tables["posts"][key]
            self.tables["bin"][row["id"]] = self.tables[table].pop(row["id"])
            return 204, None
        if asked.method == "GET":
            return 200, row
        if table == "topics":
            mask = asked.json.pop("update_mask", "")
            names = mask.split(",") if mask and not self._has("mask ignored") else asked.json
            row |= {name: asked.json[name] for name in names if name in asked.json}
            return 200, row
        return self._update(row, asked)

    def _update(self, post, asked):
        fields = {name: value for name, value in asked.json.items() if name in WRITABLE}
        if (asked.headers.get("If-Match") or post["etag"]) != post["etag"]:
            return 412, {}
        if self._has("own title taken") and fields.get("title") == post["title"]:
            return 422, {"errors": {"title": ["has already been taken"]}}
        if self._is_invalid(fields) and not self._has("update not validated"):
            post |= {"featured": not post["featured"], "summary": "half"} if self._has("half stored") else {}
            return 422, {}
        post |= (EMPTY if asked.method == "PUT" and not self._has("PUT merges") else {}) | fields
        post |= (
            {"created_at": datetime.now(UTC).replace(year=2020 + next(self._ids)).isoformat()}
            if self._has("restamped")
            else {}
        )
        self._touch(post)
        return 200, post

    def _below(self, row, rest, asked):
        if rest == ["move"]:
            row |= {} if self._has("move does nothing") else {"topic_id": asked.json["topic_id"]}
            return 200, row
        if rest[0] == "tags":
            return self._link(row, int(rest[1]), asked.method == "POST")
        if rest == ["posts"]:
            rows = [*self.tables["posts"].values(), *(self.tables["bin"].values() if self._has("bin listed") else ())]
            is_any = self._has("topic ignored")
            return 200, [each for each in rows if "topic_id" in each and (is_any or each["topic_id"] == row["id"])]
        comments = {key: each for key, each in self.tables["comments"].items() if each["post"] == row["id"]}
        if asked.method == "POST":
            row["comments_count"] += 1
            return self._create("comments", asked.json, post=row["id"])
        if rest == ["comments"]:
            return 200, list(comments.values())
        if not (comment := comments.get(int(rest[1]))):
            return 404, {}
        row["comments_count"] -= asked.method == "DELETE" and not self._has("count never falls")
        return self._on_item("comments", comment, asked)

    def _link(self, post, tag, is_added):
        if tag not in self.tables["tags"]:
            return 404, {}
        others = [each for each in post["tag_ids"] if each != tag]
        is_sweeping = self._has("link replaces the others" if is_added else "unlink removes all")
        post["tag_ids"] = [] if is_sweeping else others
        post["tag_ids"] += [tag] if is_added else []
        return 204, None

    def _list(self, table, query):
        rows = list(self.tables[table].values())
        if table != "posts":
            return 200, rows
        rows = [each for row in rows for each in [row] * self._times_found(row, query)]
        size, number = int(query.get("per_page", [10])[0]), int(query.get("page", [1])[0])
        rows = rows[:: 1 if self._has("oldest first") else -1]
        if "sort" in query:
            rows.sort(key=lambda row: row["stars"], reverse=query["sort"] == ["-stars"])
        start = (number - 1) * size - (number > 1 and self._has("page overlaps"))
        page = rows[start : start + size + self._has("one row too many")]
        if self._has("count multiplied"):
            page = [row | {"comments_count": row["comments_count"] * max(1, len(row["tag_ids"]))} for row in page]
        lost = {"next loses filters": QUERY.keys() - {"sort", "per_page"}, "next loses sort": {"sort"}}
        kept = {
            name: texts for name, texts in query.items() if not any(name in lost.get(each, ()) for each in self.quirks)
        }
        following = f"/posts?{urlencode(kept | {'page': number + 1}, doseq=True)}" if start + size < len(rows) else None
        total = len(self.tables["posts"]) if self._has("total ignores filters") and query else len(rows)
        pages = total // size if self._has("pages rounded down") else -(-total // size)
        return 200, {"items": page, "total": total, "pages": pages, "next": following}

    def _times_found(self, row, query):
        passed = [self._passes(row, name, texts) for name, texts in query.items()]
        is_hidden = row["archived"] and query.get("include_archived") != ["true"] and not self._has("archived listed")
        if self._has("search escapes filters") and "q" in query and query["q"][0] in (row["summary"] or ""):
            passed = []
        if self._has("maximum replaces minimum") and {"min_stars", "max_stars"} <= query.keys():
            passed = [self._passes(row, "max_stars", query["max_stars"])]
        return int(all(passed) and not is_hidden)

    def _passes(self, row, name, texts):
        text = texts[-1]
        match name:
            case "q":
                pattern = re.escape(text).replace("_", "." if self._has("wildcard") else "_")
                looked_at = [row["title"], "" if self._has("summary not searched") else row["summary"] or ""]
                return any(re.search(pattern, each, 0 if self._has("case matters") else re.I) for each in looked_at)
            case "kind":
                return row["kind"] in ([text] if self._has("last value only") else texts)
            case "tag_id":
                return int(text) in row["tag_ids"][: 1 if self._has("first tag only") else None]
            case "featured":
                return row["featured"] == (text == "true")
            case "stars_ne":
                return row["stars"] != int(text) or self._has("negation ignored")
            case "min_stars":
                return row["stars"] >= int(text) + self._has("minimum left out")
            case "max_stars":
                return row["stars"] <= int(text) or (text == "0" and self._has("zero is no filter"))
            case "summary__isnull":
                return (row["summary"] is None) == (text == "true") or self._has("null filter ignored")
            case "created_to":
                return row["created_at"][: None if self._has("last day left out") else 10] <= text
        return True
