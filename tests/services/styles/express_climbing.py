"""A climbing guide and logbook, in the style of Express with Prisma, documented with zod-to-openapi."""

import hashlib
import itertools
from datetime import UTC, datetime
from typing import ClassVar

from routing import Api, Refusal
from serving import main
from shapes import array, boolean, instant, integer, parameter, partial, record, ref, string

FAULTS = {
    "partial_keeps_defaults": "PATCH /api/v1/routes/{id}",
    "false_coerced_to_true": "GET /api/v1/routes",
    "null_becomes_undefined": "PATCH /api/v1/crags/{id}",
    "count_without_where": "GET /api/v1/crags",
    "skip_not_multiplied": "GET /api/v1/tags",
    "delete_without_user": "DELETE /api/v1/ascents/{id}",
    "soft_deleted_still_found": "GET /api/v1/routes/{id}",
    "connect_instead_of_set": "PUT /api/v1/routes/{id}/tags",
    "range_spread_overwrites": "GET /api/v1/ascents",
    "zero_is_falsy": "PATCH /api/v1/ascents/{id}",
}
CODES = {400: "VALIDATION_ERROR", 401: "UNAUTHORIZED", 403: "FORBIDDEN", 404: "NOT_FOUND", 409: "CONFLICT"}
ISSUE = record({"path": array(string()), "message": string()}, ["path", "message"])
ERROR = record({"code": string(), "message": string(), "issues": array(ISSUE)}, ["code", "message"])


class Express(Api):
    key_schema = string(format="cuid")
    error_schemas: ClassVar = {
        "ErrorResponse": record({"success": boolean(enum=[False]), "error": ERROR}, ["success", "error"])
    }

    def error_name(self, status):
        return "ErrorResponse"

    def error_body(self, status, message, field):
        error = {"code": CODES.get(status, "BAD_REQUEST"), "message": message}
        if status == 400:
            error |= {
                "message": "Validation failed",
                "issues": [{"path": [field] if field else [], "message": message}],
            }
        return {"success": False, "error": error}

    def finish_document(self):
        """Words the operations as registerPath() does: a tag, a summary and no operationId."""
        for path, methods in self.document["paths"].items():
            for operation in methods.values():
                del operation["operationId"]
                summary, _, rest = operation.pop("description").partition(". ")
                operation |= {"tags": [path.split("/")[3].title()], "summary": summary.rstrip(".")}
                if rest:
                    operation["description"] = rest
                for declared in operation.get("parameters", []):
                    declared.setdefault("required", False)
                    if declared["in"] == "path" or not declared["description"]:
                        del declared["description"]


def cuid(number):
    return "cm" + hashlib.sha256(str(number).encode()).hexdigest()[:23]


numbers = itertools.count(1)
ALICE, BOB = cuid("alice"), cuid("bob")
api = Express(
    "Climbing Log API", "A shared guide and private logbooks.", FAULTS, {"alice-token": ALICE, "bob-token": BOB}
)
db = {"crag": [], "route": [], "tag": [], "ascent": [], "routeToTag": []}

# Schemas

ID, MOMENT = string(format="cuid"), string(format="date-time")
ROCK = string(enum=["GRANITE", "LIMESTONE", "SANDSTONE", "GNEISS"])
DISCIPLINE = string(enum=["SPORT", "TRAD", "BOULDER"])
STYLE = string(enum=["ONSIGHT", "FLASH", "REDPOINT", "TOP_ROPE"])
CRAG = {
    "name": string(minLength=1, maxLength=100, example="Raven Buttress"),
    "region": string(minLength=1, maxLength=60, example="Northern Fells"),
    "rockType": ROCK,
    "approachMinutes": integer(minimum=0, maximum=600, default=10),
    "accessNotes": string(maxLength=500, nullable=True),
}
ROUTE = {
    "name": string(minLength=1, maxLength=100, example="Long Shadow"),
    "difficulty": integer(minimum=1, maximum=40, example=18),
    "discipline": DISCIPLINE | {"default": "SPORT"},
    "pitches": integer(minimum=1, maximum=40, default=1),
    "isClassic": boolean(default=False),
    "description": string(maxLength=1000, nullable=True),
}
TAG = {"name": string(minLength=1, maxLength=40, example="slab"), "hint": string(maxLength=200, nullable=True)}
ASCENT = {
    "climbedAt": MOMENT,
    "style": STYLE,
    "falls": integer(minimum=0, maximum=99, default=0),
    "rating": integer(minimum=0, maximum=5, nullable=True),
    "notes": string(maxLength=1000, nullable=True),
}


