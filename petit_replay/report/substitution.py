"""Putting a variable in place of a value, in a request that is otherwise left as it was sent."""

import re
from decimal import Decimal
from typing import Any
from urllib.parse import quote, unquote

import msgspec

from petit_replay.openapi.urls import fill
from petit_replay.report.events import Traffic
from petit_replay.report.mentions import Mention, Route
from petit_replay.report.prelude import Request

_decode = msgspec.json.Decoder(float_hook=Decimal).decode
_encode = msgspec.json.Encoder(decimal_format="number").encode


def _swapped(text: str, old: str, new: str) -> str:
    """Its last appearance as a whole segment, or as one of several values."""
    spellings = "|".join(map(re.escape, {old, quote(old, safe="")}))
    found = list(re.finditer(rf"(?:^|(?<=[/,])|(?<=%2[CF]))(?:{spellings})(?=$|[/,?]|%2[CF])", text))
    return text[: found[-1].start()] + new + text[found[-1].end() :] if found else text


def change_url(request: Request, traffic: Traffic, changes: list[tuple[Mention, str]]) -> None:
    texts, path = dict(request.call.texts), request.exchange.request.url.partition("?")[0]
    for mention, new in changes:
        if mention.location == "path":
            texts[str(mention.at)] = _swapped(texts[str(mention.at)], mention.key.text, new)
        else:
            change_parameter(traffic, str(mention.at), mention.key.text, new)
    address, mark, query = traffic.url.partition("?")
    if texts != request.call.texts and address.endswith(path):
        filled = fill(request.call.operation.path.partition("?")[0], texts.__getitem__).rstrip("/")
        traffic.url = f"{address.removesuffix(path)}{filled}{'/' * path.endswith('/')}{mark}{query}"


def change_parameter(traffic: Traffic, name: str, old: str, new: str) -> None:
    plain = name.lower().replace("_", "-")
    traffic.request_headers = [
        (each, new if each.lower() == plain and value == old else value) for each, value in traffic.request_headers
    ]
    address, mark, query = traffic.url.partition("?")
    traffic.url = address + mark + _changed_pairs(query, name, old, new)


def _changed_pairs(encoded: str, name: str, old: str, new: str) -> str:
    pairs = (pair.partition("=") for pair in encoded.split("&"))
    return "&".join(
        key + sign + (_swapped(text, old, new) if unquote(key).partition("[")[0] == name.partition("[")[0] else text)
        for key, sign, text in pairs
    )


def change_body(traffic: Traffic, changes: list[tuple[Route, str, str]]) -> None:
    if not changes or not traffic.request_body or traffic.is_request_cut:
        return
    try:
        body: Any = {"": _decode(traffic.request_body)}
    except ValueError:
        for route, old, new in changes:
            name = str(route[0]) if route else ""
            part = re.compile(rf'(name="{re.escape(name)}"\r\n(?:.+\r\n)*\r\n){re.escape(old)}(?=\r\n)')
            form = _changed_pairs(traffic.request_body, name, old, new)
            traffic.request_body = part.sub(rf"\g<1>{new}", form)
        return
    for route, old, new in changes:
        holder, (*outer, last) = body, ("", *route)
        try:
            for name in outer:
                holder = holder[name]
            value = holder[last]
        except (LookupError, TypeError):
            continue
        if isinstance(value, str):
            holder[last] = _swapped(value, old, new)
        elif type(value) is int:
            holder[last] = msgspec.Raw(new)
    traffic.request_body = _encode(body[""]).decode()
