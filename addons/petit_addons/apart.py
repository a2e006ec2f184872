"""The proxy in a process of its own. It takes half of a run's CPU time, and with workers one core is the limit.

The parent's tickets say all that the addon needs, and the addon's exchanges come back through a pipe.
"""

import os
import subprocess
import sys
import threading
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from hmac import compare_digest
from pathlib import Path
from secrets import token_hex
from typing import IO

from msgspec import Struct, json

from petit_addons.embedded import embedded_proxy
from petit_addons.proxied import Parcel, ProxiedTransport, Race
from petit_addons.recording import Entry
from petit_replay.cassette.format import Exchange, Purpose
from petit_replay.errors import OptionError, PetitError
from petit_replay.generate.requests import Outgoing
from petit_replay.model.situations import Situation
from petit_replay.transport.connection import Connection
from petit_replay.transport.http import Sink, Ticket
from petit_replay.transport.pacing import Turns

_ENDED = "the proxy's process has ended, so nothing more can be sent."


class _Settings(Struct):
    secret: str
    base_url: str
    ca_cert: str | None
    cert: str | None
    insecure: bool


class _Order(Struct, array_like=True):
    secret: str
    token: str
    base_url: str
    host: str | None
    url: str
    server: str | None
    step: int
    role: Purpose
    situation: Situation | None
    lane: int
    race: tuple[str, int] | None


class _Report(Struct, omit_defaults=True):
    """First where it listens, and then each exchange. Either may be an error instead."""

    url: str = ""
    error: str = ""
    token: str = ""
    exchange: Exchange | None = None


def _send(pipe: IO[bytes], message: Struct) -> None:
    data = json.encode(message)
    pipe.write(b"%d\n%s" % (len(data), data))
    pipe.flush()


def _received(pipe: IO[bytes]) -> bytes:
    """Nothing, once the other process has ended."""
    size = int(pipe.readline() or 0)
    data = pipe.read(size)
    return data if len(data) == size else b""


class _Parent(ProxiedTransport):
    def __init__(self, base_url: str, connection: Connection, sink: Sink, turns: Turns) -> None:
        super().__init__(base_url, connection, sink, turns)
        self.secret = token_hex(16)

    def _ticket_for(self, parcel: Parcel) -> str:
        entry, ticket, race = parcel.entry, parcel.entry.ticket, parcel.race
        order = _Order(
            *(self.secret, parcel.token, parcel.base_url, parcel.host, parcel.request.url, entry.server),
            *(ticket.step, ticket.role, ticket.situation, ticket.lane, (race.name, race.size) if race else None),
        )
        return b64encode(json.encode(order)).decode()

    def listen(self, pipe: IO[bytes]) -> None:
        problem = _ENDED
        with suppress(OSError, ValueError):
            while (data := _received(pipe)) and not (report := json.decode(data, type=_Report)).error:
                if parcel := self._expected.get(report.token):
                    parcel.relayed = report.exchange
                    parcel.recorded.set()
            problem = report.error if data else problem
        self._recording.failure = self._recording.failure or PetitError(problem)


class _Child(ProxiedTransport):
    def __init__(self, settings: _Settings, pipe: IO[bytes]) -> None:
        super().__init__(settings.base_url, Connection(), lambda exchange: None, Turns())
        self._recording.on_failure = lambda error: _send(pipe, _Report(error=str(error)))
        self._secret, self._pipe = settings.secret, pipe
        self._races: dict[str, Race] = {}

    def _parcel_for(self, ticket: str) -> Parcel | None:
        try:
            order = json.decode(b64decode(ticket), type=_Order)
        except ValueError:
            return None
        if not compare_digest(order.secret.encode(), self._secret.encode()):
            return None

        def report(exchange: Exchange) -> None:
            _send(self._pipe, _Report(token=order.token, exchange=exchange))

        entry = Entry(Ticket(order.step, order.role, report, order.situation, order.lane), order.url, order.server)
        parcel = Parcel(Outgoing("", order.url, [("Host", order.host)] if order.host else []), entry, order.base_url)
        parcel.race = self._races.setdefault(order.race[0], Race(order.race[1])) if order.race else None
        return parcel


@contextmanager
def transport_apart(base_url: str, connection: Connection, sink: Sink, turns: Turns) -> Iterator[ProxiedTransport]:
    transport = _Parent(base_url, connection, sink, turns)
    files = (str(each) if each else None for each in (connection.ca_cert, connection.cert))
    settings = _Settings(transport.secret, base_url, next(files), next(files), connection.insecure)
    # In a session of its own, so that it outlives a Ctrl-C and serves the clean-up. It ends when its input does.
    with (
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        ) as process,
        closing(transport),
    ):
        orders, reports = process.stdin, process.stdout
        assert orders and reports
        _send(orders, settings)
        if not (data := _received(reports)):
            raise PetitError(_ENDED)
        if not (start := json.decode(data, type=_Report)).url:
            raise OptionError(start.error)
        transport.proxy_url = start.url
        listener = threading.Thread(target=transport.listen, args=(reports,), daemon=True)
        listener.start()
        try:
            yield transport
        finally:
            orders.close()
            listener.join()


def _serve(orders: IO[bytes], reports: IO[bytes]) -> None:
    settings = json.decode(_received(orders), type=_Settings)
    ca_cert, cert = (Path(each) if each else None for each in (settings.ca_cert, settings.cert))
    try:
        connection = Connection(ca_cert=ca_cert, cert=cert, insecure=settings.insecure)
        with embedded_proxy([_Child(settings, reports)], settings.base_url, connection, trusts_clients=True) as proxy:
            _send(reports, _Report(url=proxy.url))
            orders.read()
    except PetitError as error:
        _send(reports, _Report(error=str(error)))


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _serve(sys.stdin.buffer, sys.stdout.buffer)
