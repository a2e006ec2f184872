"""Singletons, for `--allow settings`: read first, and put back."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from petit_replay import naming, secret_names
from petit_replay.apostl.compare import equal
from petit_replay.cassette.redaction import Redactor
from petit_replay.errors import Unavailable
from petit_replay.generate.requests import Outgoing
from petit_replay.judge.addresses import path_texts
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import sight_at
from petit_replay.model.envelopes import unwrap
from petit_replay.model.resources import Role
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema
from petit_replay.safety.requests import request_to, writable_part


def present_setting(role: Role, span: Span, url: str) -> dict[str, Any]:
    return mapping(unwrap(sight_at(span, url).body, role.twin.address.shown_at if role.twin else ()))


def restorable(role: Role, shown: dict[str, Any]) -> dict[str, Any]:
    """The fields that can be changed and then put back. A secret may be shown masked."""
    fields = writable_part(role, shown)
    return {name: value for name, value in fields.items() if _is_shown_whole(name, value, role.sent.at([name]))}


def _is_shown_whole(name: str, value: Any, schema: Schema) -> bool:
    if value is None or secret_names.is_secret(name) or schema.write_only or schema.format == "password":
        return False
    if isinstance(value, list):
        return all(_is_shown_whole(name, item, schema.items) for item in value)
    if isinstance(value, dict):
        inner = [*value, *(key for key, field in schema.properties.items() if not field.assigned)]
        return all(_is_shown_whole(key, value.get(key), schema.at([key])) for key in inner)
    return not (isinstance(value, str) and "***" in value)


@dataclass
class _Original:
    role: Role
    texts: dict[str, str]
    fields: dict[str, Any]


class Settings:
    def __init__(self) -> None:
        self._originals: dict[str, _Original] = {}

    def remember(self, call: Call, span: Span) -> None:
        """Raises `Unavailable` if what the call would replace could not be put back."""
        url, role = call.request.url.partition("?")[0], call.role
        original = self._originals.get(url) or _Original(
            role, path_texts(call), restorable(role, present_setting(role, span, url))
        )
        written = set(call.sent_fields())
        if call.operation.method == "PUT":  # It may also clear what it leaves out.
            shown = present_setting(role, span, url)
            declared = role.sent.properties.items()
            written |= {name for name, schema in declared if not schema.assigned and shown.get(name, "") is not None}
        if lost := sorted(written - original.fields.keys()) or ([] if original.fields else ["value"]):
            raise Unavailable(f"no read shows its present {', '.join(lost)}, so that could not be put back")
        self._originals[url] = original

    def restore(self, send: Callable[[Outgoing], object], fresh_span: Callable[[], Span]) -> None:
        for url, original in list(self._originals.items()):
            if request := request_to(original.role, original.texts, original.fields):
                send(request)
            now = present_setting(original.role, fresh_span(), url)
            if all(equal(now.get(name), value) for name, value in _set_by_clients(original.fields).items()):
                del self._originals[url]

    def leftovers(self, redactor: Redactor) -> list[str]:
        return [
            f"{url} (not put back; it held {json.dumps(redactor.value(each.fields), ensure_ascii=False)})"
            for url, each in self._originals.items()
        ]


def _set_by_clients(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in fields.items()
        if not naming.is_kept_by_service(name) and not naming.is_revision(name)
    }
