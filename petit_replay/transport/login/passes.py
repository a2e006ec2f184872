"""What a login's answer grants, and the ways in which a request may carry that."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import urlencode

from petit_replay.errors import ServiceError
from petit_replay.openapi.refs import Node, mapping, sequence
from petit_replay.openapi.styles import Pairs
from petit_replay.text import squash, words
from petit_replay.transport.login.browser import CSRF, Answer, session_headers

# Best first.
_TOKEN_NAMES = words(
    "accesstoken access authtoken token jwt jwttoken bearertoken sessiontoken authenticationtoken "
    "apitoken bearer authorization idtoken apikey key sessionid"
)
_OTHER_TOKEN = re.compile(r"(?i)csrf|xsrf|refresh|reset|verif|mfa|otp|challenge")
_TOKEN = re.compile(r"(?:([A-Za-z]+) )?([!-~]{4,})")
_NAMED_PREFIX = re.compile(r"""(?i:prefix)\W{1,4}([A-Z]\w+)|\b(Bearer|Token|JWT) [<{\[$]""")
_DEEPEST = 4


@dataclass(frozen=True, repr=False)
class Pass:
    """One way to show who we are."""

    headers: Pairs = field(default_factory=list)
    query: str = ""
    cookies: dict[str, str] = field(default_factory=dict)
    csrf_token: str | None = None

    def all_headers(self, url: str) -> Pairs:
        return [*session_headers(self.cookies, url, self.csrf_token), *self.headers]


def _strings(answer: Answer) -> Iterator[tuple[tuple[str, ...], str]]:
    """Those of its body with their places, the shallowest first."""
    level: list[tuple[tuple[str, ...], object]] = [((), answer.json)]
    for _ in range(_DEEPEST + 1):
        yield from ((place, value) for place, value in level if isinstance(value, str))
        level = [
            ((*place, str(key)), child)
            for place, value in level
            for key, child in (*mapping(value).items(), *enumerate(sequence(value)[:1]))
        ]


def _rank(place: tuple[str, ...]) -> int | None:
    names = [squash(name.lower().removeprefix("x-")) for name in place]
    if names[-1:] == ["value"]:
        names.pop()
    if not names or any(map(_OTHER_TOKEN.search, names)):
        return None
    if names[-1] in _TOKEN_NAMES:
        return _TOKEN_NAMES.index(names[-1])
    return len(_TOKEN_NAMES) if names[-1].endswith(("token", "jwt")) else None


def token_of(answer: Answer, where: str | None, key_names: list[str]) -> str | None:
    """`where` is a header's name, or a field's with a dot for each level."""
    found = [*_strings(answer), *(((name,), value) for name, value in answer.headers)]
    found = [(place, value.strip()) for place, value in found if _TOKEN.fullmatch(value.strip())]
    if where:
        wanted = where.removeprefix("$.").lower()
        if token := next((value for place, value in found if ".".join(place).lower() == wanted), None):
            return token
        raise ServiceError(f"--login-token: the answer of {answer.url} has no header or text field '{where}'.")
    declared = {squash(name) for name in key_names}
    ranked = [(-1 if place and squash(place[-1]) in declared else _rank(place), value) for place, value in found]
    if named := [(rank, value) for rank, value in ranked if rank is not None]:
        return min(named, key=lambda each: each[0])[1]
    whole = answer.text.strip().strip('"')
    return whole if re.fullmatch(r"[\w.~+/=|-]{16,}", whole, re.ASCII) else None


def csrf_token_of(answer: Answer) -> str | None:
    found = [*_strings(answer), *(((name,), value) for name, value in answer.headers)]
    return next((value for place, value in found if CSRF.search("".join(place)) and _TOKEN.fullmatch(value)), None)


def bare(token: str) -> str:
    """Without a scheme such as `Bearer` before it."""
    return token.rpartition(" ")[2]


def passes_for(token: str, answer: Answer, schemes: list[Node]) -> list[Pass]:
    """Where the document's schemes say that it goes, then where tokens usually do."""
    secret, bearer = bare(token), [("Authorization", f"Bearer {bare(token)}")]
    ways: list[Pairs | str] = [[("Authorization", token)]] if token != secret else []
    for scheme in schemes:
        name, place = str(scheme.get("name")), scheme.get("in") if scheme.get("type") == "apiKey" else None
        if place == "query":
            ways.append(urlencode({name: secret}))
        elif place == "header" and name.lower() != "authorization":
            ways += [[(name, secret)], [(name, f"Bearer {secret}")]]
        elif place == "header" and (prefix := _NAMED_PREFIX.search(str(scheme.get("description")))):
            ways.append([(name, f"{prefix[1] or prefix[2]} {secret}")])
        elif place != "cookie" and str(scheme.get("scheme")).lower() != "basic":
            ways.append(bearer)
    ways += [[(name, token)] for name, value in answer.headers if value.strip() == token]
    ways += [[("Authorization", prefix + secret)] for prefix in ("Bearer ", "Token ", "JWT ", "")]
    ways += [[("Cookie", f"{each.get('name')}={secret}")] for each in schemes if each.get("in") == "cookie"]
    distinct = [way for number, way in enumerate(ways) if way not in ways[:number]]
    return [Pass(query=way) if isinstance(way, str) else Pass(way) for way in distinct]
