import pytest

import petit_replay
from petit_replay import secret_names
from tests.services import notes, tracker
from tests.support import EXAMPLE, save


def kinds(spec):
    return {operation.label: str(role.kind) for operation, role in spec.model.roles.items()}


def test_ids_links_and_parts():
    spec = petit_replay.load(EXAMPLE)
    players, tournaments, enrollments = spec.model.resources
    assert (players.id_field, players.client_assigns_id) == ("playerNIF", True)
    assert (tournaments.id_field, tournaments.client_assigns_id) == ("tournamentId", False)
    assert (enrollments.parent, enrollments.target) == (tournaments, players)
    assert spec.role_at("GET", "/players/1/enrollments").address.via.resource is players
    assert spec.role_at("GET", "/tournaments/1/capacity").address.part == "capacity"


def test_parents_references_and_envelopes():
    spec = petit_replay.load(save("api.json", tracker.document()))
    users, projects, tasks = spec.model.resources
    assert (projects.references, tasks.parent, tasks.target) == ({"owner_id": users}, projects, None)
    assert spec.role_at("GET", "/users").address.shown_at == ("items",)


def test_reading_posts_actions_bulk_writes_and_lookups():
    extra = {
        "/notes": {"delete": {}},
        "/notes/search": {"post": {}},
        "/notes/{id}/archive": {"post": {}},
        "/notes/text/{text}": {"get": {}},
        "/saved-search": {"post": {"operationId": "createSavedSearch"}},
    }
    spec = petit_replay.load(save("api.json", notes.document(extra)))
    found = kinds(spec)
    assert [
        found[label]
        for label in ("DELETE /notes", "POST /notes/search", "POST /notes/{id}/archive", "POST /saved-search")
    ] == ["bulk write", "search", "action", "action"]
    assert spec.role_at("GET", "/notes/text/x").address.key_at == ("text",)


@pytest.mark.parametrize(
    ("infer", "on_post", "on_put"), [("missing", False, True), ("all", True, True), ("none", False, False)]
)
def test_which_operations_get_inferred_contracts(infer, on_post, on_put):
    spec = petit_replay.load(save("api.json", notes.document({"/notes": {"post": {"x-ensures": ["T"]}}})), infer=infer)
    has_inferred = {
        each.label: any(contract.inferred for contract in spec.contracts(each).all) for each in spec.operations
    }
    assert (has_inferred["POST /notes"], has_inferred["PUT /notes/{id}"]) == (on_post, on_put)


@pytest.mark.parametrize(
    ("name", "is_secret"),
    [
        ("X-API-Key", True),
        ("accessToken", True),
        ("PASSWORD", True),
        ("password_confirmation", True),
        ("author", False),
        ("next_page_token", False),
        ("token_type", False),
        ("key", False),
    ],
)
def test_secret_names(name, is_secret):
    assert secret_names.is_secret(name) is is_secret
