"""The `Link` header."""

import re
from urllib.parse import quote, unquote

from petit_replay.cassette.format import Response, header_of

_TARGET_OR_QUOTED = re.compile(r'<([^<>]*)>|"((?:[^"\\]|\\.)*)"')
_BARE_PARAMETER = re.compile(r";[^;,=]*(?=;)")


def _masked(match: re.Match[str]) -> str:
    return match[0][0] + quote(match[0][1:-1], safe=" ") + match[0][-1]


def link_targets(response: Response) -> dict[str, str]:
    """The first target of each relation, as written."""
    if not (header := header_of(response, "link")):
        return {}
    from requests.utils import parse_header_links

    # requests splits at each `;` and `=`, also in a target or a title, and stops at a parameter without a value.
    plain = _BARE_PARAMETER.sub("", _TARGET_OR_QUOTED.sub(_masked, header.replace("\t", " ")))
    targets: dict[str, str] = {}
    for link in parse_header_links(plain):
        relations = next((value for name, value in link.items() if name.lower() == "rel"), "")
        for relation in relations.lower().split():
            targets.setdefault(relation, unquote(link["url"]))
    return targets
