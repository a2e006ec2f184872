"""A help desk in the style of Django REST Framework, with seeded faults."""

import itertools
import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent))

import drf
from routing import Refusal
from serving import main
from shapes import Invalid, array, boolean, integer, parameter, record, ref, string

FAULTS = {
    "label_delete_cascades": "DELETE /api/labels/{id}/",
    "label_filter_repeats_rows": "GET /api/tickets/",
    "date_range_excludes_end": "GET /api/tickets/",
    "sum_multiplied_by_join": "GET /api/tickets/",
    "read_only_status_writable": "POST /api/tickets/",
    "put_answers_prefetched_labels": "PUT /api/tickets/{id}/",
    "patch_clears_omitted_labels": "PATCH /api/tickets/{id}/",
    "reopen_keeps_closed_at": "POST /api/tickets/{id}/reopen/",
    "bulk_edit_skips_auto_now": "POST /api/tickets/bulk_edit/",
    "worklog_added_to_foreign_ticket": "POST /api/tickets/{ticket_pk}/worklogs/",
}

api = drf.RestFramework(
    "Help desk",
    "Queues and labels are shared. A ticket and its worklogs belong to the user who created the ticket, and are a 404 "
    "to anyone else. Read-only and unknown fields in a request are ignored. Whitespace around text is trimmed, and a "
    "name or title may not be blank.",
    FAULTS,
    {"alice-token": "alice", "bob-token": "bob"},
)

ID = integer(readOnly=True)
STATUSES = ["open", "closed"]
PRIORITY = integer("1 is the most urgent.", minimum=1, maximum=5)
api.serializer(
    "Queue",
    {
        "id": ID,
        "name": string("Unique.", minLength=1, maxLength=100),
        "description": string(maxLength=500, default=""),
        "ticket_count": integer("How many of your tickets are in this queue.", readOnly=True),
    },
    ["name"],
)
api.serializer(
    "Label",
    {
        "id": ID,
        "name": string("Unique.", minLength=1, maxLength=50),
        "color": string(enum=["grey", "red", "green", "blue"], default="grey"),
    },
    ["name"],
)
api.serializer(
    "Ticket",
    {
        "id": ID,
        "title": string(minLength=1, maxLength=200),
        "description": string(maxLength=2000, default=""),
        "queue": integer("The id of a queue."),
        "labels": array(integer(), "The ids of labels.", uniqueItems=True, default=[]),
        "priority": PRIORITY | {"default": 3},
        "due_date": string(format="date", nullable=True, default=None),
        "status": string("Starts as open. Changed by close and reopen.", enum=STATUSES, readOnly=True),
        "owner": string(readOnly=True),
        "minutes_spent": integer("The sum of the minutes of its worklogs.", readOnly=True),
        "created_at": string(format="date-time", readOnly=True),
        "updated_at": string("When the ticket was last edited, closed or reopened.", format="date-time", readOnly=True),
        "closed_at": string("Null while the ticket is open.", format="date-time", nullable=True, readOnly=True),
    },
    ["title", "queue"],
)
api.serializer(
    "Worklog",
    {
        "id": ID,
        "ticket": integer(readOnly=True),
        "minutes": integer(minimum=1, maximum=1440),
        "note": string(maxLength=500, default=""),
        "billable": boolean(default=True),
        "created_at": string(format="date-time", readOnly=True),
    },
    ["minutes"],
)
api.schemas["BulkEdit"] = record(
    {
        "tickets": array(integer(), "The ids of your tickets.", minItems=1, maxItems=100, uniqueItems=True),
        "priority": PRIORITY,
    },
    ["tickets", "priority"],
)
api.schemas["BulkEditResult"] = record({"updated": integer("How many tickets were edited.")}, ["updated"])

queues, labels, tickets, worklogs = [], [], [], []
TABLES = {"queues": queues, "labels": labels, "tickets": tickets, "worklogs": worklogs}
sequences = {table: itertools.count(1) for table in TABLES}


def insert(table, **fields):
    row = {"id": next(sequences[table]), **fields}
    TABLES[table].append(row)
    return row


def check_unique_name(rows, fields, own=None):
    if any(row["name"] == fields.get("name") and row is not own for row in rows):
        raise Invalid("name", "This field must be unique.")


