"""From parsed options to the objects that jobs take."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import click

from petit_replay.cli.config import SERVICE_URL
from petit_replay.errors import OptionError
from petit_replay.jobs.finding import is_bare_origin
from petit_replay.jobs.loading import base_url_of, load_spec
from petit_replay.model.selection import Selection
from petit_replay.openapi.urls import is_url, origin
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
    "login",
    "login_url",
    "login_body",
    "login_token",
    "login_header",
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


def is_flag(name: str) -> bool:
    """Whether the option was typed, and so outranks the configuration."""
    return click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE


@contextmanager
def serving(name: str) -> Iterator[str]:
    """Gives the origin of `--app`. The app's errors are still logged, but not the 404s that every run asks for."""
    from petit_replay.jobs.apps import import_app, serving_app

    app = import_app(name)
    logging.disable(logging.WARNING)
    try:
        with serving_app(app) as url:
            yield url
    finally:
        logging.disable(logging.NOTSET)


def reach(options: Options, stack: ExitStack, allow_problems: bool = False) -> tuple[Spec, Connection]:
    """The document and the way to the service. `--app` is served until the stack closes."""
    typed = [f"--{name}" for name in ("url", "app", "mock") if is_flag(name)]
    if len(typed) > 1:
        raise OptionError(f"give {typed[0]} or {typed[1]}, not both.")
    is_service = bool(options["spec"]) and is_bare_origin(options["spec"])
    if options.get("app") and (typed == ["--app"] or not (typed or is_service)):
        url = stack.enter_context(serving(options["app"]))
        options.update(spec=options["spec"] or url, url=url)
        spec = spec_of(options, allow_problems)
        options["url"] = base_url_of(spec, url, connection_of(options))
        return spec, connection_of(options)
    options["app"] = None
    if not options["spec"]:
        raise OptionError("give the service's URL, an OpenAPI document, or --app module:attribute.")
    spec = spec_of(options, allow_problems)
    was_looked_for = spec.found_at and spec.name != options["spec"]
    if was_looked_for and not typed and origin(options["url"] or "") != origin(options["spec"]):
        options["url"] = None
    return spec, connection_of(options)


def selection_of(options: Options) -> Selection:
    return Selection(options["include"], options["exclude"], options.get("allow", ()), bool(options.get("login")))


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
