"""Headers, passwords, API keys and OAuth2 tokens. They go to the service's own origin only."""

import base64
import json
import re
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from urllib.parse import quote, quote_plus, urlencode, urljoin

from petit_replay import secret_names
from petit_replay.cassette.bodies import Body
from petit_replay.cassette.format import Exchange, headers_of
from petit_replay.cassette.given import GivenHeader
from petit_replay.cassette.placeholders import spellings_of
from petit_replay.errors import OptionError, ServiceError
from petit_replay.generate.requests import Outgoing
from petit_replay.openapi.locations import without_url_secrets
from petit_replay.openapi.operations import FORM, Operation
from petit_replay.openapi.refs import Node, mapping
from petit_replay.openapi.styles import Pairs
from petit_replay.openapi.urls import origin
from petit_replay.spec import Spec
from petit_replay.text import expand_variables, printable, shorten
from petit_replay.transport.connection import Connection
from petit_replay.transport.http import Http, NoResponse
from petit_replay.transport.login.login import Login

_HEADER_NAME = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_REFRESH_SHARE = 0.9
_LONGEST_REASON = 300

Learn = Callable[[str | GivenHeader], object]


def _header_value(text: str, place: str) -> str:
    if re.search(r"[\x00-\x08\x0a-\x1f\x7f]", text):
        raise OptionError(f"{place}: the value holds a line break or another control character.")
    return text.strip().encode(errors="replace").decode("latin-1")


def _basic(user_and_password: str) -> str:
    return f"Basic {base64.b64encode(user_and_password.encode(errors='replace')).decode()}"


def fixed_headers(connection: Connection, learn: Learn = str) -> Pairs:
    """Those of `-H` and `--auth`. Messages never quote a value, which may be a secret."""
    headers = []
    if connection.auth is not None:
        auth = expand_variables(connection.auth, "--auth")
        if ":" not in auth:
            raise OptionError("--auth: expected user:password.")
        learn(auth.partition(":")[2])
        headers.append(("Authorization", _basic(auth)))
    return headers + _given_headers(connection.headers, "-H", connection, learn)


def _given_headers(lines: Sequence[str], option: str, connection: Connection, learn: Learn) -> Pairs:
    headers = []
    for number, line in enumerate(lines, 1):
        name, colon, value = line.partition(":")
        if not colon or not _HEADER_NAME.fullmatch(name.strip()):
            raise OptionError(f"{option} number {number}: expected 'Name: value'.")
        name, variables = name.strip(), list[str]()
        value = expand_variables(value, f"{option} {name}", variables.append).strip()
        headers.append((name, _header_value(value, f"{option} {name}")))
        learn(GivenHeader(name, value, variables, connection.url or ""))
    return headers


def set_header(headers: Pairs, name: str, value: str) -> None:
    """Replace a header; add to the cookies."""
    earlier = [text for key, text in headers if key.lower() == name.lower()]
    headers[:] = [(key, text) for key, text in headers if key.lower() != name.lower()]
    if name.lower() == "cookie":
        given = {cookie.partition("=")[0].strip() for cookie in value.split(";")}
        kept = [
            cookie.strip()
            for text in earlier
            for cookie in text.split(";")
            if cookie.partition("=")[0].strip() not in given
        ]
        value = "; ".join([*kept, value])
    headers.append((name, value))


