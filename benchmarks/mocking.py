"""The mock beside Prism, and beside itself with a tenth of the data."""

import json
import re
import selectors
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import requests

from benchmarks.harness import DOCUMENT, PETIT, Row, medians, prism, server

_CONNECTIONS = 8
_SECONDS = 3


def _requests_per_second(url: str, path: str) -> float:
    """Raw sockets: an HTTP library would be slower than the servers that it measures."""
    address = urlsplit(url)
    request = f"GET {path} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode()
    answered = 0
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for _ in range(_CONNECTIONS):
            connection = stack.enter_context(socket.create_connection((address.hostname or "", address.port or 80)))
            selector.register(connection, selectors.EVENT_READ, (connection, bytearray()))
            connection.sendall(request)
        started = time.perf_counter()
        while time.perf_counter() < started + _SECONDS:
            for key, _ in selector.select(1):
                connection, received = key.data
                received += connection.recv(65536)
                head, separator, body = received.partition(b"\r\n\r\n")
                length = re.search(rb"(?i)content-length: (\d+)", head)
                if separator and length and len(body) >= int(length[1]):
                    if not head.startswith(b"HTTP/1.1 200"):
                        raise SystemExit(f"{url}{path} answered {head[:15].decode()}")
                    answered += 1
                    received.clear()
                    connection.sendall(request)
    return answered / _SECONDS


def _player(number: int) -> dict[str, str]:
    return {"playerNIF": str(100_000_000 + number), "firstName": "Ada", "email": "ada@example.org"}


def _mock(stack: ExitStack, folder: Path, players: int) -> str:
    state = folder / f"state-{players}.json"
    state.write_text(json.dumps({"collections": {"/players": [_player(number) for number in range(players)]}}))
    return stack.enter_context(server(lambda port: [PETIT, "mock", DOCUMENT, "--port", port, "--state", state]))


def throughput(folder: Path) -> Iterator[Row]:
    quiet = ["--verboseLevel", "silent", "-h", "127.0.0.1"]
    with ExitStack() as stack:
        urls = [
            _mock(stack, folder, 1),
            stack.enter_context(server(lambda port: [prism(), "mock", *quiet, "-p", port, DOCUMENT])),
        ]
        loads = [partial(_requests_per_second, url, "/players/100000000") for url in urls]
        medians(1, *loads)  # Warms up Node's compiler.
        ours, theirs = medians(5, *loads)
    yield Row("Mock GET, times more", f"{ours:.0f} a second", f"Prism {theirs:.0f} a second", ours / theirs, 2, True)


def _milliseconds_each(url: str) -> float:
    with requests.Session() as session:
        session.trust_env = False
        started = time.perf_counter()
        for player in map(_player, range(50_000, 50_150)):
            item = f"{url}/players/{player['playerNIF']}"
            answers = [
                session.post(f"{url}/players", json=player),
                session.get(item),
                session.put(item, json=player),
                session.delete(item),
            ]
            for answer in answers:
                answer.raise_for_status()
    return (time.perf_counter() - started) / 600 * 1000


def scale(folder: Path) -> Iterator[Row]:
    with ExitStack() as stack:
        small, large = medians(
            5, *(partial(_milliseconds_each, _mock(stack, folder, size)) for size in (1_000, 10_000))
        )
    yield Row("Mock request, 10,000 stored", f"{large:.2f} ms", f"1,000: {small:.2f} ms", large / small, 1.5)
