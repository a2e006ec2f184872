"""How to reach a service."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from petit_replay.errors import OptionError
from petit_replay.openapi.urls import base_url, is_loopback, is_url, origin
from petit_replay.spec import Spec


@dataclass(frozen=True)
class Connection:
    """Each field is the command-line option of the same name."""

    url: str | None = None
    headers: Sequence[str] = ()
    auth: str | None = None
    api_keys: Sequence[str] = ()
    client_id: str | None = None
    client_secret: str | None = None
    token_url: str | None = None
    scopes: Sequence[str] = ()
    timeout: float = 10
    settle: float | None = None
    rate_limit: float | None = None
    ca_cert: Path | None = None
    cert: Path | None = None
    insecure: bool = False
    other_user: Sequence[str] = field(default=(), repr=False)
    login: str | None = field(default=None, repr=False)
    login_url: str | None = None
    login_body: str | None = field(default=None, repr=False)
    login_token: str | None = None
    login_header: str | None = None

    def __post_init__(self) -> None:
        if self.url is not None:
            base_url(self.url)
        if not 0 < self.timeout < 1e6 or not (self.rate_limit is None or self.rate_limit > 0):
            raise OptionError("--timeout and --rate-limit must be numbers above 0.")
        if self.settle is not None and not self.settle >= 0:
            raise OptionError("--settle must be a number of seconds, 0 or more.")
        # A password flow's client may have no secret.
        if bool(self.client_id) != bool(self.client_secret) and not (self.login and self.client_id):
            raise OptionError("--client-id and --client-secret go together.")
        if self.login_body and "{password}" not in self.login_body:
            raise OptionError("--login-body: expected JSON or a form with {user} and {password} in it.")
        if self.login_header and not re.fullmatch(r"[\w-]+:[ -~]*\{token\}[ -~]*", self.login_header, re.ASCII):
            raise OptionError("--login-header: expected a header such as 'Authorization: Token {token}'.")
        if self.other_user and self.cert:
            raise OptionError("--other-user cannot go with --cert, since the certificate would go with its requests.")
        if self.ca_cert or self.cert:
            self._check_certificates()

    def _check_certificates(self) -> None:
        import ssl

        from petit_replay.trust import Authorities

        if self.ca_cert:
            Authorities.of(str(self.ca_cert)).check()
        if self.cert:
            try:
                ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(self.cert, password="")
            except OSError:
                raise OptionError(
                    f"--cert {self.cert}: expected a readable PEM file with a certificate and its unencrypted key."
                ) from None

    @property
    def verify(self) -> bool | str:
        return False if self.insecure else str(self.ca_cert) if self.ca_cert else True

    def for_mock(self, url: str) -> "Connection":
        """The service's credentials are no business of the mock, and its token URL is not to be called."""
        return replace(self, url=url, client_id=None, client_secret=None, login=None)

    def base_for(self, spec: Spec) -> str:
        """A document must not be able to point a test run at somebody's real service."""
        if self.url:
            return base_url(self.url)
        if spec.found_at:
            return spec.found_at
        own = [spec.absolute(operation.server) for operation in spec.operations if operation.server]
        named = [server for server in (*spec.servers, *own) if is_url(server) and origin(server)]
        if loopback := next(filter(is_loopback, named), None):
            return base_url(loopback, f"{spec.name}: servers")
        if named:
            raise OptionError(
                f"{spec.name}: its server {named[0]} is not on this machine, and tests write data. "
                f"If you mean it, give --url {named[0]}"
            )
        raise OptionError(f"{spec.name}: names no server with a host. Give the base URL with --url, or use --mock.")
