"""To-do lists in the style of OData and Microsoft Graph, with seeded faults."""

import itertools
import re
import sys
import uuid
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent))

import odata
from odata import CREATED, ETAG, IF_MATCH
from routing import Refusal
from serving import main
from shapes import Invalid, array, boolean, instant, integer, parameter, record, ref, string

LISTS = "/v1.0/me/todo/lists"
LIST = LISTS + "/{todoTaskList-id}"
TASKS = LIST + "/tasks"
TASK = TASKS + "/{todoTask-id}"
ITEMS = TASK + "/checklistItems"
ITEM = ITEMS + "/{checklistItem-id}"

FAULTS = {
    "page_cut_before_ordering": f"GET {LISTS}",
    "foreign_list_editable": f"PATCH {LIST}",
    "next_link_drops_filter": f"GET {TASKS}",
    "not_equal_drops_nulls": f"GET {TASKS}",
    "utc_offset_dropped": f"POST {TASKS}",
    "delta_omits_removals": f"GET {TASKS}/delta()",
    "complex_change_keeps_etag": f"PATCH {TASK}",
    "copy_takes_the_checklist": f"POST {TASK}/copy",
    "count_is_of_the_page": f"GET {ITEMS}",
    "new_reference_replaces_others": f"POST {TASK}/assignees/$ref",
}

api = odata.Graph(
    "To Do",
    "An OData 4 service. Everything under /me belongs to the signed-in user, and is a 404 to anyone else, assignees "
    "included. Read-only properties in a request are ignored. The @odata.etag of an entity changes whenever one of "
    "its own properties does. Times are returned in UTC, to the microsecond.",
    FAULTS,
    {"alice-token": "alice", "bob-token": "bob"},
)

users, lists, tasks, items, assignments, tombstones = [], [], [], [], [], []
TABLES = {"users": users, "lists": lists, "tasks": tasks, "items": items, "assignments": assignments}
serials, versions = itertools.count(1), itertools.count(1)


def tasks_of(task_list):
    return [task for task in tasks if task["list"] == task_list["id"]]


def items_of(task):
    return [item for item in items if item["task"] == task["id"]]


def assignees_of(task):
    return [odata.find(users, each["user"]) for each in assignments if each["task"] == task["id"]]


MOMENT = string(format="date-time", readOnly=True)
EMPTY_BODY = {"content": "", "contentType": "text"}
api.schemas["itemBody"] = record(
    {"content": string(maxLength=4000), "contentType": string(enum=["text", "html"])},
    description="A new task starts with empty text. A PATCH changes only the members it gives.",
    additionalProperties=False,
)
User = odata.EntityType(api, "user", {"displayName": string(), "mail": string()})
Item = odata.EntityType(
    api,
    "checklistItem",
    {"displayName": string(minLength=1, maxLength=255), "isChecked": boolean(default=False), "createdDateTime": MOMENT},
    ["displayName"],
)
Task = odata.EntityType(
    api,
    "todoTask",
    {
        "title": string(minLength=1, maxLength=255),
        "body": ref("itemBody"),
        "status": string(enum=["notStarted", "inProgress", "completed"], default="notStarted"),
        "importance": string(enum=["low", "normal", "high"], default="normal"),
        "estimatedMinutes": integer(format="int32", minimum=0, maximum=100000, nullable=True, default=None),
        "dueDateTime": string(format="date-time", nullable=True, default=None),
        "completedDateTime": MOMENT | {"nullable": True, "description": "Null unless the status is completed."},
        "createdDateTime": MOMENT,
        "lastModifiedDateTime": MOMENT,
    },
    ["title"],
    {"checklistItems": (Item, items_of), "assignees": (User, assignees_of)},
)
TaskList = odata.EntityType(
    api,
    "todoTaskList",
    {
        "displayName": string(minLength=1, maxLength=255),
        "isPinned": boolean(default=False),
        "wellknownListName": string(enum=["none", "defaultList"], readOnly=True),
    },
    ["displayName"],
    {"tasks": (Task, tasks_of)},
)
REMOVED = record({"reason": string(enum=["deleted"])}, ["reason"], "Marks a task that has left the list.")
api.schemas["todoTaskDeltaResponse"] = record(
    {
        "@odata.context": string(),
        "@odata.deltaLink": string("The URL that gives the changes made after this answer."),
        "value": array(record(api.schemas["todoTask"]["properties"] | {"@removed": REMOVED}, ["id"])),
    },
    ["@odata.deltaLink", "value"],
)
DESTINATION = record(
    {"destinationId": string("The id of one of your task lists.")}, ["destinationId"], additionalProperties=False
)
REFERENCE = record(
    {"@odata.id": string("The URL of a user, absolute or relative: /v1.0/users/{user-id}.")},
    ["@odata.id"],
    additionalProperties=False,
)


