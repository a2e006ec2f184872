import base64
from pathlib import Path
from urllib.parse import quote

import msgspec
import pytest

from petit_replay.cassette.bodies import bytes_of, make_request, make_response
from petit_replay.cassette.format import Exchange, Heading, Purpose
from petit_replay.cassette.reader import Cassette
from petit_replay.cassette.redaction import Redactor
from petit_replay.cassette.writer import CassetteWriter

SECRET = "s3cr3t/T0ken+value"
FORM = [("Content-Type", "application/x-www-form-urlencoded")]


def exchange(url="/a", headers=(), body="", answer=""):
    answer = answer if isinstance(answer, bytes) else answer.encode()
    request = make_request("POST", url, list(headers), body.encode())
    return Exchange(
        step=0, role=Purpose.TEST, started=0, ended=0, request=request, response=make_response(200, [], answer)
    )


def text_of(redacted):
    return msgspec.json.encode(redacted).decode() + bytes_of(redacted.response).decode("latin-1")


@pytest.mark.parametrize(
    "sent",
    [
        {"headers": [("AUTHORIZATION", f"Bearer {SECRET}")]},
        {"headers": [("authorization", "Basic " + base64.b64encode(f"ada:{SECRET}".encode()).decode())]},
        {"headers": [("X-Api-Key", SECRET)]},
        {"headers": [("Cookie", f"theme=dark; sid={SECRET}")]},
        {"url": f"/a?x=1&Access_Token={quote(SECRET, safe='')}"},
        {"body": f'{{"user": [{{"PassWord": "{SECRET}"}}]}}'},
        {"body": f'{{"password": "{SECRET}", broken'},
        {"body": f"<login><password>{SECRET}</password></login>"},
        {"body": f"a=1&client_secret={quote(SECRET, safe='')}", "headers": FORM},
        {"body": f'--b\r\nContent-Disposition: form-data; name="token"\r\n\r\n{SECRET}\r\n--b--'},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "echo",
    [
        f'{{"you said": "it is {SECRET}."}}',
        f'["{SECRET.upper()}"]',
        f"go to /next?t={quote(SECRET, safe='')}",
        b"\xff\x00" + SECRET.encode(),
    ],
    ids=["json", "upper", "url", "binary"],
)
def test_a_secret_is_found_by_name_and_then_wherever_it_is_echoed(sent, echo):
    text = text_of(Redactor().exchange(exchange(answer=echo, **sent)))
    assert "s3cr3t" not in text.lower()
    assert "redacted-" in text


def test_equal_secrets_stay_equal_and_the_rest_is_untouched():
    redactor = Redactor(names=["pin"])
    value = redactor.value(
        {"token": "aaaa1111", "copy": "aaaa1111", "secret": "bbbb2222", "pin": 1234, "max_tokens": 5, "author": "Ada"}
    )
    assert value == {
        "token": "redacted-1x8",
        "copy": "redacted-1x8",
        "secret": "redacted-2x8",
        "pin": "redacted-3x4",
        "max_tokens": 5,
        "author": "Ada",
    }
    assert redactor.value(value) == value


@pytest.mark.parametrize("name", ["c.jsonl", "c.jsonl.gz"])
def test_a_secret_that_is_found_out_late_is_removed_from_earlier_lines(name):
    with CassetteWriter(Path(name), Heading(), Redactor()) as writer:
        writer.write(exchange(answer=f'{{"value": "{SECRET}"}}'))
        writer.write(exchange(headers=[("Authorization", f"Bearer {SECRET}")]))
    assert [text_of(each).count("redacted-1x18") for each in Cassette(Path(name))] == [2, 1]
