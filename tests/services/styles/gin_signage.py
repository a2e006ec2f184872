"""Digital signage, in the style of a Go application with Gin, GORM and swaggo annotations."""

from datetime import UTC, datetime
from typing import ClassVar

from routing import Api, Refusal
from serving import main
from shapes import Invalid, array, boolean, integer, parameter, record, ref, string

FAULTS = {
    "updates_skips_zero_values": "PUT /api/v1/screens/{id}",
    "default_tag_overrides_false": "POST /api/v1/playlists",
    "count_ignores_conditions": "GET /api/v1/playlists",
    "offset_not_multiplied": "GET /api/v1/tags",
    "soft_deleted_row_holds_unique_key": "POST /api/v1/screens",
    "raw_query_shows_soft_deleted": "GET /api/v1/locations/{id}/screens",
    "association_appended_not_replaced": "PUT /api/v1/playlists/{id}",
    "delete_lacks_user_scope": "DELETE /api/v1/playlists/{id}",
    "struct_condition_drops_false": "GET /api/v1/screens",
    "save_zeroes_created_at": "PUT /api/v1/locations/{id}",
}
TABLES = {"locations": [], "screens": [], "playlists": [], "tags": []}


class Gin(Api):
    key_schema = integer(minimum=1)
    error_schemas: ClassVar = {
        "response.Error": record({"code": integer(example=400), "msg": string(example="bad request")}, ["code", "msg"])
    }

    def error_name(self, status):
        return "response.Error"

    def error_body(self, status, message, field):
        return {"code": status, "msg": f"Field validation for '{field}' failed: {message}" if field else message}

    def handle(self, label, summary, data=None, status=200, errors=(), **options):
        """Declares an operation as swag would, with its result in the common envelope."""
        method, path = label.split()
        path, group = "/api/v1" + path, path.split("/")[1]
        envelope = ref("response.Response")
        returns = {"allOf": [envelope, record({"data": data})]} if data else envelope

        def declare(handler):
            def respond(request, *keys):
                if not all(isinstance(key, int) and key > 0 for key in keys):
                    raise Refusal(400, "invalid id")
                result = handler(request, *keys)
                return {"code": 0, "msg": "success"} | ({"data": result} if data else {})

            respond.__doc__ = handler.__doc__
            codes = [*errors, 400] if "{" in path else errors
            self.route(f"{method} {path}", status, returns, errors=codes, **options)(respond)
            operation = self.document["paths"][path][method.lower()]
            del operation["operationId"]
            operation.update(summary=summary, tags=[group], security=[{"bearerAuth": []}])
            if "{" in path:
                operation["parameters"][0]["description"] = f"{group[:-1].title()} ID"
            return handler

        return declare


api = Gin(
    "Signage API",
    "Digital signage management server. Each user can only access their own records.",
    FAULTS,
    {"alice-token": 1, "bob-token": 2},
)

# Request structs, with their binding tags.
LOCATION = {
    "name": string(minLength=1, maxLength=64, example="Main lobby"),
    "city": string(maxLength=64, example="Rotterdam"),
    "floor": integer(minimum=0, maximum=200, example=2),
}
SCREEN = {
    "name": string(minLength=1, maxLength=64, example="Entrance display"),
    "serial_no": string("Device serial number, unique", minLength=1, maxLength=32, example="SN-4410"),
    "location_id": integer(minimum=1, example=1),
    "orientation": string(enum=["landscape", "portrait"]),
    "brightness": integer("Percent", minimum=0, maximum=100),
    "enabled": boolean(),
    "remark": string(maxLength=255),
}
PLAYLIST = {
    "title": string(minLength=1, maxLength=100, example="Morning loop"),
    "description": string(maxLength=255),
    "slide_seconds": integer("Seconds per slide", minimum=1, maximum=600),
    "loop": boolean("Restart after the last slide"),
}
TAG = {
    "name": string("Tag name, unique", minLength=1, maxLength=32, example="seasonal"),
    "color": string(enum=["gray", "red", "green", "blue"]),
}
TAG_IDS = {"tag_ids": array(integer(minimum=1), "Tag IDs", maxItems=20)}
STATUS = string(enum=["draft", "published"])
DEFAULTS = {
    "locations": {"city": "", "floor": 0},
    "screens": {"orientation": "landscape", "brightness": 80, "enabled": True, "remark": ""},
    "playlists": {"description": "", "slide_seconds": 10, "loop": True, "tag_ids": []},
    "tags": {"color": "gray"},
}


