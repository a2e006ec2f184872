"""The conventions of Laravel's API resources, with the filters and sorts of spatie/laravel-query-builder."""

from dataclasses import replace
from datetime import UTC, datetime

from routing import Api, Refusal
from shapes import Invalid, accept, array, boolean, integer, parameter, record, ref, string

PER_PAGE = 15
PAGING = [
    parameter("page", integer(minimum=1, default=1), "The page to return. A page past the last is empty."),
    parameter("per_page", integer(minimum=1, maximum=100, default=PER_PAGE), "How many rows a page holds."),
]
ERRORS = {
    "Error": record({"message": string()}, ["message"]),
    "ValidationError": record(
        {"message": string(), "errors": record({}, additionalProperties=array(string()))}, ["message", "errors"]
    ),
}


def complete(properties, description=None):
    return record(properties, list(properties), description)


URL = string(format="uri", nullable=True)
LINKS = complete(dict.fromkeys(["first", "last", "prev", "next"], URL), "Other pages of the same query.")
META = complete(
    {
        "current_page": integer(),
        "from": integer("The position of the page's first row, from 1.", nullable=True),
        "last_page": integer(),
        "links": array(complete({"url": URL, "label": string(), "active": boolean()})),
        "path": string(format="uri"),
        "per_page": integer(),
        "to": integer("The position of the page's last row.", nullable=True),
        "total": integer("How many rows match, on all pages."),
    }
)


class Laravel(Api):
    key_schema = integer()
    error_schemas = ERRORS

    def error_name(self, status):
        return "ValidationError" if status == 422 else "Error"

    def error_body(self, status, message, field):
        if status in (400, 415):
            return {"message": message, "errors": {field or "body": [message]}}
        return {"message": "Unauthenticated." if status == 401 else message}

    def resource(self, name, fields):
        """Declares a resource. Returns the schemas of one, and of a page of them."""
        self.schemas[name] = complete(fields)
        return complete({"data": ref(name)}), complete({"data": array(ref(name)), "links": LINKS, "meta": META})

    def form_request(self, name, fields, required=()):
        self.schemas[name] = record(fields, required)
        return ref(name)

    def route(self, label, status, returns=None, *, errors=(), **options):
        """Whatever is wrong with a query or a body is a 422."""
        method, template = label.split()
        declare = super().route(label, status, returns, errors=[*errors, *([422] if options else [])], **options)

        def declare_without_400(handler):
            declare(handler)
            responses = self.document["paths"][template][method.lower()]["responses"]
            responses.pop("400", None)
            responses.pop("415", None)
            return handler

        return declare_without_400

    def answer(self, request):
        status, body, headers = super().answer(request)
        return 422 if status in (400, 415) else status, body, headers

    def read_body(self, request, route):
        """Does what the TrimStrings and ConvertEmptyStringsToNull middleware do."""
        body = super().read_body(request, route)
        body = {name: (value.strip() or None) if isinstance(value, str) else value for name, value in body.items()}
        return accept(route.body, body, self.schemas)


class Table(list):
    """Rows with an auto-incremented id and timestamps."""

    last_id = 0

    def create(self, fields):
        self.last_id += 1
        moment = now()
        self.append({"id": self.last_id, **fields, "created_at": moment, "updated_at": moment})
        return self[-1]


def now():
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.000000Z")


def update(row, changes):
    if any(row[name] != value for name, value in changes.items()):
        row.update(changes, updated_at=now())
    return row


def where(rows, **wanted):
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def find_or_fail(rows, model, key):
    if found := where(rows, id=key):
        return found[0]
    raise Refusal(404, f"No query results for model [App\\Models\\{model}] {key}")


def check_unique(rows, field, value):
    if where(rows, **{field: value}):
        raise Invalid(field, f"The {field} has already been taken.")


def sort_parameter(*fields):
    choices = [prefix + field for field in fields for prefix in ("", "-")]
    text = "The field to sort by, with - to descend. Text goes by code point. Ties, and the default order, go by id."
    return parameter("sort", string(enum=choices), text)


def sort(request, rows):
    term = request.query.get("sort", "id")
    return sorted(rows, key=lambda row: row[term.removeprefix("-")], reverse=term.startswith("-"))


def paginate(request, rows, present=dict, *, with_query_string=True):
    page, size = request.query.get("page", 1), request.query.get("per_page", PER_PAGE)
    start, last = (page - 1) * size, max(1, -(-len(rows) // size))
    shown = rows[start : start + size]
    base = request if with_query_string else replace(request, target=request.path)

    def url(number):
        return base.link({"page": number})

    before, after = url(page - 1) if page > 1 else None, url(page + 1) if page < last else None
    buttons = [("&laquo; Previous", before), *((str(n), url(n)) for n in range(1, last + 1)), ("Next &raquo;", after)]
    return {
        "data": [present(row) for row in shown],
        "links": {"first": url(1), "last": url(last), "prev": before, "next": after},
        "meta": {
            "current_page": page,
            "from": start + 1 if shown else None,
            "last_page": last,
            "links": [{"url": link, "label": label, "active": label == str(page)} for label, link in buttons],
            "path": request.origin + request.path,
            "per_page": size,
            "to": start + len(shown) if shown else None,
            "total": len(rows),
        },
    }
