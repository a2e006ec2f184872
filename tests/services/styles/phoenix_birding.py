"""A bird survey log, in the style of an Elixir Phoenix application with Ecto, Flop and OpenApiSpex."""

import re
import uuid
from datetime import UTC, date, datetime
from http import HTTPStatus
from typing import ClassVar

from routing import Api, Refusal, content
from serving import main
from shapes import Invalid, array, boolean, integer, parameter, partial, record, ref, string

FAULTS = {
    "field_missing_from_cast": "PATCH /api/species/{id}",
    "schema_default_cast_into_update": "PATCH /api/sites/{id}",
    "unique_index_missing_on_rename": "PUT /api/sites/{id}",
    "stale_preload_after_update": "PATCH /api/surveys/{survey_id}/sightings/{id}",
    "child_fetched_without_parent": "GET /api/surveys/{survey_id}/sightings/{id}",
    "join_without_distinct": "GET /api/surveys",
    "get_without_scope": "GET /api/surveys/{id}",
    "validation_reads_changes_only": "PATCH /api/surveys/{id}",
    "dates_sorted_structurally": "GET /api/sites/{site_id}/surveys",
    "children_not_deleted": "DELETE /api/surveys/{id}",
}
TABLES = {"sites": [], "species": [], "surveys": [], "sightings": []}
UUID = r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"


class Phoenix(Api):
    key_schema = string(format="uuid")
    error_schemas: ClassVar = {
        "ErrorResponse": record({"errors": record({"detail": string(example="Not Found")}, ["detail"])}, ["errors"]),
        "JsonErrorResponse": record(
            {
                "errors": array(
                    record(
                        {"title": string(), "source": record({"pointer": string()}, ["pointer"]), "detail": string()},
                        ["title", "source", "detail"],
                    )
                )
            },
            ["errors"],
        ),
    }

    def error_name(self, status):
        return "JsonErrorResponse" if status == 422 else "ErrorResponse"

    def error_body(self, status, message, field):
        if field:
            return {"errors": [{"title": "Invalid value", "source": {"pointer": f"/{field}"}, "detail": message}]}
        return {"errors": {"detail": HTTPStatus(status).phrase}}

    def answer(self, request):
        """Failed casts and changesets are 422; only a body that is no JSON object is 400."""
        status, body, headers = super().answer(request)
        return 422 if status == 400 and isinstance(body["errors"], list) else status, body, headers

    def operation(self, label, action, summary, status, returns=None, *, body=None, parameters=()):
        """Declares a controller action. As with `resources`, an update is routed for both PATCH and PUT."""
        verbs, path = label.split()
        path, (controller, name) = "/api" + path, action.split(".")

        def declare(handler):
            def respond(request, *keys):
                names = re.findall(r"{(.+?)}", path)
                keys = [cast_id(name, key) for name, key in zip(names, keys, strict=True)]
                for name in request.query:
                    if name.endswith("_id"):
                        request.query[name] = cast_id(name, request.query[name])
                return handler(request, *keys)

            respond.__doc__ = handler.__doc__
            for index, verb in enumerate(verbs.split("|")):
                self.route(
                    f"{verb} {path}",
                    status,
                    returns and ref(returns),
                    body=body and ref(body),
                    parameters=parameters,
                    errors=[422],
                    headers={"location": "Path of the created resource"} if status == 201 else None,
                )(respond)
                operation = self.document["paths"][path][verb.lower()]
                identifier = f"BirdingWeb.{controller}Controller.{name}" + (" (2)" if index else "")
                operation.update(operationId=identifier, summary=summary, tags=[controller], callbacks={})
                if body:
                    operation["requestBody"] = {
                        "description": f"{controller} params",
                        "required": True,
                        "content": content(ref(body)),
                    }
                else:
                    operation["responses"].pop("400", None)
                for each in operation.get("parameters", []):
                    if each["in"] == "path":
                        owner = controller if each["name"] == "id" else each["name"][:-3].title()
                        each["description"] = f"{owner} ID"
            return handler

        return declare


def cast_id(name, text):
    if not re.fullmatch(UUID, text):
        raise Invalid(name, "Invalid format. Expected :uuid")
    return text.lower()


api = Phoenix(
    "Birding",
    "Record bird surveys and their sightings. All resources are scoped to the current user.",
    FAULTS,
    {"alice-token": "alice", "bob-token": "bob"},
)

