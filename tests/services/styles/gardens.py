#!/usr/bin/env python3
"""Gardens, their plants and a watering log, in the style of FastAPI with SQLModel."""

import sys
from datetime import UTC, datetime
from pathlib import Path
from uuid import NAMESPACE_URL, uuid4, uuid5

sys.path.insert(0, str(Path(__file__).resolve().parent))

from fastapi_style import PAGING, FastApi, get_or_404, page, stamp
from routing import Refusal
from serving import main
from shapes import boolean, instant, integer, parameter, partial, string

FAULTS = {
    "patch-resets-unset-fields": "PATCH /api/v1/plants/{plant_id}",
    "patch-ignores-null": "PATCH /api/v1/gardens/{garden_id}",
    "count-ignores-filters": "GET /api/v1/gardens/",
    "false-filter-ignored": "GET /api/v1/plants/",
    "owner-not-checked": "GET /api/v1/plants/{plant_id}/waterings/",
    "action-not-committed": "POST /api/v1/plants/{plant_id}/archive",
    "offset-dropped-from-time": "POST /api/v1/plants/{plant_id}/waterings/",
    "delete-leaves-orphans": "DELETE /api/v1/gardens/{garden_id}",
    "limit-used-as-end": "GET /api/v1/plants/",
    "join-repeats-rows": "GET /api/v1/gardens/{garden_id}/plants/",
}


def fixed_id(name):
    return str(uuid5(NAMESPACE_URL, name))


users = [{"id": fixed_id(name), "email": f"{name}@example.com", "full_name": name.title()} for name in ("alice", "bob")]
gardens, plants, waterings = [], [], []
api = FastApi(
    "Gardens",
    "Each user has their own gardens, plants and waterings. Lists hold only the current user's rows, oldest first "
    "unless they say otherwise. A row of another user is a 403.",
    FAULTS,
    {"alice-token": users[0], "bob-token": users[1]},
)

GENERATED = {"id": string(format="uuid"), "owner_id": string(format="uuid"), "created_at": string(format="date-time")}
GARDEN = {
    "name": string(minLength=1, maxLength=255),
    "description": string(maxLength=255, nullable=True, default=None),
    "is_indoor": boolean(default=False),
}
PLANT = {
    "garden_id": string("One of the current user's gardens.", format="uuid"),
    "name": string(minLength=1, maxLength=255),
    "light": string(enum=["sun", "partial", "shade"], default="sun"),
    "height_cm": integer(minimum=0, maximum=10000, default=0),
    "is_edible": boolean(default=False),
    "planted_on": string(format="date", nullable=True, default=None),
}
WATERING = {
    "amount_ml": integer(minimum=1, maximum=100000),
    "watered_at": string("Any offset is accepted. The same instant is returned in UTC.", format="date-time"),
    "note": string(maxLength=255, nullable=True, default=None),
}


def public_model(name, fields):
    return api.model(name, fields | GENERATED, [*fields, *GENERATED])


def update_model(name, fields):
    return api.model(name, partial({"properties": fields})["properties"])


Message = api.model("Message", {"message": string()}, ["message"])
UserPublic = api.model(
    "UserPublic", {"id": string(format="uuid"), "email": string(format="email"), "full_name": string()}, users[0]
)
GardenCreate = api.model("GardenCreate", GARDEN, ["name"])
GardenUpdate = update_model("GardenUpdate", GARDEN)
GardenPublic = public_model("GardenPublic", GARDEN)
GardensPublic = api.page_model("GardensPublic", GardenPublic)
PlantCreate = api.model("PlantCreate", PLANT, ["garden_id", "name"])
PlantUpdate = update_model("PlantUpdate", PLANT)
PlantPublic = public_model("PlantPublic", PLANT | {"is_archived": boolean()})
PlantsPublic = api.page_model("PlantsPublic", PlantPublic)
WateringCreate = api.model("WateringCreate", WATERING, ["amount_ml", "watered_at"])
WateringPublic = public_model("WateringPublic", WATERING | {"plant_id": string(format="uuid")})
WateringsPublic = api.page_model("WateringsPublic", WateringPublic)

NAME_SEARCH = parameter("q", string(maxLength=255), "Only rows whose name contains this text, in any case.")


def defaults(fields):
    return {name: schema["default"] for name, schema in fields.items() if "default" in schema}


def add(rows, user, fields):
    rows.append({"id": str(uuid4()), "owner_id": user["id"], "created_at": stamp(), **fields})
    return rows[-1]


def where(rows, **wanted):
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def owned(request, rows, kind, key):
    row = get_or_404(rows, kind, key)
    if row["owner_id"] != request.user["id"]:
        raise Refusal(403, "Not enough permissions")
    return row


