"""When a thread may work, and when a request may go out."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Turns:
    """Workers overlap only while they wait for the service, so what they share needs no lock of its own."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._own = threading.local()

    @contextmanager
    def taken(self) -> Iterator[None]:
        self.lock.acquire()
        self._own.is_held = True
        try:
            yield
        finally:
            if self._own.is_held:  # An interrupt may have come while it was being taken back.
                self._own.is_held = False
                self.lock.release()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        if was_held := getattr(self._own, "is_held", False):
            self._own.is_held = False
            self.lock.release()
        try:
            yield
        finally:
            if was_held:
                self.lock.acquire()
                self._own.is_held = True

    def pause(self, seconds: float) -> None:
        if seconds > 0:
            with self.waiting():
                time.sleep(seconds)


class Pace:
    """The rate limit, for all workers and all reads together."""

    def __init__(self, per_second: float | None, turns: Turns) -> None:
        self._interval, self._turns = 1 / per_second if per_second else 0, turns
        self._next_slot = 0.0
        self._lock = threading.Lock()

    def wait(self, slots: int = 1) -> None:
        with self._lock:
            now = time.monotonic()
            slot = max(now, self._next_slot)
            self._next_slot = slot + slots * self._interval
        self._turns.pause(slot - now)

    def hold(self, seconds: float) -> None:
        """The service has asked for a rest."""
        with self._lock:
            self._next_slot = max(self._next_slot, time.monotonic() + seconds)