def insert(rows, fields):
    row = fields | {"id": str(uuid.uuid5(uuid.NAMESPACE_OID, str(next(serials)))), "version": next(versions)}
    rows.append(row)
    return row


def save(row, fields):
    row.update(fields, version=next(versions))
    return row


# Users


@api.route("GET /v1.0/users", 200, User.collection, parameters=User.collection_options)
def list_users(request):
    """List the users of the organization."""
    return User.many(request, users)


@api.route("GET /v1.0/users/{user-id}", 200, User.entity, parameters=User.entity_options, headers=ETAG)
def get_user(request, key):
    """Get a user."""
    return User.one(request, odata.find(users, key))


# Lists


def own_lists(request):
    return [task_list for task_list in lists if task_list["owner"] == request.user]


@api.route(f"GET {LISTS}", 200, TaskList.collection, parameters=TaskList.collection_options)
def list_lists(request):
    """List your task lists."""
    if api.has("page_cut_before_ordering"):
        rows, window = TaskList.filtered(request, own_lists(request)), TaskList.window(request)
        rows[window] = TaskList.ordered(request, rows[window])
        return TaskList.page(request, rows)
    return TaskList.many(request, own_lists(request))


@api.route(f"POST {LISTS}", 201, TaskList.entity, body=TaskList.creation, headers=CREATED)
def create_list(request):
    """Create a task list."""
    return TaskList.created(request, insert(lists, request.body | {"owner": request.user, "wellknownListName": "none"}))


@api.route(f"GET {LIST}", 200, TaskList.entity, parameters=TaskList.entity_options, headers=ETAG)
def get_list(request, key):
    """Get a task list."""
    return TaskList.one(request, odata.find(own_lists(request), key))


@api.route(
    f"PATCH {LIST}", 200, TaskList.entity, body=TaskList.entity, parameters=[IF_MATCH], errors=[412], headers=ETAG
)
def update_list(request, key):
    """Update the given properties of a task list."""
    task_list = odata.find(lists if api.has("foreign_list_editable") else own_lists(request), key)
    odata.check_precondition(request, task_list)
    return TaskList.one(request, save(task_list, request.body))


@api.route(f"DELETE {LIST}", 204, parameters=[IF_MATCH], errors=[409, 412])
def delete_list(request, key):
    """Delete a task list and its tasks. The default list cannot be deleted."""
    task_list = odata.find(own_lists(request), key)
    odata.check_precondition(request, task_list)
    if task_list["wellknownListName"] == "defaultList":
        raise Refusal(409, "The default list cannot be deleted.")
    for task in tasks_of(task_list):
        remove_task(task)
    lists.remove(task_list)


# Tasks


def own_tasks(request, list_key):
    return tasks_of(odata.find(own_lists(request), list_key))


def own_task(request, list_key, key):
    return odata.find(own_tasks(request, list_key), key)


def task_changes(task, given):
    """The given properties of a task, with those that follow from them."""
    changes = given | {"body": task["body"] | given.get("body", {}), "lastModifiedDateTime": odata.timestamp()}
    if given.get("dueDateTime"):
        changes["dueDateTime"] = odata.timestamp(instant(given["dueDateTime"]))
    if given.get("status", task["status"]) != task["status"]:
        changes["completedDateTime"] = odata.timestamp() if given["status"] == "completed" else None
    return changes


def insert_task(task_list, given):
    fields = task_changes({"body": EMPTY_BODY, "status": None}, given)
    return insert(tasks, fields | {"list": task_list["id"], "createdDateTime": fields["lastModifiedDateTime"]})


def bury(task):
    tombstones.append({"id": task["id"], "list": task["list"], "version": next(versions)})


def remove_task(task):
    bury(task)
    items[:] = [item for item in items if item["task"] != task["id"]]
    assignments[:] = [each for each in assignments if each["task"] != task["id"]]
    tasks.remove(task)


