"""Podcast hosting, in the style of a Rails JSON API (Kaminari, Ransack, Pundit) documented by rswag."""

import json
import re
import sys
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import ClassVar

sys.path.insert(0, str(Path(__file__).resolve().parent))

from routing import JSON, Api, Refusal
from serving import main
from shapes import Invalid, accept, array, boolean, integer, parameter, partial, record, ref, string

# Each name is the fault's one-line description. The value is the operation at fault.
FAULTS = {
    "guest-update-silently-drops-bio-as-it-is-not-permitted": "PATCH /api/v1/guests/{id}",
    "podcast-update-ignores-false-and-null-values": "PATCH /api/v1/podcasts/{id}",
    "episode-update-accepts-a-stale-lock-version": "PATCH /api/v1/podcasts/{podcast_id}/episodes/{id}",
    "nested-chapter-attributes-add-a-copy-instead-of-updating": "PATCH /api/v1/podcasts/{podcast_id}/episodes/{id}",
    "episode-is-shown-under-a-podcast-it-does-not-belong-to": "GET /api/v1/podcasts/{podcast_id}/episodes/{id}",
    "any-user-can-publish-the-episode-of-another": "POST /api/v1/podcasts/{podcast_id}/episodes/{id}/publish",
    "episodes-count-does-not-fall-when-an-episode-is-deleted": "DELETE /api/v1/podcasts/{podcast_id}/episodes/{id}",
    "chapters-outlive-their-deleted-episode": "DELETE /api/v1/podcasts/{podcast_id}/episodes/{id}",
    "guest-name-filter-repeats-an-episode-per-matching-guest": "GET /api/v1/podcasts/{podcast_id}/episodes",
    "default-scope-order-overrides-the-requested-podcast-sort": "GET /api/v1/podcasts",
}


class Unprocessable(Exception):
    """A failed model validation."""

    def __init__(self, attribute, message):
        super().__init__(message)
        self.errors = {attribute: [message]}


class RailsApi(Api):
    key_schema = integer()
    error_schemas: ClassVar = {
        "error": record({"status": integer(), "error": string()}, ["status", "error"]),
        "validation_errors": record(
            {"errors": {"type": "object", "additionalProperties": array(string())}}, ["errors"]
        ),
    }

    def error_name(self, status):
        return "validation_errors" if status == 422 else "error"

    def error_body(self, status, message, field):
        return {"status": status, "error": f"{field}: {message}" if field else message}

    def answer(self, request):
        try:
            return super().answer(request)
        except Unprocessable as error:
            return 422, {"errors": error.errors}, {}

    def read_body(self, request, route):
        """The permitted attributes under the root key. A missing root is a 400, a bad attribute a 422."""
        if request.headers.get("Content-Type", "").partition(";")[0].strip().lower() != JSON:
            raise Refusal(415, "Unsupported Media Type")
        try:
            params = json.loads(request.content)
        except ValueError as error:
            raise Refusal(400, "Error occurred while parsing request parameters") from error
        ((root, schema),) = route.body["properties"].items()
        if not isinstance(params, dict) or not isinstance(params.get(root), dict):
            raise Refusal(400, f"param is missing or the value is empty: {root}")
        try:
            return accept(schema, params[root], self.schemas)
        except Invalid as error:
            raise Unprocessable(error.field, error.message) from error


api = RailsApi(
    "Podcasts API V1",
    "Podcast hosting. Signed-in users can read everything, and change what they own.",
    FAULTS,
    {"alice-token": 1, "bob-token": 2},
)
tables = {"podcasts": [], "episodes": [], "chapters": [], "guests": []}
last_ids = Counter()

# Schemas

