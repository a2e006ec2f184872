"""Signing in, finding out how the service wants to be shown that, and signing in again."""

import re
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from urllib.parse import unquote

from petit_replay.cassette.placeholders import spellings_of
from petit_replay.errors import OptionError, ServiceError
from petit_replay.model.resources import Kind
from petit_replay.model.sessions import lockout_risk
from petit_replay.openapi.locations import without_url_secrets
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.openapi.styles import Pairs
from petit_replay.openapi.urls import origin
from petit_replay.spec import Spec
from petit_replay.text import expand_variables, printable, shorten
from petit_replay.transport.connection import Connection
from petit_replay.transport.login.browser import CSRF, Answer, Browser, with_cookies_of
from petit_replay.transport.login.doors import Doors
from petit_replay.transport.login.forms import Page
from petit_replay.transport.login.passes import Pass, bare, csrf_token_of, passes_for, token_of

_TURNED_AWAY = (401, 403, 302, 303)
_WRONG_DOOR = (404, 405, 415, 422)
_READS_TRIED = 4
_LONGEST_REASON = 200
_LONG_ENOUGH_FOR_A_SESSION = 16
_EXPLAINING = ("detail", "message", "error", "error_description", "errors", "non_field_errors", "msg", "title")


def plain_reads(spec: Spec) -> list[str]:
    """The paths of lists and singletons that need no argument, those that ask for credentials first."""
    roles = [
        role
        for operation, role in spec.model.roles.items()
        if operation.method == "GET" and not operation.server and not operation.flaw and "{" not in operation.path
        if role.kind in (Kind.LIST, Kind.READ) and not lockout_risk(role, True)
    ]
    roles.sort(key=lambda role: not (role.operation.security and all(role.operation.security)))
    return [role.operation.path for role in roles[:_READS_TRIED]]


