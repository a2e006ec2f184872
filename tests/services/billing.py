"""Bills that everybody can read, whose lines only they show. Each quirk is a fault, or a legal oddity."""

import copy
import threading
from itertools import count

from tests.services.journal import FLAG, NUMBER, OWN, TEXT, at, family, taking
from tests.services.notes import as_json

ALICE, BOB = "Bearer alice", "Bearer bob"
AMOUNT = NUMBER | {"minimum": 1, "maximum": 1000}


def _object(required=(), **fields):
    return {"type": "object", "required": list(required), "properties": fields}


STAGE = TEXT | {"enum": ["open", "due", "settled"]}
CLIENT = _object(["name"], id=NUMBER | OWN, name=TEXT)
TAG = _object(["label"], id=NUMBER | OWN, label=TEXT)
NEW_LINE = _object(["quantity", "unit_price"], quantity=AMOUNT, unit_price=AMOUNT)
LINE = _object(id=NUMBER, **NEW_LINE["properties"])
NEW_BILL = _object(["title", "client_id"], title=TEXT, client_id=NUMBER, address=_object(street=TEXT, town=TEXT))
KEPT = {"id": NUMBER, "total": NUMBER, "archived": FLAG, "owner": TEXT, "client": CLIENT, "stage": STAGE}
LISTS = {"lines": {"type": "array", "items": LINE}, "tags": {"type": "array", "items": TAG}}
BILL = _object(**NEW_BILL["properties"], **KEPT, **LISTS)


