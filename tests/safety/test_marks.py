import pytest

from petit_replay.safety.marks import Fingerprint, Likeness, marks_in

UUID = "3f2b8c1e-7a4d-4e9b-9c55-0d1e2f3a4b5c"


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("heron88041", {"heron88041"}),
        ("Heron88041@example.com", {"heron88041"}),
        (f"/things/{UUID}", {UUID}),
        ("123456789", {"123456789"}),
        ("rookie", set()),
        ("2035-01-04T09:00:00Z", set()),
        ("37406.88", set()),
        ("sha256", set()),
    ],
)
def test_only_what_nobody_holds_by_chance_is_a_mark(text, marks):
    assert marks_in(text) == marks


@pytest.mark.parametrize(
    ("shown", "likeness"),
    [
        ({"data": {"id": 1, "slug": "x-heron88041"}}, Likeness.MARKED),
        ({"id": 1, "name": None, "size": 3}, Likeness.ALIKE),
        ({"id": 1, "title": "theirs"}, Likeness.SILENT),
        ({"id": 1, "name": "theirs", "rank": "rookie", "size": 3}, Likeness.DIFFERENT),
        ({"id": 1, "size": 4, "children": [{"id": 2, "name": "heron88041"}]}, Likeness.DIFFERENT),
    ],
)
def test_a_thing_is_told_by_its_own_values(shown, likeness):
    sent = {"name": "heron88041", "rank": "rookie", "size": 3}
    assert Fingerprint(["heron88041"], sent).likeness(shown) is likeness
