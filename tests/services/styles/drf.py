"""The conventions of Django REST Framework, documented the way drf-spectacular does it."""

from datetime import UTC, datetime

from routing import Api, Refusal
from shapes import Invalid, array, integer, parameter, partial, record, ref, string

PAGE_SIZE, MAX_PAGE_SIZE = 10, 100
PAGING = [
    parameter("page", integer(), "A page number within the paginated result set, from 1. Any other is a 404."),
    parameter(
        "page_size",
        integer(),
        f"Number of results to return per page, capped at {MAX_PAGE_SIZE}. If absent or not positive, {PAGE_SIZE}.",
    ),
]
ERRORS = {
    "Error": record({"detail": string()}, ["detail"]),
    "ValidationError": record(
        {"non_field_errors": array(string())},
        description="Messages by field name.",
        additionalProperties=array(string()),
    ),
}


class RestFramework(Api):
    key_schema = integer()
    error_schemas = ERRORS

    def error_name(self, status):
        return "ValidationError" if status == 400 else "Error"

    def error_body(self, status, message, field):
        return {field or "non_field_errors": [message]} if status == 400 else {"detail": message}

    def serializer(self, name, fields, required):
        """Declares the schemas NAME, PatchedNAME and PaginatedNAMEList."""
        always_shown = [field for field, schema in fields.items() if schema.get("readOnly")]
        link = string(format="uri", nullable=True)
        page = {"count": integer(), "next": link, "previous": link, "results": array(ref(name))}
        self.schemas[name] = record(fields, sorted([*required, *always_shown]))
        self.schemas[f"Patched{name}"] = partial(self.schemas[name])
        self.schemas[f"Paginated{name}List"] = record(page, ["count", "results"])

    def read_body(self, request, route):
        """Trims text as CharField does."""
        body = super().read_body(request, route)
        fields = self.schemas[route.body["$ref"].rpartition("/")[2]]["properties"]
        for name, value in body.items():
            if isinstance(value, str):
                body[name] = value.strip()
                if not body[name] and fields[name].get("minLength"):
                    raise Invalid(name, "This field may not be blank.")
        return body


def now():
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def get_or_404(rows, key):
    for row in rows:
        if row["id"] == key:
            return row
    raise Refusal(404, "Not found.")


def search_parameter(*fields):
    text = f"Search terms, separated by spaces. Each must occur in {' or '.join(fields)}, in any case."
    return parameter("search", string(), text)


def searched(request, rows, *fields):
    terms = request.query.get("search", "").casefold().split()
    return [row for row in rows if all(any(term in row[field].casefold() for field in fields) for term in terms)]


def ordering_parameter(*fields):
    text = (
        f"Which fields to use when ordering the results, separated by commas: {', '.join(fields)}. Prefix one with - "
        "to descend; unknown ones are ignored. Text goes by code point, null is greatest, and ties go by id."
    )
    return parameter("ordering", string(), text)


def ordered(request, rows, *fields):
    rows = sorted(rows, key=lambda row: row["id"])
    for term in reversed([each.strip() for each in request.query.get("ordering", "").split(",")]):
        field = term.removeprefix("-")
        if field in fields:
            rows.sort(key=lambda row, field=field: (row[field] is None, row[field]), reverse=term != field)
    return rows


def paginated(request, rows):
    page, size = request.query.get("page", 1), request.query.get("page_size", 0)
    size = min(size, MAX_PAGE_SIZE) if size > 0 else PAGE_SIZE
    start = (page - 1) * size
    if page != 1 and not 0 <= start < len(rows):
        raise Refusal(404, "Invalid page.")
    return {
        "count": len(rows),
        "next": request.link({"page": page + 1}) if start + size < len(rows) else None,
        "previous": request.link({"page": page - 1 if page > 2 else None}) if page > 1 else None,
        "results": rows[start : start + size],
    }
