"""The addon that records without probing, and notes what each request created so that `clean` can undo it."""

from mitmproxy import http

from petit_addons.recording import Entry, Recording
from petit_replay.cassette.flows import request_of
from petit_replay.cassette.format import Purpose
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.timeline import sound_route
from petit_replay.safety.marks import Marks
from petit_replay.safety.ownership import Creation
from petit_replay.spec import Spec
from petit_replay.transport.http import Ticket


class Passive:
    """Goes before the `Recording` addon."""

    def __init__(self, recording: Recording, spec: Spec) -> None:
        self._recording, self._spec = recording, spec

    def request(self, flow: http.HTTPFlow) -> None:
        with self._recording.guarded(flow):
            url = self._recording.relative_url(flow)
            if (
                url
                and flow.request.method in ("POST", "PUT")
                and (route := sound_route(self._spec, request := request_of(flow, url)))
            ):
                call, marks = Call(self._spec, route, request), Marks(self._spec.stock_strings)
                creation = Creation.of(call, Span(self._spec, ""), marks)
                self._recording.entries[flow.id] = Entry(
                    Ticket(0, Purpose.TEST, creation.annotate if creation else None)
                )
