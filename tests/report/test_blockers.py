from pathlib import Path

from petit_replay.report.wording import with_articles
from tests.cassette.library import DOCUMENT, library
from tests.support import petit, save

DEPENDANTS = ["GET /authors/{ref}", "PUT /authors/{ref}", "DELETE /authors/{ref}"]


def test_a_rule_in_prose_is_reported_once_and_its_overlay_gets_past_it():
    with library(shelves="B7", echo={"token": "q7z"}) as (url, _):
        record = ("record", DOCUMENT, "--url", url, "--seed", 1)
        run = petit(*record, "--report-html", "r.html", report=True)
        [blocker], skipped = run.report["blockers"], [each["skipped"] for each in run.report["operations"]]
        assert (blocker["operation"], blocker["blocks"], blocker["fields"]) == ("POST /authors", DEPENDANTS, ["/shelf"])
        assert skipped[1].startswith("it needs an author, but POST /authors answered 422")
        assert run.out.partition("Never succeeded:")[2].count("is not on the wall") == 1
        assert blocker["overlay"] in run.out
        assert "FILL IN" in Path("r.html").read_text()
        assert "q7z" not in run.out + Path("r.html").read_text() + Path("report.json").read_text()

        assert "still to be replaced" in petit("lint", DOCUMENT, "--overlay", save("v.yaml", blocker["overlay"])).out
        run = petit(*record, "--overlay", save("v.yaml", blocker["overlay"].replace("FILL IN", "B7")), report=True)
    assert (run.code, run.report["blockers"]) == (0, [])
    assert [each["operation"] for each in run.report["operations"] if each["succeeded"]][1:] == DEPENDANTS


def test_articles_go_by_sound():
    nouns = ("author", "user", "upload", "unit", "event", "book")
    assert [with_articles(f"it needs a {noun}").split()[2] for noun in nouns] == ["an", "a", "an", "a", "an", "a"]
