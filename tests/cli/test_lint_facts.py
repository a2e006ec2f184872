import yaml

from tests.cassette.library import DOCUMENT, SAMPLE
from tests.support import petit, save

IDLE = [
    ("post", "x-id-from", 5, "expected an expression"),
    ("post", "x-values", {"/shelv": False}, "no field 'shelv' there. Did you mean 'shelf'?"),
    ("post", "x-references", {"/shelf": "/author"}, "/author is no collection. Did you mean '/authors'?"),
    ("post", "x-filtered-by", {"a": "/name"}, "it belongs on a resource's list"),
    ("post", "x-readback", {}, "Did you mean 'x-read-back'?"),
    ("get", "x-keys", {"ref": "/handel"}, "Did you mean 'handle'?"),
    ("get", "x-stands-for", "/writers/{id}", "this operation's own parameters"),
    ("put", "x-values", {"/name": {"pattern": "("}}, "it gives no value"),
    ("put", "x-read-back", None, "expected an object"),
    ("put", "x-sent-at", ["/data"], "expected a JSON Pointer"),
    ("delete", "x-keys", {"id": "/id"}, "no path parameter 'id'"),
    ("item", "x-shown-at", "/data", "belongs on an operation"),
    ("born", "x-references", "/years", "/years is no collection"),
]


def test_each_annotation_with_no_effect_is_one_warning():
    document = yaml.safe_load(DOCUMENT.read_text())
    item, fields = document["paths"]["/authors/{ref}"], document["components"]["schemas"]["Author"]["properties"]
    nodes = {"item": item, **item, **document["paths"]["/authors"], **fields}
    for owner, name, value, _ in IDLE:
        nodes[owner][name] = value
    fields["x-keys"] = {"type": "string", "example": {"x-values": 1}}
    run = petit("lint", save("api.json", document), "--strict")
    *warnings, _ = run.out.splitlines()
    assert (run.code, len(warnings)) == (1, len(IDLE))
    assert [said for _, name, _, said in IDLE if not any(name in each and said in each for each in warnings)] == []


def test_the_model_says_how_firm_each_reading_is_and_why_a_write_has_no_contract():
    update = {"x-references": {"/shelf": "/authors#/name"}}
    overlay = save("o.json", {"overlay": "1.0.0", "actions": [{"target": "$.paths.*.put", "update": update}]})
    guessed = petit("lint", DOCUMENT, "--model", "--overlay", overlay).out
    assert "(guessed), chosen by" in guessed
    assert "/shelf -> /authors#/name (stated)" in guessed
    assert "does not say what it changes (1)\n    POST /authors/{ref}/retire" in guessed
    confirmed = petit("lint", DOCUMENT, "--model", "--from", SAMPLE, "--exclude", "*/retire").out
    assert "/handle (confirmed), chosen by the service" in confirmed
    assert "retire" not in confirmed
