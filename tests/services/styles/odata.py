"""The conventions of OData 4 as Microsoft Graph follows them."""

from datetime import UTC, datetime

import odata_filter
from routing import Api, Refusal
from shapes import array, boolean, integer, parameter, partial, record, ref, string

PAGE_SIZE = 10
CODES = {
    400: "BadRequest",
    401: "InvalidAuthenticationToken",
    404: "ItemNotFound",
    405: "MethodNotAllowed",
    409: "Conflict",
    412: "PreconditionFailed",
    415: "UnsupportedMediaType",
}
ERROR = record({"code": string(), "message": string(), "target": string(nullable=True)}, ["code", "message"])
ERRORS = {"ODataError": record({"error": ERROR}, ["error"])}
IF_MATCH = parameter("If-Match", string(), "The @odata.etag last seen, or *. Any other value is a 412.", "header")
ETAG = {"ETag": "The same as @odata.etag."}
CREATED = {"Location": "The URL of the new entity.", **ETAG}


class Graph(Api):
    key_schema = string()
    error_schemas = ERRORS

    def error_name(self, status):
        return "ODataError"

    def error_body(self, status, message, field):
        return {"error": {"code": CODES[status], "message": message, "target": field}}

    def answer(self, request):
        status, body, headers = super().answer(request)
        return status, body, {"OData-Version": "4.0", **headers}


def timestamp(moment=None):
    text = (moment or datetime.now(UTC)).replace(tzinfo=None).isoformat(timespec="microseconds")
    return text.rstrip("0").rstrip(".") + "Z"


def find(rows, key):
    for row in rows:
        if row["id"] == key:
            return row
    raise Refusal(404, "The specified object was not found in the store.")


def etag(row):
    return f'W/"{row["version"]}"'


def check_precondition(request, row):
    tags = {tag.strip() for tag in request.headers.get("If-Match", "*").split(",")}
    if tags.isdisjoint({"*", etag(row)}):
        raise Refusal(412, "The entity has changed since it was read.")


def list_option(name, choices, description):
    schema = array(string(enum=choices), minItems=1, uniqueItems=True)
    return parameter(name, schema, description, style="form", explode=False)


class EntityType:
    """Declares the schemas and query options of one type, and applies those options to its rows."""

    def __init__(self, api, name, properties, required=(), navigation=None):
        """`navigation` maps a property to the related type and a function that gives a row's related rows."""
        self.name, self.properties = name, {"id": string(readOnly=True), **properties}
        self.navigation = navigation or {}
        self.scalars = {key: schema for key, schema in self.properties.items() if "type" in schema}
        annotations = {"@odata.context": string(readOnly=True), "@odata.etag": string(readOnly=True)}
        related = {
            key: array(kind.entity, "Present with $expand.", readOnly=True)
            for key, (kind, _) in self.navigation.items()
        }
        creation = record(annotations | self.properties | related, required, additionalProperties=False)
        page = {
            "@odata.context": string(),
            "@odata.count": integer("With $count=true, how many items match, on all pages together."),
            "@odata.nextLink": string("The URL of the next page of the same query. Absent on the last page."),
            "value": array(ref(name)),
        }
        api.schemas[name] = partial(creation)
        api.schemas[f"{name}CollectionResponse"] = record(page, ["value"])
        if required:
            api.schemas[f"{name}Create"] = creation
        self.entity, self.creation = ref(name), ref(f"{name}Create")
        self.collection = ref(f"{name}CollectionResponse")

    @property
    def entity_options(self):
        options = [list_option("$select", list(self.properties), "Select properties to be returned, besides id.")]
        if self.navigation:
            options.append(list_option("$expand", list(self.navigation), "Expand related entities."))
        return options

    @property
    def filter_option(self):
        text = (
            f"Filter items by property values: {', '.join(self.scalars)}. Supports eq, ne, gt, ge, lt, le, and, or, "
            "not, contains, startswith and endswith, as in OData 4; text is case-sensitive."
        )
        return parameter("$filter", string(), text)

    @property
    def collection_options(self):
        sortable = [key for key, schema in self.scalars.items() if "enum" not in schema]
        return [
            parameter("$top", integer(minimum=1, maximum=999), f"The size of a page; {PAGE_SIZE} if absent."),
            parameter("$skip", integer(minimum=0), "Skip the first n items."),
            parameter("$count", boolean(), "Include count of items."),
            self.filter_option,
            list_option(
                "$orderby",
                [key + direction for key in sortable for direction in ("", " desc")],
                "Order items by property values. Text goes by code point, and null is least.",
            ),
            *self.entity_options,
        ]

    def filtered(self, request, rows, sql_nulls=False):
        if "$filter" not in request.query:
            return rows
        return list(filter(odata_filter.parse(request.query["$filter"], self.scalars, sql_nulls), rows))

    def ordered(self, request, rows):
        for term in reversed(request.query.get("$orderby", [])):
            key, _, direction = term.partition(" ")

            def rank(row, key=key):
                return row[key] is not None, odata_filter.comparable(self.scalars[key], row[key])

            rows = sorted(rows, key=rank, reverse=direction == "desc")
        return rows

    def show(self, row, query):
        selected = ["id", *(query.get("$select") or self.properties)]
        shown = {"@odata.etag": etag(row)} | {key: row[key] for key in selected}
        for key in query.get("$expand", []):
            kind, related = self.navigation[key]
            shown[key] = [kind.show(each, {}) for each in related(row)]
        return shown

    def context(self, request, pattern):
        return {"@odata.context": f"{request.origin}/v1.0/$metadata#{pattern.format(self.name)}"}

    def one(self, request, row):
        request.response_headers["ETag"] = etag(row)
        return self.context(request, "{}") | self.show(row, request.query)

    def created(self, request, row, collection_path=None):
        request.response_headers["Location"] = f"{request.origin}{collection_path or request.path}/{row['id']}"
        return self.one(request, row)

    def window(self, request):
        start = request.query.get("$skip", 0)
        return slice(start, start + request.query.get("$top", PAGE_SIZE))

    def page(self, request, rows):
        """One page of rows that are already filtered and ordered."""
        window, answer = self.window(request), self.context(request, "Collection({})")
        if request.query.get("$count"):
            answer["@odata.count"] = len(rows)
        if window.stop < len(rows):
            answer["@odata.nextLink"] = request.link({"$skip": window.stop})
        return answer | {"value": [self.show(row, request.query) for row in rows[window]]}

    def many(self, request, rows):
        return self.page(request, self.ordered(request, self.filtered(request, rows)))
