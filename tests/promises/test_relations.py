"""Lines that only their parent shows, totals, references to what is deleted, and writes that are the owner's."""

import pytest

import petit_replay
from petit_replay.model.reserved import telling_writes
from petit_replay.model.ties import ties_of
from petit_replay.promises.kit.registry import all_promises
from tests.promises.test_lists import is_quiet, slow
from tests.promises.test_promises import broken
from tests.services.billing import ALICE, BOB, Billing
from tests.support import save, serve, verdicts

OPTIONS = {"allow": "actions", "headers": {"Authorization": ALICE}, "other_user": {"Authorization": BOB}}
BILL, CLIENT = "/bills/{bill_id}", "/clients/{client_id}"
LINES, LINE = f"{BILL}/lines", f"{BILL}/lines/{{line_id}}"
FAULTS = {
    "line lost at POST": (f"POST {LINES}", "create-listed"),
    "line lost at PUT": (f"PUT {LINE}", "list-current"),
    "line lost at DELETE": (f"DELETE {LINE}", "delete-unlisted"),
    "every line updated": (f"PUT {LINE}", "siblings-untouched"),
    "total stale at POST": (f"POST {LINES}", "sum-follows"),
    "total stale at PUT": (f"PUT {LINE}", "sum-follows"),
    "total stale at DELETE": (f"DELETE {LINE}", "sum-follows"),
    "tag twice": (f"POST {BILL}/tags/{{tag_id}}", "link-shows"),
    "tag stays": ("DELETE /tags/{tag_id}", "nothing-dangles"),
    "client in use deleted": (f"DELETE {CLIENT}", "nothing-dangles"),
    "anybody may archive": (f"POST {BILL}/archive", "owner-alone-writes"),
    "anybody may PATCH": (f"PATCH {BILL}", "owner-alone-writes"),
    "anybody may DELETE": (f"DELETE {BILL}", "owner-alone-writes"),
    "any client": (f"PATCH {BILL}", "update-validates"),
    "address replaced": (f"PATCH {BILL}", "patch-keeps-rest"),
    "old client shown": (f"PATCH {BILL}", "reference-shows"),
    "stage kept": (f"PUT {BILL}/state", "state-set"),
    "bin updated": (f"* {BILL}", "update-readable"),
}
QUICK = ("line lost at PUT", "anybody may DELETE")
OWN = ("sum-follows", "nothing-dangles", "owner-alone-writes", "reference-shows", "state-set")
IN_THE_MOCK = {promise: operation for operation, promise in FAULTS.values() if promise in OWN}


def recorded(service, include=(), seed=1):
    spec = petit_replay.load(save("api.json", service.document()))
    with serve(service) as served:
        result = petit_replay.record(spec, served.url, include=include, seed=seed, cassette="c.jsonl", **OPTIONS)
    assert verdicts(petit_replay.replay("api.json", "c.jsonl", include=include).steps) == verdicts(result.steps)
    assert service.tables == service.before
    return result


@pytest.mark.parametrize("fault", [pytest.param(each, marks=() if each in QUICK else slow) for each in FAULTS])
def test_a_fault_breaks_its_promise(fault):
    operation, promise = FAULTS[fault]
    assert promise in broken(recorded(Billing(fault), operation))


@slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("oddities", [(), ("shared", "newest first", "equal lines merge")])
def test_a_healthy_service_keeps_them(oddities, seed):
    result = recorded(Billing(*oddities), seed=seed)
    assert is_quiet(result)
    assert result.summary.verified == result.summary.writes


def test_no_line_is_added_to_somebodys_bill():
    service = Billing("equal lines merge")
    document = service.document()
    del document["paths"]["/bills"]["post"]
    service.document = lambda: document
    assert not [
        step for step in recorded(service, [f"* {LINES}*", "GET /bills"]).steps if step.url.startswith("/bills/2/")
    ]


@slow
def test_a_parent_may_show_only_its_latest_lines():
    assert broken(recorded(Billing("latest three"), f"* {LINES}*")) == set()


def test_an_action_takes_no_flag_from_another_thing():
    service = Billing()
    document = service.document()
    body = document["paths"][f"{BILL}/state"]["put"]["requestBody"]["content"]["application/json"]["schema"]
    body["properties"]["is_default"] = {"type": "boolean"}
    with serve(service) as served:
        petit_replay.record(save("api.json", document), served.url, include=f"PUT {BILL}/state", seed=1, **OPTIONS)
    assert {each.json["is_default"] for each in served.log if each.method == "PUT"} == {False}


@slow
def test_an_editor_may_change_what_they_may_not_delete():
    service = Billing("anybody may PATCH", "anybody may archive")
    document = service.document()
    document["paths"]["/bills"]["post"]["responses"]["403"] = {}
    service.document = lambda: document
    assert is_quiet(recorded(service, f"* {BILL}*"))


@slow
@pytest.mark.parametrize("name", IN_THE_MOCK)
def test_its_fault_in_the_mock_breaks_it(name, petit_mock):
    spec, operation = petit_replay.load(save("api.json", Billing().document())), IN_THE_MOCK[name]
    url = petit_mock(spec, faults=f"{all_promises()[name].fault}:{operation}")
    assert name in broken(petit_replay.record(spec, url, include=operation, seed=1, **OPTIONS))


@slow
def test_the_healthy_mock_keeps_them(petit_mock):
    spec = petit_replay.load(save("api.json", Billing().document()))
    assert is_quiet(petit_replay.record(spec, petit_mock(spec), seed=1, **OPTIONS))


def described(path, method, summary):
    document = Billing().document()
    document["paths"]["/bills"]["post"]["responses"]["403"] = {}
    document["paths"][path][method]["summary"] = summary
    return petit_replay.load(save("api.json", document)).role_at(method.upper(), path)


@pytest.mark.parametrize(
    ("summary", "is_tied"),
    [
        ("Delete a client with their bills", True),
        ("Fails while it is in use", True),
        ("Delete a client", False),
        ("Delete a client. Their bills are kept", False),
        ("Bills are not deleted", False),
        ("Delete a client, so that nobody can bill them", False),
        ("This has no effect on their bills", False),
    ],
)
def test_a_reference_may_dangle_unless_the_delete_speaks_of_it(summary, is_tied):
    assert bool(ties_of(described(CLIENT, "delete", summary))) is is_tied


@pytest.mark.parametrize(
    ("summary", "is_reserved"),
    [
        ("Update your bill", True),
        ("Only the bill's owner may do this", True),
        ("Update a bill", False),
        ("Update a bill of your team", False),
    ],
)
def test_an_update_is_the_owners_where_it_says_so(summary, is_reserved):
    assert bool(telling_writes(described(BILL, "patch", summary))) is is_reserved
