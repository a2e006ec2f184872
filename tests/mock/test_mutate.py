import pytest

from petit_replay.jobs.mutate import mutate
from petit_replay.live.plan import Plan
from petit_replay.model.selection import Selection
from tests.mock.documents import NUMBER, TEXT, crud, spec_of, thing
from tests.support import petit, save

NOTE, NEW = thing(id=NUMBER, text=TEXT, colour=TEXT), thing(text=TEXT, colour=TEXT)
NOTES = crud("/notes", "/notes/{id}", NOTE, NEW, list={"query": ["colour"]})


def results(spec, operation, **selection):
    mutation = mutate(spec, Plan(0, selection=Selection([operation], **selection)))
    return {each.kind: each.result for each in mutation.mutants}


def test_a_fault_is_seeded_where_the_document_offers_what_it_breaks():
    listing = results(spec_of(NOTES), "GET /notes")
    assert listing["filter-ignored"] == "caught"
    assert listing.keys().isdisjoint(("sort-ignored", "page-skips-a-row", "total-wrong"))
    assert "owner-ignored" not in results(spec_of(NOTES), "GET /notes/*")
    assert results(spec_of(NOTES, security=[{"token": []}]), "GET /notes/*")["owner-ignored"] == "caught"


def test_written_contracts_face_the_further_kinds_only_when_asked():
    written = {"get": NOTES["/notes"]["get"] | {"x-ensures": ["response_body(this) != null"]}}
    spec, plan = spec_of(NOTES | {"/notes": NOTES["/notes"] | written}), Plan(0, selection=Selection(["GET /notes"]))
    assert {each.kind for each in mutate(spec, plan).mutants} == {"null-body", "500"}
    assert "filter-ignored" in {each.kind for each in mutate(spec, plan, all_faults=True).having("missed")}


@pytest.mark.acceptance
def test_a_fault_that_the_tests_never_touch_is_missed():
    found = [results(spec_of(NOTES), "PATCH *", allow=allow)["concurrent-update-lost"] for allow in ([], ["bulk"])]
    assert found == ["caught", "missed"]


@pytest.mark.parametrize("include", ["GET /notes/*", pytest.param("*", marks=pytest.mark.acceptance)])
def test_several_jobs_give_the_result_of_one(include):
    api, seen = save("api.json", spec_of(NOTES).document), []
    for jobs in (1, 3):
        run = petit("mutate", api, "--include", include, "--jobs", jobs, report=True)
        seen.append((run.code, run.out, run.report["faults"]))
    assert seen[0] == seen[1]
    assert len(seen[0][2]) > 2
