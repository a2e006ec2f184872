"""Runs on the crowded service."""

import petit_replay
from tests.support import save, verdicts


def run(service, url, seed=1, document=None, **options):
    """Its replay must give the same steps."""
    api = petit_replay.load(save("api.json", document or service.document()))
    result = petit_replay.record(api, url, seed=seed, cassette="c.jsonl", **options)
    assert verdicts(petit_replay.replay(api, "c.jsonl").steps) == verdicts(result.steps)
    return result


def promises_broken(result):
    return {
        (step.operation, each.promise)
        for step in result.failures
        for each in step.findings
        if each.formula in step.failed
    }
