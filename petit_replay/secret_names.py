"""Which names of fields, headers and parameters suggest a secret."""

import re

from petit_replay.naming import is_id, is_kept_by_service
from petit_replay.text import squash, word_set, words

_SECRET_WORDS = word_set("pwd auth jwt bearer otp tokens passwords")
_AMOUNT_WORDS = word_set("n num number max min total count limit remaining used")
_SECRET_ANYWHERE = word_set("password passwd secret")
# Matched without word boundaries, which odd letter case would move.
_SECRET_ENDINGS = re.compile(
    r"((api|access|private|secret|auth|subscription|license|session|app)key|token|secret|password|passwd|passphrase"
    r"|authorization|cookie|credentials?|signature|sessid|jsessionid)$"
)
_SECRET_OUTSIDE_BODY = word_set("session sessionid xsessionid sid sig authentication xauthentication")
_SECRET_KIND = re.compile(
    r"((api|access|private|secret|auth|subscription|license|session|app|application|client|service|account|master"
    r"|host|function|tsig|hmac|signing|encryption|crypto)key|token|secret|password|credential)s?$"
)
_CREDENTIAL_WORDS = re.compile(r"auth|key|token|secret|pass|sig|session|credential|code")
_DESCRIBING_WORDS = word_set(
    "name username login email type kind scope scopes status state description label title at date "
    "time expires expiry expiration in algorithm provider version next prev previous first last cursor page"
)
_HARMLESS_HEADER = re.compile(
    r"accept(-.+)?|content-(type|language|length|encoding)|user-agent|host|origin|referer|connection|keep-alive|te"
    r"|cache-control|pragma|prefer|range|expect|date|dnt|if-.+|sec-fetch-.+|x-requested-with|(.+[-_])?(api)?version"
    r"|x-forwarded-(host|port|proto|prefix)|(x-)?(request|correlation)-id|traceparent|idempotency-key|(x-)?time-?zone"
)
_PAGING_TOKEN = re.compile(r"(page|next|continuation|cursor|sync|skip|pagination)token$")


def is_secret(name: str) -> bool:
    found, plain = words(name), squash(name).lower()
    if not found or _PAGING_TOKEN.search(plain) or (found[-1] == "tokens" and _AMOUNT_WORDS.intersection(found)):
        return False
    return found[-1] in _SECRET_WORDS or not _SECRET_ANYWHERE.isdisjoint(found) or bool(_SECRET_ENDINGS.search(plain))


def is_secret_outside_body(name: str) -> bool:
    """As a header, cookie or query parameter."""
    return is_secret(name) or squash(name) in _SECRET_OUTSIDE_BODY


def is_kind_of_secret(name: str) -> bool:
    """A collection or field such as `api_keys` or `token`, whose objects keep a secret in `key` or `value`."""
    plain = squash(name).lower()
    return bool(_SECRET_KIND.search(plain)) and not _PAGING_TOKEN.search(plain.removesuffix("s"))


def holds_secrets(name: str) -> bool:
    """A field such as `secrets` or `tokens`, whose members may be secret whatever they are called."""
    return is_kind_of_secret(name) and name.endswith(("s", "S")) and not _AMOUNT_WORDS.intersection(words(name))


def describes_secret(name: str) -> bool:
    """A field that stands beside a secret and is none itself."""
    is_link = squash(name) in ("url", "uri", "baseurl", "nexturl", "nextlink")
    return is_id(name) or is_link or is_kept_by_service(name) or not _DESCRIBING_WORDS.isdisjoint(words(name)[-1:])


def is_harmless_header(name: str) -> bool:
    return bool(_HARMLESS_HEADER.fullmatch(name.lower()))


def suggests_credential(header: str) -> bool:
    return bool(_CREDENTIAL_WORDS.search(header.lower())) and not is_id(header)


def counts_secrets(name: str) -> bool:
    """Whether a number under this name says how many there are, as `prompt_tokens` does."""
    return words(name)[-1:] in (["tokens"], ["passwords"], ["credentials"])
