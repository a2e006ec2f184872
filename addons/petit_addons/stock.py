"""What the two scripts for stock mitmdump and mitmweb share: options, start-up, and failing loudly."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from mitmproxy import addonmanager, ctx, http
from mitmproxy.proxy.mode_specs import ProxyMode, ReverseMode

from petit_addons.http1 import skipping_interims_and_trailers
from petit_replay.openapi.urls import base_url, http_url

logger = logging.getLogger(__name__)


class StockAddon:
    """Its options have values only once mitmproxy runs, so the addon that does the work is made then."""

    def __init__(self) -> None:
        self.resources = ExitStack()
        self.addons: list[Any] = []
        self.has_failed = False

    def start(self) -> Any:
        raise NotImplementedError

    def load(self, loader: addonmanager.Loader) -> None:
        loader.add_option("petit_cassette", str, "petit-cassette.jsonl", "The cassette to write.")
        loader.add_option("petit_url", str, "", "The service's base URL. Default: the reverse proxy's target.")
        loader.add_option("petit_redact", Sequence[str], [], "More names of headers, parameters and fields to redact.")

    def service_url(self) -> str | None:
        if ctx.options.petit_url:
            return base_url(ctx.options.petit_url, "petit_url")
        for mode in map(ProxyMode.parse, ctx.options.mode):
            if isinstance(mode, ReverseMode):
                return http_url(*mode.address).replace("http", "https" if mode.scheme == "https" else "http", 1)
        return None

    def running(self) -> None:
        try:
            if not self.addons:
                self.addons = [self.start()]
                self.resources.enter_context(skipping_interims_and_trailers())
        except Exception as error:  # mitmproxy would log it and let the traffic pass unrecorded.
            self.fail(error)

    def requestheaders(self, flow: http.HTTPFlow) -> None:
        # mitmproxy accepts connections a moment before it calls `running`.
        if not self.addons and not self.has_failed:
            self.running()
        if self.has_failed and flow.killable:
            flow.kill()

    def fail(self, error: Exception) -> None:
        self.has_failed = True
        logger.error("petit-replay: %s", error)
        ctx.master.shutdown()

    def done(self) -> None:
        self.resources.close()