CATEGORIES = ["arts", "business", "history", "science", "sports"]
STATUSES = ["draft", "published"]
PODCAST_FIELDS = {
    "title": string(minLength=1, maxLength=120),
    "description": string(maxLength=2000, nullable=True),
    "category": string(enum=CATEGORIES),
    "explicit": boolean(default=False),
}
EPISODE_FIELDS = {
    "title": string(minLength=1, maxLength=120),
    "show_notes": string(maxLength=4000, nullable=True),
    "duration_seconds": integer(minimum=1, maximum=86400),
    "guest_ids": array(integer(), uniqueItems=True),
}
CHAPTER_FIELDS = {"title": string(minLength=1, maxLength=120), "start_second": integer(minimum=0, maximum=86400)}
GUEST_FIELDS = {
    "name": string(minLength=1, maxLength=80),
    "email": string(format="email", maxLength=254),
    "bio": string(maxLength=1000, nullable=True),
}
LOCK = {"lock_version": integer(minimum=0)}
NEW_PODCAST = record(PODCAST_FIELDS, ["title", "category"])
NEW_CHAPTER = record(CHAPTER_FIELDS, CHAPTER_FIELDS)
NEW_EPISODE = record(EPISODE_FIELDS | {"chapters_attributes": array(NEW_CHAPTER)}, ["title", "duration_seconds"])
NEW_GUEST = record(GUEST_FIELDS, ["name", "email"])
PODCAST_CHANGES = partial(record(PODCAST_FIELDS | LOCK))
NESTED_CHAPTER = record({"id": integer(), **CHAPTER_FIELDS, "_destroy": boolean()})
EPISODE_CHANGES = record(EPISODE_FIELDS | {"chapters_attributes": array(NESTED_CHAPTER)} | LOCK)


def model(fields):
    stamps = {"created_at": string(format="date-time"), "updated_at": string(format="date-time")}
    properties = {"id": integer(), **fields, **stamps}
    return partial(record(properties)) | {"required": list(properties)}


api.schemas.update(
    podcast=model({"user_id": integer(), **PODCAST_FIELDS, "episodes_count": integer(), **LOCK}),
    episode=model(
        {
            "podcast_id": integer(),
            **EPISODE_FIELDS,
            "status": string(enum=STATUSES),
            "published_at": string(format="date-time", nullable=True),
            "chapters": array(ref("chapter")),
            **LOCK,
        }
    ),
    chapter=model({"episode_id": integer(), **CHAPTER_FIELDS}),
    guest=model({"user_id": integer(), **GUEST_FIELDS}),
    pagination=record(
        {
            "current_page": integer(),
            "next_page": integer(nullable=True),
            "prev_page": integer(nullable=True),
            "total_pages": integer(),
            "total_count": integer(),
        },
        ["current_page", "next_page", "prev_page", "total_pages", "total_count"],
    ),
)


def wrapped(root, schema):
    return record({root: schema}, [root])


def page_of(name):
    return record({f"{name}s": array(ref(name)), "meta": ref("pagination")}, [f"{name}s", "meta"])


def index_parameters(sortable, **predicates):
    sorts = [f"{attribute} {direction}" for attribute in sortable for direction in ("asc", "desc")]
    return [
        parameter("page", integer(minimum=1, default=1), "Page number"),
        parameter("per_page", integer(minimum=1, maximum=100, default=25), "Records per page"),
        parameter("q[s]", string(enum=sorts), "Sort order"),
        *(parameter(f"q[{name}]", schema, "Ransack filter") for name, schema in predicates.items()),
    ]


# Records


def now():
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def insert(table, **attributes):
    last_ids[table] += 1
    moment = now()
    tables[table].append({"id": last_ids[table], **attributes, "created_at": moment, "updated_at": moment})
    return tables[table][-1]


def where(table, **conditions):
    return [row for row in tables[table] if all(row[name] == value for name, value in conditions.items())]


def find(table, key, **scope):
    for row in where(table, id=key, **scope):
        return row
    raise Refusal(404, f"Couldn't find {table[:-1].title()} with 'id'={key}")