class Credentials:
    def __init__(self, connection: Connection, spec: Spec | None, base_url: str, learn: Learn) -> None:
        self._schemes = spec.security_schemes if spec else {}
        self._headers = fixed_headers(connection, learn)
        self._keys: dict[str, str] = {}
        for text in connection.api_keys:
            self._add_key(expand_variables(text, "--api-key"), learn)
        is_client = connection.client_id and not connection.login
        self._oauth = _OAuth(connection, self._schemes, base_url, learn) if is_client else None
        self._other_user = _given_headers(connection.other_user, "--other-user", connection, learn)
        for name, value in self._other_user:
            if not value:
                raise OptionError(f"--other-user {name}: the value is empty.")
            if not secret_names.is_secret_outside_body(name) and name.lower() != "cookie":
                learn(value)  # Unlike that of `-H`, it is never let through as data.
        self._base_url = base_url
        self._login = Login(connection, spec, base_url, self._headers, learn) if connection.login else None

    def apply_other_user(self, request: Outgoing) -> None:
        """Of the main user's headers, only those go along that are known to name nobody."""
        harmless = [pair for pair in self._headers if secret_names.is_harmless_header(pair[0])]
        for name, value in (*harmless, *self._other_user):
            set_header(request.headers, name, value)

    def _add_key(self, text: str, learn: Learn) -> None:
        keyed = [name for name, scheme in self._schemes.items() if scheme.get("type") == "apiKey"]
        keyed = keyed or [
            name for name, scheme in self._schemes.items() if str(scheme.get("scheme")).lower() == "bearer"
        ]
        name, equals, value = text.partition("=")
        if not (equals and name in self._schemes):
            name, value = "", text
        if not name and not keyed:
            raise OptionError(
                "--api-key: no security scheme of the document says where a key goes. Use -H 'Name: value'."
            )
        learn(value)
        self._keys |= dict.fromkeys(
            [name] if name else [each for each in keyed if each not in self._keys], _header_value(value, "--api-key")
        )

    def apply(self, request: Outgoing, operation: Operation | None) -> None:
        choices = [
            [name for name in choice if name in self._keys] for choice in (operation.security if operation else ())
        ]
        # Documents often leave `security` off operations that do need the key.
        for name in max(choices, key=len, default=[]) or list(self._keys)[:1]:
            self._place(request, self._schemes[name], self._keys[name])
        if self._oauth:
            set_header(request.headers, "Authorization", f"Bearer {self._oauth.token()}")
        if self._login:
            shown = self._login.current()
            request.secret_query = "&".join(filter(None, (request.secret_query, shown.query)))
            for name, value in shown.all_headers(self._base_url):
                set_header(request.headers, name, value)
        for name, value in self._headers:
            set_header(request.headers, name, value)

    @staticmethod
    def _place(request: Outgoing, scheme: Node, key: str) -> None:
        name = str(scheme.get("name"))
        if scheme.get("type") != "apiKey":
            set_header(request.headers, "Authorization", f"Bearer {key}")
        elif scheme.get("in") == "query":
            request.secret_query = "&".join(
                filter(None, (request.secret_query, urlencode({name: key}, encoding="latin-1")))
            )
        elif scheme.get("in") == "cookie":
            set_header(request.headers, "Cookie", f"{quote(name)}={key}")
        else:
            set_header(request.headers, name, key)

    def renews_after(self, exchange: Exchange) -> bool:
        """Whether there are new credentials to send it again with. Asked by the thread that applied them."""
        if self._login:
            return self._login.renews_after(exchange.status or 0)
        return exchange.status == 401 and self._oauth is not None and self._oauth.drop_if_it_worked()

    def note(self, exchange: Exchange) -> None:
        """Told of each exchange of the main user."""
        if (
            self._login
            and exchange.response
            and (not exchange.server or origin(exchange.server) == origin(self._base_url))
        ):
            self._login.note(exchange.response.status, headers_of(exchange.response))
        if self._oauth and exchange.response and exchange.status != 401:
            self._oauth.has_worked = True


