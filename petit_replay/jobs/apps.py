"""The user's own ASGI or WSGI app: importing it, and serving it on loopback for the length of a `with` block."""

import inspect
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any

from petit_replay.errors import OptionError, ServiceError
from petit_replay.openapi.urls import http_url

App = Callable[..., Any]
_HOST = "127.0.0.1"
_STARTUP_SECONDS = 120
_SHUTDOWN_SECONDS = 30
_POLL_SECONDS = 0.01


def import_app(name: str) -> App:
    """`module:attribute`, from the working folder. The attribute may be a function that makes the app."""
    module, _, attribute = name.removesuffix("()").partition(":")
    module = module.removesuffix(".py").replace("/", ".")
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise OptionError(f"--app {name}: expected module:attribute, such as main:app or mysite.wsgi:application.")
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, folder)
    with _blaming(name):
        loaded = import_module(module)
    try:
        app: App = attrgetter(attribute)(loaded)
    except AttributeError:
        raise OptionError(f"--app {name}: the module {module} has no attribute '{attribute}'.") from None
    if name.endswith("()") or _is_factory(app):
        with _blaming(name):
            app = app()
    is_asgi(app, f"--app {name}")
    return app


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        is_own = f"{name.partition(':')[0]}.".startswith(f"{error.name}.")
        hint = (
            "Run this from the folder that holds it."
            if is_own
            else "Install petit-replay in the app's environment, or start the app yourself and give its URL."
        )
        raise OptionError(f"--app {name}: no module named '{error.name}'. {hint}") from None
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = "" if isinstance(error, SyntaxError) else f" at {frame.filename}, line {frame.lineno}"
        raise OptionError(f"--app {name}: raised {type(error).__name__}{place}: {error}") from None


def _takes(function: object, arguments: int) -> bool:
    with suppress(TypeError, ValueError):
        return callable(function) and bool(inspect.signature(function).bind(*[None] * arguments))
    return False


def _is_factory(function: object) -> bool:
    if not inspect.isfunction(function) or inspect.iscoroutinefunction(function):
        return False
    return _takes(function, 0) and all(
        each.kind != each.VAR_POSITIONAL for each in inspect.signature(function).parameters.values()
    )


def is_asgi(app: object, name: str = "app") -> bool:
    """Otherwise it is a WSGI app; anything else is refused."""
    is_async = inspect.iscoroutinefunction(app) or (callable(app) and inspect.iscoroutinefunction(type(app).__call__))
    if _takes(app, 3) and (is_async or not _takes(app, 2)):
        return True
    if _takes(app, 2) and not is_async:
        return False
    raise OptionError(f"{name}: expected an ASGI or WSGI application, got {type(app).__name__}.")


@contextmanager
def serving_app(app: App, lifespan: bool = True) -> Iterator[str]:
    """Gives its origin."""
    with socket.create_server((_HOST, 0)) as listener, _allowing_our_host():
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = http_url(_HOST, listener.getsockname()[1])
        with _asgi(app, listener, lifespan) if is_asgi(app) else _wsgi(app, listener):
            yield url


def _allowing_our_host() -> AbstractContextManager[object]:
    """Django refuses a host that its settings do not list; its own live test server adds one in this way."""
    if not (conf := sys.modules.get("django.conf")) or not conf.settings.configured:
        return nullcontext()
    allowing: AbstractContextManager[object] = import_module("django.test").modify_settings(
        ALLOWED_HOSTS={"append": _HOST}
    )
    return allowing


@contextmanager
def _asgi(app: App, listener: socket.socket, lifespan: bool) -> Iterator[None]:
    import asyncio

    import uvicorn

    failures: list[str] = []

    async def watched(scope: Any, receive: Any, send: Any) -> None:
        async def noting(message: Any) -> None:
            if message["type"] == "lifespan.startup.failed":
                failures.extend(str(message.get("message", "")).strip().splitlines()[-1:])
            await send(message)

        await app(scope, receive, noting if scope["type"] == "lifespan" else send)

    config = uvicorn.Config(
        watched,
        lifespan="auto" if lifespan else "off",
        ws="none",
        log_config=None,
        proxy_headers=False,
        timeout_keep_alive=_STARTUP_SECONDS,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS // 3,
    )
    server = uvicorn.Server(config)

    def run() -> None:
        with suppress(SystemExit):  # How uvicorn ends after a failed start.
            asyncio.run(server.serve([listener]))

    thread = threading.Thread(target=run, name="petit-app", daemon=True)
    thread.start()
    deadline = time.monotonic() + _STARTUP_SECONDS
    try:
        while not server.started:
            thread.join(_POLL_SECONDS)
            if not thread.is_alive():
                raise ServiceError(f"the app's start-up failed: {failures[0] if failures else 'it gave no reason'}")
            if time.monotonic() > deadline:
                raise ServiceError(f"the app's start-up took more than {_STARTUP_SECONDS} s.")
        yield
    finally:
        server.should_exit = True
        thread.join(_SHUTDOWN_SECONDS if server.started else 0)


@contextmanager
def _wsgi(app: App, listener: socket.socket) -> Iterator[None]:
    from werkzeug.serving import WSGIRequestHandler, make_server

    class Quiet(WSGIRequestHandler):
        def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
            pass

    server = make_server(_HOST, 0, app, threaded=True, request_handler=Quiet, fd=listener.fileno())
    thread = threading.Thread(target=server.serve_forever, args=(_POLL_SECONDS,), name="petit-app", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.shutdown()
        thread.join(_SHUTDOWN_SECONDS)