def model(fields):
    """A struct that embeds gorm.Model."""
    base = {"ID": integer(), "CreatedAt": string(), "UpdatedAt": string(), "DeletedAt": string(nullable=True)}
    return record(base | {"user_id": integer()} | fields)


def form(table, fields, required):
    defaults = DEFAULTS[table]
    members = {name: each | {"default": defaults[name]} if name in defaults else each for name, each in fields.items()}
    return record(members, required)


def page_of(name):
    members = {"list": array(ref(name)), "total": integer(), "page": integer(), "page_size": integer()}
    return record(members)


api.schemas.update(
    {
        "response.Response": record({"code": integer(example=0), "msg": string(example="success")}, ["code", "msg"]),
        "model.Location": model(LOCATION),
        "model.Screen": model(SCREEN | {"location": ref("model.Location")}),
        "model.Playlist": model(PLAYLIST | {"status": STATUS, "tags": array(ref("model.Tag"))}),
        "model.Tag": model(TAG),
        "request.LocationReq": form("locations", LOCATION, ["name"]),
        "request.CreateScreenReq": form("screens", SCREEN, ["name", "serial_no", "location_id"]),
        "request.UpdateScreenReq": record(SCREEN),
        "request.ScreenStatusReq": record({"enabled": boolean()}, ["enabled"]),
        "request.CreatePlaylistReq": form("playlists", PLAYLIST | TAG_IDS, ["title"]),
        "request.UpdatePlaylistReq": record(PLAYLIST | TAG_IDS),
        "request.TagReq": form("tags", TAG, ["name"]),
    }
)
PAGING = [
    parameter("page", integer(minimum=1, default=1), "Page number"),
    parameter("page_size", integer(minimum=1, maximum=100, default=10), "Page size"),
    parameter("order", string(enum=["asc", "desc"], default="desc"), "Sort order by ID"),
]


def keyword(column):
    return parameter("keyword", string(), f"Fuzzy search by {column}")


# Storage. A deleted row stays in its table, with DeletedAt set.
def now():
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def create(table, user, values):
    moment = now()
    base = {"ID": len(TABLES[table]) + 1, "CreatedAt": moment, "UpdatedAt": moment, "DeletedAt": None, "user_id": user}
    TABLES[table].append(base | DEFAULTS[table] | values)
    return TABLES[table][-1]


def updates(row, values):
    row.update(values, UpdatedAt=now())
    return row


def find(table, user, unscoped=False, **conditions):
    rows = (row for row in TABLES[table] if user in (None, row["user_id"]) and (unscoped or not row["DeletedAt"]))
    return [row for row in rows if all(row[name] == value for name, value in conditions.items())]


def first(table, user, key):
    for row in find(table, user, ID=key):
        return row
    raise Refusal(404, "record not found")


def check_unique(table, request, column, key=None, unscoped=False):
    if column in request.body:
        rows = find(table, request.user, unscoped, **{column: request.body[column]})
        if any(row["ID"] != key for row in rows):
            raise Refusal(409, f"{column} already exists")


def check_references(request):
    body = request.body
    if "location_id" in body and not find("locations", request.user, ID=body["location_id"]):
        raise Invalid("location_id", "location does not exist")
    if not all(find("tags", request.user, ID=key) for key in body.get("tag_ids", [])):
        raise Invalid("tag_ids", "tag does not exist")


def given(request, *names):
    return {name: request.query[name] for name in names if name in request.query}


def like(request, rows, column):
    return [row for row in rows if request.query.get("keyword", "").lower() in row[column].lower()]


def paginate(request, rows, view=dict, stride=None):
    page, size = request.query.get("page", 1), request.query.get("page_size", 10)
    rows = sorted(rows, key=lambda row: row["ID"], reverse=request.query.get("order", "desc") == "desc")
    offset = (page - 1) * (stride or size)
    listed = [view(row) for row in rows[offset : offset + size]]
    return {"list": listed, "total": len(rows), "page": page, "page_size": size}


def screen_view(row):
    return row | {"location": TABLES["locations"][row["location_id"] - 1]}


def playlist_view(row):
    tags = [tag for tag in find("tags", row["user_id"]) if tag["ID"] in row["tag_ids"]]
    return {name: value for name, value in row.items() if name != "tag_ids"} | {"tags": tags}