def register(name, fields, required, on_create, computed):
    """Registers a model with its create and update inputs."""
    shown = partial(record({"id": ID, **fields, **on_create, **computed, "createdAt": MOMENT, "updatedAt": MOMENT}))
    api.schemas[name] = shown | {"required": list(shown["properties"])}
    api.schemas[f"Create{name}Input"] = record(fields | on_create, [*required, *on_create])
    api.schemas[f"Update{name}Input"] = partial(record(fields))


def counts(name):
    return record({name: integer(minimum=0)}, [name])


register("Crag", CRAG, ["name", "region", "rockType"], {}, {"createdById": ID, "_count": counts("routes")})
register("Route", ROUTE, ["name", "difficulty"], {}, {"cragId": ID, "createdById": ID, "tags": array(ref("Tag"))})
register("Tag", TAG, ["name"], {}, {"createdById": ID})
register("Ascent", ASCENT, ["climbedAt", "style"], {"routeId": ID}, {"userId": ID})
META = ["page", "limit", "total", "totalPages"]
api.schemas["PaginationMeta"] = record({name: integer(minimum=0) for name in META}, META)
api.schemas["SetRouteTagsInput"] = record({"tagIds": array(ID, maxItems=10, uniqueItems=True)}, ["tagIds"])
api.schemas["AscentStats"] = record(
    {"totalAscents": integer(), "totalFalls": integer()}, ["totalAscents", "totalFalls"]
)


def wrapped(schema, **more):
    return record({"success": boolean(enum=[True]), "data": schema, **more}, ["success", "data", *more])


def one(name):
    return wrapped(ref(name))


def many(name):
    return wrapped(array(ref(name)), meta=ref("PaginationMeta"))


def listing(*columns):
    return [
        parameter("page", integer(minimum=1, default=1), None),
        parameter("limit", integer(minimum=1, maximum=100, default=20), None),
        parameter("sortBy", string(enum=["createdAt", *columns], default="createdAt"), None),
        parameter("sortOrder", string(enum=["asc", "desc"], default="desc"), None),
    ]


SEARCH = parameter("search", string(maxLength=100), "Case-insensitive search by name")

# Data access


def iso(moment):
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def create(model, fields, data):
    now = iso(datetime.now(UTC))
    defaults = {name: schema.get("default") for name, schema in fields.items()}
    db[model].append({"id": cuid(next(numbers)), **defaults, **data, "createdAt": now, "updatedAt": now})
    return db[model][-1]


def update(row, data):
    row.update(data, updatedAt=iso(datetime.now(UTC)))
    return row


def find_many(model, **where):
    return [row for row in db[model] if not row.get("deletedAt") and where.items() <= row.items()]


def find(model, key, **where):
    for row in find_many(model, id=key, **where):
        return row
    raise Refusal(404, f"{model.title()} not found")


def find_own(model, key, request):
    row = find(model, key)
    if row["createdById"] != request.user:
        raise Refusal(403, f"Only the creator can modify this {model}")
    return row


def require_free_name(model, data, key=None):
    if "name" in data and any(row["id"] != key for row in find_many(model, name=data["name"])):
        raise Refusal(409, f"A {model} with this name already exists")


def disconnect(column, key):
    db["routeToTag"][:] = [link for link in db["routeToTag"] if link[column] != key]


def matching(model, query, *columns):
    rows = find_many(model, **{name: query[name] for name in columns if name in query})
    return [row for row in rows if query.get("search", "").lower() in row.get("name", "").lower()]


def ok(data):
    return {"success": True, "data": data}


