"""Who may use the control routes. The API itself is open to every origin, so a web page must not get further."""

import ipaddress
import secrets
from collections.abc import Mapping
from dataclasses import dataclass

from petit_mock.messages import Refusal
from petit_replay.openapi.urls import is_loopback, origin


@dataclass(frozen=True)
class ControlGuard:
    token: str | None
    host: str
    """As given to `--host`."""

    @classmethod
    def listening_on(cls, address: str, host: str, token: str | None) -> "ControlGuard":
        """The address decides, not the client's: a proxy or a container's gateway makes anybody look near."""
        is_private = ipaddress.ip_address(address).is_loopback
        return cls(token or (None if is_private else secrets.token_urlsafe(24)), host)

    def check(self, environ: Mapping[str, str]) -> None:
        host = environ.get("HTTP_HOST", "localhost")
        # A browser sends a plain POST across origins without asking first, but it says where from.
        is_foreign = environ.get("HTTP_ORIGIN", f"//{host}").partition("//")[2].lower() != host.lower()
        if is_foreign or environ.get("HTTP_SEC_FETCH_SITE", "none") not in ("none", "same-origin"):
            raise Refusal("The control routes are closed to pages of other origins.", 403)
        if self.token:
            scheme, _, given = environ.get("HTTP_AUTHORIZATION", "").partition(" ")
            if scheme.lower() != "bearer" or not secrets.compare_digest(given.strip().encode(), self.token.encode()):
                raise Refusal("The control routes need the header 'Authorization: Bearer TOKEN'.", 401)
        elif not self._is_own_name(host):
            # A page can point a name of its own at 127.0.0.1, and is then of the same origin.
            raise Refusal("Under a name other than localhost, the control routes need --control-token.", 403)

    def _is_own_name(self, host: str) -> bool:
        name = found[1] if (found := origin(f"http://{host}")) else ""
        return is_loopback(f"http://{host}") or name.endswith(".localhost") or name == self.host.lower()
