"""Residential lettings, in the style of an ASP.NET Core Web API with Entity Framework and Swashbuckle."""

import base64
import itertools
import re
import secrets
from datetime import UTC, datetime
from http import HTTPStatus
from typing import ClassVar

from routing import JSON, Api, Refusal
from serving import main
from shapes import Invalid, array, boolean, integer, record, ref, string

FAULTS = {
    "sort_applied_after_paging": "GET /api/Buildings",
    "update_resets_created_at": "PUT /api/Buildings/{id}",
    "unit_list_does_not_include_amenities": "GET /api/Buildings/{buildingId}/Units",
    "unit_lookup_ignores_building": "GET /api/Buildings/{buildingId}/Units/{id}",
    "update_keeps_removed_amenities": "PUT /api/Buildings/{buildingId}/Units/{id}",
    "soft_deleted_tenants_listed": "GET /api/Tenants",
    "update_does_not_map_phone_number": "PUT /api/Tenants/{id}",
    "total_count_taken_before_filters": "GET /api/Leases",
    "stale_row_version_accepted": "PUT /api/Leases/{id}",
    "termination_not_saved": "POST /api/Leases/{id}/terminate",
}
TOKENS = {"alice-token": "alice", "bob-token": "bob"}
PROBLEM_JSON = "application/problem+json"
INT32_MAX = 2**31 - 1


def int32(description=None, **keywords):
    return integer(description, format="int32", **keywords)


def dto(properties, required=()):
    return record(properties, required, additionalProperties=False)


def required_text(longest):
    return string(maxLength=longest, minLength=1)


PROBLEM = {
    "type": string(nullable=True),
    "title": string(nullable=True),
    "status": int32(nullable=True),
    "detail": string(nullable=True),
    "instance": string(nullable=True),
}


class AspNetApi(Api):
    key_schema = int32()
    error_schemas: ClassVar = {
        "ProblemDetails": record(PROBLEM, additionalProperties={}),
        "ValidationProblemDetails": record(
            PROBLEM | {"errors": {"type": "object", "additionalProperties": array(string()), "nullable": True}},
            additionalProperties={},
        ),
    }

    def error_name(self, status):
        return "ValidationProblemDetails" if status == 400 else "ProblemDetails"

    def error_body(self, status, message, field):
        problem = {
            "type": f"https://tools.ietf.org/html/rfc9110#section-15.5.{status - 399}",
            "title": HTTPStatus(status).phrase,
            "status": status,
            "traceId": f"00-{secrets.token_hex(16)}-{secrets.token_hex(8)}-00",
        }
        if status != 400:
            return problem | {"detail": message}
        member = field[0].upper() + field[1:] if field else "$"
        return problem | {"title": "One or more validation errors occurred.", "errors": {member: [message]}}

    def answer(self, request):
        status, body, headers = super().answer(request)
        return status, body, headers | ({"Content-Type": PROBLEM_JSON} if status >= 400 else {})

    def finish_document(self):
        """Gives the document Swashbuckle's form: tags and summaries, and no operation ids."""
        self.document["openapi"], self.document["info"]["version"] = "3.0.1", "v1"
        for path, operations in self.document["paths"].items():
            for operation in operations.values():
                del operation["operationId"]
                operation["tags"] = ["Units" if "/Units" in path else path.split("/")[2]]
                operation["summary"] = operation.pop("description")
                for declared in operation.get("parameters", ()):
                    declared.pop("description", None)
                for status, response in operation["responses"].items():
                    if int(status) >= 400:
                        response["content"] = {PROBLEM_JSON: response["content"][JSON]}


api = AspNetApi("Lettings API", "Buildings, units, tenants and leases of a letting agency.", FAULTS, TOKENS)

# Schemas

