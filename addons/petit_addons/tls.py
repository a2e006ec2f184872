"""HTTPS from the embedded proxy to the service."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

from mitmproxy.addons.tlsconfig import TlsConfig

from petit_replay.files import writing
from petit_replay.transport.connection import Connection
from petit_replay.trust import Authorities


class UpstreamTls(TlsConfig):
    """Clients talk plain HTTP to us, so no certificate authority is made and none is written to disk."""

    def configure(self, updated: Any) -> None:
        pass

    def running(self) -> None:
        pass


@contextmanager
def tls_settings(connection: Connection, is_https: bool) -> Iterator[dict[str, Any]]:
    """mitmproxy's options. A variable that names a missing file must not stop a run over plain HTTP."""
    authorities = Authorities.of(connection.verify)
    if is_https and connection.verify:
        authorities.check()
    files = [path for path in authorities.files if os.access(path, os.R_OK)]
    with ExitStack() as stack:
        if len(files) > 1:  # mitmproxy takes only one.
            with writing(Path(gettempdir())):
                joined = Path(stack.enter_context(TemporaryDirectory()), "authorities.pem")
                joined.write_bytes(b"\n".join(path.read_bytes() for path in files))
            files = [joined]
        # Absolute, since mitmproxy remembers what it has loaded by the path.
        yield {
            "ssl_insecure": connection.insecure,
            "ssl_verify_upstream_trusted_ca": str(files[0].absolute()) if files else None,
            "ssl_verify_upstream_trusted_confdir": os.pathsep.join(map(str, authorities.folders)) or None,
            "client_certs": str(Path(connection.cert).absolute()) if connection.cert else None,
        }
