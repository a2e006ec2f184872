"""Legal HTTP/1.1 that mitmproxy alone would not pass."""

import json
import shutil
import socket
import subprocess
from http.client import HTTPResponse

import pytest

import petit_replay
from petit_replay import limits
from tests.services import notes
from tests.services.notes import Notes
from tests.support import PETIT, Background, save, serve

CHUNKED = b"Content-Type: application/json\r\nTransfer-Encoding: chunked\r\nTrailer: Server-Timing\r\n\r\n"


def with_trailer(value):
    body = json.dumps(value).encode()
    return CHUNKED + b"%x\r\n%s\r\n0\r\nServer-Timing: db;dur=3\r\n\r\n" % (len(body), body)


def trailing(service):
    def answer(asked):
        status, body = service(asked)[:2]
        if status == 204:
            return status, body
        asked.handler.wfile.write(b"HTTP/1.1 %d X\r\nConnection: close\r\n" % status + with_trailer(body))
        return None

    return answer


def proxy_for(url):
    return Background(PETIT, "proxy", save("api.json", notes.document()), "--url", url, "--report-json", "report.json")


def test_record_reads_answers_with_trailers():
    with serve(trailing(Notes())) as served:
        assert petit_replay.record(save("api.json", notes.document()), served.url, strict=True).ok


def test_proxy_passes_a_request_and_an_answer_with_trailers():
    service = Notes()

    def reads_chunks(asked):
        if asked.method == "POST":
            _, asked.body, *end = (asked.handler.rfile.readline() for _ in range(4))
            assert end == [b"0\r\n", b"\r\n"]
        return service(asked)

    with serve(trailing(reads_chunks)) as served, proxy_for(served.url) as proxy:
        with socket.create_connection(("127.0.0.1", int(proxy.url.rpartition(":")[2])), 30) as client:
            client.sendall(b"POST /notes HTTP/1.1\r\nHost: x\r\n" + with_trailer({"text": "a"}))
            with HTTPResponse(client) as answer:
                answer.begin()
                assert (answer.status, json.load(answer)["text"]) == (201, "a")
        assert [step["verdict"] for step in proxy.stop().report["steps"]] == ["OK"]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is absent")
def test_an_offer_of_cleartext_http2_is_declined():
    service = Notes()

    def upgrades(asked):
        if asked.headers["Upgrade"] == "h2c":
            return 101, b"", {"Upgrade": "h2c", "Connection": "Upgrade"}
        return (200, len(asked.body)) if asked.path == "/upload" else service(asked)

    def curl(*words):
        return json.loads(subprocess.check_output(["curl", "-sS", "--noproxy", "*", "--http2", *words], timeout=30))

    size = limits.BODY_BYTES + 1
    with serve(upgrades) as served, proxy_for(served.url) as proxy:
        assert curl(f"{proxy.url}/notes/1")["id"] == 1
        assert curl(f"{proxy.url}/upload", "--data-binary", f"@{save('streamed', bytes(size))}") == size
        assert [step["verdict"] for step in proxy.stop().report["steps"]] == ["OK"]
