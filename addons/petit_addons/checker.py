"""Judges passing requests by a document's contracts, and writes them and their probes to a cassette.

mitmdump -s checker.py --mode reverse:http://localhost:8080 --set petit_spec=openapi.json
"""

import logging
from collections.abc import Sequence
from pathlib import Path

from mitmproxy import addonmanager, ctx

from petit_addons.checking import Checking, Checks
from petit_addons.recording import Recording
from petit_addons.stock import StockAddon
from petit_replay.cassette.format import Heading, Mode
from petit_replay.cassette.redaction import Redactor
from petit_replay.cassette.writer import CassetteWriter
from petit_replay.errors import OptionError
from petit_replay.judge.judge import Judge
from petit_replay.model.selection import Selection
from petit_replay.report.collector import Collector
from petit_replay.report.events import Step
from petit_replay.report.wording import failure_lines, step_line
from petit_replay.safety.claims import PendingClaims
from petit_replay.spec import read_spec
from petit_replay.transport.connection import Connection

logger = logging.getLogger(__name__)


def _log(step: Step) -> None:
    if step.verdict == "NOT OK":
        logger.warning("%s", "\n".join([step_line(step), *failure_lines(step)]))
    else:
        logger.info("%s", step_line(step))


def _path(text: str | None) -> Path | None:
    return Path(text).expanduser() if text else None


class PetitChecker(StockAddon):
    def load(self, loader: addonmanager.Loader) -> None:
        super().load(loader)
        loader.add_option("petit_spec", str, "", "The OpenAPI document, as a file or URL.")
        loader.add_option("petit_overlay", Sequence[str], [], "OpenAPI Overlays to apply to it.")
        loader.add_option("petit_infer", str, "missing", "Which contracts to infer.", ("missing", "all", "none"))
        loader.add_option("petit_skip_promise", Sequence[str], [], "Promises to leave out, as NAME[:OPERATION].")

    def start(self) -> Checking:
        options, base_url = ctx.options, self.service_url()
        if not options.petit_spec or not base_url:
            raise OptionError("set petit_spec, and either petit_url or --mode reverse:URL.")
        spec = read_spec(
            options.petit_spec, options.petit_overlay, options.petit_infer, None, options.petit_skip_promise
        )
        spec.require_sound_contracts()
        base_url += "" if options.petit_url else spec.base_paths[0]
        redactor, cassette = Redactor(spec, options.petit_redact), Path(options.petit_cassette)
        heading = Heading(mode=Mode.PROXY, base_url=base_url, document=spec.digest, facts=spec.facts)
        writer = self.resources.enter_context(CassetteWriter(cassette, heading, redactor))
        connection = Connection(
            base_url,
            insecure=options.ssl_insecure,
            ca_cert=_path(options.ssl_verify_upstream_trusted_ca),
            cert=_path(options.client_certs),
        )
        collector = Collector(spec, Selection(), redactor, [_log])
        checks = Checks(Judge(spec), Selection(), connection, collector.add, PendingClaims(cassette, redactor))
        return Checking(Recording(writer.write, base_url, self.fail), base_url, checks)


addons = [PetitChecker()]
