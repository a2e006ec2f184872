"""From a result to a reply: the declared headers, and the body in the media type that was asked for."""

from typing import Any
from urllib.parse import quote

import msgspec

from petit_mock import media
from petit_mock.filler import Filler, matches
from petit_mock.links import Links
from petit_mock.messages import FRAMING_HEADERS, Reply, Result
from petit_replay.apostl.values import ABSENT
from petit_replay.openapi.operations import Content, Response, is_json
from petit_replay.openapi.styles import Pairs, field_text

_WITHOUT_A_BODY = (204, 205, 304)


def is_header_name(name: str) -> bool:
    return name.replace("-", "").replace("_", "").isalnum() and name.isascii() and name.lower() not in FRAMING_HEADERS


def _is_made_up(name: str, status: int) -> bool:
    """A client would follow a made-up link to a next page, and wait for a made-up time."""
    return name not in ("link", "content-type") and "next" not in name and ("retry" not in name or status >= 400)


class Encoder:
    def __init__(self, filler: Filler, links: Links) -> None:
        self._filler, self._links = filler, links

    def encode(self, response: Response | None, result: Result, base_url: str = "", accept: str | None = None) -> Reply:
        headers = list(result.headers)
        if response and response.headers:
            headers += self._declared_headers(response, result, base_url)
        if result.value is ABSENT or result.status in _WITHOUT_A_BODY:
            return Reply(result.status, headers, b"")
        media_type, body = self._body(response, result, base_url, accept)
        if response and len(response.contents) > 1:
            headers.append(("Vary", "Accept"))
        is_plain = media_type.isascii() and media_type.isprintable() and "*" not in media_type
        headers.append(("Content-Type", media_type if is_plain else "application/octet-stream"))
        return Reply(result.status, headers, body)

    def _declared_headers(self, response: Response, result: Result, base_url: str) -> Pairs:
        given, headers = {name.lower() for name, _ in result.headers}, []
        for name, schema in response.headers.items():
            if name.lower() in given or not is_header_name(name) or not _is_made_up(name.lower(), result.status):
                continue
            examples = [each for each in (*response.header_examples[name], *schema.examples) if each is not None]
            if name.lower() != "location":
                text = field_text(examples[0] if examples else self._filler.stable(schema, name))
            elif examples:
                text = self._links.local(field_text(examples[0]), base_url)
            elif result.status in (201, 202) or 300 <= result.status < 400:
                text = self._links.of_a_job(base_url) if result.status == 202 else f"{base_url}/"
            else:
                continue
            headers.append((name, quote(text, safe=" !\"#$%&'()*+,/:;<=>?@[]", errors="replace")))
        return headers

    def _body(self, response: Response | None, result: Result, base_url: str, accept: str | None) -> tuple[str, bytes]:
        if not response or not (first := response.content):
            return media.JSON, msgspec.json.encode(result.value)
        if len(response.contents) == 1 and is_json(first.media_type) and not (result.is_example or result.content):
            return first.media_type, msgspec.json.encode(result.value)
        content = result.content or (len(response.contents) > 1 and media.chosen(response.contents, accept)) or first
        value = self._value_for(content, first, result)
        if result.is_example or result.content:
            value = self._links.within(value, base_url)
        # A client that asks for JSON by name is better served with it than with what it cannot read.
        wants_json = isinstance(value, dict | list) and value and not is_json(content.media_type) and content is first
        if not media.can_write(value, content.media_type) or (wants_json and media.JSON in (accept or "")):
            return first.media_type if is_json(first.media_type) else media.JSON, msgspec.json.encode(result.value)
        return content.media_type, media.written(value, content.media_type, first.schema)

    def _value_for(self, content: Content, first: Content, result: Result) -> Any:
        """Stored data goes in any media type that can hold it. Otherwise each has an example of its own."""
        if content is first or result.content:
            return result.value
        if is_json(content.media_type):
            value = self._filler.conform(result.value, content.schema)
            is_own = result.is_example and content.examples
            return value if not is_own and matches(content.schema, value) else self._filler.example(content)
        has_its_own = content.examples and (result.is_example or not media.can_write(result.value, content.media_type))
        is_text = content.schema.type == "string" and not media.can_write(result.value, content.media_type)
        return self._filler.example(content) if has_its_own or is_text else result.value