HABITAT = string("Main habitat", enum=["wetland", "woodland", "coast", "farmland", "urban"])
STATUS = string("Conservation status", enum=["green", "amber", "red"])
SITE = {
    "name": string("Site name, must be unique", minLength=1, maxLength=80, example="Heron Marsh"),
    "habitat": HABITAT,
    "public_access": boolean("Whether the site is open to the public", default=True),
    "directions": string("How to get there", maxLength=255, nullable=True),
}
SPECIES = {
    "code": string("Short code, must be unique", minLength=2, maxLength=20, example="GRHE"),
    "common_name": string("Common name", minLength=1, maxLength=80, example="Grey Heron"),
    "scientific_name": string("Scientific name", maxLength=120, nullable=True),
    "status": STATUS | {"default": "green"},
    "migratory": boolean("Whether the species migrates", default=False),
}
SURVEY = {
    "site_id": string("Site ID", format="uuid"),
    "title": string("Survey title", minLength=1, maxLength=120, example="Spring waders"),
    "starts_on": string("First day", format="date", example="2024-04-02"),
    "ends_on": string("Last day, must not be before starts_on", format="date", nullable=True, example="2024-04-05"),
    "observers": integer("Number of observers", minimum=1, maximum=50, default=1),
    "notes": string("Field notes", maxLength=1000, nullable=True),
}
SIGHTING = {
    "species_id": string("Species ID", format="uuid"),
    "individuals": integer("Number of birds", minimum=1, maximum=100000, example=3),
    "evidence": string("How the birds were detected", enum=["seen", "heard", "photographed"], default="seen"),
    "comment": string("Comment", maxLength=255, nullable=True),
}
FIELDS = {"sites": SITE, "species": SPECIES, "surveys": SURVEY, "sightings": SIGHTING}


def schemas(name, fields, required, extra=None):
    """The schema modules of one resource."""
    key, stamp = name.lower(), string(format="date-time")
    members = {"id": string(f"{name} ID", format="uuid")} | partial(record(fields))["properties"] | (extra or {})
    members |= {"inserted_at": stamp | {"description": "Creation timestamp"}}
    members |= {"updated_at": stamp | {"description": "Update timestamp"}}
    params, listed = record(fields, required), {"data": array(ref(name)), "meta": ref("PaginationMeta")}
    modules = {
        name: record(members, members, f"A {key}"),
        f"{name}CreateRequest": record({key: params}, [key], f"POST body for creating a {key}"),
        f"{name}UpdateRequest": record({key: partial(params)}, [key], f"Body for updating a {key}"),
        f"{name}Response": record({"data": ref(name)}, ["data"], f"Response schema for a single {key}"),
        f"{name}ListResponse": record(listed, listed, f"Response schema for a page of {key} records"),
    }
    api.schemas.update({title: schema | {"title": title} for title, schema in modules.items()})


META = {name: integer() for name in ["current_page", "page_size", "total_count", "total_pages"]}
META |= {"has_next_page": boolean(), "has_previous_page": boolean()}
api.schemas["PaginationMeta"] = record(META, META, title="PaginationMeta")
schemas("Site", SITE, ["name", "habitat"])
schemas("Species", SPECIES, ["code", "common_name"])
schemas("Survey", SURVEY, ["site_id", "title", "starts_on"], {"sightings_count": integer("Number of sightings")})
schemas(
    "Sighting", SIGHTING, ["species_id", "individuals"], {"survey_id": Phoenix.key_schema, "species": ref("Species")}
)


def flop(*sortable):
    return [
        parameter("page", integer(minimum=1, default=1), "Page number"),
        parameter("page_size", integer(minimum=1, maximum=100, default=20), "Number of items per page"),
        parameter("order_by", string(enum=["inserted_at", *sortable], default="inserted_at"), "Field to order by"),
        parameter("order_direction", string(enum=["asc", "desc"], default="asc"), "Order direction"),
    ]


# The Repo and the changesets.
def now():
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def insert(table, user, attrs):
    blank = {name: schema.get("default") for name, schema in FIELDS[table].items()}
    row = {"id": str(uuid.uuid4()), "user": user, **blank, **attrs, "inserted_at": now(), "updated_at": now()}
    TABLES[table].append(row)
    return row


def update(row, attrs):
    if any(row[name] != value for name, value in attrs.items()):
        row.update(attrs, updated_at=now())
    return row


def where(table, **clauses):
    return [row for row in TABLES[table] if all(row[name] == value for name, value in clauses.items())]


def get(table, **clauses):
    for row in where(table, **clauses):
        return row
    raise Refusal(404, "Not Found")


def unique_constraint(table, user, attrs, name, row=None):
    if name in attrs and any(other is not row for other in where(table, user=user, **{name: attrs[name]})):
        raise Invalid(name, "has already been taken")


