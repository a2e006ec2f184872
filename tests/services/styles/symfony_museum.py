"""A museum's catalogue, in the style of Symfony with API Platform and Doctrine."""

import itertools
import json
from datetime import UTC, datetime
from typing import ClassVar

from routing import JSON, Api, Refusal
from serving import main
from shapes import Invalid, accept, array, boolean, instant, integer, parameter, partial, record, ref, string

FAULTS = {
    "missing_write_group": "POST /api/artworks",
    "filter_silently_ignored": "GET /api/artworks",
    "extension_skips_items": "GET /api/condition_reports/{id}",
    "link_not_applied": "GET /api/artists/{artistId}/artworks",
    "owning_side_not_updated": "PATCH /api/exhibitions/{id}",
    "unique_only_on_create": "PATCH /api/artworks/{id}",
    "join_inflates_total": "GET /api/exhibitions",
    "offset_dropped": "POST /api/condition_reports",
    "put_merges": "PUT /api/artists/{id}",
    "operation_overrides_security": "DELETE /api/exhibitions/{id}",
}
LD, MERGE_PATCH, PROBLEM = "application/ld+json", "application/merge-patch+json", "application/problem+json"
ERROR = {"@id": string(), "@type": string(), "type": string(), "title": string(), "detail": string()}
ERROR |= {"status": integer()}
VIOLATION = record({"propertyPath": string(), "message": string()}, ["propertyPath", "message"])


class Violation(Exception):
    """A constraint of the validator fails. The arguments are the property and the message."""


class Platform(Api):
    key_schema = string()
    error_schemas: ClassVar = {
        "Error": record(ERROR, description="A representation of common errors."),
        "ConstraintViolation": record(ERROR | {"violations": array(VIOLATION)}, description="Unprocessable entity"),
    }

    def error_name(self, status):
        return "ConstraintViolation" if status == 422 else "Error"

    def error_body(self, status, message, field):
        body = {"@id": f"/api/errors/{status}", "@type": self.error_name(status), "type": f"/errors/{status}"}
        body |= {"title": "An error occurred", "detail": f"{field}: {message}" if field else message, "status": status}
        return body | ({"violations": [{"propertyPath": field, "message": message}]} if status == 422 else {})

    def answer(self, request):
        try:
            status, body, headers = super().answer(request)
        except Violation as error:
            field, message = error.args
            status, body, headers = 422, self.error_body(422, message, field), {}
        if body is not None:
            headers = headers | {"Content-Type": (PROBLEM if status >= 400 else LD) + "; charset=utf-8"}
        return status, body, headers

    def read_body(self, request, route):
        """The serializer refuses with 400, and the validator with 422."""
        supported = [MERGE_PATCH] if request.method == "PATCH" else [LD, JSON]
        if request.headers.get("Content-Type", "").partition(";")[0].strip().lower() not in supported:
            raise Refusal(415, f"The content-type is not supported. Supported MIME types are {', '.join(supported)}.")
        try:
            value = json.loads(request.content)
        except ValueError as error:
            raise Invalid(None, "Syntax error") from error
        try:
            return accept(route.body, value, self.schemas)
        except Invalid as error:
            if error.message.startswith(("A valid", "This field may not be null")):
                raise
            raise Violation(error.field, error.message) from error

    def finish_document(self):
        """Gives the operations the media types and the wording that API Platform generates."""
        phrases = {"400": "Invalid input", "404": "Not found", "422": "An error occurred"}
        for methods in self.document["paths"].values():
            for method, operation in methods.items():
                for status, response in operation["responses"].items():
                    response["description"] = phrases.get(status, response["description"])
                    if "content" in response:
                        response["content"] = {PROBLEM if status >= "400" else LD: response["content"][JSON]}
                if body := operation.get("requestBody"):
                    kinds = [MERGE_PATCH] if method == "patch" else [LD, JSON]
                    body["content"] = dict.fromkeys(kinds, body["content"][JSON])


api = Platform(
    "Museum Catalogue API",
    "Every curator can read artists, artworks and exhibitions; only the owner can change or remove one. "
    "Condition reports are visible to their owner only.",
    FAULTS,
    {"alice-token": "alice", "bob-token": "bob"},
)
db = {"artists": [], "artworks": [], "exhibitions": [], "condition_reports": [], "artwork_exhibition": []}
MOMENT = string(format="date-time")


def iri_of(table, **keywords):
    return string(format="iri-reference", example=f"/api/{table}/1", **keywords)


