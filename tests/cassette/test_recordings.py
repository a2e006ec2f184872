import gzip
import io
import json
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from mitmproxy.io import FlowWriter
from mitmproxy.test import tflow

import petit_replay
from petit_replay import PetitError, RecordingError
from petit_replay.cassette.recordings import find_recordings, open_recording
from tests.services import notes
from tests.support import EXAMPLE, HAR_FILES, ROOT, needs, petit, save
from tests.traffic import entry, har

NOTE = {"id": 1, "text": "a"}
HAR = har(entry("POST", "/notes", 201, NOTE, {"text": "a"}), entry("GET", "/notes/1", 200, NOTE))
VCR = {
    "interactions": [
        {
            "request": {"method": "GET", "uri": "http://h/notes/1", "headers": {"A": ["b"]}, "body": None},
            "response": {
                "status": {"code": 200},
                "headers": {"Content-Encoding": ["gzip"]},
                "body": {"string": gzip.compress(json.dumps(NOTE).encode())},
            },
        }
    ]
}


def flows():
    file = io.BytesIO()
    for _ in range(2):
        flow = tflow.tflow(resp=True)
        flow.request.path = "/notes/1"
        FlowWriter(file).add(flow)
    return file.getvalue()


SAMPLES = {
    "har": json.dumps(HAR).encode(),
    "vcr": yaml.safe_dump(VCR).encode(),
    "flows": flows(),
    "gzip": gzip.compress(json.dumps(HAR).encode()),
}
junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


def judged_or_refused(spec, content):
    try:
        return petit_replay.replay(spec, save("fuzzed", content)).exit_code
    except PetitError:
        return 2


@pytest.mark.parametrize("kind", [*SAMPLES, "cassette"])
def test_damaged_bytes_give_a_verdict_or_a_refusal(kind):
    spec = petit_replay.load(EXAMPLE if kind == "cassette" else save("api.json", notes.document()))
    sample = SAMPLES.get(kind) or (ROOT / "cassettes" / "proxy-v1.jsonl").read_bytes()

    @given(
        st.integers(0, len(sample)),
        st.integers(0, 12),
        st.binary(max_size=4) | st.sampled_from([b"null", b'"', b"9" * 30, b"[", b"\n"]),
    )
    def fuzz(place, removed, inserted):
        assert judged_or_refused(spec, sample[:place] + inserted + sample[place + removed :]) in (0, 1, 2)

    fuzz()


def places(node, path=()):
    yield path
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield from places(child, (*path, key))


def replaced(node, path, value):
    if not path:
        return value
    copy = node.copy()
    copy[path[0]] = replaced(node[path[0]], path[1:], value)
    return copy


@pytest.mark.parametrize("kind", ["har", "vcr", "cassette"])
def test_a_field_of_any_type_gives_a_verdict_or_a_refusal(kind):
    spec = petit_replay.load(EXAMPLE if kind == "cassette" else save("api.json", notes.document()))
    lines = [json.loads(line) for line in (ROOT / "cassettes" / "proxy-v1.jsonl").read_text().splitlines()]
    sample = {"har": HAR, "vcr": VCR, "cassette": lines}[kind]
    write = {"har": json.dumps, "vcr": yaml.safe_dump, "cassette": lambda lines: "\n".join(map(json.dumps, lines))}[
        kind
    ]

    @given(st.sampled_from(list(places(sample))[1:]), junk)
    def fuzz(path, value):
        assert judged_or_refused(spec, write(replaced(sample, path, value))) in (0, 1, 2)

    fuzz()


def test_formats_are_recognised_by_content_and_folders_skip_other_files():
    for kind, content in SAMPLES.items():
        save(f"all/sub/{kind}.dat", content)
    save("all/README.md", "These are not recordings at all.")
    found = find_recordings([Path("all")])
    assert [len(open_recording(path).exchanges) for path in found] == [2, 2, 2, 1]
    assert json.loads(bytes(open_recording(found[-1]).exchanges[0].response.json)) == NOTE


def test_a_cut_flow_file_gives_its_whole_flows():
    recording = open_recording(save("cut", SAMPLES["flows"][:-20]))
    assert (len(recording.exchanges), len(recording.warnings)) == (1, 1)


def test_a_bad_entry_is_named():
    with pytest.raises(RecordingError, match=r"x\.har, entry 2: the field 'request' is missing"):
        open_recording(save("x.har", {"log": {"entries": [HAR["log"]["entries"][0], {}]}}))


@needs(HAR_FILES)
@pytest.mark.parametrize("path", sorted(HAR_FILES.glob("*.har")), ids=lambda path: path.name)
def test_other_tools_har_files_are_read_and_shown_when_nothing_matches(path):
    first = json.loads(path.read_text(encoding="utf-8-sig"))["log"]["entries"][0]["request"]
    petit("replay", EXAMPLE, path).refused(
        "matches an operation", f"{first['method']} {first['url'].partition('?')[0][:20]}"
    )
