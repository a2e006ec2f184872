#!/usr/bin/env python3
"""Courses, their lessons and tags, in the style of Laravel's API resources."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent))

from laravel import (
    PAGING,
    Laravel,
    Table,
    check_unique,
    find_or_fail,
    now,
    paginate,
    sort,
    sort_parameter,
    update,
    where,
)
from routing import Refusal
from serving import main
from shapes import Invalid, array, boolean, integer, parameter, partial, ref, string

FAULTS = {
    "field-not-fillable": "POST /api/courses",
    "trashed-rows-in-relation": "GET /api/tags/{tag}/courses",
    "binding-not-scoped": "GET /api/courses/{course}/lessons/{lesson}",
    "sync-does-not-detach": "PUT /api/courses/{course}/tags",
    "links-lose-query": "GET /api/courses",
    "or-escapes-filters": "GET /api/courses",
    "update-answers-stale-model": "PUT /api/courses/{course}/lessons/{lesson}",
    "policy-not-applied": "DELETE /api/courses/{course}/lessons/{lesson}",
    "falsy-values-dropped": "PATCH /api/courses/{course}",
    "stale-version-accepted": "PATCH /api/courses/{course}",
}

users, courses, lessons, tags, course_tag = Table(), Table(), Table(), Table(), []
api = Laravel(
    "Courses",
    "Instructors manage their own courses and lessons: lists hold only those, and another instructor's are a 403. "
    "Tags are shared by all. Text in a body is trimmed, and empty text counts as null. A course in the trash is a "
    "404, as are its lessons, and is left out of lists, unless an operation says otherwise.",
    FAULTS,
    {
        "alice-token": users.create({"name": "Alice", "email": "alice@example.com"}),
        "bob-token": users.create({"name": "Bob", "email": "bob@example.com"}),
    },
)

GENERATED = {"id": integer(), "created_at": string(format="date-time"), "updated_at": string(format="date-time")}
LEVELS, STATUSES = ["beginner", "intermediate", "advanced"], ["draft", "published"]
TAG = {"name": string("Unique among tags.", minLength=1, maxLength=50)}
COURSE = {
    "title": string(minLength=1, maxLength=255),
    "summary": string(maxLength=1000, nullable=True, default=None),
    "level": string(enum=LEVELS, default="beginner"),
    "price_cents": integer(minimum=0, maximum=1000000, default=0),
    "is_featured": boolean(default=False),
    "starts_on": string(format="date", nullable=True, default=None),
}
LESSON = {
    "title": string(minLength=1, maxLength=255),
    "body": string(maxLength=5000, nullable=True),
    "duration_minutes": integer(minimum=1, maximum=600),
}
COURSE_STATE = {
    "user_id": integer(),
    "status": string(enum=STATUSES),
    "lock_version": integer("Goes up by one with each PATCH of the course."),
    "lessons_count": integer("How many lessons the course has."),
    "tags": array(ref("TagResource")),
    "deleted_at": string("When the course went to the trash.", format="date-time", nullable=True),
}
LOCK = integer("The lock_version last read. If it is sent and is not the current one, the answer is a 409.", minimum=1)

User, _ = api.resource("UserResource", GENERATED | {"name": string(), "email": string(format="email")})
Tag, Tags = api.resource("TagResource", GENERATED | TAG)
Course, Courses = api.resource("CourseResource", GENERATED | COURSE | COURSE_STATE)
Lesson, Lessons = api.resource("LessonResource", GENERATED | LESSON | {"course_id": integer()})
StoreTag = api.form_request("StoreTagRequest", TAG, ["name"])
StoreCourse = api.form_request("StoreCourseRequest", COURSE, ["title"])
UpdateCourse = api.form_request(
    "UpdateCourseRequest", partial({"properties": COURSE})["properties"] | {"lock_version": LOCK}
)
SaveLesson = api.form_request("SaveLessonRequest", LESSON, ["title", "duration_minutes"])
SyncTags = api.form_request(
    "SyncTagsRequest",
    {"tag_ids": array(integer(), "The ids of existing tags.", maxItems=20, uniqueItems=True)},
    ["tag_ids"],
)


def present(course):
    return course | {
        "lessons_count": len(where(lessons, course_id=course["id"])),
        "tags": [tag for tag in tags if where(course_tag, course_id=course["id"], tag_id=tag["id"])],
    }


def own_course(request, key, *, with_trashed=False):
    course = find_or_fail(courses if with_trashed else where(courses, deleted_at=None), "Course", key)
    if course["user_id"] != request.user["id"]:
        raise Refusal(403, "This action is unauthorized.")
    return course


def lesson_of(course, key):
    return find_or_fail(where(lessons, course_id=course["id"]), "Lesson", key)


def create_course(user, fields):
    return courses.create({"user_id": user["id"], "status": "draft", "lock_version": 1, "deleted_at": None, **fields})


def detach(**wanted):
    for link in where(course_tag, **wanted):
        course_tag.remove(link)


@api.route("GET /api/user", 200, User)
def show_user(request):
    """Get the authenticated user."""
    return {"data": request.user}


@api.route(
    "GET /api/courses",
    200,
    Courses,
    parameters=[
        *PAGING,
        sort_parameter("id", "title", "price_cents", "created_at"),
        parameter("filter[status]", string(enum=STATUSES), "Only courses with this status."),
        parameter("filter[level]", string(enum=LEVELS), "Only courses of this level."),
        parameter("filter[is_featured]", boolean(), "Only courses that are, or are not, featured."),
        parameter("filter[search]", string(), "Only courses whose title or summary contains this text, in any case."),
        parameter("filter[trashed]", string(enum=["with", "only"]), "List courses in the trash too, or only those."),
    ],
)
def index_courses(request):
    """List the courses that match all the filters given."""
    filters = {name[7:-1]: value for name, value in request.query.items() if name.startswith("filter[")}
    trashed, text = filters.pop("trashed", None), filters.pop("search", "").lower()

    def matches(course):
        in_title, in_summary = text in course["title"].lower(), text in (course["summary"] or "").lower()
        passes = bool(where([course], **filters))
        if text and api.has("or-escapes-filters"):
            return (passes and in_title) or in_summary
        return passes and (in_title or in_summary)

    rows = where(courses, user_id=request.user["id"])
    if trashed != "with":
        rows = [row for row in rows if bool(row["deleted_at"]) == (trashed == "only")]
    rows = sort(request, filter(matches, rows))
    return paginate(request, rows, present, with_query_string=not api.has("links-lose-query"))


@api.route("POST /api/courses", 201, Course, body=StoreCourse)
def store_course(request):
    """Create a course, as a draft."""
    if api.has("field-not-fillable"):
        request.body["starts_on"] = None
    return {"data": present(create_course(request.user, request.body))}


@api.route("GET /api/courses/{course}", 200, Course, errors=[403])
def show_course(request, key):
    """Get a course."""
    return {"data": present(own_course(request, key))}


@api.route("PATCH /api/courses/{course}", 200, Course, body=UpdateCourse, errors=[403, 409])
def update_course(request, key):
    """Update the fields that are sent."""
    course, changes = own_course(request, key), request.body
    current = course["lock_version"]
    sent = changes.pop("lock_version", current)
    if sent > current or (sent < current and not api.has("stale-version-accepted")):
        raise Refusal(409, "The course has been changed since it was read.")
    if api.has("falsy-values-dropped"):
        changes = {name: value for name, value in changes.items() if value}
    return {"data": present(update(course, changes | {"lock_version": current + 1}))}


@api.route("DELETE /api/courses/{course}", 204, errors=[403])
def destroy_course(request, key):
    """Move a course to the trash. It keeps its lessons and tags."""
    update(own_course(request, key), {"deleted_at": now()})


@api.route("POST /api/courses/{course}/restore", 200, Course, errors=[403])
def restore_course(request, key):
    """Take a course out of the trash. A course that is not there stays as it is."""
    return {"data": present(update(own_course(request, key, with_trashed=True), {"deleted_at": None}))}


@api.route("DELETE /api/courses/{course}/force", 204, errors=[403])
def force_delete_course(request, key):
    """Delete a course and its lessons for good, whether or not it is in the trash."""
    course = own_course(request, key, with_trashed=True)
    lessons[:] = [lesson for lesson in lessons if lesson["course_id"] != key]
    detach(course_id=key)
    courses.remove(course)


@api.route("POST /api/courses/{course}/publish", 200, Course, errors=[403])
def publish_course(request, key):
    """Set the status to published."""
    return {"data": present(update(own_course(request, key), {"status": "published"}))}


@api.route("POST /api/courses/{course}/unpublish", 200, Course, errors=[403])
def unpublish_course(request, key):
    """Set the status to draft."""
    return {"data": present(update(own_course(request, key), {"status": "draft"}))}


@api.route("PUT /api/courses/{course}/tags", 200, Course, body=SyncTags, errors=[403])
def sync_course_tags(request, key):
    """Replace the tags of a course with exactly these."""
    course, wanted = own_course(request, key), request.body["tag_ids"]
    if not all(where(tags, id=tag_id) for tag_id in wanted):
        raise Invalid("tag_ids", "The selected tag ids is invalid.")
    if not api.has("sync-does-not-detach"):
        detach(course_id=key)
    for tag_id in wanted:
        if not where(course_tag, course_id=key, tag_id=tag_id):
            course_tag.append({"course_id": key, "tag_id": tag_id})
    return {"data": present(course)}


@api.route(
    "GET /api/courses/{course}/lessons",
    200,
    Lessons,
    parameters=[*PAGING, sort_parameter("id", "title", "duration_minutes")],
    errors=[403],
)
def index_lessons(request, key):
    """List the lessons of a course."""
    return paginate(request, sort(request, where(lessons, course_id=own_course(request, key)["id"])))


@api.route("POST /api/courses/{course}/lessons", 201, Lesson, body=SaveLesson, errors=[403])
def store_lesson(request, key):
    """Add a lesson to a course."""
    return {"data": lessons.create({"course_id": own_course(request, key)["id"], "body": None, **request.body})}


@api.route("GET /api/courses/{course}/lessons/{lesson}", 200, Lesson, errors=[403])
def show_lesson(request, course_key, key):
    """Get a lesson of this course."""
    course = own_course(request, course_key)
    return {"data": find_or_fail(lessons, "Lesson", key) if api.has("binding-not-scoped") else lesson_of(course, key)}


@api.route("PUT /api/courses/{course}/lessons/{lesson}", 200, Lesson, body=SaveLesson, errors=[403])
def update_lesson(request, course_key, key):
    """Update a lesson of this course, and return it as updated. It keeps its body if none is sent."""
    lesson = lesson_of(own_course(request, course_key), key)
    loaded = dict(lesson)
    update(lesson, request.body)
    return {"data": loaded if api.has("update-answers-stale-model") else lesson}


@api.route("DELETE /api/courses/{course}/lessons/{lesson}", 204, errors=[403])
def destroy_lesson(request, course_key, key):
    """Delete a lesson of this course."""
    if api.has("policy-not-applied"):
        course = find_or_fail(where(courses, deleted_at=None), "Course", course_key)
    else:
        course = own_course(request, course_key)
    lessons.remove(lesson_of(course, key))


@api.route("GET /api/tags", 200, Tags, parameters=[*PAGING, sort_parameter("id", "name")])
def index_tags(request):
    """List the tags, which all users share."""
    return paginate(request, sort(request, tags))


@api.route("POST /api/tags", 201, Tag, body=StoreTag)
def store_tag(request):
    """Create a tag, which all users share."""
    check_unique(tags, "name", request.body["name"])
    return {"data": tags.create(request.body)}


@api.route("GET /api/tags/{tag}", 200, Tag)
def show_tag(request, key):
    """Get a tag. Any user may."""
    return {"data": find_or_fail(tags, "Tag", key)}


@api.route("DELETE /api/tags/{tag}", 204, errors=[409])
def destroy_tag(request, key):
    """Delete a tag. Any user may. It is a 409 while a course has the tag, even one in the trash."""
    tag = find_or_fail(tags, "Tag", key)
    if where(course_tag, tag_id=key):
        raise Refusal(409, "The tag is in use.")
    tags.remove(tag)


@api.route("GET /api/tags/{tag}/courses", 200, Courses, parameters=PAGING)
def index_tag_courses(request, key):
    """List the user's own courses that have this tag and are not in the trash, by id."""
    tag = find_or_fail(tags, "Tag", key)
    rows = where(courses, user_id=request.user["id"])
    if not api.has("trashed-rows-in-relation"):
        rows = where(rows, deleted_at=None)
    return paginate(request, [row for row in rows if where(course_tag, course_id=row["id"], tag_id=tag["id"])], present)


