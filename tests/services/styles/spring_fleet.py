"""A pool of company vehicles, in the style of a Spring Boot application (Spring Data JPA) documented by springdoc."""

import re
import sys
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path
from typing import ClassVar

sys.path.insert(0, str(Path(__file__).resolve().parent))

from routing import Api, Refusal
from serving import main
from shapes import Invalid, array, boolean, integer, parameter, partial, record, ref, string

# Each name is the fault's one-line description. The value is the operation at fault.
FAULTS = {
    "depot-update-conflicts-with-its-own-unchanged-name": "PUT /api/depots/{id}",
    "depot-update-does-not-evict-the-cached-depot": "PUT /api/depots/{id}",
    "vehicle-search-matches-on-model-bypass-the-other-filters": "GET /api/vehicles",
    "vehicle-update-wipes-the-creation-time": "PUT /api/vehicles/{id}",
    "vehicle-patch-resets-an-omitted-electric-flag-to-false": "PATCH /api/vehicles/{id}",
    "inspection-update-skips-bean-validation": "PUT /api/vehicles/{vehicleId}/inspections/{id}",
    "deleted-inspection-stays-for-lack-of-orphan-removal": "DELETE /api/vehicles/{vehicleId}/inspections/{id}",
    "reservation-totals-count-only-as-far-as-the-current-page": "GET /api/reservations",
    "reservation-update-refused-for-overlap-is-not-rolled-back": "PUT /api/reservations/{id}",
    "reservation-cancel-is-answered-but-never-saved": "POST /api/reservations/{id}/cancel",
}


