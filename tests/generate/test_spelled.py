"""Values that a name, a description or a media type spells out."""

import base64
import json
import struct
import zlib

import pytest

from petit_replay.generate.spelled import described_values, repeat_confirmed
from petit_replay.openapi.media import encode_body
from petit_replay.openapi.operations import MULTIPART, Content
from tests.generate.test_values import generated, schema_of

FILE = {"type": "string", "format": "binary"}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("password password_confirmation", [0, 0]),
        ("confirmEmail email", [1, 1]),
        ("password1 password2", [0, 0]),
        ("password new_password confirm_password", [0, 1, 1]),
        ("new_password re_new_password", [0, 0]),
        ("email email2", [0, 1]),
        ("order order_confirmation", [0, 1]),
        ("password confirmation_token", [0, 1]),
    ],
)
def test_a_confirmation_repeats_its_original(names, expected):
    user = {name: str(position) for position, name in enumerate(names.split())}
    repeat_confirmed({"users": [user]}, schema_of({}))
    assert list(map(int, user.values())) == expected


@pytest.mark.parametrize(
    ("name", "description", "expected"),
    [
        ("plan", "One of 'daily', 'weekly'. See 'billing'.", ["daily", "weekly"]),
        ("plan", "Possible values:\n- `on`\n- `off`", ["on", "off"]),
        ("plan", "Must not be one of 'admin', 'root'.", []),
        ("plan", "Shown as 'Name' or 'Title'.", []),
        ("plan", "Either 'https://a.example' or 'b.example'", []),
        ("mailHost", "Either 'smtp' or 'relay'", []),
        ("options", "A JSON-encoded list of flags.", ["[]"]),
        ("options", "Stringified JSON.", ["{}"]),
    ],
)
def test_described_values(name, description, expected):
    assert described_values(schema_of({"type": "string", "description": description}), name) == expected


def test_a_plain_value_stays_unique_whatever_its_description():
    node = {"type": "string", "description": "One of 'daily', 'weekly'."}
    assert len({generated(node, seed) for seed in range(10)}) == 10


def test_declared_json_in_a_string():
    assert json.loads(generated({"type": "string", "contentMediaType": "application/json"})).keys() == {"note"}


@pytest.mark.parametrize(
    ("name", "declared", "filename", "start"),
    [
        ("file", "image/png", "file.png", b"\x89PNG"),
        ("file", "image/webp, image/jpeg", "file.jpeg", b"\xff\xd8\xff"),
        ("file", "image/gif", "file.gif", b"GIF89a"),
        ("avatarFile", "", "avatarFile.png", b"\x89PNG"),
        ("avatar", "text/plain", "avatar.txt", b"heron88041"),
        ("image_list", "", "image_list.txt", b"heron88041"),
    ],
)
def test_an_upload_is_what_it_claims_to_be(name, declared, filename, start):
    content = Content(MULTIPART, schema_of({"properties": {name: FILE}}), [], {name: {"contentType": declared}})
    head, _, payload = encode_body(content, {name: "heron88041"})[1].partition(b"\r\n\r\n")
    assert f'filename="{filename}"'.encode() in head
    assert payload.startswith(start)
    assert b"heron88041" in payload


def test_a_whole_body_may_be_an_image():
    media_type, data = encode_body(Content("image/*", schema_of(FILE)), "heron88041")
    assert (media_type, data[:4]) == ("image/png", b"\x89PNG")


def test_an_embedded_png_has_sound_chunks():
    data = base64.b64decode(generated({"type": "string", "contentMediaType": "image/png", "contentEncoding": "base64"}))
    chunks, rest = {}, data[8:]
    while rest:
        end = 8 + int.from_bytes(rest[:4])
        assert zlib.crc32(rest[4:end]) == int.from_bytes(rest[end : end + 4])
        chunks[rest[4:8]], rest = rest[8:end], rest[end + 4 :]
    assert list(chunks) == [b"IHDR", b"tEXt", b"IDAT", b"IEND"]
    assert struct.unpack(">II", chunks[b"IHDR"][:8]) == (1, 1)
    assert len(zlib.decompress(chunks[b"IDAT"])) == 2
