"""The named values of XML and HTML, found without a parser so that broken text works and the rest stays as it is."""

import html
import re
from collections.abc import Callable, Sequence

Hide = Callable[[Sequence[str], str], str]
"""From the names around a value, the outermost first, and the value, to what is to stand there."""

_PIECE = re.compile(
    r"<!\[CDATA\[(?P<data>.*?)(?:\]\]>|\Z)"
    r"""|<(?P<end>/?)(?P<tag>[\w.:-]++)(?P<attributes>(?:"[^"<]*+"|'[^'<]*+'|[^<>])*+)>"""
    r"|(?<=>)(?P<text>[^<]+)",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""(?<![\w.:-])([\w.:-]++)\s*+=\s*+(["'])(?P<value>(?:(?!\2).)*+)\2""", re.DOTALL)
_NAMES_KEPT = 3


def hide_in_markup(text: str, hide: Hide, is_secret: Callable[[str], bool]) -> str:
    opened: list[str] = []

    def piece(match: re.Match[str]) -> str:
        if not match["tag"]:
            return _swapped(match, "text" if match["text"] else "data", opened[-_NAMES_KEPT:], hide)
        if match["end"]:
            del opened[-1:]
            return match[0]
        attributes = {_local(name): value for name, _, value in _ATTRIBUTE.findall(match["attributes"])}
        # In `<property name="password" value="..."/>` the name of the value is itself a value.
        label = next((each for each in ("name", "key") if is_secret(attributes.get(each, ""))), None)
        label = label if "value" in attributes or not match["attributes"].endswith("/") else None
        opened.append(attributes[label] if label else _local(match["tag"]))
        around = opened[-_NAMES_KEPT:]
        if match["attributes"].endswith("/"):
            opened.pop()

        def attribute(found: re.Match[str]) -> str:
            is_name = found[1].startswith("xmlns") or _local(found[1]) == label
            return found[0] if is_name else _swapped(found, "value", [*around, _local(found[1])], hide)

        return f"<{match['tag']}{_ATTRIBUTE.sub(attribute, match['attributes'])}>"

    return _PIECE.sub(piece, text)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _swapped(match: re.Match[str], group: str, names: Sequence[str], hide: Hide) -> str:
    written = match[group].strip()
    value = written if group == "data" else html.unescape(written)
    hidden = hide(names, value) if value else value
    if hidden == value:
        return match[0]
    start, end = (position - match.start() for position in match.span(group))
    replaced = match[group].replace(written, hidden if group == "data" else html.escape(hidden))
    return match[0][:start] + replaced + match[0][end:]