class _OAuth:
    """The client-credentials flow. Its requests are not tests, so they are neither proxied nor recorded."""

    def __init__(self, connection: Connection, schemes: dict[str, Node], base_url: str, learn: Learn) -> None:
        self._connection, self._learn = connection, learn
        self._id = expand_variables(connection.client_id or "", "--client-id")
        self._secret = expand_variables(connection.client_secret or "", "--client-secret")
        self._as_basic = _basic(f"{quote_plus(self._id)}:{quote_plus(self._secret)}")
        learn(self._secret)
        self._url = connection.token_url or self._declared_url(schemes, base_url)
        if not origin(self._url):
            raise OptionError("--token-url: expected an http or https URL.")
        self._name = without_url_secrets(self._url)
        self._token, self._expires = "", 0.0
        self.has_worked = False
        self._lock, self._sent = threading.Lock(), threading.local()

    @staticmethod
    def _declared_url(schemes: dict[str, Node], base_url: str) -> str:
        flows = (mapping(mapping(scheme.get("flows")).get("clientCredentials")) for scheme in schemes.values())
        declared = next((str(flow["tokenUrl"]) for flow in flows if "tokenUrl" in flow), None)
        if not declared:
            raise OptionError("--client-id: the document declares no client-credentials flow. Give --token-url.")
        url = urljoin(f"{base_url}/", declared)
        if origin(url) != origin(base_url):
            raise OptionError(f"the document's token URL is at another origin. If you trust it, give --token-url {url}")
        return url

    def drop_if_it_worked(self) -> bool:
        with self._lock:
            if getattr(self._sent, "expires", self._expires) != self._expires:
                return True  # Another thread has dropped the token that this one sent.
            had_worked, self.has_worked = self.has_worked, False
            if had_worked:
                self._expires = 0
            return had_worked

    def token(self) -> str:
        with self._lock:
            if time.monotonic() >= self._expires:
                granted = self._request()
                self._token = _header_value(str(granted["access_token"]), self._name)
                self._learn(self._token)
                lifetime = str(granted.get("expires_in"))
                self._expires = time.monotonic() + (
                    float(lifetime) * _REFRESH_SHARE if re.fullmatch(r"\d+(\.\d+)?", lifetime) else 3600
                )
            self._sent.expires = self._expires
            return self._token

    def _request(self) -> Node:
        fields = {"grant_type": "client_credentials"} | (
            {"scope": " ".join(self._connection.scopes)} if self._connection.scopes else {}
        )
        form = [("Content-Type", FORM), ("Accept", "application/json")]
        # RFC 6749 has servers accept the secret as Basic credentials; some take it only in the body.
        attempts = [
            ([*form, ("Authorization", self._as_basic)], fields),
            (form, fields | {"client_id": self._id, "client_secret": self._secret}),
        ]
        http, reasons = Http.of(self._connection), []
        try:
            for headers, body in attempts:
                status, _, answer = http.transfer("POST", self._url, headers, urlencode(body).encode())
                if status == 200 and "access_token" in (granted := mapping(json.loads(answer))):
                    return granted
                reasons.append(self._reason(answer))
        except (NoResponse, ValueError, RecursionError) as failure:
            raise ServiceError(f"{self._name}: gave no token: {failure}.") from None
        finally:
            http.close()
        # Either attempt may be the one that the server understood, so both reasons are shown.
        said = "; then ".join(dict.fromkeys(filter(None, reasons)))
        raise ServiceError(
            f"{self._name}: answered {status} with no token{f' ({said})' if said else ''}. "
            "Check --client-id, --client-secret and --scope."
        )

    def _reason(self, answer: Body) -> str:
        """The `error` and `error_description` of a refusal, which may quote what it was sent."""
        refusal: Node = {}
        with suppress(ValueError, RecursionError):
            refusal = mapping(json.loads(answer))
        parts = (refusal.get("error"), refusal.get("error_description"))
        text = ": ".join(part for part in parts if part and isinstance(part, str))
        sent = [self._as_basic.removeprefix("Basic ").rstrip("="), *spellings_of(self._secret)]
        hidden = re.sub("|".join(map(re.escape, filter(None, sent))), "(the secret)", text, flags=re.IGNORECASE)
        return shorten(printable(" ".join(hidden.split())), _LONGEST_REASON)
