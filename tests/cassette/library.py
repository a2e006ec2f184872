"""The service behind cassettes/library.yaml."""

import re
from contextlib import contextmanager
from itertools import count

from tests.support import ROOT, serve

DOCUMENT = ROOT / "cassettes" / "library.yaml"
SAMPLE = ROOT / "cassettes" / "survey-v2.jsonl.gz"


@contextmanager
def library(loses_updates=False, shelves=".*", echo=None):
    """Gives its URL and its authors. `echo` is added to each refusal of a shelf."""
    authors, numbers = {}, count(1)

    def answer(asked):
        handle = asked.path.removeprefix("/authors").strip("/")
        if handle and handle not in authors:
            return 404, {}
        if asked.method in ("GET", "DELETE"):
            return (200, {"found": authors[handle]}) if asked.method == "GET" else (204, authors.pop(handle))
        sent = asked.json
        if not re.fullmatch(shelves, sent.get("shelf", "")):
            return 422, {"shelf": ["is not on the wall"], **(echo or {})}
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", sent.get("born", "2000-01-01")):
            return 422, {"born": ["is no date"]}
        if not handle:
            number = next(numbers)
            author = authors[f"writer-{number}"] = sent | {"id": number, "handle": f"writer-{number}"}
            return 201, {"found": author}
        changed = authors[handle] | sent
        authors[handle] = authors[handle] if loses_updates else changed
        return 200, {"found": changed}

    with serve(answer) as served:
        yield served.url, authors
