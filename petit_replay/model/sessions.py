"""The operations that sign in, and those that could lock a run out."""

import re
from typing import NamedTuple

from petit_replay import naming
from petit_replay.model.envelopes import Place
from petit_replay.model.resources import Kind, Role
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.urls import TEMPLATE_NAME, segments
from petit_replay.text import squash, word_set, words

_PASSWORDS = word_set("password passwd pass pwd passphrase userpassword")
# Best first.
USER_NAMES = words(
    "username login identifier identity user usernameoremail emailorusername email emailaddress "
    "useremail mail userid loginname loginid account name uid"
)
_SIGNS_IN = word_set("login signin logon authenticate")
_GRANTS = word_set("token tokens jwt session sessions auth authentication authorize oauth")
_DOES_MORE = word_set(
    "register registration signup up reset forgot recover change set update new refresh verify confirm invite "
    "activate revoke impersonate"
)
_SIGNS_OUT = re.compile(r"(log|sign)out(all|everywhere|other).*|(user|session|auth)(log|sign)out")
_WITHDRAWS = word_set("revoke blacklist invalidate rotate refresh regenerate reset renew terminate clear")
_OWN_ACCOUNT = word_set("me self myself whoami user currentuser current profile account")


class LoginFields(NamedTuple):
    user: Place
    password: Place


def is_password(name: str) -> bool:
    return squash(name) in _PASSWORDS


def user_field(names: list[str], user: str = "") -> str | None:
    """Where a form has both a name and an address, the user's own spelling says which is meant."""
    known = sorted((each for each in names if squash(each) in USER_NAMES), key=lambda n: USER_NAMES.index(squash(n)))
    return next((each for each in known if ("mail" in each.lower()) == ("@" in user)), next(iter(known), None))


def login_fields(schema: Schema, user: str = "", above: Place = ()) -> LoginFields | None:
    """At the top of a body, or inside a wrapper such as `user` or `data.attributes`."""
    fields = {name: each for name, each in schema.properties.items() if not each.assigned}
    texts = [name for name, each in fields.items() if not each.properties]
    if password := next(filter(is_password, texts), None):
        others = [name for name in texts if name != password]
        required = [name for name in others if name in schema.required]
        name = user_field(required, user) or user_field(others, user) or (others[0] if len(others) == 1 else None)
        return LoginFields((*above, name), (*above, password)) if name else None
    inner = (login_fields(each, user, (*above, name)) for name, each in fields.items() if len(above) < 2)
    return next(filter(None, inner), None)


def _path_words(operation: Operation) -> set[str]:
    parts = [TEMPLATE_NAME.sub("", part) for part in segments(operation.path)]
    return {word for part in parts for word in (*words(part), squash(part))}


def is_login(operation: Operation) -> bool:
    """A user and a password also make a new account, so the name must speak of signing in and of nothing more."""
    if operation.method != "POST" or operation.flaw or operation.located("path"):
        return False
    if not operation.body or not login_fields(operation.body.schema):
        return False
    said, last = _path_words(operation), "".join(segments(operation.path)[-1:])
    if said & _DOES_MORE or any("password" in name.lower() and not is_password(name) for name in _fields(operation)):
        return False
    is_named = any(word in squash(operation.operation_id) for word in _SIGNS_IN) or said & _SIGNS_IN
    is_grant = _GRANTS.intersection(words(last)) or (last in ("create", "obtain", "local", "pair") and said & _GRANTS)
    return bool(is_named or is_grant) and naming.singular(last) not in ("user", "account", "member")


def login_operations(operations: list[Operation]) -> list[Operation]:
    """Best first: one for everybody, that says what it is, and that a stranger may call."""

    def doubts(operation: Operation) -> tuple[bool, bool, bool, int]:
        said, is_guarded = _path_words(operation), bool(operation.security) and all(operation.security)
        return "admin" in said, is_guarded, said.isdisjoint(_SIGNS_IN), len(segments(operation.path))

    return sorted(filter(is_login, operations), key=doubts)


def _fields(operation: Operation) -> list[str]:
    top = operation.body.schema.properties if operation.body else {}
    return [*top, *(name for each in top.values() for name in each.properties)]


def lockout_risk(role: Role, signs_in: bool) -> str | None:
    """A path with an id needs no rule here: it is sent only to what the run created."""
    operation = role.operation
    said = _path_words(operation)
    if any(naming.ends_session(part) or _SIGNS_OUT.fullmatch(squash(part)) for part in segments(operation.shape)):
        return "it may end the run's session"
    if not role.writes or operation.located("path"):
        return None
    if signs_in and is_login(operation):
        return "it is how the run signs in"
    if role.kind is Kind.CREATE and role.resource and role.resource.role(Kind.READ):
        return None
    fields = _fields(operation)
    asks_for_old = any({"password"} < set(words(name)) <= {"password", "old", "current", "new"} for name in fields)
    if asks_for_old or (not said.isdisjoint(_PASSWORDS - {"pass"}) and not is_login(operation)):
        return "it may change the run's own password"
    if said & _GRANTS and (operation.method == "DELETE" or said & _WITHDRAWS):
        return "it may end the run's session"
    is_own = squash("".join(segments(operation.path)[-1:])) in _OWN_ACCOUNT and operation.method in ("PUT", "PATCH")
    names_the_user = any(squash(name) in ("username", "login", "email") or is_password(name) for name in fields)
    if signs_in and is_own and names_the_user and not role.address.is_in_body:
        return "it may change the name or password with which the run signs in"
    return None
