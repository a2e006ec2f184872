"""The mock makes true what a write's postconditions say of a field."""

import json

import pytest
from petit_mock import intake
from petit_mock.backend import Backend
from petit_mock.effects import perform_with_effects
from petit_mock.faults import FaultKind
from petit_mock.filler import Filler, now
from petit_mock.messages import Order

from petit_replay.cassette.bodies import make_request
from petit_replay.judge.call import Call
from petit_replay.spec import Spec
from tests.mock.documents import NUMBER, TEXT, crud, many, operation, thing

JSON = [("Content-Type", "application/json")]
ID = NUMBER | {"readOnly": True}
LINES = many(thing(product_id=NUMBER, quantity=NUMBER))
PRODUCT = thing(id=ID, stock=NUMBER, price=TEXT, name=TEXT)
SALE = thing(id=ID, lines=LINES, total=TEXT | {"readOnly": True})
OWN, ORDERED = "response_body(GET /products/{id})", "response_body(GET /products/{line.product_id})"


def written(path, body, *formulas, faults=()):
    """The entry that one POST wrote, and both products afterwards."""
    paths = crud("/products", "/products/{id}", PRODUCT, PRODUCT) | crud("/sales", "/sales/{id}", SALE, SALE)
    paths["/products/{id}/sell"] = {"post": operation(PRODUCT, thing(quantity=NUMBER))}
    paths[path]["post"]["x-ensures"] = list(formulas)
    spec = Spec("api.json", {"openapi": "3.0.3", "paths": paths})
    assert spec.problems == []
    backend = Backend(spec)
    for price in ("19.90", "0.10"):
        backend.handle("POST", "/products", JSON, json.dumps({"stock": 10, "price": price, "name": "a"}).encode())
    url = path.replace("{id}", "1")
    call = Call(spec, spec.router.match("POST", url), make_request("POST", url, JSON, json.dumps(body).encode()))
    order = Order(call.role, url, "", intake.read_places(call), body, faults=faults)
    intake.resolve(order, call, backend.world, Filler(now))
    entry = perform_with_effects(
        order, call, backend.world, backend.read, lambda: order.target or backend.writes.perform(order)
    )
    return entry.record, *(backend.read(f"/products/{number}").value for number in (1, 2))


@pytest.mark.parametrize(
    ("formula", "changed"),
    [
        (f"{OWN}.stock == previous({OWN}.stock) - request_body(this).quantity", {"stock": 7}),
        (f"previous({OWN}).stock - quantity == response_body(this).stock", {"stock": 7}),
        (f"{OWN}.price == previous({OWN}.price) + 0.1 && {OWN}.name == 'sold'", {"price": "20.00", "name": "sold"}),
        (f"(quantity > 5 => {OWN}.stock == 0) && (quantity < 5 => {OWN}.stock == 1)", {"stock": 1}),
        (f"{OWN}.stock == previous({OWN}.name) - 1", {}),
        (f"{OWN}.id == 9 && {OWN}.name.length == 9 && {OWN}.stock < 3", {}),
    ],
)
def test_on_the_thing_that_is_written(formula, changed):
    entry, first, second = written("/products/{id}/sell", {"quantity": 3}, formula)
    assert entry == first == {"id": 1, "stock": 10, "price": "19.90", "name": "a"} | changed
    assert second["stock"] == 10


def test_on_other_things_for_each_line_and_a_sum_on_the_new_one():
    sale, first, second = written(
        "/sales",
        {"lines": [{"product_id": 1, "quantity": 2}, {"product_id": 2, "quantity": 3}]},
        f"for line in request_body(this).lines :- {ORDERED}.stock == previous({ORDERED}.stock) - line.quantity",
        f"response_body(GET /sales/{{id}}).total == sum(line in response_body(this).lines :- {ORDERED}.price * line.quantity)",
    )
    assert (first["stock"], second["stock"], float(sale["total"])) == (8, 7, 40.1)


def test_a_seeded_fault_is_not_mended():
    entry, _, _ = written("/products/{id}/sell", {}, f"{OWN}.stock == 2 - 1", faults=[FaultKind.FIELD_DROPPED])
    assert entry["stock"] == 10
