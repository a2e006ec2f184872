"""What Python gets for a running mock: its URL, with the controls on it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from petit_replay.errors import OptionError

if TYPE_CHECKING:
    from petit_mock.server import Listening
    from petit_mock.steering import Mock


class MockUrl(str):
    """The mock's base URL. Its methods do what the control routes do."""

    _mock: Mock
    page: str
    """The address of the mock's page."""
    control_token: str | None

    @classmethod
    def of(cls, mock: Mock, listening: Listening) -> MockUrl:
        url, token = cls(listening.origin + mock.spec.base_paths[0]), listening.control_token
        url._mock, url.control_token = mock, token
        url.page = f"{listening.origin}/__petit/" + (f"#token={quote(token, safe='')}" if token else "")
        return url

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """A copy, or one for another process, is the plain URL."""
        return str, (str(self),)

    def reset(self) -> None:
        """Put the data and the faults back as they were at the start, and forget the requests."""
        self._mock.reset()

    def requests(self) -> list[dict[str, Any]]:
        """The latest requests, oldest first, with their secrets redacted."""
        return self._mock.requests()

    def state(self) -> dict[str, Any]:
        return dict(json.loads(self._mock.state()))

    def set_state(self, data: Mapping[str, Any]) -> None:
        """Replace all the data, in the state format or as json-server's `db.json`."""
        try:
            copy = json.loads(json.dumps(dict(data), allow_nan=False))
        except (TypeError, ValueError) as error:
            raise OptionError(f"set_state: expected a mapping of JSON values: {error}.") from None
        self._mock.set_state(copy)

    def faults(self) -> list[str]:
        return self._mock.faults()

    def set_faults(self, faults: Sequence[str]) -> None:
        """Replace the seeded faults. The data stays."""
        self._mock.set_faults([faults] if isinstance(faults, str) else faults)