def check_exist(rows, field, keys):
    for key in keys:
        if all(row["id"] != key for row in rows):
            raise Invalid(field, f'Invalid pk "{key}" - object does not exist.')


def own_tickets(request):
    return [ticket for ticket in tickets if ticket["owner"] == request.user]


# Queues


def show_queue(request, queue):
    return queue | {"ticket_count": sum(ticket["queue"] == queue["id"] for ticket in own_tickets(request))}


def save_queue(request, key):
    queue = drf.get_or_404(queues, key)
    check_unique_name(queues, request.body, queue)
    queue.update(request.body)
    return show_queue(request, queue)


@api.route(
    "GET /api/queues/",
    200,
    ref("PaginatedQueueList"),
    parameters=[drf.search_parameter("name"), drf.ordering_parameter("id", "name"), *drf.PAGING],
    errors=[404],
)
def queues_list(request):
    """List the queues."""
    rows = drf.ordered(request, drf.searched(request, queues, "name"), "id", "name")
    return drf.paginated(request, [show_queue(request, queue) for queue in rows])


@api.route("POST /api/queues/", 201, ref("Queue"), body=ref("Queue"))
def queues_create(request):
    """Create a queue."""
    check_unique_name(queues, request.body)
    return show_queue(request, insert("queues", **request.body))


@api.route("GET /api/queues/{id}/", 200, ref("Queue"))
def queues_retrieve(request, key):
    """Get a queue."""
    return show_queue(request, drf.get_or_404(queues, key))


@api.route("PUT /api/queues/{id}/", 200, ref("Queue"), body=ref("Queue"))
def queues_update(request, key):
    """Replace a queue. Omitted fields take their defaults."""
    return save_queue(request, key)


@api.route("PATCH /api/queues/{id}/", 200, ref("Queue"), body=ref("PatchedQueue"))
def queues_partial_update(request, key):
    """Change the given fields of a queue."""
    return save_queue(request, key)


@api.route("DELETE /api/queues/{id}/", 204, errors=[409])
def queues_destroy(request, key):
    """Delete a queue. One that holds anyone's tickets is protected."""
    queue = drf.get_or_404(queues, key)
    if any(ticket["queue"] == key for ticket in tickets):
        raise Refusal(409, "Cannot delete a queue that holds tickets.")
    queues.remove(queue)


# Labels


@api.route("GET /api/labels/", 200, ref("PaginatedLabelList"), parameters=drf.PAGING, errors=[404])
def labels_list(request):
    """List the labels."""
    return drf.paginated(request, labels)


@api.route("POST /api/labels/", 201, ref("Label"), body=ref("Label"))
def labels_create(request):
    """Create a label."""
    check_unique_name(labels, request.body)
    return insert("labels", **request.body)


@api.route("GET /api/labels/{id}/", 200, ref("Label"))
def labels_retrieve(request, key):
    """Get a label."""
    return drf.get_or_404(labels, key)


@api.route("DELETE /api/labels/{id}/", 204)
def labels_destroy(request, key):
    """Delete a label, and take it off the tickets that have it."""
    labels.remove(drf.get_or_404(labels, key))
    for ticket in [each for each in tickets if key in each["labels"]]:
        ticket["labels"].remove(key)
        if api.has("label_delete_cascades"):
            delete_ticket(ticket)


# Tickets

TICKET_ORDER = ("id", "title", "priority", "due_date", "created_at", "updated_at")
TICKET_FILTERS = [
    parameter("queue", integer(), "Only tickets in this queue."),
    parameter("status", string(enum=STATUSES), "Only tickets with this status."),
    parameter("labels", array(integer()), "Only tickets with any of these labels.", style="form", explode=True),
    parameter("due_date__gte", string(format="date"), "Only tickets due on or after this day."),
    parameter("due_date__lte", string(format="date"), "Only tickets due on or before this day."),
    parameter("due_date__isnull", boolean(), "Only tickets without (true) or with (false) a due date."),
]


def worklogs_of(ticket):
    return [worklog for worklog in worklogs if worklog["ticket"] == ticket["id"]]


def show_ticket(ticket):
    return ticket | {"minutes_spent": sum(worklog["minutes"] for worklog in worklogs_of(ticket))}