KEY = {"id": int32()}
FOREIGN_KEY = int32(minimum=1, maximum=INT32_MAX)
ROUTE_KEY = {"id": int32("Must match the id in the route.")}
AUDIT = {"createdAt": string(format="date-time"), "updatedAt": string(format="date-time", nullable=True)}
ROW_VERSION = {"rowVersion": string("Concurrency token.", format="byte")}
LEASE_STATUSES = ["Draft", "Active", "Terminated"]
BUILDING = {
    "name": required_text(100),
    "address": required_text(200),
    "city": required_text(80),
    "yearBuilt": int32(minimum=1600, maximum=2100, nullable=True),
}
UNIT = {
    "number": required_text(10),
    "bedrooms": int32(minimum=0, maximum=12),
    "monthlyRent": int32(minimum=1, maximum=100000),
    "isFurnished": boolean(default=False),
}
AMENITY_IDS = {"amenityIds": array(int32(), nullable=True, uniqueItems=True)}
TENANT = {
    "firstName": required_text(50),
    "lastName": required_text(50),
    "email": string(format="email", maxLength=256, minLength=1),
    "phoneNumber": string(maxLength=30, nullable=True),
}
LEASE_TERMS = {
    "startDate": string(format="date"),
    "endDate": string("Must not be before the start date.", format="date"),
    "monthlyRent": int32(minimum=1, maximum=100000),
    "notes": string(maxLength=500, nullable=True),
}
LEASE_PARTIES = {"unitId": FOREIGN_KEY, "tenantId": FOREIGN_KEY}
LEASE_STATE = {"status": ref("LeaseStatus"), "terminatedAt": string(format="date-time", nullable=True)}


def request_dto(properties):
    """Members that are not nullable and have no default are [Required]."""
    required = [name for name, member in properties.items() if not member.get("nullable") and "default" not in member]
    return dto(properties, required)


def response_dto(properties):
    """Response types carry no validation attributes."""
    kept = ("type", "format", "nullable", "items", "$ref")
    return dto({name: {word: member[word] for word in kept if word in member} for name, member in properties.items()})


def paged_result(name):
    counts = {member: int32() for member in ("pageNumber", "pageSize", "totalCount")}
    derived = {
        "totalPages": int32(readOnly=True),
        "hasPreviousPage": boolean(readOnly=True),
        "hasNextPage": boolean(readOnly=True),
    }
    return dto({"items": array(ref(name))} | counts | derived)


api.schemas |= {
    "AmenityDto": response_dto(KEY | {"name": string()}),
    "CreateAmenityRequest": request_dto({"name": required_text(60)}),
    "BuildingDto": response_dto(KEY | BUILDING | {"unitCount": int32()} | AUDIT),
    "CreateBuildingRequest": request_dto(BUILDING),
    "UpdateBuildingRequest": request_dto(ROUTE_KEY | BUILDING),
    "UnitDto": response_dto(KEY | {"buildingId": int32()} | UNIT | {"amenities": array(ref("AmenityDto"))} | AUDIT),
    "CreateUnitRequest": request_dto(UNIT | AMENITY_IDS),
    "UpdateUnitRequest": request_dto(ROUTE_KEY | UNIT | AMENITY_IDS),
    "TenantDto": response_dto(KEY | TENANT | AUDIT),
    "CreateTenantRequest": request_dto(TENANT),
    "UpdateTenantRequest": request_dto(ROUTE_KEY | TENANT),
    "LeaseStatus": string(enum=LEASE_STATUSES),
    "LeaseDto": response_dto(
        KEY | LEASE_PARTIES | {"tenantName": string()} | LEASE_TERMS | LEASE_STATE | AUDIT | ROW_VERSION
    ),
    "CreateLeaseRequest": request_dto(LEASE_PARTIES | LEASE_TERMS),
    "UpdateLeaseRequest": request_dto(ROUTE_KEY | LEASE_TERMS | ROW_VERSION),
    **{f"{name}PagedResult": paged_result(name) for name in ("BuildingDto", "UnitDto", "TenantDto", "LeaseDto")},
}


def list_parameters(sort_columns, **filters):
    common = {
        "PageNumber": int32(minimum=1, maximum=INT32_MAX, default=1),
        "PageSize": int32(minimum=1, maximum=100, default=10),
        "SortBy": string(enum=["Id", *sort_columns], default="Id"),
        "SortDescending": boolean(default=False),
    }
    return [{"name": name, "in": "query", "schema": schema} for name, schema in (filters | common).items()]


# Storage

tables = {name: [] for name in ("amenities", "buildings", "units", "tenants", "leases")}
identities = {name: itertools.count(1) for name in tables}
row_versions = itertools.count(2001)


