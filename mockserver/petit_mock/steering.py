"""A running mock as its users steer it: from the control routes, from Python, or by saving the document."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import msgspec

from petit_mock import security
from petit_mock.history import Described, History, described
from petit_mock.messages import Refusal, Reply
from petit_mock.playback import Playback
from petit_mock.stateful import Sample, Stateful
from petit_replay.errors import OptionError
from petit_replay.judge.locate import under_base
from petit_replay.model.resources import Role
from petit_replay.openapi.styles import Pairs
from petit_replay.spec import Spec


class Mock:
    """One lock orders requests and steering alike."""

    def __init__(
        self,
        service: Stateful | Playback,
        requires_auth: bool = False,
        on_request: Callable[[Described], None] | None = None,
    ) -> None:
        self._service, self.requires_auth, self._on_request = service, requires_auth, on_request
        self._history = History()
        self._lock = threading.Lock()
        self._resets = self._reloads = 0
        self._started = time.time()

    @property
    def spec(self) -> Spec:
        return self._service.spec

    @property
    def has_state(self) -> bool:
        return isinstance(self._service, Stateful)

    @property
    def _stateful(self) -> Stateful:
        if not isinstance(self._service, Stateful):
            raise OptionError("This mock answers from a recording, so it has neither state nor faults.")
        return self._service

    def handle(self, method: str, target: str, headers: Pairs, body: bytes, origin: str = "") -> Reply:
        with self._lock:
            reply = self._unauthorised(method, target, headers) if self.requires_auth else None
            reply = reply or self._service.handle(method, target, headers, body, origin)
            visit = self._history.add(method, target, headers, body, reply)
        if self._on_request:
            self._on_request(described(self.spec, [visit])[0])
        return reply

    def _unauthorised(self, method: str, target: str, headers: Pairs) -> Reply | None:
        spec = self.spec
        url, is_match = under_base(spec, method, target, spec.base_paths)
        if not is_match and method == "HEAD":
            return self._unauthorised("GET", target, headers)
        route = spec.router.match(method, url) if url else None
        if not route or security.is_met(choices := security.choices_of(spec, route.operation), target, headers):
            return None
        reply = self._service.refuse(route.operation, Refusal(security.demand(choices), 401))
        others = [pair for pair in reply.headers if pair[0].lower() != "www-authenticate"]
        return Reply(401, others + security.challenges(choices), reply.body)

    def reset(self) -> None:
        """The data and the faults as they were at the start, and no requests."""
        with self._lock:
            self._service.reset()
            self._history.clear()
            self._resets += 1

    def reload(self, spec: Spec) -> None:
        with self._lock:
            self._service.reload(spec)
            self._reloads += 1

    def requests(self, after: int = 0) -> list[Described]:
        with self._lock:
            visits = self._history.after(after)
        return described(self.spec, visits)

    def state(self) -> bytes:
        """As JSON, so that no caller holds a part of the store."""
        with self._lock:
            return msgspec.json.encode(self._stateful.snapshot())

    def set_state(self, data: Any) -> None:
        with self._lock:
            self._stateful.replace_data(data, "The state")

    def faults(self) -> list[str]:
        with self._lock:
            return list(self._stateful.fault_names) if self.has_state else []

    def set_faults(self, names: Sequence[str]) -> None:
        with self._lock:
            self._stateful.set_faults(names)

    def status(self) -> dict[str, Any]:
        """What the page compares, to see what it must fetch again."""
        with self._lock:
            return {
                "run": self._started,
                "reloads": self._reloads,
                "resets": self._resets,
                "data": self._stateful.revision if self.has_state else 0,
                "faults": list(map(str, self._stateful.faults)) if self.has_state else [],
            }

    def sample_of(self, role: Role) -> Sample:
        with self._lock:
            return self._stateful.sample_of(role) if self.has_state else Sample({}, None)

    def close(self) -> None:
        with self._lock:
            if self.has_state:
                self._stateful.close()