def atom(moment):
    return moment.isoformat(timespec="seconds")


def query_parameter(name, schema):
    return parameter(name, schema, "", required=False)


# Each filter is a parameter and a test of a row against the parameter's value.


def exact(name, schema):
    return query_parameter(name, schema), lambda row, value: row[name] == value


def ipartial(name):
    return query_parameter(name, string()), lambda row, value: value.lower() in row[name].lower()


def exists(name):
    return query_parameter(f"exists[{name}]", boolean()), lambda row, value: (row[name] is not None) == value


def between(name, low, high, schema, read):
    return [
        (query_parameter(f"{name}[{low}]", schema), lambda row, value: read(row[name]) >= read(value)),
        (query_parameter(f"{name}[{high}]", schema), lambda row, value: read(row[name]) <= read(value)),
    ]


PAGING = [
    parameter("page", integer(minimum=1, default=1), "The collection page number"),
    parameter("itemsPerPage", integer(minimum=1, maximum=100, default=30), "The number of items per page"),
]
VIEW = record({name: string() for name in ("@id", "@type", "first", "last", "previous", "next")})


class Resource:
    """An entity with #[ApiResource]. Subclasses state the mapping, the filters and the constraints."""

    unique, description, is_private = None, None, False
    methods = ("GET", "PUT", "PATCH", "DELETE")

    def __init__(self):
        self.name, self.rows, self.ids = type(self).__name__, db[self.table], itertools.count(1)
        self.path = f"/api/{self.table}"
        self.declare_schemas()
        self.declare_operations()

    def declare_schemas(self):
        links = {name: string(readOnly=True) for name in ("@context", "@id", "@type")}
        managed = {"id": integer(), "owner": string(), "createdAt": MOMENT, "updatedAt": MOMENT}
        shown = links | {name: schema | {"readOnly": True} for name, schema in managed.items()} | self.fields
        self.read, self.write = f"{self.name}.jsonld-{self.group}.read", f"{self.name}-{self.group}.write"
        api.schemas[self.read] = record(shown, ["@id", "@type", *self.required], self.description)
        api.schemas[self.write] = record(self.fields, self.required, self.description)
        api.schemas[self.write + ".jsonMergePatch"] = partial(api.schemas[self.write])
        page = {"member": array(ref(self.read)), "totalItems": integer(minimum=0), "view": VIEW}
        self.page = record(links | page, ["member", "totalItems"])

    def declare(self, label, handler, summary, outcome, status, returns=None, **keywords):
        def operation(request, *keys):
            return handler(request, *keys)

        method, path = label.split()
        operation.__name__ = "_".join(path.replace("{", "").replace("}", "").split("/")[1:]) + "_" + method.lower()
        operation.__name__ += "_collection" if returns is self.page else ""
        operation.__doc__ = summary
        api.route(label, status, returns, **keywords)(operation)
        entry = api.document["paths"][path][method.lower()]
        entry |= {"tags": [self.name], "summary": summary}
        entry["responses"][str(status)]["description"] = f"{self.name} {outcome}"
        for declared in entry.get("parameters", []):
            if declared["in"] == "path":
                declared["description"] = f"{declared['name'][:-2].title() or self.name} identifier"

    def declare_collection(self, path, handler):
        orders = [query_parameter(f"order[{name}]", string(enum=["asc", "desc"])) for name in self.orders]
        parameters = [*PAGING, *(declared for declared, _ in self.filters), *orders]
        summary = f"Retrieves the collection of {self.name} resources."
        self.declare(f"GET {path}", handler, summary, "collection", 200, self.page, parameters=parameters)

    def declare_operations(self):
        self.declare_collection(self.path, lambda request: self.collection(request, self.rows))
        read, write, patch = ref(self.read), ref(self.write), ref(self.write + ".jsonMergePatch")
        summary = f"Creates a {self.name} resource."
        self.declare(f"POST {self.path}", self.post, summary, "resource created", 201, read, body=write, errors=[422])
        denied = [] if self.is_private else [403]
        operations = {
            "GET": (self.get, "Retrieves a", "resource", 200, read, None, []),
            "PUT": (self.put, "Replaces the", "resource updated", 200, read, write, [*denied, 422]),
            "PATCH": (self.patch, "Updates the", "resource updated", 200, read, patch, [*denied, 422]),
            "DELETE": (self.delete, "Removes the", "resource deleted", 204, None, None, denied + self.conflicts),
        }
        for method in self.methods:
            handler, verb, outcome, status, returns, body, errors = operations[method]
            label, summary = f"{method} {self.path}/{{id}}", f"{verb} {self.name} resource."
            self.declare(label, handler, summary, outcome, status, returns, body=body, errors=errors)

    # Reading

    def iri(self, row):
        return f"{self.path}/{row['id']}"

    def resolve(self, iri):
        for row in self.rows:
            if self.iri(row) == iri:
                return row
        raise Invalid(None, f'Item not found for "{iri}".')

    def is_visible(self, request, row):
        return not self.is_private or row["owner"] == request.user

    def find(self, request, key, scoped=True):
        for row in self.rows:
            if str(row["id"]) == key and (not scoped or self.is_visible(request, row)):
                return row
        raise Refusal(404, "Not Found")

    def find_own(self, request, key):
        row = self.find(request, key)
        if row["owner"] != request.user:
            raise Refusal(403, "Access Denied.")
        return row

    def member(self, row):
        return {"@id": self.iri(row), "@type": self.name, **row}

    def show(self, row):
        return {"@context": f"/api/contexts/{self.name}", **self.member(row)}

    def total(self, rows):
        return len(rows)

    def collection(self, request, rows):
        query = request.query
        rows = [row for row in rows if self.is_visible(request, row)]
        for declared, test in self.filters:
            if declared["name"] in query:
                rows = [row for row in rows if test(row, query[declared["name"]])]
        # The first order[] of the query string has precedence.
        for name in reversed([name for name in request.raw_query if name in query and name.startswith("order[")]):
            rows.sort(key=lambda row, column=name[6:-1]: row[column], reverse=query[name] == "desc")
        page, size, total = query.get("page", 1), query.get("itemsPerPage", 30), self.total(rows)
        body = {"@context": f"/api/contexts/{self.name}", "@id": request.path, "@type": "Collection"}
        body |= {"totalItems": total, "member": [self.member(row) for row in rows[(page - 1) * size : page * size]]}
        if total > size:
            last = -(-total // size)
            pages = {"@id": page, "first": 1, "last": last}
            pages |= {name: to for name, to in [("previous", page - 1), ("next", page + 1)] if 1 <= to <= last}
            view = {name: request.link({"page": to}).removeprefix(request.origin) for name, to in pages.items()}
            body["view"] = view | {"@type": "PartialCollectionView"}
        return body

    def get(self, request, key):
        return self.show(self.find(request, key))

    # Writing

    def defaults(self):
        return {name: schema.get("default") for name, schema in self.fields.items()}

    def check_unique(self, values):
        name = self.unique
        if name and any(row[name] == values[name] and row["id"] != values.get("id") for row in self.rows):
            raise Violation(name, "This value is already used.")

    def validate(self, values):
        self.check_unique(values)

    def flush(self, row, values):
        row.update(values)

    def insert(self, owner, data, now=None):
        values, now = self.defaults() | data, now or atom(datetime.now(UTC))
        self.validate(values)
        self.rows.append({"id": next(self.ids)})
        self.flush(self.rows[-1], values | {"owner": owner, "createdAt": now, "updatedAt": now})
        return self.rows[-1]

    def update(self, row, data):
        values = row | data | {"updatedAt": atom(datetime.now(UTC))}
        self.validate(values)
        self.flush(row, values)
        return self.show(row)

    def post(self, request):
        row = self.insert(request.user, request.body)
        request.response_headers["Location"] = self.iri(row)
        return self.show(row)

    def put(self, request, key):
        return self.update(self.find_own(request, key), self.defaults() | request.body)

    def patch(self, request, key):
        return self.update(self.find_own(request, key), request.body)

    def delete(self, request, key):
        self.rows.remove(self.find_own(request, key))


def restrict(table, column, iri, message):
    if any(row[column] == iri for row in db[table]):
        raise Refusal(409, message)


class Artist(Resource):
    table, group, conflicts = "artists", "artist", [409]
    description = "A maker of artworks. An artist who has artworks cannot be removed."
    fields: ClassVar = {
        "name": string(minLength=2, maxLength=255),
        "nationality": string(maxLength=64, nullable=True),
        "birthYear": integer(minimum=1000, maximum=2020, nullable=True),
        "biography": string(maxLength=2000, nullable=True),
        "living": boolean(default=False),
    }
    required, orders = ["name"], ["id", "name"]
    filters: ClassVar = [
        ipartial("name"),
        exact("nationality", string()),
        exact("living", boolean()),
        exists("biography"),
    ]

    def put(self, request, key):
        if api.has("put_merges"):  # standard_put: false
            return self.patch(request, key)
        return super().put(request, key)

    def delete(self, request, key):
        restrict("artworks", "artist", self.iri(self.find_own(request, key)), "This artist still has artworks.")
        super().delete(request, key)


class Artwork(Resource):
    table, group, conflicts, unique = "artworks", "artwork", [409], "inventoryNumber"
    methods = ("GET", "PATCH", "DELETE")
    description = "An object of the collection. It cannot be removed while it has exhibitions or condition reports."
    fields: ClassVar = {
        "title": string(minLength=1, maxLength=255),
        "inventoryNumber": string("Unique within the museum.", minLength=3, maxLength=32),
        "artist": iri_of("artists"),
        "medium": string(enum=["painting", "sculpture", "print", "textile"]),
        "year": integer(minimum=1000, maximum=2100),
        "creditLine": string(maxLength=255, nullable=True),
        "onDisplay": boolean(default=False),
    }
    required, orders = ["title", "inventoryNumber", "artist", "medium", "year"], ["id", "title", "year"]
    filters: ClassVar = [
        ipartial("title"),
        exact("artist", string()),
        exact("medium", fields["medium"]),
        exact("onDisplay", boolean()),
        *between("year", "gte", "lte", integer(), int),
    ]

    def collection(self, request, rows):
        if api.has("filter_silently_ignored") and request.path == self.path:  # the filter names isOnDisplay
            request.query.pop("onDisplay", None)
        return super().collection(request, rows)

    def of_artist(self, request, key):
        iri = artists.iri(artists.find(request, key))
        rows = self.rows if api.has("link_not_applied") else [row for row in self.rows if row["artist"] == iri]
        return self.collection(request, rows)

    def of_exhibition(self, request, key):
        iris = exhibitions.artworks(exhibitions.find(request, key))
        return self.collection(request, [row for row in self.rows if self.iri(row) in iris])

    def validate(self, values):
        artists.resolve(values["artist"])
        if not (api.has("unique_only_on_create") and "id" in values):  # UniqueEntity is in the create group alone
            self.check_unique(values)

    def post(self, request):
        if api.has("missing_write_group"):
            request.body.pop("creditLine", None)
        return super().post(request)

    def delete(self, request, key):
        iri = self.iri(self.find_own(request, key))
        restrict("artwork_exhibition", "artwork", iri, "This artwork is part of an exhibition.")
        restrict("condition_reports", "artwork", iri, "This artwork has condition reports.")
        super().delete(request, key)


class Exhibition(Resource):
    table, group, conflicts = "exhibitions", "exhibition", []
    methods = ("GET", "PATCH", "DELETE")
    fields: ClassVar = {
        "title": string(minLength=1, maxLength=255),
        "opensAt": MOMENT,
        "closesAt": string("Not before opensAt. Null if permanent.", format="date-time", nullable=True),
        "status": string(enum=["planned", "confirmed", "cancelled"], default="planned"),
        "artworks": array(iri_of("artworks"), maxItems=50, uniqueItems=True),
    }
    required, orders = ["title", "opensAt"], ["id", "title", "opensAt"]
    filters: ClassVar = [
        ipartial("title"),
        exact("status", string(enum=fields["status"]["enum"])),
        exists("closesAt"),
        *between("opensAt", "after", "before", MOMENT, instant),
    ]

    def artworks(self, row):
        return [link["artwork"] for link in db["artwork_exhibition"] if link["exhibition"] == self.iri(row)]

    def set_artworks(self, row, iris):
        links = db["artwork_exhibition"]
        links[:] = [link for link in links if link["exhibition"] != self.iri(row)]
        links += [{"exhibition": self.iri(row), "artwork": iri} for iri in iris]

    def member(self, row):
        return super().member(row) | {"artworks": self.artworks(row)}

    def total(self, rows):
        if api.has("join_inflates_total"):  # COUNT over a LEFT JOIN, without DISTINCT
            return sum(len(self.artworks(row)) or 1 for row in rows)
        return len(rows)

    def validate(self, values):
        for iri in values.get("artworks") or []:
            artworks.resolve(iri)
        if values["closesAt"] and instant(values["closesAt"]) < instant(values["opensAt"]):
            raise Violation("closesAt", "This value should be greater than or equal to opensAt.")

    def flush(self, row, values):
        if "artworks" in values:
            self.set_artworks(row, values.pop("artworks") or [])
        row.update(values, **{name: atom(instant(values[name])) for name in ("opensAt", "closesAt") if values[name]})

    def patch(self, request, key):
        row = self.find_own(request, key)
        before, body = self.artworks(row), super().patch(request, key)
        if api.has("owning_side_not_updated"):  # the inverse side changes in memory only
            self.set_artworks(row, before)
        return body

    def delete(self, request, key):
        row = (self.find if api.has("operation_overrides_security") else self.find_own)(request, key)
        self.set_artworks(row, [])
        self.rows.remove(row)


class ConditionReport(Resource):
    table, group, conflicts, is_private = "condition_reports", "report", [], True
    description = "A curator's private record of an examination."
    fields: ClassVar = {
        "artwork": iri_of("artworks"),
        "examinedAt": MOMENT,
        "grade": string(enum=["excellent", "good", "fair", "poor"]),
        "remarks": string(maxLength=2000, nullable=True),
        "treatmentNeeded": boolean(default=False),
    }
    required, orders = ["artwork", "examinedAt", "grade"], ["id", "examinedAt"]
    filters: ClassVar = [
        exact("artwork", string()),
        exact("grade", fields["grade"]),
        exact("treatmentNeeded", boolean()),
        *between("examinedAt", "after", "before", MOMENT, instant),
    ]

    def of_artwork(self, request, key):
        iri = artworks.iri(artworks.find(request, key))
        return self.collection(request, [row for row in self.rows if row["artwork"] == iri])

    def get(self, request, key):
        return self.show(self.find(request, key, scoped=not api.has("extension_skips_items")))

    def validate(self, values):
        artworks.resolve(values["artwork"])

    def flush(self, row, values):
        row.update(values, examinedAt=atom(instant(values["examinedAt"])))

    def post(self, request):
        if api.has("offset_dropped"):  # the column keeps the wall-clock time alone
            request.body["examinedAt"] = request.body["examinedAt"][:19] + "Z"
        return super().post(request)


artists, artworks, exhibitions, reports = Artist(), Artwork(), Exhibition(), ConditionReport()
artworks.declare_collection("/api/artists/{artistId}/artworks", artworks.of_artist)
artworks.declare_collection("/api/exhibitions/{exhibitionId}/artworks", artworks.of_exhibition)
reports.declare_collection("/api/artworks/{artworkId}/condition_reports", reports.of_artwork)
api.finish_document()


def seed(resource, columns, rows):
    for day, (owner, *values) in enumerate(rows, 1):
        resource.insert(owner, dict(zip(columns.split(), values, strict=True)), f"2025-06-0{day}T09:00:00+00:00")


seed(
    artists,
    "name nationality birthYear biography living",
    [
        ("alice", "Odile Marchand", "French", 1871, "Painted the harbours of the north.", False),
        ("alice", "Teun Vermolen", "Dutch", 1958, None, True),
        ("bob", "Ines Carvalhal", "Portuguese", 1922, "Weaver and printmaker.", False),
    ],
)
seed(
    artworks,
    "title inventoryNumber artist medium year creditLine onDisplay",
    [
        ("alice", "Low Tide", "1954.12", "/api/artists/1", "painting", 1903, "Gift of the artist's family", True),
        ("alice", "Nets Drying", "1961.4", "/api/artists/1", "print", 1911, None, False),
        ("alice", "Counterweight", "2004.31", "/api/artists/2", "sculpture", 1999, "Purchased in 2004", True),
        ("bob", "Salt Road", "1988.7", "/api/artists/3", "textile", 1967, None, False),
    ],
)
seed(
    exhibitions,
    "title opensAt closesAt status artworks",
    [
        ("alice", "Coastlines", "2025-03-01T10:00:00Z", None, "confirmed", ["/api/artworks/1", "/api/artworks/2"]),
        ("bob", "Warp and Weft", "2025-09-12T10:00:00Z", "2026-01-11T17:00:00Z", "planned", ["/api/artworks/4"]),
        ("alice", "In Balance", "2026-04-03T10:00:00Z", "2026-08-30T17:00:00Z", "planned", []),
    ],
)
seed(
    reports,
    "artwork examinedAt grade remarks treatmentNeeded",
    [
        ("alice", "/api/artworks/1", "2025-02-10T14:00:00Z", "good", "Light craquelure in the sky.", False),
        ("alice", "/api/artworks/2", "2025-02-17T11:30:00Z", "fair", "Foxing along the margin.", True),
        ("bob", "/api/artworks/4", "2025-05-20T09:15:00Z", "excellent", None, False),
    ],
)

if __name__ == "__main__":
    main(api, db)
