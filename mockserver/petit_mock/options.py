"""What a mock is started with. It imports nothing heavy, so the Python API can name it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from petit_replay.errors import OptionError

MOST_ROWS = 10_000
_LONGEST_DELAY_MS = 600_000
_DELAY = re.compile(r"(\d{1,9})(?:ms)?(?:-(\d{1,9})(?:ms)?)?")


class Delay(NamedTuple):
    """In milliseconds."""

    shortest: int
    longest: int

    @classmethod
    def parse(cls, given: object) -> "Delay | None":
        if given is None:
            return None
        match = _DELAY.fullmatch(str(given).replace(" ", ""))
        delay = cls(int(match[1]), int(match[2] or match[1])) if match else None
        if not delay or not delay.shortest <= delay.longest <= _LONGEST_DELAY_MS:
            raise OptionError(
                f"--delay '{given}': expected milliseconds up to {_LONGEST_DELAY_MS}, as 200, or a range, as 100-500."
            )
        return delay if delay.longest else None


@dataclass(frozen=True, kw_only=True)
class MockOptions:
    faults: Sequence[str] = ()
    state: Path | None = None
    data: Path | None = None
    fill: int = 0
    seed: int = 0
    lenient: bool = False
    delay: Delay | None = None
    require_auth: bool = False
    cassette: Path | None = None
    ignore_params: Sequence[str] = ()
    host: str = "127.0.0.1"
    port: int = 0
    control_token: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.fill, int) or not 0 <= self.fill <= MOST_ROWS:
            raise OptionError(f"--fill {self.fill}: expected a number of rows from 0 to {MOST_ROWS}.")
        if self.cassette and (self.faults or self.state):
            raise OptionError("--cassette answers from a recording, so it takes neither --fault nor --state.")
        if self.cassette and (self.data or self.fill or self.lenient):
            raise OptionError("--cassette answers from a recording, so it takes no --data, --fill or --lenient.")
        if self.ignore_params and not self.cassette:
            raise OptionError("--ignore-param is for matching recorded requests, so it needs --cassette.")
        if self.data and self.state and self.data.resolve() == self.state.resolve():
            raise OptionError(f"{self.data}: is given to --data, which is never written to, and to --state, which is.")
        if self.control_token is not None and not re.fullmatch(r"[!-~]+", self.control_token):
            raise OptionError("--control-token: expected ASCII letters, digits and punctuation, with no spaces.")