def seed():
    alice, bob = users
    for name in ("crafts", "music", "outdoors"):
        tags.create({"name": name})
    for user, title, summary, level, price, status, tag_id in [
        (alice, "Pottery", "Pottery on the wheel", "beginner", 4900, "published", 1),
        (alice, "Glazing", "Colour for your pottery", "advanced", 12000, "draft", 1),
        (alice, "Jazz piano", None, "intermediate", 900, "published", 2),
        (alice, "Map reading", "Find your way", "beginner", 0, "draft", 3),
        (alice, "Bookbinding", "Sew a notebook", "intermediate", 3500, "published", 1),
        (bob, "Drumming", "Keep time", "beginner", 2500, "published", 2),
    ]:
        fields = {"title": title, "summary": summary, "level": level, "price_cents": price, "status": status}
        course = create_course(user, fields | {"is_featured": price > 4000, "starts_on": "2025-03-01"})
        course_tag.append({"course_id": course["id"], "tag_id": tag_id})
        for name, minutes in [("Welcome", 5), ("First steps", 40)]:
            lessons.create({"course_id": course["id"], "title": name, "body": None, "duration_minutes": minutes})
    courses[4]["deleted_at"] = now()


if __name__ == "__main__":
    seed()
    main(api, {"users": users, "courses": courses, "lessons": lessons, "tags": tags, "course_tag": course_tag})