def paginate(query, rows, show=dict, total=None, skip=None):
    page, limit = query.get("page", 1), query.get("limit", 20)
    total = len(rows) if total is None else total
    skip = (page - 1) * limit if skip is None else skip
    rows = sorted(rows, key=lambda row: row[query.get("sortBy", "createdAt")])
    if query.get("sortOrder", "desc") == "desc":
        rows.reverse()
    meta = {"page": page, "limit": limit, "total": total, "totalPages": -(-total // limit)}
    return ok([show(row) for row in rows[skip : skip + limit]]) | {"meta": meta}


def show_crag(row):
    return row | {"_count": {"routes": len(find_many("route", cragId=row["id"]))}}


def show_route(row):
    tags = [find("tag", link["tagId"]) for link in find_many("routeToTag", routeId=row["id"])]
    return {name: value for name, value in row.items() if name != "deletedAt"} | {"tags": tags}


# Crags

CRAG_FILTERS = [SEARCH, parameter("region", CRAG["region"], "Filter by region"), parameter("rockType", ROCK, None)]


@api.route("GET /api/v1/crags", 200, many("Crag"), parameters=listing("name", "approachMinutes") + CRAG_FILTERS)
def list_crags(request):
    """List crags."""
    total = len(db["crag"]) if api.has("count_without_where") else None
    return paginate(request.query, matching("crag", request.query, "region", "rockType"), show_crag, total)


@api.route("POST /api/v1/crags", 201, one("Crag"), body=ref("CreateCragInput"), errors=[409])
def create_crag(request):
    """Create a crag. The name must be unique."""
    require_free_name("crag", request.body)
    return ok(show_crag(create("crag", CRAG, request.body | {"createdById": request.user})))


@api.route("GET /api/v1/crags/{id}", 200, one("Crag"))
def get_crag(request, key):
    """Get a crag by ID."""
    return ok(show_crag(find("crag", key)))


@api.route("PATCH /api/v1/crags/{id}", 200, one("Crag"), body=ref("UpdateCragInput"), errors=[403, 409])
def update_crag(request, key):
    """Update a crag. Creator only."""
    row, data = find_own("crag", key, request), request.body
    require_free_name("crag", data, key)
    if api.has("null_becomes_undefined"):  # accessNotes ?? undefined
        data = {name: value for name, value in data.items() if value is not None}
    return ok(show_crag(update(row, data)))


@api.route("DELETE /api/v1/crags/{id}", 204, errors=[403, 409])
def delete_crag(request, key):
    """Delete a crag. Creator only. Fails while the crag has routes."""
    row = find_own("crag", key, request)
    if find_many("route", cragId=key):
        raise Refusal(409, "Crag still has routes")
    db["crag"].remove(row)


@api.route("GET /api/v1/crags/{cragId}/routes", 200, many("Route"), parameters=listing("name", "difficulty"))
def list_crag_routes(request, key):
    """List the routes of a crag."""
    return paginate(request.query, find_many("route", cragId=find("crag", key)["id"]), show_route)


@api.route("POST /api/v1/crags/{cragId}/routes", 201, one("Route"), body=ref("CreateRouteInput"))
def create_route(request, key):
    """Add a route to a crag."""
    data = request.body | {"cragId": find("crag", key)["id"], "createdById": request.user, "deletedAt": None}
    return ok(show_route(create("route", ROUTE, data)))


# Routes

ROUTE_FILTERS = [
    SEARCH,
    parameter("cragId", ID, "Filter by crag"),
    parameter("discipline", DISCIPLINE, None),
    parameter("isClassic", boolean(), None),
    parameter("minDifficulty", integer(minimum=1, maximum=40), None),
    parameter("maxDifficulty", integer(minimum=1, maximum=40), None),
]


@api.route("GET /api/v1/routes", 200, many("Route"), parameters=listing("name", "difficulty") + ROUTE_FILTERS)
def list_routes(request):
    """List routes."""
    query = request.query
    if api.has("false_coerced_to_true") and "isClassic" in query:  # z.coerce.boolean()
        query["isClassic"] = True
    rows = matching("route", query, "cragId", "discipline", "isClassic")
    rows = [row for row in rows if query.get("minDifficulty", 1) <= row["difficulty"] <= query.get("maxDifficulty", 40)]
    return paginate(query, rows, show_route)


@api.route("GET /api/v1/routes/{id}", 200, one("Route"))
def get_route(request, key):
    """Get a route by ID."""
    if api.has("soft_deleted_still_found"):  # findUnique bypasses the deletedAt extension
        for row in db["route"]:
            if row["id"] == key:
                return ok(show_route(row))
    return ok(show_route(find("route", key)))


@api.route("PATCH /api/v1/routes/{id}", 200, one("Route"), body=ref("UpdateRouteInput"), errors=[403])
def update_route(request, key):
    """Update a route. Creator only."""
    data = request.body
    if api.has("partial_keeps_defaults"):  # .partial() over fields with .default()
        data = {name: schema["default"] for name, schema in ROUTE.items() if "default" in schema} | data
    return ok(show_route(update(find_own("route", key, request), data)))


@api.route("DELETE /api/v1/routes/{id}", 204, errors=[403, 409])
def delete_route(request, key):
    """Delete a route. Creator only. Fails if anyone has logged an ascent of it."""
    row = find_own("route", key, request)
    if find_many("ascent", routeId=key):
        raise Refusal(409, "Route has logged ascents")
    update(row, {"deletedAt": iso(datetime.now(UTC))})
    disconnect("routeId", key)


@api.route("GET /api/v1/routes/{id}/tags", 200, wrapped(array(ref("Tag"))))
def list_route_tags(request, key):
    """List the tags of a route."""
    return ok(show_route(find("route", key))["tags"])


@api.route("PUT /api/v1/routes/{id}/tags", 200, wrapped(array(ref("Tag"))), body=ref("SetRouteTagsInput"), errors=[403])
def set_route_tags(request, key):
    """Replace the tags of a route. Creator only."""
    row = find_own("route", key, request)
    links = [{"routeId": key, "tagId": find("tag", tag)["id"]} for tag in request.body["tagIds"]]
    if not api.has("connect_instead_of_set"):
        disconnect("routeId", key)
    db["routeToTag"] += [link for link in links if link not in db["routeToTag"]]
    return ok(show_route(update(row, {}))["tags"])


# Tags


@api.route("GET /api/v1/tags", 200, many("Tag"), parameters=[*listing("name"), SEARCH])
def list_tags(request):
    """List tags."""
    skip = request.query.get("page", 1) - 1 if api.has("skip_not_multiplied") else None
    return paginate(request.query, matching("tag", request.query), skip=skip)


@api.route("POST /api/v1/tags", 201, one("Tag"), body=ref("CreateTagInput"), errors=[409])
def create_tag(request):
    """Create a tag. The name must be unique."""
    require_free_name("tag", request.body)
    return ok(create("tag", TAG, request.body | {"createdById": request.user}))


@api.route("GET /api/v1/tags/{id}", 200, one("Tag"))
def get_tag(request, key):
    """Get a tag by ID."""
    return ok(find("tag", key))


@api.route("PATCH /api/v1/tags/{id}", 200, one("Tag"), body=ref("UpdateTagInput"), errors=[403, 409])
def update_tag(request, key):
    """Update a tag. Creator only."""
    row = find_own("tag", key, request)
    require_free_name("tag", request.body, key)
    return ok(update(row, request.body))


@api.route("DELETE /api/v1/tags/{id}", 204, errors=[403])
def delete_tag(request, key):
    """Delete a tag. Creator only. Also removes it from all routes."""
    db["tag"].remove(find_own("tag", key, request))
    disconnect("tagId", key)


# Ascents

ASCENT_FILTERS = [
    parameter("routeId", ID, "Filter by route"),
    parameter("style", STYLE, None),
    parameter("from", MOMENT, "Climbed at or after this time"),
    parameter("to", MOMENT, "Climbed at or before this time"),
]


def with_date(data):
    return data | ({"climbedAt": iso(instant(data["climbedAt"]))} if "climbedAt" in data else {})


@api.route("GET /api/v1/ascents", 200, many("Ascent"), parameters=listing("climbedAt", "falls") + ASCENT_FILTERS)
def list_ascents(request):
    """List the current user's ascents."""
    query = request.query
    rows = matching("ascent", query | {"userId": request.user}, "userId", "routeId", "style")
    if api.has("range_spread_overwrites") and "to" in query:  # the second spread replaces climbedAt
        query.pop("from", None)
    if "from" in query:
        rows = [row for row in rows if row["climbedAt"] >= iso(instant(query["from"]))]
    if "to" in query:
        rows = [row for row in rows if row["climbedAt"] <= iso(instant(query["to"]))]
    return paginate(query, rows)


@api.route("POST /api/v1/ascents", 201, one("Ascent"), body=ref("CreateAscentInput"), errors=[404])
def create_ascent(request):
    """Log an ascent. Ascents are private to the user who logs them."""
    find("route", request.body["routeId"])
    return ok(create("ascent", ASCENT, with_date(request.body) | {"userId": request.user}))


@api.route("GET /api/v1/ascents/stats", 200, one("AscentStats"))
def ascent_stats(request):
    """Get totals for the current user's ascents."""
    rows = find_many("ascent", userId=request.user)
    return ok({"totalAscents": len(rows), "totalFalls": sum(row["falls"] for row in rows)})


@api.route("GET /api/v1/ascents/{id}", 200, one("Ascent"))
def get_ascent(request, key):
    """Get an ascent by ID."""
    return ok(find("ascent", key, userId=request.user))


@api.route("PATCH /api/v1/ascents/{id}", 200, one("Ascent"), body=ref("UpdateAscentInput"))
def update_ascent(request, key):
    """Update an ascent."""
    data = with_date(request.body)
    if api.has("zero_is_falsy"):  # ...(falls && { falls })
        data = {name: value for name, value in data.items() if value != 0}
    return ok(update(find("ascent", key, userId=request.user), data))


@api.route("DELETE /api/v1/ascents/{id}", 204)
def delete_ascent(request, key):
    """Delete an ascent."""
    where = {} if api.has("delete_without_user") else {"userId": request.user}
    db["ascent"].remove(find("ascent", key, **where))


def seed():
    for user, name, region, rock, minutes, notes in [
        (ALICE, "Heron Slabs", "Northern Fells", "GRANITE", 25, "Park by the bridge."),
        (ALICE, "Kiln Wall", "River Gorge", "LIMESTONE", 5, None),
        (BOB, "Amber Edge", "High Moor", "SANDSTONE", 15, "Avoid after rain."),
    ]:
        data = {"name": name, "region": region, "rockType": rock, "approachMinutes": minutes, "accessNotes": notes}
        create("crag", CRAG, data | {"createdById": user})
    for user, name in [(ALICE, "overhang"), (ALICE, "crimpy"), (BOB, "exposed"), (BOB, "shady"), (ALICE, "crack")]:
        create("tag", TAG, {"name": name, "createdById": user})
    for index, (name, difficulty, discipline, pitches, classic) in enumerate(
        [
            ("Grey Feather", 12, "TRAD", 3, True),
            ("Quicklime", 24, "SPORT", 1, False),
            ("Pebble Dash", 19, "BOULDER", 1, False),
            ("Wading In", 9, "TRAD", 2, False),
            ("Afterglow", 28, "SPORT", 1, True),
        ]
    ):
        crag, user = db["crag"][index % 3], [ALICE, BOB][index % 2]
        data = {"name": name, "difficulty": difficulty, "discipline": discipline, "pitches": pitches}
        data |= {"isClassic": classic, "cragId": crag["id"], "createdById": crag["createdById"], "deletedAt": None}
        key = create("route", ROUTE, data)["id"]
        db["routeToTag"].append({"routeId": key, "tagId": db["tag"][index]["id"]})
        data = {"climbedAt": f"2025-0{index + 3}-14T10:30:00.000Z", "style": STYLE["enum"][index % 4]}
        create("ascent", ASCENT, data | {"falls": index // 2, "rating": 5 - index, "routeId": key, "userId": user})
    for model in ("crag", "tag", "route", "ascent"):
        for day, row in enumerate(db[model], 1):
            row["createdAt"] = row["updatedAt"] = f"2025-08-0{day}T08:00:00.000Z"


seed()
api.finish_document()

if __name__ == "__main__":
    main(api, db)
