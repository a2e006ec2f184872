"""Cheaper ways to the same results, for the work that mitmproxy repeats on every request."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from mitmproxy import http
from mitmproxy.hooks import all_hooks
from mitmproxy.proxy import events, layer
from mitmproxy.proxy.context import Context
from mitmproxy.proxy.layers import http as http_layers

from petit_addons.patching import patched

_FLOW_HOOKS = ("requestheaders", "request", "responseheaders", "response", "error")


class DirectHookLayer(http_layers.HttpLayer):
    """Calls one addon's flow hooks on the spot, where mitmproxy starts a task for each. They must not be async."""

    def __init__(self, context: Context, addon: object) -> None:
        # mitmproxy makes a deep copy of an option at each reading, and none changes while our proxy runs.
        options: Any = SimpleNamespace(**{name: option.current() for name, option in context.options.items()})
        context.options = options
        super().__init__(context, http_layers.HTTPMode.transparent)
        self._hooks: dict[type, Any] = {all_hooks[name]: getattr(addon, name, None) for name in _FLOW_HOOKS}

    def handle_event(self, event: events.Event) -> layer.CommandGenerator[None]:
        waiting = deque([event])
        while waiting:
            command: Any
            for command in super().handle_event(waiting.popleft()):
                if type(command) in self._hooks:
                    if hook := self._hooks[type(command)]:
                        hook(command.flow)
                    waiting.append(events.HookCompleted(command))
                else:
                    yield command


def _header(headers: http.Headers, name: str | bytes, default: Any = None) -> Any:
    wanted = (name.encode(errors="surrogateescape") if isinstance(name, str) else name).lower()
    values = [value for key, value in headers.fields if key.lower() == wanted]
    return b", ".join(values).decode(errors="surrogateescape") if values else default


def _fork(context: Context) -> Context:
    """mitmproxy's own makes a server connection with a new UUID, only to replace it."""
    twin = object.__new__(Context)
    vars(twin).update(vars(context), layers=context.layers.copy())
    return twin


@contextmanager
def quicker_parts() -> Iterator[None]:
    with (
        # A debug check of the field types of each new message.
        patched(http.MessageData, "__post_init__", lambda message: None),
        # Asked about twenty times for each request, mostly for a header that is not there.
        patched(http.Headers, "get", _header),
        patched(http.Headers, "__contains__", lambda headers, name: _header(headers, name) is not None),
        patched(Context, "fork", _fork),
    ):
        yield
