import resource

import pytest

from petit_replay import limits
from tests.services import notes
from tests.support import petit, save

LONG = "a" * 1_000_000


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))


def referring_to(references, key="x-all"):
    return save("api.json", notes.document(**{key: [{"$ref": each} for each in references]}))


def aliases():
    return [save("api.yaml", f"openapi: 3.0.0\nx-a: &a {LONG}\nx-b: [{'*a, ' * 5000}]")]


def aliased_keys():
    return [save("api.yaml", f"openapi: 3.0.0\nx-a: &a\n  ? {LONG}\n  : 1\nx-b: [{'*a, ' * 5000}]")]


def nested_targets():
    nested = {"description": LONG}
    for _ in range(100):
        nested = {"a": nested}
    save("part.json", nested)
    return [referring_to(f"part.json#{'/a' * depth}" for depth in range(100))]


def long_pointers():
    save("part.json", {})
    return [referring_to(["part.json"] * 5000, key=f"x-{LONG}")]


def large_files():
    names = [save(f"{number}.yaml", f"a: &a {LONG}\nb: [{'*a, ' * 40}]\nc: {{}}") for number in range(2)]
    return [referring_to(f"{name}#/c" for name in names)]


def many_files():
    return [referring_to(str(save(f"{number}.json", {})) for number in range(limits.DOCUMENT_FILES + 1))]


def path_items():
    paths = {f"/a{number}": {"$ref": "#/x-item"} for number in range(5000)}
    return [save("api.json", {"openapi": "3.1.0", "paths": paths, "x-item": {"description": LONG}})]


def server_variables():
    return [save("api.json", notes.document(servers=[{"url": "{v}" * 5000, "variables": {"v": {"default": LONG}}}]))]


@pytest.mark.parametrize(
    "arguments",
    [aliases, aliased_keys, nested_targets, long_pointers, large_files, many_files, path_items, server_variables],
)
def test_limits_do_not_multiply(arguments):
    petit("lint", *arguments(), preexec_fn=capped).refused("api.", "the limit of")


def test_a_body_of_many_long_strings_skips_its_operation():
    document = notes.document()
    document["components"]["schemas"]["Note"]["properties"]["text"] = {
        "minItems": 19_000,
        "items": {"minLength": 99_000},
    }
    petit("record", save("api.json", document), "--mock", "--include", "POST *", preexec_fn=capped).refused(
        "limit of 8 MiB"
    )


@pytest.mark.parametrize(
    "actions",
    [
        [{"target": "$['x-all'][*]", "copy": "$.info"}],
        [{"target": "$['x-all'][*]", "update": {"description": LONG}}],
        [{"target": "$['x-all']", "copy": "$['x-all']"}] * 60,
    ],
)
def test_an_overlay_cannot_multiply_a_document(actions):
    document = save("api.json", notes.document(info={"title": LONG}, **{"x-all": [{"a": "b" * 1000}] * 5000}))
    overlay = save("o.json", {"overlay": "1.1.0", "actions": actions})
    petit("lint", document, "--overlay", overlay, preexec_fn=capped).refused("o.json, action", "limit of 64 MiB")