def matching(request, rows, *fields):
    rows = where(rows, **{name: request.query[name] for name in fields if name in request.query})
    return [row for row in rows if request.query.get("q", "").lower() in row["name"].lower()]


def check_garden(request):
    if "garden_id" in request.body:
        owned(request, gardens, "garden", request.body["garden_id"])


def remove_plant(plant):
    waterings[:] = [row for row in waterings if row["plant_id"] != plant["id"]]
    plants.remove(plant)


def find_watering(request, plant_id, watering_id):
    plant = owned(request, plants, "plant", plant_id)
    return get_or_404(where(waterings, plant_id=plant["id"]), "watering", watering_id)


@api.route("GET /api/v1/users/me", UserPublic)
def read_user_me(request):
    """Get the current user."""
    return request.user


@api.route(
    "GET /api/v1/gardens/",
    GardensPublic,
    parameters=[*PAGING, NAME_SEARCH, parameter("is_indoor", boolean(), "Only indoor, or only outdoor, gardens.")],
)
def read_gardens(request):
    """Retrieve gardens."""
    mine = where(gardens, owner_id=request.user["id"])
    result = page(request, matching(request, mine, "is_indoor"))
    if api.has("count-ignores-filters"):
        result["count"] = len(mine)
    return result


@api.route("POST /api/v1/gardens/", GardenPublic, body=GardenCreate)
def create_garden(request):
    """Create a new garden."""
    return add(gardens, request.user, request.body)


@api.route("GET /api/v1/gardens/{garden_id}", GardenPublic)
def read_garden(request, garden_id):
    """Get a garden by ID."""
    return owned(request, gardens, "garden", garden_id)


@api.route("PATCH /api/v1/gardens/{garden_id}", GardenPublic, body=GardenUpdate)
def update_garden(request, garden_id):
    """Update the fields that are sent. Null clears the description."""
    garden, changes = owned(request, gardens, "garden", garden_id), request.body
    if api.has("patch-ignores-null"):
        changes = {name: value for name, value in changes.items() if value is not None}
    garden.update(changes)
    return garden


@api.route("DELETE /api/v1/gardens/{garden_id}", Message)
def delete_garden(request, garden_id):
    """Delete a garden, with its plants and their waterings."""
    garden = owned(request, gardens, "garden", garden_id)
    if not api.has("delete-leaves-orphans"):
        for plant in where(plants, garden_id=garden["id"]):
            remove_plant(plant)
    gardens.remove(garden)
    return {"message": "Garden deleted successfully"}


@api.route("GET /api/v1/gardens/{garden_id}/plants/", PlantsPublic, parameters=PAGING)
def read_garden_plants(request, garden_id):
    """Retrieve the plants of a garden, archived or not."""
    rows = where(plants, garden_id=owned(request, gardens, "garden", garden_id)["id"])
    if api.has("join-repeats-rows"):
        rows = [plant for plant in rows for _ in where(waterings, plant_id=plant["id"]) or [None]]
    return page(request, rows)


@api.route(
    "GET /api/v1/plants/",
    PlantsPublic,
    parameters=[
        *PAGING,
        NAME_SEARCH,
        parameter("garden_id", string(format="uuid"), "Only the plants of this garden."),
        parameter("light", string(enum=PLANT["light"]["enum"]), "Only plants that need this light."),
        parameter("is_edible", boolean(), "Only edible, or only inedible, plants."),
        parameter("is_archived", boolean(), "Only archived, or only current, plants. Both if absent."),
        parameter("min_height_cm", integer(minimum=0), "Only plants of at least this height."),
        parameter(
            "order_by",
            string(enum=["created_at", "name", "height_cm"], default="created_at"),
            "The field to order by. Text goes by code point.",
        ),
        parameter("order", string(enum=["asc", "desc"], default="asc"), "The direction of the order."),
    ],
)
def read_plants(request):
    """Retrieve the plants that match all the filters given."""
    query = request.query
    if api.has("false-filter-ignored") and not query.get("is_edible"):
        query.pop("is_edible", None)
    rows = where(plants, owner_id=request.user["id"])
    rows = matching(request, rows, "garden_id", "light", "is_edible", "is_archived")
    rows = [row for row in rows if row["height_cm"] >= query.get("min_height_cm", 0)]
    rows.sort(key=lambda row: row[query["order_by"]], reverse=query["order"] == "desc")
    result = page(request, rows)
    if api.has("limit-used-as-end"):
        result["data"] = rows[query["skip"] : query["limit"]]
    return result


@api.route("POST /api/v1/plants/", PlantPublic, body=PlantCreate, errors=[403, 404])
def create_plant(request):
    """Create a new plant. An unknown garden is a 404."""
    check_garden(request)
    return add(plants, request.user, request.body | {"is_archived": False})