def assoc_constraint(table, user, attrs, name):
    if name in attrs:
        attrs[name] = cast_id(name, attrs[name])
        if not where(table, user=user, id=attrs[name]):
            raise Invalid(name, "does not exist")


def no_assoc_constraint(table, **clauses):
    if where(table, **clauses):
        raise Invalid(table, "are still associated with this entry")


def validate_dates(fields):
    if fields.get("starts_on") and fields.get("ends_on") and fields["ends_on"] < fields["starts_on"]:
        raise Invalid("ends_on", "must not be before starts_on")


def filters(request, *names):
    return {"user": request.user} | {name: request.query[name] for name in names if name in request.query}


def search(request, rows, name):
    return [row for row in rows if request.query.get("q", "").lower() in row[name].lower()]


# The JSON views.
def data(row):
    return {name: value for name, value in row.items() if name != "user"}


def survey_data(row):
    return data(row) | {"sightings_count": len(where("sightings", survey_id=row["id"]))}


def sighting_data(row):
    return data(row) | {"species": data(get("species", id=row["species_id"]))}


def index(request, rows, view=data, sort_key=None):
    query = request.query
    page, size, column = query.get("page", 1), query.get("page_size", 20), query.get("order_by", "inserted_at")
    rows = sorted(rows, key=sort_key or (lambda row: row[column]))
    if query.get("order_direction") == "desc":
        rows.reverse()
    pages = -(-len(rows) // size)
    meta = {"current_page": page, "page_size": size, "total_count": len(rows), "total_pages": pages}
    meta |= {"has_next_page": page < pages, "has_previous_page": page > 1}
    return {"data": [view(row) for row in rows[(page - 1) * size : page * size]], "meta": meta}


def created(request, shown):
    request.response_headers["location"] = f"{request.path}/{shown['id']}"
    return {"data": shown}


# SiteController
@api.operation(
    "GET /sites",
    "Site.index",
    "List sites",
    200,
    "SiteListResponse",
    parameters=[
        *flop("name"),
        parameter("q", string(), "Search by name (case-insensitive)"),
        parameter("habitat", HABITAT, "Filter by habitat"),
        parameter("public_access", boolean(), "Filter by public access"),
    ],
)
def list_sites(request):
    """Returns a paginated list of sites."""
    return index(request, search(request, where("sites", **filters(request, "habitat", "public_access")), "name"))


@api.operation("POST /sites", "Site.create", "Create site", 201, "SiteResponse", body="SiteCreateRequest")
def create_site(request):
    """Creates a site."""
    unique_constraint("sites", request.user, request.body["site"], "name")
    return created(request, data(insert("sites", request.user, request.body["site"])))


@api.operation("GET /sites/{id}", "Site.show", "Show site", 200, "SiteResponse")
def show_site(request, key):
    """Gets a single site by ID."""
    return {"data": data(get("sites", user=request.user, id=key))}


@api.operation("PATCH|PUT /sites/{id}", "Site.update", "Update site", 200, "SiteResponse", body="SiteUpdateRequest")
def update_site(request, key):
    """Updates a site. Omitted attributes are left unchanged."""
    row, attrs = get("sites", user=request.user, id=key), request.body["site"]
    if not api.has("unique_index_missing_on_rename"):
        unique_constraint("sites", request.user, attrs, "name", row)
    if api.has("schema_default_cast_into_update"):
        attrs.setdefault("public_access", True)
    return {"data": data(update(row, attrs))}


@api.operation("DELETE /sites/{id}", "Site.delete", "Delete site", 204)
def delete_site(request, key):
    """Deletes a site. A site that has surveys cannot be deleted."""
    row = get("sites", user=request.user, id=key)
    no_assoc_constraint("surveys", site_id=key)
    TABLES["sites"].remove(row)


# SpeciesController
@api.operation(
    "GET /species",
    "Species.index",
    "List species",
    200,
    "SpeciesListResponse",
    parameters=[
        *flop("code", "common_name"),
        parameter("q", string(), "Search by common name (case-insensitive)"),
        parameter("status", STATUS, "Filter by conservation status"),
    ],
)
def list_species(request):
    """Returns a paginated list of species."""
    return index(request, search(request, where("species", **filters(request, "status")), "common_name"))


@api.operation("POST /species", "Species.create", "Create species", 201, "SpeciesResponse", body="SpeciesCreateRequest")
def create_species(request):
    """Creates a species."""
    unique_constraint("species", request.user, request.body["species"], "code")
    return created(request, data(insert("species", request.user, request.body["species"])))


@api.operation("GET /species/{id}", "Species.show", "Show species", 200, "SpeciesResponse")
def show_species(request, key):
    """Gets a single species by ID."""
    return {"data": data(get("species", user=request.user, id=key))}


@api.operation(
    "PATCH|PUT /species/{id}", "Species.update", "Update species", 200, "SpeciesResponse", body="SpeciesUpdateRequest"
)
def update_species(request, key):
    """Updates a species. Omitted attributes are left unchanged."""
    row, attrs = get("species", user=request.user, id=key), request.body["species"]
    unique_constraint("species", request.user, attrs, "code", row)
    if api.has("field_missing_from_cast"):
        attrs.pop("scientific_name", None)
    return {"data": data(update(row, attrs))}


@api.operation("DELETE /species/{id}", "Species.delete", "Delete species", 204)
def delete_species(request, key):
    """Deletes a species. A species that has sightings cannot be deleted."""
    row = get("species", user=request.user, id=key)
    no_assoc_constraint("sightings", species_id=key)
    TABLES["species"].remove(row)


# SurveyController
@api.operation(
    "GET /surveys",
    "Survey.index",
    "List surveys",
    200,
    "SurveyListResponse",
    parameters=[
        *flop("title", "starts_on"),
        parameter("species_id", Phoenix.key_schema, "Only surveys with a sighting of this species"),
        parameter("from", string(format="date"), "Only surveys starting on or after this date"),
        parameter("to", string(format="date"), "Only surveys starting on or before this date"),
    ],
)
def list_surveys(request):
    """Returns a paginated list of surveys."""
    low, high = request.query.get("from", "0001-01-01"), request.query.get("to", "9999-12-31")
    rows = [row for row in where("surveys", user=request.user) if low <= row["starts_on"] <= high]
    if species := request.query.get("species_id"):
        limit = None if api.has("join_without_distinct") else 1
        rows = [row for row in rows for _ in where("sightings", survey_id=row["id"], species_id=species)[:limit]]
    return index(request, rows, survey_data)


@api.operation(
    "GET /sites/{site_id}/surveys",
    "Survey.index_by_site",
    "List surveys for a site",
    200,
    "SurveyListResponse",
    parameters=flop("title", "starts_on"),
)
def list_site_surveys(request, site):
    """Returns a paginated list of the surveys at a site."""
    get("sites", user=request.user, id=site)

    def as_struct(row):
        day = date.fromisoformat(row["starts_on"])
        return day.day, day.month, day.year

    structural = api.has("dates_sorted_structurally") and request.query.get("order_by") == "starts_on"
    return index(request, where("surveys", site_id=site), survey_data, as_struct if structural else None)


@api.operation("POST /surveys", "Survey.create", "Create survey", 201, "SurveyResponse", body="SurveyCreateRequest")
def create_survey(request):
    """Creates a survey."""
    attrs = request.body["survey"]
    validate_dates(attrs)
    assoc_constraint("sites", request.user, attrs, "site_id")
    return created(request, survey_data(insert("surveys", request.user, attrs)))


@api.operation("GET /surveys/{id}", "Survey.show", "Show survey", 200, "SurveyResponse")
def show_survey(request, key):
    """Gets a single survey by ID."""
    scope = {} if api.has("get_without_scope") else {"user": request.user}
    return {"data": survey_data(get("surveys", id=key, **scope))}


@api.operation(
    "PATCH|PUT /surveys/{id}", "Survey.update", "Update survey", 200, "SurveyResponse", body="SurveyUpdateRequest"
)
def update_survey(request, key):
    """Updates a survey. Omitted attributes are left unchanged."""
    row, attrs = get("surveys", user=request.user, id=key), request.body["survey"]
    validate_dates(attrs if api.has("validation_reads_changes_only") else row | attrs)
    assoc_constraint("sites", request.user, attrs, "site_id")
    return {"data": survey_data(update(row, attrs))}


@api.operation("DELETE /surveys/{id}", "Survey.delete", "Delete survey", 204)
def delete_survey(request, key):
    """Deletes a survey and all of its sightings."""
    TABLES["surveys"].remove(get("surveys", user=request.user, id=key))
    if not api.has("children_not_deleted"):
        TABLES["sightings"][:] = [row for row in TABLES["sightings"] if row["survey_id"] != key]


# SightingController
SIGHTINGS = "/surveys/{survey_id}/sightings"


@api.operation(
    "GET /sightings",
    "Sighting.index_all",
    "List all sightings",
    200,
    "SightingListResponse",
    parameters=[*flop("individuals"), parameter("species_id", Phoenix.key_schema, "Filter by species")],
)
def list_all_sightings(request):
    """Returns a paginated list of sightings across all surveys."""
    return index(request, where("sightings", **filters(request, "species_id")), sighting_data)


@api.operation(
    f"GET {SIGHTINGS}", "Sighting.index", "List sightings", 200, "SightingListResponse", parameters=flop("individuals")
)
def list_sightings(request, survey):
    """Returns a paginated list of the sightings in a survey."""
    get("surveys", user=request.user, id=survey)
    return index(request, where("sightings", survey_id=survey), sighting_data)


@api.operation(
    f"POST {SIGHTINGS}", "Sighting.create", "Create sighting", 201, "SightingResponse", body="SightingCreateRequest"
)
def create_sighting(request, survey):
    """Adds a sighting to a survey. The same species may be recorded more than once."""
    get("surveys", user=request.user, id=survey)
    attrs = request.body["sighting"]
    assoc_constraint("species", request.user, attrs, "species_id")
    return created(request, sighting_data(insert("sightings", request.user, attrs | {"survey_id": survey})))


@api.operation(f"GET {SIGHTINGS}/{{id}}", "Sighting.show", "Show sighting", 200, "SightingResponse")
def show_sighting(request, survey, key):
    """Gets a single sighting of a survey."""
    get("surveys", user=request.user, id=survey)
    parent = {} if api.has("child_fetched_without_parent") else {"survey_id": survey}
    return {"data": sighting_data(get("sightings", user=request.user, id=key, **parent))}


@api.operation(
    f"PATCH|PUT {SIGHTINGS}/{{id}}",
    "Sighting.update",
    "Update sighting",
    200,
    "SightingResponse",
    body="SightingUpdateRequest",
)
def update_sighting(request, survey, key):
    """Updates a sighting. Omitted attributes are left unchanged."""
    get("surveys", user=request.user, id=survey)
    row, attrs = get("sightings", survey_id=survey, id=key), request.body["sighting"]
    assoc_constraint("species", request.user, attrs, "species_id")
    preloaded = sighting_data(row)["species"]
    shown = sighting_data(update(row, attrs))
    if api.has("stale_preload_after_update"):
        shown["species"] = preloaded
    return {"data": shown}


@api.operation(f"DELETE {SIGHTINGS}/{{id}}", "Sighting.delete", "Delete sighting", 204)
def delete_sighting(request, survey, key):
    """Deletes a sighting."""
    get("surveys", user=request.user, id=survey)
    TABLES["sightings"].remove(get("sightings", survey_id=survey, id=key))


def seed():
    def put(table, user, **attrs):
        """Inserts a row whose id is the same on every start."""
        key = str(uuid.uuid5(uuid.NAMESPACE_URL, f"birding/{table}/{len(TABLES[table])}"))
        return insert(table, user, attrs | {"id": key})["id"]

    marsh = put("sites", "alice", name="Otter Fen", habitat="wetland")
    wood = put("sites", "alice", name="Keeper's Copse", habitat="woodland", public_access=False)
    pier = put("sites", "bob", name="North Pier", habitat="coast")
    curlew = put("species", "alice", code="CURL", common_name="Curlew", status="red", migratory=True)
    wren = put("species", "alice", code="WREN", common_name="Wren", scientific_name="Troglodytes troglodytes")
    put("species", "alice", code="TEAL", common_name="Teal", status="amber")
    tern = put("species", "bob", code="ARTE", common_name="Arctic Tern", status="amber", migratory=True)
    winter = put("surveys", "alice", site_id=marsh, title="Winter roost", starts_on="2024-01-27", ends_on="2024-01-28")
    put("surveys", "alice", site_id=marsh, title="Spring passage", starts_on="2024-04-06", observers=3)
    dawn = put("surveys", "alice", site_id=wood, title="Dawn chorus", starts_on="2024-05-12")
    watch = put("surveys", "bob", site_id=pier, title="Sea watch", starts_on="2024-08-19")
    put("sightings", "alice", survey_id=winter, species_id=curlew, individuals=42)
    put("sightings", "alice", survey_id=winter, species_id=curlew, individuals=5, evidence="heard")
    put("sightings", "alice", survey_id=dawn, species_id=wren, individuals=7, evidence="heard")
    put("sightings", "bob", survey_id=watch, species_id=tern, individuals=18)


if __name__ == "__main__":
    seed()
    main(api, TABLES)
