"""The conventions of FastAPI with SQLModel, as its full-stack template has them."""

import re
from datetime import UTC, datetime

from routing import Api, Refusal
from shapes import Invalid, array, integer, parameter, record, ref, string

UUID = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
PAGING = [
    parameter("skip", integer(minimum=0, default=0), "How many rows to leave out at the start."),
    parameter("limit", integer(minimum=1, maximum=100, default=100), "How many rows to return at most."),
]
ERRORS = {
    "HTTPError": record({"detail": string()}, ["detail"]),
    "ValidationError": record({"loc": array(string()), "msg": string(), "type": string()}, ["loc", "msg", "type"]),
    "HTTPValidationError": record({"detail": array(ref("ValidationError"))}),
}


class FastApi(Api):
    key_schema = string(format="uuid")
    error_schemas = ERRORS

    def error_name(self, status):
        return "HTTPValidationError" if status == 422 else "HTTPError"

    def error_body(self, status, message, field):
        return {"detail": message}

    def model(self, name, fields, required=()):
        self.schemas[name] = record(fields, required, title=name)
        return ref(name)

    def page_model(self, name, item):
        count = integer("How many rows match, whatever skip and limit are.")
        return self.model(name, {"data": array(item), "count": count}, ["data", "count"])

    def route(self, label, returns, *, status=200, errors=(), **options):
        """Whatever is wrong with a request is a 422, and a row of another user is a 403."""
        method, template = label.split()
        errors = [*errors, *([403, 422] if "{" in template else []), *([422] if options else [])]
        declare = super().route(label, status, returns, errors=errors, **options)

        def declare_without_400(handler):
            declare(handler)
            responses = self.document["paths"][template][method.lower()]["responses"]
            responses.pop("400", None)
            responses.pop("415", None)
            return handler

        return declare_without_400

    def read_query(self, request, route):
        defaults = {each["name"]: each["schema"]["default"] for each in route.parameters if "default" in each["schema"]}
        try:
            return defaults | with_uuids("query", super().read_query(request, route))
        except Invalid as error:
            raise unprocessable("query", error.field, error.message) from error

    def read_body(self, request, route):
        try:
            body = super().read_body(request, route)
        except Invalid as error:
            raise unprocessable("body", error.field, error.message) from error
        except Refusal as error:
            raise unprocessable("body", None, error.message) from error
        return with_uuids("body", body)


def unprocessable(place, field, message):
    return Refusal(422, [{"loc": [place, field] if field else [place], "msg": message, "type": "value_error"}])


def as_uuid(place, field, text):
    if not re.fullmatch(UUID, text.lower()):
        raise unprocessable(place, field, "Input should be a valid UUID")
    return text.lower()


def with_uuids(place, values):
    return {name: as_uuid(place, name, value) if name.endswith("_id") else value for name, value in values.items()}


def stamp(moment=None):
    return (moment or datetime.now(UTC)).isoformat(timespec="microseconds").replace("+00:00", "Z")


def get_or_404(rows, kind, key):
    key = as_uuid("path", f"{kind}_id", key)
    for row in rows:
        if row["id"] == key:
            return row
    raise Refusal(404, f"{kind.capitalize()} not found")


def page(request, rows):
    skip, limit = request.query["skip"], request.query["limit"]
    return {"data": rows[skip : skip + limit], "count": len(rows)}