@api.route("GET /api/v1/plants/{plant_id}", PlantPublic)
def read_plant(request, plant_id):
    """Get a plant by ID."""
    return owned(request, plants, "plant", plant_id)


@api.route("PUT /api/v1/plants/{plant_id}", PlantPublic, body=PlantCreate)
def replace_plant(request, plant_id):
    """Replace a plant. Fields that are not sent take their defaults."""
    plant = owned(request, plants, "plant", plant_id)
    check_garden(request)
    plant.update(request.body)
    return plant


@api.route("PATCH /api/v1/plants/{plant_id}", PlantPublic, body=PlantUpdate)
def update_plant(request, plant_id):
    """Update the fields that are sent."""
    plant = owned(request, plants, "plant", plant_id)
    check_garden(request)
    if api.has("patch-resets-unset-fields"):
        plant.update(defaults(PLANT))
    plant.update(request.body)
    return plant


@api.route("DELETE /api/v1/plants/{plant_id}", Message)
def delete_plant(request, plant_id):
    """Delete a plant, with its waterings."""
    remove_plant(owned(request, plants, "plant", plant_id))
    return {"message": "Plant deleted successfully"}


@api.route("POST /api/v1/plants/{plant_id}/archive", PlantPublic)
def archive_plant(request, plant_id):
    """Set is_archived. The plant can still be read, listed and changed."""
    plant = owned(request, plants, "plant", plant_id)
    if api.has("action-not-committed"):
        plant = dict(plant)
    plant["is_archived"] = True
    return plant


@api.route("POST /api/v1/plants/{plant_id}/unarchive", PlantPublic)
def unarchive_plant(request, plant_id):
    """Clear is_archived."""
    plant = owned(request, plants, "plant", plant_id)
    plant["is_archived"] = False
    return plant


@api.route("GET /api/v1/plants/{plant_id}/waterings/", WateringsPublic, parameters=PAGING)
def read_waterings(request, plant_id):
    """Retrieve the waterings of a plant, in the order in which they were logged."""
    if api.has("owner-not-checked"):
        plant = get_or_404(plants, "plant", plant_id)
    else:
        plant = owned(request, plants, "plant", plant_id)
    return page(request, where(waterings, plant_id=plant["id"]))


@api.route("POST /api/v1/plants/{plant_id}/waterings/", WateringPublic, body=WateringCreate)
def create_watering(request, plant_id):
    """Log a watering."""
    plant = owned(request, plants, "plant", plant_id)
    moment = instant(request.body["watered_at"])
    if api.has("offset-dropped-from-time"):
        moment = datetime.fromisoformat(request.body["watered_at"].upper()).replace(tzinfo=UTC)
    return add(waterings, request.user, request.body | {"plant_id": plant["id"], "watered_at": stamp(moment)})


@api.route("GET /api/v1/plants/{plant_id}/waterings/{watering_id}", WateringPublic)
def read_watering(request, plant_id, watering_id):
    """Get a watering of this plant by ID."""
    return find_watering(request, plant_id, watering_id)


@api.route("DELETE /api/v1/plants/{plant_id}/waterings/{watering_id}", Message)
def delete_watering(request, plant_id, watering_id):
    """Delete a watering of this plant."""
    waterings.remove(find_watering(request, plant_id, watering_id))
    return {"message": "Watering deleted successfully"}


def seed():
    alice, bob = users
    for user, name, is_indoor in [(alice, "Allotment", False), (alice, "Kitchen", True), (bob, "Balcony", False)]:
        add(gardens, user, {"id": fixed_id(name), "name": name, "description": "Faces south", "is_indoor": is_indoor})
    for user, garden, name, light, height, is_edible, times_watered in [
        (alice, "Allotment", "Tomato", "sun", 120, True, 2),
        (alice, "Allotment", "Foxglove", "partial", 90, False, 0),
        (alice, "Allotment", "Rhubarb", "partial", 45, True, 1),
        (alice, "Kitchen", "Basil", "sun", 8, True, 1),
        (alice, "Kitchen", "Fern", "shade", 30, False, 0),
        (bob, "Balcony", "Geranium", "sun", 25, False, 1),
    ]:
        fields = {"id": fixed_id(name), "garden_id": fixed_id(garden), "name": name, "light": light}
        fields |= {"height_cm": height, "is_edible": is_edible, "planted_on": "2024-04-12", "is_archived": False}
        plant = add(plants, user, fields)
        for day in range(1, times_watered + 1):
            fields = {"id": fixed_id(f"{name} {day}"), "plant_id": plant["id"], "amount_ml": 250 * day, "note": None}
            add(waterings, user, fields | {"watered_at": f"2024-06-0{day}T07:30:00.000000Z"})


if __name__ == "__main__":
    seed()
    main(api, {"users": users, "gardens": gardens, "plants": plants, "waterings": waterings})