def now():
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def next_row_version():
    return base64.b64encode(next(row_versions).to_bytes(8, "big")).decode()


def add(table, values):
    row = {"id": next(identities[table]), **values, "createdAt": now(), "updatedAt": None}
    tables[table].append(row)
    return row


def save(row, changes):
    row.update(changes, updatedAt=now())
    if "rowVersion" in row:
        row["rowVersion"] = next_row_version()


def where(table, **wanted):
    """The rows with these values. The global query filter hides soft-deleted ones."""
    return [row for row in tables[table] if not row.get("isDeleted") and wanted.items() <= row.items()]


def find(table, **wanted):
    for row in where(table, **wanted):
        return row
    raise Refusal(404, "The requested resource was not found.")


def check_reference(table, key, field):
    if not where(table, id=key):
        raise Invalid(field, f"No record with id {key} exists.")


def check_unique(rows, column, value, own=None):
    if any(row is not own and row[column].lower() == value.lower() for row in rows):
        raise Refusal(409, f"A record with this {column} already exists.")


def check_route_key(request, key):
    if request.body["id"] != key:
        raise Invalid("id", "The id in the body does not match the id in the route.")


def bound(request, members):
    """Model binding: members that were not sent are null."""
    return {name: request.body.get(name) for name in members}


def project(row, schema_name, **derived):
    values = row | derived
    return {name: values[name] for name in api.schemas[schema_name]["properties"]}


def created(request, view):
    request.response_headers["Location"] = f"{request.origin}{request.path}/{view['id']}"
    return view


def equal_to(rows, query, **columns):
    for name, column in columns.items():
        if name in query:
            rows = [row for row in rows if collated(row[column]) == collated(query[name])]
    return rows


def searched(rows, query, *columns):
    term = query.get("Search", "").lower()
    return [row for row in rows if any(term in row[column].lower() for column in columns)]


def collated(value):
    return value.lower() if isinstance(value, str) else value