def check_relations(fields):
    check_exist(queues, "queue", [fields["queue"]] if "queue" in fields else [])
    check_exist(labels, "labels", fields.get("labels", []))


def insert_ticket(owner, **fields):
    moment = drf.now()
    return insert("tickets", **fields, status="open", owner=owner, created_at=moment, updated_at=moment, closed_at=None)


def save_ticket(ticket, **fields):
    check_relations(fields)
    ticket.update(fields, updated_at=drf.now())
    return show_ticket(ticket)


def delete_ticket(ticket):
    for worklog in worklogs_of(ticket):
        worklogs.remove(worklog)
    tickets.remove(ticket)


def passes(ticket, name, wanted):
    due = ticket["due_date"]
    match name:
        case "queue" | "status":
            return ticket[name] == wanted
        case "labels":
            return not set(wanted).isdisjoint(ticket["labels"])
        case "due_date__gte":
            return due is not None and due >= wanted
        case "due_date__lte":
            return due is not None and (due < wanted if api.has("date_range_excludes_end") else due <= wanted)
        case "due_date__isnull":
            return (due is None) == wanted
    return True


@api.route(
    "GET /api/tickets/",
    200,
    ref("PaginatedTicketList"),
    parameters=[
        *TICKET_FILTERS,
        drf.search_parameter("title", "description"),
        drf.ordering_parameter(*TICKET_ORDER),
        *drf.PAGING,
    ],
    errors=[404],
)
def tickets_list(request):
    """List your tickets."""
    rows = [show_ticket(ticket) for ticket in drf.searched(request, own_tickets(request), "title", "description")]
    rows = [row for row in rows if all(passes(row, name, wanted) for name, wanted in request.query.items())]
    if api.has("label_filter_repeats_rows") and "labels" in request.query:
        rows = [row for row in rows for label in row["labels"] if label in request.query["labels"]]
    if api.has("sum_multiplied_by_join"):
        rows = [row | {"minutes_spent": row["minutes_spent"] * max(len(row["labels"]), 1)} for row in rows]
    return drf.paginated(request, drf.ordered(request, rows, *TICKET_ORDER))


@api.route("POST /api/tickets/", 201, ref("Ticket"), body=ref("Ticket"))
def tickets_create(request):
    """Open a ticket."""
    check_relations(request.body)
    ticket = insert_ticket(request.user, **request.body)
    if api.has("read_only_status_writable") and json.loads(request.content).get("status") == "closed":
        ticket["status"] = "closed"
    return show_ticket(ticket)


@api.route("POST /api/tickets/bulk_edit/", 200, ref("BulkEditResult"), body=ref("BulkEdit"))
def tickets_bulk_edit_create(request):
    """Set the priority of several tickets, as a PATCH of each would. If one is unknown, none is edited."""
    check_exist(own_tickets(request), "tickets", request.body["tickets"])
    for key in request.body["tickets"]:
        ticket = drf.get_or_404(tickets, key)
        if api.has("bulk_edit_skips_auto_now"):
            ticket["priority"] = request.body["priority"]
        else:
            save_ticket(ticket, priority=request.body["priority"])
    return {"updated": len(request.body["tickets"])}


@api.route("GET /api/tickets/{id}/", 200, ref("Ticket"))
def tickets_retrieve(request, key):
    """Get a ticket."""
    return show_ticket(drf.get_or_404(own_tickets(request), key))


@api.route("PUT /api/tickets/{id}/", 200, ref("Ticket"), body=ref("Ticket"))
def tickets_update(request, key):
    """Replace a ticket. Omitted fields take their defaults."""
    ticket = drf.get_or_404(own_tickets(request), key)
    prefetched = {"labels": ticket["labels"]} if api.has("put_answers_prefetched_labels") else {}
    return save_ticket(ticket, **request.body) | prefetched


@api.route("PATCH /api/tickets/{id}/", 200, ref("Ticket"), body=ref("PatchedTicket"))
def tickets_partial_update(request, key):
    """Change the given fields of a ticket."""
    if api.has("patch_clears_omitted_labels"):
        request.body.setdefault("labels", [])
    return save_ticket(drf.get_or_404(own_tickets(request), key), **request.body)


