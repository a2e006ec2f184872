"""Naming a URL that the user gave, without the credentials in it."""

import re
from urllib.parse import unquote

from petit_replay import secret_names
from petit_replay.apostl.values import PLACEHOLDER

# Punctuation at the end belongs to the sentence.
_URL = re.compile(r"(?i)https?://\S*[^\s:,.')]")
_USER_INFO = re.compile(r"(?<=://)[^/?#]+(?=@)")
_PARAMETER = re.compile(r"(?<=[?&;])([^=?&;#]+)=([^&#]+)")


def without_url_secrets(text: str) -> str:
    """A URL, or a message that holds some. They still lead to the same origin and path."""
    return _URL.sub(lambda url: _PARAMETER.sub(_parameter, _USER_INFO.sub(_user_info, url[0])), text)


def _hidden(secret: str) -> str:
    """No redactor gives out the number 0, so this is never taken for another secret."""
    return secret if PLACEHOLDER.fullmatch(secret) else f"redacted-0x{len(secret)}"


def _user_info(match: re.Match[str]) -> str:
    user, _, password = match[0].partition(":")
    return f"{user}:{_hidden(password)}" if password else _hidden(user)


def _parameter(match: re.Match[str]) -> str:
    name = unquote(match[1])
    is_secret = secret_names.is_secret_outside_body(name) or secret_names.suggests_credential(name)
    return f"{match[1]}={_hidden(match[2])}" if is_secret else match[0]