# Locations
@api.handle(
    "GET /locations",
    "List locations",
    page_of("model.Location"),
    parameters=[*PAGING, keyword("name"), parameter("city", string(minLength=1), "Filter by city")],
)
def list_locations(request):
    """Get locations with pagination"""
    return paginate(request, like(request, find("locations", request.user, **given(request, "city")), "name"))


@api.handle("POST /locations", "Create location", ref("model.Location"), 201, body=ref("request.LocationReq"))
def create_location(request):
    """Create a new location"""
    return create("locations", request.user, request.body)


@api.handle("GET /locations/{id}", "Get location", ref("model.Location"))
def get_location(request, key):
    """Get location by ID"""
    return first("locations", request.user, key)


@api.handle("PUT /locations/{id}", "Update location", ref("model.Location"), body=ref("request.LocationReq"))
def update_location(request, key):
    """Update all fields of a location by ID"""
    row = updates(first("locations", request.user, key), request.body)
    if api.has("save_zeroes_created_at"):
        row["CreatedAt"] = "0001-01-01T00:00:00Z"
    return row


@api.handle("DELETE /locations/{id}", "Delete location", errors=[409])
def delete_location(request, key):
    """Delete location by ID. Fails if the location still has screens"""
    row = first("locations", request.user, key)
    if find("screens", request.user, location_id=key):
        raise Refusal(409, "location still has screens")
    row["DeletedAt"] = now()


@api.handle("GET /locations/{id}/screens", "List screens of a location", page_of("model.Screen"), parameters=PAGING)
def list_location_screens(request, key):
    """Get the screens installed at a location"""
    first("locations", request.user, key)
    rows = find("screens", request.user, api.has("raw_query_shows_soft_deleted"), location_id=key)
    return paginate(request, rows, screen_view)


# Screens
@api.handle(
    "GET /screens",
    "List screens",
    page_of("model.Screen"),
    parameters=[
        *PAGING,
        keyword("name"),
        parameter("location_id", integer(minimum=1), "Filter by location ID"),
        parameter("orientation", SCREEN["orientation"], "Filter by orientation"),
        parameter("enabled", boolean(), "Filter by enabled status"),
    ],
)
def list_screens(request):
    """Get screens with pagination and optional filters"""
    conditions = given(request, "location_id", "orientation", "enabled")
    if api.has("struct_condition_drops_false"):
        conditions = {name: value for name, value in conditions.items() if value}
    return paginate(request, like(request, find("screens", request.user, **conditions), "name"), screen_view)


@api.handle("POST /screens", "Create screen", ref("model.Screen"), 201, [409], body=ref("request.CreateScreenReq"))
def create_screen(request):
    """Register a new screen. The serial number must not be used by another existing screen"""
    check_references(request)
    check_unique("screens", request, "serial_no", unscoped=api.has("soft_deleted_row_holds_unique_key"))
    return screen_view(create("screens", request.user, request.body))


@api.handle("GET /screens/{id}", "Get screen", ref("model.Screen"))
def get_screen(request, key):
    """Get screen by ID, including its location"""
    return screen_view(first("screens", request.user, key))


@api.handle("PUT /screens/{id}", "Update screen", ref("model.Screen"), 200, [409], body=ref("request.UpdateScreenReq"))
def update_screen(request, key):
    """Update screen by ID. Only provided fields are updated"""
    row, values = first("screens", request.user, key), request.body
    check_references(request)
    check_unique("screens", request, "serial_no", key)
    if api.has("updates_skips_zero_values"):
        values = {name: value for name, value in values.items() if value}
    return screen_view(updates(row, values))


@api.handle("PATCH /screens/{id}/status", "Set screen status", body=ref("request.ScreenStatusReq"))
def set_screen_status(request, key):
    """Enable or disable a screen"""
    updates(first("screens", request.user, key), request.body)


@api.handle("DELETE /screens/{id}", "Delete screen")
def delete_screen(request, key):
    """Delete screen by ID"""
    first("screens", request.user, key)["DeletedAt"] = now()


# Playlists
@api.handle(
    "GET /playlists",
    "List playlists",
    page_of("model.Playlist"),
    parameters=[
        *PAGING,
        keyword("title"),
        parameter("status", STATUS, "Filter by status"),
        parameter("tag_id", integer(minimum=1), "Filter by tag ID"),
    ],
)
def list_playlists(request):
    """Get playlists with pagination and optional filters"""
    rows = like(request, find("playlists", request.user, **given(request, "status")), "title")
    if "tag_id" in request.query:
        rows = [row for row in rows if any(tag["ID"] == request.query["tag_id"] for tag in playlist_view(row)["tags"])]
    result = paginate(request, rows, playlist_view)
    if api.has("count_ignores_conditions"):
        result["total"] = len(find("playlists", request.user))
    return result


