import pytest
from hypothesis import given
from hypothesis import strategies as st

from petit_replay.live.complaints import read_complaint
from petit_replay.openapi.refs import References
from petit_replay.openapi.schema import Schemas
from tests.services.conventions import NUMBER, TEXT, fields, many

SCHEMA = Schemas(References({})).of(
    fields(name=TEXT, type=TEXT, value=TEXT, team_name=TEXT, owner_id=NUMBER, lines=many(fields(sku=TEXT, name=TEXT)))
)
SENT = {
    "name": "amber12345",
    "type": "a",
    "value": "b",
    "team_name": "birch67890",
    "lines": [{"sku": "c", "name": "d"}],
}


@pytest.mark.parametrize(
    ("answer", "about"),
    [
        (
            {"detail": [{"type": "value_error", "loc": ["body", "team_name"], "msg": "No", "input": SENT}]},
            ["team_name"],
        ),
        ({"detail": [{"loc": ["body", "lines", 0, "name"], "msg": "No"}]}, ["lines.*.name"]),
        ({"name": ["This field may not be blank."]}, ["name"]),
        ({"name": "ValidationError", "type": "about:blank", "message": "Bad request"}, []),
        ({"title": "One or more errors occurred.", "errors": {"$.Lines[0].Sku": ["Too long."]}}, ["lines.*.sku"]),
        ({"errors": {"owner": ["must exist"]}}, ["owner_id"]),
        ({"errors": [{"source": {"pointer": "/data/attributes/team-name"}, "detail": "No"}]}, ["team_name"]),
        ({"errors": [{"field": "teamName", "defaultMessage": "No"}]}, ["team_name"]),
        ({"message": 'invalid input syntax for type date: "birch67890"'}, ["team_name"]),
        ({"error": "Key 'name' not present"}, ["name"]),
        ({"message": "Value error, team_name cannot be set"}, ["team_name"]),
        ("body/lines/0/sku must be shorter", ["lines.*.sku"]),
    ],
)
def test_a_refusal_names_its_field_as_each_framework_words_it(answer, about):
    assert [".".join(place) for place in read_complaint(answer, SENT, SCHEMA).about] == about


_NAMES = st.sampled_from(["loc", "field", "name", "input", "lines", "errors"]) | st.text(max_size=5)


@given(
    st.recursive(
        st.none() | st.integers() | st.text(max_size=30) | _NAMES,
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_NAMES, inner, max_size=3),
    )
)
def test_any_answer_names_only_declared_fields(answer):
    assert all(place[0] in SCHEMA.properties for place in read_complaint(answer, SENT, SCHEMA).about)