class Login:
    """Safe to use from several threads: when they all meet a 401, one signs in and the others take its pass."""

    def __init__(
        self,
        connection: Connection,
        spec: Spec | None,
        base_url: str,
        fixed: Pairs,
        learn: Callable[[str], object],
        guarded_urls: Sequence[str] = (),
    ) -> None:
        user, colon, self._password = expand_variables(connection.login or "", "--login").partition(":")
        if not colon or not user:
            raise OptionError("--login: expected user:password.")
        self._secrets = [self._password, expand_variables(connection.client_secret or "", "--client-secret")]
        for secret in self._secrets:
            learn(secret)
        self._connection, self._spec, self._base_url, self._learn = connection, spec, base_url, learn
        self._browser = Browser(connection, base_url, fixed)
        self._doors = Doors(connection, spec, base_url, self._browser, user, self._password, learn)
        self._reads = [*guarded_urls, *(base_url + path for path in (plain_reads(spec) if spec else ()))]
        self._witness: tuple[str, int] | None = None
        """A read that only a signed-in user may make, and what it answers to anybody else."""
        self._lock, self._sent = threading.RLock(), threading.local()
        self._number, self._has_worked, self._was_futile = 0, False, False
        self._failure: ServiceError | None = None
        self._pass = self._sign_in()

    def current(self) -> Pass:
        with self._lock:
            self._sent.number = self._number
            return self._pass

    def note(self, status: int, headers: Pairs) -> None:
        """Told of each answer to a request that carried the pass. A session's cookies may change as it is used."""
        with self._lock:
            if status != 401 and getattr(self._sent, "number", None) == self._number:
                self._has_worked = True
                if (old := self._pass.cookies) and (cookies := with_cookies_of(headers, old)) != old:
                    self._learn_cookies(cookies)
                    self._pass = replace(self._pass, cookies=old | cookies)

    def renews_after(self, status: int) -> bool:
        """Whether this thread's last request is worth sending again, since there is a new pass."""
        if status != 401 and not (self._witness and status == self._witness[1]):
            return False
        with self._lock:
            if getattr(self._sent, "number", self._number) != self._number:
                return True
            if self._failure:
                raise self._failure  # More tries could lock the account.
            if status == 401 and not self._has_worked:
                self._was_futile = True
                return False
            # A 403 mostly means "not yours", and so does a 401 that a new pass did not help against.
            if self._witness and (status != 401 or self._was_futile) and self._opens(self._witness[0], self._pass):
                return False
            self._pass, self._has_worked = self._sign_in(), False
            self._number += 1
            return True

    def _sign_in(self) -> Pass:
        self._browser.cookies = {}
        problem, may_pass = None, False
        for door in self._doors:
            cookies = self._browser.cookies
            answer = self._browser.visit("POST", door.url, [("Content-Type", door.content_type)], door.body)
            is_refused = answer.status >= 400 or self._asks_again(answer)
            if not is_refused and (passes := self._passes(answer, cookies)):
                return self._confirmed(passes)
            problem = problem if problem and answer.status in (404, 405) else self._problem(answer, is_refused)
            may_pass = _is_passing_trouble(answer)
            if answer.status not in _WRONG_DOOR and not self._may_be_the_wrong_format(answer):
                break
        error = ServiceError(problem or self._no_door())
        self._failure = None if may_pass else error
        raise error

    def _may_be_the_wrong_format(self, answer: Answer) -> bool:
        """With only a URL to go by, JSON is tried first and then a form."""
        return answer.status == 400 and bool(self._connection.login_url) and not self._connection.login_body

    def _asks_again(self, answer: Answer) -> bool:
        """A form is refused by showing it again, at once or after a redirect."""
        if (target := answer.location) and origin(target) == origin(answer.url):
            if target.partition("?")[0].rstrip("/") == answer.url.partition("?")[0].rstrip("/"):
                return True
        return Page(answer.text).login_form is not None

    def _passes(self, answer: Answer, earlier: dict[str, str]) -> list[Pass]:
        connection, cookies, spec = self._connection, self._browser.cookies, self._spec
        token = token_of(answer, connection.login_token, spec.key_names if spec else [])
        self._learn_cookies(cookies)
        passes = []
        if token:
            self._learn(bare(token))
            if connection.login_header:
                name, _, value = connection.login_header.partition(":")
                return [Pass([(name.strip(), value.strip().replace("{token}", bare(token)))])]
            passes = passes_for(token, answer, list(spec.security_schemes.values()) if spec else [])
        has_session = any(not CSRF.search(name) for name in cookies) and (cookies != earlier or answer.location)
        if has_session:
            if csrf_token := csrf_token_of(answer) or self._csrf_token_of_next_page(answer):
                self._learn(csrf_token)
            is_declared = spec is not None and all(
                each.get("in") == "cookie" for each in spec.security_schemes.values()
            )
            session = Pass(cookies=self._browser.cookies, csrf_token=csrf_token)
            passes.insert(0 if is_declared and spec and spec.security_schemes else len(passes), session)
        return passes

    def _csrf_token_of_next_page(self, answer: Answer) -> str | None:
        """Where no cookie holds it, the page after the login does."""
        target = answer.location
        if not target or origin(target) != origin(answer.url) or any(map(CSRF.search, self._browser.cookies)):
            return None
        token = Page(self._browser.visit("GET", target, [("Accept", "text/html")]).text).csrf_token
        self._learn_cookies(self._browser.cookies)
        return token if token and token.isascii() and token.isprintable() else None

    def _learn_cookies(self, cookies: dict[str, str]) -> None:
        for value in cookies.values():
            if len(value) >= _LONG_ENOUGH_FOR_A_SESSION:
                self._learn(value.strip('"'))
                self._learn(unquote(value).strip('"'))

    def _status(self, url: str, shown: Pass) -> int:
        target = f"{url}{'&' if '?' in url else '?'}{shown.query}" if shown.query else url
        return self._browser.ask("GET", target, shown.all_headers(url)).status

    def _opens(self, url: str, shown: Pass) -> bool:
        return self._status(url, shown) not in _TURNED_AWAY

    def _confirmed(self, passes: list[Pass]) -> Pass:
        """The first that opens a read which is closed to others. Where no read can tell, the best guess."""
        for url, refusal in [self._witness] if self._witness else self._guarded_reads():
            if found := next((each for each in passes if self._opens(url, each)), None):
                self._witness = (url, refusal)
                return found
        return passes[0]

    def _guarded_reads(self) -> Iterator[tuple[str, int]]:
        statuses = ((url, self._status(url, Pass())) for url in self._reads)
        return ((url, status) for url, status in statuses if status in _TURNED_AWAY)

    def _problem(self, answer: Answer, is_refused: bool) -> str:
        request = f"--login: POST {without_url_secrets(answer.url)} answered {answer.status}"
        if answer.location and origin(answer.location) != origin(answer.url) and not is_refused:
            return f"{request} and leads to another origin, and a password goes only to the service's."
        if not is_refused:
            fields = self._without_secrets(", ".join(mapping(answer.json)))
            return (
                f"{request} with no token or session cookie{f' (its fields: {fields})' if fields else ''}. "
                "Check the user and password, or say where the token is with --login-token."
            )
        said = self._without_secrets(" ".join(_explanations(answer.json)))
        advice = "Check the user and password"
        if answer.status in (404, 405):
            advice = "Give the login's path with --login-url"
        elif _is_passing_trouble(answer):
            advice = "Try again later"
        elif answer.status in (400, 415, 422) and not self._connection.login_body:
            advice += ", or give the request's body with --login-body"
        again = " and asked for the password again" if answer.status < 400 else ""
        return f"{request}{again}{f' ({said})' if said else ''}. {advice}."

    def _without_secrets(self, text: str) -> str:
        spellings = [re.escape(each) for secret in self._secrets if secret for each in spellings_of(secret)]
        hidden = re.sub("|".join(spellings), "(hidden)", text, flags=re.IGNORECASE) if spellings else text
        return shorten(printable(" ".join(hidden.split())), _LONGEST_REASON)

    def _no_door(self) -> str:
        schemes = self._spec.security_schemes.values() if self._spec else ()
        is_basic = any(str(each.get("scheme")).lower() == "basic" for each in schemes)
        return (
            f"--login: found no password flow, login operation or login page at {self._base_url}. "
            f"Give its path with --login-url{', or use --auth for HTTP basic' if is_basic else ''}."
        )


def _is_passing_trouble(answer: Answer) -> bool:
    return answer.status == 429 or answer.status >= 500


def _explanations(value: object, depth: int = 0) -> Iterator[str]:
    """Only what is meant for people: the rest of a refusal may repeat the request."""
    if isinstance(value, str):
        yield value
    elif depth < 3:
        for each in [*sequence(value), *(item for key, item in mapping(value).items() if key in _EXPLAINING)]:
            yield from _explanations(each, depth + 1)