@api.handle("POST /playlists", "Create playlist", ref("model.Playlist"), 201, body=ref("request.CreatePlaylistReq"))
def create_playlist(request):
    """Create a new playlist in draft status"""
    check_references(request)
    values = request.body | {"status": "draft"}
    if api.has("default_tag_overrides_false"):
        values["loop"] = True
    return playlist_view(create("playlists", request.user, values))


@api.handle("GET /playlists/{id}", "Get playlist", ref("model.Playlist"))
def get_playlist(request, key):
    """Get playlist by ID, including its tags"""
    return playlist_view(first("playlists", request.user, key))


@api.handle("PUT /playlists/{id}", "Update playlist", ref("model.Playlist"), body=ref("request.UpdatePlaylistReq"))
def update_playlist(request, key):
    """Update playlist by ID. Only provided fields are updated; tag_ids replaces the current tags"""
    row, values = first("playlists", request.user, key), request.body
    check_references(request)
    if api.has("association_appended_not_replaced"):
        values["tag_ids"] = row["tag_ids"] + values.get("tag_ids", [])
    return playlist_view(updates(row, values))


@api.handle("POST /playlists/{id}/publish", "Publish playlist", ref("model.Playlist"), errors=[409])
def publish_playlist(request, key):
    """Publish a draft playlist"""
    row = first("playlists", request.user, key)
    if row["status"] != "draft":
        raise Refusal(409, "playlist is already published")
    return playlist_view(updates(row, {"status": "published"}))


@api.handle("DELETE /playlists/{id}", "Delete playlist")
def delete_playlist(request, key):
    """Delete playlist by ID"""
    first("playlists", None if api.has("delete_lacks_user_scope") else request.user, key)["DeletedAt"] = now()


# Tags
@api.handle("GET /tags", "List tags", page_of("model.Tag"), parameters=[*PAGING, keyword("name")])
def list_tags(request):
    """Get tags with pagination"""
    rows = like(request, find("tags", request.user), "name")
    return paginate(request, rows, stride=1 if api.has("offset_not_multiplied") else None)


@api.handle("POST /tags", "Create tag", ref("model.Tag"), 201, [409], body=ref("request.TagReq"))
def create_tag(request):
    """Create a new tag"""
    check_unique("tags", request, "name")
    return create("tags", request.user, request.body)


@api.handle("GET /tags/{id}", "Get tag", ref("model.Tag"))
def get_tag(request, key):
    """Get tag by ID"""
    return first("tags", request.user, key)


@api.handle("PUT /tags/{id}", "Update tag", ref("model.Tag"), 200, [409], body=ref("request.TagReq"))
def update_tag(request, key):
    """Update all fields of a tag by ID"""
    row = first("tags", request.user, key)
    check_unique("tags", request, "name", key)
    return updates(row, request.body)


@api.handle("DELETE /tags/{id}", "Delete tag")
def delete_tag(request, key):
    """Delete tag by ID and remove it from all playlists"""
    first("tags", request.user, key)["DeletedAt"] = now()


def seed():
    for user, name, city in [(1, "Station hall", "Utrecht"), (1, "Canteen", "Delft"), (2, "Foyer", "Ghent")]:
        create("locations", user, {"name": name, "city": city})
    for user, name in [(1, "news"), (1, "menu"), (1, "safety"), (1, "events"), (2, "welcome")]:
        create("tags", user, {"name": name})
    screens = [
        (1, {"name": "Departures", "serial_no": "SN-1001", "location_id": 1}),
        (1, {"name": "East pillar", "serial_no": "SN-1002", "location_id": 1, "orientation": "portrait"}),
        (1, {"name": "Menu board", "serial_no": "SN-1003", "location_id": 2, "enabled": False}),
        (2, {"name": "Reception", "serial_no": "SN-2001", "location_id": 3}),
    ]
    for user, values in screens:
        create("screens", user, values)
    playlists = [
        (1, "Rush hour", "published", [1, 3]),
        (1, "Lunch specials", "draft", [2]),
        (1, "Open day", "draft", []),
        (2, "Visitors", "published", [5]),
    ]
    for user, title, status, tags in playlists:
        create("playlists", user, {"title": title, "status": status, "tag_ids": tags})


if __name__ == "__main__":
    seed()
    main(api, TABLES)
