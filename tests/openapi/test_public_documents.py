"""Every public document: it loads, its requests are valid by an independent validator, and its mock answers them."""

import json
from random import Random

import jsonschema
import pytest
import regex
from petit_mock.backend import Backend

import petit_replay
from petit_replay.apostl.values import ABSENT, Unknown
from petit_replay.generate.requests import build_request
from petit_replay.generate.values import Generator, Style
from petit_replay.jobs.infer import inferred_by_operation, overlay_yaml
from petit_replay.jobs.lint import lint
from petit_replay.jobs.mutate import run_trial
from petit_replay.live.plan import Plan
from petit_replay.model.resources import Kind
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import is_json
from petit_replay.openapi.refs import Flaw
from petit_replay.safety.consent import is_understood
from tests.support import PUBLIC_DOCUMENTS, needs, petit, save

pytestmark = needs(PUBLIC_DOCUMENTS)
PATHS = sorted(path for path in PUBLIC_DOCUMENTS.glob("[23]*/*/*") if path.is_file())


def name_of(path):
    return f"{path.parents[1].name}/{path.name}"


def independent_errors(spec, schema, value, absent):
    """python-jsonschema on the document's own nodes, taught only OpenAPI's additions. `absent` is not required."""
    base = (
        jsonschema.Draft202012Validator
        if str(spec.document.get("openapi")).startswith("3.1")
        else jsonschema.Draft4Validator
    )

    def resolved(node):
        while isinstance(node, dict) and "$ref" in node:
            node = spec.schemas.references.target(node)
        return node if isinstance(node, dict) else {}

    def required(validator, names, instance, node):
        wanted = (
            [name for name in names if not resolved(node.get("properties", {}).get(name)).get(absent)]
            if isinstance(names, list)
            else []
        )
        yield from base.VALIDATORS["required"](validator, wanted, instance, node)

    def kind(validator, types, instance, node):
        if types != "file" and not (instance is None and node.get("nullable")):
            yield from base.VALIDATORS["type"](validator, types, instance, node)

    def pattern(validator, text, instance, node):
        if isinstance(instance, str) and not regex.search(text, instance):
            yield jsonschema.ValidationError(f"{instance!r} does not match {text}")

    def exclusive(keyword):
        """Draft 4's boolean form, which some 3.1 documents still use beside `minimum`."""
        return lambda validator, bound, instance, node: (
            () if isinstance(bound, bool) else base.VALIDATORS[keyword](validator, bound, instance, node)
        )

    lenient = {
        keyword: exclusive(keyword)
        for keyword in ("exclusiveMinimum", "exclusiveMaximum")
        if keyword in base.VALIDATORS
    }
    checker = jsonschema.validators.extend(base, {"required": required, "type": kind, "pattern": pattern, **lenient})
    whole = checker(spec.document, format_checker=jsonschema.FormatChecker(["date", "uuid", "email", "ipv4", "ipv6"]))
    return [error.message[:120] for node in schema.nodes for error in whole.evolve(schema=node).iter_errors(value)]


def generated_requests(spec):
    for operation in spec.model.roles:
        for seed, style in enumerate(Style):
            generator = Generator(Random(seed))
            try:
                arguments = {
                    each: generator.value(each.schema, each.name, style)
                    for each in operation.parameters
                    if each.required or style is Style.FULL
                }
                body = generator.value(operation.body.schema, "", style) if operation.body else ABSENT
                yield operation, arguments, body, build_request(operation, arguments, body)
            except (Flaw, Unknown):
                continue


@pytest.mark.acceptance
def test_at_least_99_percent_of_generated_requests_are_valid():
    total, invalid = 0, []
    for path in PATHS:
        spec = petit_replay.load(path)
        for operation, arguments, body, _ in generated_requests(spec):
            values = [(each.schema, value) for each, value in arguments.items()] + (
                [(operation.body.schema, body)] if body is not ABSENT else []
            )
            errors = [
                error for schema, value in values for error in independent_errors(spec, schema, value, "readOnly")
            ]
            total += 1
            invalid += [(name_of(path), operation.label, errors[0])] if errors else []
    print(
        f"{total - len(invalid)} of {total} generated requests are valid",
        *sorted({each[:2] for each in invalid}),
        sep="\n",
    )
    assert total > 3000
    assert len(invalid) <= total / 100, invalid


@pytest.mark.parametrize(
    "path",
    [pytest.param(each, marks=[] if each.suffix == ".json" else [pytest.mark.acceptance]) for each in PATHS],
    ids=name_of,
)
def test_it_lints_infers_and_passes_on_its_own_mock_whose_bodies_match_their_schemas(path, monkeypatch):
    spec = petit_replay.load(path)
    assert all("is skipped" in warning for warning in lint(spec))
    overlaid = petit_replay.load(
        path, overlays=save("o.yaml", overlay_yaml(spec, inferred_by_operation(spec, Selection()))), infer="none"
    )
    for (operation, role), twin in zip(spec.model.roles.items(), overlaid.model.roles, strict=True):
        wanted = [] if role.kind is Kind.ACTION and not is_understood(role) else spec.contracts(operation).all
        assert sorted(each.text for each in overlaid.contracts(twin).all) == sorted(each.text for each in wanted)
    answers, handle = [], Backend.handle
    monkeypatch.setattr(
        Backend, "handle", lambda self, *request: answers.append((request, handle(self, *request))) or answers[-1][1]
    )
    assert run_trial(spec, Plan(1), None, to_the_end=True).failures == []
    backend = Backend(spec)
    for _, _, _, request in generated_requests(spec):
        backend.handle(request.method, spec.base_paths[0] + request.url, request.headers, request.body)
    mismatches = set()
    for (method, target, *_), reply in answers:
        assert reply.status < 500
        route = spec.router.match(method, target.removeprefix(spec.base_paths[0]))
        response = route.operation.responses.get(str(reply.status)) if route and reply.status < 300 else None
        if response and response.content and is_json(response.content.media_type) and reply.status != 204:
            errors = independent_errors(spec, response.content.schema, json.loads(reply.body), "writeOnly")
            mismatches |= {(route.operation.label, errors[0])} if errors else set()
    assert mismatches == set()


@pytest.mark.acceptance
@pytest.mark.parametrize("path", PATHS, ids=name_of)
def test_the_commands_take_it(path):
    assert [petit(command, path).code for command in ("lint", "infer")] == [0, 0]
    run = petit("record", path, "--mock")
    assert run.code == 0 or "nothing could be tested" in run.err
