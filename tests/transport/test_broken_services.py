"""A service that misbehaves below the level of its API gives a verdict or an error, and never a false OK."""

import socket
import struct
import time

import pytest

import petit_replay
from petit_replay import Connection, limits
from petit_replay.cassette.format import Purpose
from petit_replay.generate.requests import Outgoing
from petit_replay.transport.http import DirectTransport, Http, Ticket
from tests.services import notes
from tests.services.notes import Notes
from tests.support import blamed, lines_of, petit, save, serve, verdicts

HEAD = b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n"


def hang(asked):
    time.sleep(2)


def reset(asked):
    asked.handler.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    asked.handler.connection.close()


def cut_off(asked):
    asked.handler.wfile.write(HEAD + b'Content-Length: 99\r\n\r\n{"id"')


def endless(piece, pause, head=HEAD + b"\r\n"):
    def stream(asked):
        asked.handler.wfile.write(head)
        for _ in range(100_000):
            asked.handler.wfile.write(piece)
            time.sleep(pause)

    return stream


TROUBLES = {
    "hang": hang,
    "reset": reset,
    "cut off": cut_off,
    "drip": endless(b" ", 0.05),
    "dripping headers": endless(b"X-A: b\r\n", 0.05, HEAD),
    "flood": endless(b" " * 2**20, 0.001),
    "not http": lambda asked: asked.handler.wfile.write(b"nonsense\r\n\r\n") and None,
}


def with_put(trouble):
    service = Notes()
    return lambda asked: trouble(asked) if asked.method == "PUT" else service(asked)


@pytest.mark.parametrize(
    "trouble", [*TROUBLES.values(), lambda asked: (200, b'{"id": 1, ')], ids=[*TROUBLES, "broken json"]
)
def test_an_operation_that_does_not_answer_properly_is_never_ok(trouble):
    spec = petit_replay.load(save("api.json", notes.document()), infer="none")
    with serve(with_put(trouble)) as served:
        result = petit_replay.record(
            spec, served.url, include="PUT *", cassette="c.jsonl", connection=Connection(timeout=0.7)
        )
    assert {step.verdict for step in result.steps if step.operation.startswith("PUT")} == {"INCONCLUSIVE"}
    assert result.leftovers == []
    assert verdicts(petit_replay.replay(spec, "c.jsonl").steps) == verdicts(result.steps)


@pytest.mark.parametrize("trouble", TROUBLES.values(), ids=TROUBLES)
def test_the_proxys_own_probes_give_up_too(trouble):
    with serve(trouble) as served:
        exchange = DirectTransport(served.url, Http(0.5), lambda exchange: None).send(
            Outgoing("GET", "/"), Ticket(1, Purpose.PROBE)
        )
    assert exchange.response is None
    assert exchange.error


def test_a_service_that_dies_mid_run_exits_2_and_lists_what_is_left():
    service = Notes()
    with serve(lambda asked: service(asked) if service.last < 3 else reset(asked)) as served:
        run = petit(
            "record", save("api.json", notes.document()), "--url", served.url, "--include", "POST *", report=True
        )
    run.refused("stopped answering")
    assert "/notes/2" in run.out
    assert "petit-replay clean" in run.out
    assert run.report["steps"]


def test_a_very_large_body_is_omitted_and_what_needs_it_is_unknown():
    service = Notes()
    with serve(
        lambda asked: (
            (200, b"[" + b" " * limits.BODY_BYTES + b"]")
            if asked.target == "/notes" and asked.method == "GET"
            else service(asked)
        )
    ) as served:
        result = petit_replay.record(
            save("api.json", notes.document()), served.url, include="POST *", cassette="c.jsonl"
        )
    copies = {each["step"] for each in lines_of("c.jsonl")[1:] if "situation" in each}
    plain = [step for step in result.steps if step.step not in copies]  # Those are judged by their own contracts.
    assert {(step.verdict, "omitted" in step.reason) for step in plain} == {("INCONCLUSIVE", True)}
    assert "larger than the limit" in lines_of("c.jsonl")[1]["response"]["omitted"]


def test_a_probe_that_gets_a_500_blames_the_read():
    class Crashes(Notes):
        def listing(self, asked):
            return 500, {}

    with serve(Crashes()) as served:
        result = petit_replay.record(
            save("api.json", notes.document()), served.url, include="POST *", cassette="c.jsonl"
        )
    assert (blamed(result.steps), result.summary.not_ok) == ({"GET /notes"}, 1)
    assert verdicts(petit_replay.replay("api.json", "c.jsonl").steps) == verdicts(result.steps)


@pytest.mark.parametrize("interim", [b"100 Continue", b"103 Early Hints\r\nLink: </a>"])
def test_an_interim_response_is_not_the_answer(interim):
    service = Notes()

    def answer(asked):
        asked.handler.wfile.write(b"HTTP/1.1 " + interim + b"\r\n\r\n")
        return service(asked)

    with serve(answer) as served:
        assert petit_replay.record(save("api.json", notes.document()), served.url, strict=True).ok
        assert Http(5).transfer("GET", f"{served.url}/notes/1", [], b"")[0] == 200