def now():
    return datetime.now(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def int32(**keywords):
    return integer(format="int32", **keywords)


def int64(**keywords):
    return integer(format="int64", **keywords)


def unconstrained(fields):
    """The same members without their Bean Validation limits."""
    limits = {"minLength", "maxLength", "minimum", "maximum"}
    return {name: {key: value for key, value in each.items() if key not in limits} for name, each in fields.items()}


class SpringApi(Api):
    key_schema = int64()
    error_schemas: ClassVar = {
        "ApiError": record(
            {
                "timestamp": string(format="date-time"),
                "status": int32(),
                "error": string(),
                "message": string(),
                "path": string(),
            }
        )
    }

    def error_name(self, status):
        return "ApiError"

    def error_body(self, status, message, field):
        message = f"{field}: {message}" if field else message
        return {"timestamp": now(), "status": status, "error": HTTPStatus(status).phrase, "message": message}

    def answer(self, request):
        status, body, headers = super().answer(request)
        return status, body | {"path": request.path} if status >= 400 else body, headers

    def read_body(self, request, route):
        if route.handler is update_inspection and self.has("inspection-update-skips-bean-validation"):
            route = replace(route, body=record(unconstrained(INSPECTION_FIELDS), INSPECTION_REQUIRED))
        return super().read_body(request, route)


api = SpringApi(
    "Fleet API",
    "Company vehicle pool. Depots, vehicles and inspections are shared; a reservation belongs to its driver.",
    FAULTS,
    {"alice-token": "alice", "bob-token": "bob"},
)
tables = {"depots": [], "vehicles": [], "inspections": [], "reservations": []}
last_ids = Counter()
depot_cache = {}

# Schemas. Jackson leaves out null members.

TYPES = ["CAR", "VAN", "TRUCK"]
STATUSES = ["BOOKED", "ACTIVE", "COMPLETED", "CANCELLED"]
DEPOT_FIELDS = {
    "name": string(minLength=1, maxLength=80),
    "city": string(minLength=1, maxLength=80),
    "phone": string(minLength=0, maxLength=30),
}
VEHICLE_FIELDS = {
    "licensePlate": string(minLength=2, maxLength=20),
    "make": string(minLength=1, maxLength=50),
    "model": string(minLength=1, maxLength=50),
    "type": string(enum=TYPES),
    "seats": int32(minimum=1, maximum=9),
    "electric": boolean(),
    "color": string(minLength=0, maxLength=30),
    "depotId": int64(),
}
INSPECTION_FIELDS = {
    "inspectedOn": string(format="date"),
    "odometerKm": int32(minimum=0, maximum=2000000),
    "result": string(enum=["PASSED", "FAILED"]),
    "notes": string(minLength=0, maxLength=255),
}
INSPECTION_REQUIRED = ["inspectedOn", "odometerKm", "result"]
RESERVATION_FIELDS = {
    "vehicleId": int64(),
    "startDate": string(format="date"),
    "endDate": string(format="date"),
    "purpose": string(minLength=0, maxLength=255),
}
VEHICLE_REQUIRED = [name for name in VEHICLE_FIELDS if name != "color"]
VERSION = {"version": int64()}


def response(fields):
    stamps = {"createdAt": string(format="date-time"), "updatedAt": string(format="date-time")}
    return record({"id": int64(), **unconstrained(fields), **stamps})


def page_schema(name):
    return record(
        {
            "content": array(ref(name)),
            "pageable": ref("PageableObject"),
            "sort": ref("SortObject"),
            "totalElements": int64(),
            **{member: int32() for member in ("totalPages", "size", "number", "numberOfElements")},
            **{member: boolean() for member in ("first", "last", "empty")},
        }
    )


api.schemas.update(
    DepotRequest=record(DEPOT_FIELDS, ["name", "city"]),
    DepotResponse=response(DEPOT_FIELDS),
    CreateVehicleRequest=record(VEHICLE_FIELDS, VEHICLE_REQUIRED),
    UpdateVehicleRequest=record(VEHICLE_FIELDS | VERSION, [*VEHICLE_REQUIRED, "version"]),
    PatchVehicleRequest=partial(record(VEHICLE_FIELDS | VERSION)),
    VehicleResponse=response(VEHICLE_FIELDS | VERSION),
    InspectionRequest=record(INSPECTION_FIELDS, INSPECTION_REQUIRED),
    InspectionResponse=response({"vehicleId": int64(), **INSPECTION_FIELDS}),
    ReservationRequest=record(RESERVATION_FIELDS, ["vehicleId", "startDate", "endDate"]),
    CompleteReservationRequest=record({"distanceKm": int32(minimum=0, maximum=100000)}, ["distanceKm"]),
    ReservationResponse=response(
        RESERVATION_FIELDS | {"driver": string(), "status": string(enum=STATUSES), "distanceKm": int32()}
    ),
    PageVehicleResponse=page_schema("VehicleResponse"),
    PageReservationResponse=page_schema("ReservationResponse"),
    SortObject=record({"empty": boolean(), "sorted": boolean(), "unsorted": boolean()}),
    PageableObject=record(
        {
            "offset": int64(),
            "pageNumber": int32(),
            "pageSize": int32(),
            "paged": boolean(),
            "unpaged": boolean(),
            "sort": ref("SortObject"),
        }
    ),
)
PAGEABLE = [
    parameter("page", integer(minimum=0, default=0), "Zero-based page index (0..N)"),
    parameter("size", integer(minimum=1, default=20), "The size of the page to be returned"),
    parameter(
        "sort",
        array(string()),
        "Sorting criteria in the format: property,(asc|desc). Default sort order is ascending. "
        "Multiple sort criteria are supported.",
    ),
]
LOCATION = {"Location": "URI of the created resource"}

# Repositories


def insert(table, **fields):
    last_ids[table] += 1
    moment = now()
    tables[table].append({"id": last_ids[table], **fields, "createdAt": moment, "updatedAt": moment})
    return tables[table][-1]


def created(request, entity):
    request.response_headers["Location"] = f"{request.origin}{request.path}/{entity['id']}"
    return entity


def find_all(table, **conditions):
    return [row for row in tables[table] if all(row[name] == value for name, value in conditions.items())]


def find(table, key, **scope):
    for entity in find_all(table, id=key, **scope):
        return entity
    raise Refusal(404, f"{table[:-1].title()} not found with id: {key}")


def save(entity, changes):
    """Like Hibernate, this writes only a dirty entity. None clears a member."""
    if any(entity.get(name) != value for name, value in changes.items()):
        entity.update(changes, updatedAt=now())
        for name in [name for name, value in changes.items() if value is None]:
            del entity[name]
        if "version" in entity:
            entity["version"] += 1
    return entity


def whole(fields, body):
    """The changes that a PUT makes: what is left out is cleared."""
    return {name: body.get(name) for name in fields}


def require_unique(table, name, value, entity=None):
    if any(other is not entity for other in find_all(table, **{name: value})):
        raise Refusal(409, f"{table[:-1].title()} already exists with {name}: {value}")


def given(query, *names):
    return {name: query[name] for name in names if name in query}


def sort_orders(criteria, schema_name):
    orders = []
    for criterion in criteria:
        names = [piece for piece in criterion.split(",") if piece]
        direction = names.pop().lower() if names and names[-1].lower() in ("asc", "desc") else "asc"
        for name in names:
            if name not in api.schemas[schema_name]["properties"]:
                raise Invalid("sort", f"No property '{name}' found")
            orders.append((name, direction))
    return orders


def page_of(rows, query, schema_name, count_rows=True):
    number, size = min(query.get("page", 0), 2**31 - 1), min(query.get("size", 20), 2000)
    orders = sort_orders(query.get("sort", []), schema_name)
    for name, direction in reversed(orders):
        rows = sorted(rows, key=lambda row: (name not in row, row.get(name, 0)), reverse=direction == "desc")
    offset = number * size
    content = rows[offset : offset + size]
    # PageImpl raises a total that is too small to the end of the page it holds.
    total = len(rows) if count_rows else offset + len(content) if content else 0
    total_pages = -(-total // size)
    sort = {"empty": not orders, "sorted": bool(orders), "unsorted": not orders}
    pageable = {"offset": offset, "pageNumber": number, "pageSize": size, "paged": True, "unpaged": False, "sort": sort}
    return {
        "content": content,
        "pageable": pageable,
        "sort": sort,
        "totalElements": total,
        "totalPages": total_pages,
        "size": size,
        "number": number,
        "numberOfElements": len(content),
        "first": number == 0,
        "last": number + 1 >= total_pages,
        "empty": not content,
    }


# Depots

DEPOTS = "/api/depots"
DEPOT = DEPOTS + "/{id}"


@api.route(f"GET {DEPOTS}", 200, array(ref("DepotResponse")))
def get_all_depots(request):
    """Get all depots"""
    return tables["depots"]


@api.route(f"POST {DEPOTS}", 201, ref("DepotResponse"), body=ref("DepotRequest"), errors=[409], headers=LOCATION)
def create_depot(request):
    """Create a depot with a unique name"""
    require_unique("depots", "name", request.body["name"])
    return created(request, insert("depots", **request.body))


@api.route(f"GET {DEPOT}", 200, ref("DepotResponse"))
def get_depot(request, key):
    """Get a depot by id"""
    if key not in depot_cache:  # @Cacheable
        depot_cache[key] = dict(find("depots", key))
    return depot_cache[key]


@api.route(f"PUT {DEPOT}", 200, ref("DepotResponse"), body=ref("DepotRequest"), errors=[409])
def update_depot(request, key):
    """Update a depot"""
    depot = find("depots", key)
    exempt = None if api.has("depot-update-conflicts-with-its-own-unchanged-name") else depot
    require_unique("depots", "name", request.body["name"], exempt)
    if not api.has("depot-update-does-not-evict-the-cached-depot"):
        depot_cache.pop(key, None)
    return save(depot, whole(DEPOT_FIELDS, request.body))


@api.route(f"DELETE {DEPOT}", 204, errors=[409])
def delete_depot(request, key):
    """Delete a depot that has no vehicles"""
    depot = find("depots", key)
    if find_all("vehicles", depotId=key):
        raise Refusal(409, "Depot still has vehicles")
    tables["depots"].remove(depot)
    depot_cache.pop(key, None)


@api.route(f"GET {DEPOT}/vehicles", 200, ref("PageVehicleResponse"), parameters=PAGEABLE)
def get_depot_vehicles(request, key):
    """Get the vehicles of a depot"""
    return page_of(find_all("vehicles", depotId=find("depots", key)["id"]), request.query, "VehicleResponse")


# Vehicles

VEHICLES = "/api/vehicles"
VEHICLE = VEHICLES + "/{id}"
VEHICLE_FILTERS = [
    parameter("search", string(), "Text to look for in the make or the model"),
    parameter("depotId", int64(), "Filter by depot"),
    parameter("type", string(enum=TYPES), "Filter by type"),
    parameter("electric", boolean(), "Filter by electric drive"),
]


def change_vehicle(vehicle, changes, version):
    if version not in (None, vehicle["version"]):
        raise Refusal(409, "Row was updated or deleted by another transaction")
    changed = vehicle | changes
    find("depots", changed["depotId"])
    require_unique("vehicles", "licensePlate", changed["licensePlate"], vehicle)
    return save(vehicle, changes)


@api.route(f"GET {VEHICLES}", 200, ref("PageVehicleResponse"), parameters=VEHICLE_FILTERS + PAGEABLE)
def search_vehicles(request):
    """Search vehicles"""
    filtered = find_all("vehicles", **given(request.query, "depotId", "type", "electric"))
    text = request.query.get("search", "").lower()

    def matches(vehicle):
        in_make, in_model = text in vehicle["make"].lower(), text in vehicle["model"].lower()
        if text and api.has("vehicle-search-matches-on-model-bypass-the-other-filters"):
            return (vehicle in filtered and in_make) or in_model  # The JPQL lacks brackets around its OR.
        return vehicle in filtered and (in_make or in_model)

    return page_of(list(filter(matches, tables["vehicles"])), request.query, "VehicleResponse")


@api.route(
    f"POST {VEHICLES}",
    201,
    ref("VehicleResponse"),
    body=ref("CreateVehicleRequest"),
    errors=[404, 409],
    headers=LOCATION,
)
def create_vehicle(request):
    """Register a vehicle with a unique license plate"""
    find("depots", request.body["depotId"])
    require_unique("vehicles", "licensePlate", request.body["licensePlate"])
    return created(request, insert("vehicles", **request.body, version=0))


@api.route(f"GET {VEHICLE}", 200, ref("VehicleResponse"))
def get_vehicle(request, key):
    """Get a vehicle by id"""
    return find("vehicles", key)


@api.route(f"PUT {VEHICLE}", 200, ref("VehicleResponse"), body=ref("UpdateVehicleRequest"), errors=[409])
def update_vehicle(request, key):
    """Update a vehicle"""
    changes = whole(VEHICLE_FIELDS, request.body)
    if api.has("vehicle-update-wipes-the-creation-time"):
        changes["createdAt"] = None  # A fresh entity mapped from the DTO is merged over the stored one.
    return change_vehicle(find("vehicles", key), changes, request.body["version"])


@api.route(f"PATCH {VEHICLE}", 200, ref("VehicleResponse"), body=ref("PatchVehicleRequest"), errors=[409])
def patch_vehicle(request, key):
    """Partially update a vehicle"""
    changes = given(request.body, *VEHICLE_FIELDS)
    if api.has("vehicle-patch-resets-an-omitted-electric-flag-to-false"):
        changes.setdefault("electric", False)  # The DTO has a primitive boolean.
    return change_vehicle(find("vehicles", key), changes, request.body.get("version"))


@api.route(f"DELETE {VEHICLE}", 204, errors=[409])
def delete_vehicle(request, key):
    """Delete a vehicle that has no reservations"""
    vehicle = find("vehicles", key)
    if find_all("reservations", vehicleId=key):
        raise Refusal(409, "Vehicle still has reservations")
    for inspection in find_all("inspections", vehicleId=key):
        tables["inspections"].remove(inspection)
    tables["vehicles"].remove(vehicle)


# Inspections

INSPECTIONS = VEHICLES + "/{vehicleId}/inspections"
INSPECTION = INSPECTIONS + "/{id}"


@api.route(f"GET {INSPECTIONS}", 200, array(ref("InspectionResponse")))
def get_inspections(request, vehicle_id):
    """Get the inspections of a vehicle"""
    return find_all("inspections", vehicleId=find("vehicles", vehicle_id)["id"])


@api.route(f"POST {INSPECTIONS}", 201, ref("InspectionResponse"), body=ref("InspectionRequest"), headers=LOCATION)
def create_inspection(request, vehicle_id):
    """Record an inspection"""
    return created(request, insert("inspections", vehicleId=find("vehicles", vehicle_id)["id"], **request.body))


@api.route(f"GET {INSPECTION}", 200, ref("InspectionResponse"))
def get_inspection(request, vehicle_id, key):
    """Get an inspection by id"""
    return find("inspections", key, vehicleId=vehicle_id)


@api.route(f"PUT {INSPECTION}", 200, ref("InspectionResponse"), body=ref("InspectionRequest"))
def update_inspection(request, vehicle_id, key):
    """Update an inspection"""
    return save(find("inspections", key, vehicleId=vehicle_id), whole(INSPECTION_FIELDS, request.body))


@api.route(f"DELETE {INSPECTION}", 204)
def delete_inspection(request, vehicle_id, key):
    """Delete an inspection"""
    inspection = find("inspections", key, vehicleId=vehicle_id)
    if not api.has("deleted-inspection-stays-for-lack-of-orphan-removal"):
        tables["inspections"].remove(inspection)


# Reservations

RESERVATIONS = "/api/reservations"
RESERVATION = RESERVATIONS + "/{id}"
RESERVATION_FILTERS = [
    parameter("status", string(enum=STATUSES), "Filter by status"),
    parameter("vehicleId", int64(), "Filter by vehicle"),
    parameter("from", string(format="date"), "Earliest start date, inclusive"),
    parameter("to", string(format="date"), "Latest start date, inclusive"),
]


def own_reservation(request, key, *allowed_statuses):
    reservation = find("reservations", key)
    if reservation["driver"] != request.user:
        raise Refusal(403, "Access Denied")
    if allowed_statuses and reservation["status"] not in allowed_statuses:
        raise Refusal(409, f"Reservation is {reservation['status']}")
    return reservation


def validate_booking(booking):
    if booking["endDate"] < booking["startDate"]:
        raise Invalid("endDate", "must not be before startDate")
    find("vehicles", booking["vehicleId"])


def require_free(booking, reservation=None):
    for other in find_all("reservations", vehicleId=booking["vehicleId"]):
        overlaps = other["startDate"] <= booking["endDate"] and booking["startDate"] <= other["endDate"]
        if overlaps and other is not reservation and other["status"] in ("BOOKED", "ACTIVE"):
            raise Refusal(409, "Vehicle is already reserved for these dates")


@api.route(f"GET {RESERVATIONS}", 200, ref("PageReservationResponse"), parameters=RESERVATION_FILTERS + PAGEABLE)
def get_my_reservations(request):
    """Get the reservations of the current user"""
    query = request.query
    rows = find_all("reservations", driver=request.user, **given(query, "status", "vehicleId"))
    rows = [row for row in rows if query.get("from", "") <= row["startDate"] <= query.get("to", "9999-12-31")]
    count_rows = not api.has("reservation-totals-count-only-as-far-as-the-current-page")
    return page_of(rows, query, "ReservationResponse", count_rows)


@api.route(
    f"POST {RESERVATIONS}",
    201,
    ref("ReservationResponse"),
    body=ref("ReservationRequest"),
    errors=[404, 409],
    headers=LOCATION,
)
def create_reservation(request):
    """Reserve a vehicle that is free from the start date through the end date"""
    validate_booking(request.body)
    require_free(request.body)
    return created(request, insert("reservations", **request.body, driver=request.user, status="BOOKED"))


@api.route(f"GET {RESERVATION}", 200, ref("ReservationResponse"), errors=[403])
def get_reservation(request, key):
    """Get a reservation by id"""
    return own_reservation(request, key)


@api.route(f"PUT {RESERVATION}", 200, ref("ReservationResponse"), body=ref("ReservationRequest"), errors=[403, 409])
def update_reservation(request, key):
    """Update a booked reservation"""
    reservation, changes = own_reservation(request, key, "BOOKED"), whole(RESERVATION_FIELDS, request.body)
    validate_booking(changes)
    if api.has("reservation-update-refused-for-overlap-is-not-rolled-back"):
        save(reservation, changes)  # A checked exception lets the transaction commit the managed entity.
    require_free(changes, reservation)
    return save(reservation, changes)


@api.route(f"DELETE {RESERVATION}", 204, errors=[403, 409])
def delete_reservation(request, key):
    """Delete a reservation that is not active"""
    tables["reservations"].remove(own_reservation(request, key, "BOOKED", "COMPLETED", "CANCELLED"))


@api.route(f"POST {RESERVATION}/start", 200, ref("ReservationResponse"), errors=[403, 409])
def start_reservation(request, key):
    """Start a booked reservation"""
    return save(own_reservation(request, key, "BOOKED"), {"status": "ACTIVE"})


@api.route(
    f"POST {RESERVATION}/complete",
    200,
    ref("ReservationResponse"),
    body=ref("CompleteReservationRequest"),
    errors=[403, 409],
)
def complete_reservation(request, key):
    """Complete an active reservation"""
    return save(own_reservation(request, key, "ACTIVE"), {"status": "COMPLETED", **request.body})


@api.route(f"POST {RESERVATION}/cancel", 200, ref("ReservationResponse"), errors=[403, 409])
def cancel_reservation(request, key):
    """Cancel a booked reservation"""
    reservation = own_reservation(request, key, "BOOKED")
    if api.has("reservation-cancel-is-answered-but-never-saved"):
        reservation = dict(reservation)  # Without @Transactional the entity is detached.
    return save(reservation, {"status": "CANCELLED"})


def seed():
    insert("depots", name="Harbour Yard", city="Hamburg", phone="+49 40 5550100")
    insert("depots", name="North Gate", city="Bremen")
    for values in [
        ("HH-FL 101", "Volkswagen", "Golf", "CAR", 5, False, "Blue", 1),
        ("HH-FL 102", "Renault", "Kangoo", "VAN", 2, True, "White", 1),
        ("HH-FL 103", "Nissan", "Leaf", "CAR", 5, True, "Red", 1),
        ("HB-FL 201", "Volkswagen", "Golf", "CAR", 5, False, "Grey", 2),
        ("HB-FL 202", "Iveco", "Daily", "TRUCK", 3, False, "White", 2),
    ]:
        insert("vehicles", **dict(zip(VEHICLE_FIELDS, values, strict=True)), version=0)
    insert("inspections", vehicleId=1, inspectedOn="2024-03-12", odometerKm=41200, result="FAILED", notes="Worn tyres")
    insert("inspections", vehicleId=1, inspectedOn="2024-03-19", odometerKm=41260, result="PASSED")
    insert("inspections", vehicleId=5, inspectedOn="2024-06-04", odometerKm=98050, result="PASSED")
    for values, extra in [
        ((1, "2024-09-02", "2024-09-04", "Trade fair"), {"driver": "alice", "status": "COMPLETED", "distanceKm": 412}),
        ((1, "2030-05-06", "2030-05-08", "Site visit"), {"driver": "alice", "status": "BOOKED"}),
        ((2, "2030-06-10", "2030-06-10", "Office move"), {"driver": "alice", "status": "BOOKED"}),
        ((1, "2030-05-13", "2030-05-17", "Customer tour"), {"driver": "bob", "status": "BOOKED"}),
        ((5, "2030-07-01", "2030-07-02", "Delivery"), {"driver": "bob", "status": "CANCELLED"}),
    ]:
        insert("reservations", **dict(zip(RESERVATION_FIELDS, values, strict=True)), **extra)


def finish_document():
    """Gives the operations springdoc's ids, summaries and controller tags."""
    for path, operations in api.document["paths"].items():
        resource = "inspections" if "inspections" in path else path.split("/")[2]
        for operation in operations.values():
            operation["operationId"] = re.sub(r"_(.)", lambda match: match[1].upper(), operation["operationId"])
            operation.update(summary=operation.pop("description"), tags=[f"{resource[:-1]}-controller"])
            for declared in operation.get("parameters", []):
                if declared["in"] == "path":
                    del declared["description"]


if __name__ == "__main__":
    seed()
    finish_document()
    main(api, tables)