class Billing:
    def __init__(self, *quirks):
        self.quirks, self._ids, self._lock = set(quirks), count(100), threading.Lock()
        line = {"id": 3, "quantity": 2, "unit_price": 5}
        bill = {"id": 2, "title": "Theirs", "client_id": 1, "archived": False, "owner": BOB, "total": 10}
        self.tables = {"clients": {1: {"id": 1, "name": "Old"}}, "tags": {}}
        self.tables["bills"] = {2: bill | {"lines": [line], "tags": []}}
        self.before, self._bin = copy.deepcopy(self.tables), {}

    def document(self):
        done = {"responses": {"204": {}, "404": {}}}
        patch = taking(NEW_BILL | {"required": []}, BILL)
        patch["requestBody"] = {"content": {"application/merge-patch+json": {"schema": NEW_BILL | {"required": []}}}}
        paths = family("/clients", "client_id", CLIENT) | family("/tags", "tag_id", TAG)
        paths |= family("/bills", "bill_id", BILL, patch=patch)
        paths |= at("/bills/{bill_id}/archive", post={"responses": {"200": as_json(BILL), "404": {}}})
        paths |= at("/bills/{bill_id}/state", put=taking(_object(["stage"], stage=STAGE), BILL))
        paths |= at("/bills/{bill_id}/lines", post=taking(NEW_LINE, BILL, "201"))
        paths |= at("/bills/{bill_id}/lines/{line_id}", put=taking(NEW_LINE, BILL), delete=done)
        paths |= at("/bills/{bill_id}/tags/{tag_id}", post=done, delete=done)
        paths = copy.deepcopy(paths)
        paths["/bills"]["post"]["requestBody"] = as_json(NEW_BILL)
        paths["/clients/{client_id}"]["delete"] |= {"summary": "Delete a client who has no bills"}
        paths["/clients/{client_id}"]["delete"]["responses"]["409"] = {}
        bill = paths["/bills/{bill_id}"]
        for write in (bill["patch"], bill["delete"], paths["/bills/{bill_id}/archive"]["post"]):
            write["responses"]["403"] = {}
        return {"openapi": "3.0.3", "paths": paths}

    def __call__(self, asked):
        with self._lock:
            table, *rest = asked.path.strip("/").split("/")
            if not rest:
                return self._create(table, asked) if asked.method == "POST" else (200, [*self.tables[table].values()])
            row = self.tables[table].get(int(rest[0]))
            if not row and asked.method == "PATCH" and self._has("bin updated"):
                row = self._bin.get(int(rest[0]))
            if not row:
                return 404, {}
            if asked.method == "GET":
                return 200, row | ({"lines": row["lines"][-3:]} if "lines" in row and self._has("latest three") else {})
            if table == "bills" and self._is_forbidden(row, rest[1:], asked):
                return 403, {}
            if rest[1:]:
                return self._below(row, rest[1:], asked)
            return self._delete(table, row) if asked.method == "DELETE" else self._patch(row, asked.json)

    def _has(self, quirk):
        return quirk in self.quirks

    def _is_forbidden(self, bill, rest, asked):
        is_open = self._has("shared") or self._has(f"anybody may {rest[0] if rest else asked.method}")
        return rest in ([], ["archive"]) and bill["owner"] != asked.headers.get("Authorization") and not is_open

    def _create(self, table, asked):
        row = asked.json | {"id": next(self._ids)}
        if table == "bills":
            if row["client_id"] not in self.tables["clients"]:
                return 422, {}
            row |= {"owner": asked.headers.get("Authorization"), "archived": False, "total": 0, "lines": [], "tags": []}
            row |= {"client": self.tables["clients"][row["client_id"]], "stage": "open"}
        self.tables[table][row["id"]] = row
        return 201, row

    def _patch(self, bill, fields):
        if fields.get("client_id", 1) not in self.tables["clients"] and not self._has("any client"):
            return 422, {}
        if "address" in fields and not self._has("address replaced"):
            fields["address"] = bill.get("address", {}) | fields["address"]
        if "client_id" in fields and not self._has("old client shown"):
            bill["client"] = self.tables["clients"].get(fields["client_id"], {})
        bill |= fields
        return 200, bill

    def _delete(self, table, row):
        bills = self.tables["bills"].values()
        if any(bill["client_id"] == row["id"] for bill in bills) and not self._has("client in use deleted"):
            return 409, {}
        for bill in () if self._has("tag stays") else bills:
            bill["tags"] = [each for each in bill["tags"] if each["id"] != row["id"]]
        self._bin[row["id"]] = self.tables[table].pop(row["id"])
        return 204, None

    def _below(self, bill, rest, asked):
        if rest == ["archive"]:
            bill["archived"] = True
            return 200, bill
        if rest == ["state"]:
            if bill["stage"] == "settled":
                return 422, {}
            bill |= {} if self._has("stage kept") else asked.json
            return 200, bill
        if rest[0] == "tags":
            return self._tag(bill, self.tables["tags"].get(int(rest[1])), asked.method == "POST")
        status = self._line(bill, int(rest[1]) if rest[1:] else None, asked)
        if not self._has(f"total stale at {asked.method}"):
            bill["total"] = sum(each["quantity"] * each["unit_price"] for each in bill["lines"])
        return status, bill if status in (200, 201) else None

    def _tag(self, bill, tag, is_added):
        if not tag:
            return 404, {}
        if not (is_added and self._has("tag twice")):
            bill["tags"] = [each for each in bill["tags"] if each is not tag]
        bill["tags"] += [tag] if is_added else []
        return 204, None

    def _line(self, bill, key, asked):
        lines, is_lost = bill["lines"], self._has(f"line lost at {asked.method}")
        if asked.method != "DELETE" and min(asked.json.values()) < 1:
            return 422
        if asked.method == "POST":
            same = [each for each in lines if each["unit_price"] == asked.json["unit_price"]]
            if same and self._has("equal lines merge"):
                same[0]["quantity"] += asked.json["quantity"]
            elif not is_lost:
                lines.insert(0 if self._has("newest first") else len(lines), asked.json | {"id": next(self._ids)})
            return 201
        if not (line := next((each for each in lines if each["id"] == key), None)):
            return 404
        if asked.method == "PUT":
            for each in [] if is_lost else lines if self._has("every line updated") else [line]:
                each |= asked.json
            return 200
        bill["lines"] = [each for each in lines if each is not line or is_lost]
        return 204
