"""Writes every flow to a cassette.

mitmdump -s recorder.py --mode reverse:http://localhost:8080 --set petit_cassette=traffic.jsonl
"""

from pathlib import Path

from mitmproxy import ctx

from petit_addons.recording import Recording
from petit_addons.stock import StockAddon
from petit_replay.cassette.format import Heading, Mode
from petit_replay.cassette.redaction import Redactor
from petit_replay.cassette.writer import CassetteWriter


class PetitRecorder(StockAddon):
    def start(self) -> Recording:
        redactor = Redactor(names=ctx.options.petit_redact)
        base_url = self.service_url()
        writer = CassetteWriter(
            Path(ctx.options.petit_cassette), Heading(mode=Mode.PASSIVE, base_url=base_url), redactor
        )
        self.resources.enter_context(writer)
        return Recording(writer.write, base_url, self.fail)


addons = [PetitRecorder()]
