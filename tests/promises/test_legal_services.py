"""Services that behave oddly but legally must pass, and a lost update on each must still be found."""

import time
from urllib.parse import parse_qs

import pytest

import petit_replay
from petit_replay import Connection
from tests.services import notes
from tests.services.notes import Notes
from tests.support import blamed, lines_of, save, serve, verdicts


class ReusesIds(Notes):
    def next_id(self):
        return max(self.notes) + 1


class Upserts(Notes):
    def put(self, number, asked):
        self.notes.setdefault(number, {})
        return super().put(number, asked)

    def delete(self, number, asked):
        self.notes.pop(number, None)
        return 204, None


class Forbids(Notes):
    def get(self, number, asked):
        return super().get(number, asked) if number in self.notes else (403 if number % 2 else 410, {})


class OmitsEmpty(Notes):
    def get(self, number, asked):
        status, note = super().get(number, asked)
        return status, {name: value for name, value in note.items() if value} | {"fetched": time.time()}


class LongIds(Notes):
    def next_id(self):
        return 10**21 + super().next_id()


class Redirects(Notes):
    def __call__(self, asked):
        return super().__call__(asked) if asked.path.endswith("/") else (307, b"", {"Location": f"{asked.path}/"})


class Throttles(Notes):
    calls = 0

    def __call__(self, asked):
        self.calls += 1
        return (
            (429 if self.calls % 2 else 503, {}, {"Retry-After": "0"})
            if self.calls % 7 == 0
            else super().__call__(asked)
        )


def check(kind, document=None, already=1, **options):
    spec = petit_replay.load(save("api.json", document or notes.document()))
    with serve(service := kind(already)) as served:
        result = petit_replay.record(spec, served.url, seed=1, cassette="c.jsonl", **options)
    assert [(step.operation, step.reason) for step in result.steps if step.verdict != "OK"] == []
    assert all(totals.succeeded for totals in result.operations.values())
    assert (service.notes, result.leftovers) == (service.before, [])
    assert verdicts(petit_replay.replay(spec, "c.jsonl").steps) == verdicts(result.steps)


@pytest.mark.parametrize("kind", [Notes, ReusesIds, Upserts, Forbids, OmitsEmpty, LongIds, Redirects, Throttles])
def test_legal_behaviour_passes_and_a_lost_update_does_not(kind):
    check(kind)

    class Forgetful(kind):
        def put(self, number, asked):
            return (200, {**asked.json, "id": number}) if number in self.notes else (404, {})

    with serve(Forgetful()) as served:
        assert blamed(petit_replay.record("api.json", served.url, include="PUT *").steps) == {"PUT /notes/{id}"}


def pager(style):
    class Paged(Notes):
        def listing(self, asked):
            start = int(
                parse_qs(asked.target.partition("?")[2]).get(
                    style if style in ("offset", "page") else "cursor", [style == "page"]
                )[0]
            )
            start = (start - 1) * 3 if style == "page" else start
            page, more = list(self.notes.values())[start : start + 3], start + 3 < len(self.notes)
            url = f"http://public.example/notes?cursor={start + 3}"
            if style in ("url field", "cursor field"):
                return 200, {
                    "results": page,
                    "meta": {"next": (url if style == "url field" else str(start + 3)) if more else None},
                }
            return (
                200,
                page,
                {"link": {"Link": f'<{url}>; rel="next"'}, "header": {"Next-Page": url}}.get(style, {}) if more else {},
            )

    return Paged


def paged_document(style):
    listing = {
        "parameters": [
            {"name": style if style in ("offset", "page") else "cursor", "in": "query", "schema": {"type": "integer"}}
        ]
    }
    if "field" in style:
        listing["responses"] = {
            "200": notes.as_json({"properties": {"results": {"type": "array", "items": notes.NOTE}}})
        }
    return notes.document({"/notes": {"get": listing}})


@pytest.mark.parametrize("style", ["link", "header", "url field", "cursor field", "offset", "page"])
def test_paged_lists_are_followed(style):
    check(pager(style), paged_document(style), already=7)


def test_a_list_that_cannot_be_followed_is_unknown_and_not_false():
    class Capped(Notes):
        def listing(self, asked):
            return 200, list(self.notes.values())[:2], {"X-Total-Count": len(self.notes)}

    with serve(Capped(5)) as served:
        result = petit_replay.record(save("api.json", notes.document()), served.url, include="POST *")
    assert (result.steps[0].verdict, result.summary.not_ok) == ("INCONCLUSIVE", 0)
    assert "only part of GET /notes is known" in result.steps[0].reason


class Lags(Notes):
    """The first read after an update shows the old note."""

    old = None

    def put(self, number, asked):
        before, answer = self.notes.get(number), super().put(number, asked)
        self.old = before
        return answer

    def get(self, number, asked):
        old, self.old = self.old, None
        return (200, old) if old and old["id"] == number else super().get(number, asked)


def test_settle_rechecks_and_records_each_try():
    check(Lags, connection=Connection(settle=5))
    reads = [(line["step"], line["request"]["url"]) for line in lines_of("c.jsonl")[1:] if line["role"] == "probe"]
    assert max(map(reads.count, reads)) == 3
    with serve(Lags()) as served:
        assert blamed(petit_replay.record("api.json", served.url).steps) == {"PUT /notes/{id}"}


def test_202_is_given_time_without_settle():
    class Accepts(Lags):
        def put(self, number, asked):
            status, body = super().put(number, asked)
            return 202 if status == 200 else status, body

    check(Accepts)


def with_fields(**fields):
    document = notes.document()
    document["components"]["schemas"]["Note"]["properties"] |= fields
    return document


def test_a_list_may_hide_drafts_and_a_delete_may_only_deactivate():
    class Shy(Notes):
        def listing(self, asked):
            return 200, [note for note in self.notes.values() if note.get("published") and note.get("is_active")]

        def delete(self, number, asked):
            self.notes.get(number, {})["is_active"] = False
            return 204, None

    with serve(Shy()) as served:
        document = with_fields(published={"type": "boolean"}, is_active={"type": "boolean"})
        result = petit_replay.record(save("api.json", document), served.url, strict=True)
    assert (result.exit_code, result.leftovers) == (0, [])


def test_a_list_with_only_a_limit_is_asked_for_everything():
    class Limited(Notes):
        def listing(self, asked):
            return 200, list(self.notes.values())[: int(asked.target.partition("limit=")[2] or 5)]

    limit = {"name": "limit", "in": "query", "schema": {"type": "integer", "default": 5}}
    check(Limited, notes.document({"/notes": {"get": {"parameters": [limit]}}}), already=7)


def test_a_required_if_match_gets_the_current_etag():
    class Tagged(Notes):
        def __call__(self, asked):
            note = self.notes.get(int(asked.path.rpartition("/")[2])) if asked.path != "/notes" else None
            etag = f'"{hash(str(note))}"'
            if note and asked.method != "GET" and asked.headers["If-Match"] != etag:
                return 412, {}
            return *super().__call__(asked), {"ETag": etag}

    document = notes.document()
    for method in ("put", "delete"):
        operation = document["paths"]["/notes/{id}"][method]
        operation["parameters"] = [*operation["parameters"], {"name": "If-Match", "in": "header", "required": True}]
    check(Tagged, document)
