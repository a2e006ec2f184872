import gzip
import json
import zlib
from pathlib import Path

import brotli
import pytest
import zstandard

import petit_replay
from petit_replay import RecordingError, limits
from petit_replay.cassette.bodies import bytes_of, decompressed, make_request, make_response
from petit_replay.cassette.format import Exchange, Heading, Purpose, headers_of
from petit_replay.cassette.reader import Cassette
from petit_replay.cassette.redaction import Redactor
from petit_replay.cassette.writer import CassetteWriter
from tests.support import EXAMPLE, ROOT, blamed, save


def exchange(number=0, body=b'{"id": 1234567890123456789012}', headers=(), answered=True):
    response = make_response(200, list(headers), decompressed(list(headers), body)) if answered else None
    return Exchange(
        step=number,
        role=Purpose.TEST,
        started=1,
        ended=2,
        request=make_request("GET", "/é", [], b""),
        response=response,
    )


def written(name, *exchanges):
    with CassetteWriter(Path(name), Heading(), Redactor()) as writer:
        for each in exchanges:
            writer.write(each)
    return Path(name)


@pytest.mark.parametrize("name", ["c.jsonl", "c.jsonl.gz"])
def test_a_cassette_cut_at_any_byte_reads_as_a_prefix(name):
    data = written(name, *map(exchange, range(3))).read_bytes()
    lengths = []
    for size in range(len(data) + 1):
        steps = [each.step for each in Cassette(save("cut", data[:size]))]
        assert steps == [0, 1, 2][: len(steps)]
        lengths.append(len(steps))
    assert lengths == sorted(lengths)
    assert set(lengths) == {0, 1, 2, 3}


def test_a_cut_last_line_is_a_warning_and_damage_elsewhere_names_its_line():
    lines = written("c.jsonl", *map(exchange, range(5000))).read_bytes().splitlines(keepends=True)
    cut = Cassette(save("cut.jsonl", b"".join(lines)[:-9]))
    assert len(list(cut)) == 4999
    assert cut.warnings == ["cut.jsonl, line 5001: the last exchange is cut off and was left out"]
    lines[4000] = b"{oops\n"
    with pytest.raises(RecordingError, match=r"bad\.jsonl, line 4001: not a valid exchange"):
        list(Cassette(save("bad.jsonl", b"".join(lines))))


def accented(count):
    return written("c.jsonl", *[exchange(0, '{"a": "ü€"}'.encode())] * count).read_bytes().splitlines(keepends=True)


@pytest.mark.parametrize(("number", "ending"), [(2, b"\n"), (2500, b"\n"), (3001, b"\n"), (3001, b"")])
def test_a_body_in_a_code_page_is_refused_by_line(number, ending):
    lines = accented(3000)
    lines[number - 1] = lines[number - 1].rstrip().replace("ü".encode(), b"\xfc") + ending
    with pytest.raises(RecordingError, match=rf"^bad, line {number}: byte 0xfc is not valid UTF-8\. Save"):
        list(Cassette(save("bad", b"".join(lines))))


def test_damaged_utf16_is_refused_by_line():
    *good, last = (line.decode() for line in accented(3000))
    data = "".join([*good, last.replace("ü", "\ud800")]).encode("utf-16", "surrogatepass")
    with pytest.raises(RecordingError, match=r"^bad, line 3001: byte 0x00 is not valid UTF-16"):
        list(Cassette(save("bad", data)))


@pytest.mark.parametrize("ending", [b"", b"\r\n"])
def test_a_last_line_cut_inside_a_character_is_a_warning(ending):
    data = b"".join(accented(2))
    cut = Cassette(save("cut", data[: data.rindex("€".encode()) + 2] + ending))
    assert len(list(cut)) == 1
    assert cut.warnings == ["cut, line 3: the last exchange is cut off and was left out"]


def test_a_last_line_that_is_whole_but_damaged_is_refused():
    with pytest.raises(RecordingError, match=r"^bad, line 3: not a valid exchange"):
        list(Cassette(save("bad", b"".join(accented(2)).removesuffix(b"}\n") + b",}\n")))


def test_a_newer_version_is_refused_by_name():
    with pytest.raises(RecordingError, match="version 4 cassette"):
        Cassette(save("c.jsonl", {"version": 4, "format": "petit-replay cassette", "mode": "new"}))


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_cassette_survives_an_editor(encoding, ending):
    original = written("c.jsonl", exchange())
    assert list(Cassette(save("edited", original.read_text().replace("\n", ending).encode(encoding)))) == list(
        Cassette(original)
    )


def test_an_old_cassette_stays_until_the_service_has_answered():
    save("c.jsonl", "old")
    assert written("c.jsonl", exchange(answered=False)).read_text() == "old"
    assert [each.step for each in Cassette(written("c.jsonl", exchange(1, answered=False), exchange(2)))] == [1, 2]


COMPRESSORS = {
    "gzip": gzip.compress,
    "deflate": zlib.compress,
    "br": lambda data: brotli.compress(data, quality=1),
    "zstd": zstandard.compress,
}


@pytest.mark.parametrize("coding", COMPRESSORS)
def test_compressed_bodies_are_stored_decoded_and_bad_ones_cost_one_body(coding):
    headers, packed = [("Content-Encoding", coding)], COMPRESSORS[coding](json.dumps(list(range(200))).encode())
    assert json.loads(bytes(exchange(0, packed, headers).response.json)) == list(range(200))
    assert "cut off" in exchange(0, packed[:-12], headers).response.omitted
    assert bytes_of(exchange(0, b"", headers).response) == b""
    assert (
        "once decompressed" in exchange(0, COMPRESSORS[coding](bytes(4 * limits.BODY_BYTES)), headers).response.omitted
    )


def test_binary_bodies_long_ids_and_repeated_headers_come_back():
    cookies = [("Set-Cookie", "a=1; Path=/"), ("Set-Cookie", "b=2")]
    binary, readable = Cassette(written("c.jsonl", exchange(0, b"\xff\x00", cookies), exchange()))
    assert bytes_of(binary.response) == b"\xff\x00"
    assert headers_of(binary.response) == [("Set-Cookie", "a=redacted-1x1; Path=/"), ("Set-Cookie", "b=redacted-2x1")]
    assert bytes(readable.response.json) == b'{"id":1234567890123456789012}'


@pytest.mark.parametrize(
    ("name", "summary", "faulty"),
    [
        ("record-v1.jsonl.gz", (77, 0, 0), set()),
        ("proxy-v1.jsonl", (1, 1, 0), {"PUT /tournaments/{tournamentId}"}),
        ("shrunk-v1.jsonl", (3, 1, 0), {"DELETE /tournaments/{tournamentId}/enrollments/{playerNIF}"}),
    ],
)
def test_released_samples_still_open_whole(name, summary, faulty):
    result = petit_replay.replay(EXAMPLE, ROOT / "cassettes" / name)
    assert blamed(result.steps) == faulty
    assert (result.summary.ok, result.summary.not_ok, result.summary.inconclusive) == summary
