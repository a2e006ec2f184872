"""From parsed options to the objects that jobs take."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import click

from petit_replay.cli.config import SERVICE_URL
from petit_replay.jobs.loading import load_spec
from petit_replay.model.selection import Selection
from petit_replay.openapi.urls import is_url
from petit_replay.spec import Spec
from petit_replay.text import expand_variables
from petit_replay.transport.connection import Connection

Options = dict[str, Any]
_HANG_UP: int | None = getattr(signal, "SIGHUP", None)
_CONNECTION_OPTIONS = (
    "url",
    "auth",
    "client_id",
    "client_secret",
    "token_url",
    "timeout",
    "settle",
    "rate_limit",
    "ca_cert",
    "cert",
    "insecure",
    "other_user",
)


def connection_of(options: Options) -> Connection:
    given = {name: options[name] for name in _CONNECTION_OPTIONS if name in options}
    return Connection(
        headers=options.get("header", ()), api_keys=options.get("api_key", ()), scopes=options.get("scope", ()), **given
    )


def spec_of(options: Options, allow_problems: bool = False) -> Spec:
    connection, configured = connection_of(options), click.get_current_context().meta.get(SERVICE_URL)
    if configured and not connection.url and is_url(options["spec"]):
        connection = replace(connection, url=expand_variables(configured, "url"))
    infer, skipped = options.get("infer", "missing"), options.get("skip_promise", ())
    spec = load_spec(options["spec"], options["overlay"], infer, connection, skipped)
    return spec if allow_problems else spec.require_sound_contracts()


def selection_of(options: Options) -> Selection:
    return Selection(options["include"], options["exclude"], options.get("allow", ()))


@contextmanager
def stop_signal() -> Iterator[threading.Event]:
    """The first SIGINT, SIGTERM or SIGHUP asks for an orderly stop; the next interrupts whatever is running."""
    stop = threading.Event()
    heard = []

    def handle(number: int, frame: object) -> None:
        heard.append(number)
        # A closing terminal can send SIGHUP twice, and nobody is left to ask for haste.
        if len(heard) > 1 and number != _HANG_UP:
            raise KeyboardInterrupt
        # Set from another thread: this one may have been interrupted while holding the event's own lock.
        threading.Thread(target=stop.set).start()

    numbers: list[int] = [signal.SIGINT, signal.SIGTERM]
    if _HANG_UP and signal.getsignal(_HANG_UP) is not signal.SIG_IGN:  # Under nohup the run is meant to go on.
        numbers.append(_HANG_UP)
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