@api.route("DELETE /api/tickets/{id}/", 204)
def tickets_destroy(request, key):
    """Delete a ticket and its worklogs."""
    delete_ticket(drf.get_or_404(own_tickets(request), key))


@api.route("POST /api/tickets/{id}/close/", 200, ref("Ticket"), errors=[409])
def tickets_close_create(request, key):
    """Close an open ticket."""
    ticket = drf.get_or_404(own_tickets(request), key)
    if ticket["status"] != "open":
        raise Refusal(409, "This ticket is already closed.")
    return save_ticket(ticket, status="closed", closed_at=drf.now())


@api.route("POST /api/tickets/{id}/reopen/", 200, ref("Ticket"), errors=[409])
def tickets_reopen_create(request, key):
    """Reopen a closed ticket."""
    ticket = drf.get_or_404(own_tickets(request), key)
    if ticket["status"] != "closed":
        raise Refusal(409, "This ticket is already open.")
    closed_at = ticket["closed_at"] if api.has("reopen_keeps_closed_at") else None
    return save_ticket(ticket, status="open", closed_at=closed_at)


# Worklogs


def own_worklogs(request, ticket_key):
    return worklogs_of(drf.get_or_404(own_tickets(request), ticket_key))


@api.route("GET /api/tickets/{ticket_pk}/worklogs/", 200, ref("PaginatedWorklogList"), parameters=drf.PAGING)
def tickets_worklogs_list(request, ticket_key):
    """List the worklogs of a ticket."""
    return drf.paginated(request, own_worklogs(request, ticket_key))


@api.route("POST /api/tickets/{ticket_pk}/worklogs/", 201, ref("Worklog"), body=ref("Worklog"))
def tickets_worklogs_create(request, ticket_key):
    """Log work on a ticket."""
    ticket = drf.get_or_404(tickets if api.has("worklog_added_to_foreign_ticket") else own_tickets(request), ticket_key)
    return insert("worklogs", ticket=ticket["id"], **request.body, created_at=drf.now())


@api.route("GET /api/tickets/{ticket_pk}/worklogs/{id}/", 200, ref("Worklog"))
def tickets_worklogs_retrieve(request, ticket_key, key):
    """Get a worklog."""
    return drf.get_or_404(own_worklogs(request, ticket_key), key)


@api.route("PATCH /api/tickets/{ticket_pk}/worklogs/{id}/", 200, ref("Worklog"), body=ref("PatchedWorklog"))
def tickets_worklogs_partial_update(request, ticket_key, key):
    """Change the given fields of a worklog."""
    worklog = drf.get_or_404(own_worklogs(request, ticket_key), key)
    worklog.update(request.body)
    return worklog


@api.route("DELETE /api/tickets/{ticket_pk}/worklogs/{id}/", 204)
def tickets_worklogs_destroy(request, ticket_key, key):
    """Delete a worklog."""
    worklogs.remove(drf.get_or_404(own_worklogs(request, ticket_key), key))


def seed():
    for name, description in [("Hardware", "Laptops and printers"), ("Accounts", "Passwords and access")]:
        insert("queues", name=name, description=description)
    for name, color in [("outage", "red"), ("remote", "blue"), ("waiting", "grey")]:
        insert("labels", name=name, color=color)
    for owner, title, queue, label_ids, priority, due_date in [
        ("alice", "Printer jams", 1, [3], 4, "2031-03-10"),
        ("alice", "VPN drops every hour", 2, [1, 2], 1, "2031-02-01"),
        ("bob", "New keyboard", 1, [], 5, None),
        ("alice", "Locked out of payroll", 2, [], 2, None),
    ]:
        insert_ticket(
            owner, title=title, description="", queue=queue, labels=label_ids, priority=priority, due_date=due_date
        )
    save_ticket(tickets[-1], status="closed", closed_at=drf.now())
    for ticket, minutes, note in [(1, 15, "Cleaned the rollers"), (2, 40, "Read the logs"), (3, 5, "Ordered one")]:
        insert("worklogs", ticket=ticket, minutes=minutes, note=note, billable=True, created_at=drf.now())


if __name__ == "__main__":
    seed()
    main(api, TABLES)
