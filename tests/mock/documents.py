"""Small documents, and their mocks in process."""

import json

from petit_mock.backend import Backend

from petit_replay.jobs.mutate import run_trial
from petit_replay.live.plan import Plan
from petit_replay.spec import Spec

JSON = "application/json"
TEXT, NUMBER = {"type": "string"}, {"type": "integer"}


def thing(*required, **fields):
    return {"type": "object", "properties": fields, "required": list(required)}


def many(schema):
    return {"type": "array", "items": schema}


def operation(answer=None, body=None, status=200, query=(), path=None, **facts):
    def content(schema):
        return {"content": {"application/json": {"schema": schema}}} if schema else {}

    parameters = [{"name": name, "in": "query", "schema": TEXT} for name in query]
    parameters += [{"name": name, "in": "path", "schema": schema} for name, schema in (path or {}).items()]
    return {
        "parameters": parameters,
        "responses": {str(status): content(answer), "404": {}},
        **({"requestBody": content(body) | {"required": True}} if body else {}),
        **{f"x-{name.replace('_', '-')}": value for name, value in facts.items()},
    }


def crud(collection, item, shown, sent, path=None, **facts):
    """`facts` has those of `post`, `list`, `get` and `patch`."""
    return {
        collection: {
            "post": operation(**{"answer": shown, "body": sent, "status": 201} | facts.get("post", {})),
            "get": operation(**{"answer": many(shown)} | facts.get("list", {})),
        },
        item: {
            "get": operation(**{"answer": shown, "path": path} | facts.get("get", {})),
            "patch": operation(**{"answer": shown, "body": sent, "path": path} | facts.get("patch", {})),
            "delete": operation(status=204, path=path),
        },
    }


def spec_of(paths, **more):
    return Spec("api.json", {"openapi": "3.0.3", "paths": paths, **more})


def assert_passes(paths):
    """Every operation succeeds on the healthy mock, and no step is NOT OK."""
    spec = spec_of(paths)
    trial = run_trial(spec, Plan(1), None, to_the_end=True)
    failures = [(each.operation.label, each.reason, [c.text for c in each.failures or ()]) for each in trial.failures]
    assert failures == []
    assert [each.label for each in spec.operations if each not in trial.reached] == []


def client(paths, server="/", **options):
    backend = Backend(spec_of(paths, servers=[{"url": server}]), **options)

    def call(method, target, body=None, **headers):
        sent = b"" if body is None else json.dumps(body).encode()
        headers = [(name.replace("_", "-"), text) for name, text in ({"content_type": JSON} | headers).items()]
        reply = backend.handle(method, target, headers, sent, "http://mock")
        call.headers = dict(reply.headers)
        is_json = "json" in call.headers.get("Content-Type", JSON)
        return reply.status, json.loads(reply.body or "null") if is_json else reply.body.decode()

    return call
