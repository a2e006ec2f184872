"""Hand-made traffic, as HAR."""

import json
from datetime import UTC, datetime

import petit_replay
from tests.support import save


def entry(
    method,
    path,
    status,
    answer=None,
    sent=None,
    *,
    at=None,
    lasts=0.1,
    headers=None,
    answer_headers=None,
    origin="http://h",
):
    def pairs(named):
        return [{"name": name, "value": value} for name, value in (named or {}).items()]

    request = {"method": method, "url": origin + path, "headers": pairs(headers)}
    if sent is not None:
        request["postData"] = {"mimeType": "application/json", "text": json.dumps(sent)}
    content = {"size": 0} if answer is None else {"mimeType": "application/json", "text": json.dumps(answer)}
    return {
        "at": at,
        "time": lasts * 1000,
        "request": request,
        "response": {"status": status, "headers": pairs(answer_headers), "content": content},
    }


def har(*entries):
    """Entries are a second apart unless they say when they started."""
    starts = [position if each["at"] is None else each["at"] for position, each in enumerate(entries)]
    dated = [
        each | {"startedDateTime": datetime.fromtimestamp(start, UTC).isoformat()}
        for each, start in zip(entries, starts, strict=True)
    ]
    return {"log": {"version": "1.2", "entries": dated}}


def judged(document, *entries, infer="none", **options):
    return petit_replay.replay(
        petit_replay.load(save("api.json", document), infer=infer), save("t.har", har(*entries)), **options
    )