def paged(rows, query, view, *, total=None, sorts_late=False):
    def ordered(some):
        name = query.get("SortBy", "Id")
        column = name[0].lower() + name[1:]
        return sorted(some, key=lambda row: collated(row[column]), reverse=query.get("SortDescending", False))

    number, size = query.get("PageNumber", 1), query.get("PageSize", 10)
    window = slice((number - 1) * size, number * size)
    items = ordered(rows[window]) if sorts_late else ordered(rows)[window]
    total = len(rows) if total is None else total
    pages = -(-total // size)
    return {
        "items": [view(row) for row in items],
        "pageNumber": number,
        "pageSize": size,
        "totalCount": total,
        "totalPages": pages,
        "hasPreviousPage": number > 1,
        "hasNextPage": number < pages,
    }


# Amenities


def amenity_view(amenity):
    return project(amenity, "AmenityDto")


@api.route("GET /api/Amenities", 200, array(ref("AmenityDto")))
def list_amenities(request):
    """Gets all amenities."""
    return [amenity_view(amenity) for amenity in where("amenities")]


@api.route("POST /api/Amenities", 201, ref("AmenityDto"), body=ref("CreateAmenityRequest"), errors=[409])
def create_amenity(request):
    """Creates an amenity. Names are unique."""
    check_unique(where("amenities"), "name", request.body["name"])
    return created(request, amenity_view(add("amenities", request.body)))


@api.route("GET /api/Amenities/{id}", 200, ref("AmenityDto"))
def get_amenity(request, key):
    """Gets an amenity by id."""
    return amenity_view(find("amenities", id=key))


@api.route("DELETE /api/Amenities/{id}", 204, errors=[409])
def delete_amenity(request, key):
    """Deletes an amenity that no unit uses."""
    amenity = find("amenities", id=key)
    if any(key in unit["amenityIds"] for unit in where("units")):
        raise Refusal(409, "The amenity is in use.")
    tables["amenities"].remove(amenity)


# Buildings


def building_view(building):
    return project(building, "BuildingDto", unitCount=len(where("units", buildingId=building["id"])))


@api.route(
    "GET /api/Buildings",
    200,
    ref("BuildingDtoPagedResult"),
    parameters=list_parameters(["Name", "City", "CreatedAt"], Search=string(), City=string()),
)
def list_buildings(request):
    """Gets a page of buildings, optionally searching by name or address."""
    rows = searched(equal_to(where("buildings"), request.query, City="city"), request.query, "name", "address")
    return paged(rows, request.query, building_view, sorts_late=api.has("sort_applied_after_paging"))


@api.route("POST /api/Buildings", 201, ref("BuildingDto"), body=ref("CreateBuildingRequest"))
def create_building(request):
    """Creates a building."""
    return created(request, building_view(add("buildings", bound(request, BUILDING))))


@api.route("GET /api/Buildings/{id}", 200, ref("BuildingDto"))
def get_building(request, key):
    """Gets a building by id."""
    return building_view(find("buildings", id=key))


@api.route("PUT /api/Buildings/{id}", 204, body=ref("UpdateBuildingRequest"))
def update_building(request, key):
    """Updates a building."""
    building = find("buildings", id=key)
    check_route_key(request, key)
    changes = bound(request, BUILDING)
    if api.has("update_resets_created_at"):  # Update() on a detached entity writes every column.
        changes["createdAt"] = "0001-01-01T00:00:00Z"
    save(building, changes)


@api.route("DELETE /api/Buildings/{id}", 204, errors=[409])
def delete_building(request, key):
    """Deletes a building that has no units."""
    building = find("buildings", id=key)
    if where("units", buildingId=key):
        raise Refusal(409, "The building still has units.")
    tables["buildings"].remove(building)


# Units

UNITS = "/api/Buildings/{buildingId}/Units"


def unit_view(unit):
    return project(unit, "UnitDto", amenities=[amenity_view(find("amenities", id=key)) for key in unit["amenityIds"]])


def unit_values(request, building_key, own=None):
    amenity_keys = request.body.get("amenityIds") or []
    for key in amenity_keys:
        check_reference("amenities", key, "amenityIds")
    check_unique(where("units", buildingId=building_key), "number", request.body["number"], own)
    return bound(request, UNIT) | {"buildingId": building_key, "amenityIds": amenity_keys}


@api.route(
    f"GET {UNITS}",
    200,
    ref("UnitDtoPagedResult"),
    parameters=list_parameters(
        ["Number", "Bedrooms", "MonthlyRent"], Bedrooms=int32(), IsFurnished=boolean(), MinRent=int32(), MaxRent=int32()
    ),
)
def list_units(request, building_key):
    """Gets a page of the units in a building."""
    find("buildings", id=building_key)
    query = request.query
    rows = equal_to(where("units", buildingId=building_key), query, Bedrooms="bedrooms", IsFurnished="isFurnished")
    rows = [row for row in rows if query.get("MinRent", 0) <= row["monthlyRent"] <= query.get("MaxRent", INT32_MAX)]
    if api.has("unit_list_does_not_include_amenities"):  # No Include() for the navigation property.
        rows = [row | {"amenityIds": []} for row in rows]
    return paged(rows, query, unit_view)


@api.route(f"POST {UNITS}", 201, ref("UnitDto"), body=ref("CreateUnitRequest"), errors=[409])
def create_unit(request, building_key):
    """Adds a unit to a building. Numbers are unique within a building."""
    find("buildings", id=building_key)
    return created(request, unit_view(add("units", unit_values(request, building_key))))


@api.route(f"GET {UNITS}/{{id}}", 200, ref("UnitDto"))
def get_unit(request, building_key, key):
    """Gets a unit of a building."""
    find("buildings", id=building_key)
    if api.has("unit_lookup_ignores_building"):  # FindAsync(id) knows only the primary key.
        return unit_view(find("units", id=key))
    return unit_view(find("units", id=key, buildingId=building_key))


@api.route(f"PUT {UNITS}/{{id}}", 204, body=ref("UpdateUnitRequest"), errors=[409])
def update_unit(request, building_key, key):
    """Updates a unit."""
    unit = find("units", id=key, buildingId=building_key)
    check_route_key(request, key)
    changes = unit_values(request, building_key, unit)
    if api.has("update_keeps_removed_amenities"):  # The collection was not loaded, so clearing it does nothing.
        changes["amenityIds"] = list(dict.fromkeys(unit["amenityIds"] + changes["amenityIds"]))
    save(unit, changes)


@api.route(f"DELETE {UNITS}/{{id}}", 204, errors=[409])
def delete_unit(request, building_key, key):
    """Deletes a unit that has no leases."""
    unit = find("units", id=key, buildingId=building_key)
    if where("leases", unitId=key):
        raise Refusal(409, "The unit has leases.")
    tables["units"].remove(unit)


# Tenants


def tenant_view(tenant):
    return project(tenant, "TenantDto")


def tenant_values(request, own=None):
    if not re.fullmatch(r"[^@\r\n]+@[^@\r\n]+", request.body["email"]):
        raise Invalid("email", "The Email field is not a valid e-mail address.")
    check_unique(where("tenants"), "email", request.body["email"], own)
    return bound(request, TENANT)


@api.route(
    "GET /api/Tenants",
    200,
    ref("TenantDtoPagedResult"),
    parameters=list_parameters(["FirstName", "LastName", "Email"], Search=string()),
)
def list_tenants(request):
    """Gets a page of tenants, optionally searching by first name, last name or email."""
    rows = tables["tenants"] if api.has("soft_deleted_tenants_listed") else where("tenants")
    return paged(searched(rows, request.query, "firstName", "lastName", "email"), request.query, tenant_view)


@api.route("POST /api/Tenants", 201, ref("TenantDto"), body=ref("CreateTenantRequest"), errors=[409])
def create_tenant(request):
    """Creates a tenant. Email addresses are unique."""
    return created(request, tenant_view(add("tenants", tenant_values(request) | {"isDeleted": False})))


@api.route("GET /api/Tenants/{id}", 200, ref("TenantDto"))
def get_tenant(request, key):
    """Gets a tenant by id."""
    return tenant_view(find("tenants", id=key))


@api.route("PUT /api/Tenants/{id}", 204, body=ref("UpdateTenantRequest"), errors=[409])
def update_tenant(request, key):
    """Updates a tenant."""
    tenant = find("tenants", id=key)
    check_route_key(request, key)
    changes = tenant_values(request, tenant)
    if api.has("update_does_not_map_phone_number"):  # The mapping profile misses a member.
        del changes["phoneNumber"]
    save(tenant, changes)


@api.route("DELETE /api/Tenants/{id}", 204, errors=[409])
def delete_tenant(request, key):
    """Deletes a tenant who has no leases."""
    tenant = find("tenants", id=key)
    if where("leases", tenantId=key):
        raise Refusal(409, "The tenant has leases.")
    save(tenant, {"isDeleted": True})


# Leases


def lease_view(lease):
    tenant = find("tenants", id=lease["tenantId"])
    return project(lease, "LeaseDto", tenantName=f"{tenant['firstName']} {tenant['lastName']}")


def lease_terms(request):
    if request.body["endDate"] < request.body["startDate"]:
        raise Invalid("endDate", "The end date must not be before the start date.")
    return bound(request, LEASE_TERMS)


def add_lease(values):
    return add("leases", {"status": "Draft", "terminatedAt": None, "rowVersion": next_row_version()} | values)


def find_lease(key, *statuses):
    lease = find("leases", id=key)
    if lease["status"] not in statuses:
        raise Refusal(409, f"This is not allowed for a lease with status {lease['status']}.")
    return lease


@api.route(
    "GET /api/Leases",
    200,
    ref("LeaseDtoPagedResult"),
    parameters=list_parameters(
        ["StartDate", "EndDate", "MonthlyRent"],
        UnitId=int32(),
        TenantId=int32(),
        Status=string(enum=LEASE_STATUSES),
        StartDateFrom=string(format="date"),
        StartDateTo=string(format="date"),
    ),
)
def list_leases(request):
    """Gets a page of leases."""
    query = request.query
    rows = equal_to(where("leases"), query, UnitId="unitId", TenantId="tenantId", Status="status")
    earliest, latest = query.get("StartDateFrom", "0001-01-01"), query.get("StartDateTo", "9999-12-31")
    rows = [row for row in rows if earliest <= row["startDate"] <= latest]
    total = len(where("leases") if api.has("total_count_taken_before_filters") else rows)
    return paged(rows, query, lease_view, total=total)


@api.route("POST /api/Leases", 201, ref("LeaseDto"), body=ref("CreateLeaseRequest"))
def create_lease(request):
    """Creates a draft lease."""
    check_reference("units", request.body["unitId"], "unitId")
    check_reference("tenants", request.body["tenantId"], "tenantId")
    return created(request, lease_view(add_lease(bound(request, LEASE_PARTIES) | lease_terms(request))))


@api.route("GET /api/Leases/{id}", 200, ref("LeaseDto"))
def get_lease(request, key):
    """Gets a lease by id."""
    return lease_view(find("leases", id=key))


@api.route("PUT /api/Leases/{id}", 200, ref("LeaseDto"), body=ref("UpdateLeaseRequest"), errors=[409])
def update_lease(request, key):
    """Updates a draft lease. Returns 409 if it was modified since it was loaded."""
    lease = find_lease(key, "Draft")
    check_route_key(request, key)
    terms = lease_terms(request)
    try:
        base64.b64decode(request.body["rowVersion"], validate=True)
    except ValueError as error:
        raise Invalid("rowVersion", "The value is not valid Base64.") from error
    # The fault: the client's token is never set as the entry's OriginalValue.
    if request.body["rowVersion"] != lease["rowVersion"] and not api.has("stale_row_version_accepted"):
        raise Refusal(409, "The lease was modified by another user.")
    save(lease, terms)
    return lease_view(lease)


@api.route("DELETE /api/Leases/{id}", 204, errors=[409])
def delete_lease(request, key):
    """Deletes a lease that is not active."""
    tables["leases"].remove(find_lease(key, "Draft", "Terminated"))


@api.route("POST /api/Leases/{id}/activate", 200, ref("LeaseDto"), errors=[409])
def activate_lease(request, key):
    """Activates a draft lease, unless it overlaps an active lease of the same unit."""
    lease = find_lease(key, "Draft")
    for other in where("leases", unitId=lease["unitId"], status="Active"):
        if other["startDate"] <= lease["endDate"] and lease["startDate"] <= other["endDate"]:
            raise Refusal(409, "The unit is already let in this period.")
    save(lease, {"status": "Active"})
    return lease_view(lease)


@api.route("POST /api/Leases/{id}/terminate", 200, ref("LeaseDto"), errors=[409])
def terminate_lease(request, key):
    """Terminates an active lease."""
    lease = find_lease(key, "Active")
    if api.has("termination_not_saved"):  # Loaded with AsNoTracking(), so the change goes to a copy.
        lease = dict(lease)
    save(lease, {"status": "Terminated", "terminatedAt": now()})
    return lease_view(lease)


def seed():
    for name in ("Balcony", "Parking space", "Dishwasher"):
        add("amenities", {"name": name})
    for values in (
        ("Maltings Court", "14 Brewery Lane", "Leeds", 1908),
        ("Quayside House", "2 Dock Street", "Bristol", 2016),
        ("Alder Mansions", "71 Park Road", "Leeds", None),
    ):
        add("buildings", dict(zip(BUILDING, values, strict=False)))
    for values in (
        ("1A", 1, 825, False, 1, [3]),
        ("2B", 2, 1100, True, 1, [1, 3]),
        ("101", 0, 950, True, 2, []),
        ("402", 3, 1900, False, 2, [1, 2]),
    ):
        add("units", dict(zip([*UNIT, "buildingId", "amenityIds"], values, strict=False)))
    for values in (
        ("Priya", "Nair", "priya.nair@example.com", "0113 496 0101"),
        ("Tomas", "Berg", "tomas.berg@example.com", None),
        ("Grace", "Okafor", "grace.okafor@example.com", "0117 496 0177"),
    ):
        add("tenants", dict(zip(TENANT, values, strict=False)) | {"isDeleted": False})
    for values in (
        (1, 1, "2024-03-01", "2027-02-28", 825, None, "Active"),
        (4, 3, "2024-09-15", "2026-09-14", 1850, "One cat allowed.", "Active"),
        (2, 2, "2026-01-01", "2026-12-31", 1100, "Awaiting references.", "Draft"),
    ):
        add_lease(dict(zip([*LEASE_PARTIES, *LEASE_TERMS, "status"], values, strict=False)))


if __name__ == "__main__":
    seed()
    api.finish_document()
    main(api, tables)
