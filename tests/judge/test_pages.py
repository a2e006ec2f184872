import subprocess
import sys

import pytest

from tests.services import notes
from tests.support import environment, save
from tests.traffic import entry, har, judged

COUNTED = notes.document({"/notes": {"post": {"x-ensures": "response_body(GET /notes).length == 2"}}})


def verdict_with(link, second_page="/notes?p=2"):
    note = {"id": 1, "text": "a"}
    return (
        judged(
            COUNTED,
            entry("POST", "/notes", 201, note, note),
            entry("GET", "/notes", 200, [note], answer_headers={"Link": link}),
            entry("GET", second_page, 200, [{"id": 2, "text": "b"}]),
        )
        .steps[0]
        .verdict
    )


@pytest.mark.parametrize(
    "link",
    [
        '<http://h/notes?p=2>; rel="next"',
        '<notes?p=2>; rel = "next"',
        "<./notes?p=2>;rel=next",
        "<../v1/notes?p=2>; REL=Next",
        '<?p=2>; rel="last next"',
        '</notes?p=1>; rel=first,\t</notes?p=2>; title="a=b; c, <d>"; hidden; rel=next',
        '</notes?p=9>; title="rel=next"; rel="next-archive", </notes?p=2>; rel=next',
        "<//elsewhere.example/notes?p=2>; rel=next",
    ],
)
def test_a_next_link_is_followed_under_our_own_path(link):
    assert verdict_with(link) == "OK"


def test_a_target_keeps_its_punctuation():
    assert verdict_with("<notes?p=2;a,b%20c>; rel=next", "/notes?p=2;a,b%20c") == "OK"


@pytest.mark.parametrize("target", ["//elsewhere.example/other", "http://[", "mailto:a@example.org", "other?p=2"])
def test_a_next_link_that_leads_elsewhere_leaves_the_list_partial(target):
    assert verdict_with(f"<{target}>; rel=next") == "INCONCLUSIVE"


def test_a_replay_without_links_does_not_import_requests():
    save("api.json", COUNTED)
    save(
        "t.har",
        har(
            entry("POST", "/notes", 201, {"id": 1}),
            entry("GET", "/notes", 200, [], answer_headers={"X-Total-Count": "0"}),
        ),
    )
    script = (
        "import sys, petit_replay; print(petit_replay.replay('api.json', 't.har').exit_code, 'requests' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True, env=environment()) == "1 False\n"