@api.route(f"GET {TASKS}", 200, Task.collection, parameters=Task.collection_options)
def list_tasks(request, list_key):
    """List the tasks in a list."""
    rows = Task.filtered(request, own_tasks(request, list_key), sql_nulls=api.has("not_equal_drops_nulls"))
    page = Task.page(request, Task.ordered(request, rows))
    if api.has("next_link_drops_filter") and "@odata.nextLink" in page:
        page["@odata.nextLink"] = request.link({"$skip": Task.window(request).stop, "$filter": None})
    return page


@api.route(f"POST {TASKS}", 201, Task.entity, body=Task.creation, headers=CREATED)
def create_task(request, list_key):
    """Create a task in a list."""
    if api.has("utc_offset_dropped") and request.body["dueDateTime"]:
        request.body["dueDateTime"] = re.sub(r"[+-]\d\d:\d\d$", "Z", request.body["dueDateTime"])
    return Task.created(request, insert_task(odata.find(own_lists(request), list_key), request.body))


@api.route(f"GET {TASKS}/$count", 200, integer(format="int32"), parameters=[Task.filter_option])
def count_tasks(request, list_key):
    """Get the number of tasks in a list."""
    return len(Task.filtered(request, own_tasks(request, list_key)))


@api.route(
    f"GET {TASKS}/delta()",
    200,
    ref("todoTaskDeltaResponse"),
    parameters=[parameter("$deltatoken", string(), "The token in the @odata.deltaLink of an earlier answer.")],
)
def tasks_delta(request, list_key):
    """Get the tasks that were added to a list, updated or removed from it since a token; with no token, all of them."""
    rows, token = own_tasks(request, list_key), request.query.get("$deltatoken")
    if token is not None and not re.fullmatch(r"d[0-9]{1,18}", token):
        raise Invalid("$deltatoken", "The token is not valid.")
    since = int(token[1:]) if token else 0
    changes = [Task.show(task, {}) for task in rows if task["version"] > since]
    if token and not api.has("delta_omits_removals"):
        gone = {each["id"] for each in tombstones if each["list"] == list_key and each["version"] > since}
        gone -= {task["id"] for task in rows}
        changes += [{"id": key, "@removed": {"reason": "deleted"}} for key in sorted(gone)]
    link = request.link({"$deltatoken": f"d{next(versions)}"})
    return Task.context(request, "Collection({})") | {"@odata.deltaLink": link, "value": changes}


@api.route(f"GET {TASK}", 200, Task.entity, parameters=Task.entity_options, headers=ETAG)
def get_task(request, *keys):
    """Get a task."""
    return Task.one(request, own_task(request, *keys))


@api.route(f"PATCH {TASK}", 200, Task.entity, body=Task.entity, parameters=[IF_MATCH], errors=[412], headers=ETAG)
def update_task(request, *keys):
    """Update the given properties of a task."""
    task = own_task(request, *keys)
    odata.check_precondition(request, task)
    changed = {name for name, value in request.body.items() if value != task[name]}
    if api.has("complex_change_keeps_etag") and changed == {"body"}:
        task.update(task_changes(task, request.body))
    else:
        save(task, task_changes(task, request.body))
    return Task.one(request, task)


@api.route(f"DELETE {TASK}", 204, parameters=[IF_MATCH], errors=[412])
def delete_task(request, *keys):
    """Delete a task and its checklist items."""
    task = own_task(request, *keys)
    odata.check_precondition(request, task)
    remove_task(task)


@api.route(f"POST {TASK}/move", 200, Task.entity, body=DESTINATION, headers=ETAG)
def move_task(request, *keys):
    """Move a task to a list. It keeps its id, its checklist items and its assignees."""
    task, destination = own_task(request, *keys), odata.find(own_lists(request), request.body["destinationId"])
    bury(task)
    return Task.one(request, save(task, task_changes(task, {"list": destination["id"]})))


@api.route(f"POST {TASK}/copy", 201, Task.entity, body=DESTINATION, headers=CREATED)
def copy_task(request, *keys):
    """Copy a task and its checklist items to a list. The copy has no assignees."""
    task, destination = own_task(request, *keys), odata.find(own_lists(request), request.body["destinationId"])
    copy = insert_task(destination, task)
    for item in items_of(task):
        insert_item(copy, item)
        if api.has("copy_takes_the_checklist"):
            items.remove(item)
    return Task.created(request, copy, f"{LISTS}/{destination['id']}/tasks")


# Checklist items


def insert_item(task, given):
    return insert(items, given | {"task": task["id"], "createdDateTime": odata.timestamp()})


