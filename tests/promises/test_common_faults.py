"""The faults that bug trackers show most often, each on a service of its own and in the mock."""

import json

import pytest

import petit_replay
from petit_replay.model.filtering import filters_of
from petit_replay.promises.kit.registry import all_promises
from tests.promises.test_lists import is_quiet, slow
from tests.promises.test_promises import broken
from tests.services.journal import FLAG, NUMBER, TEXT, Journal
from tests.support import save, serve, verdicts

LIST, ONE = "GET /posts", "/posts/{post_id}"
FAULTS = {
    "last value only": (LIST, "filter-applied"),
    "first tag only": (LIST, "filter-applied"),
    "negation ignored": (LIST, "filter-applied"),
    "minimum left out": (LIST, "filter-applied"),
    "zero is no filter": (LIST, "filter-applied"),
    "null filter ignored": (LIST, "filter-applied"),
    "last day left out": (LIST, "filter-applied"),
    "wildcard": (LIST, "filter-applied"),
    "case matters": (LIST, "filter-applied"),
    "summary not searched": (LIST, "filter-applied"),
    "search escapes filters": (LIST, "filter-applied"),
    "maximum replaces minimum": (LIST, "filter-applied"),
    "next loses filters": (LIST, "pages-complete"),
    "one row too many": (LIST, "pages-complete"),
    "next loses sort": (LIST, "sort-ordered"),
    "oldest first": (LIST, "sort-ordered"),
    "total ignores filters": (LIST, "total-agrees"),
    "pages rounded down": (LIST, "total-agrees"),
    "archived listed": (LIST, "hidden-unlisted"),
    "count multiplied": (LIST, "row-agrees"),
    "topic ignored": ("GET /topics/{topic_id}/posts", "own-children-only"),
    "bin listed": (f"DELETE {ONE}", "delete-leaves-relations"),
    "zero takes the default": ("POST /posts", "create-stored"),
    "read-only stored": ("POST /posts", "read-only-kept"),
    "restamped": (f"PATCH {ONE}", "read-only-kept"),
    "version kept": (f"PATCH {ONE}", "change-shows"),
    "PUT merges": (f"PUT {ONE}", "put-resets"),
    "update not validated": (f"PATCH {ONE}", "update-validates"),
    "own title taken": (f"PUT {ONE}", "own-name-accepted"),
    "half stored": (f"PATCH {ONE}", "refusal-changes-nothing"),
    "count never falls": (f"DELETE {ONE}/comments/{{comment_id}}", "counter-follows"),
    "move does nothing": (f"POST {ONE}/move", "move-arrives"),
    "link replaces the others": (f"POST {ONE}/tags/{{tag_id}}", "link-shows"),
    "unlink removes all": (f"DELETE {ONE}/tags/{{tag_id}}", "link-shows"),
    "key ignored": ("POST /tags", "repeat-makes-one"),
    "mask ignored": ("PATCH /topics/{topic_id}", "mask-respected"),
}
QUICK = ("search escapes filters", "read-only stored", "count never falls")
IN_THE_MOCK = {
    promise: operation
    for operation, promise in FAULTS.values()
    if promise not in ("refusal-changes-nothing", "create-stored")
}


def recorded(service, include=(), **options):
    spec = petit_replay.load(save("api.json", service.document()))
    with serve(service) as served:
        return petit_replay.record(spec, served.url, include=include, seed=1, allow="all", **options)


@pytest.mark.parametrize("fault", [pytest.param(each, marks=() if each in QUICK else slow) for each in FAULTS])
def test_a_fault_breaks_its_promise(fault):
    operation, promise = FAULTS[fault]
    assert promise in broken(recorded(Journal(fault), operation))


@slow
@pytest.mark.parametrize("name", IN_THE_MOCK)
def test_its_fault_in_the_mock_breaks_it(name, petit_mock):
    document = json.dumps(Journal().document())
    # Where a thing can be marked as archived, a relation may show what its own list shows too.
    document = document.replace("archived", "shiny") if name == "delete-leaves-relations" else document
    spec, operation = petit_replay.load(save("api.json", document)), IN_THE_MOCK[name]
    url = petit_mock(spec, faults=f"{all_promises()[name].fault}:{operation}")
    assert name in broken(petit_replay.record(spec, url, include=operation, seed=1, allow="all"))


@slow
def test_the_healthy_service_and_mock_keep_them_and_replay(petit_mock):
    live = recorded(Journal(), cassette="run.jsonl")
    assert is_quiet(live)
    assert verdicts(petit_replay.replay("api.json", "run.jsonl").steps) == verdicts(live.steps)
    spec = petit_replay.load("api.json")
    assert is_quiet(petit_replay.record(spec, petit_mock(spec), seed=1, allow="all"))


@slow
def test_pages_of_a_fixed_size_are_filled():
    assert is_quiet(recorded(Journal("fixed pages"), LIST))
    assert "pages-complete" in broken(recorded(Journal("fixed pages", "page overlaps"), LIST))


def test_the_spellings_of_the_usual_frameworks_are_read():
    spellings = {
        "stars.greaterThanOrEqual": (NUMBER, "stars >="),
        "q[stars_lteq]": (NUMBER, "stars <="),
        "filters[stars][$ne]": (NUMBER, "stars !="),
        "stars[lt]": (NUMBER, "stars <"),
        "stars_from": (NUMBER, "stars >="),
        "summary.specified": (FLAG, "summary is set"),
        "exists[summary]": (FLAG, "summary is set"),
        "title__icontains": (TEXT, "title =="),
        "tags": ({"type": "array", "items": NUMBER}, "tag_ids has"),
        "featured": (FLAG | {"description": "Posts that are, or are not, featured."}, "featured =="),
        "since": (TEXT | {"format": "date-time", "description": "Updated at or after this."}, "updated_at >="),
        "title": (TEXT | {"description": "Posts that do not have this title."}, None),
        "tag": (TEXT, None),
    }
    document = Journal().document()
    query = [{"name": name, "in": "query", "schema": schema} for name, (schema, _) in spellings.items()]
    document["paths"]["/posts"]["get"]["parameters"] = query
    listing = petit_replay.load(save("api.json", document)).role_at("GET", "/posts")
    read = {each.parameter.name: f"{each.column.name} {each.operator}" for each in filters_of(listing)}
    assert read == {name: meaning for name, (_, meaning) in spellings.items() if meaning}
