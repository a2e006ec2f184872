"""The options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from petit_replay.cli.config import load_defaults

F = TypeVar("F", bound=Callable[..., Any])
FILE = click.Path(path_type=Path)
DEFAULT_CASSETTE = "petit-cassette.jsonl"


def group(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


config = click.option(
    "--config",
    type=FILE,
    is_eager=True,
    expose_value=False,
    callback=load_defaults,
    help="A TOML file of options. [default: the nearest petit-replay.toml or pyproject.toml]",
)
overlay = click.option(
    "--overlay", multiple=True, type=click.Path(), help="Apply an OpenAPI Overlay first. Repeatable."
)
document = group(click.argument("spec", type=click.Path()), overlay, config)
app = click.option(
    "--app", metavar="MODULE:ATTRIBUTE", help="Serve this ASGI or WSGI app on loopback, in place of --url."
)
selection = group(
    click.option(
        "--include",
        multiple=True,
        metavar="GLOB",
        help="Only operations with this 'METHOD /path', path, operationId, tag or API name. Repeatable.",
    ),
    click.option("--exclude", multiple=True, metavar="GLOB", help="Leave these operations out. Repeatable."),
)
contracts = group(
    click.option(
        "--infer",
        type=click.Choice(["missing", "all", "none"]),
        default="missing",
        show_default=True,
        help="Infer contracts for operations with none, for all, or not at all.",
    ),
    click.option(
        "--skip-promise",
        multiple=True,
        metavar="NAME[:OPERATION]",
        help="Leave out this promise's contracts and tests, or only for operations that match. Repeatable.",
    ),
    selection,
)
access = group(
    click.option(
        "-H",
        "--header",
        multiple=True,
        metavar="'NAME: VALUE'",
        help="Send this header. ${VAR} is read from the environment. Repeatable.",
    ),
    click.option(
        "--auth",
        envvar="PETIT_REPLAY_AUTH",
        metavar="USER:PASSWORD",
        help="HTTP basic credentials. [env: PETIT_REPLAY_AUTH]",
    ),
    click.option("--timeout", type=float, default=10, show_default=True, metavar="SECONDS", help="For each request."),
    click.option("--ca-cert", type=FILE, help="Trust the certificate authorities in this PEM file."),
    click.option("--cert", type=FILE, help="A PEM file with a client certificate and its key."),
    click.option("--insecure", is_flag=True, help="Do not verify the service's certificate."),
)
login = group(
    click.option(
        "--login",
        envvar="PETIT_REPLAY_LOGIN",
        metavar="USER:PASSWORD",
        help="Sign in, and carry the token or the session. [env: PETIT_REPLAY_LOGIN]",
    ),
    click.option(
        "--login-url",
        metavar="PATH",
        help="Where to sign in: an operation or a page with a form. [default: the document's, else a usual page]",
    ),
    click.option("--login-body", metavar="TEXT", help="The login's JSON or form, with {user} and {password} in it."),
    click.option("--login-token", metavar="FIELD", help="The answer's field, as data.jwt, or header with the token."),
    click.option("--login-header", metavar="'NAME: VALUE'", help="The header to send it in, with {token} in it."),
)
service = group(
    access,
    login,
    click.option(
        "--api-key",
        multiple=True,
        envvar="PETIT_REPLAY_API_KEY",
        metavar="[SCHEME=]KEY",
        help="Sent where the document's security scheme says. [env: PETIT_REPLAY_API_KEY]",
    ),
    click.option(
        "--client-id",
        envvar="PETIT_REPLAY_CLIENT_ID",
        help="For OAuth2 client credentials. [env: PETIT_REPLAY_CLIENT_ID]",
    ),
    click.option("--client-secret", envvar="PETIT_REPLAY_CLIENT_SECRET", help="[env: PETIT_REPLAY_CLIENT_SECRET]"),
    click.option(
        "--token-url", metavar="URL", help="Where to get tokens. [default: the document's, if on the service's origin]"
    ),
    click.option("--scope", multiple=True, help="An OAuth2 scope to ask for. Repeatable."),
    click.option(
        "--settle",
        type=float,
        metavar="SECONDS",
        help="Re-check a false contract this long, for reads that lag writes. [default: 0; 5 after a 202]",
    ),
    click.option("--rate-limit", type=float, metavar="PER_SECOND", help="Send at most this many requests a second."),
)
url = click.option(
    "--url",
    metavar="URL",
    help="The service's base URL, base path included. [default: the document's, if on this machine]",
)
cassette = click.option(
    "--cassette",
    type=FILE,
    default=DEFAULT_CASSETTE,
    show_default=True,
    help="The cassette to write; gzipped if it ends in .gz.",
)
consent = group(
    click.option(
        "--allow",
        multiple=True,
        type=click.Choice(["actions", "settings", "bulk", "races", "all"]),
        help="Also send this kind of write, within what the run created or can put back. Repeatable.",
    ),
    click.option(
        "--other-user",
        multiple=True,
        metavar="'NAME: VALUE'",
        help="A second user's header, to check that what their lists hide is out of their reach. Repeatable.",
    ),
    click.option("--no-cleanup", is_flag=True, help="Leave what the run creates."),
)
listening = group(
    click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on."),
    click.option(
        "--port", type=click.IntRange(0, 65535), default=0, help="The port to listen on. [default: a free one]"
    ),
)
faults = click.option(
    "--fault",
    multiple=True,
    metavar="'KIND:METHOD /path'",
    help="Seed a fault in the mock; also by operationId or x-faults name. Repeatable.",
)