def own_item(request, list_key, task_key, key):
    return odata.find(items_of(own_task(request, list_key, task_key)), key)


@api.route(f"GET {ITEMS}", 200, Item.collection, parameters=Item.collection_options)
def list_checklist_items(request, *keys):
    """List the checklist items of a task."""
    page = Item.many(request, items_of(own_task(request, *keys)))
    if api.has("count_is_of_the_page") and "@odata.count" in page:
        page["@odata.count"] = len(page["value"])
    return page


@api.route(f"POST {ITEMS}", 201, Item.entity, body=Item.creation, headers=CREATED)
def create_checklist_item(request, *keys):
    """Add a checklist item to a task."""
    return Item.created(request, insert_item(own_task(request, *keys), request.body))


@api.route(f"GET {ITEM}", 200, Item.entity, parameters=Item.entity_options, headers=ETAG)
def get_checklist_item(request, *keys):
    """Get a checklist item."""
    return Item.one(request, own_item(request, *keys))


@api.route(f"PATCH {ITEM}", 200, Item.entity, body=Item.entity, parameters=[IF_MATCH], errors=[412], headers=ETAG)
def update_checklist_item(request, *keys):
    """Update the given properties of a checklist item."""
    item = own_item(request, *keys)
    odata.check_precondition(request, item)
    return Item.one(request, save(item, request.body))


@api.route(f"DELETE {ITEM}", 204, parameters=[IF_MATCH], errors=[412])
def delete_checklist_item(request, *keys):
    """Delete a checklist item."""
    item = own_item(request, *keys)
    odata.check_precondition(request, item)
    items.remove(item)


# Assignees


@api.route(f"GET {TASK}/assignees", 200, User.collection, parameters=User.collection_options)
def list_assignees(request, *keys):
    """List the users that a task is assigned to."""
    return User.many(request, assignees_of(own_task(request, *keys)))


@api.route(f"POST {TASK}/assignees/$ref", 204, body=REFERENCE)
def create_assignee_reference(request, *keys):
    """Add a user to the assignees of a task. Adding one who is there already changes nothing."""
    task, named = own_task(request, *keys), re.fullmatch(r"(?:.*/)?users/([^/]+)", request.body["@odata.id"])
    if not named:
        raise Invalid("@odata.id", "This is not the URL of a user.")
    assignment = {"task": task["id"], "user": odata.find(users, named[1])["id"]}
    if api.has("new_reference_replaces_others"):
        assignments[:] = [each for each in assignments if each["task"] != task["id"]]
    if assignment not in assignments:
        assignments.append(assignment)


@api.route(f"DELETE {TASK}/assignees/{{user-id}}/$ref", 204)
def delete_assignee_reference(request, list_key, task_key, key):
    """Remove a user from the assignees of a task."""
    task = own_task(request, list_key, task_key)
    assignments.remove({"task": task["id"], "user": odata.find(assignees_of(task), key)["id"]})


def seed():
    for name in ("Alice", "Bob", "Carol"):
        insert(users, {"displayName": name, "mail": f"{name.lower()}@example.com"})
    for owner, name, role in [
        ("alice", "Tasks", "defaultList"),
        ("bob", "Tasks", "defaultList"),
        ("alice", "House", "none"),
    ]:
        insert(lists, {"owner": owner, "displayName": name, "isPinned": False, "wellknownListName": role})
    for task_list, title, status, importance, minutes, due in [
        (lists[0], "Renew passport", "inProgress", "high", 90, "2031-05-01T09:00:00Z"),
        (lists[0], "Book the dentist", "completed", "normal", 5, None),
        (lists[0], "Sort photos", "notStarted", "low", None, None),
        (lists[0], "File taxes", "notStarted", "high", 240, "2031-04-15T17:00:00Z"),
        (lists[1], "Water the plants", "notStarted", "normal", 10, None),
        (lists[2], "Paint the fence", "notStarted", "normal", None, None),
    ]:
        fields = {"title": title, "status": status, "importance": importance}
        insert_task(task_list, fields | {"estimatedMinutes": minutes, "dueDateTime": due})
    for name, is_checked in [("Take a photo", True), ("Fill in the form", False)]:
        insert_item(tasks[0], {"displayName": name, "isChecked": is_checked})
    assignments.append({"task": tasks[0]["id"], "user": users[0]["id"]})


if __name__ == "__main__":
    seed()
    main(api, TABLES)
