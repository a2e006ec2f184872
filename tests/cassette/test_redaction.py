import base64
import html
import json
import string
from pathlib import Path
from random import Random
from urllib.parse import quote

import msgspec
import pytest

from petit_replay.cassette.bodies import bytes_of, make_request, make_response, value_of
from petit_replay.cassette.format import Exchange, Heading, Purpose
from petit_replay.cassette.given import GivenHeader
from petit_replay.cassette.reader import Cassette
from petit_replay.cassette.redaction import Redactor
from petit_replay.cassette.writer import CassetteWriter
from petit_replay.openapi.locations import without_url_secrets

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
        {"body": f'<wsse:Password Type="a>b">\n  {SECRET}\n</wsse:Password>'},
        {"body": f"<login><password><![CDATA[{SECRET}]]></password></login>"},
        {"body": f"<login user='ada' x:token='{SECRET}'/>"},
        {"body": f'<add key="password" value="{SECRET}"/>'},
        {"body": f"<api_keys><item><key>{SECRET}</key></item></api_keys>"},
        {"url": "/zones/1/tsigkeys", "body": json.dumps({"name": "a", "key": SECRET})},
        {"url": "/api_keys/7/rotate", "body": json.dumps({"data": {"id": 7, "attributes": {"value": SECRET}}})},
        {"url": "/secrets", "body": f"name=a&value={quote(SECRET, safe='')}", "headers": FORM},
        {"body": json.dumps({"id": 1, "apiKeys": [{"id": 2, "key": SECRET}]})},
        {"body": json.dumps({"tokens": {"github": {"refresh": SECRET}}})},
        {"body": json.dumps({"tokens": [{"id": 1, "sha1": SECRET}]})},
        {"body": json.dumps({"secrets": {"DATABASE": SECRET}})},
        {"body": json.dumps({"secrets": {"DATABASE_URL": SECRET}})},
        {"body": json.dumps({"passwords": [SECRET]})},
        {"body": json.dumps({"config": json.dumps({"inner": json.dumps({"password": SECRET})})})},
        {"body": "data: " + json.dumps({"log": "sent " + json.dumps({"token": SECRET})})},
        {"body": "payload=" + quote(json.dumps({"token": SECRET}), safe=""), "headers": FORM},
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


@pytest.mark.parametrize(
    ("url", "body"),
    [
        ("/kv/colour", '{"key":"colour","value":"dark-blue-1234"}'),
        ("/keys", '[{"key":"colour","value":"dark-blue-1234"}]'),
        ("/projects/1", '{"id":1,"key":"PROJECT1"}'),
        ("/tokens/1", '{"id":1,"project":{"key":"PROJECT1"},"tags":[{"key":"team","value":"billing"}]}'),
        (
            "/me",
            '{"tokens":[{"id":"a1b2c3d4e5f6a7","name":"deploy-2031-a","made":"2031-01-02T03:04:05Z","owner":"ada"}]}',
        ),
        ("/models?max_num_tokens=123456", '{"max_num_tokens":123456,"usage":{"tokens":{"input":12}}}'),
        ("/a", '<a xmlns:auth="urn:example:1"><credentials>\n  <user>ada</user>\n</credentials></a>'),
    ],
)
def test_ordinary_data_is_untouched(url, body):
    plain = exchange(url, body=body, answer=body)
    assert Redactor().exchange(plain) == plain


def test_json_in_a_string_keeps_its_layout():
    shown = Redactor(names=["pin"]).value('{ "password" :"a\\u0062c",\n "pin": 1234, "abc": 1.50 }')
    assert shown == '{ "password" :"redacted-1x3",\n "pin": "redacted-2x4", "abc": 1.50 }'


def test_a_key_that_addresses_its_resource_is_put_back_and_the_others_stay_hidden():
    listing = json.dumps([{"key": "first-key-1234"}, {"key": "other-key-5678"}])
    traffic = [exchange("/api_keys", answer=listing), exchange("/api_keys/first-key-1234")]
    with CassetteWriter(Path("c.jsonl"), Heading(), Redactor()) as writer:
        for each in traffic:
            writer.write(each)
    for listed, read in (Cassette(Path("c.jsonl")), Redactor().all_of(traffic)):
        assert value_of(listed.response) == [{"key": "first-key-1234"}, {"key": "redacted-2x14"}]
        assert read.request.url == "/api_keys/first-key-1234"


@pytest.mark.parametrize("name", ["X-Functions-Key", "Authentication"])
def test_a_given_credential_stays_hidden_when_a_request_carries_it_as_data(name):
    redactor = Redactor()
    redactor.learn(GivenHeader(name, SECRET))
    used = exchange(f"/a/{quote(SECRET, safe='')}", [(name, SECRET)], json.dumps({"code": SECRET}))
    assert "s3cr3t" not in text_of(redactor.exchange(used))


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        (
            "http://h/a?ref=main&private_token=abc: is empty.",
            "http://h/a?ref=main&private_token=redacted-0x3: is empty.",
        ),
        ("give https://ada:p@ss@h/a?code=a.b.", "give https://ada:redacted-0x4@h/a?code=redacted-0x3."),
        ("https://abcd@h/a", "https://redacted-0x4@h/a"),
        ("api.json?token=1", "api.json?token=1"),
    ],
)
def test_a_url_in_a_message_loses_its_credentials(given, shown):
    assert without_url_secrets(given) == without_url_secrets(shown) == shown


def planted(random, secret):
    """A body with the secret under a telling name, inside a few harmless layers."""
    name = random.choice(["password", "accessToken", "CLIENT_SECRET", "api-key"])
    holder = random.choice(["tokens", "secrets", "passwords", "api_keys", "tsigkeys"])
    value = random.choice(
        [
            {name: secret},
            {holder: [secret]},
            {holder: {"main": secret}},
            {holder: [{"id": 1, random.choice(["key", "value"]): secret}]},
            f'<a n:{name}="{html.escape(secret)}"/>',
            f"<n:{name}>{html.escape(secret)}</n:{name}>",
            f"<{name}><![CDATA[{secret}]]></{name}>",
            f"https://example.test/?{name}={quote(secret, safe='')}",
        ]
    )
    for _ in range(random.randrange(4)):
        value = random.choice([[{"a": value}], {"id": 1, "data": value}, json.dumps({"config": value})])
    return value if isinstance(value, str) else json.dumps(value)


def test_planted_secrets_never_survive_and_equal_ones_stay_equal():
    random = Random(1)
    for _ in range(400):
        core = "".join(random.choices(string.ascii_letters + string.digits, k=12))
        secret = "".join(random.choices("/+=&<\"'\\% é", k=random.randrange(4))).join(("x", core))
        body, echo = planted(random, secret), json.dumps({"copy": secret, "said": f"got {secret}."})
        before, _, after = redacted = list(
            Redactor().all_of([exchange(answer=echo), exchange(body=body, answer=body), exchange(answer=echo)])
        )
        assert core not in "".join(map(text_of, redacted)), body
        assert bytes_of(redacted[1].request) == bytes_of(redacted[1].response)
        assert before == after


def test_text_quoted_in_text_is_searched_to_a_bounded_depth():
    text = "end"
    for _ in range(60):
        escaped = text.replace("\\", "\\u005c").replace('"', "\\u0022").replace("<", "\\u003c")
        text = f'<a>{{"b":"{escaped}"}}'
    assert Redactor().value({"log": text, "token": SECRET}) == {"log": text, "token": "redacted-1x18"}
