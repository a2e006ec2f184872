"""What the page shows of the document: its operations and faults, and a request to start from."""

from contextlib import suppress
from random import Random
from typing import Any

from petit_mock import security
from petit_mock.faults import Catalogue
from petit_mock.messages import Refusal
from petit_mock.steering import Mock
from petit_replay.apostl.values import as_text
from petit_replay.errors import OptionError
from petit_replay.generate.requests import ParameterValues
from petit_replay.generate.values import Generator, Style
from petit_replay.model.envelopes import wrap
from petit_replay.model.resources import UPDATES, Role
from petit_replay.openapi.media import can_encode, encode_body
from petit_replay.openapi.operations import Operation, Parameter, is_json
from petit_replay.openapi.refs import Flaw, mapping
from petit_replay.openapi.validation import Direction, is_valid
from petit_replay.text import shorten

_LONGEST_TEXT = 200


def _summary(operation: Operation) -> str:
    return shorten(
        str(operation.node.get("summary") or operation.node.get("description") or operation.operation_id), _LONGEST_TEXT
    )


def of_document(mock: Mock) -> dict[str, Any]:
    spec, catalogue = mock.spec, Catalogue(mock.spec)
    names = {}
    for name in catalogue.named():
        with suppress(OptionError):
            names[str(catalogue.parse(name))] = name
    faults = dict.fromkeys([*map(str, catalogue.every()), *names]) if mock.has_state else {}
    return {
        "title": str(mapping(spec.document.get("info")).get("title") or spec.name),
        "basePath": spec.base_paths[0],
        "hasState": mock.has_state,
        "operations": [
            {
                "label": each.label,
                "method": each.method,
                "path": each.path,
                "group": each.api,
                "summary": _summary(each),
            }
            for each in spec.operations
        ],
        "faults": list(faults),
        "faultNames": names,
    }


def of_operation(mock: Mock, label: str) -> dict[str, Any]:
    operation = next((each for each in mock.spec.operations if each.label == label), None)
    if not operation:
        raise Refusal("The document has no such operation.", 404)
    if not (role := mock.spec.model.roles.get(operation)):
        return {"flaw": f"The mock cannot serve it: {operation.flaw}."}
    generator = Generator(Random())
    texts, thing = mock.sample_of(role)
    values = ParameterValues(generator)
    fields = [
        _field(each.location, each.name, each.required, texts.get(each.name) or _first_value(each, values), each)
        for each in (
            *operation.located("path"),
            *operation.query_fields,
            *operation.located("header"),
            *operation.located("cookie"),
        )
    ]
    choices = security.choices_of(mock.spec, operation) if mock.requires_auth else []
    for credential in choices[0] if choices else ():
        fields = [each for each in fields if (each["in"], each["name"]) != credential[:2]]
        fields.append(_field(credential.location, credential.name, True, credential.sample))
    return {
        "parameters": fields,
        "body": _body(role, generator, thing),
        "statuses": [status for status in operation.responses if status.isdecimal() and mock.has_state],
    }


def _field(location: str, name: str, required: bool, value: str, parameter: Parameter | None = None) -> dict[str, Any]:
    choices = [as_text(each) for each in parameter.schema.enum] if parameter else []
    repeats = bool(parameter and location == "query" and parameter.explode and parameter.schema.type == "array")
    return {"in": location, "name": name, "required": required, "value": value, "choices": choices, "repeats": repeats}


def _first_value(parameter: Parameter, values: ParameterValues) -> str:
    try:
        value = values.value(parameter) if parameter.required else ""
    except Flaw:
        return ""
    return ",".join(map(as_text, value)) if isinstance(value, list) and not parameter.as_json else as_text(value)


def _body(role: Role, generator: Generator, thing: dict[str, Any] | None) -> dict[str, Any] | None:
    """An update starts from the thing as it is, and anything else from the document's examples."""
    if not (content := role.operation.body):
        return None
    try:
        value = next(iter(content.examples), None) or generator.value(content.schema, "", Style.EXAMPLES)
        if thing and role.kind in UPDATES:
            fields = {name: item for name, item in thing.items() if name in role.sent_fields.properties}
            current = wrap(generator.sendable(fields, role.sent_fields), role.address.sent_at)
            value = current if fields and is_valid(content.schema, current, Direction.REQUEST) else value
        if is_json(content.media_type):
            return {"type": content.media_type, "json": value}
        media_type, encoded = encode_body(content, value) if can_encode(content) else (content.media_type, b"")
    except Flaw:
        return {"type": content.media_type, "text": ""}
    return {"type": media_type, "text": encoded.decode(errors="replace")}
