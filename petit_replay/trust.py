"""The certificate authorities to trust: those of `--ca-cert`, else those that the environment names, else certifi's."""

import os
import ssl
from dataclasses import dataclass
from pathlib import Path

from requests.utils import DEFAULT_CA_BUNDLE_PATH

from petit_replay.errors import OptionError

# Machines often set several. Each counts, so that the one which the user has changed is never hidden by another.
_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")


@dataclass(frozen=True)
class Authorities:
    files: dict[Path, str]
    """PEM files, each with what named it."""
    folders: list[Path]
    """As `openssl rehash` prepares them."""

    @classmethod
    def of(cls, verify: bool | str) -> "Authorities":
        if isinstance(verify, str):
            return cls({Path(verify): "--ca-cert"}, [])
        environment = os.environ if verify else {}
        named = {Path(os.path.realpath(text)): name for name in _VARIABLES if (text := environment.get(name))}
        listed = map(Path, filter(None, environment.get("SSL_CERT_DIR", "").split(os.pathsep)))
        files = {path: name for path, name in named.items() if not os.path.isdir(path)}  # noqa: PTH112 (never raises)
        folders = [*(path for path in named if path not in files), *listed]
        # As in OpenSSL, SSL_CERT_DIR alone adds to the usual authorities, where the others replace them.
        return cls(files if named else {Path(DEFAULT_CA_BUNDLE_PATH): "certifi"}, folders)

    def load_into(self, context: ssl.SSLContext) -> None:
        for path, name in self.files.items():
            try:
                context.load_verify_locations(path)
            except OSError:
                raise OptionError(f"{name} {path}: expected a readable PEM file of certificates.") from None
        for folder in self.folders:
            context.load_verify_locations(capath=folder)

    def check(self) -> None:
        self.load_into(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