def save(row, changes):
    """Like Active Record, this touches the row only if an attribute really changes."""
    if any(row[name] != value for name, value in changes.items()):
        row.update(changes, updated_at=now())
        if "lock_version" in row:
            row["lock_version"] += 1
    return row


def check_lock(row, changes):
    if changes.pop("lock_version", row["lock_version"]) != row["lock_version"]:
        raise Refusal(409, "Attempted to update a stale object.")


def authorize(request, row):
    if row["user_id"] != request.user:
        raise Refusal(403, "You are not authorized to perform this action.")
    return row


PREDICATES = {
    "eq": lambda value, wanted: value == wanted,
    "cont": lambda value, wanted: wanted.lower() in value.lower(),
    "gteq": lambda value, wanted: value >= wanted,
    "lteq": lambda value, wanted: value <= wanted,
}


def ransack(rows, query):
    for name, wanted in query.items():
        if match := re.fullmatch(r"q\[(\w+)_(eq|cont|gteq|lteq)\]", name):
            rows = [row for row in rows if PREDICATES[match[2]](row[match[1]], wanted)]
    attribute, direction = query.get("q[s]", "id asc").split()
    return sorted(rows, key=lambda row: row[attribute], reverse=direction == "desc")


def paginate(name, rows, query):
    page, size = query.get("page", 1), query.get("per_page", 25)
    total_pages = -(-len(rows) // size)
    meta = {
        "current_page": page,
        "next_page": page + 1 if page < total_pages else None,
        "prev_page": page - 1 if 1 < page <= total_pages else None,
        "total_pages": total_pages,
        "total_count": len(rows),
    }
    return {name: rows[(page - 1) * size : page * size], "meta": meta}


# Podcasts

PODCASTS = "/api/v1/podcasts"
PODCAST = PODCASTS + "/{id}"
PODCAST_INDEX = index_parameters(
    ["title", "created_at"], title_cont=string(), category_eq=string(enum=CATEGORIES), explicit_eq=boolean()
)
PODCAST_UPDATE = {"body": wrapped("podcast", PODCAST_CHANGES), "errors": [403, 409, 422]}


def add_podcast(user_id, **attributes):
    defaults = {"description": None, "explicit": False, "episodes_count": 0, "lock_version": 0}
    return insert("podcasts", user_id=user_id, **defaults | attributes)


@api.route(f"GET {PODCASTS}", 200, page_of("podcast"), parameters=PODCAST_INDEX)
def list_podcasts(request):
    """list podcasts"""
    podcasts = ransack(tables["podcasts"], request.query)
    if api.has("default-scope-order-overrides-the-requested-podcast-sort"):
        podcasts.sort(key=lambda podcast: podcast["id"])
    return paginate("podcasts", podcasts, request.query)


@api.route(f"POST {PODCASTS}", 201, ref("podcast"), body=wrapped("podcast", NEW_PODCAST), errors=[422])
def create_podcast(request):
    """create podcast"""
    return add_podcast(request.user, **request.body)


@api.route(f"GET {PODCAST}", 200, ref("podcast"))
def show_podcast(request, key):
    """show podcast"""
    return find("podcasts", key)


@api.route(f"PATCH {PODCAST}", 200, ref("podcast"), **PODCAST_UPDATE)
def update_podcast(request, key):
    """update podcast"""
    podcast, changes = authorize(request, find("podcasts", key)), request.body
    check_lock(podcast, changes)
    if api.has("podcast-update-ignores-false-and-null-values"):
        changes = {name: value for name, value in changes.items() if value}  # compact_blank
    return save(podcast, changes)


@api.route(f"PUT {PODCAST}", 200, ref("podcast"), **PODCAST_UPDATE)
def put_podcast(request, key):
    """update podcast"""
    return update_podcast(request, key)  # Rails routes both verbs to one action.


@api.route(f"DELETE {PODCAST}", 204, errors=[403])
def delete_podcast(request, key):
    """delete podcast and its episodes"""
    podcast = authorize(request, find("podcasts", key))
    for episode in where("episodes", podcast_id=key):
        remove_chapters(episode)
        tables["episodes"].remove(episode)
    tables["podcasts"].remove(podcast)


# Episodes

EPISODES = PODCASTS + "/{podcast_id}/episodes"
EPISODE = EPISODES + "/{id}"
EPISODE_INDEX = index_parameters(
    ["title", "duration_seconds", "created_at"],
    title_cont=string(),
    status_eq=string(enum=STATUSES),
    duration_seconds_gteq=integer(),
    duration_seconds_lteq=integer(),
    guests_name_cont=string(),
)


def add_episode(podcast, chapters_attributes=(), **attributes):
    defaults = {"show_notes": None, "guest_ids": [], "status": "draft", "published_at": None, "lock_version": 0}
    episode = insert("episodes", podcast_id=podcast["id"], **defaults | attributes)
    podcast["episodes_count"] += 1
    for chapter in chapters_attributes:
        insert("chapters", episode_id=episode["id"], **chapter)
    return episode


def episode_json(episode):
    return episode | {"chapters": where("chapters", episode_id=episode["id"])}


def own_episode(request, podcast_id, key):
    episode = find("episodes", key, podcast_id=podcast_id)
    authorize(request, find("podcasts", podcast_id))
    return episode


def remove_chapters(episode):
    for chapter in where("chapters", episode_id=episode["id"]):
        tables["chapters"].remove(chapter)


def validate_guest_ids(attributes):
    if not all(where("guests", id=key) for key in attributes.get("guest_ids", [])):
        raise Unprocessable("guest_ids", "must exist")


def assign_chapters(episode, entries):
    """accepts_nested_attributes_for with allow_destroy. Nothing is written until every entry has passed."""
    for entry in entries:
        if "id" in entry:
            find("chapters", entry["id"], episode_id=episode["id"])
        elif not entry.get("_destroy") and (missing := sorted(CHAPTER_FIELDS.keys() - entry.keys())):
            raise Unprocessable(f"chapters.{missing[0]}", "can't be blank")
    for entry in entries:
        attributes = {name: value for name, value in entry.items() if name in CHAPTER_FIELDS}
        if "id" not in entry and not entry.get("_destroy"):
            insert("chapters", episode_id=episode["id"], **attributes)
        for chapter in where("chapters", id=entry.get("id")):
            if entry.get("_destroy"):
                tables["chapters"].remove(chapter)
            else:
                save(chapter, attributes)


@api.route(f"GET {EPISODES}", 200, page_of("episode"), parameters=EPISODE_INDEX)
def list_episodes(request, podcast_id):
    """list episodes"""
    episodes = where("episodes", podcast_id=find("podcasts", podcast_id)["id"])
    if name := request.query.pop("q[guests_name_cont]", None):
        guests = ransack(tables["guests"], {"q[name_cont]": name})
        joined = [episode for episode in episodes for guest in guests if guest["id"] in episode["guest_ids"]]
        distinct = [episode for episode in episodes if episode in joined]
        episodes = joined if api.has("guest-name-filter-repeats-an-episode-per-matching-guest") else distinct
    return paginate("episodes", [episode_json(each) for each in ransack(episodes, request.query)], request.query)


@api.route(f"POST {EPISODES}", 201, ref("episode"), body=wrapped("episode", NEW_EPISODE), errors=[403, 422])
def create_episode(request, podcast_id):
    """create episode"""
    podcast = authorize(request, find("podcasts", podcast_id))
    validate_guest_ids(request.body)
    return episode_json(add_episode(podcast, **request.body))


@api.route(f"GET {EPISODE}", 200, ref("episode"))
def show_episode(request, podcast_id, key):
    """show episode"""
    find("podcasts", podcast_id)
    if api.has("episode-is-shown-under-a-podcast-it-does-not-belong-to"):
        return episode_json(find("episodes", key))
    return episode_json(find("episodes", key, podcast_id=podcast_id))


@api.route(f"PATCH {EPISODE}", 200, ref("episode"), body=wrapped("episode", EPISODE_CHANGES), errors=[403, 409, 422])
def update_episode(request, podcast_id, key):
    """update episode"""
    episode, changes = own_episode(request, podcast_id, key), request.body
    chapters = changes.pop("chapters_attributes", [])
    if api.has("episode-update-accepts-a-stale-lock-version"):
        changes.pop("lock_version", None)
    if api.has("nested-chapter-attributes-add-a-copy-instead-of-updating"):
        for entry in chapters:
            entry.pop("id", None)  # :id is missing from the permit list.
    check_lock(episode, changes)
    validate_guest_ids(changes)
    assign_chapters(episode, chapters)
    return episode_json(save(episode, changes))


@api.route(f"DELETE {EPISODE}", 204, errors=[403])
def delete_episode(request, podcast_id, key):
    """delete episode and its chapters"""
    episode = own_episode(request, podcast_id, key)
    if not api.has("chapters-outlive-their-deleted-episode"):
        remove_chapters(episode)
    if not api.has("episodes-count-does-not-fall-when-an-episode-is-deleted"):
        find("podcasts", podcast_id)["episodes_count"] -= 1
    tables["episodes"].remove(episode)


@api.route(f"POST {EPISODE}/publish", 200, ref("episode"), errors=[403, 422])
def publish_episode(request, podcast_id, key):
    """publish a draft episode"""
    if api.has("any-user-can-publish-the-episode-of-another"):
        episode = find("episodes", key, podcast_id=podcast_id)
    else:
        episode = own_episode(request, podcast_id, key)
    if episode["status"] != "draft":
        raise Unprocessable("status", 'cannot transition via "publish"')
    return episode_json(save(episode, {"status": "published", "published_at": now()}))


@api.route(f"POST {EPISODE}/unpublish", 200, ref("episode"), errors=[403, 422])
def unpublish_episode(request, podcast_id, key):
    """unpublish a published episode"""
    episode = own_episode(request, podcast_id, key)
    if episode["status"] != "published":
        raise Unprocessable("status", 'cannot transition via "unpublish"')
    return episode_json(save(episode, {"status": "draft", "published_at": None}))


# Chapters, with shallow routes

CHAPTERS = "/api/v1/episodes/{episode_id}/chapters"
CHAPTER = "/api/v1/chapters/{id}"


def authorize_episode(request, episode_id):
    authorize(request, find("podcasts", find("episodes", episode_id)["podcast_id"]))


@api.route(f"GET {CHAPTERS}", 200, page_of("chapter"), parameters=index_parameters(["title", "start_second"]))
def list_chapters(request, episode_id):
    """list chapters"""
    chapters = where("chapters", episode_id=find("episodes", episode_id)["id"])
    return paginate("chapters", ransack(chapters, request.query), request.query)


@api.route(f"POST {CHAPTERS}", 201, ref("chapter"), body=wrapped("chapter", NEW_CHAPTER), errors=[403, 422])
def create_chapter(request, episode_id):
    """create chapter"""
    authorize_episode(request, episode_id)
    return insert("chapters", episode_id=episode_id, **request.body)


@api.route(f"GET {CHAPTER}", 200, ref("chapter"))
def show_chapter(request, key):
    """show chapter"""
    return find("chapters", key)


@api.route(f"PATCH {CHAPTER}", 200, ref("chapter"), body=wrapped("chapter", partial(NEW_CHAPTER)), errors=[403, 422])
def update_chapter(request, key):
    """update chapter"""
    chapter = find("chapters", key)
    authorize_episode(request, chapter["episode_id"])
    return save(chapter, request.body)


@api.route(f"DELETE {CHAPTER}", 204, errors=[403])
def delete_chapter(request, key):
    """delete chapter"""
    chapter = find("chapters", key)
    authorize_episode(request, chapter["episode_id"])
    tables["chapters"].remove(chapter)


# Guests

GUESTS = "/api/v1/guests"
GUEST = GUESTS + "/{id}"
GUEST_INDEX = index_parameters(["name", "created_at"], name_cont=string(), email_eq=string())


def validate_email(email, guest=None):
    if not re.fullmatch(r"[^@\s]+@[^@\s]+", email):
        raise Unprocessable("email", "is invalid")
    if any(other is not guest for other in where("guests", email=email)):
        raise Unprocessable("email", "has already been taken")


@api.route(f"GET {GUESTS}", 200, page_of("guest"), parameters=GUEST_INDEX)
def list_guests(request):
    """list guests"""
    return paginate("guests", ransack(tables["guests"], request.query), request.query)


@api.route(f"POST {GUESTS}", 201, ref("guest"), body=wrapped("guest", NEW_GUEST), errors=[422])
def create_guest(request):
    """create guest"""
    validate_email(request.body["email"])
    return insert("guests", user_id=request.user, **{"bio": None} | request.body)


@api.route(f"GET {GUEST}", 200, ref("guest"))
def show_guest(request, key):
    """show guest"""
    return find("guests", key)


@api.route(f"PATCH {GUEST}", 200, ref("guest"), body=wrapped("guest", partial(NEW_GUEST)), errors=[403, 422])
def update_guest(request, key):
    """update guest"""
    guest, changes = authorize(request, find("guests", key)), request.body
    if api.has("guest-update-silently-drops-bio-as-it-is-not-permitted"):
        changes.pop("bio", None)
    validate_email(changes.get("email", guest["email"]), guest)
    return save(guest, changes)


@api.route(f"DELETE {GUEST}", 204, errors=[403])
def delete_guest(request, key):
    """delete guest"""
    tables["guests"].remove(authorize(request, find("guests", key)))
    for episode in tables["episodes"]:
        episode["guest_ids"] = [other for other in episode["guest_ids"] if other != key]


def seed():
    for user_id, name, bio in [(1, "Maria Lind", "Diver"), (1, "Marek Osei", None), (2, "Ida Brandt", "Archivist")]:
        insert("guests", user_id=user_id, name=name, email=f"{name.split()[0].lower()}@example.com", bio=bio)
    tides = add_podcast(1, title="Tide Tables", category="science", description="Stories from the sea.")
    extra_time = add_podcast(1, title="Extra Time", category="sports", explicit=True)
    old_roads = add_podcast(2, title="Old Roads", category="history", description="How people used to travel.")
    published = {"status": "published", "published_at": now()}
    chapters = [{"title": "Welcome", "start_second": 0}, {"title": "Interview", "start_second": 240}]
    add_episode(tides, chapters, title="Kelp Forests", duration_seconds=2700, guest_ids=[1, 2], **published)
    add_episode(tides, title="Deep Currents", duration_seconds=1800, guest_ids=[1], show_notes="Recorded on board.")
    add_episode(tides, title="Sea Ice", duration_seconds=3300)
    add_episode(extra_time, title="Season Preview", duration_seconds=3600, **published)
    add_episode(old_roads, chapters, title="The Salt Route", duration_seconds=2400, guest_ids=[3], **published)
    add_episode(old_roads, title="Coaching Inns", duration_seconds=2100)


def finish_document():
    """Gives the operations rswag's summaries and tags."""
    for path, operations in api.document["paths"].items():
        resource = [segment for segment in path.split("/") if segment in tables][-1]
        for operation in operations.values():
            operation.update(summary=operation.pop("description"), tags=[resource.title()])
            for declared in operation.get("parameters", []):
                if declared["in"] == "path":
                    declared["description"] = declared["name"]


if __name__ == "__main__":
    seed()
    finish_document()
    main(api, tables)
